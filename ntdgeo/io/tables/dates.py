"""Dates in the spellings that tables hold, as decimal years."""

import calendar
import datetime
import re

import numpy as np
import pandas as pd

from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.vocabulary import read_words

_MONTH_STARTS = [tuple(each) for each in read_words("dates_and_directions")["months"].values()]
_TIME_OF_DAY = re.compile(r"[T\s]+\d{1,2}:\d{2}.*")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ](\d{1,2})[-/. ](\d{4}|\d{2})")
_PERIOD = re.compile(r"(\d{4})(?:[- ]?([QTSW])|(?=\d\d$))(\d\d?)", re.IGNORECASE)  # as in DHIS2
_PERIODS_IN_YEAR = {"": 12, "Q": 4, "T": 4, "S": 2, "W": 53}
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_LAST_TWO_DIGIT_YEAR = 60  # 60 is 2060, and 61 is 1961


def month_number(text: str | None) -> float:
    """1 to 12 for a month's name or number, or else NaN."""
    word = fold(text or "")
    if word.isdecimal():
        return int(word) if 1 <= int(word) <= 12 else np.nan
    return next((n for n, starts in enumerate(_MONTH_STARTS, 1) if word.startswith(starts)), np.nan)


def decimal_years(table: Table, column: str) -> pd.Series:
    """A column of dates or years; NaN where missing. A bare year or month stands for its middle.

    Whether 01/02/2020 has its day or its month first must be settled by another row.
    """
    cells = table.text(column).map(lambda text: text and _TIME_OF_DAY.sub("", text))
    distinct = cells.dropna().unique()
    pairs = {text: (int(m[1]), int(m[2])) for text in distinct if (m := _YEAR_LAST.fullmatch(text))}
    is_day_first = any(first > 12 for first, _ in pairs.values())
    if not is_day_first and not any(second > 12 for _, second in pairs.values()):
        for text in (text for text, (first, second) in pairs.items() if first != second):
            problem = "could have its day or its month first. Write dates as YYYY-MM-DD"
            raise table.error(column, cells == text, problem)
    years = {}
    for text in distinct:
        try:
            years[text] = _decimal_year(text, is_day_first)
        except (ValueError, OverflowError):
            problem = "is not a date or a year. Write it as YYYY-MM-DD or YYYY"
            raise table.error(column, cells == text, problem) from None
    return cells.map(years).astype(float)


def _decimal_year(text: str, is_day_first: bool) -> float:
    if re.fullmatch(r"[12][ ,.\u00a0\u202f']\d{3}|\d{4}([.,]0+)?", text):
        return int(re.sub(r"\D", "", text)[:4]) + 0.5
    if re.fullmatch(r"\d{4}[.,]\d+", text):
        return float(text.replace(",", "."))
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        return _of_day(_EXCEL_EPOCH + datetime.timedelta(int(float(text))))
    if period := _PERIOD.fullmatch(text):
        count = _PERIODS_IN_YEAR[(period[2] or "").upper()]
        if not 1 <= int(period[3]) <= count:
            raise ValueError(text)
        return int(period[1]) + (int(period[3]) - 0.5) / count
    if re.fullmatch(r"\d{8}", text):
        return _of_day(datetime.date.fromisoformat(text))
    year, month, day = _parts(text, is_day_first)
    if year < 100:
        year += 2000 if year <= _LAST_TWO_DIGIT_YEAR else 1900
    return _of_day(datetime.date(year, month, day))


def _parts(text: str, is_day_first: bool) -> tuple[int, int, int]:
    """Year, month and day."""
    digits = re.findall(r"\d+", text)
    named = [n for word in re.findall(r"[^\W\d]{3,}", text) if (n := month_number(word)) >= 1]
    if not digits or not (named or re.fullmatch(r"[\d/. -]+", text)):
        raise ValueError(text)
    is_year_first = len(digits[0]) == 4
    year, rest = (digits[0], digits[1:]) if is_year_first else (digits[-1], digits[:-1])
    if not (is_year_first or named) and is_day_first:
        rest.reverse()
    month, day = [*named[:1], *rest, 15][: 2 if len(named[:1]) + len(rest) < 3 else 3]
    return int(year), int(month), int(day)


def _of_day(day: datetime.date) -> float:
    return day.year + (day.timetuple().tm_yday - 0.5) / (365 + calendar.isleap(day.year))
