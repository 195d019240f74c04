"""A prevalence map that comes as a table of pixel centres."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from affine import Affine

from ntdgeo.errors import InputError
from ntdgeo.io.files.crs import resolve_crs
from ntdgeo.io.maps.band_meanings import role_of_label
from ntdgeo.io.rasters.gdal_rasters import Raster
from ntdgeo.io.rasters.geotiff import profile_of
from ntdgeo.io.tables.table import LATITUDE_NAMES, LONGITUDE_NAMES, Table, fold
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Grid


def raster_of_table(table: Table, crs: Any, nodata: float | None, log: RunLog) -> Raster:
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
    raster = Raster(dataset, "--prevalence", log, nodata=nodata)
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


def numbered_columns(columns: list[str]) -> list[str]:
    """The largest family such as V1, V2, ..., or none."""
    stems = {c: match[1] for c in columns if (match := re.fullmatch(r"(.*?)\d+", c))}
    for stem, count in Counter(stems.values()).most_common(1):
        if count > 1:
            return [column for column in stems if stems[column] == stem]
    return []


def _value_columns(table: Table, coordinates: tuple[str, str], log: RunLog) -> list[str]:
    """The numbered columns, or else those named for a role."""
    others = [column for column in table.frame.columns if column not in coordinates]
    if draws := numbered_columns(others):
        log.note(f"{table.name}: the map is in the columns {draws[0]} to {draws[-1]}.")
        return draws
    named = [column for column in others if role_of_label(column)]
    if not named:
        raise InputError(
            f"{table.name} has no columns of prevalence. Name them draw1, draw2, ..., "
            "or mean with sd, or mean with lower and upper."
        )
    return named
