"""A pixel's weighted means and effective sample size, from running sums over the sorted bank.

The paper's equation 1 weights simulation j by a_j = w_j / g_j times the number of draws near it.
Swapping the sums over simulations and draws, the weighted total of an outcome y is the sum, over
draws, of C[stop] − C[first], where C is the running sum of a·y. This is exact, and a pixel costs
one step per draw however large the bank is.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.compiled import inner_kernel, kernel
from ntdgeo.engine.projection.prefetch import ROWS_AHEAD, prefetch_row
from ntdgeo.engine.projection.windows import Spans, Windows, find_spans

# A draw's span has a total near 1. Far below that, differences of running sums lose their digits.
_SMALLEST_SAFE_TOTAL_PER_DRAW = 1e-3
_PARTS_PER_DRAW = 2.0**42  # shares of a draw are counted in integers, which add fast and exactly


class RunningSums(NamedTuple):
    """The tables for one prior. Row j of a running sum covers the simulations before j."""

    relative_weight: np.ndarray
    outcomes: np.ndarray  # (simulation, outcome)
    of_weight: np.ndarray
    of_squared_weight: np.ndarray
    of_outcomes: np.ndarray


def make_running_sums(relative_weight: np.ndarray, outcomes: np.ndarray) -> RunningSums:
    """Accumulate a, a² and a·y for every outcome y."""
    # NumPy, unlike numba, asks for huge pages, which make the scattered reads much faster.
    of_outcomes = np.empty((len(outcomes) + 1, outcomes.shape[1]))
    _accumulate(relative_weight, outcomes, of_outcomes)
    of_weight = np.append(0, np.cumsum(relative_weight))
    of_squared_weight = np.append(0, np.cumsum(relative_weight**2))
    return RunningSums(relative_weight, outcomes, of_weight, of_squared_weight, of_outcomes)


@inner_kernel
def _accumulate(relative_weight: np.ndarray, outcomes: np.ndarray, sums: np.ndarray) -> None:
    sums[0] = 0
    for j in range(outcomes.shape[0]):
        before, after, outcome, weight = sums[j], sums[j + 1], outcomes[j], relative_weight[j]
        for column in range(outcome.size):
            after[column] = before[column] + weight * outcome[column]


@kernel
def weighted_means(
    windows: Windows, sums: RunningSums, sorted_draws: np.ndarray, spans: Spans
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each outcome (pixel, outcome) and each pixel's effective sample size.

    Both are NaN for a pixel with no draw near a simulation.
    """
    pixels = sorted_draws.shape[0]
    means, ess = np.zeros((pixels, sums.outcomes.shape[1])), np.empty(pixels)
    for pixel in range(pixels):
        count = find_spans(windows, sorted_draws[pixel], spans)
        total = _total_weight(sums.of_weight, spans, count)
        if total > _SMALLEST_SAFE_TOTAL_PER_DRAW * sorted_draws.shape[1]:
            _add_outcomes(sums.of_outcomes, spans, count, means[pixel])
            squares = _total_squared_weight(sums.of_squared_weight, spans, count)
            ess[pixel] = total * total / squares
        else:
            total, ess[pixel] = _sum_one_by_one(sums, spans, count, means[pixel])
        for column in range(means.shape[1]):
            means[pixel, column] /= total
    return means, ess


@inner_kernel
def _total_weight(of_weight: np.ndarray, spans: Spans, count: int) -> float:
    total = 0.0
    for span in range(count):
        total += spans.draws[span] * (of_weight[spans.stop[span]] - of_weight[spans.first[span]])
    return total


@inner_kernel
def _add_outcomes(of_outcomes: np.ndarray, spans: Spans, count: int, totals: np.ndarray) -> None:
    for span in range(count):
        ahead = min(span + ROWS_AHEAD, count - 1)
        prefetch_row(of_outcomes, spans.stop[ahead])
        prefetch_row(of_outcomes, spans.first[ahead])
        upper, lower = of_outcomes[spans.stop[span]], of_outcomes[spans.first[span]]
        draws = spans.draws[span]
        for column in range(totals.size):
            totals[column] += draws * (upper[column] - lower[column])


@inner_kernel
def _total_squared_weight(of_squared_weight: np.ndarray, spans: Spans, count: int) -> float:
    """Σ (a·draws near)², by merging the spans' ends: between two ends the draws are constant."""
    spans.first[count] = np.iinfo(np.uint32).max
    opened = closed = np.uint64(0)
    total = draws_near = sum_so_far = 0.0
    for _ in range(2 * count):
        opens = spans.first[opened] <= spans.stop[closed]
        sum_here = of_squared_weight[min(spans.first[opened], spans.stop[closed])]
        total += draws_near * draws_near * (sum_here - sum_so_far)
        sum_so_far = sum_here
        draws_near += spans.draws[opened] if opens else -spans.draws[closed]
        opened += np.uint64(opens)
        closed += np.uint64(not opens)
    return total


@inner_kernel
def spell_out_weights(
    relative_weight: np.ndarray, spans: Spans, count: int, steps: np.ndarray, weights: np.ndarray
) -> tuple[int, int]:
    """Write one pixel's weights to `weights[first:stop]`, and return that range.

    `steps` is working space of J + 1 integers, all zero before and after.
    """
    for span in range(count):
        parts = np.int64(spans.draws[span] * _PARTS_PER_DRAW)
        steps[spans.first[span]] += parts
        steps[spans.stop[span]] -= parts
    first, stop = spans.first[0], spans.stop[count - 1]
    parts_near = 0
    for j in range(np.uint64(first), np.uint64(stop)):
        parts_near += steps[j]
        weights[j] = parts_near * relative_weight[j]
    for span in range(count):
        steps[spans.first[span]] = steps[spans.stop[span]] = 0
    return int(np.int64(first)), int(np.int64(stop))


@kernel
def _sum_one_by_one(
    sums: RunningSums, spans: Spans, count: int, totals: np.ndarray
) -> tuple[float, float]:
    """The slow, safe way to a pixel's totals. Returns the total weight and the sample size."""
    if count == 0:
        return np.nan, np.nan
    steps, weights = np.zeros(sums.of_weight.size, np.int64), np.empty(sums.of_weight.size)
    first, stop = spell_out_weights(sums.relative_weight, spans, count, steps, weights)
    total = squares = 0.0
    for j in range(first, stop):
        total += weights[j]
    for j in range(first, stop):
        squares += (weights[j] / total) ** 2
        for column in range(totals.size):
            totals[column] += weights[j] * sums.outcomes[j, column]
    return (total, 1 / squares) if total > 0 else (np.nan, np.nan)
