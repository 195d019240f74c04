"""Pooling thinly peopled pixels with their nearest neighbours in the same unit."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

_FIRST_NEIGHBOURS = 13
_WIDEST_GAP_PIXELS = 1.5  # a pool that would have to jump further joins a nearer neighbour instead


def pool_pixels(
    position_km: np.ndarray,
    people: np.ndarray,
    unit: np.ndarray,
    min_people: float,
    pixel_side_km: float,
) -> np.ndarray:
    """Give each pixel a pool number, counting from 0.

    A pixel with `min_people` is its own pool. A smaller one takes its nearest small neighbours
    until it has enough. If none is left close by, it joins the pool of its nearest neighbour
    rather than mix distant places. A pool stays small only if its whole unit is.
    """
    leader = np.arange(people.size)
    by_unit = np.argsort(unit, kind="stable")
    for members in np.split(by_unit, np.flatnonzero(np.diff(unit[by_unit])) + 1):
        if members.size > 1 and people[members].min() < min_people:
            grower = _PoolGrower(position_km[members] / pixel_side_km, people[members], min_people)
            leader[members] = members[grower.leaders()]
    return np.unique(leader, return_inverse=True)[1]


class _PoolGrower:
    """The pools of one unit. Distances are in pixels."""

    def __init__(self, position: np.ndarray, people: np.ndarray, min_people: float) -> None:
        self.tree, self.people, self.min_people = KDTree(position), people, min_people
        self.is_free = (people < min_people).tolist()
        self.leader = list(range(people.size))

    def leaders(self) -> list[int]:
        """For each pixel, the pixel that names its pool."""
        seeds = np.flatnonzero(self.is_free)
        for batch in np.array_split(seeds, 1 + seeds.size // 4096):
            distances, pixels = self._nearest(batch, _FIRST_NEIGHBOURS)
            for seed, *nearest in zip(batch.tolist(), distances, pixels, strict=True):
                if self.is_free[seed]:
                    self._grow(seed, self._neighbours(seed, *nearest))
        return self.leader

    def _nearest(self, seeds: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Neighbours by distance and, among those about as near, the most populous first."""
        ranks = range(1, min(count, self.people.size) + 1)
        distance, pixel = self.tree.query(self.tree.data[seeds], ranks)
        order = np.lexsort((pixel, -self.people[pixel], np.rint(4 * distance)))
        return np.take_along_axis(distance, order, 1), np.take_along_axis(pixel, order, 1)

    def _neighbours(
        self, seed: int, distance: np.ndarray, pixel: np.ndarray
    ) -> Iterator[tuple[float, int]]:
        """Ever further pixels. Nearer ones come round again when the search widens."""
        while True:
            yield from zip(distance.tolist(), pixel.tolist(), strict=True)
            if pixel.size == self.people.size:
                return
            distance, pixel = (row[0] for row in self._nearest(np.array([seed]), 4 * pixel.size))

    def _grow(self, seed: int, neighbours: Iterator[tuple[float, int]]) -> None:
        members, total, radius = {seed}, self.people[seed], 0.0
        host: tuple[float, float, int] | None = None  # the nearest, then smallest, settled pixel
        for distance, pixel in neighbours:
            if pixel in members:
                continue
            if host is not None and distance > radius + _WIDEST_GAP_PIXELS:
                break
            if not self.is_free[pixel]:
                candidate = (round(4 * distance), self.people[pixel], pixel)
                host = candidate if host is None else min(host, candidate)
                continue
            members.add(pixel)
            total, radius = total + self.people[pixel], max(radius, distance)
            if total >= self.min_people:
                host = None
                break
        for pixel in members:
            self.is_free[pixel] = False
            self.leader[pixel] = seed if host is None else self.leader[host[2]]
