"""One guideline serves every command, its records and its forecasts. The units are synthetic."""

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.errors import InputError
from tests import five_districts
from tests.builders import write_raster
from tests.programme.records import alto, assessed, districts, judged, pre_tas, rounds, tas, warned

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

FIVE_ROUNDS = rounds(2014, 2018)


@pytest.fixture
def edited(tmp_path):
    """A user's copy of the file that every assessment writes."""

    def edit(old, new):
        folder = assessed(history=FIVE_ROUNDS, out=tmp_path / "first", report=False).out
        text = (folder / "guideline.toml").read_text("utf-8")
        assert text.count(f"\n{old}") == 1
        (tmp_path / "ours.toml").write_text(text.replace(f"\n{old}", f"\n{new}"), "utf-8")
        return tmp_path / "ours.toml"

    return edit


def test_one_threshold_changes_every_command(edited, tmp_path):
    ours, surveys = (
        edited("mf_threshold = 0.01", "mf_threshold = 0.005"),
        pre_tas(2019, 2, test="mf"),
    )
    baseline = np.linspace(0, 0.2, 2001)
    bank = pd.DataFrame({"baseline": baseline} | {f"a_{y}": baseline / 10 for y in range(1, 6)})
    bank = bank.join(bank.add_suffix("_child_antigen") / 10)
    (tmp_path / "a.toml").write_text("coverage = 0.8", "utf-8")
    country = {"prevalence": write_raster(tmp_path / "map.tif", np.full((2, 2), 0.05), north=1.25)}
    country |= {"boundaries": districts(["Alto"]), "scenario": tmp_path / "a.toml", "years": 5}

    def answers(**given):
        projected = ntdgeo.project(**country, bank=bank, stopping=True, quiet=True, **given)
        return (
            alto(surveys, FIVE_ROUNDS, **given)["next_step"],
            judged(surveys, **given).units["pre_tas"][0],
            ntdgeo.plan(quiet=True, **given).summary["village"]["posterior"]["people"],
            projected.scenario_units["a"]["p_stop"][0],
            five_districts.assess(**given).units["p_pass"][3],
        )

    usual, strict = answers(), answers(guideline=ours)
    assert usual[:2] == ("tas1", "passed") and strict[:2] == ("treat", "failed")
    assert strict[2] > 1.5 * usual[2] and strict[3] < usual[3] - 0.1 and strict[4] < usual[4]
    assert assessed(surveys, guideline=ours).summary["guideline"].endswith("in ours.toml")


def test_a_rule_changes_recorded_verdicts_as_it_does_forecast_ones(tmp_path):
    (tmp_path / "rule.toml").write_text("[stopping]\nantigen_threshold = 0.01", "utf-8")
    usual = five_districts.surveys(five_districts.survey(2, 0, 2015, "ICT", 300, 4))
    verdicts = [
        five_districts.assess(usual, rule=rule).units["pre_tas"][2]
        for rule in (None, tmp_path / "rule.toml")
    ]
    assert verdicts == ["passed", "failed"]


def test_a_pacific_tas_is_judged_and_forecast_at_one_percent(edited):
    def in_samoa(**options):
        moved = five_districts.DISTRICTS.translate(-203, -15)
        surveys = five_districts.surveys()
        surveys[["longitude", "latitude"]] += [-203, -15]
        layer = five_districts.DISTRICTS.set_geometry(moved)
        return five_districts.assess(surveys, boundaries=layer, **options)

    aedes = in_samoa()
    others = in_samoa(guideline=edited("aedes_tas_target = 0.01", "aedes_tas_target = 0.02"))
    assert (aedes.tas["target"][0], others.tas["target"][0]) == (0.01, 0.02)
    assert aedes.units["p_pass"][3] < others.units["p_pass"][3]


def test_the_later_edition_is_provisional_and_leaves_old_surveys_alone():
    surveys = [tas(2020, 15), tas(2025, 15, 2, 2200)]
    result = assessed(surveys, guideline="provisional")
    assert result.tas["target"].tolist() == [0.02, 0.01] and warned(result, "has not been checked")
    assert result.tas["verdict"].tolist() == ["passed", "failed"]
    history = rounds(2023, 2024, drug="IDA")
    assert alto(pre_tas(2025), history, guideline="provisional")["next_step"] == "iis"


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("mf_threshold = 0.01", "mf_threshold = 1", 'Write 1% as 0.01 or "1%"'),
        ("mf_threshold", "mf_treshold", "mf_threshold"),
        ("tas_target = 0.02", "tas_target = 0.015", "for which there are cut-offs"),
        ("format_version = 1", "format_version = 2", "version"),
    ],
)
def test_a_slip_in_a_guideline_is_named(edited, old, new, message):
    with pytest.raises(InputError, match=message):
        assessed(history=FIVE_ROUNDS, guideline=edited(old, new))
