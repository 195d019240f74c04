"""The one table reader: CSV in any dialect, workbooks, point layers and frames in memory."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Reading, TableSource
from ntdgeo.io.files.text_files import read_text, split_rows
from ntdgeo.io.tables.headers import table_of_sheet
from ntdgeo.io.tables.selection import choose_columns
from ntdgeo.io.tables.sheets import read_workbook
from ntdgeo.io.tables.table import Table, fold, table_of_frame
from ntdgeo.io.tables.workbooks import WORKBOOK_SUFFIXES, Sheet, is_workbook
from ntdgeo.io.vectors.vector_files import VECTOR_SUFFIXES, read_layer
from ntdgeo.runtime.run_log import FilePath, RunLog
from ntdgeo.spatial.geodesy import LONLAT

EXCEL_SUFFIXES = WORKBOOK_SUFFIXES
_LAYERED_SUFFIXES = {*WORKBOOK_SUFFIXES, *VECTOR_SUFFIXES}
_LARGE_FILE_BYTES = 4 << 20


def read_with_roles(
    source: TableSource,
    option: str,
    reading: Reading,
    roles: Collection[str],
    log: RunLog,
    flag_prefix: str = "--",
) -> Table:
    """`read_table`, with the columns that the user chose for any of `roles`."""
    layer, crs = reading.layer, reading.crs
    table = read_table(source, option, log, layer=layer, crs=crs, flag_prefix=flag_prefix)
    return choose_columns(replace(table, flag_prefix=flag_prefix), reading.column, roles)


def read_table(
    source: TableSource,
    option: str,
    log: RunLog,
    *,
    layer: str | None = None,
    crs: Any = None,
    flag_prefix: str = "",
    mostly_numbers: bool = False,
) -> Table:
    """Read the table that `option` names. `layer`, or FILE#NAME, picks a sheet or a GIS layer.

    `flag_prefix` starts the table's own flags, if it has any; only "--" has one for its layer.
    A GIS layer gains `longitude` and `latitude` columns. `mostly_numbers` lets a large, clean CSV
    skip the slow reading of every cell as text.
    """
    if isinstance(source, pd.DataFrame) and not hasattr(source, "crs"):
        return table_of_frame(source, f"The {option.lstrip('-').lower()} table")
    path, layer_option = None, "--layer"
    if not isinstance(source, pd.DataFrame):
        source, layer = file_and_layer(source, layer, option)
        path = log.input_path(source, option)
        if flag_prefix != "--":
            layer_option = f"{option} {path.name}#NAME"
    if path is None or path.suffix.lower() in VECTOR_SUFFIXES:
        crs_option = f"{flag_prefix or '--'}crs"
        frame, name = read_layer(source, option, layer_option, crs_option, log, layer, crs)
        return table_of_points(frame, name)
    if path.is_dir():
        raise InputError(f"{path.name} is a folder. Give {option} the table inside it.")
    if is_workbook(path):
        return read_workbook(path, layer, layer_option, log)
    if mostly_numbers and path.stat().st_size > _LARGE_FILE_BYTES and (table := _clean_csv(path)):
        return table
    rows, delimiter = split_rows(read_text(path, log), path.name)
    return table_of_sheet(Sheet("", rows), path.name, delimiter, log)


def file_and_layer(source: FilePath, layer: str | None, option: str) -> tuple[FilePath, str | None]:
    """FILE#NAME, unless a file has that whole name. A folder or a sheet may have a # too."""
    whole = str(Path(source).expanduser())
    if not os.path.exists(whole):  # noqa: PTH110 - a sheet's name may be no valid file name
        for mark in re.finditer("#", whole):
            file, name = Path(whole[: mark.start()]), whole[mark.end() :]
            if file.suffix.lower() in _LAYERED_SUFFIXES and file.exists():
                if layer not in (None, name):
                    raise InputError(f"{option} names {name}, and --layer {layer}. Give just one.")
                return file, name
    return source, layer


def _clean_csv(path: Path) -> Table | None:
    try:
        frame = pd.read_csv(path, float_precision="round_trip", index_col=False, low_memory=False)
    except ValueError:
        return None
    is_clean = 2 * len(frame.select_dtypes("number").columns) > len(frame.columns)
    has_renamed_twin = any(re.search(r"\.\d+$|^Unnamed", column) for column in frame.columns)
    return table_of_frame(frame, path.name, 2) if is_clean and not has_renamed_twin else None


def table_of_points(frame: gpd.GeoDataFrame, name: str) -> Table:
    """A layer's fields, with `longitude` and `latitude` taken from its geometry."""
    points = frame.geometry.representative_point().to_crs(LONLAT)
    fields = attribute_table(frame, name).frame
    fields = fields.drop(columns=[c for c in fields if fold(c) in ("longitude", "latitude")])
    has_point = ~(points.isna() | points.is_empty).to_numpy()
    position = np.full((len(frame), 2), np.nan)
    position[has_point] = shapely.get_coordinates(points[has_point])
    return Table(
        name, fields.assign(longitude=position[:, 0], latitude=position[:, 1]), is_layer=True
    )


def attribute_table(frame: gpd.GeoDataFrame, name: str) -> Table:
    """A layer's fields, without its geometry."""
    fields = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    if fields.columns.empty:
        return Table(name, fields.set_axis(np.arange(len(fields)) + 1))
    return table_of_frame(fields, name)
