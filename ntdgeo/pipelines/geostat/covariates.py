"""Covariate rasters, read at the sites and at the pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import RasterSource
from ntdgeo.io.rasters.raster_base import AnyRaster
from ntdgeo.io.rasters.raster_files import Opening, open_raster
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed, say
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid, Window

_CELLS_PER_WINDOW = 1 << 22
_SITES_PER_COVARIATE = 5
_LEAST_OWN_VARIANCE = 1e-6
# Where to look within a pixel, in turn: on a coast, its centre may be at sea.
_WITHIN_PIXEL = [(across, down) for across in (0.5, 0.1, 0.9) for down in (0.5, 0.1, 0.9)]


@dataclass(frozen=True, eq=False)
class Covariates:
    """Rasters of one band each, in any CRS. There may be none."""

    rasters: list[AnyRaster]

    @classmethod
    def open(
        cls, sources: RasterSource | Sequence[RasterSource] | None, crs: Any, log: RunLog
    ) -> "Covariates":
        """Read the headers."""
        rasters = [
            open_raster(each, Opening("--covariate", crs), log)
            for each in several(sources)
            if each is not None
        ]
        for raster in rasters:
            if len(raster.bands) > 1:
                raise InputError(
                    f"--covariate: {raster.name} has {len(raster.bands)} bands. Give each "
                    "covariate as a raster of one band."
                )
        return cls(rasters)

    @property
    def names(self) -> list[str]:
        """File names, numbered where two are the same."""
        names = [raster.name for raster in self.rasters]
        return [
            f"{name} #{n}" if names.count(name) > 1 else name for n, name in enumerate(names, 1)
        ]

    def at_points(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """(point, covariate) values of the cells that hold the points; NaN where there is none."""
        values = np.empty((len(longitude), len(self.rasters)))
        for index, raster in enumerate(self.rasters):
            values[:, index] = _values_at(raster, longitude, latitude)
        return values

    def at_pixels(self, grid: Grid, pixels: np.ndarray) -> np.ndarray:
        """Values at a point of each pixel, since a pixel stands for a community, as a site does."""
        rows, columns = np.divmod(pixels, grid.width)
        values = np.full((len(pixels), len(self.rasters)), np.nan)
        for across, down in _WITHIN_PIXEL:
            if (lacks := np.isnan(values).any(axis=1)).any():
                found = self.at_points(*grid.lonlat(columns[lacks] + across, rows[lacks] + down))
                values[lacks] = np.where(np.isnan(values[lacks]), found, values[lacks])
        return values

    def without_uncovered(self, surveys: Surveys, log: RunLog) -> Surveys:
        """Set aside the surveys where some covariate has no value."""
        for raster, name in zip(self.rasters, self.names, strict=True):
            places = surveys.frame[["longitude", "latitude"]].to_numpy().T
            lacks = np.isnan(_values_at(raster, *places))
            if lacks.all():
                raise InputError(
                    f"--covariate: {name} has no value at any survey. Check that it shows the "
                    "same place, and its CRS (--covariate-crs)."
                )
            if lacks.any():
                log.warn(
                    "{name} has no value at {count:# survey|# surveys}, now set aside "
                    "(rejected.csv). Fill its gaps: a survey left out can hide infection.",
                    name=name,
                    count=lacks.sum(),
                )
            surveys = surveys.set_aside(lacks, f"without a covariate's value ({name})")
        return surveys

    def check(self, at_sites: np.ndarray) -> None:
        """Refuse covariates whose effects the sites cannot tell apart."""
        if len(at_sites) < _SITES_PER_COVARIATE * (len(self.rasters) + 1):
            covariates = say("{n:# covariate|# covariates}", n=self.rasters)
            raise InputError(
                f"--covariate: {len(at_sites):,} sites are too few for {covariates}. Each needs "
                f"{_SITES_PER_COVARIATE} sites, as does the intercept; leave some out."
            )
        for index, name in enumerate(self.names):
            if np.ptp(at_sites[:, index]) == 0:
                raise InputError(
                    f"--covariate: {name} is {at_sites[0, index]:g} at every site, so its effect "
                    "cannot be estimated. Leave it out."
                )
            if (
                index
                and np.linalg.eigvalsh(np.corrcoef(at_sites.T[: index + 1]))[0]
                < _LEAST_OWN_VARIANCE
            ):
                raise InputError(
                    f"--covariate: at the sites, {name} only repeats "
                    f"{listed(self.names[:index])}, so their effects cannot be told apart. "
                    "Leave one out."
                )


def _values_at(raster: AnyRaster, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    columns, rows = np.floor(raster.grid.pixel_position(longitude, latitude, LONLAT))
    values = np.full(len(longitude), np.nan)
    on_grid = (rows >= 0) & (rows < raster.grid.height) & (columns >= 0)
    points = np.flatnonzero(on_grid & (columns < raster.grid.width))
    if points.size == 0:
        return values
    rows, columns = rows[points].astype(int), columns[points].astype(int)
    area = Window(*map(int, (rows.min(), columns.min(), np.ptp(rows) + 1, np.ptp(columns) + 1)))
    for window in raster.windows(area, _CELLS_PER_WINDOW):
        down, across = rows - window.row, columns - window.column
        inside = (down >= 0) & (down < window.height) & (across >= 0) & (across < window.width)
        if inside.any():
            values[points[inside]] = raster.read(window, raster.bands)[
                0, down[inside], across[inside]
            ]
    return values
