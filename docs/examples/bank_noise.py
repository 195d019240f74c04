"""How often the range given for a unit's `p_below` holds what a far larger bank gives.

A bank of 10,000 is cut into parts. Each part projects a synthetic map of 40 districts, and is
compared with all the other parts together, under another seed.
"""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy import special

import ntdgeo

DISTRICTS, DISTRICT_SIDE, DRAWS, STEP, PARTS = 40, 5, 100, 0.05, 10


def synthetic_inputs() -> dict[str, object]:
    """A row of districts, whose prevalence rises from about 0.5% to 12%."""
    rng, width = np.random.default_rng(1), STEP * DISTRICT_SIDE
    trend = np.repeat(np.linspace(-5.3, -2, DISTRICTS), DISTRICT_SIDE)
    shape = (DRAWS, DISTRICT_SIDE, trend.size)
    logits = trend + rng.normal(0, 0.15, (DRAWS, 1, 1)) + rng.normal(0, 0.15, shape)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(STEP, 0, 0, 0, -STEP, 0)}
    size = dict(zip(("count", "height", "width"), shape, strict=True))
    dataset = rasterio.open("", "w+", driver="MEM", dtype="float64", **place, **size)
    dataset.write(special.expit(logits))
    squares = [shapely.box(x, -width, x + width, 0) for x in np.arange(DISTRICTS) * width]
    return {"prevalence": dataset, "boundaries": gpd.GeoDataFrame(geometry=squares, crs=4326)}


def agreement(bank: pd.DataFrame, shared_error: float) -> dict[str, float]:
    """For chances from 50% to 99%, where the advice is decided."""
    inputs = synthetic_inputs() | {"shared_error": shared_error, "quiet": True}
    holds, too_hopeful, is_caught = [], [], []
    for part in range(PARTS):
        is_in_part = np.arange(len(bank)) % PARTS == part
        small = ntdgeo.project(bank=bank[is_in_part], seed=part, **inputs)
        large = ntdgeo.project(bank=bank[~is_in_part], seed=PARTS + part, **inputs)
        for name, units in small.scenario_units.items():
            chance = large.scenario_units[name]["p_below"]
            is_inside = chance.between(units["p_below_lo"], units["p_below_hi"])
            holds += is_inside[chance.between(0.5, 0.99)].tolist()
            is_wrong = (units["p_below"] >= 0.9) & (chance < 0.9)
            too_hopeful += is_wrong.tolist()
            is_caught += (units["p_below_lo"][is_wrong] < 0.9).tolist()
    return {
        "range holds": np.mean(holds),
        "too hopeful": sum(too_hopeful),
        "caught": sum(is_caught),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ntdgeo.NtdgeoWarning)
    table = ntdgeo.simulate().table
    print(pd.DataFrame({share: agreement(table, share) for share in (1, 0)}).round(3))
