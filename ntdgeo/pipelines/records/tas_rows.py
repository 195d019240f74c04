"""Transmission assessment surveys (TAS), each counted once and joined to its districts.

ESPEN spreads one TAS over a row for each district of its evaluation unit. The counts may be on
every row, on one, on a further row that names no district, or split between the rows.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.io.surveys.columns import UNKNOWN
from ntdgeo.io.surveys.kinds import is_in_pacific_aedes_area
from ntdgeo.io.surveys.records import SetAside, Surveys
from ntdgeo.io.units.joining import Units
from ntdgeo.io.units.names import area_key, name_key
from ntdgeo.pipelines.records.districts import Districts
from ntdgeo.programme import tas
from ntdgeo.programme.guideline import Guideline, TasTable
from ntdgeo.programme.histories import MID_YEAR
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.clock import this_year

_SMALLEST_SAMPLE, _SMALLEST_CLUSTER_SAMPLE = 284, 759  # of WHO's designs: fewer may be a school


@dataclass(frozen=True, eq=False)
class ReportedTas(tas.Tas):
    """`rows` are the keys of all that report it; those `counted` add up to its counts."""

    rows: list[int]
    counted: list[int]
    districts: list[str]  # keys of `Districts`
    units: Units
    may_cover: Units  # further units, going by its name
    first_row: str  # as messages name it


def is_cluster(rows: pd.DataFrame) -> pd.Series:
    """Whether a row is of one school or village of a TAS, and so of a site as well."""
    has_place = rows["village"].notna() | rows["longitude"].notna()
    return rows["tas"].notna() & has_place & (rows["examined"] < _SMALLEST_SAMPLE)


def tas_in(
    surveys: Surveys, districts: Districts, guideline: Guideline, aedes_units: Collection[int]
) -> list[ReportedTas]:
    """Each dated TAS of the file, used or not, the earliest first."""
    rows = surveys.as_read
    is_total = surveys.reasons.reindex(rows.index) == SetAside.TOTAL
    rows = rows[rows["tas"].notna() & rows["year"].notna() & ~rows["is_projected"] & ~is_total]
    if rows.empty:
        return []
    is_sound = (rows["examined"] > 0) & ~(rows["positive"] > rows["examined"])
    rows = rows.assign(
        is_cluster=is_cluster(rows),
        examined=rows["examined"].where(is_sound),
        positive=rows["positive"].where(rows["positive"] >= 0),
        is_aedes=is_in_pacific_aedes_area(rows),
    )
    keys = districts.of_tas(rows, rows["is_cluster"])
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for row in rows.assign(key=keys).itertuples():
        groups[row.year, row.tas, row.country or "", _unit_surveyed(row)].append(row)
    # Without the evaluation unit's name, districts with the same large counts shared one TAS.
    shared: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for key, group in groups.items():
        counts = frozenset((row.examined, row.positive) for row in group if _has_counts(row))
        is_unnamed = not any(row.evaluation_unit or row.village for row in group)
        is_large = bool(counts) and min(counts)[0] >= _SMALLEST_SAMPLE
        shared[(*key[:-1], counts) if is_unnamed and is_large else key] += group
    tests = (each for group in shared.values() for each in _by_test(group))
    found = [_judged(each, districts, guideline, aedes_units) for each in tests]
    return sorted(found, key=lambda each: each.year)


def _unit_surveyed(row: Any) -> tuple[Any, ...]:
    if row.evaluation_unit:
        return (name_key(row.evaluation_unit),)
    if _is_part_of_district(row):
        return (row.key,)
    if row.village and not row.is_cluster:
        return name_key(row.village), "" if row.unit_id else row.key
    return (row.key,)


def _is_part_of_district(row: Any) -> bool:
    """Whether a named row may be one large school, to be added to its district's others."""
    is_named = row.village and (row.district or row.unit_id) and not row.evaluation_unit
    return bool(is_named and row.examined < _SMALLEST_CLUSTER_SAMPLE)


def _by_test(group: list[Any]) -> Iterator[list[Any]]:
    """Two tests of the same children do not add up. Rows without counts go with each."""
    tests = dict.fromkeys(row.diagnostic for row in group if _has_counts(row))
    for test in tests or [""]:
        yield [row for row in group if row.diagnostic == test or not _has_counts(row)]


def _has_counts(row: Any) -> bool:
    return not np.isnan(row.examined + row.positive)


def _counted(group: list[Any]) -> list[Any]:
    """The rows whose counts add up to the whole. A small row with positives may be a school."""
    parts: dict[tuple[Any, ...], Any] = {}
    for row in filter(_has_counts, group):
        is_small = row.examined < _SMALLEST_SAMPLE
        is_site = row.is_cluster or _is_part_of_district(row)
        site = (name_key(row.village), str(row.longitude)) if is_site else ()
        # An ID on a row that is a whole sample numbers the row, and not its children.
        person = row.person if is_small else ""
        is_nameless = (
            is_small and not (person or row.village) and (row.positive or row.examined == 1)
        )
        people = row.sex, row.ages, site, person, row.Index if is_nameless else 0
        parts.setdefault((row.examined, row.positive, *people), row)
    if not parts:
        return []
    *others, largest = sorted(parts.values(), key=lambda row: row.examined)
    if len(others) > 1 and largest.examined == sum(row.examined for row in others):
        return [largest] if largest.positive >= sum(row.positive for row in others) else others
    return [*others, largest]


def _failing_alone(counted: list[Any], table: TasTable) -> list[Any]:
    """A row that fails by itself, beside one that may be another survey and not another part."""
    for row in counted:
        has_twin = any(
            (other.sex, other.ages) == (row.sex, row.ages)
            and (other.key == row.key or other.examined == row.examined)
            for other in counted
            if other is not row
        )
        if has_twin and tas.verdict(row.examined, row.positive, "", table) == Verdict.FAILED:
            return [row]
    return []


def _cannot_pass(group: list[Any], examined: float, children: float, decision: str) -> bool:
    """Whether it is not what WHO's cut-off is for: a whole sample of children, already tested."""
    is_fragment = any(row.is_cluster for row in group) and examined < _SMALLEST_CLUSTER_SAMPLE
    is_fragment &= not children >= examined
    is_odd = is_fragment or any(row.has_adults or row.indicator == "mf" for row in group)
    return group[0].year > this_year() or (is_odd and decision != Verdict.PASSED)


def _children(counted: list[Any], examined: float, table: TasTable) -> float:
    """In the evaluation unit, if the file says. A cluster survey may call itself a census too."""
    stated = {row.eu_children for row in counted if row.eu_children >= examined}
    is_census = all(row.is_census for row in counted) and examined < table.rows[0][0]
    return max(stated) if stated else examined if is_census else np.nan


def _judged(
    group: list[Any], districts: Districts, guideline: Guideline, aedes_units: Collection[int]
) -> ReportedTas:
    first, counted = group[0], _counted(group)
    keys = districts.without_summaries([row.key for row in group])
    units = tuple(sorted({unit for key in keys for unit in districts.units.get(key, ())}))
    is_aedes = any(row.is_aedes for row in group) or any(unit in aedes_units for unit in units)
    table = guideline.resolved(first.year or np.inf, is_aedes).tas_table
    totals = sum(row.examined for row in counted), sum(row.positive for row in counted)
    if len(counted) > 1 and tas.verdict(*totals, "", table) != Verdict.FAILED:
        counted = (
            _failing_alone([r for r in counted if r.examined >= _SMALLEST_SAMPLE], table) or counted
        )
    examined = sum(row.examined for row in counted) or np.nan
    positive = sum(row.positive for row in counted) if counted else np.nan
    decisions = {row.decision for row in group}
    decision = next((each for each in (Verdict.FAILED, Verdict.PASSED) if each in decisions), "")
    loose = [row for row in group if not _has_counts(row)]
    most_stated = max((row.positive for row in loose if row.positive > 0), default=0)
    stated_rate = max((r.stated_prevalence for r in loose if r.stated_prevalence > 0), default=0)
    is_contradicted = most_stated > np.nan_to_num(positive) or (stated_rate and not positive > 0)
    if most_stated > np.nan_to_num(positive):
        positive = most_stated
    children = _children(counted, examined, table)
    verdict = tas.verdict(examined, positive, decision, table, children)
    cutoff = tas.cutoff(examined, table, children)
    own_cutoff = max(
        (row.critical_cutoff for row in group if row.critical_cutoff > 0), default=None
    )
    if own_cutoff and positive > own_cutoff:  # the programme's own can only be stricter
        cutoff, verdict = min(int(own_cutoff), cutoff or int(own_cutoff)), Verdict.FAILED
    elif stated_rate >= table.target:
        verdict = Verdict.FAILED
    elif verdict == Verdict.PASSED and (
        is_contradicted or _cannot_pass(group, examined, children, decision)
    ):
        verdict = Verdict.UNCLEAR
    own_name = None if first.is_cluster or _is_part_of_district(first) else first.village
    name = first.evaluation_unit or own_name or ", ".join(districts.names[key] for key in keys)
    is_whole = len(keys) > 1 or area_key(name) == area_key(districts.names[keys[0]])
    indicator = (counted or group)[0].indicator
    return ReportedTas(
        name=name,
        part="" if is_whole else area_key(name),
        indicator="antigen" if indicator == UNKNOWN else indicator,
        year=int(first.year),
        date=max(row.date if row.date >= 0 else first.year + MID_YEAR for row in group),
        number=int(first.tas),
        examined=examined,
        positive=positive,
        target=table.target,
        cutoff=cutoff,
        decision=decision,
        verdict=verdict,
        rows=[row.Index for row in group],
        counted=[row.Index for row in counted],
        districts=keys,
        units=units,
        shows_infection=bool(positive > 0 or stated_rate),
        may_cover=districts.others_listed_in(name, keys),
        first_row=first.row_name,
    )


def counting_each_tas_once(surveys: Surveys, results: list[ReportedTas]) -> Surveys:
    """Set aside the rows of a TAS that add nothing to its counts."""
    row_name = surveys.table.row_name
    counted = {row for each in results for row in each.counted}
    further = pd.Series(
        {
            row: f"further rows of a TAS (with row {row_name((each.counted or each.rows)[0])})"
            for each in results
            for row in each.rows
            if row not in counted
        },
        dtype=object,
    )
    is_further = surveys.frame.index.isin(further.index)
    if not is_further.all():
        surveys = surveys.set_aside(is_further, further.reindex(surveys.frame.index))
    return replace(surveys, reasons=further.reindex(surveys.reasons.index).fillna(surveys.reasons))
