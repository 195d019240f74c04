"""One timeline analysed, and the warnings that a set of them needs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ntdgeo.commands.feasibility.options import Options
from ntdgeo.engine.feasibility.bounce_back import Biology, Rates, Timeline, bounce_back_rates
from ntdgeo.engine.feasibility.trend import Status, Trend, fit_trend, judge

_MOST_BELIEVABLE_BURDEN = 1000


@dataclass(frozen=True, eq=False)
class Analysis:
    """The results for each series of a timeline."""

    timeline: Timeline
    biology: Biology
    rates: Rates
    trend: Trend
    status: np.ndarray

    @classmethod
    def of(
        cls, listed: Timeline, rounds_per_year: int, biology: Biology, options: Options
    ) -> "Analysis":
        """With the rounds that this pace implies between those listed."""
        timeline = listed.with_rounds_between(rounds_per_year, options.coverage * options.efficacy)
        rates = bounce_back_rates(timeline, biology)
        trend = fit_trend(rates.years, rates.bounce_back, options.confidence)
        status = judge(timeline, rates, trend, options.confidence)
        return cls(timeline, biology, rates, trend, status)

    def latest(self, values: np.ndarray) -> np.ndarray:
        """Of (stretch, series) values, those of the last stretch."""
        return values[-1] if len(values) else np.full(values.shape[1], np.nan)

    def doubts(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each doubt, as the words that follow a count of places, and the series that raise it."""
        timeline, rates = self.timeline, self.rates
        has_trend, is_falling = ~np.isnan(self.trend.epsilon), self.status == Status.FALLING
        yield (
            "the trend includes a survey that found nothing. That gives the lowest possible rate, "
            "and a small sample can miss infection",
            has_trend & ((rates.next_pre == 0) & (rates.post > 0)).any(axis=0),
        )
        yield (
            "bounce-back is falling but the latest rate is still above zero, so infection still "
            "grows between rounds and would return if treatment stopped now",
            is_falling & (self.latest(rates.bounce_back) > 0),
        )
        yield (
            "infection fell faster between rounds than worms die. Treatment may have done more "
            "than was assumed, or a survey may have missed infection",
            has_trend & ((rates.r_eff == 0) & (rates.next_pre > 0)).any(axis=0),
        )
        yield (
            "a value after treatment is above the one before it. Check that the columns are not "
            "swapped",
            np.asarray((timeline.post > timeline.pre).any(axis=0)),
        )
        if self.biology.is_prevalence:
            yield (
                f"prevalence implies over {_MOST_BELIEVABLE_BURDEN:,} worms a person, so --kappa "
                "is "
                "too low there and the derived values are unreliable",
                has_trend
                & (timeline.pre > self.biology.value(np.array(_MOST_BELIEVABLE_BURDEN))).any(
                    axis=0
                ),
            )
