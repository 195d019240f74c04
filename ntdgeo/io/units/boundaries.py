"""Reading the boundaries of units, in any format that GDAL reads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Assignments, VectorSource
from ntdgeo.io.tables.selection import matching_rows
from ntdgeo.io.tables.table import Table
from ntdgeo.io.tables.table_files import attribute_table
from ntdgeo.io.units.unit_rows import joined_rows
from ntdgeo.io.vectors.vector_files import read_layer
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed
from ntdgeo.spatial.census import Zones
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.overlaps import polygon_parts, window_around

_AXES = ["longitude", "latitude"]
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
        return attribute_table(self.frame, self.name)

    @cached_property
    def has_polygon(self) -> np.ndarray:
        """By unit."""
        return ~shapely.is_empty(self.polygons)

    @cached_property
    def centres(self) -> pd.DataFrame:
        """The `longitude` and `latitude` of a point in each unit; NaN if it has no polygon."""
        points = self.frame.geometry.representative_point().to_crs(LONLAT)
        return points.get_coordinates().reindex(self.frame.index).set_axis(_AXES, axis=1)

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
    keeps_all: bool = False,
) -> Boundaries:
    """The units of `--boundaries` that pass both filters, repaired and with their pieces joined.

    With `keeps_all`, a feature that has no polygon stays, with an empty one.
    """
    flags = "--boundaries-layer", "--boundaries-crs"
    frame, name = read_layer(source, "--boundaries", *flags, log, layer, crs)
    fields = attribute_table(frame, name)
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
        fate = "are in the tables but on no map" if keeps_all else "are left out"
        log.warn(f"{name}: {len(empty)} feature(s) have no polygon and {fate}: {listed(empty)}.")
    if keeps_all:
        units.loc[units.geometry.isna(), units.geometry.name] = shapely.MultiPolygon()
    units = units[~units.geometry.isna()]
    labels = [labels[row] for row in units.index]
    return Boundaries(name, units.reset_index(drop=True), labels, column)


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


def _name_column(fields: Table, name_field: str | None, log: RunLog) -> str | None:
    if name_field is not None:
        return fields.require(name_field, remedy="Check --name-field.")
    texts = [c for c in fields.frame if pd.api.types.is_string_dtype(fields.frame[c].dropna())]
    most_varied = max(texts, key=lambda c: fields.text(c).nunique(), default=None)
    if (column := fields.find(*_NAME_FIELDS) or most_varied) is not None:
        log.note(f"{fields.name}: units are named by the field {column} (--name-field).")
    return column


def zones_on(grid: Grid, boundaries: Boundaries | None) -> Zones:
    """The units and the whole area on a grid. Without boundaries, the area is the grid."""
    if boundaries is None:
        return Zones.of_grid(grid)
    return Zones.of_units(boundaries.polygons, boundaries.frame.crs, grid)
