"""Boundaries, and lists of villages."""

from typing import Any

from ntdgeo.commands.inspect.findings.description import Description, crs_name
from ntdgeo.commands.inspect.findings.surveys import coordinate_roles
from ntdgeo.commands.inspect.options import InspectOptions
from ntdgeo.io.histories.columns import column_of as history_column_of
from ntdgeo.io.histories.countries import COUNTRY_CODES
from ntdgeo.io.surveys.columns import ROLES, column_of
from ntdgeo.io.tables.selection import choose_columns, matching_rows
from ntdgeo.io.tables.table import Table
from ntdgeo.io.units.boundaries import read_boundaries
from ntdgeo.io.units.places import require_coordinates
from ntdgeo.runtime.run_log import RunLog

_TAKE_BOUNDARIES = ("assess", "project", "geostat", "freedom", "feasibility", "microfoci")


def describe_boundaries(found: Description, options: InspectOptions, log: RunLog) -> None:
    """As `--boundaries` is read. `--where` stands for `--boundaries-where`."""
    found.uses = dict.fromkeys(_TAKE_BOUNDARIES, "--boundaries")
    source: Any = options.file
    boundaries = read_boundaries(
        source,
        log,
        layer=options.layer,
        crs=options.crs,
        name_field=options.name_field,
        boundaries_where=options.where,
    )
    fields = boundaries.fields
    roles = {history_column_of(fields, role): role for role in ("unit_id", "region", "country")}
    roles |= dict.fromkeys(map(fields.find, COUNTRY_CODES), "country")
    found.list_columns(fields, roles | {boundaries.name_field: "unit name"})
    found.tell_of("boundaries", boundaries.unit_names, crs_name(boundaries.frame.crs))


def describe_villages(
    found: Description, table: Table, options: InspectOptions, log: RunLog
) -> None:
    """As `--villages` is read."""
    found.uses = dict.fromkeys(("assess", "microfoci"), "--villages")
    table = choose_columns(table, options.column, ROLES)
    table = table.rows(matching_rows(table, options.where, ROLES))
    roles = {column_of(table, role): role for role in ("village", "village_size")}
    found.list_columns(table, roles | coordinate_roles(table))
    position = require_coordinates(table, options.crs, log).dropna()
    sizes = table.numbers(column_of(table, "village_size"), whole=True, lenient=True)
    names = table.text(column_of(table, "village"))
    found.tell_of("villages", position, names.count(), (sizes > 0).sum())
