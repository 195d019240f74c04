"""The grid of the map, and which of its pixels get an estimate."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from pyproj import CRS
from scipy import sparse

from ntdgeo.commands.geostat.inputs.covariates import Covariates
from ntdgeo.commands.geostat.options import DEFAULT_RESOLUTION_KM, GeostatOptions
from ntdgeo.errors import InputError
from ntdgeo.io.formats.raster_base import AnyRaster
from ntdgeo.io.formats.raster_files import Opening, open_raster
from ntdgeo.io.formats.vectors import Boundaries, zones_on
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed, say
from ntdgeo.spatial.census import Zones
from ntdgeo.spatial.geodesy import LONLAT, local_crs, reproject
from ntdgeo.spatial.grid import Grid

MOST_PIXELS = 2_000_000
_MOST_PIXELS_OF_FRAME = 10 * MOST_PIXELS
_POINTS_PER_OUTLINE = 200


@dataclass(frozen=True, eq=False)
class MapArea:
    """`pixels` are the flat indices of those with an estimate, and the arrays follow them."""

    boundaries: Boundaries | None
    zones: Zones
    inside: np.ndarray  # every pixel that the study area touches
    pixels: np.ndarray
    covariates: np.ndarray

    @property
    def grid(self) -> Grid:
        """The grid of every output."""
        return self.zones.grid

    @cached_property
    def positions_km(self) -> np.ndarray:
        """The earth-centred centres of `pixels`."""
        return self.grid.centres_km(self.pixels)

    def zone_means(self, values: np.ndarray) -> np.ndarray:
        """Means by area of (pixel, ...) values in each zone; NaN for a zone with no estimate."""
        with np.errstate(invalid="ignore"):
            return ((self._zone_km2 @ values).T / self.estimated_km2).T

    @cached_property
    def estimated_km2(self) -> np.ndarray:
        """Each zone's area with an estimate."""
        return self._zone_km2.sum(axis=1)

    @cached_property
    def _zone_km2(self) -> sparse.csr_array:
        return self.zones.covered_km2[:, self.pixels]

    def laid_out(self, values: np.ndarray) -> np.ndarray:
        """Values of `pixels` as a (row, column) array, with NaN elsewhere."""
        band = np.full(self.grid.size, np.nan, np.float32)
        band[self.pixels] = values
        return band.reshape(self.grid.shape)


def lay_out(
    sites: gpd.GeoDataFrame,
    boundaries: Boundaries | None,
    covariates: Covariates,
    options: GeostatOptions,
    log: RunLog,
) -> MapArea:
    """Every pixel that the boundaries touch is mapped, so that nobody on a border is left out."""
    if options.like is not None:
        like = open_raster(options.like, Opening("--like", options.like_crs), log)
        grid = _grid_like(like, sites, boundaries)
    else:
        grid = local_grid(boundaries or sites, options.resolution_km, log)
    _check_size(grid.size, MOST_PIXELS if boundaries is None else _MOST_PIXELS_OF_FRAME)
    zones = zones_on(grid, boundaries)
    inside = np.flatnonzero(zones.covered_km2[[-1]].toarray()[0] > 0)
    _check_size(len(inside), MOST_PIXELS)
    values = covariates.at_pixels(grid, inside)
    lacks = np.isnan(values)
    is_estimated = ~lacks.any(axis=1)
    if not is_estimated.all():
        names = listed(np.array(covariates.names)[lacks.any(axis=0)].tolist())
        if not is_estimated.any():
            raise InputError(
                f"--covariate: no pixel of the map has a value of {names}. Check its extent."
            )
        log.warn(
            "{count:# pixel|# pixels} of {total:,} {count:has|have} no estimate, for lack of a "
            "value in {names} (quality/status.tif). Fill the gaps to map them.",
            count=(~is_estimated).sum(),
            total=len(inside),
            names=names,
        )
    if zones.leaves_grid[-1] and boundaries is not None:
        log.warn(
            "Part of {name} lies off the grid of --like and has no estimate; area_share in "
            "units.csv says how much of each unit has one.",
            name=boundaries.name,
        )
    return MapArea(boundaries, zones, inside, inside[is_estimated], values[is_estimated])


def _check_size(pixels: int, most: int) -> None:
    if pixels > most:
        raise InputError(
            f"The map would span {pixels:,} pixels, and the limit is {most:,}. Use larger pixels "
            "(--resolution-km, --like) or a smaller area (--boundaries), and check for sites with "
            "stray coordinates."
        )


def _grid_like(like: AnyRaster, sites: gpd.GeoDataFrame, boundaries: Boundaries | None) -> Grid:
    if boundaries is not None:
        return like.grid.cut(boundaries.window_on(like.grid, like.name, "--like-crs"))
    longitude, latitude = sites[["longitude", "latitude"]].to_numpy().T
    columns, rows = like.grid.pixel_position(longitude, latitude, LONLAT)
    if not (
        (columns >= 0) & (columns <= like.grid.width) & (rows >= 0) & (rows <= like.grid.height)
    ).any():
        raise InputError(
            f"--like: no survey lies on {like.name}. Check that it shows the same place, its CRS "
            "(--like-crs), and that longitude and latitude are not swapped."
        )
    return like.grid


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
    dense = shapely.segmentize(polygons, shapely.length(polygons) / _POINTS_PER_OUTLINE)
    x, y = shapely.get_coordinates(dense).T
    return reproject(x, y, crs, LONLAT)
