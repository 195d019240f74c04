"""`--status`: the user's last word on some units."""

import pandas as pd

from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.units.joining import UnitJoiner
from ntdgeo.io.units.place_columns import place_column, read_places
from ntdgeo.io.vocabulary import HEADINGS, meaning_of
from ntdgeo.programme.stages import Stage
from ntdgeo.programme.treatment_records import Relation, ReportedStatus
from ntdgeo.programme.units import Override
from ntdgeo.runtime.clock import this_year
from ntdgeo.runtime.run_log import RunLog

_STAGES = {fold(stage): stage for stage in Stage if stage != Stage.NO_TAS}
_FIRST_YEAR = 1950


def read_statuses(table: Table, joiner: UnitJoiner, log: RunLog) -> dict[int, Override]:
    """By unit. It can stop treatment, so a row that is in any doubt is an error."""
    column = table.require("status", *HEADINGS["units"]["status"])
    table = table.rows(table.text(column).notna())
    named = place_column(table, "unit") or place_column(table, "unit_id") or table.require("unit")
    statuses = pd.Series(list(map(_status, table.text(column))), table.frame.index, object)
    if statuses.isna().any():
        words = ", ".join([*ReportedStatus, *_STAGES.values()])
        raise table.error(column, statuses.isna(), f"is not a status. Write one of {words}")
    years = table.numbers(year_column := table.find("year", "stage_year"), whole=True)
    if year_column and (is_wrong := years.notna() & ~years.between(_FIRST_YEAR, this_year())).any():
        raise table.error(year_column, is_wrong, "is not a year up to this one")
    place, links = joiner.join(read_places(table), table.name, log)
    links = links[links["relation"] == Relation.SAME].drop_duplicates("place", keep=False)
    units = place.map(links.set_index("place")["unit"])
    if units.isna().any():
        raise table.error(named, units.isna(), "is not the name or ID of just one unit")
    if units.duplicated().any():
        raise table.error(named, units.duplicated(), "has a second status. Keep one row")
    return {
        int(unit): Override(status, None if pd.isna(year) else int(year))
        for unit, status, year in zip(units, statuses, years, strict=True)
    }


def _status(words: str) -> ReportedStatus | Stage | None:
    meaning = meaning_of(fold(words), "status")
    return _STAGES.get(fold(words)) or next((s for s in ReportedStatus if s == meaning), None)
