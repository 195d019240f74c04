"""Fractional overlaps of polygons and pixels."""

from collections.abc import Iterator

import numpy as np
import shapely
from exactextract import FeatureSource, exact_extract
from exactextract.feature import JSONFeature
from exactextract.raster import NumPyRasterSource
from pyproj import CRS
from rtree.index import Index
from scipy import sparse

from ntdgeo.spatial.geodesy import reproject, wrap_longitude
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.runs import Outlines

_LONGEST_EDGE_DEGREES = 0.05  # straight edges bend in another CRS, so long ones are split first
_METRES_PER_DEGREE = 111_000


class PlacedPolygons:
    """Polygons in the pixel coordinates of a grid, where every kind of grid looks the same."""

    def __init__(self, polygons: np.ndarray, crs: CRS, grid: Grid) -> None:
        self.grid = grid
        self.count = len(polygons)
        if crs != grid.crs:
            scale = 1 if crs.is_geographic else _METRES_PER_DEGREE
            polygons = shapely.segmentize(polygons, _LONGEST_EDGE_DEGREES * scale)
        self._parts, self._owner = _place_parts(polygons, crs, grid)
        self._bounds = shapely.bounds(self._parts).reshape(-1, 4)
        self._index = Index()
        for part, bounds in enumerate(self._bounds):
            self._index.insert(part, bounds)
        beyond = (self._bounds[:, :2] < -1e-6) | (
            self._bounds[:, 2:] > np.add(grid.shape[::-1], 1e-6)
        )
        self.leaves_grid = np.isin(np.arange(self.count), self._owner[beyond.any(axis=1)])

    def extent(self) -> Window | None:
        """The smallest window that holds whatever lies on the grid."""
        on_grid, whole = self._parts.copy(), shapely.box(0, 0, *self.grid.shape[::-1])
        is_cut = ~shapely.covers(whole, shapely.envelope(on_grid))
        on_grid[is_cut] = shapely.intersection(on_grid[is_cut], whole)
        on_grid = on_grid[shapely.area(on_grid) > 0]
        if on_grid.size == 0:
            return None
        bounds = np.round(shapely.total_bounds(on_grid), 6)
        (left, top), (right, bottom) = np.floor(bounds[:2]), np.ceil(bounds[2:])
        return Window(int(top), int(left), max(int(bottom - top), 1), max(int(right - left), 1))

    def outlines(self) -> Outlines:
        """For grids so fine that `cover` would list too many pixels."""
        return Outlines(self._parts, self._owner)

    def cover(self, window: Window, split: int = 1) -> sparse.csr_array:
        """(polygon, pixel of the window): the share of each pixel that each polygon covers.

        With `split`, the pixels are those of `grid.cut(window, split)`.
        """
        top, left = window.row, window.column
        bottom, right = top + window.height, left + window.width
        shape = (window.height * split, window.width * split)
        near = np.array(sorted(self._index.intersection((left, top, right, bottom))), int)
        if near.size == 0:
            return sparse.csr_array((self.count, shape[0] * shape[1]))
        # exactextract counts rows down from the greatest y.
        upright = shapely.transform(self._parts[near], lambda points: points * [1, -1])
        blank = NumPyRasterSource(np.broadcast_to(np.uint8(0), shape), left, -bottom, right, -top)
        found = exact_extract(blank, _Features(upright), ["cell_id", "coverage"])
        pixels = [feature["properties"]["cell_id"] for feature in found]
        shares = np.concatenate([feature["properties"]["coverage"] for feature in found])
        owners = np.repeat(self._owner[near], [len(each) for each in pixels])
        return sparse.csr_array(
            (shares.astype(float), (owners, np.concatenate(pixels).astype(np.int64))),
            shape=(self.count, shape[0] * shape[1]),
        )


def window_around(polygons: np.ndarray, crs: CRS, grid: Grid) -> Window | None:
    """The window of a grid that the polygons need. It may run past a world map's last column."""
    window = PlacedPolygons(polygons, crs, grid).extent()
    if window is None or not grid.circles_the_globe or window.width <= grid.width // 2:
        return window
    turn = grid.width // 2
    turned = PlacedPolygons(polygons, crs, grid.cut(grid.whole._replace(column=turn))).extent()
    if turned is None or turned.width >= window.width:
        return window
    return turned._replace(column=turned.column + turn)


def polygon_parts(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every valid, single polygon in the geometries, and the index of the one it came from."""
    broken = ~shapely.is_valid(geometries)
    geometries = np.array(geometries, object)
    geometries[broken] = shapely.make_valid(geometries[broken], method="structure")
    collections, outer = shapely.get_parts(geometries, return_index=True)
    parts, inner = shapely.get_parts(collections, return_index=True)
    is_area = shapely.area(parts) > 0
    return parts[is_area], outer[inner][is_area]


def _place_parts(polygons: np.ndarray, crs: CRS, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    parts, owner = shapely.get_parts(polygons, return_index=True)
    points, part_of = shapely.get_coordinates(parts, return_index=True)
    x, y = reproject(points[:, 0], points[:, 1], crs, grid.crs)
    has_place = ~np.isin(np.arange(parts.size), part_of[~np.isfinite(x + y)])
    x, y = np.nan_to_num([x, y], posinf=0, neginf=0)
    turns = [0]
    if grid.crs.is_geographic:
        if crs != grid.crs:  # a part that crosses the antimeridian comes back torn: rejoin it
            x = wrap_longitude(x, x[np.searchsorted(part_of, part_of)])
        turns = [0, -360, 360]
    outline = shapely.box(0, 0, grid.width, grid.height)
    copies, on_grid = [], []
    for turn in turns:
        position = np.column_stack(grid.pixel_position(x + turn, y, grid.crs, wrap=False))
        copies.append(shapely.set_coordinates(parts.copy(), position))
        on_grid.append(shapely.intersects(shapely.envelope(copies[-1]), outline))
    kept = np.array(on_grid)
    kept[0] |= ~kept.any(axis=0)  # a part that is off the grid still tells us so
    kept &= has_place
    placed, source = polygon_parts(np.array(copies)[kept])
    return placed, np.broadcast_to(owner, kept.shape)[kept][source]


class _Feature(JSONFeature):
    """A polygon passed as WKB, which is many times faster than the default GeoJSON."""

    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self._wkb = wkb

    def geometry(self) -> bytes:
        return self._wkb


class _Features(FeatureSource):
    def __init__(self, polygons: np.ndarray) -> None:
        super().__init__()
        self._features = [_Feature(wkb) for wkb in shapely.to_wkb(polygons)]

    def count(self) -> int:
        return len(self._features)

    def __iter__(self) -> Iterator[_Feature]:
        return iter(self._features)

    def srs_wkt(self) -> None:
        return None
