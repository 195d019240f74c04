"""The cells of a workbook's sheets, as a person who opens it would see them."""

import datetime
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ntdgeo.errors import InputError
from ntdgeo.io.tables.table import UNCALCULATED

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")

_FORMULA_ELEMENT = re.compile(rb"<(?:\w+:)?f[ >/]")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')
_XLS_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_XLS_PART, _XLS_FORMULA, _XLS_ERROR, _XLS_STYLE, _XLS_FORMAT = 0x809, 0x6, 0x205, 0xE0, 0x41E
_XLS_NUMBER, _XLS_SHORT_NUMBER, _XLS_SHORT_NUMBERS, _XLS_END = 0x203, 0x27E, 0xBD, 0xA
_XLS_NO_RESULT = b"\x03\x00\x00\x00\x00\x00\xff\xff"
_XLS_PERCENT_FORMATS = (9, 10)
_ERROR = "#ERROR!"


class Merge(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True, eq=False)
class Sheet:
    """`rows` are by their numbers. An empty cell is "", and one shown as 5% is that text."""

    name: str
    rows: dict[int, list[Any]]
    merges: list[Merge] = field(default_factory=list)
    is_hidden: bool = False

    def cell(self, row: int, column: int) -> Any:
        """Empty beyond the last row or column."""
        cells = self.rows.get(row, [])
        return cells[column] if column < len(cells) else ""

    def put(self, row: int, column: int, value: Any) -> None:
        """Set a cell, which may lie beyond the last row or column."""
        cells = self.rows.setdefault(row, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = value


def is_workbook(path: Path) -> bool:
    """By its suffix, except that some servers send delimited text as .xls."""
    if path.suffix.lower() != ".xls":
        return path.suffix.lower() in WORKBOOK_SUFFIXES
    with path.open("rb") as file:
        return file.read(8).lstrip(b"\xef\xbb\xbf \r\n").startswith((b"\xd0\xcf", b"PK", b"<"))


def read_sheets(path: Path) -> list[Sheet]:
    """Every sheet. The content tells the format, since downloads are often misnamed."""
    from python_calamine import CalamineError

    try:
        if not zipfile.is_zipfile(path):
            return _with_xls_details(_plain_sheets(path), path.read_bytes())
        with zipfile.ZipFile(path) as archive:
            if "content.xml" in archive.namelist():
                return _with_ods_details(_plain_sheets(path), archive.read("content.xml"))
            return _xlsx_sheets(path, archive)
    except (OSError, KeyError, zipfile.BadZipFile, ElementTree.ParseError, CalamineError) as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook: {error}. If it opens in a spreadsheet, "
            "save it again as .xlsx or CSV, without a password."
        ) from error


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return "" if cell is None else cell


def _as_percent(cell: Any) -> Any:
    """A cell shown as 5% holds 0.05, which under a heading with a % would be read as 0.05%."""
    return f"{100 * cell:.15g}%" if isinstance(cell, int | float) else cell


def _is_percent_format(number_format: str | None) -> bool:
    return "%" in (number_format or "") and "%" in _LITERAL_IN_FORMAT.sub("", number_format or "")


def _plain_sheets(path: Path, with_cells: bool = True) -> list[Sheet]:
    """Calamine gives neither formulas, errors nor number formats, nor the merges of an .ods."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    with path.open("rb") as file:
        book = load_workbook(file)
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            page = book.get_sheet_by_name(about.name)
            grid = page.to_python(skip_empty_area=False) if with_cells else []
            rows = {number: list(map(_plain, row)) for number, row in enumerate(grid, 1)}
            merges = [Merge(a + 1, b, c + 1, d) for (a, b), (c, d) in page.merged_cell_ranges or ()]
            is_hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(Sheet(about.name, rows, merges, is_hidden))
    return sheets


def _xlsx_rows(path: Path, data_only: bool) -> Iterator[tuple[str, int, Any]]:
    import openpyxl

    with path.open("rb") as file:
        for page in openpyxl.load_workbook(file, read_only=True, data_only=data_only).worksheets:
            page.reset_dimensions()  # some programs record a wrong size
            for number, cells in enumerate(page.rows, 1):
                yield page.title, number, cells


def _xlsx_sheets(path: Path, archive: zipfile.ZipFile) -> list[Sheet]:
    sheets = {sheet.name: sheet for sheet in _plain_sheets(path, with_cells=False)}
    empty_texts = set()
    for name, number, cells in _xlsx_rows(path, data_only=True):
        row = sheets[name].rows[number] = [_plain(cell.value) for cell in cells]
        for column, cell in enumerate(cells):
            if cell.data_type == "str":
                empty_texts.add((name, number, column))
            elif isinstance(cell.value, int | float) and _is_percent_format(cell.number_format):
                row[column] = _as_percent(cell.value)
    pages = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    if not any(map(_FORMULA_ELEMENT.search, pages)):
        return list(sheets.values())
    results = {
        (name, number, column): sheets[name].cell(number, column)
        for name, number, cells in _xlsx_rows(path, data_only=False)
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    # Programs that cannot calculate store nothing, or else "" or 0 for every formula.
    asks_for_sums = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    are_placeholders = set(results.values()) <= ({"", 0, "0%"} if asks_for_sums else {""})
    for place, result in results.items():
        if are_placeholders or (result == "" and place not in empty_texts):
            sheets[place[0]].put(*place[1:], UNCALCULATED)
    return list(sheets.values())


def _with_ods_details(sheets: list[Sheet], content: bytes) -> list[Sheet]:
    def attributes(element: ElementTree.Element) -> dict[str, str]:
        return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}

    by_name = {sheet.name: sheet for sheet in sheets}
    for page in ElementTree.fromstring(content).iterfind(".//{*}spreadsheet/{*}table"):
        sheet, top = by_name[attributes(page)["name"]], 1
        for row in page.iterfind(".//{*}table-row"):
            height, left = int(attributes(row).get("number-rows-repeated", 1)), 0
            for cell in row:
                about = attributes(cell)
                width = int(about.get("number-columns-repeated", 1))
                down, across = (
                    int(about.get(f"number-{n}-spanned", 1)) for n in ("rows", "columns")
                )
                if down * across > 1:
                    sheet.merges.append(Merge(top, left, top + down - 1, left + across - 1))
                if (shown := _ods_shown(cell, about)) is not None:
                    for step in range(height * width):
                        sheet.put(top + step // width, left + step % width, shown)
                left += width
            top += height
    return sheets


def _ods_shown(cell: ElementTree.Element, about: dict[str, str]) -> str | None:
    """What a cell shows, where that is not its plain value."""
    if about.get("value-type") == "error":
        return _ERROR
    if about.get("value-type") == "percentage" and "value" in about:
        return str(_as_percent(float(about["value"])))
    has_result = len(cell) > 0 or any(name.endswith("value") for name in about)
    return UNCALCULATED if "formula" in about and not has_result else None


def _xls_records(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The sheet (-1 before the first), kind and content of each record of Excel 97's format."""
    start, sheet, depth = data.find(_XLS_START), -2, 0
    while 0 <= start <= len(data) - 4:
        kind, size = struct.unpack_from("<HH", data, start)
        if depth == 0 and kind != _XLS_PART:
            return
        sheet += kind == _XLS_PART and depth == 0
        depth += (kind == _XLS_PART) - (kind == _XLS_END)
        if depth == 1:
            yield sheet, kind, data[start + 4 : start + 4 + size]
        start += 4 + size


def _with_xls_details(sheets: list[Sheet], data: bytes) -> list[Sheet]:
    percent_formats, styles, formulas = set(_XLS_PERCENT_FORMATS), [], []
    for index, kind, record in _xls_records(data):
        if len(record) < 8 or index >= len(sheets):
            continue
        first, second, style = struct.unpack_from("<HHH", record)
        if kind == _XLS_FORMAT and _is_percent_format(
            record[5:].decode("latin-1").replace("\0", "")
        ):
            percent_formats.add(first)
        elif kind == _XLS_STYLE:
            styles.append(second)
        elif kind == _XLS_ERROR and record[7]:
            sheets[index].put(first + 1, second, _ERROR)
        elif kind in (_XLS_NUMBER, _XLS_SHORT_NUMBER, _XLS_SHORT_NUMBERS, _XLS_FORMULA):
            sheet = sheets[index]
            count = (len(record) - 6) // 6 if kind == _XLS_SHORT_NUMBERS else 1
            for step in range(count):
                (style,) = struct.unpack_from("<H", record, 4 + 6 * step)
                if style < len(styles) and styles[style] in percent_formats:
                    place = first + 1, second + step
                    sheet.put(*place, _as_percent(sheet.cell(*place)))
            if kind == _XLS_FORMULA:
                formulas.append((sheet, first + 1, second, record[6:14]))
    are_placeholders = all(result == _XLS_NO_RESULT for *_, result in formulas)
    for sheet, row, column, result in formulas:
        if are_placeholders or (result[0] == 2 and result.endswith(b"\xff\xff")):
            sheet.put(row, column, UNCALCULATED if are_placeholders else _ERROR)
    return sheets
