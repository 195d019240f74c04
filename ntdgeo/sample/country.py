"""The synthetic country: its land, people, districts, infection and surveys.

It lies in the open Atlantic, so that nobody can take it for a real place.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.affinity
from affine import Affine
from scipy import ndimage, special

from ntdgeo.runtime.random_streams import generator
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid

SEED = 2020
DRAWS = 100
PREVALENCE_GRID = Grid(LONLAT, Affine(1 / 24, 0, 1.0, 0, -1 / 24, -6.0), 66, 54)
# Five times finer and, as with real files, not lined up with the prevalence grid.
POPULATION_GRID = Grid(LONLAT, Affine(1 / 120, 0, 1.00375, 0, -1 / 120, -6.00125), 328, 268)
BASELINE_YEAR = 2012

_CENTRE = (2.125, -7.375)
_LAKE = shapely.affinity.rotate(
    shapely.affinity.scale(shapely.Point(2.55, -7.1).buffer(1), 0.13, 0.36), 20
)
_TOWNS = ((1.75, -6.75, 150_000), (2.35, -7.45, 70_000), (2.0, -8.15, 45_000), (2.7, -7.85, 25_000))
_DISTRICTS = {
    "North Cape": (2.1, -6.35), "Capital": (1.7, -6.8), "Upper Lake": (2.6, -6.7),
    "West Hills": (1.4, -7.3), "Midlands": (2.0, -7.2), "East Shore": (2.9, -7.25),
    "Dry Plains": (1.5, -7.85), "Lower Lake": (2.4, -7.6), "Riverside": (2.8, -7.9),
    "Old Port": (1.95, -8.0), "South Delta": (2.35, -8.35),
}  # fmt: skip
_VILLAGES = 120
_SENTINEL_SITES = 24


@dataclass(frozen=True, eq=False)
class Country:
    """Rasters are NaN beyond the border."""

    districts: gpd.GeoDataFrame
    people: np.ndarray
    prevalence_draws: np.ndarray
    villages: gpd.GeoDataFrame
    surveys: pd.DataFrame
    village_mf: np.ndarray  # the true prevalence before treatment


def make_country() -> Country:
    """The same country every time."""
    districts = _districts()
    land = districts.union_all()
    people = _people(land)
    truth, draws = _prevalence(land)
    villages = _villages(people, districts)
    lon, lat = villages.geometry.x.to_numpy(), villages.geometry.y.to_numpy()
    columns, rows = PREVALENCE_GRID.pixel_position(lon, lat, LONLAT)
    village_mf = truth[rows.astype(int), columns.astype(int)]
    return Country(districts, people, draws, villages, _surveys(villages, village_mf), village_mf)


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], pixels: float) -> np.ndarray:
    """Standard normal noise, correlated over about this many pixels along the last two axes."""
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), pixels, mode="wrap", axes=(-2, -1))
    return noise * 2 * np.sqrt(np.pi) * pixels


def _centres(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    columns, rows = grid.corners()
    return grid.coordinates(columns[:-1, :-1] + 0.5, rows[:-1, :-1] + 0.5)


def _bump(x: np.ndarray, y: np.ndarray, lon: float, lat: float, degrees: float) -> np.ndarray:
    return np.exp(-((x - lon) ** 2 + (y - lat) ** 2) / (2 * degrees**2))


def _districts() -> gpd.GeoDataFrame:
    rng = generator(SEED, "border")
    angle, waves = np.linspace(0, 2 * np.pi, 240, endpoint=False), np.arange(2, 24)[:, None]
    radius = 1 + (0.11 / waves * np.sin(waves * angle + rng.uniform(0, 7, waves.shape))).sum(axis=0)
    land = shapely.Polygon(
        _CENTRE + np.c_[0.95 * np.cos(angle), 1.2 * np.sin(angle)] * radius[:, None]
    )
    seats = shapely.MultiPoint(list(_DISTRICTS.values()))
    cells = shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=land, ordered=True))
    fields = {"name": list(_DISTRICTS), "code": [f"SYN{n + 1:02}" for n in range(len(cells))]}
    shapes = shapely.set_precision(shapely.intersection(cells, land), 1e-5)
    return gpd.GeoDataFrame(fields | {"source": "synthetic"}, geometry=shapes, crs=LONLAT)


def _people(land: shapely.Geometry) -> np.ndarray:
    rng, shape = generator(SEED, "people"), POPULATION_GRID.shape
    x, y = _centres(POPULATION_GRID)
    log_density = 4.2 + 0.5 * smooth_noise(rng, shape, 14) + 0.6 * smooth_noise(rng, shape, 1.2)
    people = np.exp(log_density - 3.2 * _bump(x, y, 1.45, -7.75, 0.25))
    for lon, lat, size in _TOWNS:
        town = _bump(x, y, lon, lat, 0.025)
        people += size * town / town.sum()
    people[shapely.contains_xy(_LAKE, x, y)] = 0
    return np.where(shapely.contains_xy(land, x, y), people.round(2), np.nan).astype(np.float32)


def _prevalence(land: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The truth is one more draw, so the stack is an honest posterior for it."""
    rng, shape = generator(SEED, "prevalence"), PREVALENCE_GRID.shape
    x, y = _centres(PREVALENCE_GRID)
    hot_spots = 2.9 * _bump(x, y, 2.45, -8.25, 0.36) + 2.0 * _bump(x, y, 2.7, -6.95, 0.28)
    logit = (
        -4.3 + hot_spots - 1.0 * _bump(x, y, 1.45, -7.2, 0.4) + 0.3 * smooth_noise(rng, shape, 3)
    )
    stack = (DRAWS + 1, *shape)
    fields = special.expit(
        logit + 0.3 * smooth_noise(rng, stack, 5) + 0.2 * smooth_noise(rng, stack, 1)
    )
    fields[:, ~shapely.contains_xy(land.buffer(0.03), x, y)] = np.nan
    return fields[0], fields[1:].round(4).astype(np.float32)


def _villages(people: np.ndarray, districts: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    rng = generator(SEED, "villages")
    appeal = np.sqrt(np.nan_to_num(people, nan=0).astype(float)).ravel()
    cells = np.sort(rng.choice(appeal.size, _VILLAGES, replace=False, p=appeal / appeal.sum()))
    points = shapely.points(*(axis.ravel()[cells].round(5) for axis in _centres(POPULATION_GRID)))
    district = shapely.STRtree(districts.geometry).nearest(points)
    fields = {
        "village": [f"Village {number + 1:03}" for number in range(_VILLAGES)],
        "district": districts["name"].to_numpy()[district],
        "population": np.rint(rng.lognormal(6.8, 0.4, _VILLAGES)).astype(int) + 320,
        "source": "synthetic",
    }
    return gpd.GeoDataFrame(fields, geometry=points, crs=LONLAT)


def _surveys(villages: gpd.GeoDataFrame, baseline: np.ndarray) -> pd.DataFrame:
    """Baseline surveys everywhere, then sentinel sites as treatment works, or in a few fails."""
    rng = generator(SEED, "surveys")
    lon, lat = villages.geometry.x.to_numpy(), villages.geometry.y.to_numpy()
    sentinels = np.argsort(-baseline)[: 3 * _SENTINEL_SITES : 3]
    yearly_ratio = np.where(rng.random(_VILLAGES) < 0.2, 0.88, rng.uniform(0.35, 0.6, _VILLAGES))
    records = []
    for site in range(_VILLAGES):
        for elapsed in (0, 2, 4, 6, 8, 10) if site in sentinels else (0,):
            mf = baseline[site] * yearly_ratio[site] ** elapsed
            tests = {"Blood smear": mf, "ICT": 1 - (1 - mf) ** 2.2}
            for diagnostic in tests if site in sentinels else ["Blood smear"]:
                examined = int(
                    rng.integers(280, 320) if site in sentinels else rng.integers(80, 150)
                )
                positive = rng.binomial(examined, tests[diagnostic])
                records.append((site, BASELINE_YEAR + elapsed, diagnostic, examined, positive))
    surveys = pd.DataFrame(records, columns=["site", "year", "diagnostic", "examined", "positive"])
    places = villages[["village", "district"]].assign(longitude=lon, latitude=lat)
    places = places.iloc[surveys.pop("site")].reset_index(drop=True)
    return places.join(surveys).assign(source="synthetic")
