"""One timeline analysed: its rates, their trend, any return of infection, and its status."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.engine.feasibility.bounce_back import Biology, Rates, Timeline, bounce_back_rates
from ntdgeo.engine.feasibility.returns import Returns, find_returns
from ntdgeo.engine.feasibility.trend import Trend, fit_trend, judge


@dataclass(frozen=True, eq=False)
class Analysis:
    """The results for each series of a timeline."""

    timeline: Timeline
    biology: Biology
    rates: Rates
    trend: Trend
    returns: Returns
    status: np.ndarray

    @classmethod
    def of(
        cls,
        listed: Timeline,
        rounds_per_year: int,
        killed: float,
        biology: Biology,
        confidence: float,
    ) -> "Analysis":
        """With the rounds that this pace implies between those listed, each removing `killed`."""
        timeline = listed.with_rounds_between(rounds_per_year, killed)
        rates = bounce_back_rates(timeline, biology)
        trend = fit_trend(rates.years, rates.bounce_back, confidence)
        returns = find_returns(timeline, biology.is_prevalence)
        status = judge(timeline, rates, trend, returns, confidence)
        return cls(timeline, biology, rates, trend, returns, status)

    def latest(self, values: np.ndarray) -> np.ndarray:
        """Of (stretch, series) values, those of the last stretch."""
        return values[-1] if len(values) else np.full(values.shape[1], np.nan)
