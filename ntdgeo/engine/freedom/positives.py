"""How many people test positive when a village is sampled with an imperfect test."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

_NEGLIGIBLE = 1e-40
_STANDARD_BLOOD_UL = 60
_VOLUME_POWER = math.log(1.95 / 1.15) / math.log(60 / 20)


@dataclass(frozen=True)
class Design:
    """What a survey is judged by. `threshold` is the design prevalence, as a fraction."""

    threshold: float
    sensitivity: float
    specificity: float
    village_size: int | None = None  # None samples from an endless population

    def people_in_village(self, examined: int) -> int | None:
        """The village's size, which is never below the number examined in it."""
        return None if self.village_size is None else max(self.village_size, examined)


def whole_share(share: float, total: int, rounding: Callable[[float], int]) -> int:
    """`share` of `total` as a whole number. In floats, 0.07 × 100 would round up to 8."""
    return rounding(round(share * total, 9))


def log_binomial(successes: np.ndarray, trials: np.ndarray | int, chance: float) -> np.ndarray:
    """The log of the binomial probability, and -inf for impossible counts."""
    is_possible = (successes >= 0) & (successes <= trials)
    hits, misses = np.maximum(successes, 0), np.maximum(trials - successes, 0)
    ways = (
        special.gammaln(hits + misses + 1) - special.gammaln(hits + 1) - special.gammaln(misses + 1)
    )
    logs = ways + special.xlogy(hits, chance) + special.xlog1py(misses, -chance)
    return np.where(is_possible, logs, -np.inf)


def binomial_above(count: np.ndarray | int, trials: np.ndarray | int, chance: float) -> np.ndarray:
    """Pr(more than `count` successes), for any whole `count`."""
    return np.where(count < 0, 1.0, special.bdtrc(np.clip(count, 0, trials), trials, chance))


def without_far_tail(chances: np.ndarray) -> np.ndarray:
    """A distribution on 0, 1, 2, ... cut where nothing that matters is left."""
    return chances[: np.flatnonzero(chances > _NEGLIGIBLE)[-1] + 1]


def infected_in_sample(people: int, infected: int, examined: int) -> np.ndarray:
    """The hypergeometric distribution on 0, 1, 2, ...

    It is built from the ratios of its terms, which keep their digits in a town of any size.
    """
    fewest, most = max(0, examined + infected - people), min(infected, examined)
    count = np.arange(fewest, most, dtype=float)
    ratios = (infected - count) * (examined - count)
    ratios /= (count + 1) * (people - infected - examined + count + 1)
    logs = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    chances = np.concatenate([np.zeros(fewest), np.exp(logs - logs.max())])
    return without_far_tail(chances / chances.sum())


def chance_above(
    design: Design, examined: int, positive: int, rounding: Callable[[float], int]
) -> float:
    """Pr(more than `positive` test positive) in a village that is at its threshold.

    `rounding` turns threshold × village size into people: each source has its own convention.
    """
    false_rate, people = 1 - design.specificity, design.people_in_village(examined)
    if people is None:
        rate = design.threshold * design.sensitivity + (1 - design.threshold) * false_rate
        return float(binomial_above(positive, examined, rate))
    sampled = infected_in_sample(people, whole_share(design.threshold, people, rounding), examined)
    infected = np.arange(len(sampled))
    found = np.arange(min(positive, infected[-1]) + 1)[:, None]
    with_false = np.exp(log_binomial(found, infected, design.sensitivity)) * binomial_above(
        positive - found, examined - infected, false_rate
    )
    above = binomial_above(positive, infected, design.sensitivity) + with_false.sum(axis=0)
    return min(1.0, float(sampled @ above))


def false_positives_reach(design: Design, examined: int, positive: int) -> float:
    """Pr(at least `positive` test positive) where nobody is infected."""
    return float(binomial_above(positive - 1, examined, 1 - design.specificity))


def nearest_but_one_at_least(people: float) -> int:
    """FreeCalc's rounding of the number infected."""
    return round(max(1.0, people))


def rounded_up(value: float) -> int:
    """The ceiling of a value that may be a whole number but for rounding error."""
    return math.ceil(round(value, 9))


def sensitivity_in(design: Design, blood_volume_ul: float) -> float:
    """That of an mf test on less blood than WHO's 60 µL. More blood earns nothing.

    The power of the volume is the one by which 20 µL finds 1.15/1.95 of what 60 µL does.
    """
    share = min(1.0, blood_volume_ul / _STANDARD_BLOOD_UL) ** _VOLUME_POWER
    false_rate = 1 - design.specificity
    return design.sensitivity - (1 - share) * (design.sensitivity - false_rate)
