"""What holds a village or an area back from `free`, and the surveys that would settle it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ntdgeo.engine.freedom import MOST_YEARS, detection, posterior, published
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.planning import first_year_reaching
from ntdgeo.engine.freedom.sample_sizes import (
    MOST_PEOPLE,
    Measure,
    VillageSurvey,
    least_people,
    least_sites,
)
from ntdgeo.engine.freedom.standing import Hold, Standing, village_standing

_LARGER_SAMPLES = (2, 3, 5, 10)
_DOUBT_PER_AREA_THRESHOLD = 0.1  # further villages are surveyed this much better than it asks


@dataclass(frozen=True, eq=False)
class VillageCase:
    """`village` has the latest figures and status; `rows` are all its judged surveys."""

    village: Any
    rows: Sequence[Any]
    holds: Sequence[Hold]  # those that stand
    rules: Rules

    @cached_property
    def _counted(self) -> list[Any]:
        return [row for row in self.rows if row.is_counted and not row.is_projected]

    @cached_property
    def standing(self) -> Standing:
        """By the posterior, whatever the method."""
        return village_standing(self._counted)

    @cached_property
    def latest(self) -> list[Any]:
        """The survey behind the status, and then the others of its year that found infection."""
        survey = self.standing.survey
        others = [row for row in self._counted if row.positive and row is not survey]
        return [survey, *(row for row in others if row.year == survey.year)] if survey else []

    @cached_property
    def open_failures(self) -> list[Any]:
        """For each other indicator, the last failure that no retest has cleared."""
        named = {row.indicator for row in self.latest if row.status != "free"}
        last = {row.indicator: row for row in self.standing.open_failures}
        return [row for indicator, row in last.items() if indicator not in named]

    @property
    def later(self) -> list[Any]:
        """The surveys since the one behind the status, which did not change it."""
        return [row for row in self._counted if row.year > self.standing.survey.year]

    @cached_property
    def needed(self) -> list[tuple[Any, VillageSurvey | None]]:
        """The surveys to do again, each with the smallest size that would do."""
        if self.village.status == "no_data":
            held_back = [max(self.rows, key=lambda row: row.year)]
        elif self.village.status == "free":
            held_back = []
        else:
            held_back = [row for row in self.latest if row.status != "free"]
            held_back = held_back or ([] if self.open_failures else self.latest[:1])
        by_indicator = {row.indicator: row for row in held_back + self.open_failures}
        return [(row, self._survey_like(row)) for row in by_indicator.values()]

    def _survey_like(self, row: Any) -> VillageSurvey | None:
        """One that allows for false positives or, failing that, one that allows no positive."""
        measure, wanted = self._aim()
        allowing = least_people(row.standard_design, measure, wanted, self.rules.confidence)
        if allowing is None and self.rules.method != "martin2007":
            return least_people(row.standard_design, measure, wanted, 0.0)
        return allowing

    def _aim(self) -> tuple[Measure, float]:
        village, confidence, martin = self.village, self.rules.confidence, self.rules.martin
        if self.rules.method == "posterior" or village.status == "free" or self.holds:
            return posterior.survey_p_free, confidence
        if self.rules.method == "smith2023":
            so_far = village.vse if village.vse > 0 else 0
            return published.survey_sse, 1 - (1 - confidence) / (1 - so_far)
        so_far = village.p_martin if village.p_martin > 0 else martin.prior_free
        return detection.survey_detection, martin.detection_needed(confidence, so_far)

    @property
    def people_needed(self) -> float:
        """For the largest needed survey; NaN if there is none, or if one cannot be enough."""
        people = [survey.people if survey else np.nan for _, survey in self.needed]
        return np.max(people) if people else np.nan

    @property
    def recent(self) -> list[Any]:
        """Its real surveys that are no older than its status, whether or not they count."""
        return [r for r in self.rows if not r.is_projected and not r.year < self.village.year]

    @property
    def is_too_close_to_call(self) -> bool:
        """Whether positives leave it uncertain, so that a clean survey is not to be expected."""
        is_uncertain = self.rules.method == "posterior" and self.village.status == "uncertain"
        if not is_uncertain or self.latest[0].status == "free":
            return False
        return self.latest[0].positive > self.latest[0].cutoff

    def expects_false_positives(self) -> bool:
        """Whether they alone would probably fail a needed survey."""
        confidence = self.rules.confidence
        return any(
            survey.cutoff < detection.cutoff(row.design.specificity, survey.people, confidence)
            for row, survey in self.needed
            if survey
        )

    def larger_survey(self) -> tuple[int, bool] | None:
        """The people who would settle it at the rate last seen, and whether it would be free."""
        worst, confidence = self.latest[0], self.rules.confidence
        for times in _LARGER_SAMPLES:
            people = times * worst.examined
            if people > (worst.design.village_size or MOST_PEOPLE):
                break
            p_free = posterior.survey_p_free(worst.design, people, times * worst.positive)
            if not 1 - confidence < p_free < confidence:
                return people, p_free >= confidence
        return None


class MoreVillages(NamedTuple):
    """Villages to survey, each to the probability `target`. `new` is None if none is enough."""

    retested: int
    new: int | None
    target: float


def more_villages(p_free: np.ndarray, rules: Rules, area_size: int | None = None) -> MoreVillages:
    """What would make an area with these surveyed villages free by the posterior."""
    target = 1 - min(_DOUBT_PER_AREA_THRESHOLD * rules.area_share, 1 - rules.confidence)
    is_open = p_free < rules.confidence
    retested = np.where(is_open, target, p_free)
    new = least_sites(target, rules.area_share, rules.confidence, retested, area_size)
    return MoreVillages(int(is_open.sum()), new, target)


def more_rounds(sites: int, cse: float, p_martin: float, rules: Rules) -> int | None:
    """The yearly rounds to pass in the same sites, by either of the published methods."""
    confidence = rules.confidence
    if rules.method == "smith2023":
        gain = published.cse_of_rounds(rules.published_share(sites), sites, confidence, MOST_YEARS)
        return first_year_reaching(1 - (1 - cse) * (1 - gain), confidence)
    detected = detection.sample_detection(np.full(sites, confidence), rules.area_share, None)
    return first_year_reaching(
        rules.martin.yearly(detected, MOST_YEARS, p_martin or None), confidence
    )
