"""What every raster offers, whether it is a file, a mosaic or an array in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ntdgeo.io.rasters.axes import Axis
from ntdgeo.spatial.grid import Grid, Window

_NEVER_DATA = 1e30  # float sentinels often differ from their tag in the last digits


class AnyRaster(ABC):
    """Bands on a grid, read by windows. Missing values come back as NaN."""

    name: str
    grid: Grid
    bands: list[int]  # counted from 1
    descriptions: list[str]
    tags: dict[str, str]  # with keys in lower case
    units: str
    block_shape: tuple[int, int]
    axes: Sequence[Axis] = ()  # what the bands run over, with a value for each band

    @abstractmethod
    def _read(self, window: Window, bands: Sequence[int]) -> np.ndarray:
        """`read`, for a window that lies on the grid."""

    def read(self, window: Window, bands: Sequence[int]) -> np.ndarray:
        """(band, row, column) values after scale and offset. Bands count from 1."""
        overhang = window.column + window.width - self.grid.width
        if overhang <= 0:
            return self._read(window, bands)
        # A world map continues at its first column.
        east = window._replace(
            column=max(0, overhang - window.width), width=min(overhang, window.width)
        )
        west = window._replace(width=window.width - east.width)
        return np.concatenate([self._read(part, bands) for part in (west, east) if part.width], 2)

    def windows(self, area: Window, most_cells: int) -> list[Window]:
        """Cut `area` along the file's own blocks into windows of about `most_cells`."""
        block_height, block_width = self.block_shape
        right = area.column + area.width
        if block_height * area.width <= most_cells:
            rows = most_cells // area.width // block_height * block_height
            return list(area.tiles(rows, right))
        if block_height * block_width <= most_cells:
            columns = most_cells // block_height // block_width * block_width
            return list(area.tiles(block_height, columns))
        width = min(block_width, area.width)
        return list(area.tiles(max(1, most_cells // width), block_width))

    def scattered_windows(self, most_cells: int) -> Iterator[Window]:
        """All windows, from the middle, in an order of which any start is spread over the grid."""
        windows = self.windows(self.grid.whole, most_cells)
        golden_steps = (np.arange(len(windows)) - len(windows) // 2) * (5**0.5 - 1) / 2 % 1
        return (windows[index] for index in np.argsort(golden_steps))


def is_missing(stored: np.ndarray, *nodata: float | None) -> np.ndarray:
    """Compare in the stored type: a float32 sentinel no longer equals its tag once widened."""
    is_float = stored.dtype.kind == "f"
    missing = np.abs(stored) >= _NEVER_DATA if is_float else np.zeros(stored.shape, bool)
    for value in nodata:
        if value is not None and abs(value) < _NEVER_DATA:
            missing |= stored == (stored.dtype.type(value) if is_float else value)
    return missing
