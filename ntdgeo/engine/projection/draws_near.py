"""The number of a pixel's draws near each simulation: a step function along the sorted bank."""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection import lanes
from ntdgeo.engine.projection.windows import NO_SPAN, Windows, locate, share_of_upper_span
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

_FILL_BLOCK = 16


class DrawsNear(NamedTuple):
    """For pixel i and k < `steps[i]`, `level[i, k]` draws are near each simulation j with
    `position[i, k] <= j < position[i, k + 1]`. None is near any other simulation.
    """

    position: np.ndarray
    level: np.ndarray
    steps: np.ndarray


class _Spans(NamedTuple):
    """One pixel's draws as spans of simulations, each with a number of draws."""

    first: np.ndarray
    stop: np.ndarray
    draws: np.ndarray


def count_draws_near(
    windows: Windows, sorted_draws: np.ndarray, relative_weight: np.ndarray | None = None
) -> DrawsNear:
    """From (pixel, draw) values in rising order, with any NaN last.

    With `relative_weight`, a draw is divided by its span's total, so that all draws count alike.
    """
    passed, ends = locate(windows, sorted_draws), windows.span_after_edges
    shares = np.ones((1, passed.shape[1]))
    if windows.interpolates:
        passed, shares = _shared_between_spans(windows, sorted_draws, passed)
    running = np.zeros(0) if relative_weight is None else np.append(0, np.cumsum(relative_weight))
    pixels, most = passed.shape
    spans = _Spans(np.zeros(most + 1, np.uint32), np.zeros(most + 1, np.uint32), np.zeros(most + 1))
    shape = (pixels, 2 * most)
    near = DrawsNear(np.empty(shape, np.uint32), np.empty(shape), np.empty(pixels, np.int64))
    _count(ends, passed, shares, running, spans, near)
    return near


def _shared_between_spans(
    windows: Windows, draws: np.ndarray, passed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two spans for each draw, in rising order, and the share of the draw that each gets."""
    upper = np.zeros(draws.shape)
    _fill_upper_shares(windows, draws, passed, upper)
    spans, shares = np.hstack([passed, passed + 1]), np.hstack([1 - upper, upper])
    spans[np.tile(passed == NO_SPAN, 2) | (shares == 0)] = NO_SPAN
    rising = np.argsort(spans, axis=1, kind="stable")
    return np.take_along_axis(spans, rising, 1), np.take_along_axis(shares, rising, 1)


@inner_kernel
def _fill_upper_shares(
    windows: Windows, draws: np.ndarray, passed: np.ndarray, upper: np.ndarray
) -> None:
    for pixel in range(draws.shape[0]):
        for index in range(draws.shape[1]):
            if passed[pixel, index] != NO_SPAN:
                span = int(np.int64(passed[pixel, index]))
                upper[pixel, index] = share_of_upper_span(windows, draws[pixel, index], span)


@inner_kernel
def _count(
    span_ends: np.ndarray,
    passed: np.ndarray,
    shares: np.ndarray,
    running_weight: np.ndarray,
    spans: _Spans,
    near: DrawsNear,
) -> None:
    """`shares` has a row for each pixel, or one for all."""
    for pixel in range(passed.shape[0]):
        count = _find_spans(span_ends, passed[pixel], shares[pixel % shares.shape[0]], spans)
        for span in range(count if running_weight.size else 0):
            spans.draws[span] /= (
                running_weight[spans.stop[span]] - running_weight[spans.first[span]]
            )
        _merge_ends(spans, count, near.position[pixel], near.level[pixel])
        near.steps[pixel] = max(2 * count - 1, 0)


@kernel_part
def _find_spans(
    span_ends: np.ndarray, passed: np.ndarray, shares: np.ndarray, spans: _Spans
) -> int:
    """Fill `spans`, in rising order, and return how many there are."""
    kept, previous, draws = -1, NO_SPAN, 0.0
    for index in range(passed.size):  # equal neighbours merge, without a branch
        span = passed[index]
        if span == NO_SPAN:
            break
        is_new = span != previous
        kept, draws = kept + int(is_new), draws * (1 - int(is_new)) + shares[index]
        slot, previous = np.uint64(kept), span
        spans.first[slot], spans.stop[slot] = span_ends[span, 0], span_ends[span, 1]
        spans.draws[slot] = draws
    return kept + 1


@kernel_part
def _merge_ends(spans: _Spans, count: int, position: np.ndarray, level: np.ndarray) -> None:
    """Both ends rise from span to span, so one merge puts them all in order."""
    spans.first[count] = np.iinfo(np.uint32).max
    opened = closed = np.uint64(0)
    draws = 0.0
    for step in range(2 * count):
        opens = spans.first[opened] <= spans.stop[closed]
        position[step] = min(spans.first[opened], spans.stop[closed])
        draws += spans.draws[opened] if opens else -spans.draws[closed]
        opened += np.uint64(opens)
        closed += np.uint64(not opens)
        level[step] = draws if opened > closed else 0.0  # exactly zero, whatever the rounding


@inner_kernel
def spell_out_weights(
    near: DrawsNear, pixel: int, relative_weight: np.ndarray, weights: np.ndarray
) -> tuple[int, int]:
    """Write a pixel's weights to `weights[first:stop]`, and return that range."""
    position, steps = near.position[pixel], near.steps[pixel]
    if steps == 0:
        return 0, 0
    last = np.int64(position[steps])
    for step in range(steps):
        start, level = np.int64(position[step]), near.level[pixel, step]
        # In whole blocks: the next step overwrites the excess.
        stop = np.int64(position[step + 1])
        while start < stop and start + _FILL_BLOCK <= last:
            block = lanes.load(relative_weight, start, _FILL_BLOCK)
            lanes.store(weights, start, lanes.times(block, level))
            start += _FILL_BLOCK
        while start < stop:
            weights[start] = level * relative_weight[start]
            start += 1
    return int(np.int64(position[0])), int(last)
