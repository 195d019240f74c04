"""Polygons on a very fine grid, as runs of cells along its rows.

The cost follows the length of the outlines, and not the number of cells inside them. A cell's
cover is the signed height of all the outline that lies to its left.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ntdgeo.spatial.grid import Window

_ROUNDING = 1e-9  # of a cell: an outline along its side must not leave a sliver


class Runs(NamedTuple):
    """A polygon covers this share of each cell from `start` up to `stop`, in a window's flat order.

    They are in order of polygon and cell, and each stays within a row.
    """

    polygon: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    cover: np.ndarray


class Outlines:
    """The edges of polygons whose coordinates are a grid's columns and rows."""

    def __init__(self, parts: np.ndarray, owner: np.ndarray) -> None:
        """`parts` are single polygons, and `owner` numbers the polygon that each belongs to."""
        clockwise = shapely.orient_polygons(parts, exterior_cw=True)
        rings, part_of = shapely.get_rings(clockwise, return_index=True)
        points, ring_of = shapely.get_coordinates(rings, return_index=True)
        x, y = points.T
        first = np.flatnonzero((ring_of[:-1] == ring_of[1:]) & (y[:-1] != y[1:]))
        self._owner, self._x, self._y = owner[part_of[ring_of[first]]], x[first], y[first]
        self._rise = y[first + 1] - y[first]
        self._across = x[first + 1] - x[first]
        self._top = np.minimum(y[first], y[first + 1])
        self._bottom = np.maximum(y[first], y[first + 1])

    def runs(self, window: Window) -> Runs:
        """The cover of this window's cells."""
        polygon, row, left, right, height = self._pieces_in_rows(window)
        # Column -1 is everything before the window, and column `width` everything after it.
        ends = np.clip(np.floor([left, right]), -1, window.width).astype(np.int64)
        piece, column = counted_out(ends[0], ends[1] + 1)
        left, right = left[piece], right[piece]
        low = np.where(column < 0, left, np.maximum(left, column))
        high = np.where(column == window.width, right, np.minimum(right, column + 1))
        share = np.divide(high - low, right - left, out=np.ones(low.size), where=right > left)
        height = height[piece] * share
        in_next_cell = height * np.clip((low + high) / 2 - column, 0, 1)
        line = (polygon * window.height + row)[piece] * (window.width + 1)
        places = np.concatenate([line + np.clip(column + by, 0, window.width) for by in (0, 1)])
        places, which = np.unique(places, return_inverse=True)
        cover = np.cumsum(np.bincount(which, np.append(height - in_next_cell, in_next_cell)))
        line, column = np.divmod(places, window.width + 1)
        held = np.flatnonzero((cover[:-1] > _ROUNDING) & (line[:-1] == line[1:]))
        polygon, row = np.divmod(line[held], window.height)
        start, stop = (row * window.width + column[held + by] for by in (0, 1))
        return Runs(polygon, start, stop, np.where(cover > 1 - _ROUNDING, 1.0, cover)[held])

    def _pieces_in_rows(self, window: Window) -> tuple[np.ndarray, ...]:
        """Each edge's piece in each row: its polygon, row, least and most x, and signed height."""
        top, bottom = window.row, window.row + window.height
        near = np.flatnonzero((self._bottom > top) & (self._top < bottom))
        first = np.maximum(np.floor(self._top[near]), top).astype(np.int64)
        stop = np.minimum(np.ceil(self._bottom[near]), bottom).astype(np.int64)
        edge, row = counted_out(first, stop)
        edge = near[edge]
        y = np.array([np.maximum(self._top[edge], row), np.minimum(self._bottom[edge], row + 1)])
        along = (y - self._y[edge]) / self._rise[edge]
        x = self._x[edge] - window.column + along * self._across[edge]
        height = (y[1] - y[0]) * np.sign(self._rise[edge])
        return self._owner[edge], row - top, x.min(axis=0), x.max(axis=0), height


def counted_out(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every number of every range: the range's index, and the number."""
    count = stop - first
    which = np.repeat(np.arange(count.size), count)
    return which, np.arange(which.size) + (stop - np.cumsum(count))[which]
