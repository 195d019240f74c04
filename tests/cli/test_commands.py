import inspect
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.cli.main import main
from ntdgeo.commands import COMMANDS
from tests.builders import boxes, run_cli, write_raster


@pytest.mark.parametrize("name", COMMANDS)
def test_the_api_has_the_same_options_and_defaults(name):
    parameters = inspect.signature(getattr(ntdgeo, name)).parameters
    options = {option.name: option for option in main.commands[name].params}
    assert set(options) - {"progress", "debug"} == set(parameters)
    for key, parameter in parameters.items():
        default = options[key].to_info_dict()["default"]
        if key != "out" and parameter.default is not inspect.Parameter.empty:
            assert (default or None) == (parameter.default or None), key


def test_help_loads_no_heavy_library():
    code = (
        "import sys, ntdgeo.cli.main; print(*{'numpy', 'numba', 'rasterio', 'pandas'} & "
        "set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.fixture
def inputs(tmp_path, toy_bank):
    folder = tmp_path / "in"
    folder.mkdir()
    toy_bank.iloc[::50].to_csv(folder / "bank.csv", index=False)
    boxes(a=(30, -11, 32, -10)).to_file(folder / "units.shp")
    return {
        "--prevalence": write_raster(folder / "map.tif", np.full((40, 40), 0.1)),
        "--population": write_raster(folder / "people.tif", np.full((40, 40), 500)),
        "--boundaries": folder / "units.shp",
        "--bank": folder / "bank.csv",
    }


def project(inputs, *more):
    return run_cli("project", *(part for pair in inputs.items() for part in pair), *more)


def cut_off(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])


def rewrite(option, value, **profile):
    return lambda files: write_raster(files[option], np.full((40, 40), value), **profile)


FAULTS = {
    "map without a CRS": (rewrite("--prevalence", 0.1, crs=None), "--prevalence-crs"),
    "people without a CRS": (rewrite("--population", 5, crs=None), "--population-crs"),
    "units without a CRS": (
        lambda f: f["--boundaries"].with_suffix(".prj").unlink(),
        "--boundaries-crs",
    ),
    "map elsewhere": (rewrite("--prevalence", 0.1, west=60), "do not overlap"),
    "people elsewhere": (rewrite("--population", 5, west=60), "nobody in the study area"),
    "negative people": (rewrite("--population", -5), "negative population, -5, at row 1"),
    "over 100%": (rewrite("--prevalence", 140), "over 100%"),
    "negative prevalence": (rewrite("--prevalence", -2), "cannot be negative"),
    "all nodata": (rewrite("--prevalence", -1, nodata=-1), "every pixel is nodata"),
    "cut-off map": (lambda f: cut_off(f["--prevalence"]), "cut off"),
    "cut-off people": (lambda f: cut_off(f["--population"]), "cut off"),
    "cut-off units": (lambda f: cut_off(f["--boundaries"]), "cut off"),
    "missing file": (lambda f: f["--bank"].unlink(), "there is no file"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_input_exits_2_with_its_cause_and_leaves_nothing(fault, inputs, tmp_path):
    spoil, message = FAULTS[fault]
    spoil(inputs)
    result = project(inputs, "--out", tmp_path / "new" / "out")
    assert (result.exit_code, "Traceback" in result.output) == (2, False)
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_json_progress_is_one_object_a_line(inputs, tmp_path):
    result = project(inputs, "--out", tmp_path / "out", "--progress", "json", "--no-report")
    events = [json.loads(line) for line in result.stdout.splitlines()]
    assert {event["event"] for event in events} == {"note", "warning", "progress", "done"}
    record = json.loads((tmp_path / "out" / "run.json").read_text(encoding="utf-8"))
    assert events[-1]["summary"] == record["summary"]
    assert (record["format_version"], record["seed"], record["settings"]["threshold"]) == (
        1,
        1,
        0.01,
    )
    assert {len(each["sha256"]) for each in record["inputs"]} == {64}


def test_quiet_keeps_the_warnings(inputs, tmp_path):
    result = project(inputs, "--out", tmp_path / "out", "--quiet", "--no-report")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "Warning" in result.stderr and "Note" not in result.stderr


def test_overwriting_never_deletes_an_input(inputs, tmp_path):
    project(inputs, "--out", tmp_path / "out", "--no-report")
    inputs["--population"] = tmp_path / "out" / "population.tif"
    result = project(inputs, "--out", tmp_path / "out", "--no-report", "--overwrite")
    assert result.exit_code == 2 and "would delete the input" in result.stderr


def test_simulate_runs_given_rows_and_replaces_only_a_bank(tmp_path):
    rows = tmp_path / "rows.csv"
    rows.write_text(
        "site,v_to_h,k,importation,population,species\nA,40,0.3,0,300,Culex\nB,0,0.3,0,200,anopheles\n"
    )
    arguments = (
        "simulate",
        "--parameters",
        rows,
        "--replicates",
        2,
        "--scenario",
        "annual65",
        "--out",
    )
    assert run_cli(*arguments, tmp_path / "bank.csv").exit_code == 0
    bank = pd.read_csv(tmp_path / "bank.csv")
    assert (bank["site"].tolist(), (bank["baseline"] > 0).tolist()) == (list("AABB"), [1, 1, 0, 0])
    assert run_cli(*arguments, tmp_path / "bank.csv").exit_code == 2
    assert run_cli(*arguments, tmp_path / "bank.csv", "--overwrite").exit_code == 0
    assert run_cli(*arguments, rows, "--overwrite").exit_code == 2
