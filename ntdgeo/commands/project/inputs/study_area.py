"""Reading the map, the people and the units, and laying them on one grid."""

import numpy as np

from ntdgeo.commands.project.options import ProjectOptions
from ntdgeo.engine.projection.joint_draws import joint_draw_count
from ntdgeo.engine.projection.pixels import NO_POOL, Status, make_pools
from ntdgeo.errors import InputError
from ntdgeo.io.maps.prevalence import PrevalenceMap
from ntdgeo.io.units.boundaries import zones_on
from ntdgeo.pipelines.inputs import boundaries_of, map_sources_of, population_of
from ntdgeo.pipelines.projection.pooled_map import PooledMap
from ntdgeo.pipelines.study_area import census_of
from ntdgeo.runtime.memory import check_memory, memory_limit_bytes
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say
from ntdgeo.spatial.grid import Window

_BYTES_PER_PIXEL = 300
_WORKING_BYTES = 1e9
_MOST_KEPT_BYTES = 1 << 29  # of the map, between checking and reweighting it


def read(options: ProjectOptions, outcomes: int, log: RunLog) -> PooledMap:
    """Read and check every input. What can be refused from a header is refused first."""
    prevalence = PrevalenceMap(map_sources_of(options.prevalence, options), log)
    prevalence.explain_draws()
    population = population_of(options, log)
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
    census = census_of(population, zones, (boundaries or prevalence).name, options.workers)
    pools = make_pools(zones, census, scan.has_all_layers, scan.has_some_layers, options.dense)
    if pools.count == 0:
        found = np.unique(pools.status[pools.status != Status.OUTSIDE])
        reasons = ", ".join(Status(code).name.lower().replace("_", " ") for code in found)
        raise InputError(
            f"No pixel of {prevalence.name} in the study area can be projected ({reasons}). "
            "Check that the map has values where the people and the boundaries are."
        )
    pixels = np.flatnonzero(pools.pool_of != NO_POOL)
    return PooledMap(boundaries, zones, census, pixels, prevalence, scan, pools)


def _check_size(prevalence: PrevalenceMap, window: Window, units: int, outcomes: int) -> float:
    """Return the memory to spare. It goes on pixels and on units times draws."""
    pixels, draws = window.height * window.width, joint_draw_count(prevalence.draw_count)
    needed = pixels * (_BYTES_PER_PIXEL + 10 * outcomes) + 16 * (units + 1) * draws * outcomes
    work = f"{pixels:,} pixels of {prevalence.name} in " + say("{n:# unit|# units}", n=units)
    advice = "Cut the area with --boundaries or --where, or use larger pixels or fewer scenarios."
    check_memory(_WORKING_BYTES + needed, work, advice)
    return memory_limit_bytes() - _WORKING_BYTES - needed
