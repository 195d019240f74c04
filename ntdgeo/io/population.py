"""Population grids, as counts or densities, read in windows."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage

from ntdgeo.errors import InputError
from ntdgeo.io.formats.rasters import Raster
from ntdgeo.io.formats.sources import RasterSource
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Window

_CELLS_PER_WINDOW = 1 << 22
_SMALL_OVERSHOOT = 5.0
_OVERSHOOT_SHARE = 0.15  # of the fullest cell nearby; cubic and Lanczos kernels dip by less
_DECIMAL_CODES = (-9.9, -9.99, -99.9, -99.99, -999.9, -9999.9)
_DENSITY_NAME = re.compile(r"(?<![a-z])pd(?![a-z])|dens(it|id)|per.?km|/ ?km|km-2", re.IGNORECASE)
_PER_HECTARE_NAME = re.compile(r"(?<![a-z])pph(?![a-z])", re.IGNORECASE)


class PopulationGrid:
    """A WorldPop or similar raster."""

    def __init__(
        self, source: RasterSource, log: RunLog, *, kind: str | None = None, crs: Any = None
    ) -> None:
        self._raster = raster = Raster(source, "--population", log, crs=crs)
        self._log = log
        self.name, self.grid = raster.name, raster.grid
        if len(raster.bands) > 1:
            raise InputError(
                f"{self.name} has {len(raster.bands)} bands, and a population grid must have one. "
                "Export the band that holds everyone."
            )
        if kind is None and _PER_HECTARE_NAME.search(self.name):
            raise InputError(
                f"{self.name} is named as people per hectare. Use WorldPop's people per pixel "
                "(ppp) file, or say what this one holds with --population-type."
            )
        if kind is None:
            labels = f"{self.name} {raster.units} {raster.descriptions[0]}"
            kind = "density" if _DENSITY_NAME.search(labels) else "count"
            reading = "people per km², from its name" if kind == "density" else "people per cell"
            log.note(f"{self.name}: read as {reading} (--population-type).")
        self.is_density = kind == "density"

    def counts(self, area: Window | None = None) -> Iterator[tuple[Window, np.ndarray]]:
        """Each window of the area, or of the grid, with its people per cell (NaN if unknown)."""
        windows = self._raster.windows(area or self.grid.whole, _CELLS_PER_WINDOW)
        overshoots = []
        with self._log.stage("Counting people", len(windows)) as advance:
            for window in windows:
                people = self._raster.read(window, self._raster.bands)[0].astype(np.float64)
                if (is_negative := people < 0).any():
                    self._check_overshoots(window, people)
                    overshoots.append(people[is_negative])
                    people[is_negative] = 0
                if self.is_density:
                    people *= self.grid.cut(window).areas_km2()
                yield window, people
                advance(1)
        if overshoots:
            self._log.note(
                "{name}: {cells:# cell is|# cells are} just under zero (the least is {least:.3g}), "
                "as resampling leaves them, and taken as zero.",
                name=self.name,
                cells=sum(map(len, overshoots)),
                least=min(map(np.min, overshoots)),
            )

    def _check_overshoots(self, window: Window, people: np.ndarray) -> None:
        """Resampling dips below zero by a little, or beside a town. A code is a round number."""
        nearby = ndimage.maximum_filter(np.nan_to_num(people), size=7)
        is_deep = -people > np.maximum(_SMALL_OVERSHOOT, _OVERSHOOT_SHARE * nearby)
        is_code = (people == np.rint(people)) | np.isin(people.round(4), _DECIMAL_CODES)
        if (is_wrong := (people < 0) & (is_deep | is_code)).any():
            row, column = np.argwhere(is_wrong)[0]
            place = self.grid.describe_pixel(window.row + row, window.column + column)
            raise InputError(
                f"{self.name} has a negative population, {people[row, column]:g}, at "
                f"{place}. If that value means 'no data', set it as the file's nodata."
            )
