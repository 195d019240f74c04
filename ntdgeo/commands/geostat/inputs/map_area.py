"""The grid of the map, and which of its pixels get an estimate."""

import geopandas as gpd
import numpy as np

from ntdgeo.commands.geostat.options import GeostatOptions
from ntdgeo.errors import InputError
from ntdgeo.io.rasters.raster_base import AnyRaster
from ntdgeo.io.rasters.raster_files import Opening, open_raster
from ntdgeo.io.units.boundaries import Boundaries, zones_on
from ntdgeo.pipelines.geostat.covariates import Covariates
from ntdgeo.pipelines.study_area import MOST_PIXELS, StudyArea, local_grid
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid


def lay_out(
    sites: gpd.GeoDataFrame,
    boundaries: Boundaries | None,
    covariates: Covariates,
    options: GeostatOptions,
    log: RunLog,
) -> tuple[StudyArea, np.ndarray]:
    """The area, and the covariates of its `pixels`.

    Every pixel that the boundaries touch is mapped, so that nobody on a border is left out.
    """
    if options.like is not None:
        like = open_raster(options.like, Opening("--like", options.like_crs), log)
        grid = _grid_like(like, sites, boundaries)
    else:
        grid = local_grid(boundaries or sites, options.resolution_km, log)
    _check_size(grid.size, MOST_PIXELS * (1 if boundaries is None else 10))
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
    return StudyArea(boundaries, zones, None, inside[is_estimated]), values[is_estimated]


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
