"""Finding a prevalence map's layers, in every form that users bring."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Assignments, RasterSource
from ntdgeo.io.maps.band_meanings import (
    FORMS,
    ROLE_WORDS,
    role_of_label,
    roles_in_labels,
    roles_of,
    spread_in_name,
)
from ntdgeo.io.maps.pixel_tables import raster_of_table
from ntdgeo.io.rasters.raster_files import Opening, open_raster, open_rasters, path_of, variables_in
from ntdgeo.io.rasters.raster_layers import Layer, distinct_years, layers_of, of_year
from ntdgeo.io.tables.selection import split_assignments
from ntdgeo.io.tables.table import fold
from ntdgeo.io.tables.table_files import EXCEL_SUFFIXES, read_table
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.run_log import RunLog

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *EXCEL_SUFFIXES)
_UNDATED = "Pick one by its number instead, as in --bands mean=1."


@dataclass(frozen=True, eq=False)
class MapSources:
    """The options that describe a prevalence map."""

    prevalence: RasterSource | pd.DataFrame
    sd: RasterSource | None = None
    lower: RasterSource | None = None
    upper: RasterSource | None = None
    bands: Assignments | None = None
    variable: str | None = None
    crs: Any = None
    year: int | None = None
    nodata: float | None = None

    def opening(self, option: str) -> Opening:
        """How to open one of its rasters. A nodata of 0 is left for the whole map to judge."""
        nodata = self.nodata or None
        return Opening(option, self.crs, nodata, self.variable, "--variable", "--prevalence-crs")


def find_layers(sources: MapSources, log: RunLog) -> tuple[str, list[Layer], list[str]]:
    """The map's name, its layers, and their roles: none for draws, or else mean and its spread."""
    name, stack = all_layers(sources, log)
    layers = stack
    if sources.year is not None:
        layers = of_year(name, stack, sources.year, "--year", _UNDATED, log)
    if sources.bands is None:
        by_role = roles_of(name, layers, log)
    else:
        by_role = _declared_roles(name, layers, sources.bands)
    if len(layers) == 1 and sources.bands is None:
        _warn_if_named_spread(name, layers[0], log)
    companions = [role for role in ("sd", "lower", "upper") if getattr(sources, role) is not None]
    if companions and set(by_role) != {"mean"}:
        raise InputError(
            f"--{companions[0]} goes with a map of the mean alone, but {name} has "
            f"{len(layers)} layers. Pick its mean with --bands mean=N."
        )
    for role in companions:
        by_role[role] = _companion(role, sources, by_role["mean"], stack, log)
    if by_role and set(by_role) not in FORMS:
        raise InputError(
            f"A map needs a mean, alone or with sd or with both lower and upper; {name} was given "
            f"{', '.join(by_role)}."
        )
    roles = [role for role in ROLE_WORDS if role in by_role]
    layers = [by_role[role] for role in roles] or layers
    first = layers[0].raster
    for raster in dict.fromkeys(layer.raster for layer in layers):
        if not raster.grid.matches(first.grid):
            raise InputError(
                f"{raster.name} is not on the same grid as {first.name}. "
                "Give all layers of a map the same extent, pixel size and CRS."
            )
    return name, layers, roles


def _warn_if_named_spread(name: str, layer: Layer, log: RunLog) -> None:
    """A lower bound or an sd, taken for the map itself, shows less infection than there is."""
    if spread := spread_in_name(layer.raster.name) or spread_in_name(f"{layer.label}."):
        log.warn(
            "{name} is named as the {spread} of a map, but is read as prevalence itself. Give the "
            "mean as the map, and this with --{spread}. If it is the mean, give --bands mean=1.",
            name=name,
            spread=spread,
        )


def all_layers(sources: MapSources, log: RunLog) -> tuple[str, list[Layer]]:
    """The map's name and every layer that it holds, before any is picked or given a role."""
    source, how = sources.prevalence, sources.opening("--prevalence")
    is_frame = isinstance(source, pd.DataFrame)
    path = None if is_frame else path_of(source, how.option, log)
    if is_frame or (path and path.suffix.lower() in TABLE_SUFFIXES):
        table = read_table(source, how.option, log, mostly_numbers=True)
        return table.name, layers_of(table.name, [raster_of_table(table, how.crs, how.nodata, log)])
    variables = list(variables_in(path or source)) if sources.variable is None else []
    if named := [variables[index] for index in roles_in_labels(variables).values()]:
        rasters = [open_raster(source, replace(how, variable=each), log) for each in named]
        return rasters[0].name, layers_of(rasters[0].name, rasters, named)
    name, rasters = open_rasters(source, how, log)
    return name, layers_of(name, rasters)


def _companion(
    role: str, sources: MapSources, mean: Layer, stack: list[Layer], log: RunLog
) -> Layer:
    """The layer of `--sd`, `--lower` or `--upper` that goes with the mean, out of its `stack`."""
    source, how = getattr(sources, role), sources.opening(f"--{role}")
    variables = variables_in(path_of(source, how.option, log) or source)
    if len(named := [each for each in variables if role_of_label(each) == role]) == 1:
        how = replace(how, variable=named[0])
    name, rasters = open_rasters(source, how, log)
    layers = layers_of(name, rasters)
    if mean.year and (distinct_years(layers) or len(layers) == 1):
        layers = of_year(name, layers, mean.year, "--year", _UNDATED, log)
    elif len(layers) == len(stack) > 1:
        number = stack.index(mean)
        log.note(f"{name}: read layer {number + 1}, as for the mean.")
        layers = [layers[number]]
    if len(layers) > 1:
        layers = [layer for layer in layers if role_of_label(layer.label) == role] or layers
    if len(layers) > 1:
        is_yearly = len(distinct_years(layers)) > 1
        remedy = "pick a year with --year" if is_yearly else "give one, or as many as the mean has"
        if is_yearly and sources.year is not None:
            return _companion(role, sources, mean._replace(year=sources.year), stack, log)
        raise InputError(f"--{role}: {name} has {len(layers)} bands; {remedy}.")
    return layers[0]._replace(label=role)


def _declared_roles(name: str, layers: list[Layer], bands: Assignments) -> dict[str, Layer]:
    if isinstance(bands, str) and fold(bands) == "draws":
        return {}
    chosen = {}
    pairs = split_assignments(bands.split(",") if isinstance(bands, str) else bands, "--bands")
    for role, number in pairs:
        if not (number.isdecimal() and 1 <= int(number) <= len(layers)):
            raise InputError(f"--bands: {name} has bands 1 to {len(layers)}, and no {number!r}.")
        chosen[check_choice("A role in --bands", role, ROLE_WORDS)] = layers[int(number) - 1]
    if len(set(chosen.values())) < len(chosen):
        raise InputError("--bands gives one band two roles.")
    return chosen
