"""The columns of histories and net tables: their usual names, places, years and shares."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Assignments
from ntdgeo.io.tables.dates import decimal_years
from ntdgeo.io.tables.fractions import amounts, has_percent_sign, is_named_percent
from ntdgeo.io.tables.selection import by_table, choose_columns
from ntdgeo.io.tables.table import Table, fold, is_total
from ntdgeo.io.units.place_columns import place_column, read_places
from ntdgeo.io.vocabulary import HEADINGS
from ntdgeo.runtime.run_log import RunLog

OPTION = "--history-column"
ROLES = HEADINGS["places"] | HEADINGS["histories"]
ELIGIBLE_SHARE = 0.8  # of all people: what ESPEN's targets usually are
YEARS = (1950, 2100)
_HIGHEST_FRACTION = 1.5  # reported coverage passes 100% where the census is too low
_YEAR_HEADING = re.compile(r"(\D*)((?:19|20)\d\d)(\D*)")


def with_chosen_columns(tables: list[Table], column: Assignments | None) -> list[Table]:
    """Each choice applies to the tables that have such a column, and one of them must."""
    chosen = by_table(tables, column, OPTION, lambda table, _, name: table.find(name))
    return [
        choose_columns(replace(table, flag_prefix="--history-"), own, ROLES)
        for table, own in zip(tables, chosen, strict=True)
    ]


def column_of(table: Table, role: str) -> str | None:
    """The table's column for a role, if it has one."""
    names = (role, *ROLES[role])
    if role in HEADINGS["places"]:
        return place_column(table, role)
    found = table.find(*names)
    if found is None and role in ("coverage", "targeted_coverage", "net_use"):
        found = table.find(role, *(name + end for name in names for end in ("percent", "pct")))
    is_taken = role not in table.chosen_columns and found in table.chosen_columns.values()
    return None if is_taken else found


def required(table: Table, role: str) -> str:
    """Like `column_of`, but a missing column is an error."""
    remedy = f"Name it with {OPTION} {role}=NAME."
    return column_of(table, role) or table.require(role, remedy=remedy)


def without_totals(table: Table) -> Table:
    """Without the rows that sum others."""
    places = read_places(table)
    return table.rows(~(places["name"].map(is_total) | places["region"].map(is_total)))


def read_years(table: Table) -> pd.Series:
    """From a column of years, or else of dates."""
    if not column_of(table, "year") and (date := table.find("date", "data")):
        years = decimal_years(table, date)
        if years.isna().any():
            raise table.error(date, years.isna(), "is not a date. Fill it in, or remove the row")
        return years.astype(int)
    return table.checked_numbers(required(table, "year"), *YEARS, whole=True).astype(int)


def lengthened(table: Table, role: str) -> Table | None:
    """A table that has a column a year, with a row a year and its values under `role`."""
    found = [m for m in map(_YEAR_HEADING.fullmatch, table.frame.columns) if m]
    if column_of(table, "year") or not found:
        return None
    labels = {fold(m[1] + m[3]) for m in found}
    if len(labels) > 1:
        wanted = labels & {"", *map(fold, (role, *ROLES[role]))}
        if len(wanted) != 1:
            raise InputError(
                f"{table.name} has several kinds of yearly column. Keep only those of {role}."
            )
        found = [m for m in found if fold(m[1] + m[3]) in wanted]
    label = fold(found[0][1] + found[0][3])
    for other in ("treated", "rounds", "targeted_coverage"):
        if role == "coverage" and label in map(fold, (other, *ROLES[other])):
            role = other
    heading = f"{role} by year" + (" (%)" if is_named_percent(found[0][0]) else "")
    rest = table.frame.drop(columns=[m[0] for m in found])
    years = [rest.assign(**{"year": int(m[2]), heading: table.frame[m[0]]}) for m in found]
    chosen = {**table.chosen_columns, role: heading}
    return replace(table, frame=pd.concat(years), chosen_columns=chosen)


def read_shares(table: Table, column: str | None, log: RunLog) -> pd.Series:
    """Percentages or fractions, as fractions. Unlike a prevalence, they may pass 100%."""
    values, has_sign = amounts(table, column), has_percent_sign(table, column)
    bare = values.mask(has_sign)
    if column is None or not (bare > 0).any():
        return values
    is_percent = bare.max() > _HIGHEST_FRACTION
    is_small = bare.between(0, 1, inclusive="right")
    # Small percentages of net use are ordinary, but not when they are most of the column.
    is_mixed = is_small.sum() > (bare > 1).sum() or (bare[is_small] >= 0.3).any()
    if is_percent and is_mixed and not is_named_percent(column) and (bare > 1).any():
        problem = "could be a fraction, but others are percentages. Put a % sign in the heading"
        raise table.error(column, is_small, problem + ", or write them all one way")
    scale = "percent" if is_percent else "fractions"
    log.note(f"{table.name}: {column} read as {scale}; % signs in the cells settle it.")
    return pd.Series(np.where(has_sign | (not is_percent), values, values / 100), values.index)


def reported_coverages(of_all: pd.Series, rounds: pd.Series) -> pd.Series:
    """For each row, a tuple of each round's coverage of all people; empty if none is reported."""
    each = zip(of_all, rounds, strict=True)
    found = [(min(share, 1),) * int(count) if share > 0 else () for share, count in each]
    return pd.Series(found, of_all.index, object)
