"""Tables of treatment and of net use, read as far as they can be without boundaries."""

from typing import Any

import pandas as pd

from ntdgeo.commands.inspect.findings.description import Description, tally
from ntdgeo.commands.inspect.options import InspectOptions
from ntdgeo.io.histories import columns, espen_exports, national_table, round_tables
from ntdgeo.io.histories.countries import COUNTRY_CODES
from ntdgeo.io.histories.nets import read_use
from ntdgeo.io.histories.reading import with_unit_column
from ntdgeo.io.model_files import coverage_history
from ntdgeo.io.tables.selection import matching_rows
from ntdgeo.io.tables.table import Table
from ntdgeo.runtime.run_log import RunLog, silent_log

_OF_PLACES = ("unit", "unit_id", "region", "country", "year")
_OF_REPORTS = ("mda", "drug", "coverage", "targeted_coverage", "treated", "population")


def _selected(table: Table, options: InspectOptions) -> Table:
    (table,) = columns.with_chosen_columns([table], options.column)
    return columns.without_totals(table.rows(matching_rows(table, options.where, columns.ROLES)))


def _list_columns(
    found: Description, table: Table, roles: tuple[str, ...], own: dict[str, str] | None = None
) -> None:
    named = {columns.column_of(table, role): role for role in reversed(roles)}
    named |= dict.fromkeys(map(table.find, COUNTRY_CODES), "country")
    named |= {table.find(name): role for name, role in (own or {}).items()}
    if long := columns.lengthened(table, roles[-1]):
        named |= dict.fromkeys(set(table.frame) - set(long.frame), long.frame.columns[-1])
    found.list_columns(table, named)


def _tell_places(found: Description, table: Table) -> None:
    places = columns.read_places(table).drop_duplicates()
    if (places != "").any(axis=None):
        found.tell(
            "It names {count:# place|# places}. assess joins them to the units of --boundaries, "
            "and lists those that do not match.",
            count=len(places),
        )
    countries = table.text(columns.column_of(table, "country"))
    if countries.nunique() > 1:
        found.tell("Countries: {names:listed}.", names=tally(countries))


def describe(found: Description, table: Table, options: InspectOptions, log: RunLog) -> None:
    """As `assess --history` reads it."""
    found.uses = {"assess": "--history"}
    table = _selected(table, options)
    if national_table.is_national_table(table):
        found.tell("It is WHO's national table, which cannot tell one district from another.")
        _list_columns(found, table, ("country", "year", "drug"), national_table.OWN_COLUMNS)
        countries = table.text(columns.column_of(table, "country")).fillna("")
        if countries.nunique() > 1:
            found.tell(
                "It has {count:,} countries, and assess takes that of --boundaries. To see one, "
                "give --where country=NAME.",
                count=countries.nunique(),
            )
            return
        rows = national_table.read_national(table, log).rows.reset_index()
    elif espen_exports.is_espen_export(table):
        found.tell("It is ESPEN's export of implementation units.")
        table = with_unit_column(table)
        _list_columns(found, table, (*_OF_PLACES, *_OF_REPORTS), espen_exports.OWN_COLUMNS)
        rows = espen_exports.read_espen_rows(table, log)
    else:
        found.tell("It is a table of rounds: a year that it leaves out for a unit had none.")
        roles = (*_OF_PLACES, "month", "rounds", "targeted", *_OF_REPORTS, "coverage")
        _list_columns(found, table, roles)
        table = round_tables.as_rounds(with_unit_column(table), log)
        rows = round_tables.read_round_rows(table, log)
    if not national_table.is_national_table(table):
        _tell_places(found, table)
    found.tell_years(rows["year"])
    treated = rows[rows["treated"] == 1]
    found.tell(
        "Records of treatment: {treated:,}; of none: {untreated:,}; unknown: {unknown:,}.",
        treated=len(treated),
        untreated=int((rows["treated"] == 0).sum()),
        unknown=int(rows["treated"].isna().sum()),
    )
    if round_tables.has_classes(table):
        found.tell("Its coverage only says whether each round was effective.")
    else:
        _tell_shares(found, "coverage", treated["coverage"])
    if over := int((treated["coverage"] > 1).sum()):
        found.tell("In {count:# record|# records} it passes 100%, and counts as 100%.", count=over)
    if drugs := tally(treated["drug"][treated["drug"] != ""]):
        found.tell("Drugs: {names:listed}.", names=drugs)


def _tell_shares(found: Description, measure: str, shares: pd.Series) -> None:
    if shares.notna().any():
        found.tell(
            "Its {measure} is known in {count:# record|# records}: {low:percent} to "
            "{high:percent}, with a median of {middle:percent}.",
            measure=measure,
            count=int(shares.count()),
            low=shares.min(),
            high=shares.max(),
            middle=shares.median(),
        )


def describe_nets(found: Description, table: Table, options: InspectOptions, log: RunLog) -> None:
    """As `assess --nets` reads it."""
    found.uses = {"assess": "--nets"}
    table = _selected(table, options)
    _list_columns(found, table, (*_OF_PLACES, "net_use"))
    table, use = read_use(table, log)
    _tell_places(found, table)
    found.tell_years(columns.read_years(table))
    _tell_shares(found, "net use", use)


def describe_interventions(
    found: Description, table: Table, options: InspectOptions, log: RunLog
) -> None:
    """As `breakpoints --interventions` reads it."""
    found.uses = {"breakpoints": "--interventions"}
    source: Any = options.file
    coverage = coverage_history.read_coverage(source, log)
    year = columns.required(table, "year")
    measures = coverage_history.measure_columns(table, year, silent_log())
    found.list_columns(table, {year: "year", **{c: role for role, c in measures.items()}})
    found.tell_years(coverage.index.to_series())
    for measure in measures:
        _tell_shares(found, measure, coverage[measure])
