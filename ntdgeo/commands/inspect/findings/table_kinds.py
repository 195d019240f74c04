"""Which kind a table is, from the columns that each kind's own reader finds in it."""

from ntdgeo.commands.inspect.findings.description import UNKNOWN
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Assignments
from ntdgeo.io.histories import columns
from ntdgeo.io.histories.espen_exports import is_espen_export
from ntdgeo.io.histories.national_table import is_national_table
from ntdgeo.io.histories.round_tables import MEASURES
from ntdgeo.io.maps.band_meanings import roles_in_labels
from ntdgeo.io.maps.pixel_tables import numbered_columns
from ntdgeo.io.model_files import coverage_history
from ntdgeo.io.rasters.axes import DRAW_LABEL
from ntdgeo.io.surveys import line_lists
from ntdgeo.io.surveys.columns import column_of
from ntdgeo.io.surveys.dhis2 import has_row_per_element
from ntdgeo.io.surveys.roles import column_uses
from ntdgeo.io.surveys.series import names_other_measures
from ntdgeo.io.tables.selection import split_assignments
from ntdgeo.io.tables.table import Table
from ntdgeo.io.units.places import coordinate_columns
from ntdgeo.runtime.run_log import silent_log

_FEWEST_DRAW_COLUMNS = 10
_OF_RESULTS = {"examined", "positive", "prevalence", "result", "count"}


def kind_of(table: Table, column: Assignments | None) -> str:
    """The most distinctive kinds are tried first. The roles of `--column` are a hint."""
    chosen = {role for role, _ in split_assignments(column, "--column")}
    if table.find("baseline") and Bank(table.frame).scenarios:
        return "bank"
    if is_national_table(table) or is_espen_export(table):
        return "history"
    if has_row_per_element(table):
        return "surveys"
    try:
        uses = column_uses(table)
    except InputError:  # two columns could be the results
        return "surveys"
    read = {(use.role or use.looks_like).partition(" (")[0] for use in uses} | chosen
    is_located = all(coordinate_columns(table))
    is_dated = bool(column_of(table, "year") or column_of(table, "date") or table.find("round"))
    if is_located and not read & {"examined", "positive", "result"} and _has_map_columns(table):
        return "prevalence"
    if is_dated and names_other_measures(table):
        return "series"
    if chosen & {"id", "household", "residents", "result"} or (
        is_located and _lists_households(table) and not column_of(table, "village")
    ):
        return "people"
    if read & _OF_RESULTS:
        return "series" if is_dated and read & _OF_RESULTS == {"prevalence"} else "surveys"
    return _kind_of_coverage(table, chosen) or ("villages" if is_located else UNKNOWN)


def _has_map_columns(table: Table) -> bool:
    names = list(table.frame.columns)
    draws = numbered_columns(names)
    are_draws = len(draws) >= _FEWEST_DRAW_COLUMNS or any(map(DRAW_LABEL.search, draws))
    return are_draws or bool(roles_in_labels(names) or table.find("mean"))


def _lists_households(table: Table) -> bool:
    try:
        found = line_lists.columns_of(table)
    except InputError:
        return False
    return bool(found["household"] or found["residents"] or found["id"] or table.find("result"))


def _kind_of_coverage(table: Table, chosen: set[str]) -> str | None:
    if "net_use" in chosen:
        return "nets"
    is_wide = columns.lengthened(table, "coverage") is not None
    year = columns.column_of(table, "year") or table.find("date", "data")
    if not (year or is_wide or "year" in chosen):
        return None
    has_places = any(columns.column_of(table, role) for role in ("unit", "unit_id", "region"))
    if year and not has_places and table.frame[year].is_unique:
        try:
            if set(coverage_history.measure_columns(table, year, silent_log())) != {"itn"}:
                return "interventions"
        except InputError:
            pass
    if any(role in chosen or columns.column_of(table, role) for role in MEASURES):
        return "history"
    if columns.column_of(table, "net_use"):
        return "nets"
    return "history" if is_wide and has_places else None
