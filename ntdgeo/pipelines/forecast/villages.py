"""`--villages`: the places from which the next sites are chosen."""

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Reading, TableSource
from ntdgeo.io.surveys.columns import column_of
from ntdgeo.io.tables.table_files import read_with_roles
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.places import NO_UNIT, require_coordinates, units_of_villages
from ntdgeo.options.forecast import ForecastOptions
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say

_ROLES = "village", "longitude", "latitude", "village_size"


def read(
    source: TableSource, boundaries: Boundaries, options: ForecastOptions, log: RunLog
) -> pd.DataFrame:
    """Those in a unit: `village`, `longitude`, `latitude`, `unit`, and `residents` or NaN."""
    reading = Reading(column=options.villages_column, crs=options.villages_crs)
    table = read_with_roles(source, "--villages", reading, _ROLES, log, "--villages-")
    villages = require_coordinates(table, reading.crs, log)
    is_part = bool(options.boundaries_where)
    unnamed = table.row_numbers().map(lambda row: say("Village of row {row}", row=row))
    villages = villages.assign(
        village=table.text(column_of(table, "village")).fillna(unnamed),
        unit=units_of_villages(villages, boundaries, is_part, table, log),
        residents=table.numbers(column_of(table, "village_size"), whole=True, lenient=True),
    )
    inside = villages[villages["unit"] != NO_UNIT]
    if inside.empty:
        raise InputError(f"--villages: no row of {table.name} has coordinates.")
    log.note(
        "{file}: {used:,} of {total:,} villages are in a unit.",
        file=table.name,
        used=len(inside),
        total=len(villages),
    )
    return inside
