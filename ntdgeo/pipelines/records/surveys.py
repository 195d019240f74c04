"""A programme's surveys, judged by WHO's rules and joined to its units."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ntdgeo.engine.freedom.standing import in_force
from ntdgeo.io.surveys import repeats
from ntdgeo.io.surveys.kinds import (
    AFTER,
    BEFORE,
    is_impact_survey,
    is_in_pacific_aedes_area,
    phase_in,
    shows_infection,
)
from ntdgeo.io.surveys.records import SetAside, Surveys
from ntdgeo.io.surveys.sites import possible_sites
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.joining import Units
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.pipelines.records.districts import Districts
from ntdgeo.pipelines.records.stages import Stages, stages_of
from ntdgeo.pipelines.records.tas_rows import ReportedTas, counting_each_tas_once, tas_in
from ntdgeo.pipelines.records.unit_facts import has_aedes
from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.histories import MID_YEAR, History
from ntdgeo.programme.sites import ANTIGEN, MF, SiteResult, SiteSurvey, judge_sites
from ntdgeo.programme.units import UnitRecords, UnusedInfection
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.clock import this_year


@dataclass(frozen=True, eq=False)
class SurveyRecords:
    """Without boundaries, the whole area is the one unit.

    `rows` are the pooled surveys of sites that the rules can judge, with `is_mapping`, `can_pass`
    and the `unit` that each counts for.
    """

    surveys: Surveys
    guideline: Guideline
    districts: Districts
    tas: list[ReportedTas]
    rows: pd.DataFrame
    stages: Stages
    aedes_units: set[int]

    @cached_property
    def dated(self) -> Surveys:
        """Less the rows that no rule or model can place in time."""
        surveys = self.surveys.set_aside(self.surveys.frame["year"].isna(), "without a year")
        surveys = surveys.set_aside(surveys.frame["is_projected"], "projected")
        return surveys.set_aside(surveys.frame["year"] > this_year(), SetAside.MISDATED)

    @cached_property
    def site_results(self) -> list[SiteResult]:
        """The earliest first."""
        rows, read = self.rows, self.surveys.as_read.loc[self.rows.index]
        fields = rows.astype({"examined": int, "positive": int}).assign(
            key=rows.index,
            date=rows["date"].fillna(rows["year"] + MID_YEAR),
            is_traceable=read["village"].notna() | read["longitude"].notna(),
            village_size=rows["village_size"].where(rows["village_size"] >= rows["examined"]),
        )
        each = fields[list(SiteSurvey._fields)].itertuples(index=False)
        return judge_sites(map(SiteSurvey._make, each), self.guideline)

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """`who_result`, and the test that it is `decided_by`, for the key of each judged row."""
        parts = self.rows["rows"].to_dict()
        found = {
            key: (str(result.verdict), result.deciding.indicator)
            for result in self.site_results
            for survey in result.surveys
            for key in parts[survey.key]
        }
        found |= {
            key: (str(each.verdict), each.indicator) for each in self.tas for key in each.rows
        }
        return pd.DataFrame.from_dict(found, "index", columns=["who_result", "decided_by"])

    def unit_records(self) -> list[UnitRecords]:
        """By unit, with all that the surveys alone can say."""
        results, tas, unused = defaultdict(list), defaultdict(list), self._unused_infection()
        for result in self.site_results:
            results[self.rows["unit"][result.deciding.key]].append(result)
        for each in self.tas:
            for unit in each.units if self.districts.placer else (0,):
                tas[unit].append(each)
        found = []
        for unit, parts in enumerate(self.stages.parts[:-1] or self.stages.parts):
            doubted = {hold.cause: None for hold in in_force(self.stages.holds[unit])}
            unused[unit] += [
                UnusedInfection(each.first_row, each.year, is_tas=True)
                for each in doubted
                if each not in tas[unit]
            ]
            guideline = self.guideline.resolved(is_aedes=unit in self.aedes_units)
            found.append(UnitRecords(guideline, parts, tas[unit], results[unit], unused[unit]))
        return found

    def _unused_infection(self) -> dict[int, list[UnusedInfection]]:
        """Possible failures that count for no unit, or that may belong to another as well."""
        read, surveys = self.surveys.as_read, self.surveys
        is_lost = (surveys.is_lost | read.index.isin(surveys.frame.index)) & shows_infection(read)
        is_lost &= ~read.index.isin(self.verdicts.index)
        share = (read["positive"] / read["examined"]).fillna(read["stated_prevalence"])
        is_low = share < min(self.guideline.mapping_threshold, self.guideline.mf_threshold)
        is_lost &= ~(is_low & (read["decision"] != Verdict.FAILED))
        lost = read[is_lost & ~read["is_projected"] & ~read["is_other_disease"]]
        passes = [e.deciding for e in self.site_results if e.verdict == Verdict.PASSED]
        last_pass = {each.site: each.year for each in passes}
        is_retested = [
            bool(sites) and all(last_pass.get(site, -math.inf) > year for site in sites)
            for sites, year in zip(possible_sites(lost, self.rows), lost["year"], strict=True)
        ]
        failed = [
            each.deciding.key
            for each in self.site_results
            if each.verdict == Verdict.FAILED
            and not last_pass.get(each.deciding.site, -math.inf) > each.deciding.year
        ]
        rows = pd.concat([lost[~np.array(is_retested, bool)], read.loc[failed]])
        found, own_units = defaultdict(list), self.rows["unit"].to_dict()
        for row, units in zip(rows.itertuples(), _possible(rows, self.districts), strict=True):
            year = row.year if row.year <= this_year() else math.nan
            unused = UnusedInfection(row.row_name, year, row.phase == BEFORE, row.tas >= 0)
            for unit in {*units} - {own_units.get(row.Index)}:
                found[unit].append(unused)
        return found


def survey_records(
    surveys: Surveys,
    boundaries: Boundaries | None,
    guideline: Guideline,
    histories: Sequence[History] = (),
) -> SurveyRecords:
    """`surveys` name their tests. `histories` are by unit."""
    read = surveys.as_read
    districts, is_pacific = Districts(read, boundaries), is_in_pacific_aedes_area(read)
    aedes_units = {0} if boundaries is None and is_pacific.any() else set[int]()
    if boundaries is not None:
        aedes_units.update(np.flatnonzero(has_aedes(boundaries)).tolist())
        aedes_units.update(u for units in _possible(read[is_pacific], districts) for u in units)
    tas = tas_in(surveys, districts, guideline, aedes_units)
    surveys = counting_each_tas_once(surveys, tas)
    rows = surveys.frame
    is_real = (rows["year"] <= this_year()) & ~rows["is_projected"]
    rows = repeats.pooled(
        rows[is_real & rows["tas"].isna() & rows["indicator"].isin([MF, ANTIGEN])]
    )
    unplaced = rows[rows["unit"] == NO_UNIT]
    only = [units[0] if len(units) == 1 else NO_UNIT for units in _possible(unplaced, districts)]
    unit = rows["unit"].mask(rows["unit"] == NO_UNIT, pd.Series(only, unplaced.index, int))
    is_astray = is_named_astray(rows) & (boundaries is not None)
    rows = rows.assign(unit=unit.astype(int))
    is_mapping, is_late_mapping = _mapping_rows(rows, tas, histories)
    is_by_day = rows["is_daytime"] & (rows["indicator"] == MF) & ~is_in_pacific_aedes_area(rows)
    is_unfit = rows["is_children_only"] | rows["survey_type"].map(is_impact_survey).astype(bool)
    is_unfit |= is_late_mapping  # its sites were not chosen for their risk
    rows = rows.assign(is_mapping=is_mapping, can_pass=~(is_unfit | is_by_day | is_astray))
    count = 0 if boundaries is None else len(boundaries.frame)
    staged = stages_of(tas, districts, rows.index, count, guideline)
    return SurveyRecords(surveys, guideline, districts, tas, rows, staged, aedes_units)


def _mapping_rows(
    rows: pd.DataFrame, tas: Sequence[ReportedTas], histories: Sequence[History]
) -> tuple[pd.Series, pd.Series]:
    """Those that are mapping, and those called so although MDA, a pre-TAS or a TAS had begun.

    A survey of no stated kind is mapping if it precedes its unit's MDA.
    """
    unit, year = rows["unit"], rows["year"]
    first_round = pd.Series([e.treated[0].year if e.treated else math.inf for e in histories])
    is_dated = [each.has_dated_start for each in histories]
    is_early = year <= unit.map(first_round[is_dated]).astype(float)
    is_unsaid = (rows["survey_type"] == "") & (rows["phase"] != AFTER)
    is_after = rows["survey_type"].map(phase_in) == AFTER
    begun = [*(first_round + 1).items(), *((u, e.year) for e in tas if e.year for u in e.units)]
    begun += zip(unit[is_after], year[is_after], strict=True)
    first_year = dict(sorted((each for each in begun if each[0] != NO_UNIT), reverse=True))
    is_late = year >= unit.map(first_year).astype(float)
    is_called = rows["phase"] == BEFORE
    return (is_called & ~is_late) | (is_unsaid & is_early), is_called & is_late


def is_named_astray(rows: pd.DataFrame) -> pd.Series:
    """Whether only a district's name could have placed a row, and it is no one unit's."""
    return (rows["unit"] == NO_UNIT) & rows["longitude"].isna() & rows["district"].notna()


def _possible(rows: pd.DataFrame, districts: Districts) -> Sequence[Units]:
    if districts.placer is None or rows.empty:
        return [(0,)] * len(rows)
    return districts.placer.possible(rows).tolist()
