"""Population grids, as counts or densities, read in windows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import RasterSource
from ntdgeo.io.maps.population_kind import sample_settlement, settle_kind
from ntdgeo.io.rasters.raster_files import Opening, open_rasters
from ntdgeo.io.rasters.raster_layers import Layer, distinct_years, layers_of, of_year
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Window

_CELLS_PER_WINDOW = 1 << 22
_SMALL_OVERSHOOT = 5.0
_OVERSHOOT_SHARE = 0.15  # of the fullest cell nearby; cubic and Lanczos kernels dip by less
_DECIMAL_CODES = (-9.9, -9.99, -99.9, -99.99, -999.9, -9999.9)
_ONE_BAND = "Export the band that holds everyone."


class PopulationGrid:
    """A WorldPop or similar raster, or a folder of its tiles."""

    def __init__(
        self,
        source: RasterSource,
        log: RunLog,
        *,
        kind: str | None = None,
        crs: Any = None,
        nodata: float | None = None,
        year: int | None = None,
    ) -> None:
        self.name, rasters = open_rasters(source, Opening("--population", crs, nodata), log)
        layer = self._only_layer(layers_of(self.name, rasters), year, log)
        self._raster, self._band, self._log = layer.raster, layer.band, log
        self.grid = layer.raster.grid
        if kind is None:
            labels = f"{self.name} {layer.raster.name} {layer.raster.descriptions[layer.band - 1]}"
            kind = settle_kind(self.name, labels, layer.raster.units, sample_settlement(layer), log)
        self.is_density = kind == "density"

    def _only_layer(self, layers: list[Layer], year: int | None, log: RunLog) -> Layer:
        if year is not None:
            layers = of_year(self.name, layers, year, "--population-year", _ONE_BAND, log)
        if len(years := distinct_years(layers)) > 1:
            raise InputError(
                f"{self.name} holds the years {years[0]} to {years[-1]}. "
                "Pick one with --population-year."
            )
        if len(layers) > 1:
            raise InputError(
                f"{self.name} has {len(layers)} bands or files of the same place, and a "
                f"population grid must have one. {_ONE_BAND}"
            )
        return layers[0]

    def counts(self, area: Window | None = None) -> Iterator[tuple[Window, np.ndarray]]:
        """Each window of the area, or of the grid, with its people per cell (NaN if unknown)."""
        windows = self._raster.windows(area or self.grid.whole, _CELLS_PER_WINDOW)
        overshoots = []
        with self._log.stage("Counting people", len(windows)) as advance:
            for window in windows:
                people = self._raster.read(window, [self._band])[0].astype(np.float64)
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
                f"{place}. If that value means 'no data', say so with --population-nodata."
            )
