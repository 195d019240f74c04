"""Numbers as people type them: decimal commas, thousands separators and percent signs."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<null>", "nd", "-", "–", "."})

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER_READING = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ONE_MARK = re.compile(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,])\d{2,3})*([.,])\d{3}(?:(?!\2)[.,](\d+))?")


class AmbiguousNumberError(ValueError):
    """Text such as 1,234 that nothing else in its table explains."""


def _tidy(text: str) -> str:
    """Plain digits, spaces and minus, without the apostrophe that marks text in a spreadsheet."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip().lstrip("'")


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark that the cells plainly use, if they show just one."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            text = _tidy(cell).rstrip("% ")
            if (match := _ONE_MARK.fullmatch(text)) and not _EITHER_READING.fullmatch(text):
                marks.add(match[1])
    return marks.pop() if len(marks) == 1 else None


def could_be_thousands(cell: Any) -> bool:
    """Whether the cell, like 1,234 or 1.234, depends on the decimal mark."""
    return isinstance(cell, str) and _EITHER_READING.fullmatch(_tidy(cell)) is not None


def parse_number(text: str, mark: str | None) -> float:
    """Read one cell; `mark` is the decimal mark, if known. 5% gives 0.05, and a blank gives NaN."""
    if text.isascii() and _PLAIN.fullmatch(text) and not _EITHER_READING.fullmatch(text):
        return float(text)
    text = _tidy(text)
    if text.casefold() in MISSING_WORDS:
        return float("nan")
    if text.endswith("%"):
        number = text[:-1].strip()
        return parse_number(number, mark or ("," if "," in number else ".")) / 100
    text = _SPACED_THOUSANDS.sub("", text)
    if _EITHER_READING.fullmatch(text):
        if mark is None:
            raise AmbiguousNumberError(text)
        text = text.replace(",", ".") if mark in text else re.sub("[.,]", "", text)
    elif _ONE_MARK.fullmatch(text):
        text = text.replace(",", ".")
    elif (grouped := _GROUPED.fullmatch(text)) and grouped[1] in (None, grouped[2]):
        text = text.replace(grouped[2], "").replace(",", ".")
    elif grouped:  # 1,234.567: the last mark is the decimal one
        text = text.replace(grouped[1], "").replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError(text)
    return float(text)
