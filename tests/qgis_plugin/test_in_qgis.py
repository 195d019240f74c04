"""The installed plugin in real QGIS, which starts once for all of these tests."""

import json
import shutil
import sys
import zipfile
from pathlib import Path
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ntdgeo.commands import options_of
from qgis_plugin.jobs import DEMO, JOBS
from tests.builders import read_raster, write_raster
from tests.places import SAMPLE
from tests.qgis_plugin.stand_ins import Relay, this_checkout, toy_wheel
from tests.qgis_runner import run_in_qgis

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
GRID = np.ones((4, 4))


def write_layers(sample):
    districts = gpd.read_file(SAMPLE / "districts.gpkg")
    for name, count in (("one", 1), ("five", 5)):
        districts.head(count).to_file(sample / "two layers.gpkg", layer=name)
    with zipfile.ZipFile(sample / "units.zip", "w") as archive:
        for name, count in (("two", 2), ("six", 6)):
            districts.head(count).to_file(sample / f"{name}.shp")
            for file in sample.glob(f"{name}.*"):
                archive.write(file, f"in/{file.name}")
    districts.head(1).assign(name="Ніжин").to_file(sample / "cyrillic.shp", encoding="cp1251")
    (sample / "cyrillic.cpg").unlink()
    history = pd.read_csv(SAMPLE / "history.csv")
    for part, rows in history.groupby(
        history["unit"].where(history["unit"] == "Riverside", "others")
    ):
        rows.to_csv(sample / f"rounds; {part}.csv", index=False)
    few = pd.read_csv(SAMPLE / "surveys.csv").drop_duplicates("village").head(8)
    few.to_csv(sample / "few.csv", index=False)
    cyrillic = few.assign(village=[f"Ніжин {number}" for number in range(8)])
    cyrillic.to_csv(sample / "cyrillic.csv", index=False, encoding="koi8_u")
    unplaced = few.assign(longitude=["n/a", "", "", *few["longitude"][3:]])
    unplaced.to_csv(sample / "unplaced.csv", index=False)


def write_rasters(sample):
    """Each part of a file has a value of its own, so a result shows which was read."""
    write_raster(sample / "yearly.tif", 0.3 * 0.7 ** np.arange(6)[:, None, None] ** 1.2 * GRID)
    steps = 0.05 + 0.1 * np.arange(4)
    values = {"other": 0.5, "prev": 0.1, "people": 70.0}
    xr.Dataset(
        {name: (("lat", "lon"), value * GRID) for name, value in values.items()},
        {
            "lat": ("lat", -10 - steps, {"units": "degrees_north"}),
            "lon": ("lon", 30 + steps, {"units": "degrees_east"}),
        },
    ).to_netcdf(sample / "cube.nc")
    with zipfile.ZipFile(sample / "maps.zip", "w") as archive:
        for name, value in (("first", 5000), ("second", 2000)):
            tif = write_raster(sample / "a.tif", value * GRID, dtype="int16", scales=[1e-4])
            archive.write(tif, f"in/{name}.tif")
    for name, value in (("first", 0.5), ("second", 0.3)):
        write_raster(sample / f"{name}.tif", value * GRID)
    write_raster(sample / "no crs.tif", 0.4 * GRID, crs=None)
    baseline = np.linspace(0, 1, 500)
    pd.DataFrame({"baseline": baseline, "halve_1": baseline / 2}).to_csv(
        sample / "toy.csv", index=False
    )


def only_check_demo(**given):
    """test_demo.py runs it all, and loads its layers."""
    options = options_of("demo")(**given).checked()
    Path(options.out).write_text(str(options.seed))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("qgis") / "mes données"


@pytest.fixture(scope="module")
def cases(plugin_zip, folder):
    sample = shutil.copytree(SAMPLE, folder / "sample")
    write_layers(sample)
    write_rasters(sample)
    toy_wheel(folder / "wheels", code="if __name__ == '__main__': print('the toy ran')")
    shutil.unpack_archive(plugin_zip, folder / "plugins")
    relay = Relay(folder / "relay", this_checkout(folder / "real"))
    script = Path(__file__).with_name("in_qgis.py")
    with mock.patch("ntdgeo.demo", only_check_demo):
        return relay.serve_during(lambda: run_in_qgis(script, folder))


@pytest.fixture
def found(cases, request):
    """What the function of in_qgis.py that has the test's name returned."""
    case = cases[request.node.name.removeprefix("test_")]
    assert "traceback" not in case, case["traceback"]
    return case


def test_every_algorithm(found, folder):
    assert sorted(found.pop("ids")) == sorted([*found, "setup"])
    assert Path(found.pop("demo")["results"]["OUTPUT"]).read_text() == "20261221123"
    for job in (job for job in JOBS if job is not DEMO):
        run = found[job.name or job.command]
        assert "error" not in run, run["error"]
        assert set(job.outputs) < set(run["results"])
        assert len(run["groups"]) == len(job.definitions)
        assert bool(run["renderers"]) == bool(job.definitions)
        assert not {None, "singlebandgray", "multibandcolor"} & set(run["renderers"])
        assert not any("came with this plugin" in warning for warning in run["warnings"])
    assert Path(found["inspect"]["results"]["REPORT"]).is_file()
    assert Path(found["schisto"]["results"]["BANK"]).is_file()
    assert len(pd.read_csv(found["simulate"]["results"]["OUTPUT"])) == 10
    rounds = pd.read_csv(folder / "assess" / "units.csv", index_col="unit_name")["rounds"]
    assert (rounds["North Cape"], rounds["Riverside"]) == (5, 10)  # one from each file
    assert any("ESS" in warning for warning in found["project"]["warnings"])
    assert found["project"]["progress_steps"] > 5
    assert pd.read_csv(folder / "project" / "units.csv")["unit_name"][0] == "SYN01"
    assert list(
        json.loads((folder / "project" / "run.json").read_bytes())["summary"]["scenarios"]
    ) == ["none", "annual80"]


def test_kinds_of_vector_layer(found, folder):
    assert "Selected features only" in found.pop("none selected")["error"]
    assert {name: run["error"] for name, run in found.items() if "error" in run} == {}
    units, villages = (
        {name: pd.read_csv(folder / name / f"{file}.csv") for name in found}
        for file in ("units", "villages")
    )
    assert {name: (len(units[name]), len(villages[name])) for name in found} == {
        "filtered": (2, 120),
        "selected": (3, 24),
        "memory": (4, 120),
        "sublayer": (5, 8),
        "numbered": (5, 8),
        "zipped": (6, 8),
        "edited": (4, 8),
        "encoded": (1, 8),
        "unplaced": (11, 7),
    }
    assert units["encoded"]["unit_name"][0] == "Ніжин"
    assert villages["encoded"]["village"][0] == "Ніжин 0"
    assert "cannot read: 2." in found["unplaced"]["warnings"][0]


def test_kinds_of_raster_layer(found, folder):
    assert "needs a raster file" in found.pop("no file")["error"]
    assert {name: run["error"] for name, run in found.items() if "error" in run} == {}
    means = {name: read_raster(folder / name / "baseline_prevalence.tif")[0] for name in found}
    assert {name: float(mean.mean()) for name, mean in means.items()} == pytest.approx(
        {"netcdf": 0.1, "in zip": 0.2, "geopackage": 0.3, "assigned": 0.4}, abs=0.01
    )
    assert read_raster(folder / "netcdf" / "population.tif").sum() == pytest.approx(16 * 70)
    assert any("set only in QGIS" in warning for warning in found["assigned"]["warnings"])


def test_running_again(found):
    first = found["first"]
    assert first["open"] and "is 'Replace an earlier output" in found["unasked"]["error"]
    assert "unsaved edits" in found["unsaved"]["error"] and found["edits_are_kept"]
    assert "would delete the input" in found["own input"]["error"]
    assert found["open_at_start"] == [[], []]
    assert found["after_failure"] == first
    last = found["last"]
    assert last["groups"] == first["groups"] and last["notes"] == ["a note"]
    assert (first["units"], last["units"]) == ([5], [1])
    assert set(first["layers"]) & set(last["layers"]) == set(found["own_layers"])
    assert len(last["layers"]) == len(first["layers"])


def test_failures(found):
    assert found["children"] == [] and found["left"] == []
    assert found["cancel_seconds"] < 30  # the run would take half an hour
    assert "--scenario 'annual329' is not a scenario" in found["bad input"]["error"]
    assert "without your unsaved edits" in found["unsaved file"]["warnings"][0]


def test_setting_up(found, folder):
    assert "no Python environment" in found["missing"]["error"]
    assert found["menu"] == [found["button"]] and found["button"][:-1] in found["missing"]["error"]
    assert found["opened"] == ["ntdgeo:setup"]
    assert found["proxy"] == ["http://me:p%40ss@127.0.0.1:3128"]
    assert Path(found["made"]["results"]["ENVIRONMENT"]).parent == folder / "made"
    assert found["setting"] == str(folder / "made")
    assert "the toy ran" in found["next job"]["error"]
    assert "came with this plugin" in found["next job"]["warnings"][0]
