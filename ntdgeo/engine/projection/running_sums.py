"""A pixel's weighted means and effective sample size, from running sums over the sorted bank.

The paper's equation 1 weights simulation j by a_j = w_j / g_j times the number of draws near it.
That number changes only twice for each draw. Between two changes, the weighted total of an outcome
y is the number times a difference of C, the running sum of a·y. This is exact, and a pixel costs
two steps per draw however large the bank is.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection import lanes
from ntdgeo.engine.projection.draws_near import DrawsNear, spell_out_weights
from ntdgeo.runtime.alignment import aligned_zeros, padded
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

# The bank is swept in blocks whose running sums stay in the processor's cache for all the pixels.
_BLOCK_BYTES = 400_000
# A draw's span has a total near 1. Far below that, differences of running sums lose their digits.
_SMALLEST_SAFE_TOTAL = 1e-3
_PANEL = 16  # columns that are summed at once


class _Sums(NamedTuple):
    """Of a·y for each outcome, of a, and of a². Rows are simulations of a block, or pixels."""

    outcomes: np.ndarray  # filled up to whole panels
    weight: np.ndarray
    squared_weight: np.ndarray


def _zeros(rows: int, outcomes: int) -> _Sums:
    return _Sums(aligned_zeros((rows, outcomes)), np.zeros(rows), np.zeros(rows))


def in_whole_panels(outcomes: np.ndarray) -> np.ndarray:
    """With columns of zeros added, which saves `weighted_means` from adding them at each call."""
    is_ready = outcomes.shape[1] % _PANEL == 0 and outcomes.flags.c_contiguous
    return outcomes if is_ready else padded(outcomes, _PANEL)


def weighted_means(
    near: DrawsNear, relative_weight: np.ndarray, outcomes: np.ndarray, exact_rows: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each outcome (pixel, outcome) and each pixel's effective sample size.

    Both are NaN for a pixel with no draw near a simulation. The bank's first `exact_rows` are not
    samples, and so add no noise; the effective sample size is at most the bank's size.
    """
    squared_weight = relative_weight**2
    squared_weight[:exact_rows] = 0
    asked, outcomes = outcomes.shape[1], in_whole_panels(outcomes)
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
    return totals.outcomes[:, :asked] / total[:, None], total**2 / squares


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
        _accumulate(relative_weight, squared_weight, outcomes, start, stop, block)
        for pixel in range(next_step.size):
            position, level = near.position[pixel], near.level[pixel]
            first, steps = next_step[pixel], near.steps[pixel]
            if first == steps or position[first] >= stop:
                continue
            last = _add_weights(position, level, first, steps, start, stop, block, totals, pixel)
            for column in range(0, outcomes.shape[1], _PANEL):
                at = pixel * outcomes.shape[1] + column
                _add_panel(position, level, first, last, start, stop, block, column, totals, at)
            next_step[pixel] = last - (position[last] > stop)


@kernel_part
def _accumulate(
    relative_weight: np.ndarray,
    squared_weight: np.ndarray,
    outcomes: np.ndarray,
    start: int,
    stop: int,
    block: _Sums,
) -> None:
    """Row j of the running sums covers the block's simulations before j."""
    columns = outcomes.shape[1]
    for j in range(stop - start):
        weight = relative_weight[start + j]
        block.weight[j + 1] = block.weight[j] + weight
        block.squared_weight[j + 1] = block.squared_weight[j] + squared_weight[start + j]
        for at in range(j * columns, (j + 1) * columns, _PANEL):
            added = lanes.times(lanes.load(outcomes, start * columns + at, _PANEL), weight)
            before = lanes.load(block.outcomes, at, _PANEL)
            lanes.store(block.outcomes, at + columns, lanes.plus(before, added))


@kernel_part
def _add_weights(
    position: np.ndarray,
    level: np.ndarray,
    step: int,
    steps: int,
    start: int,
    stop: int,
    block: _Sums,
    totals: _Sums,
    pixel: int,
) -> int:
    """Add the weight that a pixel's steps hold of this block. Return the first step beyond it."""
    weight, squares = totals.weight[pixel], totals.squared_weight[pixel]
    low = np.uint64(max(int(position[step]) - start, 0))
    while step < steps and position[np.uint64(step)] < stop:
        draws = level[np.uint64(step)]
        high = np.uint64(min(int(position[np.uint64(step + 1)]), stop) - start)
        weight += draws * (block.weight[high] - block.weight[low])
        squares += draws * draws * (block.squared_weight[high] - block.squared_weight[low])
        low, step = high, step + 1
    totals.weight[pixel], totals.squared_weight[pixel] = weight, squares
    return step


@kernel_part
def _add_panel(
    position: np.ndarray,
    level: np.ndarray,
    first: int,
    last: int,
    start: int,
    stop: int,
    block: _Sums,
    column: int,
    totals: _Sums,
    at: int,
) -> None:
    """The same for the panel of outcomes from `column`, whose totals start at the flat `at`."""
    running, columns = block.outcomes, block.outcomes.shape[1]
    sums = lanes.load(totals.outcomes, at, _PANEL)
    lower = lanes.load(running, max(int(position[first]) - start, 0) * columns + column, _PANEL)
    for step in range(np.uint64(first), np.uint64(last)):
        high = min(int(position[step + np.uint64(1)]), stop) - start
        upper = lanes.load(running, high * columns + column, _PANEL)
        sums, lower = lanes.plus(sums, lanes.times(lanes.minus(upper, lower), level[step])), upper
    lanes.store(totals.outcomes, at, sums)
