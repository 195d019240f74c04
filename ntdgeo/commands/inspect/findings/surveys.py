"""Tables of test results: surveys, repeated measurements and lists of people."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from ntdgeo.commands.inspect.findings.description import Description, tally
from ntdgeo.commands.inspect.options import InspectOptions
from ntdgeo.errors import InputError
from ntdgeo.io.surveys import line_lists
from ntdgeo.io.surveys.columns import OTHER_NAMES, ROLES, SERIES_ROLES, column_of
from ntdgeo.io.surveys.dhis2 import with_elements_as_columns
from ntdgeo.io.surveys.diagnostics import UNKNOWN, is_other_disease
from ntdgeo.io.surveys.kinds import shows_infection
from ntdgeo.io.surveys.layouts import prepared
from ntdgeo.io.surveys.reading import surveys_of
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.io.surveys.roles import column_uses
from ntdgeo.io.surveys.series import read_series
from ntdgeo.io.tables.selection import choose_columns
from ntdgeo.io.tables.table import Table
from ntdgeo.io.units.places import coordinate_columns
from ntdgeo.pipelines.baseline_surveys import community_surveys
from ntdgeo.pipelines.geostat import survey_choice
from ntdgeo.pipelines.geostat.covariates import Covariates
from ntdgeo.runtime.run_log import RunLog, silent_log
from ntdgeo.runtime.wording import say

_MOST_TESTS_SHOWN = 8


def describe(found: Description, table: Table, options: InspectOptions, log: RunLog) -> None:
    """As `read_surveys` reads it."""
    found.uses = dict.fromkeys(("freedom", "geostat", "breakpoints", "plan", "assess"), "SURVEYS")
    table = choose_columns(table, options.column, ROLES)
    wide = with_elements_as_columns(table, log)
    found.list_columns(wide, _roles(wide))
    found.surveys = surveys = surveys_of(prepared(table, log), "counts", options.reading, None, log)
    if len(surveys.table.frame) != len(table.frame):
        found.tell(
            "They are read as {rows:,}, one for each test done.", rows=len(surveys.table.frame)
        )
    _tell_rows(found, surveys)
    _tell_results(found, surveys.frame)
    rows = surveys.frame
    if is_other_disease(table.name) and (rows["indicator"] == UNKNOWN).all():
        found.tell("It is named for another disease. Add a column disease, so that it is known.")
    has_places = surveys.as_read[["village", "district", "longitude"]].notna().any(axis=None)
    if has_places or (rows["examined"] > 1).any():
        _try_commands(found, surveys)
    else:
        found.uses = {"followup": "--results"}


def _roles(table: Table) -> dict[str | None, str]:
    return {use.column: use.role for use in column_uses(table)}


def _tell_rows(found: Description, surveys: Surveys) -> None:
    rows = surveys.frame
    sites, read = rows.drop_duplicates("site"), surveys.as_read
    lost = read.index[surveys.is_lost & shows_infection(read)] if len(read) else []
    found.tell_of("rows", surveys, len(sites), sites["longitude"].count(), lost)
    found.tell_years(rows["year"])
    if (undated := int(rows["year"].isna().sum())) > 0:
        found.tell("{count:# row has|# rows have} no year.", count=undated)
    if rows["country"].nunique() > 1:
        found.tell("Countries: {names:listed}.", names=tally(rows["country"]))


def _tell_results(found: Description, rows: pd.DataFrame) -> None:
    """Totals by test, which the user can check against their own."""
    groups = rows.groupby(["indicator", "is_other_disease", "is_children_only"])
    totals = groups[["examined", "positive"]].sum().assign(rows=groups.size())
    shown = totals.nlargest(_MOST_TESTS_SHOWN, "examined").reset_index()
    shown["is_unnamed"] = shown["indicator"] == UNKNOWN
    more = len(totals) - _MOST_TESTS_SHOWN
    found.tell_of("results", shown, more, rows["tas"].count(), rows["is_daytime"].sum())


@contextmanager
def _trying(found: Description, command: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if "--mix" in str(error):
            found.uses[command] = say("SURVEYS, once you choose among them")
        else:
            del found.uses[command]
        found.hindrances[command] = str(error)


def _try_commands(found: Description, surveys: Surveys) -> None:
    """Put the rows through each command's own first checks."""
    rows, log = surveys.frame, silent_log()
    with _trying(found, "geostat"):
        chosen = survey_choice.choose(surveys, Covariates([]), None, None, log)
        survey_choice.pooled_sites(chosen.surveys, log)
    with _trying(found, "breakpoints"):
        community_surveys(surveys)
    found.uses["assess"] = say("SURVEYS, with --history and --boundaries")
    for command in ("freedom", "plan", "assess"):
        if rows["is_other_disease"].all():
            found.uses[command] = say("SURVEYS, with --threshold")
        elif (rows["indicator"] == UNKNOWN).all():
            found.uses[command] += say(", and the test in --indicator")
    if rows["is_other_disease"].all() or rows["year"].isna().all():
        del found.uses["assess"]
    if (rows.groupby(["site", "indicator"])["date"].nunique() > 1).any():
        found.uses["feasibility"] = "SERIES"
    if (rows["examined"] == 1).all() and rows["longitude"].notna().any():
        found.uses["followup"] = say("PEOPLE; see it with --kind people")


def describe_series(found: Description, table: Table, options: InspectOptions, log: RunLog) -> None:
    """As `feasibility` reads it."""
    found.uses = {"feasibility": "SERIES"}
    table = choose_columns(table, options.column, OTHER_NAMES)
    roles = _roles(table) | {column_of(table, role): role for role in SERIES_ROLES}
    found.list_columns(table, roles)
    source: Any = options.file
    series = read_series(source, options.reading, None, options.prevalence_scale, log)
    found.list_columns(table, {**roles, **series.columns})
    found.surveys = series.surveys
    found.tell("The measure is {measure}.", measure=series.measure)
    rows = series.surveys.frame
    _tell_rows(found, replace(series.surveys, frame=rows.assign(year=rows["date"] // 1)))


def describe_people(found: Description, table: Table, options: InspectOptions, log: RunLog) -> None:
    """As `followup` reads it."""
    found.uses = {"followup": "PEOPLE"}
    table = choose_columns(table, options.column, line_lists.ROLES)
    roles = {column: role for role, column in line_lists.columns_of(table).items()}
    found.list_columns(table, roles | coordinate_roles(table))
    source: Any = options.file
    people = line_lists.read_line_list(source, (), "people", options.reading, log)
    found.tell_of("people", people.frame, people.rejected)


def coordinate_roles(table: Table) -> dict[str | None, str]:
    """The columns that place each row."""
    x_column, y_column = coordinate_columns(table)
    if x_column == y_column:
        return {x_column: "coordinates"}
    return {x_column: "longitude", y_column: "latitude"}
