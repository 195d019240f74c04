"""`plan`, against epiR's numbers and against what `freedom` makes of the planned surveys."""

import json

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.errors import InputError
from tests.builders import run_cli
from tests.places import REFERENCE, SAMPLE

CASES = pd.read_csv(REFERENCE / "survey_reference.csv", index_col="case")


def plan(*surveys, **settings):
    return ntdgeo.plan(*surveys, quiet=True, **settings)


def carried_out(people, cutoff, sites, years=1, **settings):
    """The area's result if every planned survey finds as many positives as it may."""
    rounds = pd.MultiIndex.from_product([range(sites), range(2030, 2030 + years)])
    surveys = rounds.to_frame(name=["village", "year"])
    surveys = surveys.assign(indicator="mf", examined=people, positive=cutoff)
    return ntdgeo.freedom(surveys, quiet=True, **settings).summary["area"]


@pytest.mark.parametrize("case", ["S33", "S34", "S35"])
def test_two_stage_designs_equal_epir(case):
    given, expected = (json.loads(CASES.loc[case, name]) for name in ("inputs", "outputs"))
    found = plan(
        threshold=given["pstar.u"],
        sensitivity=given["se.u"],
        village_size=given["N"],
        area_size=given["H"],
        area_threshold=given["pstar.c"],
        village_confidence=given["se.c"],
        confidence=given["se.p"],
    ).summary["area"]["classical"]
    assert (found["sites"], found["people"]) == (expected["n_clusters"], expected["n_units"])


def test_an_imperfect_test_gets_epirs_cutoff():
    result = plan(threshold=0.05, sensitivity=0.9, specificity=0.98, village_size=1000)
    found = result.summary["village"]["classical"]
    assert (found["people"], found["cutoff"]) == (197, 7)


@pytest.mark.parametrize(
    "settings", [{}, {"village_size": 700}, {"specificity": 0.99, "threshold": 0.03}]
)
def test_the_planned_area_is_free_and_one_site_fewer_is_not(settings):
    best = plan(**settings).summary["area"]["posterior"]
    full, short = (
        carried_out(best["people"], best["cutoff"], best["sites"] - less, **settings)
        for less in (0, 1)
    )
    assert (full["status"], short["status"]) == ("free", "sites_free")
    assert full["p_free"] == pytest.approx(best["confidence"])


@pytest.mark.parametrize("method", ["martin2007", "smith2023"])
def test_the_planned_years_are_enough_and_one_fewer_is_not(method):
    found = plan(sites=8).summary["area"][method]
    statuses = [
        carried_out(found["people"], 0, 8, years, method=method, area_threshold=0.1)["status"]
        for years in (found["years"] - 1, found["years"])
    ]
    assert statuses == ["sites_free", "free"]


def test_stricter_aims_need_more():
    usual = plan().summary
    assert plan(threshold=0.005).summary["village"]["posterior"]["people"] > 600
    assert plan(indicator="antigen").summary["village"]["posterior"]["people"] < 160
    stricter = plan(area_threshold=0.05).summary["area"]["posterior"]
    assert stricter["sites"] > usual["area"]["posterior"]["sites"]
    for _, sites in plan().sites_by_years.groupby("method")["sites"]:
        assert sites.is_monotonic_decreasing


def test_an_aim_out_of_reach_is_said_to_be(tmp_path):
    result = plan(threshold=0.004, sensitivity=0.8, village_size=200, out=tmp_path / "out")
    assert result.plan["people"].isna().all() and result.answer[0].startswith("No survey")
    assert result.summary["village"]["classical"]["people"] is None
    assert "levels off" in " ".join(plan(sites=1, introduction_risk=0.05).answer)


def test_own_villages_get_their_own_surveys_and_ignore_projections():
    surveys = pd.DataFrame({"village": ["A", "B"], "year": 2020, "examined": 300, "positive": 0})
    breakpoints = pd.DataFrame({"village": ["A", "B"], "mf_breakpoint": [0.005, 0.01]})
    alone = plan(surveys, breakpoints=breakpoints)
    expected = [plan(threshold=each).plan["people"][0] for each in (0.005, 0.01)]
    assert alone.villages["people"].tolist() == expected
    future = surveys.assign(year=2024, examined=900, projected=1, village_size=950)
    both = plan(pd.concat([surveys, future]), breakpoints=breakpoints)
    pd.testing.assert_frame_equal(both.confidence_by_sites, alone.confidence_by_sites)
    pd.testing.assert_frame_equal(both.villages, alone.villages)


def test_the_curve_passes_through_the_areas_own_figures_if_its_villages_are_alike():
    surveys = pd.DataFrame({"village": list("ABCDE"), "examined": 200, "positive": 0})
    area = ntdgeo.freedom(surveys, area_threshold=0.05, quiet=True).summary["area"]
    point = plan(surveys).confidence_by_sites.query("sites == 5 and area_threshold == 0.05")
    np.testing.assert_allclose(point[["cse", "p_free"]], [[area["cse"], area["p_free"]]])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"breakpoints": "file.csv"}, "needs SURVEYS"),
        ({"sites": 30, "area_size": 20}, "--sites"),
        ({"years": 0}, "--years"),
        ({"indicator": "urine"}, "--indicator"),
        ({"village_confidence": 99}, "Give a fraction"),
    ],
)
def test_bad_settings_name_their_cause(settings, message):
    with pytest.raises(InputError, match=message):
        plan(**settings)


def test_the_command_prints_without_a_folder_and_draws_with_one(tmp_path):
    assert "313 people" in run_cli("plan").stdout
    assert run_cli("plan", SAMPLE / "surveys.csv", "--out", tmp_path / "out").exit_code == 0
    for name in ("report.html", "plan.csv", "villages.csv", "maps/confidence_by_sites.png"):
        assert (tmp_path / "out" / name).stat().st_size > 0
