"""Decoding text files and splitting delimited ones, however they were saved."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from ntdgeo.errors import InputError
from ntdgeo.runtime.run_log import RunLog

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|,"  # in a tie the comma loses, because it is also a decimal mark
_NON_LATIN_RUN_BYTES = 2.5  # accents come singly; other scripts come as whole words
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def read_text(path: Path, log: RunLog) -> str:
    """The file's text, with plain line ends."""
    try:
        text = _decode(path.read_bytes(), path.name, log)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path.name} cannot be read as text: {error}.") from error
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path.name} is not a text file. Save it as CSV (UTF-8) or .xlsx.")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def _decode(data: bytes, name: str, log: RunLog) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[offset:400:2].count(0) > len(data[:400]) / 4:
            return data.decode(encoding)
    text = data.decode("utf-8", "surrogateescape")
    if not _ESCAPED_BYTE.search(text):
        return text
    remedy = "If names look wrong, save it as UTF-8."
    runs = re.findall(rb"[\x80-\xff]+", data)
    if sum(map(len, runs)) > _NON_LATIN_RUN_BYTES * len(runs):
        from charset_normalizer import from_bytes

        if (guess := from_bytes(data).best()) is not None:
            log.note(f"{name} is not UTF-8: read as {guess.encoding}. {remedy}")
            return str(guess)
    # Byte by byte, since merged exports hold UTF-8 and Windows text side by side.
    log.note(f"{name} is not UTF-8: read as Windows-1252. {remedy}")
    return _ESCAPED_BYTE.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text)


def split_rows(text: str, name: str) -> tuple[dict[int, list[str]], str]:
    """The cells of each row by its number in a spreadsheet, and the delimiter found."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _likeliest_delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[str]] = {}
    last = line = 1  # where the last row began, and where the next one does
    try:
        for cells in reader:
            rows[len(rows) + 1], last, line = cells, line, reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Look for an unclosed quote.") from error
    if line - last > 2 and text.count('"') % 2:
        raise InputError(f"{name}, line {last}: a quote is opened and never closed.")
    return rows, delimiter


def _likeliest_delimiter(text: str) -> str:
    """The one that splits the most of the first rows into the same number of cells."""

    def agreeing_rows(delimiter: str) -> int:
        lines = io.StringIO(text[:100_000])
        rows = islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 50)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(_DELIMITERS, key=agreeing_rows)
    if agreeing_rows(best) > 1:
        return best
    return " " if agreeing_rows(" ") > 1 else ","
