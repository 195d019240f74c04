"""A synthetic study the size of the paper's, from rasters to tables.

It needs about 25 minutes and 6 GB of disk. NTDGEO_BENCHMARK_DIR keeps its inputs for next time.
"""

import os
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine

from ntdgeo.io.rasters.geotiff import profile_of
from ntdgeo.runtime.checksums import file_sha256
from ntdgeo.sample.country import smooth_noise
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid
from tests.benchmarks.timing import compare, cost_of_command, now_and_release

DRAWS, SIMULATIONS, UNITS, STEP = 1000, 100_000, 300, 1 / 24
PAPER_SHAPE = 440, 500


def write_study(folder, shape, population_split=5, **layout):
    """Draws at 5 km, people on a finer grid, and districts. Returns the options that name them."""
    height, width = shape
    files = {
        "--prevalence": folder / "draws.tif",
        "--population": folder / "people.tif",
        "--boundaries": folder / "units.gpkg",
    }
    if not files["--boundaries"].exists():
        folder.mkdir(parents=True, exist_ok=True)
        rng, grid = (
            np.random.default_rng(0),
            Grid(LONLAT, Affine(STEP, 0, 0, 0, -STEP, STEP * height / 2), *shape),
        )
        _write_draws(files["--prevalence"], grid, rng, layout)
        _write_people(files["--population"], grid, population_split, rng)
        area = shapely.box(0, -STEP * height / 2, STEP * width, STEP * height / 2)
        seats = shapely.multipoints(rng.uniform(area.bounds[:2], area.bounds[2:], (UNITS, 2)))
        units = shapely.intersection(
            shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=area)), area
        )
        gpd.GeoDataFrame(geometry=units, crs=LONLAT).to_file(files["--boundaries"])
    return [part for pair in files.items() for part in pair]


def _write_draws(path, grid, rng, layout):
    odds = np.exp(-3 + smooth_noise(rng, grid.shape, 15)).astype(np.float32)
    spread = np.exp(0.7 * rng.standard_normal((DRAWS, 4096), np.float32))
    with rasterio.open(
        path, "w", driver="GTiff", bigtiff="yes", **profile_of(grid, DRAWS, np.float32), **layout
    ) as dataset:
        rows = layout.get("blockysize", 16)
        for window in grid.whole.tiles(rows, layout.get("blockxsize", grid.width)):
            drawn = (
                odds[window.slices]
                * spread[:, rng.integers(4096, size=(window.height, window.width))]
            )
            dataset.write(
                drawn / (1 + drawn), window=rasterio.windows.Window.from_slices(*window.slices)
            )


def _write_people(path, grid, split, rng):
    per_cell = np.exp(6.8 + 1.3 * smooth_noise(rng, grid.shape, 4)).astype(np.float32) / split**2
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        bigtiff="yes",
        **profile_of(grid.cut(grid.whole, split), 1, np.float32),
    ) as dataset:
        for row, values in enumerate(per_cell):
            people = values.repeat(split) * rng.standard_exponential(
                (split, grid.width * split), np.float32
            )
            dataset.write(
                people, 1, window=((row * split, (row + 1) * split), (0, grid.width * split))
            )


def bank_in(folder):
    bank = folder / "bank.npz"
    if not bank.exists():
        cost = cost_of_command("simulate", "--simulations", SIMULATIONS, "--out", bank)
        print(f"  {SIMULATIONS:,} simulations: {cost}", flush=True)
    return bank


def project(version, bank, study, **settings):
    out = "--out", version.folder / "out", "--overwrite", "--no-report"
    return version.cost("project", *study, "--bank", bank, *out, **settings)


def run():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("NTDGEO_BENCHMARK_DIR", scratch))
        versions, bank = now_and_release(Path(scratch)), bank_in(folder)

        def both(name, study):
            for file in study[1::2]:  # or only the first version would wait for the disk
                file_sha256(file)
            return compare(name, versions, lambda version: project(version, bank, study))

        for split in (5, 50):
            both("compiling", write_study(folder / f"small{split}", (20, 20), split))
        paper = write_study(folder / "paper", PAPER_SHAPE)
        both("220,000 pixels", paper)
        unshared = {versions[0]: ["--shared-error", 0], versions[1]: []}
        compare("no shared error", versions, lambda v: project(v, bank, paper + unshared[v]))
        for _ in range(3):
            two, one = (project(versions[0], bank, paper, cores=cores) for cores in (2, 1))
            print(f"  one core: {one}; two: {two}; {one.seconds / two.seconds:.2f} times as fast")
        tiles = {"tiled": True, "blockxsize": 256, "blockysize": 256}
        tiles |= {"compress": "deflate", "zlevel": 1}
        for interleave in ("pixel", "band"):
            study = write_study(folder / interleave, PAPER_SHAPE, interleave=interleave, **tiles)
            both(f"compressed tiles, by {interleave}", study)
        fine = write_study(folder / "fine", PAPER_SHAPE, 50, interleave="band")
        both("strips by band, 100 m population", fine)
