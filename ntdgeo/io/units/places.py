"""Where a table's rows are: their coordinates, and the units that hold them."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ntdgeo.errors import InputError
from ntdgeo.io.files.crs import resolve_crs
from ntdgeo.io.tables.coordinates import hemisphere_sign, parse_angle, parse_point
from ntdgeo.io.tables.table import LATITUDE_NAMES, LONGITUDE_NAMES, Table, fold, words_of
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import LONLAT, reproject, wrap_longitude

NO_UNIT = -1
_PARTS = {
    "degrees": "d|deg(rees?|res?)?|graus?",
    "minutes": "m|min(ut[eo]s?)?",
    "seconds": "s|se[cg](onde?s?|undos?)?",
}
_PER_DEGREE = {"minutes": 60, "seconds": 3600}
_HEMISPHERE_HEADING = re.compile(r"ns|e[wo]|[wo]e|hemis\w*")
_POINT_HEADING = re.compile(r"gps|geo|coord|locat|locali[sz]|posi[tc][ia]o|point|ponto|wkt|\blat")


def _column_flags(flag_prefix: str) -> str:
    return f"{flag_prefix}column longitude=NAME {flag_prefix}column latitude=NAME"


def coordinate_columns(table: Table) -> tuple[str | None, str | None]:
    """The columns of longitude and latitude. One that holds both is given twice."""
    x_column = table.find(*LONGITUDE_NAMES, "x", "easting", "coord_x", "point_x")
    y_column = table.find(*LATITUDE_NAMES, "y", "northing", "coord_y", "point_y")
    if x_column and y_column:
        return x_column, y_column
    east, north = (_columns_of_axis(table, names) for names in (LONGITUDE_NAMES, LATITUDE_NAMES))
    if len(east) == len(north) == 1 and east != north:
        return x_column or east[0], y_column or north[0]
    points = [column for column in table.frame.columns if holds_points(table, column)]
    if len(points) == 1 and {x_column, y_column} <= {None, points[0]}:
        return points[0], points[0]
    return x_column, y_column


def _heading_words(table: Table, column: str) -> tuple[str, ...]:
    return words_of(
        " ".join([*table.heading_parts.get(column, [column]), table.tags.get(column, "")])
    )


def _columns_of_axis(table: Table, names: tuple[str, ...]) -> list[str]:
    """Such as _gps_latitude, LAT_DD, or one tagged #geo+lat."""
    found = [c for c in table.frame.columns if set(_heading_words(table, c)) & set(names)]
    if any(_part_named(table, column) == "degrees" for column in found):
        found = [column for column in found if _part_named(table, column) in ("degrees", "")]
    return [c for c in found if table.text(c).dropna().head(20).str.contains(r"\d").any()]


def _part_named(table: Table, column: str) -> str:
    words = _heading_words(table, column)
    fits = (part for part, name in _PARTS.items() if any(re.fullmatch(name, w) for w in words))
    return next(fits, "")


def coordinate_parts(table: Table, column: str, axis: str) -> dict[str, str]:
    """The further columns of one coordinate: its `minutes`, `seconds` and `hemisphere`."""
    names = LONGITUDE_NAMES if axis == "longitude" else LATITUDE_NAMES
    parts, has_degrees = {}, _part_named(table, column) == "degrees"
    for other in (other for other in table.frame.columns if other != column):
        is_of_axis = not set(names).isdisjoint(_heading_words(table, other))
        if is_of_axis and has_degrees and (part := _part_named(table, other)) in _PER_DEGREE:
            parts[part] = other
        elif is_of_axis or _HEMISPHERE_HEADING.fullmatch(fold(other)):
            sides = table.text(other).dropna().unique()
            if len(sides) and all(hemisphere_sign(side, axis) for side in sides):
                parts["hemisphere"] = other
    return parts


def holds_points(table: Table, column: str) -> bool:
    """Whether a column has both coordinates in each cell."""
    if not _POINT_HEADING.search(" ".join(_heading_words(table, column))):
        return False
    cells = table.text(column).dropna().head(20)
    return 2 * sum(parse_point(cell) is not None for cell in cells) > len(cells)


def _points(table: Table, column: str, log: RunLog) -> np.ndarray:
    cells, is_longitude_first = table.text(column), bool(re.search("lo?ng?.*lat|xy", fold(column)))
    points = {cell: parse_point(cell, is_longitude_first) for cell in cells.dropna().unique()}
    if wrong := [cell for cell, point in points.items() if point is None]:
        problem = "is not a latitude and a longitude. Write them as in -13.83 34.02"
        raise table.error(column, cells.isin(wrong), problem)
    for cell, (x, y) in [(cell, point) for cell, point in points.items() if point][:1]:
        log.note(
            f"{table.name}: {column} holds both coordinates, and '{cell}' is read as latitude "
            f"{y:g}, longitude {x:g}. If that is wrong, give each a column."
        )
    return (
        np.array([points.get(cell) or (np.nan, np.nan) for cell in cells], float).reshape(-1, 2).T
    )


def _degrees(table: Table, column: str, axis: str) -> np.ndarray:
    """A column of numbers, or of degrees, minutes and seconds. Its heading may say the side."""
    values = table.numbers(column, lenient=True)
    cells = table.rows(values.isna()).text(column).dropna()
    angles = {}
    for cell in cells.unique():
        try:
            angles[cell] = parse_angle(cell, axis)
        except ValueError:
            problem = f"is not a number, nor a {axis} in degrees, minutes and seconds. Correct it"
            raise table.error(column, table.text(column) == cell, problem) from None
    values = values.fillna(cells.map(angles).astype(float))
    parts = coordinate_parts(table, column, axis)
    for part, count in _PER_DEGREE.items():
        more = table.numbers(parts.get(part)).fillna(0)
        if (is_wrong := ~more.between(0, 60)).any():
            raise table.error(parts[part], is_wrong, "must be from 0 to 60")
        values += np.copysign(more / count, values)
    if "hemisphere" in parts:
        signs = table.text(parts["hemisphere"]).map(lambda side: hemisphere_sign(side or "", axis))
        values = values.mask(signs == -1, -values.abs())
    sides = {hemisphere_sign(word, axis) for word in words_of(column)[1:]} - {None}
    return np.asarray(-values.abs() if sides == {-1} else values, float)


def read_coordinates(table: Table, crs: Any, log: RunLog) -> pd.DataFrame:
    """Each row's `longitude` and `latitude`; NaN if either is missing, or both are zero."""
    x_column, y_column = coordinate_columns(table)
    if x_column is None and y_column is None:
        return pd.DataFrame(np.nan, table.frame.index, ["longitude", "latitude"])
    remedy = f"Say which it is with {_column_flags(table.flag_prefix)}."
    x_column = x_column or table.require("longitude", remedy=remedy)
    y_column = y_column or table.require("latitude", remedy=remedy)
    if x_column == y_column:
        x, y = _points(table, x_column, log)
    else:
        x, y = _degrees(table, x_column, "longitude"), _degrees(table, y_column, "latitude")
    is_known = np.isfinite(x + y) & ((x != 0) | (y != 0))
    x, y = np.where(is_known, x, np.nan), np.where(is_known, y, np.nan)
    column_flag, crs_flag = f"{table.flag_prefix}column", f"{table.flag_prefix}crs"
    if crs is not None and not table.is_layer:
        x, y = reproject(x, y, resolve_crs(None, crs, table.name, crs_flag, log), LONLAT)
    problem = (
        f"in degrees. Correct it, swap the columns with {column_flag}, or give the CRS with "
        f"{crs_flag}"
    )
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
            f"{table.name} has no coordinates. Say which columns hold them with "
            f"{_column_flags(table.flag_prefix)}."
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


def units_of_villages(
    position: pd.DataFrame,
    boundaries: Boundaries,
    is_part: bool,
    table: Table,
    log: RunLog,
) -> np.ndarray:
    """`place_in_units`. If the boundaries are a chosen part, villages elsewhere need no warning."""
    longitude, latitude = position["longitude"].to_numpy(), position["latitude"].to_numpy()
    unit = units_of_points(longitude, latitude, boundaries)
    fits_swapped = (unit == NO_UNIT) & (units_of_points(latitude, longitude, boundaries) != NO_UNIT)
    if is_part and (unit != NO_UNIT).any() and not fits_swapped.any():
        return unit
    return place_in_units(position, boundaries, table.name, log, table.flag_prefix)


def place_in_units(
    position: pd.DataFrame, boundaries: Boundaries, name: str, log: RunLog, flag_prefix: str = "--"
) -> np.ndarray:
    """`units_of_points` for a table's rows: says which fall outside, and if a swap would fit."""
    longitude, latitude = position["longitude"].to_numpy(), position["latitude"].to_numpy()
    unit = units_of_points(longitude, latitude, boundaries)
    is_outside = (unit == NO_UNIT) & np.isfinite(longitude)
    if not is_outside.any():
        return unit
    row_names = np.asarray(position.get("row_name", position.index))
    fits_swapped = is_outside & (units_of_points(latitude, longitude, boundaries) != NO_UNIT)
    message = (
        f"{name}: {is_outside.sum():,} of {np.isfinite(longitude).sum():,} located rows are "
        f"outside {boundaries.name} (the first is row {row_names[is_outside][0]})."
    )
    if fits_swapped.any():
        message += (
            f" Swapping latitude and longitude would put {fits_swapped.sum():,} of them inside "
            f"(the first is row {row_names[fits_swapped][0]}). Correct the file or, for all "
            f"rows, use {_column_flags(flag_prefix)}."
        )
    if fits_swapped.sum() > (unit != NO_UNIT).sum():
        raise InputError(message)
    if (unit == NO_UNIT).all():
        raise InputError(f"{message} Check that both files show the same place, and their CRSs.")
    log.warn(message)
    return unit
