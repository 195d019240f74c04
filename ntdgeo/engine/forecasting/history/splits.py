"""Units that were split from a neighbour, and so share its earlier rounds."""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.forecasting.history.unknown_years import COUNTED
from ntdgeo.programme.calendars import Calendar
from ntdgeo.programme.treatment_records import TreatmentRecords

_SHRUNK = 0.92  # a population that falls below this share of last year's has lost a part


class Split(NamedTuple):
    """`unit` shares the years of `parent` before the one at position `start`."""

    unit: int
    parent: int
    start: int
    is_new: bool  # it joins a series of reports late; otherwise a table of rounds only lacks it
    is_sure: bool  # the parent lost people in that year


def find_splits(calendar: Calendar, records: TreatmentRecords) -> list[Split]:
    """Units whose count shows rounds before their first record, beside one that has them."""
    has_count = ~np.isnan(calendar.counted)
    is_treated = calendar.chance == 1
    splits = []
    for unit, neighbours in enumerate(records.neighbours):
        start = int(has_count[unit].argmax())
        count = calendar.counted[unit, start]
        if not count > calendar.rounds[unit, start] or is_treated[unit, :start].any():
            continue
        options = []
        for order, other in enumerate(neighbours):
            is_new = bool(has_count[other, :start].any())
            is_listed = calendar.is_in_list[other] and not calendar.is_in_list[unit]
            people = calendar.population[other, max(start - 1, 0) : start + 1]
            lost = people[0] - people[-1] if people[-1] < _SHRUNK * people[0] else 0
            if calendar.counted[other, start] == count and (is_new or is_listed):
                misfit = abs(lost - calendar.population[unit, start]) if lost else 0
                split = Split(unit, other, start, is_new, bool(lost))
                options.append((not lost, np.nan_to_num(misfit), order, split))
        if options:
            splits.append(min(options)[-1])
    return splits


def unborn_years(calendar: Calendar, splits: list[Split]) -> np.ndarray:
    """The years in which the national totals cannot have counted a unit."""
    found = np.zeros(calendar.chance.shape, bool)
    for split in splits:
        found[split.unit, : split.start] = split.is_new
    return found


def inherit(calendar: Calendar, splits: list[Split], names: list[str]) -> None:
    """Copy each parent's earlier years, with some doubt unless the populations bear it out."""
    for unit, parent, start, _, is_sure in sorted(splits, key=lambda split: split.start):
        at = np.flatnonzero(~calendar.has_row[unit, :start])
        for values in (
            calendar.rounds,
            calendar.drug,
            calendar.coverage,
            calendar.cov_origin,
            calendar.is_class,
        ):
            values[unit, at] = values[parent, at]
        calendar.chance[unit, at] = calendar.chance[parent, at] * (1 if is_sure else COUNTED)
        calendar.origin[unit, at] = f"{'split from' if is_sure else 'counted, as'} {names[parent]}"
