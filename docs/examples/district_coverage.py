"""How often districts' 95% intervals hold the truth, on synthetic countries where it is known.

Each country's true baseline is one more draw from the field that gives the map's draws. Each
pixel's true future is a TRANSFIL run, from a second bank, that starts near that baseline. Its rank
among those runs comes from a normal score, of which a district's pixels share a part. Shuffling
each pixel's draws removes the map's spatial correlation too, as weighting pixels alone would.
"""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy import ndimage, special

import ntdgeo

SIDE, DISTRICT_SIDE, DRAWS, STEP = 24, 6, 200, 0.05
SCENARIO = "annual65"
TRUE_SHARES = (0, 0.25, 0.5, 0.75, 1)
NEARBY_RUNS = 40


def as_dataset(values: np.ndarray) -> rasterio.io.DatasetWriter:
    """A stack of draws as a raster in memory."""
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(STEP, 0, 0, 0, -STEP, 0)}
    size = {"count": len(values), "height": SIDE, "width": SIDE, "dtype": "float64"}
    dataset = rasterio.open("", "w+", driver="MEM", **place, **size)
    dataset.write(values)
    return dataset


def by_district(pixels: np.ndarray) -> np.ndarray:
    """District means, row by row."""
    blocks = SIDE // DISTRICT_SIDE
    return pixels.reshape(blocks, DISTRICT_SIDE, blocks, DISTRICT_SIDE).mean(axis=(1, 3)).ravel()


def true_futures(
    baseline: np.ndarray, runs: pd.DataFrame, rng: np.random.Generator
) -> dict[float, np.ndarray]:
    """Each pixel's prevalence in year 5, for each true share. `runs` are in order of baseline."""
    first = np.searchsorted(runs["baseline"], baseline) - NEARBY_RUNS // 2
    nearby = first.clip(0, len(runs) - NEARBY_RUNS)[..., None] + np.arange(NEARBY_RUNS)
    in_order = np.sort(runs[f"{SCENARIO}_5"].to_numpy()[nearby])
    by_districts = rng.standard_normal((SIDE // DISTRICT_SIDE,) * 2)
    common = np.kron(by_districts, np.ones((DISTRICT_SIDE, DISTRICT_SIDE)))
    own, futures = rng.standard_normal(baseline.shape), {}
    for share in TRUE_SHARES:
        level = special.ndtr(np.sqrt(share) * common + np.sqrt(1 - share) * own)
        rank = (level * NEARBY_RUNS).astype(int)
        futures[share] = np.take_along_axis(in_order, rank[..., None], axis=2)[..., 0]
    return futures


def coverage(bank: ntdgeo.Bank, other_bank: ntdgeo.Bank, countries: int) -> pd.DataFrame:
    """The share of districts whose interval holds the truth, by method.

    Columns are the baseline, then year 5 under each true share.
    """
    rng, width = np.random.default_rng(1), STEP * DISTRICT_SIDE
    corners = np.arange(SIDE // DISTRICT_SIDE) * width
    squares = [shapely.box(x, -y - width, x + width, -y) for y in corners for x in corners]
    districts = gpd.GeoDataFrame(geometry=squares, crs="EPSG:4326")
    inputs = {"boundaries": districts, "bank": bank, "scenario": SCENARIO, "quiet": True}
    runs, rows = other_bank.table.sort_values("baseline"), []
    for _ in range(countries):
        noise = rng.standard_normal((DRAWS + 2, SIDE, SIDE))
        fields = ndimage.gaussian_filter(noise, (0, 3, 3), mode="wrap") * 6 * np.sqrt(np.pi)
        baseline, *draws = special.expit(-2.5 + 0.5 * fields[0] + 0.5 * fields[1:])
        truths = {"baseline": baseline, **true_futures(baseline, runs, rng)}
        methods = {
            "default": (np.array(draws), {}),
            "--shared-error 0": (np.array(draws), {"shared_error": 0}),
            "pixels weighted alone": (rng.permuted(draws, axis=0), {"shared_error": 0}),
        }
        for method, (stack, options) in methods.items():
            timeline = ntdgeo.project(as_dataset(stack), **inputs, **options).timeline
            units, row = timeline[timeline["level"] == "unit"], {"method": method}
            for name, truth in truths.items():
                found = units[units["year"] == (0 if name == "baseline" else 5)]
                true = by_district(truth)
                row[name] = ((found["prev_lo"] <= true) & (true <= found["prev_hi"])).mean()
            rows.append(row)
    return pd.DataFrame(rows).groupby("method", sort=False).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ntdgeo.NtdgeoWarning)
    banks = [ntdgeo.simulate(scenario=SCENARIO, seed=seed) for seed in (1, 2)]
    print(coverage(*banks, countries=200).round(3))
