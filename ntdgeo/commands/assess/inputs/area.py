"""The grid of an assessment, the people on it, and the user's own baseline map if there is one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.commands.geostat.inputs.map_area import MOST_PIXELS, local_grid
from ntdgeo.commands.shared_inputs import map_sources_of, population_of
from ntdgeo.commands.shared_options import FILARIAL_TESTS
from ntdgeo.errors import InputError
from ntdgeo.io.formats.vectors import Boundaries, zones_on
from ntdgeo.io.prevalence import MapScan, PrevalenceMap
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.census import Census, Zones, take_census
from ntdgeo.spatial.geodesy import LONLAT, earth_centred_km
from ntdgeo.spatial.grid import Grid

MAP_DRAWS = 128

_BYTES_PER_PIXEL = 4000


@dataclass(frozen=True, eq=False)
class OwnMap:
    """`draws` is (pixel, draw) at the area's `pixels`."""

    name: str
    indicator: str
    draws: np.ndarray


@dataclass(frozen=True, eq=False)
class Area:
    """`pixels` are the rising flat indices of those that can have an estimate."""

    boundaries: Boundaries
    zones: Zones
    census: Census | None
    pixels: np.ndarray
    own_map: OwnMap | None

    @property
    def grid(self) -> Grid:
        """The grid of every output."""
        return self.zones.grid

    @cached_property
    def weights(self) -> sparse.csr_array:
        """(unit, pixel): people, or else km². A trace of area lets empty land be mapped too."""
        km2 = self.zones.covered_km2[:-1]
        return km2 if self.census is None else self.census.zone_people[:-1] + 1e-9 * km2

    @cached_property
    def people(self) -> np.ndarray:
        """In each unit and, last, in the whole area; NaN without a population grid."""
        if self.census is None:
            return np.full(self.zones.count, np.nan)
        return self.census.zone_people.sum(axis=1) + self.census.zone_people_off_grid

    @cached_property
    def estimated(self) -> np.ndarray:
        """The people, or else km², of each unit that have an estimate."""
        return self.weights[:, self.pixels].sum(axis=1)

    @cached_property
    def estimated_share(self) -> np.ndarray:
        """Of each unit's people, or else of its area."""
        whole = self.zones.areas_km2 if self.census is None else self.people
        return np.minimum(self.estimated / np.maximum(whole[:-1], 1e-12), 1).round(6)

    @cached_property
    def main_unit(self) -> np.ndarray:
        """For each flat pixel, the unit with most of its people."""
        return np.ravel(sparse.csc_array(self.weights).argmax(axis=0))

    def pixels_at(self, longitude: pd.Series, latitude: pd.Series) -> np.ndarray:
        """Flat indices. Those of points that are unknown or off the grid belong to no unit."""
        position = self.grid.pixel_position(longitude.to_numpy(), latitude.to_numpy(), LONLAT)
        column, row = np.floor(np.nan_to_num(position, nan=-1, posinf=-1, neginf=-1)).astype(int)
        is_within = (column >= 0) & (column < self.grid.width)
        return np.where(is_within, row * self.grid.width + column, -1)

    @cached_property
    def positions_km(self) -> np.ndarray:
        """The earth-centred middle of each unit."""
        points = self.boundaries.frame.geometry.representative_point().to_crs(LONLAT)
        return earth_centred_km(points.x.to_numpy(), points.y.to_numpy())


def lay_out(boundaries: Boundaries, options: AssessOptions, log: RunLog) -> Area:
    """On the grid of the user's map, or else on equal-area pixels."""
    population = population_of(options, log)
    if options.prevalence is None:
        grid = local_grid(boundaries, options.resolution_km, log)
    else:
        prevalence = PrevalenceMap(map_sources_of(options.prevalence, options), log)
        prevalence.explain_draws()
        window = boundaries.window_on(prevalence.grid, prevalence.name, "--prevalence-crs")
        grid = prevalence.grid.cut(window)
    advice = "Use larger pixels, or one country (--boundaries-where)."
    if grid.size > 10 * MOST_PIXELS:
        raise InputError(f"The map would span {grid.size:,} pixels. {advice}")
    zones = zones_on(grid, boundaries)
    is_wanted = zones.cover[[-1]].toarray()[0] > 0
    check_memory(_BYTES_PER_PIXEL * is_wanted.sum(), f"{is_wanted.sum():,} pixels", advice)
    own_map = None
    if options.prevalence is not None:
        is_mf = (options.map_indicator or prevalence.indicator or "mf") == "mf"
        scan = prevalence.scan(window, options.prevalence_scale, options.workers, is_mf=is_mf)
        is_wanted &= scan.has_all_layers
        own_map = _own_map(prevalence, scan, is_wanted, options, log)
    census = None
    if population is None:
        log.note("With no --population, a unit's average is by area, and doses are not counted.")
    else:
        census = take_census(population.grid, population.counts(), zones, options.workers)
        if census.zone_people[[-1]].sum() <= 0:
            raise InputError(
                f"{population.name} has nobody inside {boundaries.name}. Check that it is the "
                "same country, and its CRS (--population-crs)."
            )
    return Area(boundaries, zones, census, np.flatnonzero(is_wanted), own_map)


def _own_map(
    prevalence: PrevalenceMap,
    scan: MapScan,
    is_wanted: np.ndarray,
    options: AssessOptions,
    log: RunLog,
) -> OwnMap:
    indicator = options.map_indicator or prevalence.indicator or "mf"
    if indicator not in FILARIAL_TESTS:
        raise InputError(
            f"{prevalence.name} is a map of {indicator}, and assess models lymphatic filariasis. "
            "If it does show mf or antigen, say so with --map-indicator."
        )
    if not is_wanted.any():
        raise InputError(f"{prevalence.name} has no values inside the boundaries.")
    log.note(
        "{name} is taken to show {test} (--map-indicator).", name=prevalence.name, test=indicator
    )
    kept = np.unique(np.linspace(0, prevalence.draw_count - 1, MAP_DRAWS).round().astype(int))
    parts = [
        (at, draws[:, kept].astype(np.float32)) for at, draws in prevalence.draws(scan, is_wanted)
    ]
    pixels, draws = map(np.concatenate, zip(*parts, strict=True))
    return OwnMap(prevalence.name, indicator, draws[np.argsort(pixels)])
