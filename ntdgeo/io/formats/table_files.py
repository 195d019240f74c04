"""The one table reader: CSV in any dialect, Excel, point layers and frames in memory."""

import datetime
import re
import zipfile
from collections.abc import Collection
from pathlib import Path
from statistics import multimode
from typing import Any

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.formats import vectors
from ntdgeo.io.formats.selection import choose_columns
from ntdgeo.io.formats.sources import Reading, TableSource
from ntdgeo.io.formats.tables import Table, checked_header, is_total, table_of_frame
from ntdgeo.io.formats.text_files import read_text, split_rows
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.run_log import RunLog

EXCEL_SUFFIXES = (".xlsx", ".xlsm")
_LARGE_FILE_BYTES = 4 << 20


def read_with_roles(
    source: TableSource, option: str, reading: Reading, roles: Collection[str], log: RunLog
) -> Table:
    """`read_table`, with the columns that the user chose for any of `roles`."""
    table = read_table(source, option, log, layer=reading.layer, crs=reading.crs)
    return choose_columns(table, reading.column, roles)


def read_table(
    source: TableSource,
    option: str,
    log: RunLog,
    *,
    layer: str | None = None,
    crs: Any = None,
    mostly_numbers: bool = False,
) -> Table:
    """Read the table that `option` names. `layer` picks an Excel sheet or a GIS layer.

    A GIS layer gains `longitude` and `latitude` columns. `mostly_numbers` lets a large, clean CSV
    skip the slow reading of every cell as text.
    """
    if isinstance(source, pd.DataFrame) and not hasattr(source, "crs"):
        return table_of_frame(source, f"The {option.lstrip('-').lower()} table")
    path = None if isinstance(source, pd.DataFrame) else log.input_path(source, option)
    if path is None or path.suffix.lower() in vectors.VECTOR_SUFFIXES:
        return vectors.read_points(source, option, log, layer=layer, crs=crs)
    if path.is_dir():
        raise InputError(f"{path.name} is a folder. Give {option} the table inside it.")
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path.name} is not a table that ntdgeo reads. Save it as .xlsx or CSV.")
    if path.suffix.lower() in EXCEL_SUFFIXES:
        return _table_of_rows(_sheet_rows(path, layer, log), path.name, ",", log)
    if mostly_numbers and path.stat().st_size > _LARGE_FILE_BYTES and (table := _clean_csv(path)):
        return table
    rows, delimiter = split_rows(read_text(path, log), path.name)
    return _table_of_rows(rows, path.name, delimiter, log)


def _clean_csv(path: Path) -> Table | None:
    try:
        frame = pd.read_csv(path, float_precision="round_trip", index_col=False, low_memory=False)
    except ValueError:
        return None
    is_clean = 2 * len(frame.select_dtypes("number").columns) > len(frame.columns)
    has_renamed_twin = any(re.search(r"\.\d+$|^Unnamed", column) for column in frame.columns)
    return table_of_frame(frame, path.name, 2) if is_clean and not has_renamed_twin else None


def _sheet_rows(path: Path, sheet: str | None, log: RunLog) -> dict[int, list[Any]]:
    import openpyxl

    def plain(cell: Any) -> Any:
        if isinstance(cell, datetime.date):
            return cell.isoformat()[:10]
        return "" if cell is None else cell

    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some programs record a wrong size
                sheets[page.title] = [[plain(cell) for cell in row] for row in page.values]
    except (OSError, KeyError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} cannot be read as an Excel workbook: {error}.") from error
    if sheet is None:
        sheet = max(sheets, key=lambda name: sum(c != "" for row in sheets[name] for c in row))
        if len(sheets) > 1:
            log.note(f"{path.name}: read the fullest sheet, {sheet} (--layer).")
    return dict(enumerate(sheets[check_choice("--layer", sheet, sheets)], 1))


def _table_of_rows(rows: dict[int, list[Any]], name: str, delimiter: str, log: RunLog) -> Table:
    """Find the header below any title, and keep the rows under it."""
    rows = {n: [c.strip() if isinstance(c, str) else c for c in row] for n, row in rows.items()}
    filled = {n: count for n, row in rows.items() if (count := len(row) - row.count(""))}
    for line in [n for n in filled if str(rows[n][0]).startswith("#") and filled[n] == 1]:
        del filled[line]
    if len(filled) < 2:
        raise InputError(f"{name} has no rows under a header.")
    usual = max(multimode(filled.values()))
    header_line = next(n for n in filled if filled[n] > 0.67 * usual)
    header = rows[header_line]
    while header[-1] == "":
        header = header[:-1]
    body = {n: rows[n] for n in filled if n > header_line and rows[n] != rows[header_line]}
    if body and is_total(next(cell for cell in body[max(body)] if cell != "")):
        log.note(f"{name}: the last row, {max(body)}, is a total and is left out.")
        del body[max(body)]
    if not body:
        raise InputError(f"{name} has no rows under a header.")
    for line, row in body.items():
        if len(row) != len(header):
            if any(cell != "" for cell in row[len(rows[header_line]) :]):
                raise InputError(
                    f"{name}, row {line} has {len(row)} cells, but the header has {len(header)}. "
                    f"Put quotes around any value that holds a {delimiter!r}."
                )
            body[line] = (row + [""] * len(header))[: len(header)]
    frame = pd.DataFrame(list(body.values()), list(body), checked_header(header, name), object)
    return Table(name, frame, delimiter)
