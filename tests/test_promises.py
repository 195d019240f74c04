"""Programs written against a release keep working, and what it stored still opens."""

import dataclasses
import inspect
import json
import re
import shutil

import ntdgeo
from ntdgeo.cli.main import main
from ntdgeo.io.guidelines import default_guideline
from ntdgeo.io.model_files.banks import load_npz
from ntdgeo.io.model_files.scenario_files import read_scenario_file
from ntdgeo.io.model_files.stopping_rules import read_rule
from ntdgeo.models.transfil.scenario import ScenarioYear
from ntdgeo.runtime.run_log import RunLog
from qgis_plugin.installation import current_environment
from qgis_plugin.jobs import JOBS
from tests.builders import boxes, write_raster
from tests.places import ROOT

RELEASED = ROOT / "tests" / "released"


def interface():
    """What can be named from outside, by where it is named."""
    found = {"ntdgeo": list(ntdgeo.__all__)}
    for name in ntdgeo.__all__:
        member = getattr(ntdgeo, name)
        if inspect.isfunction(member):
            found[f"ntdgeo.{name}"] = list(inspect.signature(member).parameters)
        elif dataclasses.is_dataclass(member):
            found[f"ntdgeo.{name}"] = [field.name for field in dataclasses.fields(member)]
    for name, command in main.commands.items():
        found[f"ntdgeo {name}"] = [
            flag for option in command.params for flag in (*option.opts, *option.secondary_opts)
        ]
    for job in JOBS:
        found[f"ntdgeo:{job.name or job.command}"] = [
            *(field.name for field in job.fields),
            *job.outputs,
        ]
    source = (ROOT / "qgis_plugin" / "setup_algorithm.py").read_text(encoding="utf-8")
    found["ntdgeo:setup"] = re.findall(r'"([A-Z]+)"', source)  # only QGIS can import it
    return found


def test_nothing_public_has_gone():
    released, now = json.loads((RELEASED / "interface.json").read_bytes()), interface()
    gone = {
        place: set(names.split()) - set(now.get(place, ())) for place, names in released.items()
    }
    assert {place: names for place, names in gone.items() if names} == {}


def test_files_of_format_1_still_work(tmp_path):
    bank = load_npz(RELEASED / "bank-1.npz")
    assert bank.table.shape == (20, 22) and bank.scenarios == {"plan": [1, 2, 3, 4, 5]}
    scenario = read_scenario_file(RELEASED / "scenario-1.toml", 5, None, "IA", RunLog())
    assert scenario.years[1:3] == (ScenarioYear(0.8, 2, "DA"), ScenarioYear(net_coverage=0.5))
    (tmp_path / "out").mkdir()
    shutil.copy(RELEASED / "run-1.json", tmp_path / "out" / "run.json")
    (tmp_path / "out" / "layers.qlr").write_text("from the earlier run")
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", [[0.1]]),
        bank=RELEASED / "bank-1.npz",
        scenario=RELEASED / "scenario-1.toml",
        report=False,
        out=tmp_path / "out",
        overwrite=True,
    )
    assert list(result.summary["scenarios"]) == ["plan"]


def test_a_bank_of_the_second_release_still_projects(tmp_path):
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", [[0.1]]), bank=RELEASED / "bank-9d2cfa5.npz"
    )
    assert result.summary["simulations"] == 20 and list(result.summary["scenarios"]) == ["annual65"]


def test_a_rule_for_stopping_and_its_bank_still_work(tmp_path):
    rule = read_rule(RELEASED / "stopping-1.toml", default_guideline(), RunLog())
    assert (rule.guideline.rounds, rule.site_test, rule.guideline.tas_target, rule.watch_years) == (
        3,
        "antigen",
        0.01,
        8,
    )
    assert "careful_11_stop3" in load_npz(RELEASED / "bank-stopping-1.npz").table
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", [[0.1]]),
        boundaries=boxes(Only=(30, -10.1, 30.1, -10)),
        bank=RELEASED / "bank-stopping-1.npz",
        scenario=RELEASED / "stopping-1.toml",
        years=4,
    )
    assert result.scenario_units["careful"]["p_stop"].between(0, 1).all()


def test_a_folder_with_checksums_is_replaced_and_its_edits_are_kept(tmp_path):
    out = shutil.copytree(RELEASED / "folder-1", tmp_path / "out")
    (out / "plan.csv").write_text("edited")
    ntdgeo.plan(out=out, overwrite=True, report=False)
    assert {file.name for file in (tmp_path / "out-edited").iterdir()} == {"plan.csv", "run.json"}


def test_the_plugin_still_finds_the_environment_that_it_set_up(tmp_path):
    shutil.copy(RELEASED / "plugin-current-1.json", tmp_path / "current.json")
    assert current_environment(tmp_path) == tmp_path / "ntdgeo-0a1b2c"
