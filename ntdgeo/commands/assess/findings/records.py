"""How far each unit has come, by its records alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ntdgeo.commands.assess.inputs import Inputs
from ntdgeo.commands.assess.inputs.courses import LIKELY
from ntdgeo.commands.assess.inputs.surveys import Programme
from ntdgeo.commands.freedom.findings import stages
from ntdgeo.engine.freedom import tas
from ntdgeo.engine.stopping.advice import NEVER_TREATED, STOPPED, TREATING
from ntdgeo.engine.stopping.rule import Progress, Rule, Treatment
from ntdgeo.io.survey_units import UnitFinder

_FEWEST_TO_CLEAR = 100  # examined, in a retest
_RECENT_YEARS = 3


@dataclass(frozen=True, eq=False)
class Records:
    """Series are by unit. A year is NaN where there is no such thing."""

    inputs: Inputs
    known: Programme

    @cached_property
    def units(self) -> pd.RangeIndex:
        """Their numbers."""
        return pd.RangeIndex(len(self.inputs.area.boundaries.frame))

    @cached_property
    def stages(self) -> pd.DataFrame:
        """`stage` and `stage_year`."""
        known = self.known
        found = stages.of(known.assessments, known.districts, known.rows.index, len(self.units))
        each = [(own.name, own.tas.year if own.tas else np.nan) for own in found.of_units[:-1]]
        return pd.DataFrame(each, columns=["stage", "stage_year"])

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """The rows of the history in which rounds were likely given."""
        frame = self.inputs.history.frame
        return frame[(frame["rounds"] > 0) & (frame["chance"] >= LIKELY)]

    @cached_property
    def last_round_year(self) -> pd.Series:
        """Of those rounds."""
        return self.rounds.groupby("unit")["year"].max().reindex(self.units)

    @cached_property
    def _passed_year(self) -> pd.Series:
        return self.stages["stage_year"].where(self.stages["stage"] != tas.TAS_FAILED)

    @cached_property
    def phase(self) -> pd.Series:
        """Treatment that lapsed has not stopped. Nor has one that goes on long after a pass, or
        that is recent and has a failure standing: the pass was then of another part of the unit.
        """
        status = self.inputs.history.units["status"]
        has_passed = self._passed_year.notna() & ~(self.last_round_year > self._passed_year + 1)
        is_recent = self.inputs.as_of - self.last_round_year <= _RECENT_YEARS
        has_passed &= ~(is_recent & self.units.isin(self.failed_sites["unit"]))
        is_stopped = has_passed | (status == "surveillance")
        is_stopped &= self.stages["stage"] != tas.TAS_FAILED
        phases = np.select([is_stopped, self._is_untreated], [STOPPED, NEVER_TREATED], TREATING)
        return pd.Series(phases, self.units)

    @cached_property
    def _is_untreated(self) -> pd.Series:
        is_treating = self.inputs.history.units["status"] == "treating"
        return (self.inputs.starts.possible >= self.inputs.as_of) & ~is_treating

    @cached_property
    def failed_sites(self) -> pd.DataFrame:
        """The last survey of each site whose failure no retest or later TAS has cleared."""
        rows = self.known.rows
        rows = rows[~rows["is_baseline"] | rows["unit"].map(self._is_untreated)]
        rows = rows[rows["has_failed"] | (rows["examined"] >= _FEWEST_TO_CLEAR)]
        last = rows[rows["year"] == rows.groupby("site")["year"].transform("max")]
        is_cleared = last["unit"].map(self._passed_year) > last["year"]
        return last[last["has_failed"] & ~is_cleared].drop_duplicates("site")

    @cached_property
    def failed_year(self) -> pd.Series:
        """Of the last failure that stands, of a site or of a TAS."""
        of_sites = self.failed_sites.groupby("unit")["year"].max().reindex(self.units)
        of_tas = self.stages["stage_year"].where(self.stages["stage"] == tas.TAS_FAILED)
        return np.fmax(of_sites.astype(float), of_tas)

    @cached_property
    def has_unused_infection(self) -> pd.Series:
        """Whether infection that the model could not use may be the unit's, and its latest news."""
        known, rows = self.known, self.known.unused_infection
        finder = UnitFinder(self.inputs.area.boundaries, known.surveys.as_read)
        reports = list(zip(finder.possible(rows), rows["year"], strict=True))
        for each in known.assessments:
            if each not in known.weighed and each.shows_infection and each.verdict != tas.PASSED:
                possible = (known.districts.possible_units.get(key, ()) for key in each.districts)
                reports.append((sum(possible, each.may_cover), each.year))
        surveyed = known.rows.groupby("unit")["year"].max().reindex(self.units)
        latest = np.fmax(surveyed.astype(float), self._passed_year)
        held = {unit for units, year in reports for unit in units if not latest[unit] > year}
        return pd.Series(self.units.isin(held), self.units)

    def progress(self, unit: int, rule: Rule) -> Progress:
        """Towards the next surveys. A failure comes before its year's round."""
        progress, failed_year = Progress(), self.failed_year[unit]
        for row in self.rounds[self.rounds["unit"] == unit].itertuples():
            if row.year >= failed_year:
                progress, failed_year = progress.after_failure(rule), np.nan
            progress = progress.after(Treatment(row.rounds, row.coverage, row.drug), rule)
        return progress if np.isnan(failed_year) else progress.after_failure(rule)

    def has_low_coverage(self, unit: int, rule: Rule) -> bool:
        """Whether most of the last three years on record, since it began, were not effective."""
        frame = self.inputs.history.frame
        own = frame[(frame["unit"] == unit) & (frame["year"] >= self.inputs.starts.possible[unit])]
        own = own[(own["chance"] == 0) | (own["chance"] >= LIKELY)].tail(_RECENT_YEARS)
        is_effective = (own["chance"] > 0) & (own["coverage"] >= rule.effective_coverage)
        return bool(own.empty or is_effective.mean() < 0.5)

    @cached_property
    def site_test(self) -> str:
        """The test of most people in the last three years of site surveys, or else mf."""
        rows = self.known.rows[~self.known.rows["is_baseline"]]
        rows = rows[rows["year"] > rows["year"].max() - _RECENT_YEARS]
        return str(rows.groupby("indicator")["examined"].sum().idxmax()) if len(rows) else "mf"
