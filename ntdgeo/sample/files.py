"""Writing the synthetic country as the files that a programme would have.

`python -m ntdgeo.sample.files sample_rasters` rewrites the repository's copy.
"""

import sys
from pathlib import Path

import numpy as np
import rasterio

from ntdgeo.io.rasters.geotiff import profile_of
from ntdgeo.io.vectors.layer_files import write_csv, write_geopackage
from ntdgeo.sample import programme
from ntdgeo.sample.burdens import burden_series
from ntdgeo.sample.country import POPULATION_GRID, PREVALENCE_GRID, make_country
from ntdgeo.sample.line_list import make_line_list
from ntdgeo.spatial.grid import Grid

_WORLDPOP_NODATA = -99999.0
_README = """\
# A synthetic country

Everything here is synthetic: a seeded generator in the package invented it, for the demo and the
tests. It describes no real place or person.

| File | Content |
|---|---|
| `prevalence_draws.tif` | 100 spatially correlated draws of untreated mf prevalence, at 5 km |
| `population.tif` | People per 1 km cell, with four towns, a thinly peopled plain and a lake |
| `districts.gpkg` | 11 districts |
| `villages.gpkg` | 120 villages |
| `surveys.csv` | Each village in 2012, and 24 sentinel sites every two years to 2022 |
| `history.csv`, `nets.csv` | Each district's rounds, and its use of nets, to 2022 |
| `programme_surveys.csv` | Mapping, sentinel sites, spot checks and TASs, simulated by TRANSFIL |
| `burdens.csv` | Mean worm burdens of some villages, before and after yearly rounds |
| `people.csv`, `followup_results.csv` | A line list of hamlets, and the results of its follow-up |

The two tables of surveys share a baseline, and tell different stories after it. In the programme's:

| District | Story |
|---|---|
| North Cape, Capital, West Hills, Midlands | Five rounds, and all three TASs passed |
| Dry Plains | Two TASs passed |
| East Shore | One passed, and the second is overdue |
| Lower Lake | Two passed, but a village that the rounds missed has failed, and was never retested |
| Upper Lake | Ten rounds and no TAS yet: ready for its surveys |
| Old Port | A later start, and no report for 2020 |
| Riverside | Coverage of 45% |
| South Delta | Ten rounds reported at 80%, which reached far fewer |
"""


def write_sample(folder: Path) -> None:
    """Write every file of the sample into a folder."""
    country = make_country()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "README.md").write_text(_README, encoding="utf-8", newline="\n")
    draws = {f"draw {n}": draw for n, draw in enumerate(country.prevalence_draws, 1)}
    _write_raster(folder / "prevalence_draws.tif", PREVALENCE_GRID, draws, -9999.0, indicator="mf")
    _write_raster(
        folder / "population.tif", POPULATION_GRID, {"people": country.people}, _WORLDPOP_NODATA
    )
    for name, layer in (("districts", country.districts), ("villages", country.villages)):
        (folder / f"{name}.gpkg").unlink(missing_ok=True)
        write_geopackage(folder / f"{name}.gpkg", name, layer)
    write_csv(folder / "surveys.csv", country.surveys)
    write_csv(folder / "history.csv", programme.history())
    write_csv(folder / "nets.csv", programme.nets())
    write_csv(folder / "programme_surveys.csv", programme.programme_surveys(country))
    write_csv(folder / "burdens.csv", burden_series(country.villages))
    for name, table in zip(("people", "followup_results"), make_line_list(), strict=True):
        write_csv(folder / f"{name}.csv", table)


def _write_raster(
    path: Path, grid: Grid, bands: dict[str, np.ndarray], nodata: float, **tags: str
) -> None:
    """A plain striped GeoTIFF with a sentinel for nodata, as producers publish them."""
    profile = profile_of(grid, len(bands), np.float32) | {"nodata": nodata, "compress": "deflate"}
    with rasterio.open(path, "w", driver="GTiff", **profile) as dataset:
        dataset.write(np.nan_to_num(np.stack(list(bands.values())), nan=nodata))
        dataset.descriptions = tuple(bands)
        dataset.update_tags(source="synthetic", **tags)


if __name__ == "__main__":
    write_sample(Path(sys.argv[1]))
