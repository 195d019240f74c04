"""A pixel's exact weighted quantiles.

Each outcome's simulations are ranked once. A sample of the pixel's weights guesses the rank of each
quantile, one vectorised pass finds the true weight below each guess, and a short walk along the
ranks corrects it.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.draws_near import DrawsNear, spell_out_weights
from ntdgeo.runtime.compiled import inner_kernel, kernel, reordering_kernel

QUANTILES = np.array([0.025, 0.5, 0.975])
_BINS = 256
_SAMPLE_SIZE = 1024


class Ranking(NamedTuple):
    """The bank in the order of each outcome. Ranks are cut into `_BINS` equal bins."""

    simulation: np.ndarray  # (outcome, rank)
    value: np.ndarray  # (outcome, rank)
    bin_of: np.ndarray  # (outcome, simulation)
    bin_size: int


def rank_outcomes(outcomes: np.ndarray) -> Ranking:
    """Rank each column of a (simulation, outcome) array."""
    bin_size = -(-len(outcomes) // _BINS)
    order = np.argsort(outcomes.T, axis=1, kind="stable")
    return Ranking(
        simulation=np.ascontiguousarray(order, np.uint32),
        value=np.ascontiguousarray(np.take_along_axis(outcomes.T, order, axis=1)),
        bin_of=np.ascontiguousarray(np.argsort(order, axis=1) // bin_size, np.uint8),
        bin_size=bin_size,
    )


@kernel
def weighted_quantiles(
    near: DrawsNear, relative_weight: np.ndarray, ranking: Ranking
) -> np.ndarray:
    """(pixel, outcome, quantile): the least value with `QUANTILES` of the weight at or below it."""
    outcomes = ranking.value.shape[0]
    answer = np.full((near.steps.size, outcomes, QUANTILES.size), np.nan)
    weights = np.zeros(relative_weight.size)
    bin_totals, guesses = np.empty(_BINS), np.empty(QUANTILES.size, np.uint8)
    for pixel in range(near.steps.size):
        first, stop = spell_out_weights(near, pixel, relative_weight, weights)
        for outcome in range(outcomes):
            bin_of = ranking.bin_of[outcome, first:stop]
            _guess_bins(weights[first:stop], bin_of, bin_totals, guesses)
            below = _weight_below_bins(weights[first:stop], bin_of, guesses)
            for index in range(QUANTILES.size if below[3] > 0 else 0):
                wanted = QUANTILES[index] * below[3] * (1 - 1e-11)  # rounding must not break a tie
                start = guesses[index] * ranking.bin_size
                rank = _walk(weights, ranking.simulation[outcome], start, below[index], wanted)
                answer[pixel, outcome, index] = ranking.value[outcome, rank]
        weights[first:stop] = 0
    return answer


@inner_kernel
def _guess_bins(
    weights: np.ndarray, bin_of: np.ndarray, bin_totals: np.ndarray, guesses: np.ndarray
) -> None:
    bin_totals[:] = 0
    total = 0.0
    for j in range(0, weights.size, 1 + weights.size // _SAMPLE_SIZE):
        bin_totals[bin_of[j]] += weights[j]
        total += weights[j]
    current, reached = 0, bin_totals[0]
    for index in range(QUANTILES.size):
        while reached < QUANTILES[index] * total:
            current += 1
            reached += bin_totals[current]
        guesses[index] = current


@reordering_kernel
def _weight_below_bins(
    weights: np.ndarray, bin_of: np.ndarray, bins: np.ndarray
) -> tuple[float, float, float, float]:
    """The weight in the bins before each of three, and in all."""
    low_bin, middle_bin, high_bin = bins[0], bins[1], bins[2]
    low = middle = high = total = 0.0
    for j in range(weights.size):
        weight = weights[j]
        low += weight if bin_of[j] < low_bin else 0.0
        middle += weight if bin_of[j] < middle_bin else 0.0
        high += weight if bin_of[j] < high_bin else 0.0
        total += weight
    return low, middle, high, total


@inner_kernel
def _walk(
    weights: np.ndarray, simulation: np.ndarray, rank: int, below: float, wanted: float
) -> int:
    """From a rank with weight `below` it, step to the first rank whose weight reaches `wanted`."""
    if below >= wanted:
        while below >= wanted and rank > 0:
            rank -= 1
            below -= weights[simulation[rank]]
        return rank
    while below < wanted and rank < simulation.size:
        below += weights[simulation[rank]]
        rank += 1
    return rank - 1
