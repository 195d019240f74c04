"""Nearest neighbours by KD-tree, with ties settled by order."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

_TIE_KM = 1e-6  # distances are compared to the millimetre, so that rounding error breaks no tie
_PAIRS_PER_QUERY = 1 << 20


class NeighbourLists(NamedTuple):
    """The list of centre `c` is `places[starts[c]:starts[c + 1]]`."""

    starts: np.ndarray
    places: np.ndarray

    def of(self, centre: int) -> np.ndarray:
        """One list, by its centre's position among the centres."""
        return self.places[self.starts[centre] : self.starts[centre + 1]]


def nearest_places(
    positions_km: np.ndarray, sizes: np.ndarray, centres: np.ndarray, wanted: int
) -> NeighbourLists:
    """For each centre, the fewest nearest places whose sizes add up to `wanted`, or all places.

    Centres are indices of places. Each list starts with its centre and goes on by distance;
    places at the same distance come in their own order.
    """
    tree = KDTree(positions_km)
    usual = wanted / sizes.mean()
    depth = int(usual + 1.5 * np.sqrt(usual)) + 3
    lengths, places = [np.zeros(1, np.int64)], [np.zeros(0, np.int32)]
    step = max(1, _PAIRS_PER_QUERY // depth)
    for first in range(0, len(centres), step):
        found, needed = _search(tree, sizes, centres[first : first + step], wanted, depth)
        lengths.append(needed)
        places.append(found[np.arange(found.shape[1]) < needed[:, None]].astype(np.int32))
    return NeighbourLists(np.cumsum(np.concatenate(lengths)), np.concatenate(places))


def _search(
    tree: KDTree, sizes: np.ndarray, centres: np.ndarray, wanted: int, depth: int
) -> tuple[np.ndarray, np.ndarray]:
    """A row of places for each centre, and how many of them it needs."""
    depth = min(depth, tree.n)
    distances_km, found = tree.query(tree.data[centres], k=np.arange(1, depth + 1))
    steps = np.where(found == centres[:, None], -1, np.rint(distances_km / _TIE_KM))
    furthest = steps.max(axis=1)
    tied = np.flatnonzero((np.diff(steps, axis=1) <= 0).any(axis=1))
    order = np.lexsort((found[tied], steps[tied]))
    found[tied], steps[tied] = (np.take_along_axis(a[tied], order, 1) for a in (found, steps))
    needed = np.minimum((sizes[found].cumsum(axis=1) < wanted).sum(axis=1) + 1, depth)
    # A list that ends at the edge of the search may be short, or have missed a place tied with it.
    unsure = np.flatnonzero(steps[np.arange(len(centres)), needed - 1] == furthest)
    if unsure.size and depth < tree.n:
        deeper, needed[unsure] = _search(tree, sizes, centres[unsure], wanted, 2 * depth)
        width = min(needed.max(), deeper.shape[1])
        found = np.pad(found, ((0, 0), (0, max(0, width - depth))))
        found[unsure, :width] = deeper[:, :width]
    return found, needed
