"""Every unit's treatment and nets in every year, with where each value came from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.io.histories import splits
from ntdgeo.io.histories.calendars import Calendar, calendar_of
from ntdgeo.io.histories.doubts import tell_of_doubts
from ntdgeo.io.histories.nets import net_use
from ntdgeo.io.histories.records import (
    NON_ENDEMIC,
    SURVEILLANCE,
    TREATING,
    UNMATCHED_COLUMNS,
    Records,
)
from ntdgeo.io.histories.unknown_rounds import fill_coverage, fill_drugs
from ntdgeo.io.histories.unknown_years import (
    PROGRAMME_START,
    fill_unknown_years,
    national_rows,
)
from ntdgeo.io.histories.unlikely_rounds import rounds_by_unit, without_unlikely_rounds
from ntdgeo.runtime.run_log import RunLog

_RECENT_YEARS = 2


@dataclass(frozen=True, eq=False)
class History:
    """The history as understood. Units are positions in the boundaries."""

    # unit, year, rounds, drug, coverage, chance, origin, cov_origin, net_use, net_origin
    frame: pd.DataFrame
    units: pd.DataFrame  # has_history, status, rounds, counted
    unmatched: pd.DataFrame  # file, name, id, problem

    def given_tas(self, tas_years: Iterable[tuple[int, int]], last_year: float) -> "History":
        """Less the assumed rounds that each TAS (unit, year) or the records' end rules out."""
        frame = without_unlikely_rounds(self.frame, tas_years, last_year)
        return History(frame, self.units.assign(rounds=rounds_by_unit(frame)), self.unmatched)


def understand(records: Records, first_year: int | None, as_of: int, log: RunLog) -> History:
    """From `first_year`, or the first possible round if earlier, to the year before `as_of`."""
    records = records.before(as_of)
    starts = [as_of - 1, *([] if first_year is None else [first_year])]
    dated = [year for file in records.files for year in file.rows["year"].unique()]
    dated += list(records.national.rows.index) if records.national else []
    years = np.arange(min(PROGRAMME_START, *starts, *dated), as_of)
    calendar = calendar_of(records, years, log)
    found = splits.find_splits(calendar, records)
    status = _status(calendar, records)
    fill_unknown_years(calendar, records, splits.unborn_years(calendar, found))
    splits.inherit(calendar, found, records.unit_names)
    fill_coverage(calendar, records, log)
    fill_drugs(calendar, records, log)

    count = len(records.unit_names)
    first = min([*starts, *years[(calendar.chance[:count] > 0).any(axis=0)]])
    kept = years[years >= first]
    frame = pd.DataFrame(
        {"unit": np.repeat(np.arange(count), len(kept)), "year": np.tile(kept, count)}
    )
    for name in ("rounds", "drug", "coverage", "chance", "origin", "cov_origin"):
        frame[name] = getattr(calendar, name)[:count, years >= first].ravel()
    frame["net_use"], frame["net_origin"] = (v.ravel() for v in net_use(records, kept, log))
    is_recorded = calendar.has_row & (~calendar.is_silent | (calendar.status != ""))
    units = pd.DataFrame(
        {
            "has_history": (is_recorded | (calendar.counted > 0)).any(axis=1),
            "status": status,
            "counted": calendar.latest_count()[0],
        }
    ).iloc[:count]
    units.insert(2, "rounds", rounds_by_unit(frame))
    tell_of_doubts(records, frame, units, found, log)
    return History(frame, units, _unmatched(records, units))


def _status(calendar: Calendar, records: Records) -> np.ndarray:
    """A unit whose rounds merely end is not thereby under surveillance."""
    status = calendar.latest_status()[:, -1].copy()
    is_recent = ((calendar.chance == 1) | (calendar.status == TREATING))[:, -_RECENT_YEARS:]
    is_stated = (calendar.status != "").any(axis=1)
    status[(status == TREATING) & ~is_recent.any(axis=1) & ~is_stated] = ""
    national = national_rows(records, calendar.years)
    if national is not None and national["has_ended"].iloc[-1]:
        was_treated = (calendar.chance == 1).any(axis=1) | (status == TREATING)
        status[was_treated & (status != NON_ENDEMIC) & (calendar.chance[:, -1] != 1)] = SURVEILLANCE
    return status


def _unmatched(records: Records, units: pd.DataFrame) -> pd.DataFrame:
    lacking = [
        ("boundaries", records.unit_names[unit], records.unit_ids[unit], "no record of treatment")
        for unit in units.index[~units["has_history"]]
    ]
    return pd.DataFrame([*records.unmatched.to_numpy().tolist(), *lacking], None, UNMATCHED_COLUMNS)
