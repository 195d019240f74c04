"""Finding and reading the layer in a GIS file, a geodatabase or an archive of either."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ntdgeo.errors import InputError
from ntdgeo.io.files.crs import check_extent, resolve_crs
from ntdgeo.io.files.sources import VectorSource
from ntdgeo.io.vectors.kml import joined_folders
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.run_log import RunLog, silent_log

LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gml", ".fgb", ".gdb")
VECTOR_SUFFIXES = (*LAYER_SUFFIXES, ".kmz", ".zip")
_IN_GEODATABASE = re.compile(r"(.*\.gdb)/[^/]+\.gdbtable", re.IGNORECASE)


def read_vector_file(
    path: Path, layer: str | None, layer_option: str, log: RunLog, *, wants_polygons: bool
) -> gpd.GeoDataFrame:
    """The chosen layer, or the only one. The folders of a KML file count as one layer."""
    if path.suffix.lower() == ".shp":
        beside = {file.name.lower() for file in path.parent.iterdir()}
        for suffix in (".shx", ".dbf"):
            if path.with_suffix(suffix).name.lower() not in beside:
                raise InputError(
                    f"{path.name} needs its {suffix} file beside it. A shapefile is several "
                    "files: copy the .shp, .shx, .dbf and .prj together."
                )
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # GDAL's remarks
            frame = _read_layers(path, layer, layer_option, log, wants_polygons)
    except (DataSourceError, DataLayerError, zipfile.BadZipFile, UnicodeError) as error:
        raise InputError(
            f"{path.name} cannot be read as a GIS layer: it is cut off, damaged or of another "
            f"kind. Download or export it again. GDAL said: {error}"
        ) from error
    if path.suffix.lower() == ".shp":
        _check_shapefile_length(path)
    return frame


def _read_layers(
    path: Path, layer: str | None, layer_option: str, log: RunLog, wants_polygons: bool
) -> gpd.GeoDataFrame:
    layers = _layers_in(path)
    if not layers:
        raise InputError(
            f"{path.name} holds no GIS layer with a geometry. If it is an archive of tables or "
            "rasters, unpack it and give the file inside."
        )
    if layer is not None:
        chosen = check_choice(layer_option, layer, layers)
        layers = {chosen: layers[chosen]}
    sources = {source for source, _ in layers.values()}
    is_kml = len(sources) == 1 and sources.pop().lower().endswith(".kml")
    if len(layers) > 1 and not (is_kml or path.suffix.lower() == ".kmz"):
        raise InputError(
            f"{path.name} has {len(layers)} layers ({', '.join(layers)}). "
            f"Choose one with {layer_option}."
        )
    frames = {
        title: pyogrio.read_dataframe(source, layer=name, on_invalid="fix")
        for title, (source, name) in layers.items()
    }
    if len(frames) == 1 and not is_kml:
        return frames.popitem()[1]
    return joined_folders(frames, path.name, layer_option, log, wants_polygons=wants_polygons)


def _layers_in(path: Path) -> dict[str, tuple[str, str]]:
    """By title, the source and the name of each layer with a geometry."""
    is_archive = path.suffix.lower() in (".zip", ".kmz")
    found = [
        (source, str(name))
        for source in (_sources_in_archive(path) if is_archive else [str(path)])
        for name, geometry_type in pyogrio.list_layers(source)
        if geometry_type is not None
    ]
    names = [name for _, name in found]
    return {
        name if names.count(name) == 1 else f"{name} #{names[: n + 1].count(name)}": (source, name)
        for n, (source, name) in enumerate(found)
    }


def _sources_in_archive(path: Path) -> list[str]:
    """They may lie in folders, and a geodatabase is itself one."""
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    root = f"/vsizip/{path.resolve().as_posix()}"
    if path.stem.lower().endswith(".gdb") and "a00000001.gdbtable" in members:  # with no folder
        return [root]
    shapefiles = [name for name in members if name.lower().endswith(".shp")]
    geodatabases = sorted({m[1] for name in members if (m := _IN_GEODATABASE.fullmatch(name))})
    others = [name for name in members if name.lower().endswith(LAYER_SUFFIXES)]
    return [f"{root}/{name}" for name in shapefiles or geodatabases or others]


def _check_shapefile_length(path: Path) -> None:
    """GDAL reads a cut-off .shp without complaint, giving the lost features no geometry."""
    with path.open("rb") as file:
        stated_bytes = 2 * int.from_bytes(file.read(28)[24:], "big")
    if path.stat().st_size < stated_bytes:
        raise InputError(
            f"{path.name} is cut off: it has {path.stat().st_size:,} of its {stated_bytes:,} "
            "bytes. Download or copy it again."
        )


def read_layer(
    source: VectorSource,
    option: str,
    layer_option: str,
    crs_option: str,
    log: RunLog,
    layer: str | None,
    crs: Any,
) -> tuple[gpd.GeoDataFrame, str]:
    """A layer with a CRS, and its name."""
    if isinstance(source, pd.DataFrame):
        frame, name = source, f"The {option.lstrip('-').lower()} layer"
    else:
        path = log.input_path(source, option)
        name, wants_polygons = path.name, option == "--boundaries"
        frame = read_vector_file(path, layer, layer_option, log, wants_polygons=wants_polygons)
    if not isinstance(frame, gpd.GeoDataFrame) or frame.empty:
        raise InputError(f"{name} holds no features with a geometry.")
    resolved = resolve_crs(frame.crs, crs, name, crs_option, log)
    check_extent(resolved, frame.total_bounds, name, crs_option)
    return frame.set_crs(resolved, allow_override=True), name


def holds_polygons(source: VectorSource, layer: str | None) -> bool:
    """Whether a layer is mostly of areas, and not of points."""
    if isinstance(source, pd.DataFrame):
        frame = source
    else:
        log = silent_log()
        path = log.input_path(source, "FILE")
        frame = read_vector_file(path, layer, "--layer", log, wants_polygons=True)
    if not isinstance(frame, gpd.GeoDataFrame):
        return False
    dimensions = shapely.get_dimensions(np.asarray(frame.geometry.array))
    return bool((dimensions == 2).sum() > (dimensions == 0).sum())
