"""Columns of amounts, and of shares that may be written as percentages or as fractions."""

import re

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.formats.tables import Table
from ntdgeo.runtime.run_log import RunLog

SCALES = {"fraction": 1.0, "percent": 100.0}


def amounts(table: Table, column: str | None) -> pd.Series:
    """A column of numbers that cannot be negative; NaN where it or a cell is missing."""
    values = table.numbers(column)
    if column and (is_wrong := (values < 0) | np.isinf(values)).any():
        raise table.error(column, is_wrong, "must be zero or more. Leave a missing value empty")
    return values


def has_percent_sign(table: Table, column: str | None) -> pd.Series:
    """The cells that state their own scale. `Table.numbers` gives those as fractions."""
    return table.text(column).fillna("").str.endswith("%").astype(bool)


def is_named_percent(column: str) -> bool:
    """Whether a heading says that its numbers are percentages."""
    return re.search("%|percent|pct|pour.?cent", column, re.IGNORECASE) is not None


def fractions(
    table: Table, columns: list[str | None], scale: str | None, log: RunLog
) -> list[pd.Series]:
    """Columns that share one scale, percent or fraction, as fractions."""
    names = [column for column in columns if column]
    values = [amounts(table, column) for column in columns]
    signs = [has_percent_sign(table, column) for column in columns]
    highest = pd.concat([v[~has_sign] for v, has_sign in zip(values, signs, strict=True)]).max()
    if scale is None and highest > 0:
        is_named = any(map(is_named_percent, names))
        scale = "percent" if is_named or highest > 1 else "fraction"
        if not is_named and 1 < highest < 2:
            raise InputError(
                f"{table.name}: {' and '.join(names)} reach {highest:g}, which is over 100% as a "
                "fraction and tiny as a percentage. Correct it, or put a % sign in the heading."
            )
        log.note(
            f"{table.name}: {' and '.join(names)} read as {scale}; a % sign in the heading or the "
            "cells settles it."
        )
    for index, (column, has_sign) in enumerate(zip(columns, signs, strict=True)):
        values[index] = values[index].where(has_sign, values[index] / SCALES[scale or "fraction"])
        if column and (values[index] > 1).any():
            raise table.error(column, values[index] > 1, "is over 100%")
    return values
