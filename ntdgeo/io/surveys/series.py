"""Repeated surveys of sites, from a programme's own table or from a survey export."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Reading, TableSource
from ntdgeo.io.surveys import sites as survey_sites
from ntdgeo.io.surveys.columns import OTHER_NAMES, column_of, programme_years, read_columns
from ntdgeo.io.surveys.layouts import prepared
from ntdgeo.io.surveys.reading import selected_rows, surveys_of, without_daytime_negatives
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.io.tables.fractions import amounts, fractions
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.tables.table_files import read_with_roles
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.places import NO_UNIT, place_in_units, read_coordinates
from ntdgeo.runtime.run_log import RunLog

OPTION = "SERIES"
_MEASURES = ("burden", "eggs", "prevalence")
_BEFORE = re.compile("(pre|before)(treatment|mda)?")
_AFTER = re.compile("(post|after)(treatment|mda)?")


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """Surveys whose frame also has the columns below, each NaN where the table is silent.

    `pre` and `post` are the measure before and after a round; `coverage` and `efficacy` are
    fractions; `first_round` is the year in which treatment began.
    """

    surveys: Surveys
    measure: str
    is_calendar: bool
    columns: Mapping[str | None, str] = field(default_factory=dict)  # of the measure: their roles

    @property
    def lists_rounds(self) -> bool:
        """Whether the table itself says when treatment was given."""
        return bool(self.surveys.frame[["post", "coverage"]].notna().any(axis=None))


def read_series(
    source: TableSource,
    reading: Reading,
    boundaries: Boundaries | None,
    prevalence_scale: str | None,
    log: RunLog,
) -> SeriesTable:
    """Read a row per site and date. Rows that say nothing usable are set aside."""
    table = read_with_roles(source, OPTION, reading, OTHER_NAMES, log)
    table = prepared(table, log, has_counts=not names_other_measures(table), scale=prevalence_scale)
    measure, pre, post = _find_measure(table, log)
    years = _years_since_start(table, log)
    names_sites = column_of(table, "village") or column_of(table, "district")
    has_sites = names_sites or read_coordinates(table, reading.crs, log).notna().any(axis=None)
    is_counted = measure == "prevalence" and _has_counts(table)
    is_export = (
        measure == "prevalence"
        and (is_counted or (pre == column_of(table, "prevalence") and prevalence_scale is None))
        and not (post or column_of(table, "coverage"))
    )
    if years is None and has_sites and (is_export or is_counted or measure != "prevalence"):
        surveys = surveys_of(
            table, "prevalence" if is_export else "nothing", reading, boundaries, log
        )
        surveys = without_daytime_negatives(surveys, log)
    else:
        surveys, is_export = _plain_rows(table, years, reading, boundaries, log), False
    # First, so that a row of totals has no say in whether a column is in percent.
    surveys = surveys.set_aside(surveys.frame["date"].isna(), "without a date")
    rows = surveys.used_rows
    if is_export:
        values = [surveys.frame["prevalence"], amounts(rows, None)]
    elif measure == "prevalence":
        values = fractions(rows, [pre, post], prevalence_scale, log, surveys.frame["examined"])
        values[0] = _counted_prevalence(surveys).fillna(values[0])
    else:
        values = [amounts(rows, pre), amounts(rows, post)]
    surveys = _with_treatment(surveys, values[0], values[1], log)
    return SeriesTable(surveys, measure, years is None, {pre: measure, post: f"{measure} (after)"})


def names_other_measures(table: Table) -> bool:
    """Whether it has worms, eggs or values after a round, which a plain survey table has not."""
    names = [name for measure in _MEASURES for name in (measure, *OTHER_NAMES[measure])]
    marked = _marked(tuple(names), "pre", "before", "post", "after")
    is_named = any(column_of(table, role) for role in ("burden", "eggs", "post"))
    return is_named or bool(table.find("pre", "before", *marked))


def _years_since_start(table: Table, log: RunLog) -> pd.Series | None:
    years = programme_years(table)
    if years is None and not (column_of(table, "date") or column_of(table, "year")):
        table.require("year", remedy="Say which it is with --column year=NAME or date=NAME.")
    if years is not None and column_of(table, "year") is None:
        log.note(f"{table.name}: rounds are taken as a year apart. If not, give a column year.")
    return years


def _plain_rows(
    table: Table,
    years: pd.Series | None,
    reading: Reading,
    boundaries: Boundaries | None,
    log: RunLog,
) -> Surveys:
    """What `surveys_of` gives, for a table without calendar dates, sites or a known scale."""
    surveys = selected_rows(table, reading.where)
    used = surveys.used_rows
    for role in ("prevalence", *(() if years is None else ("year", "date"))):
        used = _without(used, role)
    rows = read_columns(used, reading.crs, log)
    if years is not None:
        rows = rows.assign(date=years, year=years)
    if rows["village"].isna().all() and rows["longitude"].isna().all():
        rows = rows.assign(village=rows["district"].fillna("The site"))
    rows = survey_sites.with_sites(rows).assign(unit=NO_UNIT)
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
    is_after = _rows_after_treatment(rows)
    if is_after.any() and post.notna().any():
        raise InputError(
            f"{rows.name} gives values after treatment both in a column and in rows of their own. "
            "Keep one of the two."
        )
    if is_after.any():
        log.note(f"{rows.name}: rows marked post follow the round of the row before them.")
    frame = surveys.frame.assign(
        pre=pre.mask(is_after),
        post=post.mask(is_after, pre),
        is_after=is_after,
        coverage=_shares(rows, "coverage", log),
        efficacy=_shares(rows, "efficacy", log),
        first_round=rows.numbers(column_of(rows, "first_round"), lenient=True),
    )
    surveys = replace(surveys, frame=frame)
    surveys = surveys.set_aside(frame["is_projected"], "projected, not measured")
    is_empty = surveys.frame[["pre", "post", "coverage"]].isna().all(axis=1)
    return surveys.set_aside(is_empty, "without a measurement")


def _has_counts(table: Table) -> bool:
    """Whether the table counts the examined and the positive."""
    return all(column_of(table, role) for role in ("examined", "positive"))


def _find_measure(table: Table, log: RunLog) -> tuple[str, str | None, str | None]:
    """The measure, and its columns before and after treatment. Counts have no such column."""
    found = {}
    for measure in _MEASURES:
        names = (measure, *OTHER_NAMES[measure])
        pre = table.find(*names, *_marked(names, "pre", "before"))
        if pre or (measure == "prevalence" and _has_counts(table)):
            post = table.find("post", *_marked(names, "post", "after"), *OTHER_NAMES["post"])
            found[measure] = (measure, pre, post)
    named = {"prevalence" if role == "positive" else role for role in table.chosen_columns}
    chosen = [measure for measure in found if measure in named]
    if len(chosen) > 1:
        raise InputError(f"--column names {' and '.join(chosen)}. Choose one measure.")
    if not found and (pre := table.find("pre", "before")):
        log.note(f"{table.name}: {pre} is taken as burden (--column prevalence={pre}).")
        found["burden"] = ("burden", pre, table.find("post", *OTHER_NAMES["post"]))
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


def _rows_after_treatment(table: Table) -> pd.Series:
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


def _shares(table: Table, role: str, log: RunLog) -> pd.Series:
    """Coverage or efficacy. A tiny one is a fraction among percentages, and not a real round."""
    column = column_of(table, role)
    (values,) = fractions(table, [column], None, log)
    if column and (is_tiny := (values > 0) & (values <= 0.01)).any():
        problem = "would be 1% or less. Write the whole column as percentages or as fractions"
        raise table.error(column, is_tiny, problem)
    return values
