"""Joining the rows of a unit that is stored in pieces, while keeping namesakes apart."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ntdgeo.io.tables.table import fold
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed
from ntdgeo.spatial.geodesy import LONLAT, earth_centred_km, reproject

_OF_THE_ROW = re.compile(
    r"(ogc|orig)?fid\d*|objectid\d*|oid|globalid|qgiscopyrow|cartodbid|index|rowid"
    r"|(part|piece|island)(id|no|num|name)?|(note|comment|remark|source)s?|description"
)
_AMOUNT = re.compile(r"(shape|st)?(area|leng|len$)|perim|.*(km2|sqkm)$|(tot(al)?)?pop|people|hab")
_CODE = re.compile(r".*(id|code|cd|key)\d*")
_LOST_LETTER = re.compile("[?\ufffd]")  # a wrong encoding can make two names one
_FURTHEST_PIECE_KM = 50


def joined_rows(
    units: gpd.GeoDataFrame, name_column: str, name: str, log: RunLog
) -> gpd.GeoDataFrame:
    """A row for each unit, indexed by its first.

    Rows are one unit if they have one name and differ only in what describes a piece, such as its
    number or area. With no code to vouch for that, they must also lie near each other.
    """
    names = units[name_column].map(_plain)
    if not (is_repeated := names.duplicated(keep=False) & (names != "")).any():
        return units
    fields = [c for c in units.columns if c not in (units.geometry.name, name_column)]
    telling = [c for c in fields if not _describes_a_piece(units[c])]
    codes = [c for c in telling if _CODE.fullmatch(fold(c)) and units[c].nunique() > 1]
    if any(fold(c) != "id" for c in codes):
        telling = [c for c in telling if not (fold(c) == "id" and _counts_rows(units[c]))]
    keys = pd.DataFrame({c: units[c].map(_plain) for c in [name_column, *telling]})[is_repeated]
    joined, merged, distant = units.copy(), [], []
    for _, alike in keys.groupby(list(keys.columns), sort=False):
        rows = units.loc[alike.index]
        has_code = any(c in alike and alike[c].iloc[0] for c in codes)
        if len(rows) == 1 or (not has_code and _LOST_LETTER.search(alike[name_column].iloc[0])):
            continue
        cluster = np.zeros(len(rows)) if has_code else _clusters(rows)
        if cluster.any():
            distant.append(str(rows[name_column].iloc[0]))
        for _, pieces in rows.groupby(cluster):
            if len(pieces) > 1:
                _join(joined, pieces, [c for c in fields if c not in telling])
                merged.append(pieces)
    if merged:
        examples = listed(str(pieces[name_column].iloc[0]) for pieces in merged)
        log.note(f"{name}: rows with the same name and codes are joined as one unit: {examples}.")
    if distant:
        log.warn(
            f"{name}: rows that share a name lie over {_FURTHEST_PIECE_KM} km apart, and stay "
            f"separate units: {listed(distant)}. To join them, give them one code in a field."
        )
    return joined.drop(index=[row for pieces in merged for row in pieces.index[1:]])


def _plain(cell: object) -> str:
    return "" if pd.isna(cell) is True else " ".join(str(cell).casefold().split())


def _describes_a_piece(column: pd.Series) -> bool:
    heading = fold(column.name)
    if _OF_THE_ROW.fullmatch(heading):
        return True
    if _CODE.fullmatch(heading):
        return False
    is_measured = column.dtype.kind == "f" and (column.dropna() % 1 != 0).any()
    return bool(is_measured or _is_amount(column))


def _is_amount(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and _AMOUNT.match(fold(column.name)) is not None


def _counts_rows(column: pd.Series) -> bool:
    return bool(column.dtype.kind in "iuf" and column.is_unique)


def _clusters(rows: gpd.GeoDataFrame) -> np.ndarray:
    """Number the groups of pieces that are linked by short gaps."""
    shapes = np.asarray(rows.geometry.array)
    is_near = shapely.intersects(shapes[:, None].copy(), shapes)  # shapely 2.1.0 fails on a view
    outlines = shapely.segmentize(shapes, 0.05 if rows.crs.is_geographic else 5000)
    corners = (shapely.get_coordinates(each).T for each in outlines)
    trees = [KDTree(earth_centred_km(*reproject(x, y, rows.crs, LONLAT))) for x, y in corners]
    for one, other in np.argwhere(np.triu(~is_near, 1)):
        is_near[one, other] = trees[one].count_neighbors(trees[other], _FURTHEST_PIECE_KM) > 0
    is_empty = shapely.is_missing(shapes)
    is_near[is_empty, is_empty.argmin()] = True
    return csgraph.connected_components(is_near, directed=False)[1]


def _join(units: gpd.GeoDataFrame, pieces: gpd.GeoDataFrame, own_fields: list[str]) -> None:
    """Put the whole in the first piece's row. Amounts add up, unless each repeats the unit's."""
    first = pieces.index[0]
    if pieces.geometry.notna().any():
        whole = shapely.multipolygons(shapely.get_parts(pieces.geometry.union_all()))
        units.at[first, units.geometry.name] = whole
    for column in own_fields:
        if _is_amount(pieces[column]) and pieces[column].nunique() > 1:
            units.at[first, column] = pieces[column].sum()
