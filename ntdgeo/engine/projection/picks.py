"""Finding the simulation at a level of a window's weight, for many draws at once.

A window is any span of the bank, so it cannot be sorted ahead. Instead the draws are sorted by
their span, and one window slides along the bank. It keeps its weight in each grade of response, so
a level leads straight to a grade, and then to one of that grade's few simulations in the window.
Weights are whole numbers, so that nothing drifts as the window slides.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection import lanes
from ntdgeo.engine.projection.prefetch import prefetch_at
from ntdgeo.engine.projection.shared_error import GRADES, ResponseOrders
from ntdgeo.runtime.alignment import aligned_zeros
from ntdgeo.runtime.compiled import inner_kernel, kernel_part
from ntdgeo.runtime.random_streams import uniform

_WHOLE_BANK = 2.0**61
_FAN_BITS = 4
_FAN = 1 << _FAN_BITS  # entries that are compared at once
_COARSE = _FAN * _FAN
_BAND = 8  # grades; there are as many bands
_FALLING = np.arange(_BAND - 1, -1, -1)
_BATCH = 256


class _Ladder(NamedTuple):
    """(order, position): running sums of weight, at every position, every 16th and every 256th.

    Order 0 is the bank's own. Rows end with sums that no level reaches.
    """

    fine: np.ndarray
    middle: np.ndarray
    coarse: np.ndarray


class _Window(NamedTuple):
    """The state of the sliding window. Better grades come first."""

    below_band: np.ndarray  # (order, band): its weight in earlier bands of grades
    below_grade: np.ndarray  # (order, grade): its weight in earlier grades of the same band
    position: np.ndarray  # (order, grade): where its part of the grade starts
    behind: np.ndarray  # (order, grade): the running sum before that position


class _Visits(NamedTuple):
    """Span s has the draws whose flat indices are `draw[start[s]:start[s + 1]]`."""

    start: np.ndarray
    draw: np.ndarray


class _Aims(NamedTuple):
    """(order, visit of a batch). Each stage is a loop of its own, so that its reads overlap."""

    position: np.ndarray  # at or before the pick
    target: np.ndarray  # the running sum that the pick passes


def pick_positions(
    span_ends: np.ndarray,
    spans: np.ndarray,
    relative_weight: np.ndarray,
    orders: ResponseOrders,
    levels: np.ndarray,
    pixel_keys: np.ndarray,
) -> np.ndarray:
    """(pixel, draw, order): the position of each pick in that order.

    `spans` (pixel, draw) names rows of `span_ends`, none of them empty. In order 0 a pixel picks at
    levels of its own, from its key. In the others it picks at `levels`, which has a row for each
    pixel or one for all.
    """
    weight = (relative_weight * (_WHOLE_BANK / relative_weight.sum())).astype(np.int64) + 1
    ladder = _ladder_of(weight, orders.simulation)
    start = orders.grade_start
    behind = np.where(start > 0, np.take_along_axis(ladder.fine, start - 1, 1), 0)
    below_band, below_grade = (aligned_zeros((len(start), n), np.int64) for n in (_BAND, GRADES))
    window = _Window(below_band, below_grade, start.copy(), behind)
    visits = _Visits(np.zeros(len(span_ends) + 2, np.uint32), np.empty(spans.size, np.uint32))
    _sort_by_span(spans.reshape(-1), visits)
    aims = _Aims(*np.empty((2, len(start), _BATCH), np.int64))
    picks = np.empty((spans.size, len(start)), np.uint32)
    _slide(span_ends, visits, weight, orders, ladder, window, levels, pixel_keys, aims, picks)
    return picks.reshape(*spans.shape, len(start))


def _ladder_of(weight: np.ndarray, simulation: np.ndarray) -> _Ladder:
    length = (weight.size // _COARSE + _FAN + 1) * _COARSE
    fine = aligned_zeros((len(simulation), length), np.int64)
    fine[:, weight.size :] = np.iinfo(np.int64).max
    for order, running in zip(simulation, fine, strict=True):
        np.cumsum(weight.take(order), out=running[: weight.size])
    middle = fine[:, _FAN - 1 :: _FAN].copy()
    return _Ladder(fine, middle, middle[:, _FAN - 1 :: _FAN].copy())


@inner_kernel
def _sort_by_span(spans: np.ndarray, visits: _Visits) -> None:
    start = visits.start
    for draw in range(spans.size):
        start[np.uint64(spans[draw] + 2)] += 1
    for span in range(1, start.size):
        start[span] += start[span - 1]
    for draw in range(spans.size):
        slot = np.uint64(spans[draw] + 1)
        visits.draw[start[slot]] = draw
        start[slot] += 1


@inner_kernel
def _slide(
    span_ends: np.ndarray,
    visits: _Visits,
    weight: np.ndarray,
    orders: ResponseOrders,
    ladder: _Ladder,
    window: _Window,
    levels: np.ndarray,
    pixel_keys: np.ndarray,
    aims: _Aims,
    picks: np.ndarray,
) -> None:
    span = first = stop = held = 0
    draws, last_row = np.uint32(levels.shape[1]), np.uint32(levels.shape[0] - 1)
    for done in range(0, visits.draw.size, _BATCH):
        batch = visits.draw[done : done + _BATCH]
        for visit in range(batch.size):
            while visits.start[np.uint64(span + 1)] <= done + visit:
                span += 1
            while stop < span_ends[np.uint64(span), 1]:
                _enter(window, orders.grade, stop, weight[stop])
                held, stop = held + weight[stop], stop + 1
            while first < span_ends[np.uint64(span), 0]:
                _leave(window, orders.grade, first, weight[first])
                held, first = held - weight[first], first + 1
            prefetch_at(picks, batch[visit])
            pixel, draw = batch[visit] // draws, batch[visit] % draws
            own_depth = int(uniform(pixel_keys[pixel], draw) * held)
            aims.position[0, visit] = first
            aims.target[0, visit] = window.behind[0, 0] + min(own_depth, held - 1)
            depth = int(levels[min(pixel, last_row), draw] * held)
            _aim_in_grades(window, max(min(depth, held - 1), 0), aims, visit)
        _descend(ladder, weight.size - 1, aims, batch, picks)


@kernel_part
def _enter(window: _Window, grades: np.ndarray, simulation: int, weight: int) -> None:
    falling = lanes.load(_FALLING, 0, _BAND)
    for order in range(1, grades.shape[1]):
        grade = np.int64(grades[np.uint64(simulation), np.uint64(order)])
        band, place = grade // _BAND, grade % _BAND
        in_later_bands = lanes.where_below(falling, _BAND - 1 - band, weight)
        in_later_grades = lanes.where_below(falling, _BAND - 1 - place, weight)
        lanes.add_to(window.below_band, order * _BAND, in_later_bands)
        lanes.add_to(window.below_grade, order * GRADES + band * _BAND, in_later_grades)


@kernel_part
def _leave(window: _Window, grades: np.ndarray, simulation: int, weight: int) -> None:
    _enter(window, grades, simulation, -weight)
    for order in range(grades.shape[1]):
        grade = grades[np.uint64(simulation), order]
        window.position[order, grade] += 1
        window.behind[order, grade] += weight


@kernel_part
def _aim_in_grades(window: _Window, depth: int, aims: _Aims, visit: int) -> None:
    """In each order after the first, aim at the point with `depth` of the window before it."""
    for order in range(1, window.position.shape[0]):
        row, column = np.uint64(order), np.uint64(visit)
        band = lanes.count_at_most(lanes.load(window.below_band, order * _BAND, _BAND), depth) - 1
        in_band = depth - window.below_band[row, np.uint64(band)]
        below = lanes.load(window.below_grade, order * GRADES + band * _BAND, _BAND)
        grade = np.uint64(band * _BAND + lanes.count_at_most(below, in_band) - 1)
        in_grade = in_band - window.below_grade[row, grade]
        aims.position[row, column] = window.position[row, grade]
        aims.target[row, column] = window.behind[row, grade] + in_grade


@kernel_part
def _descend(ladder: _Ladder, last: int, aims: _Aims, batch: np.ndarray, picks: np.ndarray) -> None:
    for order in range(picks.shape[1]):
        found, target = aims.position[order], aims.target[order]
        for visit in range(batch.size if order == 0 else 0):  # a whole window is too long to scan
            start = found[visit] >> 2 * _FAN_BITS
            found[visit] = _first_over(ladder.coarse[order], start, target[visit]) * _COARSE
        for visit in range(batch.size):
            start = found[visit] >> _FAN_BITS
            found[visit] = _first_over(ladder.middle[order], start, target[visit]) * _FAN
        for visit in range(batch.size):
            sums = lanes.load(ladder.fine[order], found[visit], _FAN)
            position = found[visit] + lanes.count_at_most(sums, target[visit])
            picks[batch[visit], order] = min(position, last)


@kernel_part
def _first_over(sums: np.ndarray, start: int, target: int) -> int:
    passed = _FAN
    while passed == _FAN:
        passed = lanes.count_at_most(lanes.load(sums, start, _FAN), target)
        start += passed
    return start
