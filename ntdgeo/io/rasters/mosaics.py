"""Tiles on one lattice of pixels, read as one raster."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.rasters.raster_base import AnyRaster
from ntdgeo.spatial.grid import Window

_CELLS_PER_WINDOW = 1 << 22


class Mosaic(AnyRaster):
    """Gaps have no data. Where tiles overlap the higher value holds, since margins are often 0."""

    def __init__(self, tiles: Sequence[AnyRaster], folder: str) -> None:
        first = tiles[0]
        self.name, self.bands, self.descriptions = first.name, first.bands, first.descriptions
        self.tags, self.units, self.axes = first.tags, first.units, first.axes
        self.block_shape, self._tiles = first.block_shape, tiles
        places = [_place_of(tile, first, folder) for tile in tiles]
        top, left = min(at.row for at in places), min(at.column for at in places)
        bottom, right = (max(at.slices[side].stop for at in places) for side in (0, 1))
        whole = Window(top, left, bottom - top, right - left)
        self.grid, self._places = first.grid.cut(whole), [at.within(whole) for at in places]
        for pair in combinations(range(len(tiles)), 2):
            self._check_overlap(*pair, folder)

    def _check_overlap(self, one: int, other: int, folder: str) -> None:
        """Margins repeat each other, and neighbouring countries share only their border."""
        shared = self._places[one].overlap(self._places[other])
        if shared is None:
            return
        differing = filled = 0
        for window in self.windows(shared, _CELLS_PER_WINDOW):
            first, second = (self._of_tile(each, window, self.bands[:1]) for each in (one, other))
            differing += ((first > 0) & (second > 0) & ~np.isclose(first, second, 1e-3, 0)).sum()
            filled += ((first > 0) | (second > 0)).sum()
        if differing > filled / 2:
            raise InputError(
                f"{folder}: {self._tiles[one].name} and {self._tiles[other].name} give the same "
                "place different values, so they are not tiles, and they are not on the same "
                "grid, as layers must be. Keep one map in the folder."
            )

    def _of_tile(self, index: int, window: Window, bands: Sequence[int]) -> np.ndarray:
        return self._tiles[index].read(window.within(self._places[index]), bands)

    def _read(self, window: Window, bands: Sequence[int]) -> np.ndarray:
        values = np.full((len(bands), window.height, window.width), np.nan)
        for index, place in enumerate(self._places):
            if part := place.overlap(window):
                there = values[:, *part.within(window).slices]
                np.fmax(there, self._of_tile(index, part, bands), out=there)
        return values


def _place_of(tile: AnyRaster, first: AnyRaster, folder: str) -> Window:
    """The tile's pixels, counted from the corner of the first tile."""
    corner = tile.grid.coordinates(np.zeros(1), np.zeros(1))
    column, row = np.nan_to_num(first.grid.pixel_position(*corner, tile.grid.crs))[:, 0]
    place = Window(round(row), round(column), *tile.grid.shape)
    if not first.grid.cut(place).matches(tile.grid):
        raise InputError(
            f"{folder}: {tile.name} is not on the same grid as {first.name}, nor a tile beside "
            "it. Give all files the same pixel size and CRS, with pixels that line up."
        )
    if (tile.bands, tile.descriptions, tile.units) != (
        first.bands,
        first.descriptions,
        first.units,
    ):
        raise InputError(
            f"{folder}: the tiles {first.name} and {tile.name} differ in their bands or units. "
            "Export all tiles alike."
        )
    return place
