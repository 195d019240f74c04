"""A raster's grid: where its pixels are and how large they really are."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from ntdgeo.spatial.geodesy import LONLAT, earth_centred_km, reproject, wrap_longitude


class Window(NamedTuple):
    """A rectangle of pixels."""

    row: int
    column: int
    height: int
    width: int

    @property
    def slices(self) -> tuple[slice, slice]:
        """The window as an index into an array of the whole grid."""
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)

    def tiles(self, height: int, width: int) -> Iterator["Window"]:
        """Cut the window along the grid's multiples of `height` and `width`, row by row."""
        bottom, right = self.row + self.height, self.column + self.width
        for top in range(self.row - self.row % height, bottom, height):
            for left in range(self.column - self.column % width, right, width):
                row, column = max(top, self.row), max(left, self.column)
                yield Window(
                    row, column, min(top + height, bottom) - row, min(left + width, right) - column
                )

    def overlap(self, other: "Window") -> "Window | None":
        """The pixels in both, if there are any."""
        row, column = max(self.row, other.row), max(self.column, other.column)
        bottom, right = (
            min(a.stop, b.stop) for a, b in zip(self.slices, other.slices, strict=True)
        )
        is_empty = bottom <= row or right <= column
        return None if is_empty else Window(row, column, bottom - row, right - column)

    def within(self, outer: "Window") -> "Window":
        """The same pixels, counted from the corner of `outer`."""
        return self._replace(row=self.row - outer.row, column=self.column - outer.column)


@dataclass(frozen=True)
class Grid:
    """Pixels in any CRS. They may be south-up, rotated or not square."""

    crs: CRS
    transform: Affine
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.height, self.width

    @property
    def size(self) -> int:
        """The number of pixels."""
        return self.height * self.width

    @property
    def whole(self) -> Window:
        """The window of all pixels."""
        return Window(0, 0, self.height, self.width)

    @property
    def circles_the_globe(self) -> bool:
        """Whether the last column touches the first."""
        step = abs(self.transform.a)
        return self._has_parallel_rows and abs(step * self.width - 360) < step / 100

    @property
    def _has_parallel_rows(self) -> bool:
        return bool(self.crs.is_geographic and self.transform.b == self.transform.d == 0)

    def matches(self, other: "Grid") -> bool:
        """Whether both have the same pixels, to a hundredth of one."""
        columns, rows = np.array([0, self.width, 0]), np.array([0, 0, self.height])
        there = other.pixel_position(*self.coordinates(columns, rows), self.crs)
        return self.shape == other.shape and np.allclose(there, (columns, rows), rtol=0, atol=0.01)

    def cut(self, window: Window, split: int = 1) -> "Grid":
        """The grid of a window, with each pixel split `split` ways along both sides."""
        a, b, _, d, e, _ = self.transform[:6]
        x, y = self.coordinates(np.float64(window.column), np.float64(window.row))
        transform = Affine(a / split, b / split, float(x), d / split, e / split, float(y))
        return Grid(self.crs, transform, window.height * split, window.width * split)

    def coordinates(
        self, column: np.ndarray | np.float64, row: np.ndarray | np.float64
    ) -> tuple[np.ndarray, np.ndarray]:
        """The x and y at pixel positions. Whole numbers are pixels' corners."""
        a, b, c, d, e, f = self.transform[:6]
        return a * column + b * row + c, d * column + e * row + f

    def lonlat(self, column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The longitude and latitude at pixel positions."""
        return reproject(*self.coordinates(column, row), self.crs, LONLAT)

    @property
    def centre_x(self) -> float:
        """The x of the grid's middle."""
        return float(self.coordinates(np.float64(self.width / 2), np.float64(self.height / 2))[0])

    def pixel_position(
        self, x: np.ndarray, y: np.ndarray, crs: CRS, *, wrap: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The fractional column and row of points. Longitudes are wrapped to the grid's side."""
        x, y = reproject(x, y, crs, self.crs)
        if wrap and self.crs.is_geographic:
            x = wrap_longitude(x, self.centre_x)
        a, b, c, d, e, f = self.transform[:6]
        determinant = a * e - b * d
        with np.errstate(invalid="ignore"):
            east, north = x - c, y - f
            return (e * east - b * north) / determinant, (a * north - d * east) / determinant

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The column and row of every pixel corner, as (height + 1, width + 1) arrays."""
        columns, rows = np.meshgrid(np.arange(self.width + 1.0), np.arange(self.height + 1.0))
        return columns, rows

    def centres_km(self, pixels: np.ndarray) -> np.ndarray:
        """Earth-centred positions of pixels given by their flat index."""
        rows, columns = np.divmod(pixels, self.width)
        return earth_centred_km(*self.lonlat(columns + 0.5, rows + 0.5))

    def areas_km2(self) -> np.ndarray:
        """Each pixel's true area; zero where the pixel is off the globe."""
        if self._has_parallel_rows and self.width > 1:
            return np.broadcast_to(self.cut(Window(0, 0, self.height, 1)).areas_km2(), self.shape)
        at = earth_centred_km(*self.lonlat(*self.corners()))
        diagonals = at[1:, 1:] - at[:-1, :-1], at[1:, :-1] - at[:-1, 1:]
        return np.nan_to_num(np.linalg.norm(np.cross(*diagonals), axis=-1) / 2)

    def pixel_side_km(self) -> float:
        """The longer side of the middle pixel."""
        offsets = np.array([[0, 1, 0], [0, 0, 1]]) + [[self.width // 2], [self.height // 2]]  # noqa: RUF005
        at = earth_centred_km(*self.lonlat(*offsets.astype(float)))
        return float(np.nan_to_num(np.linalg.norm(at[1:] - at[0], axis=1).max()))

    def describe_pixel(self, row: int, column: int) -> str:
        """A pixel's place, for messages."""
        lon, lat = self.lonlat(np.array([column + 0.5]), np.array([row + 0.5]))
        return f"row {row + 1}, column {column + 1} (longitude {lon[0]:.3f}, latitude {lat[0]:.3f})"
