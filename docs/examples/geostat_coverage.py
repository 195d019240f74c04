"""How often the 95% intervals of `geostat` hold the truth, on synthetic countries.

Each country's prevalence is drawn exactly from the model, at its pixels and at its sites. The
command sees only the survey counts, and must estimate every parameter. Shuffling each pixel's
draws removes the spatial correlation, which shows what joint draws are for.
"""

import sys
import warnings
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from pyproj import Transformer
from scipy import special
from scipy.spatial.distance import cdist

import ntdgeo

SIDE, DISTRICT_SIDE, STEP_DEGREES, DRAWS = 32, 8, 0.08, 512


class Truth(NamedTuple):
    """The parameters of a kind of country, and its survey."""

    intercept: float
    sigma2: float
    phi_km: float
    tau2: float
    sites: int
    examined: int


TRUTHS = {
    "endemic": Truth(-2.0, 1.5, 40, 0.2, 100, 100),
    "low prevalence": Truth(-5.0, 1.5, 40, 0.3, 150, 50),
    "few sites, long range": Truth(-2.0, 1.0, 150, 0.1, 30, 100),
}


def country(truth: Truth, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Synthetic surveys, and the true (row, column) prevalence."""
    rows, columns = np.indices((SIDE, SIDE)).reshape(2, -1) + 0.5
    longitude = STEP_DEGREES * np.append(columns, rng.uniform(0, SIDE, truth.sites))
    latitude = -STEP_DEGREES * np.append(rows, rng.uniform(0, SIDE, truth.sites))
    to_space = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
    places_km = np.column_stack(to_space.transform(longitude, latitude, 0 * latitude)) / 1000
    matrix = truth.sigma2 * np.exp(-cdist(places_km, places_km) / truth.phi_km)
    matrix += truth.tau2 * np.eye(len(matrix))
    field = np.linalg.cholesky(matrix) @ rng.standard_normal(len(longitude))
    at_pixels, at_sites = np.split(special.expit(truth.intercept + field), [SIDE**2])
    surveys = pd.DataFrame({"longitude": longitude, "latitude": latitude}).iloc[SIDE**2 :]
    positive = rng.binomial(truth.examined, at_sites)
    return surveys.assign(examined=truth.examined, positive=positive), at_pixels.reshape(SIDE, SIDE)


def by_district(pixels: np.ndarray) -> np.ndarray:
    """(..., district) means of (..., row, column) values, row by row."""
    blocks, others = SIDE // DISTRICT_SIDE, pixels.shape[:-2]
    cut = pixels.reshape(*others, blocks, DISTRICT_SIDE, blocks, DISTRICT_SIDE)
    return cut.mean(axis=(-3, -1)).reshape(*others, -1)


def coverage(truth: Truth, countries: int) -> pd.DataFrame:
    """For each country, the share of its intervals that hold the truth."""
    rng, width = np.random.default_rng(1), STEP_DEGREES * DISTRICT_SIDE
    corners = np.arange(SIDE // DISTRICT_SIDE) * width
    squares = [shapely.box(x, -y - width, x + width, -y) for y in corners for x in corners]
    districts = gpd.GeoDataFrame(geometry=squares, crs="EPSG:4326")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine.scale(STEP_DEGREES, -STEP_DEGREES)}
    size = {"count": 1, "height": SIDE, "width": SIDE, "dtype": "uint8"}
    options = {"indicator": "mf", "boundaries": districts, "draws": DRAWS, "quiet": True}
    rows = []
    with rasterio.open("", "w+", driver="MEM", **place, **size) as like:
        for seed in range(countries):
            surveys, true = country(truth, rng)
            result = ntdgeo.geostat(surveys, like=like, seed=seed, **options)
            bands, units = result.rasters["prevalence"], result.units
            shuffled = rng.permuted(result.rasters["prevalence_draws"].values, axis=0)
            intervals = {
                "pixels": (true, bands.band("lower"), bands.band("upper")),
                "districts": (by_district(true), units["prev_lo"], units["prev_hi"]),
                "districts, draws shuffled": (
                    by_district(true),
                    *np.quantile(by_district(shuffled), [0.025, 0.975], axis=0),
                ),
            }
            rows.append({k: np.mean((lo <= x) & (x <= hi)) for k, (x, lo, hi) in intervals.items()})
            rows[-1]["pixels above their interval"] = np.mean(true > bands.band("upper"))
    return pd.DataFrame(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ntdgeo.NtdgeoWarning)
    for name, kind in TRUTHS.items():
        found = coverage(kind, countries=int(sys.argv[1]) if len(sys.argv) > 1 else 50)
        print(name, found.agg(["mean", "sem"]).round(3).to_string(), sep="\n", flush=True)
