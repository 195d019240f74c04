"""Which sheets of a workbook make up its table, and joining them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.tables.headers import table_of_sheet
from ntdgeo.io.tables.table import KEYS_PER_SHEET, Table, fold
from ntdgeo.io.tables.workbooks import Sheet, read_sheets
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.run_log import RunLog

_REMARKS = re.compile(r"comment|coment|remar[kq]|^notes?$|^obs|^column\d+$")
_PLACES = re.compile("village|site|locat|local|commun|aldeia|school|ecole|escola|^lat|^lon|gps")
_SAME_TABLE_SHARE, _SIMILAR_SHARE = 0.7, 0.4  # of the fullest sheet's headings


def read_workbook(path: Path, layer: str | None, layer_option: str, log: RunLog) -> Table:
    """The sheet that `layer` names, or else the fullest and all that have its header."""
    sheets = {sheet.name: sheet for sheet in read_sheets(path)}
    if layer is not None:
        layer = check_choice(layer_option, layer, sheets)
        label = f"{path.name}, sheet {layer}" if len(sheets) > 1 else path.name
        return table_of_sheet(sheets[layer], label, ",", log)
    sizes = {name: _size(sheet) for name, sheet in sheets.items() if _size(sheet)}
    if not sizes:
        raise InputError(f"{path.name} has no rows under a header.")
    fullest = max(sizes, key=lambda name: (not sheets[name].is_hidden, sizes[name]))

    def table_of(name: str) -> Table:
        label = f"{path.name}, sheet {name}" if len(sizes) > 1 else path.name
        return table_of_sheet(sheets[name], label, ",", log)

    main = table_of(fullest)
    alike = [
        name
        for name in sizes
        if name == fullest or _belongs(sheets[name], main, path.name, layer_option, log)
    ]
    others = ", ".join(name for name in sizes if name not in alike)
    if len(alike) == 1:
        if others:
            log.note(
                f"{path.name}: read the fullest sheet, {fullest}, and not {others} "
                f"({layer_option})."
            )
        return replace(main, name=path.name)
    log.note(
        f"{path.name}: the sheets {', '.join(alike)} have one header, and are read as one table "
        f"({layer_option}).{f' Not read: {others}.' if others else ''}"
    )
    return _stacked({n: main if n == fullest else table_of(n) for n in alike}, path.name)


def _size(sheet: Sheet) -> int:
    return sum(len(row) - row.count("") for row in sheet.rows.values())


def _headings(table: Table) -> set[str]:
    return {name for name in map(fold, table.frame.columns) if not _REMARKS.search(name)}


def _belongs(sheet: Sheet, main: Table, file: str, layer_option: str, log: RunLog) -> bool:
    """Whether a sheet has more rows of the main table. One without its places is a summary."""
    ours = _headings(main)
    try:
        theirs = _headings(table_of_sheet(sheet, sheet.name, ",", RunLog()))
    except InputError as error:
        theirs = {fold(cell) for row in sheet.rows.values() for cell in row}
        if "no rows" not in str(error) and len(ours & theirs) > _SAME_TABLE_SHARE * len(ours):
            raise InputError(f"{file}, sheet {error}") from None
        return False
    share, lacking = len(ours & theirs) / max(len(ours), 1), ours - theirs
    if share < _SIMILAR_SHARE:
        return False
    is_rival = share >= _SAME_TABLE_SHARE and not sheet.is_hidden
    is_summary = any(map(_PLACES.search, lacking)) and not any(map(_PLACES.search, theirs))
    if is_rival and not is_summary and (not lacking or theirs < ours):
        return True
    named = ", ".join(column for column in main.frame.columns if fold(column) in lacking)
    if is_rival and not is_summary:
        raise InputError(
            f"{file}: the sheet {sheet.name} seems to hold more rows of the same table, but has "
            f"other headings in place of {named}. Give the sheets one header, or pick one with "
            f"{layer_option}."
        )
    log.warn(
        f"{file}: the sheet {sheet.name} is not read, since it "
        f"{'is hidden' if sheet.is_hidden else f'lacks {named}'}. If it holds more rows of the "
        "table, show it and give it the same header."
    )
    return False


def _stacked(tables: dict[str, Table], name: str) -> Table:
    spelling: dict[str, str] = {}
    frames = []
    parts: dict[str, tuple[str, ...]] = {}
    tags: dict[str, str] = {}
    merged: dict[str, frozenset[int]] = defaultdict(frozenset)
    for index, table in enumerate(tables.values()):
        # "Positive" and "% positive" fold alike, and are two columns.
        keys = {column: fold(column.replace("%", "percent")) for column in table.frame.columns}
        is_plain = len(set(keys.values())) == len(keys)
        names = {c: spelling.setdefault(key if is_plain else c, c) for c, key in keys.items()}
        offset = index * KEYS_PER_SHEET
        frames.append(table.frame.rename(columns=names).set_axis(table.frame.index + offset))
        parts |= {names[column]: own for column, own in table.heading_parts.items()}
        tags |= {names[column]: tag for column, tag in table.tags.items()}
        for column, lines in table.merged.items():
            merged[names[column]] |= {line + offset for line in lines}
    frame = pd.concat(frames).astype(object)
    return Table(
        name,
        frame.where(frame.notna(), ""),
        sheets=tuple(tables),
        heading_parts=parts,
        tags=tags,
        merged=dict(merged),
        lacks_results=any(table.lacks_results for table in tables.values()),
    )
