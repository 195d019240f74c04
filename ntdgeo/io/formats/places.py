"""Where a table's rows are: their coordinates, and the units that hold them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ntdgeo.errors import InputError
from ntdgeo.io.formats.crs import resolve_crs
from ntdgeo.io.formats.tables import LATITUDE_NAMES, LONGITUDE_NAMES, Table
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import LONLAT, reproject, wrap_longitude

NO_UNIT = -1
_FLAGS = "--column longitude=NAME --column latitude=NAME"


def read_coordinates(table: Table, crs: Any, log: RunLog) -> pd.DataFrame:
    """Each row's `longitude` and `latitude`; NaN if either is missing, or both are zero."""
    x_column = table.find(*LONGITUDE_NAMES, "x", "easting", "coord_x", "point_x")
    y_column = table.find(*LATITUDE_NAMES, "y", "northing", "coord_y", "point_y")
    if x_column is None and y_column is None:
        return pd.DataFrame(np.nan, table.frame.index, ["longitude", "latitude"])
    remedy = f"Say which it is with {_FLAGS}."
    x_column = x_column or table.require("longitude", remedy=remedy)
    y_column = y_column or table.require("latitude", remedy=remedy)
    x, y = (table.numbers(column).to_numpy() for column in (x_column, y_column))
    is_known = np.isfinite(x + y) & ((x != 0) | (y != 0))
    x, y = np.where(is_known, x, np.nan), np.where(is_known, y, np.nan)
    if crs is not None and not table.is_layer:
        x, y = reproject(x, y, resolve_crs(None, crs, table.name, "--crs", log), LONLAT)
    problem = "in degrees. Correct it, swap the columns with --column, or give the CRS with --crs"
    for column, values, limit in ((y_column, y, 90), (x_column, x, 360)):
        if (is_wrong := is_known & ~(np.abs(values) <= limit)).any():
            raise table.error(
                column, is_wrong, f"is no {'latitude' if limit == 90 else 'longitude'} {problem}"
            )
    position = {"longitude": wrap_longitude(x, 0), "latitude": y}
    return pd.DataFrame(position, table.frame.index).where(np.column_stack([is_known] * 2))


def require_coordinates(table: Table, crs: Any, log: RunLog) -> pd.DataFrame:
    """`read_coordinates`, for a table that is of no use without any."""
    position = read_coordinates(table, crs, log)
    if position["longitude"].isna().all():
        raise InputError(
            f"{table.name} has no coordinates. Say which columns hold them with {_FLAGS}."
        )
    return position


def units_of_points(
    longitude: np.ndarray, latitude: np.ndarray, boundaries: Boundaries
) -> np.ndarray:
    """The first unit that holds each point, or `NO_UNIT`."""
    crs = boundaries.frame.crs
    x, y = reproject(np.asarray(longitude, float), np.asarray(latitude, float), LONLAT, crs)
    unit, known = np.full(len(x), NO_UNIT), np.flatnonzero(np.isfinite(x + y))
    for turn in (360, -360, 0) if crs.is_geographic else (0,):
        points = shapely.STRtree(shapely.points(x[known] + turn, y[known]))
        polygon, point = points.query(boundaries.polygons, "intersects")
        last_first = np.argsort(-polygon, kind="stable")
        unit[known[point[last_first]]] = polygon[last_first]
    return unit


def place_in_units(
    position: pd.DataFrame, boundaries: Boundaries, name: str, log: RunLog
) -> np.ndarray:
    """`units_of_points` for a table's rows: says which fall outside, and if a swap would fit."""
    longitude, latitude = position["longitude"].to_numpy(), position["latitude"].to_numpy()
    unit = units_of_points(longitude, latitude, boundaries)
    is_outside = (unit == NO_UNIT) & np.isfinite(longitude)
    if not is_outside.any():
        return unit
    fits_swapped = is_outside & (units_of_points(latitude, longitude, boundaries) != NO_UNIT)
    message = (
        f"{name}: {is_outside.sum():,} of {np.isfinite(longitude).sum():,} located rows are "
        f"outside {boundaries.name} (the first is row {position.index[is_outside][0]})."
    )
    if fits_swapped.any():
        message += (
            f" Swapping latitude and longitude would put {fits_swapped.sum():,} of them inside "
            f"(the first is row {position.index[fits_swapped][0]}). Correct the file or, for all "
            f"rows, use {_FLAGS}."
        )
    if fits_swapped.sum() > (unit != NO_UNIT).sum():
        raise InputError(message)
    if (unit == NO_UNIT).all():
        raise InputError(f"{message} Check that both files show the same place, and their CRSs.")
    log.warn(message)
    return unit
