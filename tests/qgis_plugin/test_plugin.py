import ast
import configparser
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.cli.main import main
from qgis_plugin import fields, installation
from qgis_plugin.jobs import DEMO, JOBS
from tests.builders import write_raster
from tests.places import ROOT, SAMPLE
from tests.qgis_runner import run_in_qgis


@pytest.fixture(scope="module")
def plugin_zip(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "plugin.zip"
    subprocess.run(
        [sys.executable, ROOT / "qgis_plugin" / "build_zip.py", "--out", path], check=True
    )
    return path


@pytest.fixture
def in_qgis(plugin_zip, tmp_path):
    """Runs a case of in_qgis.py, and gives its findings and its working folder."""
    folder = tmp_path / "mes données"
    sample = shutil.copytree(SAMPLE, folder / "sample")
    write_raster(
        sample / "yearly.tif", 0.3 * 0.7 ** np.arange(6)[:, None, None] ** 1.2 * np.ones((6, 4, 4))
    )
    for name, count in (("one", 1), ("five", 5)):
        gpd.read_file(SAMPLE / "districts.gpkg").head(count).to_file(
            sample / "two layers.gpkg", layer=name
        )
    history = pd.read_csv(SAMPLE / "history.csv")
    for part, rows in history.groupby(
        history["unit"].where(history["unit"] == "Riverside", "others")
    ):
        rows.to_csv(sample / f"rounds; {part}.csv", index=False)
    shutil.unpack_archive(plugin_zip, tmp_path / "plugins")
    script = Path(__file__).with_name("in_qgis.py")
    return lambda case: (
        run_in_qgis(script, tmp_path / "plugins", sys.prefix, folder, case),
        folder,
    )


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.name or job.command)
def test_every_field_is_an_option_of_the_command_with_the_same_default(job):
    options = {flag: option for option in main.commands[job.command].params for flag in option.opts}
    assert len({field.name for field in job.fields}) == len(job.fields)
    for field in job.fields:
        assert {field.flag, field.layer_flag, field.crs_flag} - {""} <= set(options)
        option = options[field.flag]
        default = field.default
        assert not field.choices or default in field.choices.values(), field.flag
        assert default is None or default == option.default, field.flag
        assert option.multiple or field.kind not in (fields.LIST, fields.RASTERS, fields.FILES), (
            field.flag
        )


def test_the_zip_follows_the_plugin_repositorys_rules(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    (top,) = {name.split("/")[0] for name in files}
    assert top.isidentifier() and {
        f"{top}/{n}" for n in ("__init__.py", "metadata.txt", "LICENSE")
    } <= set(files)
    assert all(
        name.endswith((".py", "/metadata.txt", "/dialogs.json", "/LICENSE")) for name in files
    )
    metadata = configparser.ConfigParser()
    metadata.read_string(files[f"{top}/metadata.txt"])
    general = dict(metadata["general"])
    assert all(
        general[key]
        for key in (
            "name",
            "description",
            "about",
            "author",
            "email",
            "tracker",
            "repository",
            "homepage",
        )
    )
    assert (general["version"], general["qgisminimumversion"], general["qgismaximumversion"]) == (
        ntdgeo.__version__,
        "3.22",
        "4.99",
    )
    for name in (name for name in files if name.endswith(".py")):
        nodes = list(ast.walk(ast.parse(files[name], feature_version=(3, 9))))
        imported = [
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        ]
        imported += [
            node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
        ]
        assert {module.split(".")[0] for module in imported} <= {
            "qgis",
            "processing",
            *sys.stdlib_module_names,
        }


def test_an_old_ntdgeo_is_refused_with_how_to_install(monkeypatch):
    assert installation.find_python(sys.prefix).parent == Path(sys.executable).parent
    monkeypatch.setattr(installation, "plugin_version", lambda: "99.0.0")
    with pytest.raises(
        installation.NotInstalledError, match=r"(?s)needs 99\.0\.0 or newer.*-m venv"
    ):
        installation.find_python(sys.prefix)


def test_every_algorithm_runs_in_qgis_and_loads_styled_groups(in_qgis):
    found, folder = in_qgis("every_algorithm")
    assert sorted(found.pop("ids")) == sorted(found)
    assert found.pop("demo") == {"began": True}
    for job in (job for job in JOBS if job is not DEMO):
        run = found[job.name or job.command]
        assert "error" not in run, run["error"]
        assert set(job.outputs) < set(run["results"])
        assert len(run["groups"]) == len(job.definitions)
        assert bool(run["renderers"]) == bool(job.definitions)
        assert not {None, "singlebandgray", "multibandcolor"} & set(run["renderers"])
    assert Path(found["inspect"]["results"]["REPORT"]).is_file()
    rounds = pd.read_csv(folder / "assess" / "units.csv", index_col="unit_name")["rounds"]
    assert (rounds["North Cape"], rounds["Riverside"]) == (5, 10)  # one from each file
    assert any("ESS" in warning for warning in found["project"]["warnings"])
    assert found["project"]["progress_steps"] > 5
    assert pd.read_csv(folder / "project" / "units.csv")["unit_name"][0] == "SYN01"
    assert list(
        json.loads((folder / "project" / "run.json").read_bytes())["summary"]["scenarios"]
    ) == ["none", "annual80"]


def test_filters_selections_memory_layers_and_sublayers(in_qgis):
    found, folder = in_qgis("kinds_of_layer")
    assert [run.get("error") for run in found.values()] == [None] * 4
    sizes = {
        name: tuple(
            len(pd.read_csv(folder / name / f"{file}.csv")) for file in ("units", "villages")
        )
        for name in found
    }
    assert sizes == {
        "filtered": (2, 120),
        "selected": (3, 24),
        "memory": (4, 120),
        "sublayer": (5, 120),
    }


def test_cancel_bad_input_and_a_missing_installation(in_qgis):
    found, folder = in_qgis("failures")
    assert found["children"] == [] and [path.name for path in folder.iterdir()] == ["sample"]
    assert found["cancel_seconds"] < 30  # the run would take half an hour
    assert "--scenario 'annual329' is not a scenario" in found["bad input"]["error"]
    assert (
        "no Python environment" in found["missing"]["error"]
        and "install" in found["missing"]["error"]
    )
