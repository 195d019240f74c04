"""Reading boundaries and point layers, in any format that GDAL reads."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ntdgeo.errors import InputError
from ntdgeo.io.formats.crs import check_extent, resolve_crs
from ntdgeo.io.formats.selection import matching_rows
from ntdgeo.io.formats.sources import Assignments, VectorSource
from ntdgeo.io.formats.tables import Table, fold, table_of_frame
from ntdgeo.io.formats.unit_rows import joined_rows
from ntdgeo.io.formats.vector_files import LAYER_SUFFIXES, read_vector_file
from ntdgeo.runtime.run_log import RunLog, silent_log
from ntdgeo.spatial.census import Zones
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.overlaps import polygon_parts, window_around

VECTOR_SUFFIXES = (*LAYER_SUFFIXES, ".kmz", ".zip")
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
    name_field: str | None = None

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
    """The units of `--boundaries` that pass both filters, repaired and with their pieces joined."""
    flags = "--boundaries-layer", "--boundaries-crs"
    frame, name = read_layer(source, "--boundaries", *flags, log, layer, crs)
    fields = _attribute_table(frame, name)
    keep = matching_rows(fields, boundaries_where, option="--boundaries-where", wildcards=True)
    keep[keep] = matching_rows(fields.rows(keep), where)
    frame, fields = frame[keep].reset_index(drop=True), fields.rows(keep)
    column = _name_column(fields, name_field, log)
    names = [None] * len(frame) if column is None else fields.text(column)
    labels = [each or f"Unit {row}" for each, row in zip(names, fields.frame.index, strict=True)]
    units = _with_valid_polygons(frame, name, log)
    # A field that was merely the most varied may not name anything.
    if column in units and (
        name_field or fields.find(*_NAME_FIELDS) or 2 * len(set(labels)) > len(labels)
    ):
        units = joined_rows(units, str(column), name, log)
    if empty := [labels[row] for row in units.index[units.geometry.isna()]]:
        log.warn(
            f"{name}: {len(empty)} feature(s) have no polygon and are left out: "
            f"{', '.join(empty[:5])}."
        )
    units = units[~units.geometry.isna()]
    labels = [labels[row] for row in units.index]
    return Boundaries(name, units.reset_index(drop=True), labels, column)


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


def _with_valid_polygons(frame: gpd.GeoDataFrame, name: str, log: RunLog) -> gpd.GeoDataFrame:
    """Each geometry as a multipolygon, or None if it has no area."""
    geometries = np.asarray(frame.geometry.force_2d().array)
    parts, owner = polygon_parts(geometries)
    if parts.size == 0:
        raise InputError(f"{name} holds no polygons. --boundaries needs the outlines of units.")
    if invalid := int((~shapely.is_valid(geometries[np.unique(owner)])).sum()):
        log.note(f"{name}: repaired {invalid} invalid polygon(s).")
    polygons = shapely.multipolygons(parts, indices=owner, out=np.full(len(frame), None))
    fields = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return gpd.GeoDataFrame(fields, geometry=polygons, crs=frame.crs)


def table_of_points(frame: gpd.GeoDataFrame, name: str) -> Table:
    """A layer's fields, with `longitude` and `latitude` taken from its geometry."""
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


def _name_column(fields: Table, name_field: str | None, log: RunLog) -> str | None:
    if name_field is not None:
        return fields.require(name_field, remedy="Check --name-field.")
    texts = [c for c in fields.frame if pd.api.types.is_string_dtype(fields.frame[c].dropna())]
    most_varied = max(texts, key=lambda c: fields.text(c).nunique(), default=None)
    if (column := fields.find(*_NAME_FIELDS) or most_varied) is not None:
        log.note(f"{fields.name}: units are named by the field {column} (--name-field).")
    return column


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


def zones_on(grid: Grid, boundaries: Boundaries | None) -> Zones:
    """The units and the whole area on a grid. Without boundaries, the area is the grid."""
    if boundaries is None:
        return Zones.of_grid(grid)
    return Zones.of_units(boundaries.polygons, boundaries.frame.crs, grid)
