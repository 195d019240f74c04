"""A raster of many bands that need not fit in memory: written by band, read by window."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil

from ntdgeo.errors import InputError, NtdgeoError
from ntdgeo.io.rasters.gdal_rasters import Raster
from ntdgeo.io.rasters.geotiff import COG_PACKING, profile_of
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.scratch import ScratchFolder
from ntdgeo.spatial.grid import Grid

_TILE_SIDE = 64  # a tile of 1,000 bands is then 16 MB
_VALUES_PER_WINDOW = 1 << 24
_GDAL_CACHE_BYTES = 256 << 20


class BandStack:
    """Float bands with values at the same `pixels`, in a file that lasts as long as the stack."""

    def __init__(self, grid: Grid, pixels: np.ndarray, names: Sequence[str], remedy: str) -> None:
        """`pixels` are rising flat indices. `remedy` tells a user how to need less disk."""
        self.grid, self.pixels, self.names = grid, pixels, tuple(names)
        needed, free = 4 * len(pixels) * len(names), shutil.disk_usage(tempfile.gettempdir()).free
        if needed > free:
            raise InputError(
                f"{len(names):,} bands of {len(pixels):,} pixels need {needed / 1e9:.1f} GB in the "
                f"temporary folder {tempfile.gettempdir()}, which has {free / 1e9:.1f} GB free. "
                f"{remedy}, or set TMPDIR to a larger disk."
            )
        self._folder = ScratchFolder()
        self._path = self._folder.path / "stack.tif"

    def fill(self, batches: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
        """Take batches of band numbers, from 0, with their (band, pixel) values."""
        layout = {"tiled": True, "blockxsize": _TILE_SIDE, "blockysize": _TILE_SIDE}
        profile = profile_of(self.grid, len(self.names), np.float32) | layout
        band = np.full(self.grid.shape, np.nan, np.float32)
        with (
            rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
            rasterio.open(
                self._path, "w", driver="GTiff", interleave="band", sparse_ok=True, **profile
            ) as draft,
        ):
            draft.descriptions = self.names
            for numbers, values in batches:
                for number, row in zip(numbers.tolist(), values, strict=True):
                    band.ravel()[self.pixels] = row
                    draft.write(band, number + 1)

    def by_window(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each window, the flat indices of its pixels and their (pixel, band) values."""
        return self._windows_of(self._path)

    def _windows_of(self, path: Path) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """GDAL raises nothing when a full disk cuts a file off, so reading it is the check."""
        try:
            for pixels, values in self._read_windows(path):
                if np.isnan(values).any():
                    raise InputError("values are missing")
                yield pixels, values
        except InputError as error:
            raise NtdgeoError(f"{path.name} could not be written; is the disk full?") from error

    def _read_windows(self, path: Path) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        raster = Raster(path, "", RunLog())
        number = np.full(self.grid.shape, -1)
        number.ravel()[self.pixels] = self.pixels
        for window in raster.windows(self.grid.whole, _VALUES_PER_WINDOW // len(self.names)):
            pixels = number[window.slices].ravel()
            if (pixels >= 0).any():
                values = raster.read(window, raster.bands).reshape(len(self.names), -1)
                yield pixels[pixels >= 0], np.ascontiguousarray(values.T[pixels >= 0])

    def bands(self) -> dict[str, np.ndarray]:
        """The whole stack in memory."""
        raster = Raster(self._path, "", RunLog())
        return dict(zip(self.names, raster.read(self.grid.whole, raster.bands), strict=True))

    def save(self, path: Path, tags: Mapping[str, str]) -> None:
        """Write a cloud-optimised GeoTIFF. It is for programs to read, so it has no overviews."""
        with rasterio.open(self._path, "r+") as draft:
            draft.update_tags(**tags)
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES):
            rasterio.shutil.copy(
                self._path,
                path,
                driver="COG",
                blocksize=_TILE_SIDE,
                overviews="none",
                **COG_PACKING,
            )
        for _ in self._windows_of(path):
            pass
