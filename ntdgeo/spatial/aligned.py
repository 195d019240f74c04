"""Regridding between parallel grids: those in one CRS, or in degrees and Mercator, say.

Neighbouring rows, or columns, that lie in the same pixels in the same shares form a stretch. All
the cells of a block, which is a stretch each way, can then be shared out as one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.regrid import TORN_SPAN_RATIO, snapped
from ntdgeo.spatial.runs import Runs, counted_out

_LINES = 9  # of the source each way, along which the grids are compared
_SKEW = 1e-9  # pixels


class _Axis(NamedTuple):
    stretch_of: np.ndarray  # by row or column of the source
    shares: sparse.csr_array  # (stretch, row or column of the target); the last is off the grid

    def cut(self, cells: slice) -> "_Axis":
        stretch_of = self.stretch_of[cells]
        return _Axis(stretch_of - stretch_of[0], self.shares[stretch_of[0] : stretch_of[-1] + 1])

    @property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.stretch_of, prepend=-1))


class Blocks:
    """The blocks of a source grid, in flat order."""

    def __init__(self, rows: _Axis, columns: _Axis) -> None:
        self._rows, self._columns = rows, columns

    @classmethod
    def between(cls, source: Grid, target: Grid) -> "Blocks | None":
        """None unless the grids are parallel, and no cell on the target is torn by its seam."""
        across, down = np.arange(source.width + 1.0), np.arange(source.height + 1.0)[:, None]
        some_columns, some_rows = (np.linspace(0, each[-1], _LINES) for each in (across, down))
        x, _ = target.pixel_position(*source.coordinates(across, some_rows), source.crs)
        _, y = target.pixel_position(*source.coordinates(some_columns, down), source.crs)
        if not all(np.isfinite(v).all() and np.ptp(v, axis=0).max() < _SKEW for v in (x, y.T)):
            return None
        x, y = snapped(x[0]), snapped(y[:, 0])
        left, right = x[:-1].copy(), x[1:].copy()
        is_torn = abs(right - left) > TORN_SPAN_RATIO * np.median(abs(right - left))
        ends = np.append(left[is_torn], right[is_torn])
        if ((ends >= 0) & (ends <= target.width)).any():
            return None
        left[is_torn], right[is_torn] = -2, -1
        return cls(_axis(y[:-1], y[1:], target.height), _axis(left, right, target.width))

    def cut(self, window: Window) -> "Blocks":
        """The blocks of a window of the source."""
        return Blocks(self._rows.cut(window.slices[0]), self._columns.cut(window.slices[1]))

    def shares(self) -> sparse.csr_array:
        """As `overlap_shares`, with a row for each block."""
        height, width = (axis.shares.shape[1] - 1 for axis in (self._rows, self._columns))
        down, across = self._rows.shares.tocoo(), self._columns.shares.tocoo()
        row, column = down.coords[1].astype(np.int64)[:, None], across.coords[1]
        pixel = np.where((row < height) & (column < width), row * width + column, height * width)
        block = down.coords[0].astype(np.int64)[:, None] * across.shape[0] + across.coords[0]
        return sparse.csr_array(
            (np.outer(down.data, across.data).ravel(), (block.ravel(), pixel.ravel())),
            shape=(down.shape[0] * across.shape[0], height * width + 1),
        )

    def reduce(self, how: np.ufunc, values: np.ndarray) -> np.ndarray:
        """One value for each block, from (row, column) values of the cells."""
        along_rows = how.reduceat(values, self._columns.starts, axis=1)
        return how.reduceat(along_rows, self._rows.starts, axis=0).ravel()

    def split(self, runs: Runs) -> tuple[Runs, np.ndarray]:
        """The runs, cut where they pass into another block, and the block of each."""
        stretch_of, starts = self._columns.stretch_of, self._columns.starts
        row, first = np.divmod(runs.start, stretch_of.size)
        last = first + runs.stop - runs.start - 1
        run, stretch = counted_out(stretch_of[first], stretch_of[last] + 1)
        line, ends = (runs.start - first)[run], np.append(starts[1:], stretch_of.size)
        start = np.maximum(runs.start[run], line + starts[stretch])
        stop = np.minimum(runs.stop[run], line + ends[stretch])
        block = (self._rows.stretch_of[row] * starts.size)[run] + stretch
        return Runs(runs.polygon[run], start, stop, runs.cover[run]), block


def _axis(one_side: np.ndarray, other_side: np.ndarray, size: int) -> _Axis:
    """From the positions of both sides of each cell, among `size` pixels."""
    low, high = np.minimum(one_side, other_side), np.maximum(one_side, other_side)
    # Pixel -1 is everything before the grid, and pixel `size` everything after it.
    first = np.clip(np.floor(low), -1, size).astype(np.int64)
    last = np.maximum(np.clip(np.ceil(high) - 1, -1, size).astype(np.int64), first)
    is_new = np.append(True, (first[1:] != last[1:]) | (first[:-1] != last[:-1]))
    is_new[1:] |= first[1:] != first[:-1]
    low, high, first, last = low[is_new], high[is_new], first[is_new], last[is_new]
    stretch, pixel = counted_out(first, last + 1)
    start = np.where(pixel == first[stretch], low[stretch], pixel)
    stop = np.where(pixel == last[stretch], high[stretch], pixel + 1)
    share = (stop - start) / (high - low)[stretch]
    entries = share, (stretch, np.where(pixel < 0, size, pixel))
    return _Axis(np.cumsum(is_new) - 1, sparse.csr_array(entries, shape=(low.size, size + 1)))
