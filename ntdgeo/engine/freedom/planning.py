"""Surveys that would reach a confidence, in one village and across an area."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ntdgeo.engine.freedom import MOST_YEARS, detection, posterior, published
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.positives import Design
from ntdgeo.engine.freedom.sample_sizes import MOST_SITES, VillageSurvey, least_people, least_sites

# Each option leaves a village this share of the doubt that just makes it free.
_DOUBT_SHARES = 0.8 ** np.arange(30)


def classical_survey(design: Design, wanted: float, confidence: float) -> VillageSurvey | None:
    """The smallest survey that detects a village at its threshold with chance `wanted`."""
    if design.specificity < 1:
        return least_people(design, detection.survey_detection, wanted, confidence)
    people = detection.sample_size(
        wanted, design.sensitivity, design.threshold, design.village_size
    )
    if people is None:
        return None
    return VillageSurvey(people, 0, detection.survey_detection(design, people, 0))


@dataclass(frozen=True)
class Planner:
    """Every answer supposes that each survey passes at its cut-off. None means out of reach."""

    design: Design
    rules: Rules
    village_confidence: float
    area_size: int | None  # villages in the area

    @cached_property
    def posterior_survey(self) -> VillageSurvey | None:
        """The smallest survey that gives one village the posterior wanted."""
        return self._survey_for(self.village_confidence)

    @cached_property
    def classical_survey(self) -> VillageSurvey | None:
        """The smallest survey that gives one village the detection chance wanted."""
        return classical_survey(self.design, self.village_confidence, self.rules.confidence)

    @cached_property
    def classical_sites(self) -> int | None:
        """Villages to give the classical survey, for one round to detect an infected area."""
        return detection.sample_size(
            self.rules.confidence, self.village_confidence, self.rules.area_share, self.area_size
        )

    @cached_property
    def options(self) -> pd.DataFrame:
        """The ways to reach the area's posterior in one round: more people need fewer sites."""
        rows: list[tuple] = []
        for doubt in _DOUBT_SHARES:
            survey = self._survey_for(1 - doubt * (1 - self.village_confidence))
            if survey is None:
                break
            share, size = self.rules.area_share, self.area_size
            sites = least_sites(survey.reached, share, self.rules.confidence, area_size=size)
            if sites is None or (rows and sites >= rows[-1][2]):
                continue
            above = posterior.like_villages_above(survey.reached, sites)
            p_free = posterior.area_p_free(above, share, size)
            rows.append((survey.people, survey.cutoff, sites, survey.people * sites, p_free))
        return pd.DataFrame(rows, columns=["people", "cutoff", "sites", "tests", "p_free"])

    def round_detection(self, sites: int) -> float:
        """The chance that one round of classical surveys detects an area at its threshold."""
        each = np.full(sites, self.village_confidence)
        return detection.sample_detection(each, self.rules.area_share, self.area_size)

    def by_year(self, method: str, sites: int, years: int = MOST_YEARS) -> np.ndarray:
        """The area's figure after each yearly round of classical surveys."""
        if method == "martin2007":
            return self.rules.martin.yearly(self.round_detection(sites), years)
        assert self.classical_survey is not None
        people, cutoff, _ = self.classical_survey
        sse = published.survey_sse(self.design, people, cutoff)
        return published.cse_of_rounds(self.rules.area_share, sites, sse, years)

    def sites_for(self, method: str, years: int) -> int | None:
        """The fewest sites a year that reach the confidence within `years`."""
        counts = range(1, (self.area_size or MOST_SITES) + 1)
        index = bisect_left(
            counts, self.rules.confidence, key=lambda n: self.by_year(method, n, years).max()
        )
        return counts[index] if index < len(counts) else None

    def _survey_for(self, p_free: float) -> VillageSurvey | None:
        return least_people(self.design, posterior.survey_p_free, p_free, self.rules.confidence)


def first_year_reaching(figures: np.ndarray, confidence: float) -> int | None:
    """Counted from 1."""
    reached = np.flatnonzero(figures >= confidence)
    return int(reached[0]) + 1 if len(reached) else None


def confidence_by_sites(
    vse: np.ndarray, p_free: np.ndarray, area_thresholds: list[float], most_sites: int
) -> pd.DataFrame:
    """The mean CSe and posterior of ever more sites like these (Figure 6 of Smith et al. 2023).

    `vse` is (village, survey year), and `p_free` the villages' latest. The means are exact, over
    all draws of the villages with replacement.
    """
    sites = np.arange(1, most_sites + 1)
    above = [posterior.like_villages_above(p_free.mean(), int(count)) for count in sites]
    curves = [
        pd.DataFrame(
            {
                "area_threshold": share,
                "sites": sites,
                "cse": published.expected_cse(vse, share, sites),
                "p_free": [posterior.area_p_free(each, share) for each in above],
            }
        )
        for share in area_thresholds
    ]
    return pd.concat(curves, ignore_index=True)
