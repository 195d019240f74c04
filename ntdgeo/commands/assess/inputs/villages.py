"""`--villages`: the places from which the next sites are chosen."""

import pandas as pd

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.errors import InputError
from ntdgeo.io.formats.places import NO_UNIT, require_coordinates, units_of_villages
from ntdgeo.io.formats.sources import TableSource
from ntdgeo.io.formats.table_files import read_table
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.io.survey_columns import column_of
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say


def read(
    source: TableSource, boundaries: Boundaries, options: AssessOptions, log: RunLog
) -> pd.DataFrame:
    """Those in a unit: `village`, `longitude`, `latitude`, `unit`, and `residents` or NaN."""
    table = read_table(source, "--villages", log)
    villages = require_coordinates(table, None, log)
    is_part = bool(options.boundaries_where)
    unnamed = table.row_numbers().map(lambda row: say("Village of row {row}", row=row))
    villages = villages.assign(
        village=table.text(column_of(table, "village")).fillna(unnamed),
        unit=units_of_villages(villages, boundaries, is_part, table.name, log, "Correct the file."),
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
