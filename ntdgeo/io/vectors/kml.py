"""KML as a layer. Its folders only tidy the features, and its own fields only style them."""

import html
import re
from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ntdgeo.errors import InputError
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed
from ntdgeo.spatial.overlaps import polygon_parts

_STYLING = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "snippet")
_UNLESS_EMPTY = ("Name", "description", "Description", "timestamp", "begin", "end")
_CELL = r"<t[dh][^>]*>([^<]*)</t[dh]>\s*"
_TABLE_ROW = re.compile(rf"<tr[^>]*>\s*{_CELL}{_CELL}</tr>", re.IGNORECASE)
_AUTOMATIC_ID = r".*\.\d+$|ID_\d+$"  # as GDAL and ArcGIS number placemarks
_MOST_OVERLAP = 0.05


def joined_folders(
    folders: Mapping[str, gpd.GeoDataFrame],
    name: str,
    layer_option: str,
    log: RunLog,
    *,
    wants_polygons: bool,
) -> gpd.GeoDataFrame:
    """One layer, without the folders that hold nothing of the kind wanted, such as labels."""
    filled = {title: frame for title, frame in folders.items() if len(frame)} or dict(folders)
    areas = {title: polygon_parts(_shapes(frame))[0] for title, frame in filled.items()}
    wanted = [
        title
        for title, frame in filled.items()
        if (areas[title].size if wants_polygons else _has_points(frame))
    ] or list(filled)
    if left_out := [title for title in filled if title not in wanted]:
        kind = "polygons" if wants_polygons else "points"
        log.note(f"{name}: folders with no {kind} are left out: {listed(left_out)}.")
    frames = [_with_own_fields(filled[title]) for title in wanted]
    if len(frames) == 1:
        return frames[0]
    outlines = [shapely.union_all(areas[title]) for title in wanted]
    if shapely.area(outlines).sum() > (1 + _MOST_OVERLAP) * shapely.union_all(outlines).area:
        raise InputError(
            f"{name} has folders that cover the same ground ({listed(wanted, 12)}). "
            f"Choose one with {layer_option}."
        )
    log.note(f"{name}: its {len(frames)} folders are read as one layer ({layer_option}).")
    titled = [
        frame if "folder" in frame else frame.assign(folder=title)
        for title, frame in zip(wanted, frames, strict=True)
    ]
    return pd.concat(titled, ignore_index=True)


def _shapes(frame: gpd.GeoDataFrame) -> np.ndarray:
    return np.asarray(frame.geometry.force_2d().array)


def _has_points(frame: gpd.GeoDataFrame) -> bool:
    return bool((shapely.get_dimensions(shapely.get_parts(_shapes(frame))) == 0).any())


def _with_own_fields(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """ArcGIS writes the fields as an HTML table in each description."""
    for column in frame.columns.intersection(["description", "Description"]):
        rows = [_TABLE_ROW.findall(text) if isinstance(text, str) else [] for text in frame[column]]
        found = pd.DataFrame(
            [{html.unescape(k).strip(): html.unescape(v).strip() for k, v in row} for row in rows]
        ).replace("<Null>", None)
        if not found.columns.empty:
            taken = {each.casefold() for each in frame.columns}
            new = {key: found[key] for key in found if key and key.casefold() not in taken}
            frame = frame.drop(columns=column).assign(**new)
    is_automatic = "id" in frame and frame["id"].dropna().astype(str).str.match(_AUTOMATIC_ID).all()
    empty = [c for c in _UNLESS_EMPTY if c in frame and (frame[c].isna() | frame[c].eq("")).all()]
    return frame.drop(columns=[*_STYLING, *empty, *["id"] * int(is_automatic)], errors="ignore")
