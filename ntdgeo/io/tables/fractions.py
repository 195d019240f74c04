"""Columns of amounts, and of shares that may be written as percentages or as fractions."""

import re

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.tables.table import Table
from ntdgeo.runtime.run_log import RunLog

SCALES = {"fraction": 1.0, "percent": 100.0}
_SHARE_THAT_FITS = 2 / 3  # a few misprints must not decide
_LOW_SHARE = 0.1  # beside 5%, a bare 0.8 may well be 0.8%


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
    return re.search("%|percent|pct|pour.?cent|porcent", column, re.IGNORECASE) is not None


def is_named_fraction(column: str) -> bool:
    """Whether a heading says that its numbers are fractions."""
    return re.search("fra[cç]+[tã]|propor", column, re.IGNORECASE) is not None


def scales_that_fit(shares: pd.Series, sizes: pd.Series) -> list[str]:
    """The scales on which most shares, as rounded, are a whole number out of their `sizes`."""
    is_telling = (shares > 0) & (sizes > 0)
    shares, sizes = shares[is_telling], sizes[is_telling]
    decimals = next((n for n in range(6) if np.allclose(shares, shares.round(n), 0, 1e-9)), 6)
    fitting = []
    for name, whole in SCALES.items():
        nearest = whole * (shares / whole * sizes).round().clip(upper=sizes) / sizes
        if not ((nearest - shares).abs() <= 0.501 * 10.0**-decimals).mean() < _SHARE_THAT_FITS:
            fitting.append(name)
    return fitting


def shares_of_samples(table: Table, column: str, sizes: pd.Series, log: RunLog) -> pd.Series:
    """A column of shares as fractions. A scale that the values leave open is a question."""
    values, has_sign = amounts(table, column), has_percent_sign(table, column)
    bare = values[~has_sign]
    if not bare.max() > 0:
        return values
    heading = " ".join(table.heading_parts.get(column, [column]))
    named = ["percent"] * is_named_percent(heading) or ["fraction"] * is_named_fraction(heading)
    fitting = scales_that_fit(bare, sizes[~has_sign])
    if bare.max() > 1 and named != ["fraction"]:
        is_misprint = fitting == ["fraction"] and (bare > 1).mean() < 1 - _SHARE_THAT_FITS
        is_plain = named or fitting == ["percent"] or (bare.max() >= 2 and not is_misprint)
        scales = ["percent"] if is_plain else []
    else:
        scales = (
            [scale for scale in fitting if scale in named]
            if named and fitting
            else named or fitting
        )
    if len(scales) != 1:
        problem = (
            "could be a percentage or a fraction, and the numbers examined do not settle it. Put "
            "a % sign in the cells, or 'percent' or 'fraction' in the heading"
        )
        if named:
            problem = (
                f"is headed as {named[0]}, but is then no whole number of those examined. Put a % "
                "sign in the cells, or correct the heading"
            )
        raise table.error(column, (values == bare.max()) & ~has_sign, problem)
    log.note(f"{table.name}: {column} is read as {scales[0]}; a % sign in the cells settles it.")
    return values.where(has_sign, values / SCALES[scales[0]])


def fractions(
    table: Table,
    columns: list[str | None],
    scale: str | None,
    log: RunLog,
    sizes: pd.Series | None = None,
) -> list[pd.Series]:
    """Columns that share one scale, percent or fraction, as fractions.

    `sizes` are the samples behind the first column, against which a guess is checked.
    """
    names = [column for column in columns if column]
    values = [amounts(table, column) for column in columns]
    signs = [has_percent_sign(table, column) for column in columns]
    highest = pd.concat([v[~has_sign] for v, has_sign in zip(values, signs, strict=True)]).max()
    if scale is None and highest > 0:
        is_named = any(map(is_named_percent, names))
        scale = "percent" if is_named or highest > 1 else "fraction"
        if scale == "fraction" and not any(map(is_named_fraction, names)):
            scale = _scale_under_one(table, names, values[0].mask(signs[0]), sizes)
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


def _scale_under_one(
    table: Table, names: list[str], bare: pd.Series, sizes: pd.Series | None
) -> str:
    """Numbers up to 1 are fractions, unless their samples or their neighbours say otherwise."""
    fitting = list(SCALES) if sizes is None else scales_that_fit(bare, sizes)
    signed = pd.concat([table.numbers(name)[has_percent_sign(table, name)] for name in names])
    if len(fitting) != 1 and signed.between(0, _LOW_SHARE, "right").any():
        raise InputError(
            f"{table.name}: only some cells of {' and '.join(names)} have a % sign, and the "
            "others could be percentages or fractions. Give every cell its sign."
        )
    return fitting[0] if len(fitting) == 1 else "fraction"
