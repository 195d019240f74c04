"""The grid of an assessment, the people on it, and the user's own baseline map if there is one."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.maps.prevalence import MapScan, PrevalenceMap
from ntdgeo.io.units.boundaries import Boundaries, zones_on
from ntdgeo.options.forecast import ForecastOptions
from ntdgeo.options.shared import FILARIAL_TESTS
from ntdgeo.pipelines.inputs import map_sources_of, population_of
from ntdgeo.pipelines.study_area import MOST_PIXELS, StudyArea, census_of, local_grid
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.run_log import RunLog

MAP_DRAWS = 128

_BYTES_PER_PIXEL = 4000


@dataclass(frozen=True, eq=False)
class OwnMap:
    """`draws` is (pixel, draw) at the area's `pixels`."""

    name: str
    indicator: str
    draws: np.ndarray


def lay_out(
    boundaries: Boundaries, options: ForecastOptions, log: RunLog
) -> tuple[StudyArea, OwnMap | None]:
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
    if population is None:
        log.note("With no --population, a unit's average is by area, and doses are not counted.")
    census = census_of(population, zones, boundaries.name, options.workers)
    return StudyArea(boundaries, zones, census, np.flatnonzero(is_wanted)), own_map


def _own_map(
    prevalence: PrevalenceMap,
    scan: MapScan,
    is_wanted: np.ndarray,
    options: ForecastOptions,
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
