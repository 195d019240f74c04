"""How often districts' 95% intervals hold the truth, on synthetic countries where it is known.

Each country's true baseline is one more draw from the field that gives the map's draws, and each
pixel's true future is a TRANSFIL run, from a second bank, that starts at that baseline. Shuffling
each pixel's draws removes the spatial correlation, as weighting pixels alone would.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy import ndimage, special

import ntdgeo

SIDE, DISTRICT_SIDE, DRAWS, STEP = 24, 6, 200, 0.05
SCENARIO = "annual65"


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


def coverage(bank: ntdgeo.Bank, other_bank: ntdgeo.Bank, countries: int) -> pd.DataFrame:
    """The share of districts whose interval holds the truth, by method and year."""
    rng, width = np.random.default_rng(1), STEP * DISTRICT_SIDE
    corners = np.arange(SIDE // DISTRICT_SIDE) * width
    squares = [shapely.box(x, -y - width, x + width, -y) for y in corners for x in corners]
    districts = gpd.GeoDataFrame(geometry=squares, crs="EPSG:4326")
    futures, rows = other_bank.table.sort_values("baseline"), []
    for _ in range(countries):
        noise = rng.standard_normal((DRAWS + 2, SIDE, SIDE))
        fields = ndimage.gaussian_filter(noise, (0, 3, 3), mode="wrap") * 6 * np.sqrt(np.pi)
        truth, *draws = special.expit(-2.5 + 0.5 * fields[0] + 0.5 * fields[1:])
        nearby = np.searchsorted(futures["baseline"], truth) + rng.integers(-10, 10, truth.shape)
        future = futures[f"{SCENARIO}_5"].to_numpy()[nearby.clip(0, len(futures) - 1)]
        stacks = {"joint draws": np.array(draws), "independent pixels": rng.permuted(draws, axis=0)}
        for method, stack in stacks.items():
            result = ntdgeo.project(
                as_dataset(stack), boundaries=districts, bank=bank, scenario=SCENARIO, quiet=True
            )
            units = result.timeline[result.timeline["level"] == "unit"]
            for year, true in ((0, by_district(truth)), (5, by_district(future))):
                found = units[units["year"] == year]
                holds = (found["prev_lo"] <= true) & (true <= found["prev_hi"])
                rows.append({"method": method, "year": year, "coverage": holds.mean()})
    return pd.DataFrame(rows).pivot_table("coverage", "method", "year")


if __name__ == "__main__":
    banks = [ntdgeo.simulate(scenario=SCENARIO, seed=seed) for seed in (1, 2)]
    print(coverage(*banks, countries=200).round(3))
