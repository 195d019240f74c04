"""Counting a population grid's people by pixel and by zone, one window at a time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS
from scipy import sparse

from ntdgeo.errors import NtdgeoError
from ntdgeo.spatial.geodesy import polygon_areas_km2
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.overlaps import PlacedPolygons
from ntdgeo.spatial.regrid import overlap_shares

_WIDEST_CELL_KM = 3.0  # wider cells are split, so that curved sides and true areas count
_CELLS_PER_STEP = 1 << 19


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons laid on a grid. The last zone is the whole study area; any before it are units."""

    grid: Grid
    cover: sparse.csr_array  # (zone, pixel)
    leaves_grid: np.ndarray
    polygons: np.ndarray | None = None  # None when the study area is the grid itself
    crs: CRS | None = None

    @classmethod
    def of_units(cls, polygons: np.ndarray, crs: CRS, grid: Grid) -> "Zones":
        """The units, and their union: they may overlap, and nobody must count twice in it."""
        zones = np.append(polygons, shapely.union_all(polygons))
        placed = PlacedPolygons(zones, crs, grid)
        return cls(grid, placed.cover(grid.whole), placed.leaves_grid, zones, crs)

    @classmethod
    def of_grid(cls, grid: Grid) -> "Zones":
        """No units: the study area is the whole grid."""
        return cls(grid, sparse.csr_array(np.ones((1, grid.size))), np.array([False]))

    @property
    def count(self) -> int:
        """The number of units, plus one."""
        return int(self.cover.shape[0])

    @cached_property
    def covered_km2(self) -> sparse.csr_array:
        """(zone, pixel): the area of each overlap."""
        return sparse.csr_array(self.cover * self.grid.areas_km2().reshape(1, -1))

    @cached_property
    def areas_km2(self) -> np.ndarray:
        """Each zone's whole area, on the grid or off it."""
        areas = self.covered_km2.sum(axis=1)
        if self.polygons is not None and self.crs is not None:
            beyond = self.leaves_grid | (areas == 0)
            areas[beyond] = polygon_areas_km2(self.polygons[beyond], self.crs)
        return areas


@dataclass(frozen=True, eq=False)
class Census:
    """Where the people are. Pixels are in flat order."""

    pixel_people: np.ndarray  # in the whole pixel; NaN where the population grid has no data
    zone_people: sparse.csr_array  # (zone, pixel)
    zone_people_off_grid: np.ndarray
    input_total: float
    outside_study_area: float


def take_census(source: Grid, counts: Iterable[tuple[Window, np.ndarray]], zones: Zones) -> Census:
    """Share out windows of people per cell (NaN for no data) on the `source` grid."""
    tally = _Tally(source, zones)
    for window, people in counts:
        tally.input_total += float(np.nansum(people))
        side = max(1, math.isqrt(_CELLS_PER_STEP) // tally.split)
        for step in window.tiles(side, side):
            tally.add(step, people[step.within(window).slices])
    return tally.census()


class _Tally:
    def __init__(self, source: Grid, zones: Zones) -> None:
        self.source, self.zones = source, zones
        self.split = max(1, math.ceil(source.pixel_side_km() / _WIDEST_CELL_KM))
        self.placed = None
        if zones.polygons is not None and zones.crs is not None:
            self.placed = PlacedPolygons(zones.polygons, zones.crs, source)
        self.reach = _reach(zones.grid, source)
        self.people = np.zeros(zones.grid.size + 1)
        self.has_data = np.zeros(zones.grid.size + 1, bool)
        self.entries: list[tuple[np.ndarray, ...]] = [
            (np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        ]
        self.input_total = self.outside = 0.0

    def add(self, window: Window, people: np.ndarray) -> None:
        """Count one window of the source grid."""
        cover = None if self.placed is None else self.placed.cover(window, self.split)
        in_no_zone = cover is None or cover.nnz == 0
        if np.isnan(people).all() or (in_no_zone and not _meet(window, self.reach)):
            self.outside += float(np.nansum(people))
            return
        grid = self.source.cut(window, self.split)
        people = _split_by_area(people, grid, self.split).ravel()
        cells = np.flatnonzero(~np.isnan(people))
        people = people[cells]
        shares = overlap_shares(grid, cells, self.zones.grid)
        np.add.at(self.people, shares.indices, shares.data * people.repeat(np.diff(shares.indptr)))
        self.has_data[shares.indices] = True
        if cover is None:
            self.outside += float((people @ shares[:, [-1]]).sum())
            return
        cover = cover[:, cells]
        self.outside += float(people @ (1 - cover[[-1]].toarray()[0]))
        for zone in np.flatnonzero(np.diff(cover.indptr)).tolist():
            row = slice(cover.indptr[zone], cover.indptr[zone + 1])
            members = cover.indices[row]
            self._add_zone(zone, people[members], cover.data[row], shares[members].tocoo())

    def _add_zone(
        self, zone: int, people: np.ndarray, cell_cover: np.ndarray, shares: sparse.coo_array
    ) -> None:
        """Put the zone's part of each cell in those of the cell's pixels that the zone covers."""
        cell, pixel = shares.coords
        pixels, position = np.unique(pixel, return_inverse=True)
        is_off_grid = pixel == self.zones.grid.size
        covered = self.zones.cover[[zone]][:, np.minimum(pixels, self.zones.grid.size - 1)]
        pull = covered.toarray()[0][position]
        pull[is_off_grid] = cell_cover[cell[is_off_grid]] * self.zones.leaves_grid[zone]
        pull[np.bincount(cell, pull)[cell] == 0] = 1
        pull *= shares.data
        moved = (people * cell_cover / np.bincount(cell, pull))[cell] * pull
        self.entries.append((np.full(pixels.size, zone), pixels, np.bincount(position, moved)))

    def census(self) -> Census:
        """The finished count, checked."""
        if self.placed is None:
            by_zone = sparse.csr_array(np.append(self.people[:-1], 0)[None])
        else:
            zone, pixel, people = (np.concatenate(part) for part in zip(*self.entries, strict=True))
            shape = (self.zones.count, self.people.size)
            by_zone = sparse.csr_array((people, (zone, pixel)), shape=shape)
            by_zone.eliminate_zeros()
        found = by_zone[[-1]].sum() + self.outside
        if abs(found - self.input_total) > 1e-9 * self.input_total:
            raise NtdgeoError(f"Regridding turned {self.input_total:,} people into {found:,}.")
        return Census(
            # Single precision, as stored, so that 300 people are not 299.99999999.
            pixel_people=np.where(self.has_data, self.people.astype(np.float32), np.nan)[
                :-1
            ].astype(float),
            zone_people=by_zone[:, :-1],
            zone_people_off_grid=by_zone[:, [-1]].toarray()[:, 0],
            input_total=self.input_total,
            outside_study_area=max(self.outside, 0.0),
        )


def _split_by_area(people: np.ndarray, fine: Grid, split: int) -> np.ndarray:
    if split == 1:
        return people
    areas = fine.areas_km2().reshape(people.shape[0], split, people.shape[1], split) + 1e-12
    return people[:, None, :, None] * areas / areas.sum(axis=(1, 3), keepdims=True)


def _reach(target: Grid, source: Grid) -> Window:
    """A window of the source that surely holds all of the target; cells beyond need no work."""
    columns, rows = np.meshgrid(np.linspace(0, target.width, 65), np.linspace(0, target.height, 65))
    at = np.array(source.pixel_position(*target.coordinates(columns, rows), target.crs))
    if not np.isfinite(at).all():
        return source.whole
    margin = 2 + 2 * max(np.abs(np.diff(at, axis=axis)).max() for axis in (1, 2))
    left, top = (at.min(axis=(1, 2)) - margin).astype(int)
    right, bottom = (at.max(axis=(1, 2)) + margin).astype(int)
    return Window(top, left, bottom - top, right - left)


def _meet(first: Window, second: Window) -> bool:
    return all(
        a.start < b.stop and b.start < a.stop
        for a, b in zip(first.slices, second.slices, strict=True)
    )
