"""Unit results that keep the map's spatial correlation.

For each draw of the map, every pixel takes one simulation from those near its own value in that
draw. Totals over a unit then vary as the map does. Pixels also share the model's error, so
that a finer grid does not average it away; see `shared_error`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection import lanes
from ntdgeo.engine.projection.picks import pick_positions
from ntdgeo.engine.projection.prefetch import ROWS_AHEAD, prefetch_at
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
_LANES = 8
# Totals are whole numbers of this many parts, so they add up the same in any order.
FIXED_POINT = 2.0**50


class _Tables(NamedTuple):
    """The outcomes of each course, with its simulations in one of the `ResponseOrders`."""

    values: np.ndarray  # flat: course, position, outcome
    start: np.ndarray  # by course
    outcomes: np.ndarray  # by course: how many it has
    order: np.ndarray  # by course; 0 if no error is shared


class Memberships(NamedTuple):
    """Pixel i belongs to `zone[start[i]:start[i + 1]]`, with these shares of the zones' people."""

    start: np.ndarray
    zone: np.ndarray
    share: np.ndarray


class ZoneTotals(NamedTuple):
    """Running totals by zone and joint draw."""

    prevalence: np.ndarray  # (zone, draw, outcome), in `FIXED_POINT` parts
    any_above: np.ndarray  # (zone, draw, outcome): whether some pixel reaches the threshold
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
        self._threshold, self._outcomes = np.float32(threshold), sum(c.shape[1] for c in courses)
        is_shared = np.full(len(courses), shared_error > 0)
        # What the map itself measures varies within a window, but that is no model error.
        is_shared[0] &= not np.array_equal(courses[0][:, -1], windows.baseline)
        grades = [grade_responses(courses[each]) for each in np.flatnonzero(is_shared)]
        self._orders = order_responses(windows.baseline.size, grades)
        orders = np.cumsum(is_shared) * is_shared
        in_order = [
            _in_single_precision(course, threshold)[self._orders.simulation[order]]
            for course, order in zip(courses, orders, strict=True)
        ]
        self._tables = _tables_of(in_order, orders)

    def new_totals(self, zones: int, joint_draws: int) -> ZoneTotals:
        """Totals of nothing."""
        shape = zones, joint_draws, self._outcomes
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
        picks = self._pick(relative_weight, draws, pixel_ids, totals.prevalence.shape[1])
        _add_bits(self._all_above, picks, memberships, totals.any_above_alone)
        _add_outcomes(self._tables, picks, self._threshold, memberships, totals)

    def picks(
        self, relative_weight: np.ndarray, draws: np.ndarray, pixel_ids: np.ndarray
    ) -> Iterator[np.ndarray]:
        """For each course, (pixel, joint draw): the simulations that `add` takes."""
        picks = self._pick(relative_weight, draws, pixel_ids, joint_draw_count(draws.shape[1]))
        return (self._orders.simulation[order][picks[:, :, order]] for order in self._tables.order)

    def _pick(
        self, relative_weight: np.ndarray, draws: np.ndarray, pixel_ids: np.ndarray, count: int
    ) -> np.ndarray:
        """(pixel, joint draw, order): positions in that order."""
        windows, keys = self._windows, np.empty(pixel_ids.size, np.uint64)
        _fill_keys(self._key, pixel_ids.astype(np.int64), keys)
        spans = locate(windows, draws)
        if count > draws.shape[1]:
            spans = spans.take(np.arange(count) % draws.shape[1], axis=1)
        if windows.interpolates or (spans == NO_SPAN).any():
            _settle_spans(windows, draws, locate(windows, draws), keys, spans)
        shared = draw_shared_error(self._share, count, generator(self._seed, "shared error"))
        levels = pixel_levels(shared, keys)
        return pick_positions(
            windows.span_after_edges, spans, relative_weight, self._orders, levels, keys
        )


def zone_sums(
    values: np.ndarray, picks: np.ndarray, memberships: Memberships, zones: int
) -> np.ndarray:
    """(zone, draw, column): the pixels' picked rows of `values`, in `FIXED_POINT` parts."""
    shape = zones, picks.shape[1], values.shape[1]
    totals = ZoneTotals(np.zeros(shape), np.zeros(shape, bool), np.zeros((0, 0, 0), np.uint64))
    tables, in_one_order = _tables_of([values], np.zeros(1, int)), picks.reshape(*picks.shape, 1)
    _add_outcomes(tables, in_one_order, np.float32(np.inf), memberships, totals)
    return totals.prevalence


def _tables_of(courses: list[np.ndarray], orders: np.ndarray) -> _Tables:
    """Lanes may read past the last row, so zeros follow it."""
    values = np.concatenate([*map(np.ravel, courses), np.zeros(_LANES)], dtype=np.float32)
    start = np.cumsum([0, *(course.size for course in courses[:-1])])
    outcomes = np.array([course.shape[1] for course in courses])
    return _Tables(values, start, outcomes, orders.astype(np.uint64))


def _in_single_precision(prevalence: np.ndarray, threshold: float) -> np.ndarray:
    """Rounded, but never from under the threshold up to it."""
    rounded = np.ascontiguousarray(prevalence, np.float32)
    just_under = np.nextafter(np.float32(threshold), np.float32(0))
    return np.where(prevalence < threshold, np.minimum(rounded, just_under), rounded)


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
            passed = int(np.int64(located[pixel, source]))
            if windows.interpolates:
                upper = share_of_upper_span(windows, draws[pixel, source], passed)
                passed += int(uniform(key, spans.shape[1] + index) < upper)
            spans[pixel, index] = passed


def _add_outcomes(
    tables: _Tables,
    picks: np.ndarray,
    threshold: np.float32,
    memberships: Memberships,
    totals: ZoneTotals,
) -> None:
    zones, draws, outcomes = totals.prevalence.shape
    sums, is_above = (each.reshape(zones, draws * outcomes) for each in totals[:2])
    picked = np.empty(draws * outcomes + _LANES, np.float32)
    _add_picked(tables, picks, threshold, memberships, picked, sums, is_above)


@inner_kernel
def _add_picked(
    tables: _Tables,
    picks: np.ndarray,
    threshold: np.float32,
    memberships: Memberships,
    picked: np.ndarray,
    sums: np.ndarray,
    is_above: np.ndarray,
) -> None:
    for pixel in range(picks.shape[0]):
        _gather(tables, picks[pixel], picked)
        for entry in range(memberships.start[pixel], memberships.start[pixel + 1]):
            zone, parts = memberships.zone[entry], memberships.share[entry] * FIXED_POINT
            own_sums, own_is_above = sums[zone], is_above[zone]
            for index in range(own_sums.size):
                own_sums[index] += np.floor(picked[index] * parts)
            for index in range(own_sums.size):
                own_is_above[index] |= picked[index] >= threshold


@kernel_part
def _gather(tables: _Tables, picks: np.ndarray, picked: np.ndarray) -> None:
    """Fill the flat (draw, outcome) `picked` in whole lanes: the next row overwrites the excess."""
    filled = 0
    for draw in range(picks.shape[0]):
        later = np.uint64(min(draw + ROWS_AHEAD, picks.shape[0] - 1))
        for course in range(tables.order.size):
            start, outcomes = tables.start[course], tables.outcomes[course]
            order = tables.order[course]
            prefetch_at(tables.values, start + picks[later, order] * outcomes)
            row = start + picks[draw, order] * outcomes
            lanes.store(picked, filled, lanes.load(tables.values, row, _LANES))
            for column in range(_LANES, outcomes, _LANES):
                lanes.store(
                    picked, filled + column, lanes.load(tables.values, row + column, _LANES)
                )
            filled += outcomes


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
