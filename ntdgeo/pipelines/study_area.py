"""The study area: a grid, the units and people on it, and the pixels that get an estimate."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine
from pyproj import CRS
from scipy import sparse

from ntdgeo.errors import InputError
from ntdgeo.io.maps.population import PopulationGrid
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.options.shared import DEFAULT_RESOLUTION_KM
from ntdgeo.pipelines.summaries import People
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say, whole
from ntdgeo.spatial.census import Census, Zones, take_census
from ntdgeo.spatial.geodesy import LONLAT, local_crs, reproject
from ntdgeo.spatial.grid import Grid

MOST_PIXELS = 2_000_000
_POINTS_PER_OUTLINE = 200


@dataclass(frozen=True, eq=False)
class StudyArea:
    """Zones are the units and, last, the whole area.

    `pixels` are the rising flat indices of those that can have an estimate.
    """

    boundaries: Boundaries | None
    zones: Zones
    census: Census | None
    pixels: np.ndarray

    @property
    def grid(self) -> Grid:
        """The grid of every output."""
        return self.zones.grid

    @cached_property
    def is_outside(self) -> np.ndarray:
        """(row, column): the pixels that the area does not touch."""
        return self.zones.cover[[-1]].toarray().reshape(self.grid.shape) == 0

    @cached_property
    def weights(self) -> sparse.csr_array:
        """(zone, pixel): people, or else km². A trace of area lets empty land be mapped too."""
        km2 = self.zones.covered_km2
        return km2 if self.census is None else self.census.zone_people + 1e-9 * km2

    @cached_property
    def people(self) -> np.ndarray:
        """In each zone; NaN without a population grid, or without a polygon."""
        if self.census is None:
            return np.full(self.zones.count, np.nan)
        people = self.census.zone_people.sum(axis=1) + self.census.zone_people_off_grid
        return np.where(self.zones.areas_km2 > 0, people, np.nan)

    @cached_property
    def estimated(self) -> np.ndarray:
        """The people, or else km², of each zone that have an estimate."""
        return self._pixel_weights.sum(axis=1)

    @cached_property
    def _pixel_weights(self) -> sparse.csr_array:
        return self.weights[:, self.pixels]

    @cached_property
    def estimated_share(self) -> np.ndarray:
        """Of each zone's people, or else of its area."""
        total = self.zones.areas_km2 if self.census is None else self.people
        return np.minimum(self.estimated / np.fmax(total, 1e-12), 1).round(6)

    @cached_property
    def main_unit(self) -> np.ndarray:
        """For each flat pixel, the unit with most of its people."""
        return np.ravel(sparse.csc_array(self.weights[:-1]).argmax(axis=0))

    def zone_means(self, values: np.ndarray) -> np.ndarray:
        """Weighted means of (pixel, ...) values in each zone; NaN for a zone with no estimate."""
        with np.errstate(invalid="ignore"):
            return ((self._pixel_weights @ values).T / self.estimated).T

    def laid_out(self, values: np.ndarray) -> np.ndarray:
        """Values of `pixels` as a (row, column) array, with NaN elsewhere."""
        band = np.full(self.grid.size, np.nan, np.float32)
        band[self.pixels] = values
        return band.reshape(self.grid.shape)

    def pixels_at(self, longitude: pd.Series, latitude: pd.Series) -> np.ndarray:
        """Flat indices. Those of points that are unknown or off the grid belong to no unit."""
        position = self.grid.pixel_position(longitude.to_numpy(), latitude.to_numpy(), LONLAT)
        column, row = np.floor(np.nan_to_num(position, nan=-1, posinf=-1, neginf=-1)).astype(int)
        is_within = (column >= 0) & (column < self.grid.width)
        return np.where(is_within, row * self.grid.width + column, -1)

    def people_summary(self, is_estimated: np.ndarray) -> People | None:
        """Where the grid's people went. `is_estimated` picks flat pixels."""
        if self.census is None:
            return None
        mapped = self.census.zone_people[[-1]].toarray()[0][is_estimated].sum()
        return {
            "input_total": self.census.input_total,
            "mapped": mapped,
            "without_estimate": max(self.people[-1] - mapped, 0),
            "outside_study_area": self.census.outside_study_area,
        }


def census_of(
    population: PopulationGrid | None, zones: Zones, area_name: str, workers: int | None
) -> Census | None:
    """The people of each zone and pixel. Having none is an error."""
    if population is None:
        return None
    census = take_census(population.grid, population.counts(), zones, workers)
    if census.zone_people[[-1]].sum() <= 0:
        raise InputError(
            f"{population.name} has nobody in the study area: of its {whole(census.input_total)} "
            f"people, none is inside {area_name}. Check that it is the same country, and its CRS "
            "(--population-crs)."
        )
    return census


def local_grid(
    over: Boundaries | gpd.GeoDataFrame, resolution_km: float | None, log: RunLog
) -> Grid:
    """Squares of equal area, over the boundaries or else over the sites and one pixel more."""
    side_m = 1000 * (resolution_km or DEFAULT_RESOLUTION_KM)
    if isinstance(over, Boundaries):
        longitude, latitude = _outline_points(over.polygons, over.frame.crs)
        margin, name = 0, over.name
    else:
        longitude, latitude = over[["longitude", "latitude"]].to_numpy().T
        margin, name = 1, say("the rectangle around the sites (--boundaries)")
    crs = local_crs(longitude, latitude)
    points = np.array(reproject(longitude, latitude, LONLAT, crs)) / side_m
    left, bottom = np.floor(points.min(axis=1) - margin - 1e-3)
    right, top = np.ceil(points.max(axis=1) + margin + 1e-3)
    log.note(
        "The map has equal-area pixels of {km:g} km (--resolution-km), over {area}.",
        km=side_m / 1000,
        area=name,
    )
    transform = Affine(side_m, 0, left * side_m, 0, -side_m, top * side_m)
    return Grid(crs, transform, int(top - bottom), int(right - left))


def _outline_points(polygons: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes along the outlines, whose straight edges bend in another CRS."""
    polygons = polygons[~shapely.is_empty(polygons)]
    dense = shapely.segmentize(polygons, shapely.length(polygons) / _POINTS_PER_OUTLINE)
    x, y = shapely.get_coordinates(dense).T
    return reproject(x, y, crs, LONLAT)
