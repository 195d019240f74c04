"""Reading the user's villages, people and units, and laying them out in a local projection."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS, Geod

from ntdgeo.commands.microfoci.options import MicrofociOptions
from ntdgeo.engine.microfoci import landscape, settlement
from ntdgeo.engine.microfoci.landscape import Households
from ntdgeo.engine.microfoci.settlement import PopulationCells
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.maps.population import PopulationGrid
from ntdgeo.io.surveys.columns import ROLES
from ntdgeo.io.tables.table import Table
from ntdgeo.io.tables.table_files import read_with_roles
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.places import NO_UNIT, require_coordinates, units_of_villages
from ntdgeo.pipelines.inputs import boundaries_of, population_of
from ntdgeo.runtime.random_streams import generator
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed, say, whole
from ntdgeo.spatial.geodesy import LONLAT, earth_centred_km, local_crs, reproject
from ntdgeo.spatial.grid import Grid
from ntdgeo.spatial.overlaps import PlacedPolygons, polygon_parts

MOST_PEOPLE = 3_000_000
MOST_KM_ACROSS = 400
_LEAST_PEOPLE = 50
_MOST_PLOTS = 20_000_000
_COARSE_CELL_KM = 1.5
_ADVICE = "Run one evaluation unit at a time: give --boundaries, and pick the unit with --where."


@dataclass(frozen=True, eq=False)
class HouseholdLayouts:
    """One or more layouts of households, in km of a CRS whose unit is the metre."""

    name: str
    crs: CRS
    layouts: list[Households]
    outline_km: shapely.Geometry | None
    boundaries: Boundaries | None
    villages_km: np.ndarray | None
    people: dict[str, float]  # where the input's people went
    is_synthetic: bool = False
    risk_name: str | None = None  # of the map by which foci are placed


def read(options: MicrofociOptions, log: RunLog) -> HouseholdLayouts:
    """The user's geography or, without one, the paper's. What is too large is refused first."""
    if options.villages is None and options.population is None:
        return paper_area(options.seed, options.replicates, log)
    population = population_of(options, log)
    boundaries = boundaries_of(options, log)
    villages = (
        None if options.villages is None else _Villages(options.villages, options, boundaries, log)
    )
    name, crs = _name_and_crs(boundaries, population, villages)
    outline_km = None if boundaries is None else _outline_km(boundaries, crs)
    villages_km = None if villages is None else villages.positions_km(crs)
    rng = generator(options.seed, "households")
    if population is not None:
        cells, input_total = _cells(population, boundaries, name, log)
        inside = _checked_people(cells.people_inside.sum(), name)
        households = settlement.households_on_grid(cells, crs, villages_km, outline_km, rng)
    else:
        assert villages is not None and villages_km is not None
        village_people, input_total = villages.people()
        inside = _checked_people(village_people.sum(), name)
        households = settlement.households_in_villages(villages_km, village_people, outline_km, rng)
    people = {
        "input_total": input_total,
        "in_study_area": inside,
        "outside_study_area": max(input_total - inside, 0),
    }
    return HouseholdLayouts(name, crs, [households], outline_km, boundaries, villages_km, people)


def paper_area(seed: int, replicates: int, log: RunLog) -> HouseholdLayouts:
    """The paper's landscapes, or as many as there are replicates."""
    log.note(
        "With no --villages or --population, the landscape is the paper's synthetic square. "
        "Its maps lie in the open Atlantic and show no real place."
    )
    count = min(landscape.PAPER_LANDSCAPES, replicates)
    return HouseholdLayouts(
        say("the paper's synthetic landscape"),
        local_crs(np.zeros(1), np.zeros(1)),
        [landscape.paper_households(generator(seed, "households", n)) for n in range(count)],
        shapely.box(0, 0, landscape.PAPER_SIDE_KM, landscape.PAPER_SIDE_KM),
        None,
        None,
        dict.fromkeys(["input_total", "in_study_area"], landscape.PAPER_PEOPLE)
        | {"outside_study_area": 0},
        is_synthetic=True,
    )


class _Villages:
    """The villages in the study area."""

    def __init__(
        self,
        source: TableSource,
        options: MicrofociOptions,
        boundaries: Boundaries | None,
        log: RunLog,
    ) -> None:
        roles = "longitude", "latitude", "population"
        table = read_with_roles(source, "--villages", options.reading, roles, log)
        position = require_coordinates(table, options.crs, log)
        is_used = position["longitude"].notna().to_numpy()
        if not is_used.all():
            row = table.row_name(position.index[~is_used][0])
            if options.population is None:
                raise InputError(
                    f"{table.name}: row {row} has no coordinates. Fill them in, or remove the row."
                )
            log.warn(
                "{file}: row {row} has no coordinates; {count:# such row|# such rows} left out.",
                file=table.name,
                row=row,
                count=(~is_used).sum(),
            )
        if boundaries is not None:
            is_part = bool(options.where or options.boundaries_where)
            is_used = units_of_villages(position, boundaries, is_part, table, log) != NO_UNIT
        log.note(
            "{file}: {used:,} of {total:,} villages are used.",
            file=table.name,
            used=is_used.sum(),
            total=is_used.size,
        )
        self.table: Table = table
        self.lonlat, self._is_used = position.to_numpy()[is_used], is_used

    def positions_km(self, crs: CRS) -> np.ndarray:
        return _in_km(self.lonlat, LONLAT, crs)

    def people(self) -> tuple[np.ndarray, float]:
        """Each village's people, and the total of the whole file."""
        remedy = "Give a grid with --population, or say which with --column population=NAME."
        column = self.table.require(*ROLES["village_size"], "people", remedy=remedy)
        used = self.table.rows(self._is_used).checked_numbers(column, 0, np.inf, whole=True)
        return used.to_numpy(), float(self.table.numbers(column, whole=True, lenient=True).sum())


def _in_km(points: np.ndarray, source: CRS, crs: CRS) -> np.ndarray:
    return np.column_stack(reproject(points[:, 0], points[:, 1], source, crs)) / 1000


def _name_and_crs(
    boundaries: Boundaries | None, population: PopulationGrid | None, villages: _Villages | None
) -> tuple[str, CRS]:
    """What to call the area, and its local projection, if it is small enough for one."""
    if boundaries is not None:
        name = listed(list(dict.fromkeys(boundaries.unit_names)), 3)
        x, y = shapely.get_coordinates(boundaries.polygons).T
        longitude, latitude = reproject(x, y, boundaries.frame.crs, LONLAT)
    elif population is not None:
        name, grid = say("the area of {file}", file=population.name), population.grid
        across, down = np.meshgrid(np.linspace(0, grid.width, 9), np.linspace(0, grid.height, 9))
        longitude, latitude = grid.lonlat(across.ravel(), down.ravel())
    else:
        assert villages is not None
        name = say("the area of {file}", file=villages.table.name)
        longitude, latitude = villages.lonlat.T
    across_km = _km_across(longitude, latitude)
    if not across_km <= MOST_KM_ACROSS:
        raise InputError(
            f"The study area ({name}) is about {whole(across_km)} km across, and the limit is "
            f"{MOST_KM_ACROSS} km. {_ADVICE}"
        )
    return name, local_crs(longitude, latitude)


def _km_across(longitude: np.ndarray, latitude: np.ndarray) -> float:
    """The distance between two points that are each the furthest from the one before."""
    at = earth_centred_km(longitude, latitude)
    first = np.linalg.norm(at - at[0], axis=1).argmax()
    second = np.linalg.norm(at - at[first], axis=1).argmax()
    ends = longitude[first], latitude[first], longitude[second], latitude[second]
    return Geod(ellps="WGS84").inv(*ends)[2] / 1000


def _outline_km(boundaries: Boundaries, crs: CRS) -> shapely.Geometry:
    source = boundaries.frame.crs
    # Straight edges bend in another CRS, so they are split into lengths of about a kilometre.
    polygons = shapely.segmentize(boundaries.polygons, 0.01 if source.is_geographic else 1000)
    placed = shapely.transform(polygons, lambda points: _in_km(points, source, crs))
    outline_km = shapely.union_all(polygon_parts(placed)[0])
    shapely.prepare(outline_km)
    return outline_km


def _checked_people(people: float, name: str) -> float:
    if people > MOST_PEOPLE:
        raise InputError(
            f"The study area ({name}) has {whole(people)} people, and the limit is "
            f"{MOST_PEOPLE:,}. {_ADVICE}"
        )
    if people < _LEAST_PEOPLE:
        raise InputError(
            f"The study area ({name}) has {whole(people)} people, and needs at least "
            f"{_LEAST_PEOPLE}. Check that the files show the same place, and their CRSs."
        )
    return float(people)


def _cells(
    population: PopulationGrid, boundaries: Boundaries | None, name: str, log: RunLog
) -> tuple[PopulationCells, float]:
    """The grid's cells around the study area, and the total of the whole grid."""
    window = population.grid.whole
    if boundaries is not None:
        window = boundaries.window_on(population.grid, population.name, "--population-crs")
    grid = population.grid.cut(window)
    side_km = grid.pixel_side_km()
    split = math.ceil(side_km / settlement.PLOT_SIDE_KM)
    if grid.size * split**2 > _MOST_PLOTS:
        raise InputError(
            f"The study area ({name}) spans {grid.size:,} cells of {population.name}, which is "
            f"too many. Use a grid of 100 m or coarser. {_ADVICE}"
        )
    if side_km > _COARSE_CELL_KM:
        log.warn(
            "{file} has cells of {km:.1f} km, too coarse to show where households cluster. Use a "
            "grid of 1 km or finer.",
            file=population.name,
            km=side_km,
        )
    people = np.empty(grid.shape)
    for part, counts in population.counts(window):
        people[part.within(window).slices] = counts
    cover = _plot_cover(grid, split, boundaries, population.name, log)
    cells = PopulationCells(grid.cut(grid.whole, split), np.nan_to_num(people), cover)
    _checked_people(cells.people_inside.sum(), name)
    inside = cover.mean(axis=(2, 3))
    if boundaries is not None and (unknown := inside[np.isnan(people)].sum() / inside.sum()) > 0.01:
        log.warn(
            "{file} has no data for {share:percent} of the study area, so nobody is placed there. "
            "That is right for water, and for a constrained WorldPop grid.",
            file=population.name,
            share=unknown,
        )
    return cells, sum(float(np.nansum(counts)) for _, counts in population.counts())


def _plot_cover(
    grid: Grid, split: int, boundaries: Boundaries | None, grid_name: str, log: RunLog
) -> np.ndarray:
    if boundaries is None:
        return np.ones((*grid.shape, split, split))
    union = np.array([shapely.union_all(boundaries.polygons)])
    placed = PlacedPolygons(union, boundaries.frame.crs, grid)
    if placed.leaves_grid[0]:
        log.warn(
            "The study area reaches beyond {file}. Nobody is placed in that part.", file=grid_name
        )
    cover = placed.cover(grid.whole, split).toarray()
    return cover.reshape(grid.height, split, grid.width, split).swapaxes(1, 2)
