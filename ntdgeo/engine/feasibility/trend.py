"""The elimination feasibility coefficient: the trend of the bounce-back rate, and its verdict."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import special

from ntdgeo.engine.feasibility.bounce_back import Rates, Timeline, bounce_back_rate
from ntdgeo.engine.feasibility.returns import Returns

FEWEST_RATES = 3
_LEAST_SCATTER = 1e-6  # of a rate; below this, a perfect line is only rounding


class Status(IntEnum):
    """The codes are stored in status.tif."""

    FALLING = 1
    NO_CLEAR_TREND = 2
    RISING = 3
    INFECTION_PERSISTS = 4  # the rate falls, but the surveys forbid reading that as progress
    MIXED = 5  # of a unit whose sites or pixels disagree
    TOO_FEW_ROUNDS = 6
    NO_DATA = 7
    INFECTION_RETURNED = 8  # from a low, whatever the rates say

    @property
    def word(self) -> str:
        """As tables spell it."""
        words = self.name.lower().replace("_", " ")
        return f"bounce-back {words}" if self in (Status.FALLING, Status.RISING) else words


@dataclass(frozen=True, eq=False)
class Trend:
    """A value for each series; NaN with too few rates. `p_value` tests for a negative epsilon."""

    rounds: np.ndarray
    epsilon: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    p_value: np.ndarray

    @classmethod
    def of_estimate(
        cls,
        rounds: np.ndarray,
        epsilon: np.ndarray,
        error: np.ndarray,
        freedom: np.ndarray,
        confidence: float,
    ) -> "Trend":
        """From a standard error and its degrees of freedom, by Student's t."""
        distinct, place = np.unique(freedom, return_inverse=True)
        margin = special.stdtrit(distinct, (1 + confidence) / 2)[place] * error
        p_value = special.stdtr(freedom, epsilon / error)
        return cls(rounds, epsilon, epsilon - margin, epsilon + margin, p_value)

    def fields(self, index: int | slice) -> dict[str, Any]:
        """Some of the series, under the names that tables give them."""
        values = self.rounds, self.epsilon, self.lower, self.upper, self.p_value
        names = "rounds", "epsilon", "eps_lo", "eps_hi", "p_value"
        return {name: each[index] for name, each in zip(names, values, strict=True)}

    def status(self, confidence: float) -> np.ndarray:
        """The verdict of the one-sided tests alone."""
        return np.select(
            [np.isnan(self.epsilon), self.p_value < 1 - confidence, self.p_value > confidence],
            [Status.TOO_FEW_ROUNDS, Status.FALLING, Status.RISING],
            Status.NO_CLEAR_TREND,
        )


def fit_trend(years: np.ndarray, rates: np.ndarray, confidence: float = 0.95) -> Trend:
    """The least-squares slope, with an intercept, of each column of (round, series) rates."""
    is_known = np.isfinite(rates)
    count = is_known.sum(axis=0)
    enough = np.where(count >= FEWEST_RATES, count, np.nan)

    def centred(values: np.ndarray) -> np.ndarray:
        return (
            np.where(is_known, values, 0) - np.where(is_known, values, 0).sum(0) / enough
        ) * is_known

    x, y = centred(years[:, None]), centred(rates)
    spread = np.where(np.isnan(enough), np.nan, (x * x).sum(axis=0))
    slope = (x * y).sum(axis=0) / spread
    scatter = np.sqrt(((y - slope * x) ** 2).sum(axis=0) / (enough - 2))
    error = np.maximum(scatter, _LEAST_SCATTER) / np.sqrt(spread)
    return Trend.of_estimate(count, slope, error, np.maximum(count - 2, 1), confidence)


def trend_path(years: np.ndarray, rates: np.ndarray, confidence: float = 0.95) -> Trend:
    """The trend of one series as it stood after each of its rates."""
    is_past = np.triu(np.ones((rates.size, rates.size), bool))
    return fit_trend(years, np.where(is_past, rates[:, None], np.nan), confidence)


def yearly_epsilon(pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """Epsilon of each column of (round, series) values from yearly rounds."""
    rates = bounce_back_rate(post[:-1], pre[1:])
    return fit_trend(np.arange(len(rates), dtype=float), rates).epsilon


def mean_trend(epsilons: np.ndarray, confidence: float) -> Trend:
    """The mean epsilon of two or more sites, with their scatter as its error."""
    count = np.array([epsilons.size])
    error = np.maximum(epsilons.std(ddof=1), _LEAST_SCATTER) / np.sqrt(count)
    return Trend.of_estimate(count, epsilons.mean(keepdims=True), error, count - 1, confidence)


def has_regrown_from_zero(rates: Rates) -> np.ndarray:
    """Whether infection was found after none: a boundless rate, which the trend leaves out."""
    return ((rates.post == 0) & (rates.next_pre > 0)).any(axis=0)


def has_not_fallen(timeline: Timeline) -> np.ndarray:
    """Whether the last survey found as much as the first, or as the mean of all before it.

    The rate also falls when infection climbs towards a plateau, which is no progress.
    """
    levels = timeline.pre[~np.isnan(timeline.pre[:, 0])]
    if len(levels) < 2:
        return np.zeros(timeline.pre.shape[1], bool)
    return levels[-1] >= np.minimum(levels[0], levels[:-1].mean(axis=0))


def judge(
    timeline: Timeline, rates: Rates, trend: Trend, returns: Returns, confidence: float
) -> np.ndarray:
    """Each series' status. A return that stands comes before any trend."""
    status = trend.status(confidence)
    is_falling = status == Status.FALLING
    is_doubtful = has_regrown_from_zero(rates) | has_not_fallen(timeline) | returns.stands
    # A slowing climb from the first survey is infection that never left.
    first_row = np.argmax(~np.isnan(timeline.pre[:, 0]))
    is_plateau = is_falling & (returns.low_row == first_row) & (timeline.pre[first_row] > 0)
    return np.select(
        [returns.stands & ~is_plateau, is_falling & is_doubtful],
        [Status.INFECTION_RETURNED, Status.INFECTION_PERSISTS],
        status,
    )
