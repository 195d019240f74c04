"""How far each unit has come, by its records alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.forecasting.history.imputation import ImputedHistory
from ntdgeo.engine.forecasting.history.unlikely_rounds import LIKELY, NOT_ASSUMED
from ntdgeo.engine.freedom import tas
from ntdgeo.engine.stopping.advice import NEVER_TREATED, STOPPED, TREATING
from ntdgeo.engine.stopping.rule import Progress, Rule, Treatment
from ntdgeo.io.surveys.kinds import BEFORE
from ntdgeo.io.surveys.units import RowPlacer
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.pipelines.forecast.starts import Starts
from ntdgeo.pipelines.forecast.surveys import Programme
from ntdgeo.pipelines.records import stages

_FULL_RETEST, _LEAST_RETEST_SHARE = 250, 0.8  # examined; or of those in the failed survey
_RECENT_YEARS = 3
_ROUNDS_THAT_ANSWER = 2


@dataclass(frozen=True, eq=False)
class Records:
    """Series are by unit. A year is NaN where there is no such thing."""

    boundaries: Boundaries
    history: ImputedHistory
    starts: Starts
    known: Programme
    as_of: int

    @cached_property
    def units(self) -> pd.RangeIndex:
        """Their numbers."""
        return pd.RangeIndex(len(self.boundaries.frame))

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
        frame = self.history.frame
        return frame[(frame["rounds"] > 0) & (frame["chance"] >= LIKELY)]

    @cached_property
    def _rounds(self) -> dict[int, pd.DataFrame]:
        return dict.fromkeys(self.units, self.rounds[:0]) | dict(list(self.rounds.groupby("unit")))

    def _years_treated(self, unit: int, first: float, before: float = np.inf) -> int:
        return int(self._rounds[unit]["year"].between(first, before, "left").sum())

    @cached_property
    def last_round_year(self) -> pd.Series:
        """Of the rounds that were likely given."""
        return pd.Series([own["year"].max() for own in self._rounds.values()], dtype=float)

    @cached_property
    def _passed_year(self) -> pd.Series:
        return self.stages["stage_year"].where(self.stages["stage"] != tas.TAS_FAILED)

    def _is_answered_by_tas(self, unit: int, year: float) -> bool:
        """A TAS is of children, so it speaks of a site's adults only if they were treated since."""
        return self._years_treated(unit, year, self._passed_year[unit]) > 0

    @cached_property
    def _is_untreated(self) -> pd.Series:
        has_begun = self.history.units["status"].isin(["treating", "surveillance"])
        return (self.starts.possible >= self.as_of) & ~has_begun

    @cached_property
    def phase(self) -> pd.Series:
        """Treatment that lapsed has not stopped. Nor has one that goes on long after a pass, or
        that is recent and has a failure standing: the pass was then of another part of the unit.
        """
        has_passed = self._passed_year.notna() & ~(self.last_round_year > self._passed_year + 1)
        is_recent = self.as_of - self.last_round_year <= _RECENT_YEARS
        has_passed &= ~(is_recent & self.units.isin(self.failed_sites["unit"]))
        is_stopped = has_passed | (self.history.units["status"] == "surveillance")
        is_stopped &= self.stages["stage"] != tas.TAS_FAILED
        phases = np.select([self._is_untreated, is_stopped], [NEVER_TREATED, STOPPED], TREATING)
        return pd.Series(phases, self.units)

    @cached_property
    def failed_sites(self) -> pd.DataFrame:
        """The last failed survey of each site, of those that no retest or later TAS has cleared."""
        rows = self.known.rows
        rows = rows[~rows["is_baseline"] | rows["unit"].map(self._is_untreated)]
        passed = dict(list(rows[~rows["has_failed"]].groupby("site")))
        failed = rows[rows["has_failed"]].sort_values("year", kind="stable")
        is_cleared = [
            self._is_answered_by_tas(row.unit, row.year)
            or any(self._clears(each, row) for each in passed.get(row.site, rows[:0]).itertuples())
            for row in failed.itertuples()
        ]
        return failed[~np.array(is_cleared, bool)].drop_duplicates("site", keep="last")

    def _clears(self, retest: Any, failure: Any) -> bool:
        """With no round between them, an absence of mf does not answer antigen."""
        is_large = retest.examined >= min(_FULL_RETEST, _LEAST_RETEST_SHARE * failure.examined)
        is_like = retest.indicator in (failure.indicator, "antigen")
        is_treated = self._years_treated(failure.unit, failure.year, retest.year) > 0
        return bool(retest.year > failure.year and is_large and (is_like or is_treated))

    @cached_property
    def failed_year(self) -> pd.Series:
        """Of the last failure that stands, of a site or of a TAS."""
        of_sites = self.failed_sites.groupby("unit")["year"].max().reindex(self.units)
        of_tas = self.stages["stage_year"].where(self.stages["stage"] == tas.TAS_FAILED)
        return np.fmax(of_sites.astype(float), of_tas)

    @cached_property
    def has_unused_infection(self) -> pd.Series:
        """Whether infection that the model could not use may be the unit's, and is unanswered."""
        known, rows, held = self.known, self.known.unused_infection, set()
        possible = RowPlacer(self.boundaries, known.surveys.as_read).possible(rows)
        for row, units in zip(rows.itertuples(), possible, strict=True):
            year = -np.inf if np.isnan(row.year) and row.phase == BEFORE else row.year
            held |= {
                unit
                for unit in units
                if self._years_treated(unit, year) < _ROUNDS_THAT_ANSWER
                and not self._is_answered_by_tas(unit, year)
            }
        for each in known.assessments:
            is_bad = each.verdict == tas.FAILED or (
                each.shows_infection and each.verdict != tas.PASSED
            )
            if is_bad and not (each.verdict == tas.FAILED and known.units_of(each)):
                places = (known.districts.possible_units.get(key, ()) for key in each.districts)
                held |= {
                    u for u in sum(places, each.may_cover) if not self._passed_year[u] > each.year
                }
        return pd.Series(self.units.isin(held), self.units)

    def progress(self, unit: int, rule: Rule) -> Progress:
        """Towards the next surveys. A failure comes before its year's round."""
        progress, failed_year = Progress(), self.failed_year[unit]
        for row in self._rounds[unit].itertuples():
            if row.year >= failed_year:
                progress, failed_year = progress.after_failure(rule), np.nan
            progress = progress.after(Treatment(row.rounds, row.coverage, row.drug), rule)
        return progress if np.isnan(failed_year) else progress.after_failure(rule)

    def has_low_coverage(self, unit: int, rule: Rule) -> bool:
        """Whether most of the last three years on record, since it began, were not effective."""
        frame = self.history.frame
        own = frame[(frame["unit"] == unit) & (frame["year"] >= self.starts.possible[unit])]
        own = own[own["origin"] != NOT_ASSUMED]
        own = own[(own["chance"] == 0) | (own["chance"] >= LIKELY)].tail(_RECENT_YEARS)
        is_effective = (own["chance"] > 0) & (own["coverage"] >= rule.effective_coverage)
        return bool(own.empty or is_effective.mean() < 0.5)

    @cached_property
    def site_test(self) -> str:
        """The test of most people in the last three years of site surveys, or else mf."""
        rows = self.known.rows[~self.known.rows["is_baseline"]]
        rows = rows[rows["year"] > rows["year"].max() - _RECENT_YEARS]
        return str(rows.groupby("indicator")["examined"].sum().idxmax()) if len(rows) else "mf"
