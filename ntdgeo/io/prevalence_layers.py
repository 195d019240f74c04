"""Finding a prevalence map's layers, and what each one is, in every form that users bring."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rasterio
from affine import Affine

from ntdgeo.errors import InputError
from ntdgeo.io.formats.crs import resolve_crs
from ntdgeo.io.formats.geotiff import profile_of
from ntdgeo.io.formats.rasters import Raster
from ntdgeo.io.formats.selection import split_assignments
from ntdgeo.io.formats.sources import Assignments, RasterSource
from ntdgeo.io.formats.table_files import EXCEL_SUFFIXES, read_table
from ntdgeo.io.formats.tables import LATITUDE_NAMES, LONGITUDE_NAMES, Table, fold
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Grid

_FEWEST_UNLABELLED_DRAWS = 10
RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".nc", ".vrt", ".grd", ".bil")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *EXCEL_SUFFIXES)
_ROLE_WORDS = {
    "mean": ("mean", "estimate", "prevalence"),
    "sd": ("sd", "std", "stdev", "stddev"),
    "lower": ("lower", "lci", "lcl", "lo"),
    "upper": ("upper", "uci", "ucl", "hi"),
}
_FORMS = ({"mean"}, {"mean", "sd"}, {"mean", "lower", "upper"})
DRAW_LABEL = re.compile(r"(draw|sample|realis|realiz|sim|iter)", re.IGNORECASE)
YEAR_LABEL = re.compile(r"(?<!\d)(19[5-9]\d|20\d\d)(?!\d)")
_BANDS_HELP = "--bands mean=1,lower=2,upper=3 or --bands mean=1,sd=2, or --bands draws"


class Layer(NamedTuple):
    """One band of one raster."""

    raster: Raster
    band: int
    label: str

    def describe(self) -> str:
        """The layer's place, for messages."""
        if len(self.raster.bands) == 1:
            return self.raster.name
        return f"{self.raster.name}, band {self.band}" + (f" ({self.label})" if self.label else "")


@dataclass(frozen=True)
class MapSources:
    """The options that describe a prevalence map."""

    prevalence: RasterSource | pd.DataFrame
    sd: RasterSource | None = None
    lower: RasterSource | None = None
    upper: RasterSource | None = None
    bands: Assignments | None = None
    variable: str | None = None
    crs: Any = None


def find_layers(sources: MapSources, log: RunLog) -> tuple[str, list[Layer], list[str]]:
    """The map's name, its layers, and their roles: none for draws, or else mean and its spread."""
    name, layers = _layers_of(sources, log)
    companions = {
        role: Raster(source, f"--{role}", log, crs=sources.crs, crs_option="--prevalence-crs")
        for role in ("sd", "lower", "upper")
        if (source := getattr(sources, role)) is not None
    }
    by_role = _roles_within(name, layers, sources.bands, log)
    if companions and set(by_role) != {"mean"}:
        raise InputError(
            f"--{next(iter(companions))} goes with a map of the mean alone, but {name} has "
            f"{len(layers)} layers. Pick its mean with --bands mean=N."
        )
    for role, raster in companions.items():
        if len(raster.bands) > 1:
            raise InputError(f"--{role}: {raster.name} has {len(raster.bands)} bands; give one.")
        by_role[role] = Layer(raster, raster.bands[0], role)
    if by_role and set(by_role) not in _FORMS:
        raise InputError(
            f"A map needs a mean, alone or with sd or with both lower and upper; {name} was given "
            f"{', '.join(by_role)}."
        )
    roles = [role for role in _ROLE_WORDS if role in by_role]
    layers = [by_role[role] for role in roles] or layers
    for raster in dict.fromkeys(layer.raster for layer in layers):
        if not raster.grid.matches(layers[0].raster.grid):
            raise InputError(
                f"{raster.name} is not on the same grid as {layers[0].raster.name}. "
                "Give all layers of a map the same extent, pixel size and CRS."
            )
    return name, layers, roles


def _layers_of(sources: MapSources, log: RunLog) -> tuple[str, list[Layer]]:
    source = sources.prevalence
    is_table = isinstance(source, pd.DataFrame)
    path = None if is_table or hasattr(source, "read") else log.input_path(source, "--prevalence")
    if is_table or (path and path.suffix.lower() in _TABLE_SUFFIXES):
        table = read_table(source, "--prevalence", log, mostly_numbers=True)
        rasters = [_raster_of_table(table, sources.crs, log)]
    elif path and path.is_dir():
        files = [
            f for f in path.iterdir() if f.suffix.lower() in RASTER_SUFFIXES and f.name[0] != "."
        ]
        if not files:
            raise InputError(f"--prevalence: the folder {path} holds no rasters.")
        files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(12), file.name))
        rasters = [
            Raster(f, "--prevalence", log, crs=sources.crs, variable=sources.variable)
            for f in files
        ]
    else:
        rasters = [Raster(source, "--prevalence", log, crs=sources.crs, variable=sources.variable)]
    layers = [
        Layer(each, band, Path(each.name).stem if len(rasters) > 1 else each.descriptions[band - 1])
        for each in rasters
        for band in each.bands
    ]
    return (path.name if path else rasters[0].name), layers


def _roles_within(
    name: str, layers: list[Layer], bands: Assignments | None, log: RunLog
) -> dict[str, Layer]:
    if isinstance(bands, str) and fold(bands) == "draws":
        return {}
    if bands is not None:
        chosen = {}
        for role, number in split_assignments(
            bands.split(",") if isinstance(bands, str) else bands, "--bands"
        ):
            if not (number.isdecimal() and 1 <= int(number) <= len(layers)):
                raise InputError(
                    f"--bands: {name} has bands 1 to {len(layers)}, and no {number!r}."
                )
            chosen[check_choice("A role in --bands", role, _ROLE_WORDS)] = layers[int(number) - 1]
        if len(set(chosen.values())) < len(chosen):
            raise InputError("--bands gives one band two roles.")
        return chosen
    if len(layers) == 1:
        return {"mean": layers[0]}
    labelled = [(named, layer) for layer in layers if (named := _role_of_label(layer.label))]
    by_role = dict(labelled)
    if len(by_role) == len(labelled) and len(layers) < _FEWEST_UNLABELLED_DRAWS:
        for form in reversed(_FORMS[1:]):
            if form <= set(by_role):
                log.note(f"{name}: layers are taken by their names (--bands).")
                return {role: by_role[role] for role in form}
    _check_could_be_draws(name, layers, labelled)
    return {}


def _role_of_label(label: str) -> str | None:
    """The role that a label such as `lf_prevalence_sd` names. A numbered label names none."""
    words = re.findall(r"[a-z]+|\d+", label.casefold())
    if DRAW_LABEL.search(label):
        return None
    for role in ("sd", "lower", "upper"):
        if set(words) & set(_ROLE_WORDS[role]):
            return role
    return "mean" if "mean" in words or (words and words[-1] in _ROLE_WORDS["mean"]) else None


def _check_could_be_draws(
    name: str, layers: list[Layer], labelled: list[tuple[str, Layer]]
) -> None:
    labels = [layer.label for layer in layers]
    dimensions = layers[0].raster.tags.get("netcdf_dim_extra", "")
    years = {match[0] if (match := YEAR_LABEL.search(label)) else None for label in labels}
    if labelled:
        doubt = f"one is named {labelled[0][1].label!r}"
    elif all(DRAW_LABEL.search(label) for label in labels) and "," not in dimensions:
        return
    elif (None not in years and len(years) > 1) or re.search(
        "time|year", dimensions, re.IGNORECASE
    ):
        doubt = "they seem to be years"
    elif "," in dimensions:
        doubt = f"they run over the dimensions {dimensions}"
    elif len(layers) < _FEWEST_UNLABELLED_DRAWS and not DRAW_LABEL.search(dimensions):
        doubt = "so few are more often a mean with its bounds"
    else:
        return
    raise InputError(
        f"{name} has {len(layers)} bands that may not be posterior draws: {doubt}. "
        f"Say what they are, with {_BANDS_HELP}."
    )


def _raster_of_table(table: Table, crs: Any, log: RunLog) -> Raster:
    """Lay a table of pixel centres and their values out as a raster in memory."""
    x_column, y_column = table.require(*LONGITUDE_NAMES, "x"), table.require(*LATITUDE_NAMES, "y")
    own_crs = None if fold(x_column) == "x" else "EPSG:4326"
    resolved = resolve_crs(own_crs, crs, table.name, "--prevalence-crs", log)
    x, y = (table.checked_numbers(c, -1e9, 1e9).to_numpy() for c in (x_column, y_column))
    (columns, x_step), (rows, y_step) = _lattice(x, table, x_column), _lattice(-y, table, y_column)
    if not (x_step or y_step):
        raise InputError(f"{table.name} has one point, so its pixel size is unknown.")
    x_step, y_step = x_step or y_step, y_step or x_step
    repeated = pd.DataFrame({"row": rows, "column": columns}).duplicated()
    if repeated.any():
        raise table.error(
            x_column, repeated, "repeats an earlier row's place. Keep one row a pixel"
        )
    transform = Affine(x_step, 0, x.min() - x_step / 2, 0, -y_step, y.max() + y_step / 2)
    grid = Grid(resolved, transform, int(rows.max()) + 1, int(columns.max()) + 1)
    names = _value_columns(table, (x_column, y_column), log)
    if grid.size * len(names) > max(1 << 27, 4 * len(x) * len(names)):
        raise InputError(f"The points of {table.name} are too scattered to be the pixels of a map.")
    dataset = rasterio.open("", "w+", driver="MEM", **profile_of(grid, len(names), np.float64))
    for band, column in enumerate(names, 1):
        values = np.full(grid.shape, np.nan)
        values[rows, columns] = table.numbers(column)
        dataset.write(values, band)
    dataset.descriptions = tuple(names)
    raster = Raster(dataset, "--prevalence", log)
    raster.name = table.name
    return raster


def _lattice(values: np.ndarray, table: Table, column: str) -> tuple[np.ndarray, float]:
    """Each value's step number from the least, and the step; 0 if all are equal."""
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    gaps[gaps < 1e-5 * np.ptp(values)] = 0  # the same line of pixels, rounded differently
    if not gaps.any():
        return np.zeros(values.size, int), 0.0
    least = gaps[gaps > 0].min()
    step = np.ptp(values) / np.rint(gaps / gaps[(gaps > 0) & (gaps < 1.5 * least)].mean()).sum()
    position = (values - distinct[0]) / step
    off_grid = np.abs(position - np.rint(position)) > 0.1
    if off_grid.any():
        problem = "is not on a regular grid. A map needs pixel centres; for surveys, see geostat"
        raise table.error(column, off_grid, problem)
    return np.rint(position).astype(int), float(step)


def _value_columns(table: Table, coordinates: tuple[str, str], log: RunLog) -> list[str]:
    """The largest family of numbered columns (V1, V2, ...), or else those named for a role."""
    others = [column for column in table.frame.columns if column not in coordinates]
    stems = {c: match[1] for c in others if (match := re.fullmatch(r"(.*?)\d+", c))}
    for stem, count in Counter(stems.values()).most_common(1):
        if count > 1:
            draws = [column for column in stems if stems[column] == stem]
            log.note(f"{table.name}: the map is in the columns {draws[0]} to {draws[-1]}.")
            return draws
    named = [column for column in others if _role_of_label(column)]
    if not named:
        raise InputError(
            f"{table.name} has no columns of prevalence. Name them draw1, draw2, ..., "
            "or mean with sd, or mean with lower and upper."
        )
    return named
