"""The whole command with 1,000 draws, beside drawing from the pixels' dense covariance."""

import json
import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from ntdgeo.engine.geostat.model import Covariance
from ntdgeo.spatial.geodesy import earth_centred_km
from tests.benchmarks.timing import best_seconds, cost_of_command
from tests.builders import write_raster
from tests.places import OUTSIDE
from tests.plain.geostat import field_covariance

SITES, ROWS, COLUMNS, STEP_DEGREES = 2000, 400, 500, 0.02
TRUTH = Covariance(1.5, 60.0, 0.2)


def synthetic_surveys(rng):
    longitude = 30 + rng.uniform(0, COLUMNS * STEP_DEGREES, SITES)
    latitude = -10 - rng.uniform(0, ROWS * STEP_DEGREES, SITES)
    places = earth_centred_km(longitude, latitude)
    matrix = field_covariance(places, places, TRUTH) + TRUTH.tau2 * np.eye(SITES)
    logits = -2.5 + np.linalg.cholesky(matrix) @ rng.standard_normal(SITES)
    counts = {"examined": 100, "positive": rng.binomial(100, special.expit(logits))}
    return pd.DataFrame({"longitude": longitude, "latitude": latitude, **counts}), matrix


def measure(name, target, out, cholesky_seconds, *arguments):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    cost = cost_of_command("geostat", *arguments, "--indicator", "antigen", "--out", out)
    cpu_seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    summary = json.loads((out / "run.json").read_text())["summary"]
    pixels = summary["pixels_with_estimate"]
    print(
        f"  {name}, {summary['sites']:,} sites and {pixels:,} pixels: {cost}, {cpu_seconds:.0f} s "
        f"of CPU (target {target}); dense factors for 32 covariances, scaled from {SITES:,} "
        f"points: {32 * cholesky_seconds * (pixels / SITES) ** 3:,.0f} s, "
        f"{8e-9 * pixels**2:,.1f} GB",
        flush=True,
    )
    return summary


def run():
    surveys, matrix = synthetic_surveys(np.random.default_rng(0))
    cholesky_seconds = best_seconds(lambda: np.linalg.cholesky(matrix))
    with tempfile.TemporaryDirectory() as name:
        folder, data = Path(name), OUTSIDE / "data"
        if data.is_dir():
            malawi = [data / "surveys" / "LF_Site_Level_Data_Feb2018.csv"]
            malawi += ["--where", "Country=Malawi", "--where", "year=2000..2003"]
            malawi += ["--boundaries", data / "boundaries" / "geoBoundaries-MWI-ADM2.shp"]
            measure("Malawi", "20 s", folder / "malawi", cholesky_seconds, *malawi)
        else:
            print("  Malawi: skipped, for lack of the real data files")
        surveys.to_csv(folder / "surveys.csv", index=False)
        like = write_raster(folder / "like.tif", np.zeros((ROWS, COLUMNS)), step=STEP_DEGREES)
        large = folder / "surveys.csv", "--like", like
        summary = measure("synthetic", "300 s, 4 GB", folder / "large", cholesky_seconds, *large)
    fitted = ", ".join(
        f"{key} {summary[key]:.3g} (true {true:g})" for key, true in TRUTH._asdict().items()
    )
    print(f"  its fit: {fitted}; converged: {summary['converged']}")
