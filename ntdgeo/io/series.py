"""Repeated surveys of sites, from a programme's own table or from a survey export."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io import series_columns, survey_columns, survey_sites
from ntdgeo.io.places import NO_UNIT, place_in_units, read_coordinates
from ntdgeo.io.run_log import RunLog
from ntdgeo.io.selection import Assignments, choose_columns, matching_rows
from ntdgeo.io.series_columns import amounts, column_of, fractions, has_counts
from ntdgeo.io.surveys import NOT_SELECTED, Surveys, read_surveys
from ntdgeo.io.table_files import TableSource, read_table
from ntdgeo.io.tables import Table
from ntdgeo.io.vectors import Boundaries

OPTION = "SERIES"


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """Surveys whose frame also has the columns below, each NaN where the table is silent.

    `pre` and `post` are the measure before and after a round; `coverage` and `efficacy` are
    fractions; `first_round` is the year in which treatment began.
    """

    surveys: Surveys
    measure: str
    is_calendar: bool

    @property
    def lists_rounds(self) -> bool:
        """Whether the table itself says when treatment was given."""
        return bool(self.surveys.frame[["post", "coverage"]].notna().any(axis=None))


def read_series(
    source: TableSource,
    log: RunLog,
    *,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    boundaries: Boundaries | None = None,
    prevalence_scale: str | None = None,
) -> SeriesTable:
    """Read a row per site and date. Rows that say nothing usable are set aside."""
    table = read_table(source, OPTION, log, layer=layer, crs=crs)
    table = choose_columns(table, column, [*survey_columns.ROLES, *series_columns.ROLES])
    measure, pre, post = series_columns.find_measure(table, log)
    years = _programme_years(table, log)
    names_sites = column_of(table, "village") or column_of(table, "district")
    has_sites = names_sites or read_coordinates(table, crs, log).notna().any(axis=None)
    is_counted = measure == "prevalence" and has_counts(table)
    is_export = (
        measure == "prevalence"
        and (is_counted or (pre == column_of(table, "prevalence") and prevalence_scale is None))
        and not (post or column_of(table, "coverage"))
    )
    if years is None and has_sites and (is_export or is_counted or measure != "prevalence"):
        surveys = read_surveys(
            source,
            log,
            where=where,
            column=column,
            layer=layer,
            crs=crs,
            boundaries=boundaries,
            needs="prevalence" if is_export else "nothing",
            other_roles=series_columns.ROLES,
            option=OPTION,
        )
    else:
        surveys, is_export = _plain_rows(table, years, where, crs, boundaries, log), False
    # First, so that a row of totals has no say in whether a column is in percent.
    surveys = surveys.set_aside(surveys.frame["date"].isna(), "without a date")
    rows = surveys.used_rows
    if is_export:
        values = [surveys.frame["prevalence"], amounts(rows, None)]
    elif measure == "prevalence":
        values = fractions(rows, [pre, post], prevalence_scale, log)
        values[0] = _counted_prevalence(surveys).fillna(values[0])
    else:
        values = [amounts(rows, pre), amounts(rows, post)]
    return SeriesTable(_with_treatment(surveys, values[0], values[1], log), measure, years is None)


def _programme_years(table: Table, log: RunLog) -> pd.Series | None:
    years = series_columns.programme_years(table)
    if years is None and not (column_of(table, "date") or column_of(table, "year")):
        table.require("year", remedy="Say which it is with --column year=NAME or date=NAME.")
    if years is not None and column_of(table, "year") is None:
        log.note(f"{table.name}: rounds are taken as a year apart. If not, give a column year.")
    return years


def _plain_rows(
    table: Table,
    years: pd.Series | None,
    where: Assignments | None,
    crs: Any,
    boundaries: Boundaries | None,
    log: RunLog,
) -> Surveys:
    """What `read_surveys` gives, for a table without calendar dates, sites or a known scale."""
    surveys = Surveys(table, table.frame[[]], pd.Series([], dtype=object))
    surveys = surveys.set_aside(~matching_rows(table, where, survey_columns.ROLES), NOT_SELECTED)
    is_morbidity = survey_columns.read_indicators(surveys.used_rows) == survey_columns.MORBIDITY
    surveys = surveys.set_aside(is_morbidity, "morbidity reports")
    used = surveys.used_rows
    for role in ("prevalence", *(() if years is None else ("year", "date"))):
        used = _without(used, role)
    rows = survey_columns.read_columns(used, crs, log)
    if years is not None:
        rows = rows.assign(date=years, year=years)
    if rows["village"].isna().all() and rows["longitude"].isna().all():
        rows = rows.assign(village=rows["district"].fillna("The site"))
    site = survey_sites.number_sites(rows)
    described = survey_sites.describe_sites(rows, site).iloc[site].set_axis(rows.index)
    rows = rows.assign(site=site, **described, unit=NO_UNIT)
    if boundaries is not None and rows["longitude"].notna().any():
        rows = rows.assign(unit=place_in_units(rows, boundaries, table.name, log))
    return replace(surveys, frame=rows)


def _without(table: Table, role: str) -> Table:
    chosen = {key: name for key, name in table.chosen_columns.items() if key != role}
    while column := column_of(table, role):
        table = replace(table, frame=table.frame.drop(columns=column), chosen_columns=chosen)
    return table


def _counted_prevalence(surveys: Surveys) -> pd.Series:
    rows = surveys.frame
    prevalence = rows["positive"] / rows["examined"].where(rows["examined"] > 0)
    if (is_wrong := (prevalence < 0) | (prevalence > 1)).any():
        column = str(column_of(surveys.table, "positive"))
        raise surveys.used_rows.error(column, is_wrong, "must be from 0 to the number examined")
    return prevalence


def _with_treatment(surveys: Surveys, pre: pd.Series, post: pd.Series, log: RunLog) -> Surveys:
    rows = surveys.used_rows
    is_after = series_columns.rows_after_treatment(rows)
    if is_after.any() and post.notna().any():
        raise InputError(
            f"{rows.name} gives values after treatment both in a column and in rows of their own. "
            "Keep one of the two."
        )
    if is_after.any():
        log.note(f"{rows.name}: rows marked post follow the round of the row before them.")
    first_round = column_of(rows, "first_round")
    frame = surveys.frame.assign(
        pre=pre.mask(is_after),
        post=post.mask(is_after, pre),
        is_after=is_after,
        coverage=series_columns.shares(rows, "coverage", log),
        efficacy=series_columns.shares(rows, "efficacy", log),
        first_round=rows.numbers(first_round, lenient=True) if first_round else np.nan,
    )
    surveys = replace(surveys, frame=frame)
    surveys = surveys.set_aside(frame["is_projected"], "projected, not measured")
    is_empty = surveys.frame[["pre", "post", "coverage"]].isna().all(axis=1)
    return surveys.set_aside(is_empty, "without a measurement")
