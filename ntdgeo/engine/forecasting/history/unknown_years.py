"""The chance that a unit was treated in a year for which no file says."""

import numpy as np
import pandas as pd

from ntdgeo.programme.calendars import Calendar, national_rows
from ntdgeo.programme.treatment_records import ReportedStatus, TreatmentRecords

EVEN, COUNTED, NEARLY_SURE = 0.5, 0.8, 0.95
UNDATED = "counted but not dated"
PROGRAMME_START = 2000  # of the global programme: no undated round is put earlier
_LATE_YEARS = 2  # a continent's table may lack a country's last years
_YEARS_TO_STOP = 2  # without a round; one alone is often a missed round
_LEAST_ROUNDS = 5  # that WHO asks for before treatment stops
_ENCLOSED = 2 / 3  # of a unit's neighbours


def _nearest(values: np.ndarray, *, after: bool = False) -> np.ndarray:
    """In each year, the last value that is not NaN, or the next."""
    frame = pd.DataFrame(values)
    return (frame.bfill(axis=1) if after else frame.ffill(axis=1)).to_numpy()


def _quiet_years(records: TreatmentRecords, years: np.ndarray) -> np.ndarray:
    """Years that a continent's table covers, before or well after this country's rounds."""
    is_quiet = np.zeros(len(years), bool)
    for file in records.files:
        if file.lists_rounds and file.years:
            own = file.rows["year"]
            is_own = (years >= own.min()) & (years <= own.max() + _LATE_YEARS)
            goes_on = own.max() != max(file.years)
            is_quiet |= (years >= min(file.years)) & ~is_own & (goes_on | (years < own.min()))
    return is_quiet


class _Clues:
    """What a unit's dated years say about its others."""

    def __init__(self, calendar: Calendar) -> None:
        dated = calendar.chance.copy()
        self.is_treated = dated == 1
        self.before, self.after = _nearest(dated), _nearest(dated, after=True)
        at = np.arange(len(calendar.years))
        marks = np.where(self.is_treated, at, np.nan)
        since, until = at - _nearest(marks), _nearest(marks, after=True) - at
        self.distance = np.fmin(since, until)
        self.count, count_at = calendar.latest_count()
        # A unit cannot reach surveillance without rounds, though none is dated or counted.
        is_watched = calendar.status == ReportedStatus.SURVEILLANCE
        is_implied = np.isnan(self.count) & is_watched.any(1) & ~self.is_treated.any(1)
        self.count[is_implied] = _LEAST_ROUNDS
        count_at[is_implied] = is_watched.argmax(axis=1)[is_implied]
        self.is_counted = at <= count_at[:, None]
        self.undated = self.count - (calendar.rounds * self.is_treated * self.is_counted).sum(1)
        status = calendar.latest_status()
        self.is_due = _stated(calendar) == ReportedStatus.TREATING
        idle = np.cumsum(dated == 0, axis=1)
        idle_since = idle - _nearest(np.where(self.is_treated, idle, np.nan))
        has_lapsed = (idle_since >= _YEARS_TO_STOP) & np.isnan(until) & ~self.is_due
        self.has_stopped = (status == ReportedStatus.SURVEILLANCE) | has_lapsed
        has_no_round = ~self.is_treated.any(axis=1, keepdims=True)
        is_clear = (status[:, -1:] == ReportedStatus.NON_ENDEMIC) & ~(self.count[:, None] > 0)
        self.is_non_endemic = (is_clear & has_no_round) | (status == ReportedStatus.NON_ENDEMIC)
        self.has_zero_count = (self.count[:, None] == 0) & self.is_counted & has_no_round
        self.is_between_idle = (self.before == 0) & (self.after == 0)


def _stated(calendar: Calendar) -> np.ndarray:
    """The last status that a report gave in so many words."""
    return pd.DataFrame(calendar.status).mask(calendar.status == "").ffill(axis=1).to_numpy(object)


def _counted_years(calendar: Calendar, clues: _Clues) -> np.ndarray:
    """The unknown years that undated rounds would fill: nearest the dated ones, or the latest."""
    is_open = np.isnan(calendar.chance) & clues.is_counted & (calendar.years >= PROGRAMME_START)
    is_open &= ~clues.is_between_idle | np.isnan(clues.distance)
    chosen = np.zeros_like(is_open)
    for unit in np.flatnonzero(clues.undated > 0):
        at = np.flatnonzero(is_open[unit])[::-1]
        order = np.argsort(clues.distance[unit, at], kind="stable")
        chosen[unit, at[order][: int(clues.undated[unit])]] = True
    return chosen


def _enclosed(calendar: Calendar, records: TreatmentRecords, clues: _Clues) -> np.ndarray:
    """Years in which a unit in no file lay among treated ones, and may have been part of one."""
    found = np.zeros(calendar.chance.shape, bool)
    for unit, others in enumerate(records.neighbours):
        if len(others) > 1 and not calendar.has_row[unit].any():
            found[unit] = clues.is_treated[others].mean(axis=0) >= _ENCLOSED
    return found


def _share_national_total(
    calendar: Calendar, national: pd.DataFrame, tiers: list[np.ndarray], name: str
) -> None:
    """Give the units that WHO counts, less those known, to the likeliest unknown ones."""
    covered, needing = national["units_covered"].to_numpy(), national["units_needing"].to_numpy()
    size = calendar.places.sum()
    ever_needing = np.fmax.accumulate(np.fmax(needing, covered))
    if not calendar.has_row.any():
        total = np.where(np.isnan(needing), np.fmax(ever_needing, size), ever_needing)
        share = np.minimum(covered / total, NEARLY_SURE)
        calendar.settle(np.isnan(calendar.chance) & (covered > 0), share, f"{name}, share of units")
        return
    # Boundaries and files that hold only a part of the country get only its share.
    left = covered * np.minimum(size / ever_needing, 1)
    left = np.maximum(left - calendar.places @ (calendar.chance == 1), 0)
    for tier in tiers:
        tier = tier & np.isnan(calendar.chance) & (covered > 0)
        candidates = calendar.places @ tier
        share = np.minimum(left / np.maximum(candidates, 1), NEARLY_SURE)
        calendar.settle(tier & (share > 0), share, f"{name}, share of units")
        calendar.settle(tier, 0.0, f"{name}, all its units accounted for")
        left = np.maximum(left - candidates, 0)


def fill_unknown_years(
    calendar: Calendar, records: TreatmentRecords, is_unborn: np.ndarray
) -> None:
    """Settle every cell. `is_unborn` marks the years before a unit was split from another."""
    clues, everywhere = _Clues(calendar), np.ones(calendar.chance.shape, bool)
    national = national_rows(records, calendar.years)
    name = records.national.name if records.national else ""
    said = np.full(len(calendar.years), np.nan) if national is None else national["treated"].values
    is_active = clues.is_treated.any(axis=0) | (said == 1)
    calendar.settle(is_unborn, 0.0, "not yet a unit")
    calendar.settle(clues.is_non_endemic, 0.0, "non-endemic")
    calendar.settle(clues.has_zero_count, 0.0, "no rounds counted")
    calendar.settle(clues.has_stopped, 0.0, "had stopped")
    calendar.settle(everywhere & (said == 0), 0.0, f"{name}, no treatment")
    is_quiet = _quiet_years(records, calendar.years) & ~is_active
    calendar.settle(everywhere & is_quiet, 0.0, "no rounds listed for the country")

    is_counted = _counted_years(calendar, clues)
    # Where a count covers the year, it limits how far a run of rounds is carried.
    is_next = (clues.before == 1) | ((clues.after == 1) & ~np.isnan(clues.before))
    is_next &= ~clues.is_counted | (clues.distance == 1)
    is_next |= (clues.distance == 1) & (calendar.is_silent | is_active)
    is_in_no_file = ~calendar.has_row.any(axis=1, keepdims=True)
    calendar.settle(_enclosed(calendar, records, clues), EVEN, "in no file, among treated units")
    if national is not None:
        is_between = (clues.before == 1) & (clues.after == 1)
        is_likely = ~is_in_no_file & ~clues.is_between_idle
        tiers = [is_between, is_next, is_counted, is_likely, everywhere]
        _share_national_total(calendar, national, tiers, name)
    calendar.settle(is_counted, COUNTED, UNDATED)
    calendar.settle(is_next, EVEN, "unknown, next to treated years")
    is_due = clues.is_due | (clues.distance <= _YEARS_TO_STOP) & ~np.isnan(clues.before)
    calendar.settle(is_due & np.isnan(clues.after), EVEN, "unknown, not known to have stopped")
    is_blank = np.isnan(clues.before) & np.isnan(clues.after) & ~clues.is_counted
    is_active |= (calendar.chance == COUNTED).any(axis=0)
    calendar.settle(is_blank & is_active, EVEN, "unknown, the country treated")
    calendar.settle(everywhere & (said == 1) & ~clues.is_counted, EVEN, f"{name}, some treatment")
    calendar.settle(np.isnan(clues.before), 0.0, "before any known round")
    calendar.settle(everywhere, 0.0, "next to untreated years")
