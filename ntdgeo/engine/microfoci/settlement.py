"""Placing households on real geography, with the population conserved."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from ntdgeo.engine.microfoci import landscape
from ntdgeo.spatial.geodesy import reproject
from ntdgeo.spatial.grid import Grid

PLOT_SIDE_KM = 0.25  # population cells are split into plots of about this size
_VILLAGE_PULL_KM = 1.5  # beyond this, a village no longer draws a cell's people towards it
_REDRAWS = 30


@dataclass(frozen=True, eq=False)
class PopulationCells:
    """People per whole cell, and the share of each of a cell's plots that is in the study area."""

    plots: Grid
    people: np.ndarray  # (row, column), with no NaN
    cover: np.ndarray  # (row, column, row of plot, column of plot)

    @property
    def people_inside(self) -> np.ndarray:
        """Each cell's people in the study area."""
        return self.people * self.cover.mean(axis=(2, 3))


def households_on_grid(
    cells: PopulationCells,
    crs: CRS,
    villages_km: np.ndarray | None,
    outline_km: shapely.Geometry | None,
    rng: np.random.Generator,
) -> landscape.Households:
    """Keep people in their cell, nearer to any village there, and in the nearest village."""

    def place_km(column: np.ndarray, row: np.ndarray) -> np.ndarray:
        x, y = reproject(*cells.plots.coordinates(column, row), cells.plots.crs, crs)
        return np.c_[x, y] / 1000

    split, cell_people = cells.cover.shape[2], cells.people_inside
    plots = np.nonzero((cells.cover > 0) & (cells.people > 0)[:, :, None, None])
    row, column = plots[0] * split + plots[2], plots[1] * split + plots[3]
    appeal = cells.cover[plots].astype(float)
    tree = None if villages_km is None else KDTree(villages_km)
    if tree is not None and split > 1:
        gap_km = tree.query(place_km(column + 0.5, row + 0.5))[0]
        appeal *= np.exp(-np.minimum(gap_km, _VILLAGE_PULL_KM) / landscape.VILLAGE_SPREAD_KM)
    cell = np.ravel_multi_index(plots[:2], cell_people.shape)
    plot_people = cell_people.ravel()[cell] * appeal / np.bincount(cell, appeal)[cell]

    sizes = landscape.household_sizes(round(plot_people.sum()), rng)
    # Both are laid end to end, so that no cell is out by more than the households at its ends.
    middles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    plot = np.searchsorted(np.cumsum(plot_people) / plot_people.sum(), middles)

    def draw_km(households: np.ndarray) -> np.ndarray:
        across, down = rng.random((2, households.size))
        return place_km(column[plot[households]] + across, row[plot[households]] + down)

    positions_km = _drawn_inside(draw_km, sizes.size, outline_km)
    villages = np.zeros(sizes.size, int) if tree is None else tree.query(positions_km)[1]
    return landscape.Households(positions_km, sizes, villages)


def households_in_villages(
    villages_km: np.ndarray,
    village_people: np.ndarray,
    outline_km: shapely.Geometry | None,
    rng: np.random.Generator,
) -> landscape.Households:
    """Scatter each village's people around it, as in the paper's landscape."""
    inhabited = np.flatnonzero(village_people > 0)
    sizes = [landscape.household_sizes(int(people), rng) for people in village_people[inhabited]]
    villages = np.repeat(inhabited, [each.size for each in sizes])

    def draw_km(households: np.ndarray) -> np.ndarray:
        return villages_km[villages[households]] + landscape.scatter_km(households.size, rng)

    positions_km = _drawn_inside(draw_km, villages.size, outline_km)
    return landscape.Households(positions_km, np.concatenate(sizes), villages)


def _drawn_inside(
    draw_km: Callable[[np.ndarray], np.ndarray], count: int, outline_km: shapely.Geometry | None
) -> np.ndarray:
    """Redraw positions outside the outline. The last few, in slivers, go onto the border."""
    outside = np.arange(count)
    positions_km = draw_km(outside)
    if outline_km is None:
        return positions_km
    for _ in range(_REDRAWS):
        outside = outside[~shapely.contains_xy(outline_km, positions_km[outside])]
        if outside.size == 0:
            return positions_km
        positions_km[outside] = draw_km(outside)
    links = shapely.shortest_line(outline_km, shapely.points(positions_km[outside]))
    positions_km[outside] = shapely.get_coordinates(links)[::2]
    return positions_km
