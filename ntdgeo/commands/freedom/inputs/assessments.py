"""Transmission assessment surveys (TAS), each counted once and joined to its districts.

ESPEN spreads one TAS over a row for each district of its evaluation unit. The counts may be on
every row, on one, on a further row that names no district, or split between the rows.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.commands.freedom.inputs.districts import Districts
from ntdgeo.engine.freedom import tas
from ntdgeo.io.survey_kinds import is_in_pacific_aedes_area
from ntdgeo.io.village_names import name_key


@dataclass(frozen=True, eq=False)
class Assessment:
    """One TAS. `rows` are all that report it, and `counted` those that add up to its counts."""

    name: str
    year: int
    number: int
    examined: float
    positive: float
    target: float
    decision: str
    verdict: str
    rows: list[int]
    counted: list[int]
    districts: list[str]  # keys of `Districts`
    shows_infection: bool

    @property
    def cutoff(self) -> int | None:
        """WHO's, for the number examined."""
        return tas.cutoff(self.examined, self.target)


def is_cluster(rows: pd.DataFrame) -> pd.Series:
    """Whether a row is of one school or village of a TAS, and so of a site as well."""
    has_place = rows["village"].notna() | rows["longitude"].notna()
    return rows["tas"].notna() & has_place & (rows["examined"] < tas.SMALLEST_SAMPLE)


def assessments_in(
    rows: pd.DataFrame, districts: Districts, is_strict: pd.Series
) -> list[Assessment]:
    """From dated TAS rows as they were read. `is_strict` marks those held to the lower target."""
    if rows.empty:
        return []
    is_sound = (rows["examined"] > 0) & ~(rows["positive"] > rows["examined"])
    is_strict = is_strict | is_in_pacific_aedes_area(rows)
    rows = rows.assign(
        is_cluster=is_cluster(rows),
        examined=rows["examined"].where(is_sound),
        positive=rows["positive"].where(rows["positive"] >= 0),
        target=np.where(is_strict, tas.AEDES_TARGET, tas.USUAL_TARGET),
    )
    keys = districts.of_tas(rows, rows["is_cluster"])
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for row in rows.assign(key=keys).itertuples():
        groups[row.year, row.tas, row.country or "", _unit_surveyed(row)].append(row)
    found = [_assessment(each, districts) for group in groups.values() for each in _by_test(group)]
    return sorted(found, key=lambda each: each.year)


def _unit_surveyed(row: Any) -> tuple[Any, ...]:
    """Without the evaluation unit's name, districts with the same large counts shared one TAS."""
    if row.evaluation_unit:
        return (name_key(row.evaluation_unit),)
    if _is_part_of_district(row):
        return (row.key,)
    if row.village and not row.is_cluster:
        return name_key(row.village), "" if row.unit_id else row.key
    if row.examined >= tas.SMALLEST_SAMPLE and not row.sex:
        return row.examined, row.positive
    return (row.key,)


def _is_part_of_district(row: Any) -> bool:
    """Whether a named row may be one large school, to be added to its district's others."""
    is_named = row.village and (row.district or row.unit_id) and not row.evaluation_unit
    return bool(is_named and row.examined < tas.SMALLEST_CLUSTER_SAMPLE)


def _by_test(group: list[Any]) -> Iterator[list[Any]]:
    """Two tests of the same children do not add up. Rows without counts go with each."""
    tests = dict.fromkeys(row.diagnostic for row in group if _has_counts(row))
    for test in tests or [""]:
        yield [row for row in group if row.diagnostic == test or not _has_counts(row)]


def _has_counts(row: Any) -> bool:
    return not np.isnan(row.examined + row.positive)


def _counted(group: list[Any]) -> list[Any]:
    """The rows whose counts add up to the whole. Of rows that repeat one another, the worst."""
    parts = {}
    for row in sorted(filter(_has_counts, group), key=lambda row: (row.positive, -row.row)):
        is_site = row.is_cluster or _is_part_of_district(row)
        own = (name_key(row.village), str(row.longitude), row.positive) if is_site else ()
        # An ID on a row that is a whole sample numbers the row, and not its children.
        person = row.person if row.examined < tas.SMALLEST_SAMPLE else ""
        alone = row.row if row.examined == 1 and not person else 0
        parts[row.examined, row.sex, row.ages, person, own, alone] = row
    if not parts:
        return []
    *others, largest = sorted(parts.values(), key=lambda row: row.examined)
    if len(others) > 1 and largest.examined == sum(row.examined for row in others):
        return [largest] if largest.positive >= sum(row.positive for row in others) else others
    return [*others, largest]


def _assessment(group: list[Any], districts: Districts) -> Assessment:
    first, counted = group[0], _counted(group)
    examined = sum(row.examined for row in counted) or np.nan
    positive = sum(row.positive for row in counted) if counted else np.nan
    target = min(row.target for row in group)
    decisions = {row.decision for row in group}
    decision = next((each for each in (tas.FAILED, tas.PASSED) if each in decisions), "")
    loose = [row for row in group if not _has_counts(row)]
    most_stated = max((row.positive for row in loose if row.positive > 0), default=0)
    stated_rate = max((r.stated_prevalence for r in loose if r.stated_prevalence > 0), default=0)
    is_contradicted = most_stated > np.nan_to_num(positive) or (stated_rate and not positive > 0)
    if most_stated > np.nan_to_num(positive):
        positive = most_stated
    verdict = tas.verdict(examined, positive, decision, target)
    if stated_rate >= target:
        verdict = tas.FAILED
    elif is_contradicted and verdict == tas.PASSED:
        verdict = tas.UNCLEAR
    keys = districts.without_summaries([row.key for row in group])
    own_name = None if first.is_cluster or _is_part_of_district(first) else first.village
    return Assessment(
        first.evaluation_unit or own_name or ", ".join(districts.names[key] for key in keys),
        *(int(first.year), int(first.tas), examined, positive, target, decision, verdict),
        rows=[row.row for row in group],
        counted=[row.row for row in counted],
        districts=keys,
        shows_infection=bool(positive > 0 or stated_rate),
    )
