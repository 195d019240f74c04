"""Prevalence maps and population grids."""

import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ntdgeo.commands.inspect.findings.description import UNKNOWN, Description, Part, crs_name
from ntdgeo.commands.inspect.options import InspectOptions
from ntdgeo.errors import InputError
from ntdgeo.io.maps.band_meanings import spread_in_name
from ntdgeo.io.maps.population import PopulationGrid
from ntdgeo.io.maps.prevalence import PrevalenceMap
from ntdgeo.io.maps.prevalence_layers import MapSources, all_layers
from ntdgeo.io.rasters.raster_files import variables_in
from ntdgeo.io.rasters.raster_layers import Layer, distinct_years, read_layers
from ntdgeo.io.surveys.diagnostics import is_other_disease
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say, span

_POPULATION_NAME = re.compile(r"pop|dens[ie]|hrsl|landscan|(?<![a-z])(ppp|pph|pd|gpw)(?![a-z])")
_PREVALENCE_NAME = re.compile(r"prev|draw|(?<![a-z])(mf|lf)(?![a-z])")
_OF_OTHER_DISEASES = {"project": "--prevalence, with a --bank for its disease"}
_SAMPLE_VALUES, _SAMPLE_WINDOWS = 1 << 22, 8
_MOST_VALUES_SCANNED = 1 << 28  # a few seconds' worth


def opens(path: Path) -> bool:
    """Whether GDAL takes a file of an unusual name for a raster."""
    try:
        variables_in(path)
    except InputError:
        return False
    return True


def describe(found: Description, options: InspectOptions, log: RunLog) -> None:
    """A name or a value over 100 tells people from prevalence, and `--kind` overrides both."""
    source: Any = options.file
    sources = MapSources(
        source,
        bands=options.bands,
        variable=options.variable,
        crs=options.crs,
        year=options.year,
        nodata=options.nodata,
    )
    found.name, layers = all_layers(sources, log)
    grid, (lowest, highest) = layers[0].raster.grid, _ranges(layers)
    found.tell_of("grid", layers, grid, crs_name(grid.crs))
    if found.kind == UNKNOWN:
        found.kind = _kind_of(found, layers, float(np.fmax.reduce(highest)))
    roles: dict[tuple[str, int, str], str] = {}
    with found.asking():
        if found.kind == "population":
            _describe_population(found, layers, roles, options, log)
        else:
            _describe_map(found, sources, layers, roles, options, log)
    found.parts = [
        Part(
            layer.label or say("band {band}", band=layer.band),
            roles.get(layer.place, ""),
            say("no values") if np.isnan(low) else span(low, high, "rounded3"),
        )
        for layer, low, high in zip(layers, lowest, highest, strict=True)
    ]


def _ranges(layers: list[Layer]) -> tuple[np.ndarray, np.ndarray]:
    """Each layer's least and greatest value: of all of a small raster, or a sample of a large."""
    lowest = highest = np.full(len(layers), np.nan)
    windows = layers[0].raster.scattered_windows(max(_SAMPLE_VALUES // len(layers), 1))
    for window in islice(windows, _SAMPLE_WINDOWS):
        values = read_layers(layers, window)
        lowest = np.fmin(lowest, np.fmin.reduce(values, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(values, axis=1))
    return lowest, highest


def _kind_of(found: Description, layers: list[Layer], highest: float) -> str:
    first = layers[0]
    labels = f"{found.name} {first.raster.name} {first.label} {first.raster.units}".casefold()
    if _PREVALENCE_NAME.search(labels) or "indicator" in first.raster.tags:
        return "prevalence"
    if _POPULATION_NAME.search(labels):
        return "population"
    found.tell("Nothing names it as prevalence or as people, so its values decide (--kind).")
    is_one_map = len(layers) == 1 or len(distinct_years(layers)) == len(layers)
    return "population" if highest > 100 and is_one_map else "prevalence"


def _describe_population(
    found: Description,
    layers: list[Layer],
    roles: dict[tuple[str, int, str], str],
    options: InspectOptions,
    log: RunLog,
) -> None:
    found.uses = dict.fromkeys(("assess", "project", "microfoci"), "--population")
    source: Any = options.file
    population = PopulationGrid(
        source,
        log,
        kind=options.population_type,
        crs=options.crs,
        nodata=options.nodata,
        year=options.year,
    )
    layer = next((each for each in layers if each.year == options.year), layers[0])
    roles[layer.place] = say("people per km²") if population.is_density else say("people per cell")
    if population.grid.size > _MOST_VALUES_SCANNED:
        found.tell("It is too large to add up here. A run shows the people of its own area.")
        return
    totals = [(np.nansum(each), np.isfinite(each).sum()) for _, each in population.counts()]
    found.tell_of("population", *np.sum(totals, axis=0))


def _describe_map(
    found: Description,
    sources: MapSources,
    layers: list[Layer],
    roles: dict[tuple[str, int, str], str],
    options: InspectOptions,
    log: RunLog,
) -> None:
    is_one_map = len(layers) in (1, len(distinct_years(layers)))
    if is_one_map and (spread := spread_in_name(found.name)) and not options.kind:
        roles |= {layer.place: spread for layer in layers}
        found.tell("It is named as the {spread} of a map, and goes with its mean.", spread=spread)
        found.uses = dict.fromkeys(("project", "assess"), f"--{spread}")
        return
    found.uses = {"project": "--prevalence", "assess": say("--prevalence, with --start-year")}
    if len(years := distinct_years(layers)) > 1:
        roles |= {layer.place: f"year {layer.year}" for layer in layers if options.year is None}
        found.tell("Years: {first} to {last}.", first=years[0], last=years[-1])
        found.uses["feasibility"] = say("SERIES, with all its years")
    if is_other_disease(found.name):
        found.uses = dict(_OF_OTHER_DISEASES)
    prevalence = PrevalenceMap(sources, log)
    roles.clear()
    roles |= prevalence.roles
    prevalence.explain_draws()
    if prevalence.indicator:
        found.tell("It is tagged as a map of {test}.", test=prevalence.indicator)
    if is_other_disease(prevalence.indicator):
        found.uses = dict(_OF_OTHER_DISEASES)
    is_mf = (prevalence.indicator or "mf") == "mf" and len(found.uses) > 1
    area = prevalence.grid.whole
    if prevalence.grid.size * len(roles) > _MOST_VALUES_SCANNED:
        area = next(layers[0].raster.scattered_windows(_MOST_VALUES_SCANNED // len(roles)))
        found.tell("It is large, so only a part is checked here. A run checks all of its area.")
    scan = prevalence.scan(area, options.prevalence_scale, is_mf=is_mf)
    partial = (scan.has_some_layers & ~scan.has_all_layers).sum()
    found.tell_of("prevalence", scan, partial, len(roles))
