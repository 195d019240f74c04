"""Moving counts from one grid to another by exact areas of overlap, so that none are lost."""

import numpy as np
from scipy import sparse

from ntdgeo.runtime.compiled import inner_kernel, kernel
from ntdgeo.spatial.grid import Grid

_SNAP_PIXELS = 1e-8  # grids that line up must not leave slivers through rounding
TORN_SPAN_RATIO = 16


def overlap_shares(source: Grid, cells: np.ndarray, target: Grid) -> sparse.csr_array:
    """The share of each source cell that lies in each target pixel.

    `cells` are flat indices into `source`. The answer has a row for each, and a column for each
    target pixel and a last one for "off the grid"; every row sums to 1. A cell's sides are taken
    as straight on the target grid, so cells should be no more than a few kilometres wide.
    """
    corners = target.pixel_position(*source.coordinates(*source.corners()), source.crs)
    rows, columns = np.divmod(cells, source.width)
    around = rows[:, None] + [0, 0, 1, 1], columns[:, None] + [0, 1, 1, 0]
    x, y = (snapped(position)[around] for position in corners)
    # A cell on the seam of a projection is torn across the map; it goes where its centre goes.
    with np.errstate(invalid="ignore"):
        span = np.maximum(abs(x[:, 2] - x[:, 0]), abs(x[:, 3] - x[:, 1]))
        span += np.maximum(abs(y[:, 2] - y[:, 0]), abs(y[:, 3] - y[:, 1]))
    usual = np.median(span[np.isfinite(span)]) if np.isfinite(span).any() else 0
    torn = ~(span <= TORN_SPAN_RATIO * usual)
    if torn.any():
        centres = source.coordinates(columns[torn] + 0.5, rows[torn] + 0.5)
        at = np.nan_to_num(
            target.pixel_position(*centres, source.crs), nan=-1, posinf=-1, neginf=-1
        )
        x[torn], y[torn] = np.floor(at)[..., None] + 0.5
    shares = _share_out(x, y, target.height, target.width)
    return sparse.csr_array(shares, shape=(cells.size, target.size + 1))


def snapped(position: np.ndarray) -> np.ndarray:
    """Pixel positions, made whole where they are within rounding of it."""
    nearest = np.rint(position)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(position - nearest) < _SNAP_PIXELS, nearest, position)


@inner_kernel
def _pixel_range(position: np.ndarray, size: int) -> tuple[int, int]:
    low = min(min(position[0], position[1]), min(position[2], position[3]))
    high = max(max(position[0], position[1]), max(position[2], position[3]))
    return int(min(max(np.floor(low), -1), size)), int(max(min(np.ceil(high), size + 1), 0))


@kernel
def _share_out(
    x: np.ndarray, y: np.ndarray, height: int, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The CSR arrays for quadrilaterals (cell, corner) given in pixel coordinates."""
    capacity = 0
    for cell in range(x.shape[0]):
        (left, right), (top, bottom) = _pixel_range(x[cell], width), _pixel_range(y[cell], height)
        capacity += (right - left) * (bottom - top) + 1
    share, pixel = np.empty(capacity), np.empty(capacity, np.int64)
    start = np.zeros(x.shape[0] + 1, np.int64)
    count = 0
    for cell in range(x.shape[0]):
        (left, right), (top, bottom) = _pixel_range(x[cell], width), _pixel_range(y[cell], height)
        is_within_one_pixel = right - left == 1 and bottom - top == 1
        area = _signed_area(x[cell], y[cell])
        placed = 0.0
        for row in range(max(top, 0), min(bottom, height)):
            for column in range(max(left, 0), min(right, width)):
                part = 1.0
                if not is_within_one_pixel:
                    part = signed_area_in_pixel(x[cell], y[cell], column, row) / area
                if part > 1e-12:
                    share[count], pixel[count] = part, row * width + column
                    placed += part
                    count += 1
        if placed < 1 - 1e-8:
            share[count], pixel[count] = 1 - placed, height * width
            count += 1
        else:
            for entry in range(start[cell], count):
                share[entry] /= placed
        start[cell + 1] = count
    return share[:count], pixel[:count], start


@inner_kernel
def _signed_area(x: np.ndarray, y: np.ndarray) -> float:
    return ((x[3] - x[1]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[3] - y[1])) / 2


@inner_kernel
def signed_area_in_pixel(x: np.ndarray, y: np.ndarray, column: int, row: int) -> float:
    """The part of a quadrilateral inside one pixel: ∮ y dx with both clamped to the pixel."""
    area = 0.0
    for corner in range(4):
        x0, x1 = x[corner] - column, x[(corner + 1) % 4] - column
        y0, y1 = y[corner] - row, y[(corner + 1) % 4] - row
        start, end = _clamp(x0), _clamp(x1)
        if start != end:
            slope = (y1 - y0) / (x1 - x0)
            area += (end - start) * _mean_clamped(
                y0 + slope * (start - x0), y0 + slope * (end - x0)
            )
    return area


@inner_kernel
def _clamp(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@inner_kernel
def _mean_clamped(first: float, second: float) -> float:
    """The mean, along a straight line between two heights, of the height clamped to [0, 1]."""
    low, high = min(first, second), max(first, second)
    if high == low:
        return _clamp(low)
    inside = (_clamp(high) - _clamp(low)) * (_clamp(high) + _clamp(low)) / 2
    above = max(high, 1.0) - max(low, 1.0)
    return (inside + above) / (high - low)
