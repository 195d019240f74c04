"""Counting a population grid's people by pixel and by zone, one window at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from scipy import sparse

from ntdgeo.errors import NtdgeoError
from ntdgeo.runtime.parallel import map_chunks_here
from ntdgeo.spatial.aligned import Blocks
from ntdgeo.spatial.geodesy import polygon_areas_km2
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.overlaps import PlacedPolygons
from ntdgeo.spatial.regrid import overlap_shares
from ntdgeo.spatial.runs import Runs

_WIDEST_CELL_KM = 3.0  # wider cells are split, so that curved sides and true areas count
_CELLS_PER_STEP = 1 << 19
_ALIGNED_CELLS_PER_STEP = 1 << 21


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
        return cls(grid, placed.cover(grid.whole).sorted_indices(), placed.leaves_grid, zones, crs)

    @classmethod
    def of_grid(cls, grid: Grid) -> "Zones":
        """No units: the study area is the whole grid."""
        return cls(grid, sparse.csr_array(np.ones((1, grid.size))), np.array([False]))

    @property
    def count(self) -> int:
        """The number of units, plus one."""
        return int(self.cover.shape[0])

    def cover_at(self, zone: int, pixels: np.ndarray) -> np.ndarray:
        """The share of each of these pixels that a zone covers."""
        row = slice(self.cover.indptr[zone], self.cover.indptr[zone + 1])
        covered, shares = self.cover.indices[row], self.cover.data[row]
        if covered.size == 0:
            return np.zeros(pixels.size)
        nearest = np.minimum(np.searchsorted(covered, pixels), covered.size - 1)
        return np.where(covered[nearest] == pixels, shares[nearest], 0)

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


def take_census(
    source: Grid, counts: Iterable[tuple[Window, np.ndarray]], zones: Zones, workers: int | None = 1
) -> Census:
    """Share out windows of people per cell (NaN for no data) on the `source` grid."""
    blocks = Blocks.between(source, zones.grid) if _split_of(source) == 1 else None
    if blocks is None:
        counter = _Counter(source, zones)
        parts = map_chunks_here(counter.count, counter.steps(counts), workers)
    else:
        by_blocks = _BlockCounter(source, zones, blocks)
        parts = map_chunks_here(by_blocks.count, by_blocks.steps(counts), workers)
    people, has_data = np.zeros(zones.grid.size + 1), np.zeros(zones.grid.size + 1, bool)
    total = outside = 0.0
    entries = [_Entries(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for part in parts:
        people[part.pixels] += part.people
        has_data[part.pixels] = True
        total, outside = total + part.total, outside + part.outside
        entries += part.by_zone
    zone, pixel, amount = (np.concatenate(each) for each in zip(*entries, strict=True))
    by_zone = sparse.csr_array((amount, (zone, pixel)), shape=(zones.count, people.size))
    by_zone.eliminate_zeros()
    if abs((found := by_zone[[-1]].sum() + outside) - total) > 1e-9 * total:
        raise NtdgeoError(f"Regridding turned {total:,} people into {found:,}.")
    pixel_people = np.where(has_data, people, np.nan)[:-1]
    off_grid = by_zone[:, [-1]].toarray()[:, 0]
    return Census(pixel_people, by_zone[:, :-1], off_grid, total, max(outside, 0.0))


class _Entries(NamedTuple):
    zone: np.ndarray
    pixel: np.ndarray
    people: np.ndarray


class _Part(NamedTuple):
    """What one step found. The pixel after the last stands for everywhere off the grid."""

    total: float
    outside: float
    pixels: np.ndarray
    people: np.ndarray
    by_zone: list[_Entries]


_Step = tuple[Window, np.ndarray, "sparse.csr_array | None"]  # people, and the zones' cover


class _Counter:
    """For any two grids, cell by cell."""

    def __init__(self, source: Grid, zones: Zones) -> None:
        self.source, self.zones = source, zones
        self.split = _split_of(source)
        self.placed = None
        if zones.polygons is not None and zones.crs is not None:
            self.placed = PlacedPolygons(zones.polygons, zones.crs, source)
        self.reach = _reach(zones.grid, source)

    def steps(self, counts: Iterable[tuple[Window, np.ndarray]]) -> Iterator[_Step]:
        """Pieces of a bounded size. Cover is found here, since its index is not thread-safe."""
        for window, people in counts:
            width = min(window.width, max(1, _CELLS_PER_STEP // self.split**2 // 8))
            height = max(1, _CELLS_PER_STEP // self.split**2 // width)
            for step in window._replace(row=0, column=0).tiles(height, width):
                at = step._replace(row=window.row + step.row, column=window.column + step.column)
                cover = None if self.placed is None else self.placed.cover(at, self.split)
                yield at, people[step.slices], cover

    def count(self, step: _Step) -> _Part:
        """Count one piece of the source grid."""
        window, people, cover = step
        total, in_no_zone = float(np.nansum(people)), cover is None or cover.nnz == 0
        if np.isnan(people).all() or (in_no_zone and not window.overlap(self.reach)):
            return _Part(total, total, np.zeros(0, int), np.zeros(0), [])
        grid = self.source.cut(window, self.split)
        people = _split_by_area(people, grid, self.split).ravel()
        cells = np.flatnonzero(~np.isnan(people))
        people = people[cells]
        shares = overlap_shares(grid, cells, self.zones.grid)
        if cover is None:
            return _without_zones(total, people, shares)
        cover, by_zone = cover[:, cells], []
        for zone in np.flatnonzero(np.diff(cover.indptr)).tolist():
            row = slice(cover.indptr[zone], cover.indptr[zone + 1])
            members = cover.indices[row]
            own = people[members], cover.data[row], shares[members].tocoo()
            by_zone.append(_of_zone(self.zones, zone, *own))
        outside = float((people * (1 - cover[[-1]].toarray()[0])).sum())
        return _Part(total, outside, *_in_pixels(people, shares), by_zone)


class _BlockCounter:
    """For grids that are parallel. It gives what `_Counter` does, but shares out whole blocks."""

    def __init__(self, source: Grid, zones: Zones, blocks: Blocks) -> None:
        self.zones, self.blocks, self.outlines = zones, blocks, None
        if zones.polygons is not None and zones.crs is not None:
            self.outlines = PlacedPolygons(zones.polygons, zones.crs, source).outlines()

    def steps(
        self, counts: Iterable[tuple[Window, np.ndarray]]
    ) -> Iterator[tuple[Window, np.ndarray]]:
        """Pieces of a bounded size."""
        for window, people in counts:
            height = max(1, _ALIGNED_CELLS_PER_STEP // window.width)
            for step in window._replace(row=0, column=0).tiles(height, window.width):
                at = step._replace(row=window.row + step.row, column=window.column)
                yield at, people[step.slices]

    def count(self, step: tuple[Window, np.ndarray]) -> _Part:
        """Count one piece of the source grid."""
        window, people = step
        blocks, is_unknown = self.blocks.cut(window), np.isnan(people)
        if is_unknown.all():
            return _Part(0.0, 0.0, np.zeros(0, int), np.zeros(0), [])
        known: slice | np.ndarray = slice(None)
        if is_unknown.any():
            people = np.where(is_unknown, 0, people)
            known = np.flatnonzero(~blocks.reduce(np.logical_and, is_unknown))
        total, shares = float(people.sum()), blocks.shares()
        in_blocks = blocks.reduce(np.add, people)[known], shares[known]
        if self.outlines is None:
            return _without_zones(total, *in_blocks)
        people, runs = people.ravel(), self.outlines.runs(window)
        by_zone, outside = [], total
        for zone in np.unique(runs.polygon).tolist():
            rows = slice(*np.searchsorted(runs.polygon, [zone, zone + 1]))
            own, block = blocks.split(Runs(*(each[rows] for each in runs)))
            in_runs = _sums_of_runs(people, own.start, own.stop)
            if zone == self.zones.count - 1:
                gaps = np.append(0, own.stop), np.append(own.start, people.size)
                in_gaps = _sums_of_runs(people, *(each[gaps[0] < gaps[1]] for each in gaps))
                outside = float(in_gaps.sum() + (in_runs * (1 - own.cover)).sum())
            amount, cover, block = _merged_where_whole(in_runs, own.cover, block)
            if block.size:
                by_zone.append(_of_zone(self.zones, zone, amount, cover, shares[block].tocoo()))
        return _Part(total, outside, *_in_pixels(*in_blocks), by_zone)


def _sums_of_runs(values: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """For runs that rise and are not empty."""
    ends = np.column_stack([start, stop]).ravel()
    return np.add.reduceat(values[: ends[-1]], ends[:-1])[::2] if ends.size else np.zeros(0)


def _merged_where_whole(
    people: np.ndarray, cover: np.ndarray, block: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same three for inhabited runs, with all of a block's wholly covered runs as one."""
    is_whole = cover == 1
    merged = np.bincount(block, people * is_whole)
    whole, partly = np.flatnonzero(merged), np.flatnonzero(~is_whole & (people != 0))
    return (
        np.append(merged[whole], people[partly]),
        np.append(np.ones(whole.size), cover[partly]),
        np.append(whole, block[partly]),
    )


def _in_pixels(people: np.ndarray, shares: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The pixels that these cells reach, and the people that each gets."""
    pixels, position = _distinct(shares.indices)
    return pixels, np.bincount(position, shares.data * people.repeat(np.diff(shares.indptr)))


def _without_zones(total: float, people: np.ndarray, shares: sparse.csr_array) -> _Part:
    pixels, in_pixels = _in_pixels(people, shares)
    on_grid = pixels < shares.shape[1] - 1
    inside = _Entries(0 * pixels[on_grid], pixels[on_grid], in_pixels[on_grid])
    return _Part(total, float(in_pixels[~on_grid].sum()), pixels, in_pixels, [inside])


def _of_zone(
    zones: Zones, zone: int, people: np.ndarray, cell_cover: np.ndarray, shares: sparse.coo_array
) -> _Entries:
    """Put the zone's part of each cell in those of the cell's pixels that the zone covers."""
    cell, pixel = shares.coords
    pixels, position = _distinct(pixel)
    pull = zones.cover_at(zone, pixels)[position]
    is_off_grid = pixel == zones.grid.size
    pull[is_off_grid] = cell_cover[cell[is_off_grid]] * zones.leaves_grid[zone]
    pull[np.bincount(cell, pull)[cell] == 0] = 1
    pull *= shares.data
    moved = (people * cell_cover / np.bincount(cell, pull))[cell] * pull
    return _Entries(np.full(pixels.size, zone), pixels, np.bincount(position, moved))


def _split_of(source: Grid) -> int:
    return max(1, math.ceil(source.pixel_side_km() / _WIDEST_CELL_KM))


def _distinct(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` with its inverse, without sorting."""
    lowest = pixels.min()
    is_present = np.bincount(pixels - lowest) > 0
    return lowest + np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[pixels - lowest]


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
