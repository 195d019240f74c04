"""Draws that no simulation is near, and the paper's three remedies (its appendix A.2)."""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.windows import reach
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

TOLERATED_SHARE = 0.01  # a pixel with more of its draws unsupported is itself called unsupported


class Gaps(NamedTuple):
    """Open intervals of prevalence without simulations, and the baselines that draws move to."""

    start: np.ndarray
    end: np.ndarray
    baseline_below: np.ndarray
    baseline_above: np.ndarray
    widest_covered: tuple[float, float]


def find_gaps(baseline: np.ndarray, estimator: str, delta: float, threshold: float = 0.01) -> Gaps:
    """The gaps among sorted baselines, including the two beyond their ends."""
    lowest, highest = reach(baseline, estimator, delta, threshold)
    start, end = np.append(-np.inf, highest), np.append(lowest, np.inf)
    is_gap = np.nextafter(start, np.inf) < end
    start, end = start[is_gap], end[is_gap]
    widest = np.argmax(start[1:] - end[:-1])
    baseline_below = np.append(-np.inf, baseline)[is_gap]
    if estimator == "tapered":  # a draw moves down only when there is nothing above it
        baseline_below[:-1] = -np.inf
    return Gaps(
        start=start,
        end=end,
        baseline_below=baseline_below,
        baseline_above=np.append(baseline, np.inf)[is_gap],
        widest_covered=(float(end[widest]), float(start[widest + 1])),
    )


def apply_remedy(draws: np.ndarray, gaps: Gaps, remedy: str, interpolates: bool) -> np.ndarray:
    """Move or blank the unsupported draws (pixel, draw) in place. Return each pixel's share."""
    # The discrepancy estimator already hands such draws to the nearest simulations.
    moves = remedy == "nearest" and not interpolates
    unsupported = np.zeros(len(draws))
    _replace_unsupported(draws, gaps, moves, remedy == "drop", unsupported)
    share = unsupported / draws.shape[1]
    if remedy == "mask":
        draws[share > 0] = np.nan
    return share


@inner_kernel
def _replace_unsupported(
    draws: np.ndarray, gaps: Gaps, moves: bool, drops: bool, unsupported: np.ndarray
) -> None:
    covered_from, covered_to = gaps.widest_covered
    for pixel in range(draws.shape[0]):
        for index in range(draws.shape[1]):
            draw = draws[pixel, index]
            if covered_from <= draw <= covered_to:
                continue
            gap = _last_below(gaps.start, draw)
            if draw < gaps.end[gap]:
                unsupported[pixel] += 1
                below, above = gaps.baseline_below[gap], gaps.baseline_above[gap]
                if moves:
                    draws[pixel, index] = below if draw - below < above - draw else above
                elif drops:
                    draws[pixel, index] = np.nan


@kernel_part
def _last_below(rising: np.ndarray, value: float) -> int:
    """By hand, since `np.searchsorted` is slow to compile."""
    low, high = 0, rising.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if rising[middle] >= value else (middle, high)
    return low
