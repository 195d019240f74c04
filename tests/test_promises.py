"""Programs written against a release keep working, and what it stored still opens."""

import dataclasses
import inspect
import json
import shutil

import ntdgeo
from ntdgeo.cli.main import main
from ntdgeo.io.banks import load_npz
from ntdgeo.io.scenario_files import read_scenario_file
from ntdgeo.models.transfil.scenario import ScenarioYear
from ntdgeo.runtime.run_log import RunLog
from qgis_plugin.jobs import JOBS
from tests.builders import write_raster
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
