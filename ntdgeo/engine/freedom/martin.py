"""Confidence that builds with each passed survey and wanes between them (Martin et al. 2007)."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

Chances = TypeVar("Chances", float, np.ndarray)


@dataclass(frozen=True)
class Martin:
    """The probability of freedom before any survey, and the yearly risk that infection returns."""

    prior_free: float
    introduction_risk: float

    def after_pass(self, before: Chances, detection: Chances, years: Chances) -> Chances:
        """The probability once `years` have gone by and a survey has then passed."""
        waned = before * (1 - self.introduction_risk) ** years
        return waned / (1 - detection * (1 - waned))

    def detection_needed(self, confidence: float, before: float) -> float:
        """The detection chance at which a pass next year reaches `confidence`."""
        waned = before * (1 - self.introduction_risk)
        return (1 - waned / confidence) / (1 - waned)

    def ceiling(self, detection: float) -> float:
        """Where endless yearly passes lead."""
        if detection <= self.introduction_risk:
            return 0.0
        return (1 - self.introduction_risk / detection) / (1 - self.introduction_risk)

    def yearly(self, detection: float, years: int, start: float | None = None) -> np.ndarray:
        """The probability after each of so many yearly passes."""
        chances = [self.prior_free if start is None else start]
        for _ in range(years):
            chances.append(self.after_pass(chances[-1], detection, 1.0))
        return np.array(chances[1:])

    def through_time(
        self, years: np.ndarray, detection: np.ndarray, has_failed: np.ndarray
    ) -> np.ndarray:
        """The probability as (place, year), as it stood at each place's latest survey.

        `detection` is NaN where there was no survey. A failure gives 0, and the next pass
        starts again from the prior.
        """
        chances = np.full(detection.shape, np.nan)
        latest, since = np.full(len(detection), np.nan), np.zeros(len(detection))
        for column, year in enumerate(years):
            is_surveyed, is_fresh = ~np.isnan(detection[:, column]), ~(latest > 0)
            passed = self.after_pass(
                np.where(is_fresh, self.prior_free, latest),
                detection[:, column],
                np.where(is_fresh, 1, year - since),
            )
            latest = np.where(is_surveyed, np.where(has_failed[:, column], 0, passed), latest)
            since = np.where(is_surveyed, year, since)
            chances[:, column] = latest
        return chances
