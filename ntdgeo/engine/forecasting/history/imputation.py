"""Every unit's treatment and nets in every year, with where each value came from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.engine.forecasting.history import splits
from ntdgeo.engine.forecasting.history.doubts import tell_of_doubts
from ntdgeo.engine.forecasting.history.net_use import net_use
from ntdgeo.engine.forecasting.history.unknown_rounds import fill_coverage, fill_drugs
from ntdgeo.engine.forecasting.history.unknown_years import (
    PROGRAMME_START,
    fill_unknown_years,
    national_rows,
)
from ntdgeo.engine.forecasting.history.unlikely_rounds import (
    rounds_by_unit,
    without_unlikely_rounds,
)
from ntdgeo.programme.calendars import Calendar, calendar_of
from ntdgeo.programme.treatment_records import UNMATCHED_COLUMNS, ReportedStatus, TreatmentRecords
from ntdgeo.runtime.run_log import RunLog

_RECENT_YEARS = 2


@dataclass(frozen=True, eq=False)
class ImputedHistory:
    """The history as understood. Units are positions in the boundaries."""

    # unit, year, rounds, drug, coverage, chance, origin, cov_origin, net_use, net_origin
    frame: pd.DataFrame
    units: pd.DataFrame  # has_history, status, rounds, counted
    unmatched: pd.DataFrame  # file, name, id, problem

    def given_tas(self, tas_years: Iterable[tuple[int, int]], last_year: float) -> "ImputedHistory":
        """Less the assumed rounds that each TAS (unit, year) or the records' end rules out."""
        frame = without_unlikely_rounds(self.frame, tas_years, last_year)
        return ImputedHistory(
            frame, self.units.assign(rounds=rounds_by_unit(frame)), self.unmatched
        )


def impute_history(
    records: TreatmentRecords, first_year: int | None, as_of: int, log: RunLog
) -> ImputedHistory:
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
    return ImputedHistory(frame, units, _unmatched(records, units))


def _status(calendar: Calendar, records: TreatmentRecords) -> np.ndarray:
    """A unit whose rounds merely end is not thereby under surveillance."""
    status = calendar.latest_status()[:, -1].copy()
    is_recent = ((calendar.chance == 1) | (calendar.status == ReportedStatus.TREATING))[
        :, -_RECENT_YEARS:
    ]
    is_stated = (calendar.status != "").any(axis=1)
    status[(status == ReportedStatus.TREATING) & ~is_recent.any(axis=1) & ~is_stated] = ""
    national = national_rows(records, calendar.years)
    if national is not None and national["has_ended"].iloc[-1]:
        was_treated = (calendar.chance == 1).any(axis=1) | (status == ReportedStatus.TREATING)
        status[
            was_treated & (status != ReportedStatus.NON_ENDEMIC) & (calendar.chance[:, -1] != 1)
        ] = ReportedStatus.SURVEILLANCE
    return status


def _unmatched(records: TreatmentRecords, units: pd.DataFrame) -> pd.DataFrame:
    lacking = [
        ("boundaries", records.unit_names[unit], records.unit_ids[unit], "no record of treatment")
        for unit in units.index[~units["has_history"]]
    ]
    return pd.DataFrame([*records.unmatched.to_numpy().tolist(), *lacking], None, UNMATCHED_COLUMNS)
