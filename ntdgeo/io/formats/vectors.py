"""Reading boundaries and point layers, in any format that GDAL reads."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ntdgeo.errors import InputError
from ntdgeo.io.formats.crs import check_extent, resolve_crs
from ntdgeo.io.formats.selection import matching_rows
from ntdgeo.io.formats.sources import Assignments, VectorSource
from ntdgeo.io.formats.tables import Table, fold, table_of_frame
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.census import Zones
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.overlaps import polygon_parts, window_around

VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gml", ".fgb", ".gdb", ".zip")
_LEVEL_NAMES = "ADM{}_EN", "ADM{}_FR", "ADM{}_PT", "ADM{}_NAME", "NAME_{}", "ADMIN{}"
# Usual names of the field that names a unit, the finest level first.
_NAME_FIELDS = (
    *("shapeName", "IUs_NAME", "IU_NAME"),
    *(name.format(level) for level in "4321" for name in _LEVEL_NAMES),
    *("name", "district", "unit", "nom", "nome", "distrito", "province", "region"),
)


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Units, as valid polygons with the user's own fields. Rows are numbered from 0."""

    name: str
    frame: gpd.GeoDataFrame
    unit_names: list[str]  # for labels only: two units may share a name

    @property
    def polygons(self) -> np.ndarray:
        """The geometries as an array."""
        return np.asarray(self.frame.geometry.array)

    @property
    def fields(self) -> Table:
        """The attribute table, with its rows numbered from 1."""
        return _attribute_table(self.frame, self.name)

    def window_on(self, grid: Grid, grid_name: str, crs_option: str) -> Window:
        """The part of an input's grid that holds the units. `crs_option` sets that input's CRS."""
        window = window_around(self.polygons, self.frame.crs, grid)
        if window is None:
            raise InputError(
                f"{grid_name} and {self.name} do not overlap. Check that they show the same "
                f"place, and their CRSs ({crs_option}, --boundaries-crs)."
            )
        return window


def read_boundaries(
    source: VectorSource,
    log: RunLog,
    *,
    layer: str | None = None,
    crs: Any = None,
    name_field: str | None = None,
    where: Assignments | None = None,
    boundaries_where: Assignments | None = None,
) -> Boundaries:
    """Read `--boundaries`, keep the units that pass both filters, and repair invalid polygons."""
    frame, name = _read_layer(source, "--boundaries", "--boundaries-", log, layer, crs)
    fields = _attribute_table(frame, name)
    keep = matching_rows(fields, boundaries_where, option="--boundaries-where", wildcards=True)
    keep[keep] = matching_rows(fields.rows(keep), where)
    frame, fields = frame[keep].reset_index(drop=True), fields.rows(keep)
    unit_names = _unit_names(fields, name_field, log)

    geometries = np.asarray(frame.geometry.force_2d().array)
    parts, owner = polygon_parts(geometries)
    has_area = np.isin(np.arange(len(frame)), owner)
    if not has_area.any():
        raise InputError(f"{name} holds no polygons. --boundaries needs the outlines of units.")
    if not has_area.all():
        empty = [unit for unit, kept in zip(unit_names, has_area, strict=True) if not kept]
        log.warn(
            f"{name}: {len(empty)} feature(s) have no polygon and are left out: "
            f"{', '.join(empty[:5])}."
        )
    if invalid := int((~shapely.is_valid(geometries[has_area])).sum()):
        log.note(f"{name}: repaired {invalid} invalid polygon(s).")
    polygons = shapely.multipolygons(parts, indices=np.unique(owner, return_inverse=True)[1])
    units = gpd.GeoDataFrame(
        pd.DataFrame(frame.drop(columns=frame.geometry.name))[has_area].reset_index(drop=True),
        geometry=polygons,
        crs=frame.crs,
    )
    return Boundaries(name, units, [unit_names[index] for index in np.flatnonzero(has_area)])


def read_points(
    source: VectorSource, option: str, log: RunLog, *, layer: str | None = None, crs: Any = None
) -> Table:
    """A layer's fields, with `longitude` and `latitude` taken from its geometry."""
    frame, name = _read_layer(source, option, "--", log, layer, crs)
    points = frame.geometry.representative_point().to_crs(LONLAT)
    fields = _attribute_table(frame, name).frame
    fields = fields.drop(columns=[c for c in fields if fold(c) in ("longitude", "latitude")])
    has_point = ~(points.isna() | points.is_empty).to_numpy()
    position = np.full((len(frame), 2), np.nan)
    position[has_point] = shapely.get_coordinates(points[has_point])
    return Table(
        name, fields.assign(longitude=position[:, 0], latitude=position[:, 1]), is_layer=True
    )


def _attribute_table(frame: gpd.GeoDataFrame, name: str) -> Table:
    fields = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    if fields.columns.empty:
        return Table(name, fields.set_axis(np.arange(len(fields)) + 1))
    return table_of_frame(fields, name)


def _unit_names(fields: Table, name_field: str | None, log: RunLog) -> list[str]:
    if name_field is not None:
        column: str | None = fields.require(name_field, remedy="Check --name-field.")
    else:
        texts = [c for c in fields.frame if pd.api.types.is_string_dtype(fields.frame[c].dropna())]
        most_varied = max(texts, key=lambda c: fields.text(c).nunique(), default=None)
        column = fields.find(*_NAME_FIELDS) or most_varied
        if column is not None:
            log.note(f"{fields.name}: units are named by the field {column} (--name-field).")
    names = [None] * len(fields.frame) if column is None else fields.text(column)
    return [name or f"Unit {row}" for name, row in zip(names, fields.frame.index, strict=True)]


def _read_layer(
    source: VectorSource, option: str, prefix: str, log: RunLog, layer: str | None, crs: Any
) -> tuple[gpd.GeoDataFrame, str]:
    """A layer with a CRS, and its name. `prefix` starts the flags for its layer and its CRS."""
    if isinstance(source, pd.DataFrame):
        frame, name = source, f"The {option.lstrip('-').lower()} layer"
    else:
        path = log.input_path(source, option)
        frame, name = _read_file(path, layer, f"{prefix}layer"), path.name
    if not isinstance(frame, gpd.GeoDataFrame) or frame.empty:
        raise InputError(f"{name} holds no features with a geometry.")
    resolved = resolve_crs(frame.crs, crs, name, f"{prefix}crs", log)
    check_extent(resolved, frame.total_bounds, name, f"{prefix}crs")
    return frame.set_crs(resolved, allow_override=True), name


def _read_file(path: Path, layer: str | None, layer_option: str) -> gpd.GeoDataFrame:
    if path.suffix.lower() == ".shp":
        beside = {file.name.lower() for file in path.parent.iterdir()}
        for suffix in (".shx", ".dbf"):
            if path.with_suffix(suffix).name.lower() not in beside:
                raise InputError(
                    f"{path.name} needs its {suffix} file beside it. A shapefile is several "
                    "files: copy the .shp, .shx, .dbf and .prj together."
                )
    try:
        layers = _layers_in(path)
        if layer is None and len(layers) != 1:
            raise InputError(
                f"{path.name} has {len(layers)} layers ({', '.join(layers)}). "
                f"Choose one with {layer_option}."
            )
        chosen = check_choice(layer_option, layer or next(iter(layers)), layers)
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", RuntimeWarning
            )  # GDAL's remarks on winding and versions
            frame = pyogrio.read_dataframe(layers[chosen], layer=chosen, on_invalid="fix")
    except (DataSourceError, DataLayerError, zipfile.BadZipFile, UnicodeError) as error:
        raise InputError(
            f"{path.name} cannot be read as a GIS layer: it is cut off, damaged or of another "
            f"kind. Download or export it again. GDAL said: {error}"
        ) from error
    if path.suffix.lower() == ".shp":
        _check_shapefile_length(path)
    return frame


def _layers_in(path: Path) -> dict[str, str]:
    """The source to open for each layer with a geometry. A zip may hold them in folders."""
    sources = [str(path)]
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        shapefiles = [name for name in members if name.lower().endswith(".shp")]
        others = [name for name in members if name.lower().endswith(VECTOR_SUFFIXES)]
        sources = [f"/vsizip/{path.resolve().as_posix()}/{name}" for name in shapefiles or others]
    return {
        str(name): source
        for source in sources
        for name, geometry_type in pyogrio.list_layers(source)
        if geometry_type is not None
    }


def _check_shapefile_length(path: Path) -> None:
    """GDAL reads a cut-off .shp without complaint, giving the lost features no geometry."""
    with path.open("rb") as file:
        stated_bytes = 2 * int.from_bytes(file.read(28)[24:], "big")
    if path.stat().st_size < stated_bytes:
        raise InputError(
            f"{path.name} is cut off: it has {path.stat().st_size:,} of its {stated_bytes:,} "
            "bytes. Download or copy it again."
        )


def zones_on(grid: Grid, boundaries: Boundaries | None) -> Zones:
    """The units and the whole area on a grid. Without boundaries, the area is the grid."""
    if boundaries is None:
        return Zones.of_grid(grid)
    return Zones.of_units(boundaries.polygons, boundaries.frame.crs, grid)
