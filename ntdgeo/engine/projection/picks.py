"""Finding the simulation at a level of a window's weight, for many draws at once.

A window is any span of the bank, so it cannot be sorted ahead. Instead the draws are sorted by
their span, and one window slides along the bank. It keeps its weight in each grade of response, so
a level leads straight to a grade, and then to one of that grade's few simulations in the window.
Weights are whole numbers, so that nothing drifts as the window slides.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection import lanes
from ntdgeo.engine.projection.shared_error import GRADES, ResponseOrders
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import uniform

_WHOLE_BANK = 2.0**61
_FAN = 16  # entries that are compared at once
_FALLING_GRADES = np.arange(GRADES, dtype=np.uint8)[::-1].copy()


class _Ladder(NamedTuple):
    """(order, position): running sums of weight, at every position, every 16th and every 256th.

    Order 0 is the bank's own. Rows end with sums that no level reaches.
    """

    fine: np.ndarray
    middle: np.ndarray
    coarse: np.ndarray


class _Window(NamedTuple):
    """By order and grade."""

    below: np.ndarray  # the window's weight in better grades
    position: np.ndarray  # where the window's part of the grade starts
    behind: np.ndarray  # the running sum before that position


class _Visits(NamedTuple):
    """Span s has the draws whose flat indices are `draw[start[s]:start[s + 1]]`."""

    start: np.ndarray
    draw: np.ndarray


def pick_simulations(
    span_ends: np.ndarray,
    spans: np.ndarray,
    relative_weight: np.ndarray,
    orders: ResponseOrders,
    levels: np.ndarray,
    pixel_keys: np.ndarray,
) -> np.ndarray:
    """(pixel, draw, order): picks from the rows of `span_ends` that `spans` (pixel, draw) names.

    In order 0 a pixel picks at levels of its own, from its key. In the others it picks at `levels`,
    which has a row for each pixel or one for all.
    """
    weight = (relative_weight * (_WHOLE_BANK / relative_weight.sum())).astype(np.int64) + 1
    ladder = _ladder_of(weight, orders.simulation)
    start = orders.grade_start
    behind = np.where(start > 0, np.take_along_axis(ladder.fine, start - 1, 1), 0)
    window = _Window(np.zeros_like(start), start.copy(), behind)
    visits = _Visits(np.zeros(len(span_ends) + 2, np.uint32), np.empty(spans.size, np.uint32))
    _sort_by_span(spans.reshape(-1), visits)
    picks = np.empty((*spans.shape, len(start)), np.uint32)
    _slide(span_ends, visits, weight, orders, ladder, window, levels, pixel_keys, picks)
    return picks


def _ladder_of(weight: np.ndarray, simulation: np.ndarray) -> _Ladder:
    length = (weight.size // _FAN**2 + _FAN + 1) * _FAN**2
    fine = np.full((len(simulation), length), np.iinfo(np.int64).max)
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
    picks: np.ndarray,
) -> None:
    first = stop = behind = held = 0
    draws, last_row = np.uint32(picks.shape[1]), np.uint32(levels.shape[0] - 1)
    for span in range(span_ends.shape[0]):
        if visits.start[span] == visits.start[span + 1]:
            continue
        while stop < span_ends[span, 1]:
            _enter(window, orders, np.uint64(stop), weight[stop])
            held, stop = held + weight[stop], stop + 1
        while first < span_ends[span, 0]:
            _leave(window, orders, np.uint64(first), weight[first])
            held, behind, first = held - weight[first], behind + weight[first], first + 1
        for visit in range(visits.start[span], visits.start[span + 1]):
            pixel, draw = visits.draw[visit] // draws, visits.draw[visit] % draws
            own_depth = min(int(uniform(pixel_keys[pixel], draw) * held), held - 1)
            near = _first_over(ladder.coarse, 0, first // _FAN**2, behind + own_depth)
            picks[pixel, draw, 0] = _descend(ladder, 0, near * _FAN, behind + own_depth)
            depth = max(min(int(levels[min(pixel, last_row), draw] * held), held - 1), 0)
            for order in range(np.uint64(1), np.uint64(picks.shape[2])):
                picks[pixel, draw, order] = _at_depth(window, orders, ladder, np.int64(order), depth)


@inner_kernel
def _enter(window: _Window, orders: ResponseOrders, simulation: np.uint64, weight: int) -> None:
    for order in range(1, window.below.shape[0]):
        _add_to_worse_grades(window.below, order, orders.grade[simulation, order], weight)


@inner_kernel
def _leave(window: _Window, orders: ResponseOrders, simulation: np.uint64, weight: int) -> None:
    for order in range(1, window.below.shape[0]):
        grade = orders.grade[simulation, order]
        _add_to_worse_grades(window.below, order, grade, -weight)
        window.position[order, grade] += 1
        window.behind[order, grade] += weight


@inner_kernel
def _add_to_worse_grades(below: np.ndarray, order: int, grade: int, weight: int) -> None:
    added = lanes.where_below(lanes.load(_FALLING_GRADES, 0, GRADES), GRADES - 1 - grade, weight)
    lanes.store(below, order * GRADES, lanes.plus(lanes.load(below, order * GRADES, GRADES), added))


@inner_kernel
def _at_depth(
    window: _Window, orders: ResponseOrders, ladder: _Ladder, order: int, depth: int
) -> np.uint32:
    """The simulation with this much of the window's weight before it."""
    passed = lanes.count_at_most(lanes.load(window.below, order * GRADES, GRADES), depth)
    row, grade = np.uint64(order), np.uint64(passed - 1)
    target = window.behind[row, grade] + depth - window.below[row, grade]
    position = _descend(ladder, order, window.position[row, grade] // _FAN, target)
    return orders.simulation[row, np.uint64(min(position, orders.simulation.shape[1] - 1))]  # type: ignore[no-any-return]


@inner_kernel
def _descend(ladder: _Ladder, order: int, middle_start: int, target: int) -> int:
    start = _first_over(ladder.middle, order, middle_start, target) * _FAN
    sums = lanes.load(ladder.fine, order * ladder.fine.shape[1] + start, _FAN)
    return start + int(lanes.count_at_most(sums, target))


@inner_kernel
def _first_over(sums: np.ndarray, row: int, start: int, target: int) -> int:
    while True:
        passed = lanes.count_at_most(lanes.load(sums, row * sums.shape[1] + start, _FAN), target)
        start += passed
        if passed < _FAN:
            return start
