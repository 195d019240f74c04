"""Unit results that keep the map's spatial correlation.

For each draw of the map, every pixel takes one simulation from those near its own value in that
draw. Totals over a unit then vary as the map does. Pixels also share the model's error, so
that a finer grid does not average it away; see `shared_error`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.picks import pick_simulations
from ntdgeo.engine.projection.prefetch import ROWS_AHEAD, prefetch_row
from ntdgeo.engine.projection.shared_error import (
    draw_shared_error,
    grade_responses,
    order_responses,
    pixel_levels,
)
from ntdgeo.engine.projection.windows import NO_SPAN, Windows, locate, share_of_upper_span
from ntdgeo.runtime.compiled import inner_kernel, kernel_part
from ntdgeo.runtime.random_streams import generator, new_key, random_bits, uniform

_FEWEST_JOINT_DRAWS = 500
# Totals are whole numbers of this many parts, so they add up the same in any order.
FIXED_POINT = 2.0**50


class _Course(NamedTuple):
    first: int  # its place among all the outcomes
    prevalence: np.ndarray  # (simulation, its own outcomes)
    order: int  # of the `ResponseOrders`; 0 if no error is shared


class Memberships(NamedTuple):
    """Pixel i belongs to `zone[start[i]:start[i + 1]]`, with these shares of the zones' people."""

    start: np.ndarray
    zone: np.ndarray
    share: np.ndarray


class ZoneTotals(NamedTuple):
    """Running totals by zone and joint draw."""

    prevalence: np.ndarray  # (zone, outcome, draw), in `FIXED_POINT` parts
    any_above: np.ndarray  # (zone, outcome, draw): whether some pixel reaches the threshold
    any_above_alone: np.ndarray  # (zone, draw, word): the same in bits, if no error were shared


def joint_draw_count(map_draws: int) -> int:
    """A map with few draws is gone through several times, with fresh simulations each time."""
    return map_draws * -(-_FEWEST_JOINT_DRAWS // map_draws)


def unpack_above(any_above: np.ndarray, outcomes: int) -> np.ndarray:
    """`any_above_alone` as (zone, draw, outcome)."""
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
        self._all_above = _pack_bits(np.hstack([course >= threshold for course in courses]))
        self._threshold, self._outcomes = np.float32(threshold), 0
        self._courses: list[_Course] = []
        grades = []
        for course in courses:
            # What the map itself measures varies within a window, but that is no model error.
            is_shared = shared_error > 0 and not (
                self._outcomes == 0 and np.array_equal(course[:, -1], windows.baseline)
            )
            if is_shared:
                grades.append(grade_responses(course))
            prevalence = _in_single_precision(course, threshold)
            self._courses.append(_Course(self._outcomes, prevalence, len(grades) * is_shared))
            self._outcomes += course.shape[1]
        self._orders = order_responses(windows.baseline.size, grades)

    def new_totals(self, zones: int, joint_draws: int) -> ZoneTotals:
        """Totals of nothing."""
        shape = zones, self._outcomes, joint_draws
        bits = np.zeros((zones, joint_draws, self._all_above.shape[1]), np.uint64)
        return ZoneTotals(np.zeros(shape), np.zeros(shape, bool), bits)

    def add(
        self,
        relative_weight: np.ndarray,
        draws: np.ndarray,
        pixel_ids: np.ndarray,
        memberships: Memberships,
        totals: ZoneTotals,
    ) -> None:
        """Add the pixels of `draws` (pixel, draw) to their zones. `pixel_ids` seed their picks."""
        is_member = np.diff(memberships.start) > 0
        if not is_member.all():
            draws, pixel_ids = draws[is_member], pixel_ids[is_member]
            memberships = memberships._replace(start=np.append(0, memberships.start[1:][is_member]))
        picks = self._pick(relative_weight, draws, pixel_ids, totals.prevalence.shape[2])
        _add_bits(self._all_above, picks, memberships, totals.any_above_alone)
        for course in self._courses:
            _add_course(course, picks, self._threshold, memberships, totals)

    def picks(
        self, relative_weight: np.ndarray, draws: np.ndarray, pixel_ids: np.ndarray
    ) -> Iterator[np.ndarray]:
        """For each course, (pixel, joint draw): the simulations that `add` takes."""
        picks = self._pick(relative_weight, draws, pixel_ids, joint_draw_count(draws.shape[1]))
        return (np.ascontiguousarray(picks[:, :, course.order]) for course in self._courses)

    def _pick(
        self, relative_weight: np.ndarray, draws: np.ndarray, pixel_ids: np.ndarray, count: int
    ) -> np.ndarray:
        """(pixel, joint draw, order)."""
        windows, keys = self._windows, np.empty(pixel_ids.size, np.uint64)
        _fill_keys(self._key, pixel_ids.astype(np.int64), keys)
        spans = locate(windows, draws)
        if count > draws.shape[1]:
            spans = spans.take(np.arange(count) % draws.shape[1], axis=1)
        if windows.interpolates or (spans == NO_SPAN).any():
            _settle_spans(windows, draws, locate(windows, draws), keys, spans)
        shared = draw_shared_error(self._share, count, generator(self._seed, "shared error"))
        levels = pixel_levels(shared, keys)
        return pick_simulations(
            windows.span_after_edges, spans, relative_weight, self._orders, levels, keys
        )


def zone_sums(
    values: np.ndarray, picks: np.ndarray, memberships: Memberships, zones: int
) -> np.ndarray:
    """(zone, draw, column): the pixels' picked rows of `values`, in `FIXED_POINT` parts."""
    shape = zones, values.shape[1], picks.shape[1]
    totals = ZoneTotals(np.zeros(shape), np.zeros(shape, bool), np.zeros((0, 0, 0), np.uint64))
    course, in_one_order = _Course(0, values, 0), picks.reshape(*picks.shape, 1)
    _add_course(course, in_one_order, np.float32(np.inf), memberships, totals)
    return totals.prevalence.transpose(0, 2, 1)


def _in_single_precision(prevalence: np.ndarray, threshold: float) -> np.ndarray:
    """Rounded, but never from under the threshold up to it."""
    rounded = np.ascontiguousarray(prevalence, np.float32)
    just_under = np.nextafter(np.float32(threshold), np.float32(0))
    return np.where(prevalence < threshold, np.minimum(rounded, just_under), rounded).copy("C")


def _pack_bits(is_above: np.ndarray) -> np.ndarray:
    padded = np.pad(np.ascontiguousarray(is_above), ((0, 0), (0, -is_above.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


@inner_kernel
def _fill_keys(key: np.uint64, pixel_ids: np.ndarray, keys: np.ndarray) -> None:
    for pixel in range(keys.size):
        keys[pixel] = random_bits(key, pixel_ids[pixel])


@inner_kernel
def _settle_spans(
    windows: Windows, draws: np.ndarray, located: np.ndarray, keys: np.ndarray, spans: np.ndarray
) -> None:
    """Replace a dropped draw by one of the pixel's others, and choose between shared spans."""
    for pixel in range(spans.shape[0]):
        key = keys[pixel]
        for index in range(spans.shape[1]):
            source, attempt = index % draws.shape[1], 0
            while located[pixel, source] == NO_SPAN:
                attempt += 1
                source = int(uniform(random_bits(key, -attempt), index) * draws.shape[1])
            passed = np.int64(located[pixel, source])
            if windows.interpolates:
                upper = share_of_upper_span(windows, draws[pixel, source], passed)
                passed += int(uniform(key, spans.shape[1] + index) < upper)
            spans[pixel, index] = passed


def _add_course(
    course: _Course,
    picks: np.ndarray,
    threshold: np.float32,
    memberships: Memberships,
    totals: ZoneTotals,
) -> None:
    picked = np.empty((course.prevalence.shape[1], picks.shape[1]), np.float32)
    _add_picked(course, picks, threshold, memberships, picked, totals)


@inner_kernel
def _add_picked(
    course: _Course,
    picks: np.ndarray,
    threshold: np.float32,
    memberships: Memberships,
    picked: np.ndarray,
    totals: ZoneTotals,
) -> None:
    for pixel in range(picks.shape[0]):
        _gather(course.prevalence, picks[pixel], course.order, picked)
        for entry in range(memberships.start[pixel], memberships.start[pixel + 1]):
            zone, parts = memberships.zone[entry], memberships.share[entry] * FIXED_POINT
            for column in range(picked.shape[0]):
                values, outcome = picked[column], course.first + column
                sums, is_above = totals.prevalence[zone, outcome], totals.any_above[zone, outcome]
                for draw in range(values.size):
                    sums[draw] += np.floor(values[draw] * parts)
                    is_above[draw] |= values[draw] >= threshold


@kernel_part
def _gather(table: np.ndarray, picks: np.ndarray, order: int, picked: np.ndarray) -> None:
    last, column_of_picks = picks.shape[0] - 1, np.uint64(order)
    for draw in range(picks.shape[0]):
        prefetch_row(table, picks[np.uint64(min(draw + ROWS_AHEAD, last)), column_of_picks])
        row = picks[draw, column_of_picks]
        for column in range(table.shape[1]):
            picked[column, draw] = table[row, column]


@inner_kernel
def _add_bits(
    bits: np.ndarray, picks: np.ndarray, memberships: Memberships, totals: np.ndarray
) -> None:
    for pixel in range(picks.shape[0]):
        for entry in range(memberships.start[pixel], memberships.start[pixel + 1]):
            own = totals[memberships.zone[entry]]
            for word in range(bits.shape[1]):
                for draw in range(picks.shape[1]):
                    own[draw, word] |= bits[picks[pixel, draw, 0], word]
