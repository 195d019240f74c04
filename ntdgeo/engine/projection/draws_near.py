"""The number of a pixel's draws near each simulation: a step function along the sorted bank."""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.windows import Windows, edges_passed, share_of_upper_span
from ntdgeo.runtime.compiled import inner_kernel

_FILL_BLOCK = 32


class DrawsNear(NamedTuple):
    """For pixel i and k < `steps[i]`, `level[i, k]` draws are near each simulation j with
    `position[i, k] <= j < position[i, k + 1]`. None is near any other simulation.
    """

    position: np.ndarray
    level: np.ndarray
    steps: np.ndarray


class _Spans(NamedTuple):
    """Working space: one pixel's draws as spans of simulations, each with a number of draws."""

    first: np.ndarray
    stop: np.ndarray
    draws: np.ndarray


def count_draws_near(
    windows: Windows, sorted_draws: np.ndarray, relative_weight: np.ndarray | None = None
) -> DrawsNear:
    """From (pixel, draw) values in rising order, with any NaN last.

    With `relative_weight`, a draw is divided by its span's total, so that all draws count alike.
    """
    running = np.zeros(0) if relative_weight is None else np.append(0, np.cumsum(relative_weight))
    pixels, most = len(sorted_draws), sorted_draws.shape[1] * (1 + windows.interpolates)
    spans = _Spans(np.zeros(most + 1, np.uint32), np.zeros(most + 1, np.uint32), np.zeros(most + 1))
    shape = (pixels, 2 * most)
    near = DrawsNear(np.empty(shape, np.uint32), np.empty(shape), np.empty(pixels, np.int64))
    _count(windows, sorted_draws, running, spans, near)
    return near


@inner_kernel
def _count(
    windows: Windows,
    sorted_draws: np.ndarray,
    running_weight: np.ndarray,
    spans: _Spans,
    near: DrawsNear,
) -> None:
    for pixel in range(sorted_draws.shape[0]):
        if windows.interpolates:
            count = _find_shared_spans(windows, sorted_draws[pixel], spans)
        else:
            count = _find_spans(windows, sorted_draws[pixel], spans)
        for span in range(count if running_weight.size else 0):
            spans.draws[span] /= (
                running_weight[spans.stop[span]] - running_weight[spans.first[span]]
            )
        _merge_ends(spans, count, near.position[pixel], near.level[pixel])
        near.steps[pixel] = max(2 * count - 1, 0)


@inner_kernel
def _find_spans(windows: Windows, sorted_draws: np.ndarray, spans: _Spans) -> int:
    """Fill `spans`, in rising order, and return how many there are. NaN draws come last."""
    count = 0
    for draw in sorted_draws:
        if np.isnan(draw):
            break
        spans.first[count] = edges_passed(windows, draw)
        count += 1
    kept, previous = -1, -1
    for index in range(count):  # equal neighbours merge, without a branch
        passed = np.int64(spans.first[index])
        is_new = passed != previous
        kept += int(is_new)
        spans.first[kept] = windows.span_after_edges[passed, 0]
        spans.stop[kept] = windows.span_after_edges[passed, 1]
        spans.draws[kept] = spans.draws[kept] * (1 - int(is_new)) + 1
        previous = int(passed)
    return kept + 1


@inner_kernel
def _find_shared_spans(windows: Windows, sorted_draws: np.ndarray, spans: _Spans) -> int:
    count = 0
    for draw in sorted_draws:
        if np.isnan(draw):
            break
        passed = edges_passed(windows, draw)
        upper = share_of_upper_span(windows, draw, passed)
        for row, share in ((passed, 1 - upper), (passed + 1, upper)):
            if share == 0:
                continue
            first = windows.span_after_edges[row, 0]
            slot = count
            while slot > 0 and spans.first[slot - 1] >= first:
                slot -= 1
            if slot == count:
                spans.first[slot], spans.stop[slot] = first, windows.span_after_edges[row, 1]
                spans.draws[slot] = 0
                count += 1
            spans.draws[slot] += share
    return count


@inner_kernel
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
        # Whole blocks vectorise with no remainder; the next step overwrites the excess.
        blocks = -((start - np.int64(position[step + 1])) // _FILL_BLOCK)
        for j in range(np.uint64(start), np.uint64(min(start + blocks * _FILL_BLOCK, last))):
            weights[j] = level * relative_weight[j]
    return int(np.int64(position[0])), int(last)
