"""The probability that prevalence is under the threshold, in a village and across an area."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from ntdgeo.engine.freedom.positives import (
    Design,
    infected_in_sample,
    log_binomial,
    whole_share,
    without_far_tail,
)


@lru_cache(maxsize=2**16)
def survey_p_free(design: Design, examined: int, positive: int) -> float:
    """Pr(prevalence < threshold | the survey), with a uniform prior on the number infected.

    That prior makes Y, the number infected in the sample, uniform too. The result is therefore
    Σ_y Pr(positives | y) Pr(under the threshold | y) / Σ_y Pr(positives | y).
    """
    under = _under_threshold_by_infected(design, examined)
    infected = np.arange(len(under))
    fewest_found = positive if design.specificity == 1 else 0
    found = np.arange(fewest_found, min(positive, infected[-1]) + 1)[:, None]
    logs = log_binomial(found, infected, design.sensitivity) + log_binomial(
        positive - found, examined - infected, 1 - design.specificity
    )
    weights = np.exp(logs - _log_total_likelihood(design, examined, positive)).sum(axis=0)
    return min(1.0, float(weights @ under))


def _under_threshold_by_infected(design: Design, examined: int) -> np.ndarray:
    """Pr(under the threshold | y infected in the sample), for y = 0, 1, 2, ...

    The beta-binomial and beta distribution functions equal the chance of more than y infected
    in a sample one larger, from a village one larger that is at the threshold.
    """
    people = design.people_in_village(examined)
    if people is None:
        counts = np.arange(examined + 2)
        larger = without_far_tail(np.exp(log_binomial(counts, examined + 1, design.threshold)))
    else:
        infected = max(1, whole_share(design.threshold, people, math.ceil))
        larger = infected_in_sample(people + 1, infected, examined + 1)
    return np.cumsum(larger[:0:-1])[::-1]


def _log_total_likelihood(design: Design, examined: int, positive: int) -> float:
    """log Σ_y Pr(positives | y): a difference of two binomial tails, taken on the smaller side."""
    rates = [1 - design.specificity, design.sensitivity]
    if positive <= examined * sum(rates) / 2:
        counts = np.arange(positive + 1)
    else:
        counts, rates = np.arange(positive + 1, examined + 2), rates[::-1]
    larger, smaller = (np.logaddexp.reduce(log_binomial(counts, examined + 1, r)) for r in rates)
    return larger + math.log(-math.expm1(smaller - larger) / abs(rates[1] - rates[0]))


def villages_above(p_free: np.ndarray) -> np.ndarray:
    """The Poisson-binomial distribution of how many of these villages are above threshold."""
    parts = list(np.column_stack([p_free, 1 - p_free])) or [np.ones(1)]
    while len(parts) > 1:  # in pairs, so that few of the convolutions are long
        pairs = [np.convolve(a, b) for a, b in zip(parts[::2], parts[1::2], strict=False)]
        parts = pairs + parts[2 * len(pairs) :]
    return parts[0]


def like_villages_above(p_free: float, sites: int) -> np.ndarray:
    """`villages_above` for villages that share one probability."""
    return np.exp(log_binomial(np.arange(sites + 1), sites, 1 - p_free))


def area_p_free(above: np.ndarray, area_threshold: float, area_size: int | None = None) -> float:
    """Pr(under a share `area_threshold` of all villages are above threshold).

    `above` is the distribution of how many surveyed villages are, taken as a random sample of the
    `area_size` that there are. None is very many.
    """
    sites, count = len(above) - 1, np.arange(len(above))
    if area_size is None:
        under = special.betainc(count + 1, sites - count + 1, area_threshold)
    else:
        under = _under_threshold_by_infected(Design(area_threshold, 1, 1, area_size), sites)
    return min(1.0, float(above[: len(under)] @ under))


def area_p_free_of(
    p_free: np.ndarray, is_only_small: np.ndarray, area_threshold: float, area_size: int | None
) -> float:
    """`area_p_free` of these villages. Those with small, clean surveys count as far as they help.

    Under the uniform prior, 0 of 5 leaves a village probably above threshold, and so would count
    against its area.
    """
    above = villages_above(p_free[~is_only_small])
    best = area_p_free(above, area_threshold, area_size)
    values, counts = np.unique(p_free[is_only_small], return_counts=True)
    for value, count in zip(values[::-1], counts[::-1], strict=True):
        above = np.convolve(above, like_villages_above(value, int(count)))
        if (found := area_p_free(above, area_threshold, area_size)) <= best:
            break
        best = found
    return best
