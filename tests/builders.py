"""Small synthetic inputs, and the command line, for tests."""

import json
import runpy
import subprocess
import sys

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from click.testing import CliRunner

from ntdgeo.cli.main import main
from tests.places import ROOT


def write_raster(path, values, *, west=30.0, north=-10.0, step=0.1, crs="EPSG:4326", **profile):
    """`values` is (row, column) or (band, row, column). Other keywords go to rasterio."""
    values = np.asarray(values, profile.pop("dtype", "float32"))
    values = values.reshape(-1, *values.shape[-2:])
    settings = {
        key: profile.pop(key) for key in ("descriptions", "scales", "offsets") if key in profile
    }
    tags = profile.pop("tags", {})
    profile = {"driver": "GTiff", "transform": Affine(step, 0, west, 0, -step, north), **profile}
    count, height, width = values.shape
    with rasterio.open(
        path, "w", count=count, height=height, width=width, dtype=values.dtype, crs=crs, **profile
    ) as dataset:
        dataset.write(values)
        dataset.update_tags(**tags)
        for key, value in settings.items():
            setattr(dataset, key, value)
    return path


def read_raster(path):
    with rasterio.open(path) as dataset:
        return dataset.read()


def boxes(crs="EPSG:4326", **bounds):
    """Rectangular units by name."""
    return gpd.GeoDataFrame(
        {"name": list(bounds)}, geometry=[shapely.box(*b) for b in bounds.values()], crs=crs
    )


def run_cli(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def example(name):
    """The functions of a script in docs/examples."""
    return runpy.run_path(str(ROOT / "docs" / "examples" / f"{name}.py"))


def start_cli(*arguments, **popen):
    """The command line in a process of its own, with JSON progress."""
    command = [sys.executable, "-m", "ntdgeo", *map(str, arguments), "--progress", "json"]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **popen
    )


def wait_for_progress(process, stage, fraction=0):
    for event in map(json.loads, process.stdout):
        if event.get("stage", "").startswith(stage) and event["fraction"] >= fraction:
            return
    raise AssertionError(f"The run ended before {stage}: {process.stderr.read()}")
