"""Picks of simulations that share the model's error between pixels.

In each joint draw a pixel gets a level from 0 to 1, and takes the simulation at that level of its
window's weight, counted from the best response to the worst. Levels are tied together by a
Gaussian copula. Each is uniform, so no pixel's own distribution changes.

A window is any span of the bank, so it cannot be sorted ahead. A wavelet matrix finds the level in
one step for each bit of the response's grade.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ntdgeo.runtime.compiled import inner_kernel, kernel
from ntdgeo.runtime.random_streams import exponential, uniform

GRADE_BITS = 6
GRADED_AMONG = 256  # neighbours in baseline, so that every window holds the whole range of grades


class SharedError(NamedTuple):
    """The share of the variance that all pixels have in common, and its value by joint draw."""

    share: float
    level: np.ndarray
    score: np.ndarray  # the level's normal quantile


class ResponseOrders(NamedTuple):
    """The bank, stably split by each bit of the grade in turn, highest first."""

    simulation: np.ndarray  # (bit, position): the order after that split
    low_before: np.ndarray  # (bit, position + 1): clear bits so far, in the order before it


def draw_shared_error(share: float, joint_draws: int, rng: np.random.Generator) -> SharedError:
    """The levels are stratified, since their noise does not average out over pixels."""
    level = (rng.permutation(joint_draws) + rng.random(joint_draws)) / joint_draws
    return SharedError(float(share), level, special.ndtri(level))


def grade_responses(course: np.ndarray) -> np.ndarray:
    """Grade a (simulation, year) array by its last year; the years before it break ties."""
    rank = np.argsort(np.lexsort(course.T)).astype(np.int32)
    among = min(GRADED_AMONG, rank.size)
    return (_better_neighbours(rank, among) << GRADE_BITS) // among


@kernel
def _better_neighbours(rank: np.ndarray, among: int) -> np.ndarray:
    better = np.zeros(rank.size, np.int64)
    for j in range(rank.size):
        first = min(max(j - among // 2, 0), rank.size - among)
        neighbours, own, count = rank[first : first + among], rank[j], 0
        for index in range(among):
            count += neighbours[index] < own
        better[j] = count
    return better


def order_responses(grade: np.ndarray) -> ResponseOrders:
    """Index the simulations' grades."""
    simulation = np.empty((GRADE_BITS, grade.size), np.uint32)
    low_before = np.zeros((GRADE_BITS, grade.size + 1), np.uint32)
    order = np.arange(grade.size)
    for bit in range(GRADE_BITS):
        is_low = (grade[order] >> (GRADE_BITS - 1 - bit)) % 2 == 0
        low_before[bit, 1:] = np.cumsum(is_low)
        order = simulation[bit] = np.append(order[is_low], order[~is_low])
    return ResponseOrders(simulation, low_before)


@kernel
def running_weights(weight: np.ndarray, simulation: np.ndarray) -> np.ndarray:
    """(bit, position + 1): the running sum of the weights in each of the orders."""
    running = np.empty((simulation.shape[0], weight.size + 1))
    for bit in range(simulation.shape[0]):
        total = running[bit, 0] = 0.0
        for position in range(weight.size):
            total += weight[simulation[bit, position]]
            running[bit, position + 1] = total
    return running


@inner_kernel
def fill_levels(shared: SharedError, key: np.uint64, levels: np.ndarray) -> None:
    """One pixel's level in each joint draw."""
    common, own = np.sqrt(shared.share), np.sqrt(1 - shared.share)
    for index in range(levels.size):
        if own == 0:
            levels[index] = shared.level[index]
            continue
        radius = np.sqrt(2 * exponential(key, 2 * index))
        normal = radius * np.cos(2 * np.pi * uniform(key, 2 * index + 1))
        levels[index] = 0.5 * math.erfc(-(common * shared.score[index] + own * normal) / np.sqrt(2))


@kernel
def narrow_to_grades(
    low_before: np.ndarray, running: np.ndarray, spans: np.ndarray, depths: np.ndarray
) -> None:
    """Follow each depth of weight into its span, down to one grade's span in the last order.

    `spans` is (pixel, first and length, draw). Both it and `depths` change in place. A bit is taken
    for all pixels at a time, so that its tables stay in the processor's cache.
    """
    low_spans, low_weights = np.empty((2, spans.shape[2]), np.uint32), np.empty(spans.shape[2])
    for bit in range(low_before.shape[0]):
        for pixel in range(spans.shape[0]):
            _look_up_low_halves(low_before[bit], running[bit], spans[pixel], low_spans, low_weights)
            _choose_halves(low_before[bit, -1], low_spans, low_weights, spans[pixel], depths[pixel])


@inner_kernel
def _look_up_low_halves(
    low_before: np.ndarray,
    running: np.ndarray,
    spans: np.ndarray,
    low_spans: np.ndarray,
    low_weights: np.ndarray,
) -> None:
    for index in range(low_weights.size):
        first = low_before[spans[0, index]]
        stop = low_before[np.uint32(spans[0, index] + spans[1, index])]
        low_spans[0, index], low_spans[1, index] = first, stop - first
        low_weights[index] = running[stop] - running[first]


@inner_kernel
def _choose_halves(
    lows: int, low_spans: np.ndarray, low_weights: np.ndarray, spans: np.ndarray, depths: np.ndarray
) -> None:
    """Apart from the look-ups, so that it vectorises. Rounding never leads into an empty half."""
    firsts, lengths, low_firsts, low_lengths = spans[0], spans[1], low_spans[0], low_spans[1]
    for index in range(depths.size):
        low_first, low_length = low_firsts[index], low_lengths[index]
        high_first = np.uint32(lows + firsts[index] - low_first)
        high_length = np.uint32(lengths[index] - low_length)
        depth, low_weight = depths[index], low_weights[index]
        is_high = (depth >= low_weight) & (high_length != 0) | (low_length == 0)
        firsts[index] = high_first if is_high else low_first
        lengths[index] = high_length if is_high else low_length
        depths[index] = depth - low_weight if is_high else depth
