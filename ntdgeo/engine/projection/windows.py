"""Which simulations lie near which prevalences, under the paper's estimators and the tapered one.

Simulations are sorted by baseline. Each answers for a closed interval of prevalence, so those near
a draw form one span `first <= j < stop`, found through a look-up table and a short scan.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection import lanes
from ntdgeo.engine.projection.decisions import JUST_UNDER
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

ESTIMATORS = ("distance", "histogram", "discrepancy", "tapered")
NO_INFECTION = 1e-300  # the most that counts as zero; some processors cannot compare less
NO_SPAN = np.iinfo(np.uint32).max  # of a draw that was dropped

_EDGES_AT_ONCE = 8
_RELATIVE_HALF_WIDTH = 0.2
_LOWEST_WINDOW = 0.1  # of the threshold or of delta, whichever is less


class Windows(NamedTuple):
    """The sorted bank, as seen from the prevalence axis."""

    baseline: np.ndarray
    peers_first: np.ndarray  # by simulation: the span of simulations that make up its density g
    peers_stop: np.ndarray
    edges: np.ndarray  # prevalences at which the span changes, and then infinity
    edges_below_cell: np.ndarray  # the look-up table, over equal cells of prevalence
    span_after_edges: np.ndarray  # (edges passed, 2): first and stop
    interpolates: bool  # the discrepancy estimator shares a draw between two spans


def reach(
    baseline: np.ndarray, estimator: str, delta: float, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest prevalence that each simulation is near."""
    if estimator == "tapered":
        return _tapered_reach(baseline, delta, threshold)
    if estimator != "histogram":
        return baseline - delta / 2, baseline + delta / 2
    bin_starts = np.round(np.arange(np.ceil(round(1 / delta, 9))) * delta, 12)
    bin_ends = np.append(np.nextafter(bin_starts[1:], 0), 1.0)
    bins = np.searchsorted(bin_starts, baseline, side="right") - 1
    return bin_starts[bins], bin_ends[bins]


def _tapered_reach(
    baseline: np.ndarray, delta: float, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """A draw's window narrows with it, and reaches neither down to zero nor under the threshold.

    No bank is dense enough for tiny draws, so their window is widened, and only upwards.
    """
    lowest = np.maximum(baseline - delta / 2, baseline / (1 + _RELATIVE_HALF_WIDTH))
    highest = np.minimum(baseline + delta / 2, baseline / (1 - _RELATIVE_HALF_WIDTH))
    lowest[baseline <= _LOWEST_WINDOW * min(threshold, delta)] = np.nextafter(NO_INFECTION, 1)
    is_below, clearly_below = baseline < threshold, threshold * JUST_UNDER
    highest[is_below] = np.minimum(highest, np.maximum(baseline, clearly_below))[is_below]
    is_free = baseline <= NO_INFECTION
    return np.where(is_free, 0, lowest), np.where(is_free, NO_INFECTION, highest)


def make_windows(
    baseline: np.ndarray, estimator: str, delta: float, threshold: float = 0.01
) -> Windows:
    """Index sorted baselines for one estimator. `delta` is the width of a window or a bin."""
    interpolates = estimator == "discrepancy"
    if interpolates:
        lowest = highest = baseline
        edges = np.unique(baseline)
        first, stop = np.searchsorted(baseline, edges), np.searchsorted(baseline, edges, "right")
    else:
        lowest, highest = reach(baseline, estimator, delta, threshold)
        edges = np.unique(np.concatenate([lowest, np.nextafter(highest, np.inf)]))
        first, stop = np.searchsorted(highest, edges), np.searchsorted(lowest, edges, "right")
    peers_first = np.searchsorted(baseline, lowest)
    peers_stop = np.searchsorted(baseline, highest, "right")
    if estimator == "tapered":  # nearness is not mutual, so count it either way
        peers_first = np.minimum(peers_first, np.searchsorted(highest, baseline))
        peers_stop = np.maximum(peers_stop, np.searchsorted(lowest, baseline, "right"))
    cells = 1 << min(20, max(10, edges.size.bit_length() + 1))
    return Windows(
        baseline=baseline,
        peers_first=peers_first,
        peers_stop=peers_stop,
        edges=np.append(edges, [np.inf] * _EDGES_AT_ONCE),
        edges_below_cell=np.searchsorted(edges, np.arange(cells + 1) / cells).astype(np.uint32),
        span_after_edges=np.vstack([[0, 0], np.column_stack([first, stop])]).astype(np.uint32),
        interpolates=interpolates,
    )


def smallest_delta(baseline: np.ndarray) -> float:
    """The paper's rule: the narrowest window that holds three simulations around every one."""
    padded = np.concatenate([[-np.inf] * 2, np.sort(baseline), [np.inf] * 2])
    distances = np.abs(np.lib.stride_tricks.sliding_window_view(padded, 5) - padded[2:-2, None])
    # A hair wider, so that rounding cannot leave the third simulation outside.
    return float(2 * np.sort(distances, axis=1)[:, 2].max() * (1 + 1e-9))


def locate(windows: Windows, draws: np.ndarray) -> np.ndarray:
    """The number of edges at or below each (pixel, draw) from 0 to 1, or `NO_SPAN` for NaN."""
    passed = np.empty(draws.shape, np.uint32)
    _count_edges(windows.edges, windows.edges_below_cell, np.ascontiguousarray(draws), passed)
    return passed


@inner_kernel
def _count_edges(
    edges: np.ndarray, edges_below_cell: np.ndarray, draws: np.ndarray, passed: np.ndarray
) -> None:
    """In two loops, so that the scattered reads of each overlap."""
    cells = edges_below_cell.size - 1
    for pixel in range(draws.shape[0]):
        for index in range(draws.shape[1]):
            draw = draws[pixel, index]
            passed[pixel, index] = edges_below_cell[np.uint64(draw * cells if draw > 0 else 0.0)]
        for index in range(draws.shape[1]):
            draw, count, ahead = draws[pixel, index], np.int64(passed[pixel, index]), _EDGES_AT_ONCE
            while ahead == _EDGES_AT_ONCE:
                ahead = lanes.count_at_most(lanes.load(edges, count, _EDGES_AT_ONCE), draw)
                count += ahead
            passed[pixel, index] = NO_SPAN if np.isnan(draw) else count


@kernel_part
def share_of_upper_span(windows: Windows, draw: float, passed: int) -> float:
    """The share of a draw that the discrepancy estimator gives to the next baseline above it."""
    if passed == 0:
        return 1.0
    below, above = windows.edges[passed - 1], windows.edges[passed]
    return (draw - below) / (above - below)


def relative_weights(weight: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Each simulation's weight over the total of its peers: w / g in the paper's equation 1."""
    totals = np.empty(weight.size)
    _sum_peers(weight, first, stop, np.zeros(weight.size + 1), totals)
    return weight / totals


@inner_kernel
def _sum_peers(
    weight: np.ndarray,
    first: np.ndarray,
    stop: np.ndarray,
    sum_to_pivot: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Weights can span hundreds of orders of magnitude, so totals are built with no subtraction.

    The part of the window before a pivot is summed backwards, and the part after it forwards.
    """
    pivot = reached = 0
    sum_from_pivot = 0.0
    for j in range(weight.size):
        if first[j] >= pivot:
            pivot = reached = stop[j]
            sum_from_pivot = sum_to_pivot[pivot] = 0.0
            for peer in range(pivot - 1, first[j] - 1, -1):
                sum_to_pivot[peer] = sum_to_pivot[peer + 1] + weight[peer]
        while reached < stop[j]:
            sum_from_pivot += weight[reached]
            reached += 1
        totals[j] = sum_to_pivot[first[j]] + sum_from_pivot
