"""The stretch of ground that a run's maps show, with its true scale and its north."""

import operator
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Geod

from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.spatial.geodesy import LONLAT, local_crs, reproject, wrap_longitude
from ntdgeo.spatial.grid import Grid

_MARGIN_SHARE = 0.03
_DETAIL = 1500  # outlines are simplified to this many steps across the map
_LEAST_SPAN_M = 10_000.0


@dataclass(frozen=True, eq=False)
class MapFrame:
    """A CRS and bounds (west, south, east, north), with the units to outline and name."""

    crs: CRS
    bounds: tuple[float, float, float, float]
    boundaries: Boundaries | None

    @classmethod
    def of_grid(
        cls, grid: Grid, boundaries: Boundaries | None = None, shown: np.ndarray | None = None
    ) -> "MapFrame":
        """A frame in the grid's own CRS, around its `shown` pixels or all of them."""
        rows, columns = np.array([0, grid.height]), np.array([0, grid.width])
        if shown is not None and shown.any():
            rows, columns = (np.flatnonzero(shown.any(axis=a))[[0, -1]] + [0, 1] for a in (1, 0))
        x, y = grid.coordinates(*np.meshgrid(columns, rows))
        return cls(grid.crs, _padded(x, y, 0), boundaries)

    @classmethod
    def of_layers(
        cls, *layers: gpd.GeoDataFrame, boundaries: Boundaries | None = None
    ) -> "MapFrame":
        """A frame in a local projection, around the layers and the boundaries."""
        frames = [*layers, *([] if boundaries is None else [boundaries.frame])]
        points = np.vstack([shapely.get_coordinates(f.geometry.to_crs(LONLAT)) for f in frames])
        crs = local_crs(*points.T)
        return cls(
            crs,
            _padded(*reproject(points[:, 0], points[:, 1], LONLAT, crs), _LEAST_SPAN_M),
            boundaries,
        )

    def project(self, geometry: gpd.GeoSeries) -> np.ndarray:
        """Geometries in the frame's coordinates, no more detailed than can be seen."""
        shapes = np.asarray(geometry.array)
        if self.boundaries is not None:
            own = self.boundaries.frame.geometry
            if len(own) == len(shapes) and all(map(operator.is_, own.array, shapes)):
                return self.units
        return self._placed(geometry)

    def _placed(self, geometry: gpd.GeoSeries) -> np.ndarray:
        west, south, east, north = self.bounds

        def place(points: np.ndarray) -> np.ndarray:
            x, y = reproject(points[:, 0], points[:, 1], geometry.crs, self.crs)
            return np.c_[wrap_longitude(x, (west + east) / 2) if self.crs.is_geographic else x, y]

        placed = shapely.transform(np.asarray(geometry.array), place)
        return _simplified(placed, max(east - west, north - south) / _DETAIL)

    @cached_property
    def units(self) -> np.ndarray:
        """The units' polygons in the frame's coordinates."""
        if self.boundaries is None:
            return np.zeros(0, object)
        return self._placed(self.boundaries.frame.geometry)

    @cached_property
    def _steps_from_centre(self) -> tuple[np.ndarray, np.ndarray]:
        """The bearing and the km of a thousandth of the frame's width, and of its height."""
        west, south, east, north = self.bounds
        x = (west + east) / 2 + np.array([0, (east - west) / 1000, 0])
        y = (south + north) / 2 + np.array([0, 0, (north - south) / 1000])
        lon, lat = reproject(x, y, self.crs, LONLAT)
        bearing, _, metres = Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
        return bearing, metres / 1000

    @property
    def size_km(self) -> tuple[float, float]:
        """Width and height, at the scale of the centre."""
        width, height = 1000 * self._steps_from_centre[1]
        return float(width), float(height)

    @property
    def bearing_of_up_degrees(self) -> float:
        """The compass direction of the map's top, at its centre."""
        return float(self._steps_from_centre[0][1])


def _simplified(shapes: np.ndarray, step: float) -> np.ndarray:
    """The quick way is ten times as fast, but loses small islands and mishandles crossed rings."""
    quick = shapely.simplify(shapes, step, preserve_topology=False)
    is_harmed = (
        shapely.is_empty(quick)
        | (shapely.get_num_geometries(quick) != shapely.get_num_geometries(shapes))
        | (np.abs(shapely.area(quick) - shapely.area(shapes)) > step * shapely.length(shapes))
    )
    quick[is_harmed] = shapely.simplify(shapes[is_harmed], step)
    return quick


def _padded(x: np.ndarray, y: np.ndarray, least_span: float) -> tuple[float, float, float, float]:
    longest = max(np.ptp(x), np.ptp(y), least_span)
    # Not a sliver either way, so that a row of villages still makes a map.
    pad_x, pad_y = (max(_MARGIN_SHARE * longest, (longest / 4 - np.ptp(v)) / 2) for v in (x, y))
    return (
        float(x.min() - pad_x),
        float(y.min() - pad_y),
        float(x.max() + pad_x),
        float(y.max() + pad_y),
    )
