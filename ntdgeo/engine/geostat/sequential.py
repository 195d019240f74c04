"""Sequential Gaussian simulation: each place is drawn given its nearest places drawn before it.

With places in order from coarse to fine and an exponential covariance, near places screen off
the far ones. Places need lie on no lattice, so true distances hold on any grid.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from ntdgeo.engine.geostat.model import Covariance
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.parallel import chunk_slices

NEIGHBOURS = 24
JITTER = 1e-8  # of the field's variance, so that two places may coincide
_PLACES_PER_QUERY = 1 << 15
_MOST_LEVELS = 16


def coarse_to_fine(positions_km: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An order that spreads places evenly: those nearest the nodes of ever finer lattices."""
    shuffled = rng.permutation(len(positions_km))
    scaled = positions_km[shuffled] - positions_km.min(axis=0)
    scaled /= scaled.max() or 1
    levels = np.full(len(scaled), _MOST_LEVELS)
    for level in range(_MOST_LEVELS):
        nodes = np.rint(scaled * 2**level)
        closest_first = np.argsort(np.linalg.norm(scaled * 2**level - nodes, axis=1), kind="stable")
        keys = np.ravel_multi_index(nodes.astype(np.int64).T, (2**level + 1,) * 3)
        chosen = closest_first[np.unique(keys[closest_first], return_index=True)[1]]
        levels[chosen] = np.minimum(levels[chosen], level)
        if len(chosen) == len(scaled):
            break
    return shuffled[np.argsort(levels, kind="stable")]


def earlier_neighbours(positions_km: np.ndarray, first: int) -> np.ndarray:
    """(place from `first` on, neighbour): the nearest places that come before each."""
    count = min(NEIGHBOURS, first)
    neighbours = np.empty((len(positions_km) - first, count), np.int32)
    start = first
    while start < len(positions_km):
        stop = min(len(positions_km), start + start // 2 + 1)
        tree = KDTree(positions_km[:stop])
        for part in chunk_slices(stop - start, _PLACES_PER_QUERY):
            waiting, asked = start + np.arange(part.start, part.stop), 2 * count
            while waiting.size:
                near = tree.query(positions_km[waiting], min(asked, stop))[1]
                is_earlier = near < waiting[:, None]
                is_done = is_earlier.sum(axis=1) >= count
                is_kept = is_earlier & (is_earlier.cumsum(axis=1) <= count) & is_done[:, None]
                neighbours[waiting[is_done] - first] = near[is_kept].reshape(-1, count)
                waiting, asked = waiting[~is_done], 2 * asked
        start = stop
    return neighbours


def complete_field(
    positions_km: np.ndarray, neighbours: np.ndarray, covariance: Covariance, field: np.ndarray
) -> None:
    """Turn the last rows of `field` (place, draw) from standard normal numbers into the field."""
    if len(neighbours):
        size = neighbours.shape[1] + 1
        work = np.empty(size, np.int64), np.empty((size, size)), np.empty(size)
        sigma = math.sqrt(covariance.sigma2)
        _draw_in_turn(positions_km, neighbours, sigma, covariance.phi_km, field, *work)


@inner_kernel
def _draw_in_turn(
    positions_km: np.ndarray,
    neighbours: np.ndarray,
    sigma: float,
    phi_km: float,
    field: np.ndarray,
    members: np.ndarray,
    matrix: np.ndarray,
    weights: np.ndarray,
) -> None:
    count = neighbours.shape[1]
    first = field.shape[0] - neighbours.shape[0]
    for place in range(first, field.shape[0]):
        for index in range(count):
            members[index] = neighbours[place - first, index]
        members[count] = place
        _fill_correlations(positions_km, members, phi_km, matrix)
        sd = sigma * _krige_last(matrix, weights)
        for draw in range(field.shape[1]):
            field[place, draw] *= sd
        for index in range(count):
            weight, neighbour = weights[index], members[index]
            for draw in range(field.shape[1]):
                field[place, draw] += weight * field[neighbour, draw]


@inner_kernel
def _fill_correlations(
    positions_km: np.ndarray, members: np.ndarray, phi_km: float, matrix: np.ndarray
) -> None:
    """The upper triangle only."""
    for row in range(members.size):
        matrix[row, row] = 1 + JITTER
        for column in range(row + 1, members.size):
            squared = 0.0
            for axis in range(3):
                gap = positions_km[members[row], axis] - positions_km[members[column], axis]
                squared += gap * gap
            matrix[row, column] = math.exp(-math.sqrt(squared) / phi_km)


@inner_kernel
def _krige_last(matrix: np.ndarray, weights: np.ndarray) -> float:
    """Fill in the others' weights for the last member, and return its conditional SD.

    This is Gaussian elimination on the upper triangle, then back-substitution.
    """
    last = matrix.shape[0] - 1
    for pivot in range(last):
        for row in range(pivot + 1, last + 1):
            ratio = matrix[pivot, row] / matrix[pivot, pivot]
            for column in range(row, last + 1):
                matrix[row, column] -= ratio * matrix[pivot, column]
    for row in range(last - 1, -1, -1):
        remainder = matrix[row, last]
        for column in range(row + 1, last):
            remainder -= matrix[row, column] * weights[column]
        weights[row] = remainder / matrix[row, row]
    return math.sqrt(matrix[last, last])
