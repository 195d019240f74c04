"""The random counts, picks and waits with which a month's events are dealt out to hosts."""

import math

import numpy as np
from numpy import float32, uint32, uint64

from ntdgeo.models.transfil.fast_math import negative_log
from ntdgeo.runtime.compiled import inner_kernel, kernel_part
from ntdgeo.runtime.random_streams import random_bits, uniform

_LEAST_MEAN_TO_REJECT = 10.0
_WHOLE_COLUMN = 2.0**32 - 1


@inner_kernel
def poisson(mean: float, key: np.uint64) -> int:
    """A Poisson count. It uses the key's negative counters, and leaves the others to the events."""
    counter = np.int64(-1).item()  # not a literal, for which numba would compile a copy
    if mean < _LEAST_MEAN_TO_REJECT:
        left, count = uniform(key, counter), 0
        if left < 1 - mean:
            return 0
        term = math.exp(-mean)
        while left > term > 0:
            left -= term
            count += 1
            term *= mean / count
        return count
    # Transformed rejection with a squeeze (Hörmann 1993), in the paper's letters.
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u, v = uniform(key, counter) - 0.5, uniform(key, counter - 1)
        counter -= 2
        to_edge = 0.5 - abs(u)
        count = math.floor((2 * a / to_edge + b) * u + mean + 0.43)
        if to_edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (to_edge * to_edge) + b)
        log_chance = count * math.log(mean) - mean - math.lgamma(abs(count) + 1.0)
        if count >= 0 and math.log(height) <= log_chance:
            return count


@inner_kernel
def fill_exponentials(numbers: np.ndarray, key: np.uint64) -> None:
    """With mean 1."""
    for index in range(numbers.size):
        whole = np.int32(random_bits(key, index) >> uint64(33))
        numbers[index] = negative_log((float32(whole) + float32(0.5)) * float32(2.0**-31))


@kernel_part
def fill_alias_table(heights: np.ndarray, table: np.ndarray, order: np.ndarray) -> None:
    """Walker's table, from weights of mean 1, which it uses up. `order` is working space.

    A column has two entries: the part of it that is its own, and the alias that has the rest.
    """
    short, donor = 0, heights.size
    for column in range(heights.size):
        table[2 * column], table[2 * column + 1] = _WHOLE_COLUMN, column
        order[short] = order[donor - 1] = column
        short += heights[column] < 1
        donor -= heights[column] >= 1
    for index in range(short):
        column = order[index]
        # A donor that has become short is the next to be topped up.
        while heights[column] < 1 and donor < heights.size:
            table[2 * column], table[2 * column + 1] = heights[column] * _WHOLE_COLUMN, order[donor]
            heights[order[donor]] -= 1 - heights[column]
            column = order[donor]
            donor += heights[column] < 1


@kernel_part
def weighted_pick(table: np.ndarray, bits: np.uint32) -> np.uint32:
    """One of the weights of an alias table, in proportion to it. The lowest bit is not used."""
    position = uint64(bits | uint32(1)) * uint64(table.size >> 1)
    column = position >> uint64(32)
    own_part, alias = table[uint64(2) * column], table[uint64(2) * column + uint64(1)]
    is_own = uint64(uint32(position) < own_part)  # a branch on it would often be mispredicted
    return uint32(alias ^ (-is_own & (alias ^ column)))


@kernel_part
def even_pick(count: int, bits: np.uint64) -> np.uint64:
    """One of so many, from the top 32 of 64 random bits."""
    return (bits >> uint64(32)) * uint64(count) >> uint64(32)
