"""A pixel's weighted means and effective sample size, from running sums over the sorted bank.

The paper's equation 1 weights simulation j by a_j = w_j / g_j times the number of draws near it.
That number changes only twice for each draw. Between two changes, the weighted total of an outcome
y is the number times a difference of C, the running sum of a·y. This is exact, and a pixel costs
two steps per draw however large the bank is.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.draws_near import DrawsNear, spell_out_weights
from ntdgeo.runtime.compiled import inner_kernel

# The bank is swept in blocks whose running sums stay in the processor's cache for all the pixels.
_BLOCK_BYTES = 400_000
# A draw's span has a total near 1. Far below that, differences of running sums lose their digits.
_SMALLEST_SAFE_TOTAL = 1e-3


class _Sums(NamedTuple):
    """Of a·y for each outcome, of a, and of a². Rows are simulations of a block, or pixels."""

    outcomes: np.ndarray
    weight: np.ndarray
    squared_weight: np.ndarray


def _zeros(rows: int, outcomes: int) -> _Sums:
    return _Sums(np.zeros((rows, outcomes)), np.zeros(rows), np.zeros(rows))


def weighted_means(
    near: DrawsNear, relative_weight: np.ndarray, outcomes: np.ndarray, exact_rows: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each outcome (pixel, outcome) and each pixel's effective sample size.

    Both are NaN for a pixel with no draw near a simulation. The bank's first `exact_rows` are not
    samples, and so add no noise; the effective sample size is at most the bank's size.
    """
    squared_weight = relative_weight**2
    squared_weight[:exact_rows] = 0
    pixels, columns = near.steps.size, outcomes.shape[1]
    totals, block = _zeros(pixels, columns), _zeros(_BLOCK_BYTES // (8 * columns + 16) + 2, columns)
    _sweep(
        near, relative_weight, squared_weight, outcomes, block, totals, np.zeros(pixels, np.int64)
    )
    most_draws = near.level.shape[1] / 2
    for pixel in np.flatnonzero(totals.weight < _SMALLEST_SAFE_TOTAL * most_draws).tolist():
        weights = np.empty(relative_weight.size)
        rows = slice(*spell_out_weights(near, pixel, relative_weight, weights))
        shares = weights[rows] / (weights[rows].sum() or np.inf)
        totals.outcomes[pixel] = (shares[:, None] * outcomes[rows]).sum(axis=0)
        totals.weight[pixel] = shares.sum()
        totals.squared_weight[pixel] = (shares[max(exact_rows - rows.start, 0) :] ** 2).sum()
    total = np.where(totals.weight > 0, totals.weight, np.nan)
    squares = np.maximum(totals.squared_weight, total**2 / relative_weight.size)
    return totals.outcomes / total[:, None], total**2 / squares


@inner_kernel
def _sweep(
    near: DrawsNear,
    relative_weight: np.ndarray,
    squared_weight: np.ndarray,
    outcomes: np.ndarray,
    block: _Sums,
    totals: _Sums,
    next_step: np.ndarray,
) -> None:
    for start in range(0, relative_weight.size, block.weight.size - 1):
        stop = min(start + block.weight.size - 1, relative_weight.size)
        _accumulate(
            relative_weight[start:stop], squared_weight[start:stop], outcomes[start:stop], block
        )
        for pixel in range(next_step.size):
            next_step[pixel] = _add_steps(near, pixel, next_step[pixel], start, stop, block, totals)


@inner_kernel
def _accumulate(
    relative_weight: np.ndarray, squared_weight: np.ndarray, outcomes: np.ndarray, block: _Sums
) -> None:
    """Row j of the running sums covers the block's simulations before j."""
    for j in range(relative_weight.size):
        weight, outcome = relative_weight[j], outcomes[j]
        block.weight[j + 1] = block.weight[j] + weight
        block.squared_weight[j + 1] = block.squared_weight[j] + squared_weight[j]
        before, after = block.outcomes[j], block.outcomes[j + 1]
        for column in range(outcome.size):
            after[column] = before[column] + weight * outcome[column]


@inner_kernel
def _add_steps(
    near: DrawsNear, pixel: int, step: int, start: int, stop: int, block: _Sums, totals: _Sums
) -> int:
    """Add what a pixel's steps hold of this block. Return the first step that goes beyond it."""
    position, total = near.position[pixel], totals.outcomes[pixel]
    while step < near.steps[pixel] and position[step] < stop:
        level, end = near.level[pixel, step], int(position[step + 1])
        low, high = max(int(position[step]) - start, 0), min(end, stop) - start
        totals.weight[pixel] += level * (block.weight[high] - block.weight[low])
        squares = block.squared_weight[high] - block.squared_weight[low]
        totals.squared_weight[pixel] += level * level * squares
        upper, lower = block.outcomes[high], block.outcomes[low]
        for column in range(total.size):
            total[column] += level * (upper[column] - lower[column])
        if end > stop:
            break
        step += 1
    return step
