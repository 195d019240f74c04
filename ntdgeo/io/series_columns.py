"""The columns of a table of repeated surveys: what was measured, when, and what was given."""

import re

import numpy as np
import pandas as pd

from ntdgeo.checks import check_choice
from ntdgeo.errors import InputError
from ntdgeo.io import survey_columns
from ntdgeo.io.prevalence import SCALES
from ntdgeo.io.run_log import RunLog
from ntdgeo.io.tables import Table, fold

MEASURES = ("burden", "eggs", "prevalence")
# Roles for `--column` beyond those of any survey table, and their other usual names.
ROLES = {
    "burden": ("mean_burden", "worm_burden", "mean_worm_burden", "worms", "intensity", "w"),
    "eggs": ("mean_eggs", "egg_count", "mean_egg_count", "epg", "mean_epg", "eggs_per_10ml"),
    "post": ("after", "post_treatment"),
    "timing": ("stage", "pre_post", "phase"),
    "coverage": ("coverage_percent", "coverage_pct", "couverture", "cobertura", "EpiCov"),
    "efficacy": (),
    "first_round": ("Year_MDA",),
}
_BEFORE = re.compile("(pre|before)(treatment|mda)?")
_AFTER = re.compile("(post|after)(treatment|mda)?")
_LEAST_CALENDAR_YEAR = 1000


def column_of(table: Table, role: str) -> str | None:
    """The table's column for a role, if it has one."""
    return table.find(role, *(survey_columns.ROLES | ROLES)[role])


def has_counts(table: Table) -> bool:
    """Whether the table counts the examined and the positive."""
    return all(column_of(table, role) for role in ("examined", "positive"))


def find_measure(table: Table, log: RunLog) -> tuple[str, str | None, str | None]:
    """The measure, and its columns before and after treatment. Counts have no such column."""
    found = {}
    for measure in MEASURES:
        names = (measure, *(survey_columns.ROLES | ROLES)[measure])
        pre = table.find(*names, *_marked(names, "pre", "before"))
        if pre or (measure == "prevalence" and has_counts(table)):
            post = table.find("post", *_marked(names, "post", "after"), *ROLES["post"])
            found[measure] = (measure, pre, post)
    chosen = [
        measure
        for measure in found
        if measure in table.chosen_columns
        or (measure == "prevalence" and "positive" in table.chosen_columns)
    ]
    if len(chosen) > 1:
        raise InputError(f"--column names {' and '.join(chosen)}. Choose one measure.")
    if not found and (pre := table.find("pre", "before")):
        log.note(f"{table.name}: {pre} is taken as burden (--column prevalence={pre}).")
        found["burden"] = ("burden", pre, table.find("post", *ROLES["post"]))
    if not found:
        remedy = (
            "It needs burden, eggs, prevalence, or examined and positive. Say which column is "
            "which, as in --column burden=NAME --column post=NAME."
        )
        table.require("burden", remedy=remedy)
    measure, pre, post = found[(chosen or list(found))[0]]
    if len(found) > 1 and not chosen:
        log.note(f"{table.name}: of {' and '.join(found)}, {measure} is used (--column).")
    if post is None:
        _warn_of_unread_post(table, log)
    return measure, pre, post


def _marked(names: tuple[str, ...], *marks: str) -> list[str]:
    return [both for name in names for mark in marks for both in (name + mark, mark + name)]


def _warn_of_unread_post(table: Table, log: RunLog) -> None:
    for column in table.frame.columns:
        if re.search("(^|[^a-z])(post|after)([^a-z]|$)", column.casefold()):
            if column != column_of(table, "timing"):
                log.warn(
                    f"{table.name}: {column} is not used. If it was measured after treatment, "
                    f"give --column post={column}."
                )
            return


def programme_years(table: Table) -> pd.Series | None:
    """Years since any start, if the table counts time that way and not by the calendar."""
    column = column_of(table, "year") or table.find("round")
    if column is None or (column_of(table, "date") and "year" not in table.chosen_columns):
        return None
    if table.text(column).dropna().str.fullmatch(r"[12][ ,.\u00a0\u202f']\d{3}").all():
        return None  # calendar years with a thousands separator
    years = table.numbers(column, lenient=True)
    is_counted = years.notna().any() and years.abs().max() < _LEAST_CALENDAR_YEAR
    return table.numbers(column) if is_counted else None


def rows_after_treatment(table: Table) -> pd.Series:
    """Which rows a `timing` column marks as surveys that follow a round."""
    column, none = column_of(table, "timing"), pd.Series(False, table.frame.index)
    if column is None:
        return none
    words = table.text(column).map(lambda word: fold(word or ""))
    is_after = words.map(lambda word: bool(_AFTER.fullmatch(word))).astype(bool)
    is_before = words.map(lambda word: bool(_BEFORE.fullmatch(word))).astype(bool)
    is_other = ~(is_after | is_before) & (words != "")
    if "timing" not in table.chosen_columns:
        # A phase more often says whether the programme had begun, and ESPEN's Timing is the hour.
        is_programme = fold(column) == "phase" and is_after.sum() > is_before.sum()
        if is_programme or not is_after.any() or (fold(column) == "phase" and is_other.any()):
            return none
    if is_other.any():
        raise table.error(column, is_other, "must be pre or post")
    return is_after


def amounts(table: Table, column: str | None) -> pd.Series:
    """A column of numbers that cannot be negative; NaN where it or a cell is missing."""
    if column is None:
        return pd.Series(np.nan, table.frame.index)
    values = table.numbers(column)
    if (is_wrong := (values < 0) | np.isinf(values)).any():
        raise table.error(column, is_wrong, "must be zero or more. Leave a missing value empty")
    return values


def fractions(
    table: Table, columns: list[str | None], scale: str | None, log: RunLog
) -> list[pd.Series]:
    """Columns that share one scale, percent or fraction, as fractions."""
    names = [column for column in columns if column]
    values = [amounts(table, column) for column in columns]
    has_sign = {c: table.text(c).map(lambda t: bool(t) and t.endswith("%")) for c in names}
    bare = [v[~has_sign[c].astype(bool)] for c, v in zip(columns, values, strict=True) if c]
    highest = max((each.max() for each in bare if each.notna().any()), default=0)
    if scale is None and highest > 0:
        is_named = any(re.search("%|percent|pct", name, re.IGNORECASE) for name in names)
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
    full = SCALES[check_choice("--prevalence-scale", scale or "fraction", SCALES)]
    for index, column in enumerate(columns):
        if column:
            values[index] = values[index].where(has_sign[column].astype(bool), values[index] / full)
            if (values[index] > 1).any():
                raise table.error(column, values[index] > 1, "is over 100%")
    return values


def shares(table: Table, role: str, log: RunLog) -> pd.Series:
    """Coverage or efficacy. A tiny one is a fraction among percentages, and not a real round."""
    column = column_of(table, role)
    (values,) = fractions(table, [column], None, log)
    if column and (is_tiny := (values > 0) & (values <= 0.01)).any():
        problem = "would be 1% or less. Write the whole column as percentages or as fractions"
        raise table.error(column, is_tiny, problem)
    return values
