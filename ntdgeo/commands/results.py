"""What commands return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypedDict, TypeVar

import numpy as np
from affine import Affine
from pyproj import CRS

from ntdgeo.products.folder import RasterProduct
from ntdgeo.spatial.grid import Grid

Summary = TypeVar("Summary", bound=Mapping[str, object])


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Generic[Summary]):
    """What every command returns.

    Attributes
    ----------
    answer
        The findings in a few sentences.
    summary
        The headline numbers, as in run.json. A number that is missing is None.
    notes, warnings
        What was assumed, and why the result needs care.
    out
        The folder written, if `out=` was given.
    """

    answer: list[str]
    summary: Summary
    notes: list[str]
    warnings: list[str]
    out: Path | None

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {' '.join(self.answer)}>"


class ResultFields(TypedDict, Generic[Summary]):
    """The arguments of `Result`."""

    answer: list[str]
    summary: Summary
    notes: list[str]
    warnings: list[str]
    out: Path | None


@dataclass(frozen=True, eq=False)
class RasterLayer:
    """A raster in memory, as its GeoTIFF would be read.

    Attributes
    ----------
    values
        (band, row, column).
    band_names
        In the order of the bands.
    crs, transform
        Where the pixels lie, as rasterio takes them.
    """

    values: np.ndarray
    band_names: tuple[str, ...]
    crs: CRS
    transform: Affine

    def band(self, name: str) -> np.ndarray:
        """One band as a (row, column) array."""
        return self.values[self.band_names.index(name)]


class RasterLayers(Mapping[str, RasterLayer]):
    """Rasters by file name without `.tif`. Each is built when asked for, which saves memory."""

    def __init__(self, grid: Grid, products: Mapping[str, RasterProduct]) -> None:
        self._grid, self._products = grid, products

    def __getitem__(self, name: str) -> RasterLayer:
        bands = self._products[name].bands()
        return RasterLayer(
            np.stack(list(bands.values())), tuple(bands), self._grid.crs, self._grid.transform
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._products)

    def __len__(self) -> int:
        return len(self._products)
