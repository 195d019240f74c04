"""Every unit's treatment and nets in every year, with where each value came from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.engine.forecasting.history import splits
from ntdgeo.engine.forecasting.history.doubts import tell_of_doubts
from ntdgeo.engine.forecasting.history.net_use import net_use
from ntdgeo.engine.forecasting.history.unknown_rounds import fill_coverage, fill_drugs
from ntdgeo.engine.forecasting.history.unknown_years import PROGRAMME_START, fill_unknown_years
from ntdgeo.engine.forecasting.history.unlikely_rounds import (
    rounds_by_unit,
    without_unlikely_rounds,
)
from ntdgeo.programme.calendars import calendar_of
from ntdgeo.programme.treatment_records import TreatmentRecords
from ntdgeo.runtime.run_log import RunLog


@dataclass(frozen=True, eq=False)
class ImputedHistory:
    """The history with its gaps filled. Units are positions in the boundaries."""

    # unit, year, rounds, drug, coverage, chance, origin, cov_origin, net_use, net_origin
    frame: pd.DataFrame
    units: pd.DataFrame  # has_history, status, rounds, counted

    def given_tas(self, tas_years: Iterable[tuple[int, int]], last_year: float) -> "ImputedHistory":
        """Less the assumed rounds that each TAS (unit, year) or the records' end rules out."""
        frame = without_unlikely_rounds(self.frame, tas_years, last_year)
        return ImputedHistory(frame, self.units.assign(rounds=rounds_by_unit(frame)))


def impute_history(
    records: TreatmentRecords, first_year: int | None, as_of: int, log: RunLog
) -> ImputedHistory:
    """From `first_year`, or the first possible round if earlier, to the year before `as_of`."""
    records = records.before(as_of)
    starts = [as_of - 1, *([] if first_year is None else [first_year])]
    calendar = calendar_of(records, min(PROGRAMME_START, *starts), as_of, log)
    years = calendar.years
    found = splits.find_splits(calendar, records)
    status = calendar.final_status(records)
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
    return ImputedHistory(frame, units)
