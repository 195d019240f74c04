"""The ground that all of a run's maps share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ntdgeo.io.rasters.geotiff import NO_CLASS
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.products.folder import RasterProduct
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Pixels
from ntdgeo.spatial.grid import Grid


@dataclass(frozen=True, eq=False)
class Ground:
    """The masks are (row, column)."""

    grid: Grid
    boundaries: Boundaries | None
    is_outside: np.ndarray
    is_uninhabited: np.ndarray | None = None

    @cached_property
    def frame(self) -> MapFrame:
        """Around the study area."""
        return MapFrame.of_grid(self.grid, self.boundaries, ~self.is_outside)

    def pixels(self, values: np.ndarray) -> Pixels:
        """A band, ready to draw."""
        if values.dtype == np.uint8:
            values = np.where(values == NO_CLASS, np.nan, values)
        return Pixels(self.grid, values, self.is_outside, self.is_uninhabited)

    def first_band(self, raster: RasterProduct) -> Pixels:
        """Which is the mean, where there are several."""
        return self.pixels(next(iter(raster.bands().values())))
