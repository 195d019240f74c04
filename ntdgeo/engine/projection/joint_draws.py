"""Unit results that keep the map's spatial correlation.

For each draw of the map, every pixel takes one simulation from those near its own value in that
draw. Totals over a unit then vary as the map does. Pixels also share the model's error, so
that a finer grid does not average it away; see `shared_error`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.prefetch import ROWS_AHEAD, prefetch_row
from ntdgeo.engine.projection.shared_error import (
    ResponseOrders,
    SharedError,
    draw_shared_error,
    fill_levels,
    grade_responses,
    narrow_to_grades,
    order_responses,
    running_weights,
)
from ntdgeo.engine.projection.windows import Windows, edges_passed, share_of_upper_span
from ntdgeo.runtime.compiled import inner_kernel, kernel
from ntdgeo.runtime.random_streams import generator, new_key, random_bits, uniform

_FEWEST_JOINT_DRAWS = 500
# Totals are whole numbers of this many parts, so they add up the same in any order.
FIXED_POINT = 2.0**50


class _Course(NamedTuple):
    first: int  # its place among all the outcomes
    prevalence: np.ndarray  # (simulation, its own outcomes)
    is_above: np.ndarray  # (simulation, word): a bit for each of all the outcomes
    orders: ResponseOrders | None  # None if no error is shared


class _Aims(NamedTuple):
    """By pixel and joint draw."""

    span: np.ndarray  # (pixel, 2, draw): the first simulation near the draw, and how many are
    depth: np.ndarray  # the weight of those with a better response than the one to pick
    own_pick: np.ndarray  # the pick of a pixel that shares no error


class Memberships(NamedTuple):
    """Pixel i belongs to `zone[start[i]:start[i + 1]]`, with these shares of the zones' people."""

    start: np.ndarray
    zone: np.ndarray
    share: np.ndarray


class ZoneTotals(NamedTuple):
    """Running totals by zone and joint draw."""

    prevalence: np.ndarray  # (zone, draw, outcome), in `FIXED_POINT` parts
    any_above: np.ndarray  # (zone, draw, word)
    any_above_alone: np.ndarray  # the same, if pixels shared no error


def joint_draw_count(map_draws: int) -> int:
    """A map with few draws is gone through several times, with fresh simulations each time."""
    return map_draws * -(-_FEWEST_JOINT_DRAWS // map_draws)


def unpack_above(any_above: np.ndarray, outcomes: int) -> np.ndarray:
    """(zone, draw, outcome): whether some pixel is at or above the threshold."""
    return np.unpackbits(any_above.view(np.uint8), -1, outcomes, bitorder="little").astype(bool)


class JointDraws:
    """Adds pixels to their zones' totals.

    A course is a run of outcomes, such as one scenario's years. A pixel follows one simulation
    through a course, and each course is ordered by its own response.
    """

    def __init__(
        self,
        windows: Windows,
        courses: list[np.ndarray],
        threshold: float,
        shared_error: float,
        seed: int,
    ) -> None:
        """Each course is a (simulation, outcome) array of the sorted bank's prevalences."""
        self._windows, self._share, self._seed = windows, shared_error, seed
        self._key = new_key(generator(seed, "joint draws"))
        self._all_above = _pack_bits(np.hstack(courses) >= threshold)
        self._outcomes = sum(course.shape[1] for course in courses)
        self._courses, first = [], 0
        for course in courses:
            stop = first + course.shape[1]
            is_above = np.pad(course >= threshold, ((0, 0), (first, self._outcomes - stop)))
            prevalence = np.ascontiguousarray(course, np.float32)
            # What the map itself measures varies within a window, but that is no model error.
            is_shared = shared_error > 0 and not (
                first == 0 and np.array_equal(course[:, -1], windows.baseline)
            )
            orders = order_responses(grade_responses(course)) if is_shared else None
            self._courses.append(_Course(first, prevalence, _pack_bits(is_above), orders))
            first = stop

    def new_totals(self, zones: int, joint_draws: int) -> ZoneTotals:
        """Totals of nothing."""
        bits = np.zeros((zones, joint_draws, self._all_above.shape[1]), np.uint64)
        return ZoneTotals(np.zeros((zones, joint_draws, self._outcomes)), bits, bits.copy())

    def add(
        self,
        relative_weight: np.ndarray,
        draws: np.ndarray,
        pixel_ids: np.ndarray,
        memberships: Memberships,
        totals: ZoneTotals,
    ) -> None:
        """Add the pixels of `draws` (pixel, draw) to their zones. `pixel_ids` seed their picks."""
        joint_draws = totals.prevalence.shape[1]
        is_member = np.diff(memberships.start) > 0
        starts = np.append(0, memberships.start[1:][is_member])
        memberships = memberships._replace(start=starts)
        aims = self._aims(relative_weight, draws[is_member], pixel_ids[is_member], joint_draws)
        _add_above(self._all_above, aims.own_pick, memberships, totals.any_above_alone)
        for course in self._courses:
            picks = _picks(course, relative_weight, aims)
            _add_above(course.is_above, picks, memberships, totals.any_above)
            part = np.zeros((*totals.prevalence.shape[:2], course.prevalence.shape[1]))
            add_prevalence(course.prevalence, picks, memberships, part)
            totals.prevalence[:, :, course.first : course.first + part.shape[2]] += part

    def picks(
        self, relative_weight: np.ndarray, draws: np.ndarray, pixel_ids: np.ndarray
    ) -> Iterator[np.ndarray]:
        """For each course, (pixel, joint draw): the simulations that `add` takes."""
        aims = self._aims(relative_weight, draws, pixel_ids, joint_draw_count(draws.shape[1]))
        return (_picks(course, relative_weight, aims) for course in self._courses)

    def _aims(
        self, relative_weight: np.ndarray, draws: np.ndarray, pixel_ids: np.ndarray, count: int
    ) -> _Aims:
        running_weight = np.append(0, np.cumsum(relative_weight))
        shared = draw_shared_error(self._share, count, generator(self._seed, "shared error"))
        return _aim_pixels(self._windows, running_weight, draws, pixel_ids, self._key, shared)


def _picks(course: _Course, relative_weight: np.ndarray, aims: _Aims) -> np.ndarray:
    if course.orders is None:
        return aims.own_pick
    simulation, low_before = course.orders
    running = running_weights(relative_weight, simulation)
    return _pick_by_response(simulation[-1], low_before, running, aims)


def _pack_bits(is_above: np.ndarray) -> np.ndarray:
    padded = np.pad(is_above, ((0, 0), (0, -is_above.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


@kernel
def _aim_pixels(
    windows: Windows,
    running_weight: np.ndarray,
    draws: np.ndarray,
    pixel_ids: np.ndarray,
    key: np.uint64,
    shared: SharedError,
) -> _Aims:
    pixels, joint_draws = draws.shape[0], shared.level.size
    spans = np.empty((pixels, 2, joint_draws), np.uint32)
    depths, own_picks = np.empty((pixels, joint_draws)), np.empty((pixels, joint_draws), np.uint32)
    ranges, targets = np.empty((2, joint_draws), np.uint32), np.empty(joint_draws)
    for pixel in range(pixels):
        pixel_key = random_bits(key, pixel_ids[pixel])
        _aim(windows, running_weight, draws[pixel], pixel_key, ranges, targets)
        # _aim has used the counters up to twice the joint draws.
        fill_levels(shared, random_bits(pixel_key, 2 * joint_draws), depths[pixel])
        for index in range(joint_draws):
            first, length = ranges[0, index], ranges[1, index]
            spans[pixel, 0, index], spans[pixel, 1, index] = first, length
            depths[pixel, index] *= running_weight[first + length] - running_weight[first]
        _search(running_weight, ranges, targets, own_picks[pixel])
    return _Aims(spans, depths, own_picks)


@kernel
def _pick_by_response(
    last_order: np.ndarray, low_before: np.ndarray, running: np.ndarray, aims: _Aims
) -> np.ndarray:
    picks = np.empty_like(aims.own_pick)
    spans, depths, running_weight = aims.span.copy(), aims.depth.copy(), running[-1]
    narrow_to_grades(low_before, running, spans, depths)
    for pixel in range(picks.shape[0]):
        targets, found = depths[pixel], picks[pixel]
        for index in range(found.size):
            targets[index] += running_weight[spans[pixel, 0, index]]
        _search(running_weight, spans[pixel], targets, found)
        for index in range(found.size):
            found[index] = last_order[found[index]]
    return picks


@kernel
def add_prevalence(
    prevalence: np.ndarray, picks: np.ndarray, memberships: Memberships, totals: np.ndarray
) -> None:
    """Add each pixel's picked rows to its zones' (draw, outcome) totals, in `FIXED_POINT` parts."""
    picked = np.empty((picks.shape[1], prevalence.shape[1]), np.float32)
    for pixel in range(picks.shape[0]):
        _gather(prevalence, picks[pixel], picked)
        for entry in range(memberships.start[pixel], memberships.start[pixel + 1]):
            zone, parts = memberships.zone[entry], memberships.share[entry] * FIXED_POINT
            _add_rounded(totals[zone].reshape(-1), picked.reshape(-1), parts)


@inner_kernel
def _add_above(
    is_above: np.ndarray, picks: np.ndarray, memberships: Memberships, totals: np.ndarray
) -> None:
    for pixel in range(picks.shape[0]):
        for entry in range(memberships.start[pixel], memberships.start[pixel + 1]):
            bits, rows = totals[memberships.zone[entry]], picks[pixel]
            for word in range(is_above.shape[1]):
                for index in range(rows.size):
                    bits[index, word] |= is_above[rows[index], word]


@inner_kernel
def _aim(
    windows: Windows,
    running_weight: np.ndarray,
    draws: np.ndarray,
    key: np.uint64,
    ranges: np.ndarray,
    targets: np.ndarray,
) -> None:
    """For each joint draw: the span of simulations near it, and a random point of its weight."""
    source = 0
    for index in range(targets.size):
        draw = draws[source]
        source = source + 1 if source + 1 < draws.size else 0
        attempt = 0
        while np.isnan(draw):  # a dropped draw is replaced by one of the pixel's others
            attempt += 1
            draw = draws[int(uniform(random_bits(key, -attempt), index) * draws.size)]
        passed = edges_passed(windows, draw)
        if windows.interpolates:
            upper = share_of_upper_span(windows, draw, passed)
            passed += int(uniform(key, targets.size + index) < upper)
        first, stop = windows.span_after_edges[passed, 0], windows.span_after_edges[passed, 1]
        ranges[0, index], ranges[1, index] = first, stop - first
        below, above = running_weight[first], running_weight[stop]
        targets[index] = below + uniform(key, index) * (above - below)


@inner_kernel
def _search(
    running_weight: np.ndarray, ranges: np.ndarray, targets: np.ndarray, picks: np.ndarray
) -> None:
    """Binary searches for all targets, a level at a time so that their memory reads overlap."""
    length = ranges[1]
    longest = 1
    for index in range(picks.size):
        picks[index] = ranges[0, index]
        longest = max(longest, length[index])
    while longest > 1:
        for index in range(picks.size):
            half = np.uint32(length[index] >> 1)
            beyond = running_weight[np.uint32(picks[index] + half)] <= targets[index]
            picks[index] += half * np.uint32(beyond)
            length[index] -= half
        longest -= longest >> 1


@inner_kernel
def _gather(table: np.ndarray, rows: np.ndarray, gathered: np.ndarray) -> None:
    for index in range(rows.size):
        prefetch_row(table, rows[min(index + ROWS_AHEAD, rows.size - 1)])
        row, copy = table[rows[index]], gathered[index]
        for column in range(row.size):
            copy[column] = row[column]


@inner_kernel
def _add_rounded(totals: np.ndarray, values: np.ndarray, factor: float) -> None:
    for index in range(totals.size):
        totals[index] += np.floor(values[index] * factor)
