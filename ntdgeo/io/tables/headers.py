"""From a sheet's cells to a table: its header of one or more rows, HXL tags and merged cells."""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from statistics import multimode
from typing import Any

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.tables.numbers import MISSING_WORDS
from ntdgeo.io.tables.table import UNCALCULATED, Table, checked_header, is_total
from ntdgeo.io.tables.workbooks import Sheet
from ntdgeo.runtime.run_log import RunLog

_HXL_TAG = re.compile(r"#[a-z]\w*(\s*\+\s*\w+)*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−']?[.,]?\d[\d\s.,/:%'’-]*(e[-+]?\d+)?", re.IGNORECASE)
_ROWS_SEARCHED_FOR_TAGS = 25  # as the HXL standard says
_MOST_HEADER_ROWS = 3
_ROWS_SAMPLED = 20


def table_of_sheet(sheet: Sheet, name: str, delimiter: str, log: RunLog) -> Table:
    """Find the header below any title, and keep the rows under it."""
    rows = {
        n: [c.strip() if isinstance(c, str) else c for c in sheet.rows[n]]
        for n in sorted(sheet.rows)
    }
    sheet = Sheet(sheet.name, rows, sheet.merges)
    filled = {n: count for n, row in rows.items() if (count := len(row) - row.count(""))}
    for line in [n for n in filled if str(rows[n][0]).startswith("#") and filled[n] == 1]:
        del filled[line]
    if len(filled) < 2:
        raise InputError(f"{name} has no rows under a header.")
    tag_line = next((n for n in list(filled)[:_ROWS_SEARCHED_FOR_TAGS] if _are_tags(rows[n])), 0)
    lines = _header_lines(sheet, filled, tag_line)
    parts = _heading_parts(sheet, lines)
    header = checked_header(_headings(parts, [rows[n] for n in lines]), name)
    last = max(lines[-1], tag_line)
    repeated = [rows[n] for n in (*lines, last)]
    body = [n for n in filled if n > last and rows[n] not in repeated]
    if body and is_total(next(cell for cell in rows[body[-1]] if cell != "")):
        log.note(f"{name}: the last row, {body.pop()}, is a total and is left out.")
    if not body:
        raise InputError(f"{name} has no rows under a header.")
    merged = _fill_merged(sheet, set(body), header)
    # A sheet's cells cannot slip into the next column, as those of a line of text can.
    widest = max(len(rows[n]) for n in (*lines, last)) if not sheet.name else None
    for line in body:
        if len(row := rows[line]) != len(header):
            if widest and any(cell != "" for cell in row[widest:]):
                raise InputError(
                    f"{name}, row {line} has {len(row)} cells, but the header has {len(header)}. "
                    f"Put quotes around any value that holds a {delimiter!r}."
                )
            rows[line] = (row + [""] * len(header))[: len(header)]
    return Table(
        name,
        pd.DataFrame([rows[n] for n in body], body, header, object),
        delimiter,
        heading_parts={c: own for c, own in zip(header, parts, strict=True) if len(own) > 1},
        tags={c: tag.casefold() for c, tag in zip(header, rows.get(tag_line, ()), strict=False)},
        merged=merged,
        lacks_results=bool(sheet.name) and any(UNCALCULATED in rows[n] for n in body),
        title=" ".join(str(c) for n in filled if n < lines[0] for c in rows[n] if c != ""),
    )


def _are_tags(row: list[Any]) -> bool:
    cells = [str(cell) for cell in row if cell != ""]
    return len(cells) > 1 and all(map(_HXL_TAG.fullmatch, cells))


def _is_number(cell: Any) -> bool:
    return cell == UNCALCULATED or (cell != "" and _NUMBER.fullmatch(str(cell)) is not None)


def _is_word(cell: Any) -> bool:
    return str(cell).casefold() not in MISSING_WORDS and not _is_number(cell)


def _header_lines(sheet: Sheet, filled: dict[int, int], tag_line: int) -> list[int]:
    """The first row that is about as full as most, with those that head its columns too."""
    usual = max(multimode(filled.values()))
    lines = [n for n in filled if n != tag_line]
    full = next((n for n in lines if filled[n] > 0.67 * usual), lines[0])
    at = lines.index(full)
    for start in range(max(at - _MOST_HEADER_ROWS, 0), at + 1):
        end = start
        while end - start + 1 < _MOST_HEADER_ROWS and end + 2 < len(lines):
            upper, lower, *below = lines[end : end + _ROWS_SAMPLED]
            if upper < tag_line < lower or not _heads_columns_too(sheet, upper, lower, below):
                break
            end += 1
        if end > start and end + _is_data(sheet.rows[full]) >= at:
            return lines[start : end + 1]
    if 0 < tag_line < full:
        return [tag_line - 1 if filled.get(tag_line - 1, 0) > 1 else tag_line]
    return [full]


def _is_data(row: list[Any]) -> bool:
    return any(map(_is_number, row))


def _trimmed(row: list[Any]) -> list[Any]:
    filled = [column for column, cell in enumerate(row) if cell != ""]
    return row[filled[0] : filled[-1] + 1]


def _heads_columns_too(sheet: Sheet, upper: int, lower: int, below: list[int]) -> bool:
    """Whether `lower` has words above columns of numbers, and `upper` is no title."""
    top, row = sheet.rows[upper], sheet.rows[lower]
    labels = [str(cell) for cell in top if cell != ""]
    if _is_data(row) or any(label.endswith(":") for label in labels):
        return False
    # Over a row that names every column, cells side by side or far above are a title.
    names = _trimmed(row)
    is_complete = "" not in names and len(set(names)) == len(names) > len(labels)
    is_run = top[0] != "" != row[0] and "" not in _trimmed(top)
    if is_complete and (lower > upper + 1 or is_run):
        return False
    starts = [next((i for i, cell in enumerate(each) if cell != ""), 0) for each in (top, row)]
    if len(labels) == 1 and starts[0] <= starts[1]:
        return False
    words = [column for column, cell in enumerate(row) if _is_word(cell)]
    over_numbers = sum(any(_is_number(sheet.cell(n, column)) for n in below) for column in words)
    is_split = any(sheet.cell(upper, column) == "" for column in words)
    is_merged = any(merge.top <= upper < merge.bottom for merge in sheet.merges)
    if is_merged and is_split:
        return True
    return over_numbers >= (2 if is_split or len(set(labels)) < len(labels) else 3)


def _heading_parts(sheet: Sheet, lines: list[int]) -> list[tuple[str, ...]]:
    """Each column's headings from the top down. One over several columns belongs to each."""
    width = max(i + 1 for n in lines for i, cell in enumerate(sheet.rows[n]) if cell != "")
    parts: list[list[str]] = [[] for _ in range(width)]
    for line in lines:
        ends = {m.left: m.right for m in sheet.merges if m.top == line and m.right > m.left}
        label, end, above = "", -1, [tuple(each) for each in parts]
        cells = [sheet.cell(line, column) for column in range(width)]
        if not ends and line != lines[-1]:
            cells = _at_group_starts(cells, [sheet.cell(lines[-1], c) for c in range(width)])
        for column in range(width):
            is_divided = any(sheet.cell(n, column) != "" for n in lines if n > line)
            if (cell := cells[column]) != "":
                label = " ".join(str(cell).split()) if len(lines) > 1 else str(cell)
                end = ends.get(column, width if is_divided and not ends else column)
            elif column > end or not is_divided or above[column] != above[column - 1]:
                end = -1
                continue
            if label not in parts[column]:
                parts[column].append(label)
    return [tuple(each) for each in parts]


def _at_group_starts(upper: list[Any], lower: list[Any]) -> list[Any]:
    """Move headings that stand over the middle or the end of their groups to the start.

    It shows in repeated headings that come before the first group's, and that the last group lacks.
    """
    labels = [i for i, pair in enumerate(zip(upper, lower, strict=True)) if "" not in pair]
    if len(labels) < 2:
        return upper
    start, end = labels[0], labels[-1] + 1
    while start and upper[start - 1] == "" != lower[start - 1] in lower[labels[0] :]:
        start -= 1
    while end < len(upper) and upper[end] == "" != lower[end] in lower[start : labels[-1]]:
        end += 1
    if set(lower[start : labels[0]]) <= set(lower[labels[-1] : end]):
        return upper
    if end == labels[-1] + 1:
        starts = [start, *(label + 1 for label in labels[:-1])]
    else:
        starts = [label - (labels[0] - start) for label in labels]
    groups = [lower[first:last] for first, last in pairwise([*starts, end])]
    if any(len(set(group)) < len(group) for group in groups) or any(
        upper[first] != "" and first not in labels for first in starts
    ):
        return upper
    moved = {first: upper[label] for first, label in zip(starts, labels, strict=True)}
    return [moved.get(i, "" if i in labels else cell) for i, cell in enumerate(upper)]


def _headings(parts: list[tuple[str, ...]], rows: list[list[Any]]) -> list[str]:
    """A row that names every column by itself gives the names; otherwise the parts are joined."""
    used = [column for column, each in enumerate(parts) if each]
    for row in rows if len(rows) > 1 else ():
        cells = [str(cell) for cell in (row + [""] * len(parts))[: len(parts)]]
        if all(cells[column] for column in used):
            uses = Counter(cells)
            if row is rows[-1] or all(uses[cells[column]] == 1 for column in used):
                pairs = zip(cells, parts, strict=True)
                return [cell if uses[cell] == 1 else " ".join(own) for cell, own in pairs]
    return [" ".join(each) for each in parts]


def _fill_merged(sheet: Sheet, body: set[int], header: list[str]) -> dict[str, frozenset[int]]:
    """Give a cell that is merged downwards to each of its rows, and list those by column."""
    merged = defaultdict(set)
    for merge in sheet.merges:
        if merge.top in body and merge.left < len(header):
            for line in body.intersection(range(merge.top + 1, merge.bottom + 1)):
                sheet.put(line, merge.left, sheet.cell(merge.top, merge.left))
                merged[header[merge.left]].add(line)
    return {column: frozenset(lines) for column, lines in merged.items()}
