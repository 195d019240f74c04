"""Reading the map, the people and the units, and laying them on one grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ntdgeo.commands.project.options import ProjectOptions
from ntdgeo.commands.shared_inputs import boundaries_of, map_sources_of, population_of
from ntdgeo.engine.projection.joint_draws import joint_draw_count
from ntdgeo.engine.projection.pixels import NO_POOL, Pools, Status, make_pools, pooled_draws
from ntdgeo.errors import InputError
from ntdgeo.io.formats.vectors import Boundaries, zones_on
from ntdgeo.io.prevalence import MapScan, PrevalenceMap
from ntdgeo.runtime.memory import check_memory, memory_limit_bytes
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say, whole
from ntdgeo.spatial.census import Census, Zones, take_census
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.patches import with_gaps_closed

_BYTES_PER_PIXEL = 300
_WORKING_BYTES = 1e9
_MOST_KEPT_BYTES = 1 << 29  # of the map, between checking and reweighting it
_SETTLEMENT_GAP_KM = 15


@dataclass(frozen=True, eq=False)
class StudyArea:
    """The inputs of `project`, on the prevalence grid cut to the boundaries."""

    prevalence: PrevalenceMap
    scan: MapScan
    boundaries: Boundaries | None
    zones: Zones
    census: Census | None
    pools: Pools

    @property
    def grid(self) -> Grid:
        """The grid of every output."""
        return self.zones.grid

    def pixels_beyond_population(self) -> int:
        """Pixels with no population data that are not just gaps between settlements.

        Constrained grids have no data wherever nobody lives.
        """
        if self.census is None:
            return 0
        has_data = ~np.isnan(self.census.pixel_people).reshape(self.grid.shape)
        radius = round(_SETTLEMENT_GAP_KM / 2 / max(self.grid.pixel_side_km(), 0.01))
        is_covered = with_gaps_closed(has_data, radius).ravel()
        return int((~is_covered & (self.pools.status == Status.NO_POPULATION_DATA)).sum())

    def pool_draws(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """One pass over the map: windows of pools and their draws."""
        is_wanted = self.pools.pool_of != NO_POOL
        return pooled_draws(self.pools, self.prevalence.draws(self.scan, is_wanted))


def read(options: ProjectOptions, outcomes: int, log: RunLog) -> StudyArea:
    """Read and check every input. What can be refused from a header is refused first."""
    prevalence = PrevalenceMap(map_sources_of(options.prevalence, options), log)
    prevalence.explain_draws()
    population, census = population_of(options, log), None
    boundaries = boundaries_of(options, log)
    window = prevalence.grid.whole
    if boundaries is not None:
        window = boundaries.window_on(prevalence.grid, prevalence.name, "--prevalence-crs")
    units = 0 if boundaries is None else len(boundaries.frame)
    spare_bytes = _check_size(prevalence, window, units, outcomes)
    grid = prevalence.grid.cut(window)
    is_mf = (
        options.indicator or prevalence.indicator or ("mf" if options.bank is None else "")
    ) == "mf"
    scale, keep_bytes = options.prevalence_scale, min(_MOST_KEPT_BYTES, spare_bytes / 2)
    scan = prevalence.scan(window, scale, options.workers, is_mf=is_mf, keep_bytes=keep_bytes)
    zones = zones_on(grid, boundaries)
    if population is None:
        log.note(
            "With no --population, pixels are not pooled, simulated communities of every size "
            "count, and averages are by area."
        )
    else:
        census = take_census(population.grid, population.counts(), zones, options.workers)
        if census.zone_people[[-1]].sum() <= 0:
            raise InputError(
                f"{population.name} has nobody in the study area: of its "
                f"{whole(census.input_total)} people, none is inside "
                f"{prevalence.name if boundaries is None else boundaries.name}. "
                "Check that it is the same country, and its CRS (--population-crs)."
            )
    pools = make_pools(zones, census, scan.has_all_layers, scan.has_some_layers, options.dense)
    if pools.count == 0:
        found = np.unique(pools.status[pools.status != Status.OUTSIDE])
        reasons = ", ".join(Status(code).name.lower().replace("_", " ") for code in found)
        raise InputError(
            f"No pixel of {prevalence.name} in the study area can be projected ({reasons}). "
            "Check that the map has values where the people and the boundaries are."
        )
    return StudyArea(prevalence, scan, boundaries, zones, census, pools)


def _check_size(prevalence: PrevalenceMap, window: Window, units: int, outcomes: int) -> float:
    """Return the memory to spare. It goes on pixels and on units times draws."""
    pixels, draws = window.height * window.width, joint_draw_count(prevalence.draw_count)
    needed = pixels * (_BYTES_PER_PIXEL + 10 * outcomes) + 16 * (units + 1) * draws * outcomes
    work = f"{pixels:,} pixels of {prevalence.name} in " + say("{n:# unit|# units}", n=units)
    advice = "Cut the area with --boundaries or --where, or use larger pixels or fewer scenarios."
    check_memory(_WORKING_BYTES + needed, work, advice)
    return memory_limit_bytes() - _WORKING_BYTES - needed
