import base64
import html
import json
import re

import pandas as pd
import pytest

from ntdgeo.commands import COMMANDS, options_of
from tests.builders import run_cli, skip_drawing
from tests.places import ROOT
from tests.qgis_runner import run_in_qgis

JOBS = set(COMMANDS) - {"demo", "simulate", "inspect"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The suite's one demo. A figure is only its title: each command's own tests draw them."""
    folder = tmp_path_factory.mktemp("demo") / "demo"
    with pytest.MonkeyPatch.context() as patch:
        skip_drawing(patch, str.encode)
        result = run_cli("demo", "--out", folder)
    assert result.exit_code == 0, result.output
    assert result.stdout.splitlines()[-1] == f"Open {folder / 'report.html'}"
    return folder


def test_the_first_page_has_each_jobs_picture_question_and_answer(demo):
    page = (demo / "report.html").read_text(encoding="utf-8")
    card = r'href="(\w+)/report.html"><img.*?base64,(.+?)"><h2>(.+?)</h2></a>\s*<p>(.{30}).*?</p>'
    cards = re.findall(card, page)
    assert cards[0][0] == "assess" and {job for job, *_ in cards} == JOBS
    for job, picture, question, answer in cards:
        report = (demo / job / "report.html").read_text(encoding="utf-8")
        assert html.unescape(question) == options_of(job).question()
        assert base64.b64decode(picture) and picture in report
        assert answer in report and "Synthetic" in report


def test_every_released_file_column_and_summary_key_is_still_written(demo):
    released = json.loads((ROOT / "tests" / "released" / "outputs.json").read_bytes())
    assert [name for name in released if not (demo / name).is_file()] == []
    for name, fields in released.items():
        if name.endswith(".csv"):
            assert set(fields.split()) <= set(pd.read_csv(demo / name, nrows=0)), name
        elif name.endswith("run.json"):
            assert set(fields.split()) <= set(json.loads((demo / name).read_bytes())["summary"])


def test_no_record_names_the_unfinished_folder(demo):
    assert not any("partial" in file.read_text(encoding="utf-8") for file in demo.rglob("run.json"))


def test_assess_finds_the_story_of_the_sample(demo):
    units = pd.read_csv(demo / "assess" / "units.csv", index_col="unit_name")
    pressing = units["advice"][units["advice"] != "keep watching"]
    assert pressing.to_dict() == {
        "Lower Lake": "look again",
        "Riverside": "strengthen",
        "South Delta": "strengthen",
        "Old Port": "go on",
        "Upper Lake": "survey now",
        "East Shore": "survey now",
    }
    assert (units["stage"] == "tas3_passed").sum() == 4
    assert units["response"]["South Delta"] == "worse"


def test_one_definition_opens_every_jobs_layers_in_qgis_and_shows_those_of_assess(demo):
    layers = run_in_qgis(ROOT / "tests" / "qgis_load_run.py", demo)
    expected = [
        (file.parent.name, source)
        for file in demo.glob("*/layers.qlr")
        for source in re.findall(r"<datasource>\./([^|<]+)", file.read_text(encoding="utf-8"))
    ]
    assert sorted(tuple(layer["file"].split("/", 1)) for layer in layers) == sorted(expected)
    assert all(layer["valid"] for layer in layers)
    assert not {"singlebandgray", "multibandcolor"} & {layer["renderer"] for layer in layers}
    assert {layer["file"].split("/")[0] for layer in layers if layer["visible"]} == {"assess"}
    assert "layers.qlr" in json.loads((demo / "run.json").read_bytes())["files"]
