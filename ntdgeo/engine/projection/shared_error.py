"""Picks of simulations that share the model's error between pixels.

In each joint draw a pixel gets a level from 0 to 1, and takes the simulation at that level of its
window's weight, counted from the best response to the worst. Levels are tied together by a
Gaussian copula. Each is uniform, so no pixel's own distribution changes.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import exponential, random_bits, uniform

GRADES = 64
GRADED_AMONG = 256  # neighbours in baseline, so that every window holds the whole range of grades


class SharedError(NamedTuple):
    """The share of the variance that all pixels have in common, and its value by joint draw."""

    share: float
    level: np.ndarray
    score: np.ndarray  # the level's normal quantile


class ResponseOrders(NamedTuple):
    """The bank in several orders, each by grade and then by baseline."""

    grade: np.ndarray  # (simulation, order)
    simulation: np.ndarray  # (order, position)
    grade_start: np.ndarray  # (order, grade): its first position


def draw_shared_error(share: float, joint_draws: int, rng: np.random.Generator) -> SharedError:
    """The levels are stratified, since their noise does not average out over pixels."""
    level = (rng.permutation(joint_draws) + rng.random(joint_draws)) / joint_draws
    return SharedError(float(share), level, special.ndtri(level))


def grade_responses(course: np.ndarray) -> np.ndarray:
    """Grade a (simulation, year) array by its last year; the years before it break ties."""
    rank, better = np.empty(len(course), np.int32), np.empty(len(course), np.int64)
    rank[_by_last_column(course)] = np.arange(rank.size)
    among = min(GRADED_AMONG, rank.size)
    _count_better_neighbours(rank, among, better)
    return better * GRADES // among


def _by_last_column(course: np.ndarray) -> np.ndarray:
    """`np.lexsort`, which is slow, on only the rows that tie."""
    order = np.argsort(course[:, -1])
    is_same = np.diff(course[order, -1]) == 0
    is_tied = np.append(is_same, False) | np.append(False, is_same)
    tied = np.sort(order[is_tied])
    order[is_tied] = tied[np.lexsort(course[tied].T)]
    return order


@inner_kernel
def _count_better_neighbours(rank: np.ndarray, among: int, better: np.ndarray) -> None:
    for j in range(rank.size):
        first, own, count = min(max(j - among // 2, 0), rank.size - among), rank[j], 0
        for neighbour in range(np.uint64(first), np.uint64(first + among)):
            count += rank[neighbour] < own
        better[j] = count


def order_responses(simulations: int, grades: list[np.ndarray]) -> ResponseOrders:
    """Order 0 is the bank's own, and one follows for each array of grades."""
    grade = np.array([np.zeros(simulations), *grades], np.uint8)
    counts = np.array([np.bincount(each, minlength=GRADES) for each in grade], np.int64)
    simulation = np.argsort(grade, axis=1, kind="stable").astype(np.uint32)
    return ResponseOrders(grade.T.copy(), simulation, np.cumsum(counts, axis=1) - counts)


def pixel_levels(shared: SharedError, pixel_keys: np.ndarray) -> np.ndarray:
    """(pixel, joint draw), or one row for all where no pixel has a level of its own."""
    if not 0 < shared.share < 1:
        return shared.level[None]
    levels = np.empty((pixel_keys.size, shared.level.size))
    _fill_levels(shared, pixel_keys, levels)
    return levels


@inner_kernel
def _fill_levels(shared: SharedError, pixel_keys: np.ndarray, levels: np.ndarray) -> None:
    common, own = np.sqrt(shared.share), np.sqrt(1 - shared.share)
    for pixel in range(pixel_keys.size):
        # The counters up to twice the joint draws choose the pixel's spans and its own picks.
        key = random_bits(pixel_keys[pixel], 2 * shared.level.size)
        for index in range(shared.level.size):
            radius = np.sqrt(2 * exponential(key, 2 * index))
            normal = radius * np.cos(2 * np.pi * uniform(key, 2 * index + 1))
            score = common * shared.score[index] + own * normal
            levels[pixel, index] = 0.5 * math.erfc(-score / np.sqrt(2))
