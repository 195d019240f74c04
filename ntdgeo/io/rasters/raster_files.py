"""The one way to open a user's raster: a file, a folder, an open dataset or an xarray object."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.rasters.cubes import Cube, is_labelled_array, stored_in_memory
from ntdgeo.io.rasters.gdal_rasters import Raster, opened, without_place_warning
from ntdgeo.io.rasters.mosaics import Mosaic
from ntdgeo.io.rasters.netcdf import stored_in_netcdf
from ntdgeo.io.rasters.raster_base import AnyRaster
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.run_log import RunLog

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".nc", ".nc4", ".vrt", ".grd", ".bil")


@dataclass(frozen=True)
class Opening:
    """The flag that named a raster, and what other flags declare about it."""

    option: str
    crs: Any = None
    nodata: float | None = None
    variable: str | None = None
    variable_option: str | None = None
    other_crs_option: str | None = None

    @property
    def crs_option(self) -> str:
        """The flag that declares the CRS."""
        return self.other_crs_option or f"{self.option}-crs"


def path_of(source: Any, option: str, log: RunLog) -> Path | None:
    """The file or folder, or None for an object in memory."""
    is_object = is_labelled_array(source) or hasattr(source, "read")
    return None if is_object else log.input_path(source, option)


def open_raster(source: Any, how: Opening, log: RunLog) -> AnyRaster:
    """One raster. A folder must hold the tiles of one."""
    name, rasters = open_rasters(source, how, log)
    if len(rasters) > 1:
        raise InputError(
            f"{how.option}: {name} holds {len(rasters)} rasters of the same place "
            f"({rasters[0].name}, {rasters[1].name}). Give one of them."
        )
    return rasters[0]


def open_rasters(source: Any, how: Opening, log: RunLog) -> tuple[str, list[AnyRaster]]:
    """The input's name, and its rasters on one grid: a folder's, in order, with tiles joined."""
    path = path_of(source, how.option, log)
    if path is None or not path.is_dir():
        raster = _open_one(path or source, how, log)
        return raster.name, [raster]
    files = [f for f in path.iterdir() if f.suffix.lower() in RASTER_SUFFIXES and f.name[0] != "."]
    if not files:
        raise InputError(f"{how.option}: the folder {path} holds no rasters.")
    files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(12), file.name))
    rasters = [_open_one(file, how, log) for file in files]
    # A VRT that was built over the folder repeats its files.
    if len(originals := [each for each in rasters if not each.name.lower().endswith(".vrt")]) > 1:
        rasters = originals
    return path.name, _joined_tiles(rasters, path.name, log)


def _joined_tiles(rasters: list[AnyRaster], folder: str, log: RunLog) -> list[AnyRaster]:
    places: list[list[AnyRaster]] = []
    for raster in rasters:
        same = (p for p in places if p[0].grid == raster.grid or p[0].grid.matches(raster.grid))
        if (place := next(same, None)) is None:
            places.append([raster])
        else:
            place.append(raster)
    if len(places) == 1:
        return rasters
    for place in places:
        if _own_words(place) != _own_words(places[0]):
            raise InputError(
                f"{folder}: {place[0].name} is not on the same grid as {places[0][0].name}, and "
                "the two places do not have the same files, as tiles would. Give all layers of a "
                "map the same extent, pixel size and CRS."
            )
    mosaics: list[AnyRaster] = [Mosaic(tiles, folder) for tiles in zip(*places, strict=True)]
    log.note(f"{folder}: read as {len(places):,} tiles of one map.")
    return mosaics


def _own_words(rasters: list[AnyRaster]) -> list[set[str]]:
    """What tells each name from the others, such as a year or the number of a draw."""
    words = [list(enumerate(re.findall(r"[^\W\d_]+|\d+", each.name))) for each in rasters]
    shared = set.intersection(*map(set, words))
    return [{word for _, word in set(each) - shared} for each in words]


def variables_in(source: Any) -> dict[str, str | None]:
    """The maps in a container such as NetCDF, each with GDAL's address. Empty for other inputs."""
    if is_labelled_array(source):
        found = getattr(source, "data_vars", {})
        inside: dict[str, str | None] = {str(n): None for n in found if found[n].ndim > 1}
    elif hasattr(source, "read") or Path(source).is_dir():
        return {}
    else:
        with without_place_warning(), opened(source, Path(source).name) as dataset:
            if dataset.driver == "netCDF" and dataset.count:
                return {dataset.tags(1)["NETCDF_VARNAME"]: None}
            listed = [] if dataset.count else dataset.subdatasets
            inside = {name.rsplit(":", 1)[-1].strip('/"'): name for name in listed}
    return {name: inside[name] for name in inside if not name.endswith(("_bnds", "_bounds"))}


def _open_one(source: Any, how: Opening, log: RunLog) -> AnyRaster:
    if is_labelled_array(source):
        name = f"The {how.option.lstrip('-').lower()} array"
        variable = _chosen_variable(name, variables_in(source), how, log)
        if variable is None and hasattr(source, "data_vars"):
            raise InputError(f"{name} has no variable with two dimensions or more.")
        array = stored_in_memory(source, variable, name, how.nodata)
        return Cube(array, how.crs, how.crs_option, log)
    address = None
    if hasattr(source, "read"):
        is_netcdf = source.driver == "netCDF" and source.count and source.files
        variable = source.tags(1).get("NETCDF_VARNAME") if is_netcdf else None
        path = Path(source.files[0] if variable else "")
    else:
        path, variables = source, variables_in(source)
        variable = _chosen_variable(path.name, variables, how, log)
        address = variables.get(variable or "")
        log.input_path(path, how.option)
    is_netcdf = address is None or address.upper().startswith("NETCDF")
    if variable and is_netcdf and (stored := stored_in_netcdf(path, variable, how.nodata)):
        return Cube(stored, how.crs, how.crs_option, log)
    return Raster(
        source,
        how.option,
        log,
        crs=how.crs,
        crs_option=how.crs_option,
        subdataset=address,
        nodata=how.nodata,
    )


def _chosen_variable(
    name: str, variables: dict[str, str | None], how: Opening, log: RunLog
) -> str | None:
    if len(variables) < 2:
        return next(iter(variables), None)
    if how.variable is None:
        remedy = f"with {how.variable_option}" if how.variable_option else "and save it alone"
        raise InputError(
            f"{name} holds several variables ({', '.join(variables)}). Choose one {remedy}."
        )
    chosen = check_choice(how.variable_option or how.option, how.variable, variables)
    log.note(f"{name}: read the variable {chosen} ({how.variable_option}).")
    return chosen
