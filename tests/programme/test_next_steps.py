"""Stages, next steps and due years, with no model. The records are synthetic."""

import pandas as pd
import pytest

import ntdgeo
from ntdgeo.errors import InputError
from tests.builders import run_cli
from tests.programme.records import (
    alto,
    assessed,
    by_name,
    districts,
    judged,
    pre_tas,
    rounds,
    site,
    tas,
    warned,
)

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

FIVE_ROUNDS = rounds(2010, 2014)


def espen(**fields):
    row = {"IUs_NAME": "Alto", "Year": 2020, "Endemicity": "Endemic (under MDA)", "MDA": 1}
    return [row | {"Cum_MDA": 7, "EpiCov": 75, "PopTot": 100_000} | fields]


@pytest.mark.parametrize(
    "surveys, as_of, expected",
    [
        ([], 2014, ("no_tas", "treat", 2014, 0)),
        ([], 2015, ("no_tas", "pre_tas", 2015, 0)),
        ([], 2018, ("no_tas", "pre_tas", 2015, 3)),
        (pre_tas(2015), 2016, ("no_tas", "tas1", 2016, 0)),
        ([tas(2016, 19)], 2017, ("tas_failed", "treat", 2017, 0)),
        ([tas(2016, 18)], 2017, ("tas1_passed", "tas2", 2018, 0)),
        ([tas(2016, 1)], 2019, ("tas1_passed", "tas2", 2018, 0)),
        ([tas(2016, 1)], 2020, ("tas1_passed", "tas2", 2018, 1)),
        ([tas(2016, 1), tas(2018, 1, 2)], 2019, ("tas2_passed", "tas3", 2020, 0)),
        ([tas(2016, 1), tas(2018, 30, 2)], 2019, ("tas_failed", "review", 2019, 0)),
        ([tas(2016, 1), tas(2017, 1, None)], 2019, ("tas1_passed", "tas2", 2019, 0)),
        (
            [tas(y, 1, None) for y in (2016, 2018, 2020)],
            2024,
            ("tas3_passed", "surveillance", 0, 0),
        ),
    ],
)
def test_the_course_of_a_programme(surveys, as_of, expected):
    unit = by_name(assessed(surveys, FIVE_ROUNDS, as_of=as_of)).fillna({"due_year": 0}).iloc[0]
    assert tuple(unit[["stage", "next_step", "due_year", "overdue"]]) == expected


def test_a_failed_tas_2_has_one_answer():
    surveys = [tas(2016, 1), tas(2018, 30, 2), site("Kiri", 2009, 9, 100, kind="mapping")]
    reason = alto(surveys, FIVE_ROUNDS)["reason"]
    assert "expert advice" in reason and reason in judged(surveys).units["stage_note"][0]


def test_after_a_failed_tas_come_two_rounds_a_pre_tas_and_tas_1():
    failed = [*pre_tas(2015), tas(2016, 30)]
    steps = [
        alto(failed + more, FIVE_ROUNDS + rounds(2017, last))["next_step"]
        for last, more in ((2017, []), (2018, []), (2018, pre_tas(2019)))
    ]
    assert steps == ["treat", "pre_tas", "tas1"]


@pytest.mark.parametrize("positive, verdict", [(6, "passed"), (7, "failed")])
def test_a_census_of_350_has_the_cutoff_that_plan_gave(positive, verdict):
    planned = ntdgeo.plan(children=350, quiet=True).tas
    found = assessed([tas(2016, positive, examined=350, eu_children=350)]).tas.iloc[0]
    assert found["cutoff"] == planned["cutoff"][0] == 6 and found["verdict"] == verdict


def test_a_round_with_no_coverage_is_not_effective():
    result = assessed(history=rounds(2010, 2013, rounds=1) + rounds(2014, 2014, None, rounds=1))
    unit = result.units.iloc[0]
    assert (unit["rounds"], unit["eff_rounds"], unit["next_step"]) == (5, 4, "treat")
    assert "2014" in unit["conflict"] and warned(result, "do not count as effective")


@pytest.mark.parametrize(
    "fields, effective, step",
    [
        ({}, 1, "treat"),
        ({"EpiEffMDA_n": 3, "LF_MDA_left": 2}, 3, "treat"),
        ({"EpiEffMDA_n": 5, "LF_MDA_left": 1}, 5, "treat"),
        ({"EpiEffMDA_n": 5, "LF_MDA_left": 0}, 5, "pre_tas"),
    ],
)
def test_undated_rounds_count_only_if_espen_counts_them(fields, effective, step):
    unit = alto(history=espen(**fields))
    assert (unit["rounds"], unit["eff_rounds"], unit["next_step"]) == (7, effective, step)


def test_pending_an_impact_assessment_is_no_missed_round():
    unit = alto(history=espen(Endemicity="Endemic (pending IA)", MDA=0, EpiCov=0))
    assert unit["next_step"] == "pre_tas" and "waiting for its survey" in unit["reason"]


def test_coverage_is_of_the_part_that_needs_treatment():
    town = espen(EpiCov=86.2, PopTot=400_000, PopReq=116_000, PopTreat=100_000)
    assert assessed(history=town).history["coverage"].tolist() == pytest.approx([0.862], abs=1e-3)


def test_a_unit_whose_rounds_ended_long_ago_is_not_taken_to_be_treating():
    result = assessed(history=rounds(2003, 2007) + rounds(2003, 2020, unit="Bela"))
    assert by_name(result)["phase"].tolist() == ["unknown", "treating"]
    assert warned(result, "MDA ended years ago in 1 unit")


def test_every_unit_keeps_its_row_and_is_in_the_headline(tmp_path):
    layer = districts(["Alto", "Bela", "Cuma"])
    layer.loc[1, "geometry"] = None
    history = FIVE_ROUNDS + rounds(2010, 2014, unit="Bela")
    result = assessed([tas(2015, 1, unit="Bela")], history, boundaries=layer, out=tmp_path / "out")
    steps = pd.read_csv(result.out / "units.csv")["next_step"]
    assert steps.tolist() == ["pre_tas", "tas2", "mapping"]
    assert sum(result.summary["next_steps"].values()) == sum(result.summary["stages"].values()) == 3
    assert warned(result, "on no map: Bela")
    assert len(list((result.out / "briefs").glob("*.pdf"))) == 4


def test_several_survey_files_and_a_status_on_the_command_line(tmp_path):
    files = {
        "sites": pre_tas(2015) + pre_tas(2015, 20, unit="Bela"),
        "tas": [tas(2016, 1)],
        "status": [{"unit": "Bela", "status": "surveillance"}],
    }
    for name, rows in files.items():
        pd.DataFrame(rows).to_csv(tmp_path / f"{name}.csv", index=False)
    districts(["Alto", "Bela"]).to_file(tmp_path / "units.gpkg")
    given = [tmp_path / "sites.csv", tmp_path / "tas.csv", "--status", tmp_path / "status.csv"]
    given += ["--boundaries", tmp_path / "units.gpkg", "--no-report"]
    for name, *more in (["assess", "--forecaster", "none"], ["freedom"]):
        assert run_cli(name, *given, *more, "--out", tmp_path / name).exit_code == 0
        units = pd.read_csv(tmp_path / name / "units.csv")
        assert units["stage"].tolist() == ["tas1_passed", "no_tas"]
        assert "A failed survey still stands" in units.iloc[1].to_csv()


def test_a_status_that_overrides_the_records_says_what_they_give():
    status = pd.DataFrame({"unit": ["Alto"], "status": "surveillance"})
    unit = alto(pre_tas(2015, 20), FIVE_ROUNDS, status=status)
    assert (unit["next_step"], unit["overridden"]) == ("surveillance", 1)
    assert "next step: MDA" in unit["conflict"] and "20 of 300" in unit["conflict"]


def test_some_record_is_needed():
    with pytest.raises(InputError, match="--history"):
        assessed(boundaries=districts(["Alto"]))


def test_a_dated_status_moves_now_and_is_never_dropped_in_silence():
    status = pd.DataFrame({"unit": ["Alto"], "status": "tas_failed", "year": 2018})
    assert alto([tas(2016, 1)], FIVE_ROUNDS, status=status)["stage"] == "tas_failed"
    assert warned(assessed([tas(2016, 1)], status=status, as_of=2017), "after 2016 are not used")


@pytest.mark.parametrize(
    "surveys, history, words",
    [
        ([tas(2016, 40), tas(2017, 9)], FIVE_ROUNDS, "It failed a TAS in 2016"),
        ([tas(2016, 40), tas(2019, 9)], FIVE_ROUNDS + rounds(2017, 2018), ""),
        ([tas(2016, 1), tas(2017, 1, 2), tas(2018, 1, 3)], FIVE_ROUNDS, "too soon"),
        ([tas(2015, 1, 3)], FIVE_ROUNDS, "too soon"),
        ([tas(2019, 1, 3)], FIVE_ROUNDS, ""),
        ([tas(2016, 1)], rounds(2010, 2014, 0.3), "too few effective rounds"),
        ([tas(2016, 1)], rounds(2010, 2014, 0), "too few effective rounds"),
        (pre_tas(2015, examined=100), FIVE_ROUNDS, "No verdict can be given"),
    ],
)
def test_a_survey_out_of_its_turn_is_a_conflict(surveys, history, words):
    conflict = alto(surveys, history)["conflict"]
    assert words in conflict and bool(conflict) == bool(words)


def test_months_say_which_came_first():
    february, november = (rounds(2010, 2014, month=month) for month in (2, 11))
    failed = [tas(2013, 40, month=12)]
    assert alto(failed, february)["next_step"] == "treat"
    assert alto([tas(2013, 40, month=1)], february)["next_step"] == "pre_tas"

    def step(month, history):
        return alto([row | {"month": month} for row in pre_tas(2014)], history)["next_step"]

    assert [step(8, february), step(7, february), step(8, november)] == ["tas1", *["pre_tas"] * 2]


def test_a_programmes_own_cutoff_can_only_be_stricter():
    rows = [tas(2016, 16, critical_cutoff=14), tas(2016, 19, unit="Bela", critical_cutoff=20)]
    assert assessed(rows).tas[["cutoff", "verdict"]].to_numpy().tolist() == [
        [14, "failed"],
        [18, "failed"],
    ]


def test_namesakes_are_told_apart_by_their_province():
    history = [row for name in ("North", "South") for row in rounds(2010, 2014, province=name)]
    surveys = [tas(2016, 0, province="North"), tas(2016, 50, province="South")]
    assert assessed(surveys, history).units["stage"].tolist() == ["tas1_passed", "tas_failed"]
    assert warned(assessed(surveys[:1], history[5:]), "Alto (North) are joined by name")


def test_a_list_of_districts_or_a_misspelling_is_no_unit_of_its_own():
    history = [
        row for name in ("Alto", "Bela", "Bougouni") for row in rounds(2010, 2014, unit=name)
    ]
    surveys = [tas(2016, 40, unit="Alto, Bela"), *pre_tas(2015, unit="Bougouni")]
    result = assessed([*surveys, site("Mura", 2015, 30, unit="Bougoni")], history)
    assert result.units["next_step"].tolist() == ["treat", "treat", "treat"]
    assert (
        alto(pre_tas(2015, unit="Zinder"), FIVE_ROUNDS, boundaries=districts(["Alto"]))["pre_tas"]
        == "none"
    )
    assert warned(result, "surveys of Bougoni are in no one unit")


def test_surveys_that_where_leaves_out_are_warned_of():
    surveys = [tas(2016, 40), tas(2016, 1, unit="Bela")]
    assert warned(assessed(surveys, where="district=Bela"), "--where leaves out")
    abroad = [row | {"country": name} for row, name in zip(surveys, "AB", strict=True)]
    assert not warned(assessed(abroad, where="country=B"), "--where leaves out")


def test_histories_that_disagree_on_a_round_are_warned_of():
    tables = [pd.DataFrame(rounds(2010, 2014, coverage)) for coverage in (0.8, 0.4)]
    result = ntdgeo.assess(history=tables, forecaster="none", quiet=True)
    assert result.units["eff_rounds"][0] == 0 and warned(result, "effective in 5 cases")
