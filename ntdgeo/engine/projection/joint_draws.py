"""Unit results that keep the map's spatial correlation.

For each draw of the map, every pixel takes one simulation from those near its own value in that
draw. Totals over a unit then vary as the map does. Given their baselines, pixels are taken to
respond to treatment independently.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection.prefetch import ROWS_AHEAD, prefetch_row
from ntdgeo.engine.projection.windows import Windows, edges_passed, share_of_upper_span
from ntdgeo.runtime.compiled import inner_kernel, kernel
from ntdgeo.runtime.random_streams import random_bits, uniform

_FEWEST_JOINT_DRAWS = 500
# Totals are whole numbers of this many parts, so they add up the same in any order.
FIXED_POINT = 2.0**50


class Trajectories(NamedTuple):
    """The sorted bank's prevalences, and whether each is at or above the threshold."""

    prevalence: np.ndarray  # (simulation, outcome)
    is_above: np.ndarray  # (simulation, word): a bit per outcome


class Memberships(NamedTuple):
    """Pixel i belongs to `zone[start[i]:start[i + 1]]`, with these shares of the zones' people."""

    start: np.ndarray
    zone: np.ndarray
    share: np.ndarray


class ZoneTotals(NamedTuple):
    """Running totals by zone and joint draw."""

    prevalence: np.ndarray  # (zone, draw, outcome), in `FIXED_POINT` parts
    any_above: np.ndarray  # (zone, draw, word)


def joint_draw_count(map_draws: int) -> int:
    """A map with few draws is gone through several times, with fresh simulations each time."""
    return map_draws * -(-_FEWEST_JOINT_DRAWS // map_draws)


def make_trajectories(prevalence: np.ndarray, threshold: float) -> Trajectories:
    """Pack a (simulation, outcome) array of prevalences."""
    padded = np.pad(prevalence >= threshold, ((0, 0), (0, -prevalence.shape[1] % 64)))
    is_above = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little"))
    return Trajectories(np.ascontiguousarray(prevalence, np.float32), is_above.view(np.uint64))


def new_zone_totals(zones: int, joint_draws: int, trajectories: Trajectories) -> ZoneTotals:
    """Totals of nothing."""
    return ZoneTotals(
        np.zeros((zones, joint_draws, trajectories.prevalence.shape[1])),
        np.zeros((zones, joint_draws, trajectories.is_above.shape[1]), np.uint64),
    )


def unpack_above(any_above: np.ndarray, outcomes: int) -> np.ndarray:
    """(zone, draw, outcome): whether some pixel is at or above the threshold."""
    return np.unpackbits(any_above.view(np.uint8), -1, outcomes, bitorder="little").astype(bool)


@kernel
def add_joint_draws(
    windows: Windows,
    running_weight: np.ndarray,
    trajectories: Trajectories,
    draws: np.ndarray,
    pixel_ids: np.ndarray,
    memberships: Memberships,
    key: np.uint64,
    totals: ZoneTotals,
) -> None:
    """Add the pixels of `draws` (pixel, draw) to their zones. `pixel_ids` seed their picks."""
    joint_draws = totals.prevalence.shape[1]
    picks = np.empty(joint_draws, np.uint32)
    ranges = np.empty((2, joint_draws), np.uint32)
    targets = np.empty(joint_draws)
    picked = np.empty((joint_draws, trajectories.prevalence.shape[1]), np.float32)
    picked_above = np.empty((joint_draws, trajectories.is_above.shape[1]), np.uint64)
    for pixel in range(draws.shape[0]):
        if memberships.start[pixel] == memberships.start[pixel + 1]:
            continue
        pixel_key = random_bits(key, pixel_ids[pixel])
        _aim(windows, running_weight, draws[pixel], pixel_key, ranges, targets)
        _search(running_weight, ranges, targets, picks)
        _gather(trajectories.prevalence, picks, picked)
        _gather(trajectories.is_above, picks, picked_above)
        for entry in range(memberships.start[pixel], memberships.start[pixel + 1]):
            zone, parts = memberships.zone[entry], memberships.share[entry] * FIXED_POINT
            _add_rounded(totals.prevalence[zone].reshape(-1), picked.reshape(-1), parts)
            _add_bits(totals.any_above[zone].reshape(-1), picked_above.reshape(-1))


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


@inner_kernel
def _add_bits(totals: np.ndarray, bits: np.ndarray) -> None:
    for index in range(totals.size):
        totals[index] |= bits[index]
