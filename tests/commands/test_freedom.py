"""`freedom` on small synthetic tables, and on the synthetic sample country."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.commands.freedom.outputs import STATUS_CLASSES
from ntdgeo.errors import InputError
from tests.builders import boxes, run_cli
from tests.places import SAMPLE
from tests.qgis_runner import load_run

COLUMNS = ["village", "year", "indicator", "examined", "positive"]
CLEAN, INFECTED, SMALL = (2020, "mf", 600, 0), (2020, "mf", 300, 20), (2020, "mf", 50, 0)


def table(*rows, **columns):
    return pd.DataFrame(rows, columns=COLUMNS).assign(**columns)


def judge(surveys, **settings):
    return ntdgeo.freedom(surveys, quiet=True, **settings)


def village(surveys, **settings):
    return judge(surveys, **settings).villages.iloc[0]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_worst_indicator_of_the_latest_year_sets_the_status():
    rows = ("A", 2010, "mf", 100, 40), ("A", 2014, "mf", 300, 0), ("A", 2014, "CFA", 300, 7)
    found = village(table(*rows), village_size=1000)
    assert (found["year"], round(found["p_free"], 6)) == (2014, 0.183984)
    assert found["status"] == "uncertain" and "7 of 300 antigen" in found["reason"]


def test_a_later_failure_ends_freedom_though_the_published_confidence_stays():
    surveys = table(("A", 2015, "mf", 600, 0), ("A", *INFECTED))
    result = judge(surveys)
    assert result.timeline.query("level == 'village'")["status"].tolist() == ["free", "not_free"]
    assert result.villages["disagrees"].tolist() == [1] and "disagree" in " ".join(result.answer)
    assert village(surveys, method="martin2007")["status"] == "not_free"
    published = judge(surveys, method="smith2023")
    assert published.villages["status"].tolist() == ["free"] and warned(published, "the posterior")


def test_a_few_people_who_are_all_negative_do_not_condemn_a_village():
    found = judge(table(("A", 2020, "mf", 3, 0), ("B", 2020, "mf", 3, 1))).villages
    assert (found["p_free"] < 0.05).all() and found["status"].tolist() == ["uncertain", "not_free"]


def test_a_failure_that_was_not_retested_is_named():
    result = judge(table(("A", 2010, "ICT", 100, 30), ("A", *CLEAN)))
    found = result.villages.iloc[0]
    assert found["status"] == "uncertain" and "not retested for antigen" in found["note"]
    assert "for antigen" in found["next_step"] and warned(result, "not retested")
    assert "failure in A was not retested" in result.units["reason"][0]
    baseline = table(("A", 2010, "ICT", 100, 30), ("A", *CLEAN), phase=["before", "after"])
    assert village(baseline)["status"] == "free"
    assert (
        village(table(("A", 2010, "mf", 100, 30), ("A", 2020, "FTS", 300, 0)))["status"] == "free"
    )


@pytest.mark.parametrize("method", ["posterior", "smith2023", "martin2007"])
@pytest.mark.parametrize("first", [SMALL, INFECTED])
@pytest.mark.parametrize("size", [None, 800])
def test_the_advised_survey_is_the_smallest_that_settles_it(method, first, size):
    settings = {"method": method, "village_size": size}
    needed = village(table(("A", *first)), **settings)["n_needed"]
    statuses = [
        village(table(("A", *first), ("A", 2021, "mf", people, 0)), **settings)["status"]
        for people in (needed - 1, needed)
    ]
    passes_who = needed - 1 >= 270
    stands = first is INFECTED and method == "posterior" and not passes_who
    assert statuses == ["not_free" if stands else "uncertain", "free"]


def test_unit_statuses():
    rows = [(f"F{n}", *CLEAN) for n in range(40)]
    rows += [
        ("S", *CLEAN),
        ("U1", *CLEAN),
        ("U2", 2020, "mf", 100, 1),
        ("N1", *CLEAN),
        ("N2", *INFECTED),
    ]
    longitude = [*np.linspace(0.1, 0.9, 40), 1.5, 2.2, 2.7, 3.2, 3.7]
    statuses = ["free", "sites_free", "uncertain", "not_free", "no_data"]
    units = boxes(**{name: (n, 0, n + 1, 1) for n, name in enumerate(statuses)})
    result = judge(table(*rows, longitude=longitude, latitude=0.5), boundaries=units)
    assert result.units["status"].tolist() == statuses
    assert result.units["n_sites"].tolist() == [40, 1, 2, 2, 0]
    assert result.units[["cse", "p_sites", "p_free"]].iloc[-1].isna().all()
    assert result.summary["area"]["status"] == "not_free"


def test_the_advised_villages_make_the_area_free():
    advice = judge(table(("A", *CLEAN))).summary["area"]["next_step"]
    more = int(advice.split("survey ")[1].split()[0])
    people = ntdgeo.plan(village_confidence=0.99, quiet=True).plan["people"][0]
    statuses = [
        judge(table(("A", *CLEAN), *((f"V{n}", 2021, "mf", people, 0) for n in range(count))))
        for count in (more - 1, more)
    ]
    assert [each.summary["area"]["status"] for each in statuses] == ["sites_free", "free"]


def test_children_can_fail_a_village_but_not_clear_it():
    rows = [("A", 2020, "ICT", 1700, 0), ("B", 2015, "mf", 600, 0), ("B", 2020, "ICT", 50, 10)]
    rows += [("C", 2015, "mf", 300, 20), ("C", 2020, "ICT", 1700, 0)]
    result = judge(table(*rows, age_end=[7, 99, 7, 99, 7]))
    assert result.villages["status"].tolist() == ["no_data", "not_free", "not_free"]
    assert result.surveys["counted"].tolist() == [0, 1, 1, 1, 0]
    assert "children" in result.villages["reason"][1]


@pytest.mark.parametrize("method", ["posterior", "smith2023", "martin2007"])
def test_projected_surveys_change_nothing_observed(method):
    observed = [("A", *INFECTED), ("B", 2026, "mf", 50, 0)]
    future = [("A", 2024, "mf", 900, 0), ("B", 2024, "mf", 900, 0), ("C", 2024, "mf", 900, 0)]
    alone = judge(table(*observed), method=method)
    both = judge(table(*observed, *future, projected=[0, 0, 1, 1, 1]), method=method)
    assert both.summary["area"] == alone.summary["area"]
    pd.testing.assert_frame_equal(both.villages[alone.villages.columns][:2], alone.villages)
    pd.testing.assert_frame_equal(both.timeline.query("projected == 0"), alone.timeline)
    assert both.villages["status"][2] == "no_data"
    assert both.villages["proj_state"].fillna("").tolist() == [
        "projected_free",
        "",
        "projected_free",
    ]
    for frame, field in ((both.timeline, "status"), (both.surveys, "verdict")):
        assert frame[field].str.startswith("projected_").tolist() == list(frame["projected"] == 1)
    assert both.rejected["reason"].str.startswith("projected").tolist() == [True]


AWKWARD = {
    "projected alone": table(("A", *CLEAN), projected=1, longitude=30, latitude=-10),
    "children alone": table(("A", *CLEAN), age_end=9, longitude=30, latitude=-10),
    "counts alone": pd.DataFrame({"examined": [600, 40], "positive": [0, 9]}),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_thin_files_still_give_a_whole_folder(case, tmp_path):
    result = judge(AWKWARD[case], out=tmp_path / "out")
    expected = ["free", "not_free"] if case == "counts alone" else ["no_data"]
    assert gpd.read_file(tmp_path / "out" / "villages.shp")["status"].tolist() == expected
    assert (
        gpd.read_file(tmp_path / "out" / "units.gpkg", layer="units")["status"][0] == expected[-1]
    )
    assert result.villages["year"].isna().all()
    assert "nan" not in " ".join(result.answer).lower() and "<NA>" not in " ".join(result.answer)


def test_settings_apply_by_indicator_and_a_column_of_sizes_wins():
    rows = ("A", 2020, "mf", 300, 0), ("B", 2020, "ICT", 300, 0), ("C", 2020, "mf", 1200, 0)
    result = judge(
        table(*rows, village_size=[1000, None, 900]),
        village_size=5000,
        sensitivity=["0.5", "mf=0.95"],
        threshold={"cfa": 0.03},
    )
    assert result.surveys["village_size"].tolist() == [1000, 5000, 1200]
    assert result.surveys["threshold"].tolist() == [0.01, 0.03, 0.01]
    assert round(result.surveys["p_free"][0], 6) == 0.965982
    assert warned(result, "more people were examined")


def test_unusable_rows_with_positives_are_not_forgotten():
    rows = ("A", *CLEAN), ("A", None, "mf", 100, 30), ("B", *CLEAN), ("B", 2021, "Wb123", 90, 9)
    result = judge(table(*rows))
    assert len(result.rejected) == 2 and result.villages["note"].str.contains("set aside").all()
    assert warned(result, "2 rows show infection") and set(result.villages["status"]) == {
        "uncertain"
    }
    assert judge(table(*rows), threshold="antibody=0.02").villages["status"][1] == "not_free"


def test_too_few_positives_for_the_specificity_are_warned_of():
    assert warned(judge(table(("A", *CLEAN)), specificity=0.95), "contradict a specificity")
    assert not warned(judge(table(("A", *INFECTED)), specificity=0.95), "specificity")


@pytest.mark.parametrize(
    "columns",
    [
        {"mf_breakpoint": [0.005, None, 0.004], "cfa_breakpoint": None, "tbr": 900, "accepted": 5},
        {"mf_breakpoint_percent": [0.5, None, 0.4]},
        {"MF breakpoint (percent)": ["0.5%", "", "0.4"]},
        {"mf_breakpoint (%)": [0.5, None, 0.4]},
    ],
)
def test_breakpoints_are_matched_and_gaps_are_told(columns):
    breakpoints = pd.DataFrame({"village": ["são tomé", "B", "Z"], **columns})
    result = judge(table(("Sao Tome", *CLEAN), ("B", *CLEAN)), breakpoints=breakpoints)
    assert result.surveys["threshold"].tolist() == [0.005, 0.01]
    assert warned(result, "no mf value for 1 village (B)") and "(Z)" in " ".join(result.notes)
    assert "No breakpoint" in result.villages["note"][1]


def test_a_breakpoint_is_not_lent_to_a_namesake_elsewhere():
    place = {"longitude": [30.0, 31.0], "latitude": -10.0}
    breakpoints = pd.DataFrame({"village": ["A", "B"], "mf_breakpoint": 0.003, **place})
    surveys = table(("A", *CLEAN), ("B", *CLEAN), longitude=[30.0, 33.0], latitude=-10.0)
    assert judge(surveys, breakpoints=breakpoints).surveys["threshold"].tolist() == [0.003, 0.01]


def breakpoints_of(names, values):
    return {"breakpoints": pd.DataFrame({"village": names, "mf_breakpoint": values})}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sensitivity": 95}, "Give a fraction"),
        ({"sensitivity": "antigne=0.9"}, "Did you mean 'antigen'"),
        ({"sensitivity": ["0.9", "0.8"]}, "given twice"),
        ({"sensitivity": 0.4, "specificity": 0.6}, "no better than chance"),
        ({"threshold": "low"}, "needs a fraction"),
        ({"threshold": 0}, "above 0"),
        ({"confidence": 0.4}, "--confidence"),
        ({"village_size": 0}, "--village-size"),
        ({"method": "smith"}, "smith2023"),
        (breakpoints_of(["A"], [0.7]), "_percent"),
        (breakpoints_of(["A"], [0]), "above 0"),
        (breakpoints_of(["A"], [None]), "holds no breakpoint"),
        (breakpoints_of(["A", "A"], [0.005, 0.006]), "row 2, column village"),
        (breakpoints_of(["Z"], [0.005]), "same names"),
    ],
)
def test_bad_settings_name_their_cause(settings, message):
    with pytest.raises(InputError, match=message):
        judge(table(("A", *CLEAN)), **settings)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("village,examined,positive\nA,10,11\n", [], "more positive than examined (11 of 10)"),
        ("village,examined,positive\nA,,\n", [], "no usable rows"),
        ("village,examined,ill\nA,10,1\n", [], "no column 'positive'"),
        ("village,examined,positive\nA,10,1\n", ["--where", "Contry=X"], "no column"),
        ("village,examined,positive\nA,10,1\n", ["--column", "year=YR"], "no column 'YR'"),
    ],
)
def test_bad_files_exit_2_and_leave_nothing(text, flags, message, tmp_path):
    (tmp_path / "surveys.csv").write_text(text)
    result = run_cli("freedom", tmp_path / "surveys.csv", *flags, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in " ".join(result.stderr.split())
    assert not (tmp_path / "out").exists()


def test_the_order_of_rows_does_not_matter():
    surveys = pd.read_csv(SAMPLE / "surveys.csv")
    first, second = (
        judge(rows, method="martin2007").villages.set_index("village").sort_index()
        for rows in (surveys, surveys.sample(frac=1, random_state=1))
    )
    fields = ["year", "vse", "p_free", "p_martin", "status", "reason", "next_step"]
    pd.testing.assert_frame_equal(first[fields], second[fields])


@pytest.fixture(scope="module")
def sample_folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("freedom") / "run"
    return judge(SAMPLE / "surveys.csv", boundaries=SAMPLE / "districts.gpkg", out=out).out


def test_the_folder_holds_the_promised_fields(sample_folder):
    promised = {
        "surveys": {"village", "year", "indicator", "sse", "p_free", "verdict"},
        "villages": {"village", "year", "vse", "p_free", "status"},
        "units": {"n_sites", "cse", "p_sites", "p_free", "status"},
        "timeline": {"level", "name", "year", "vse", "cse", "p_free"},
    }
    for name, fields in promised.items():
        assert fields <= set(pd.read_csv(sample_folder / f"{name}.csv"))
    for name in ("villages", "units"):
        shapes, rows = (
            gpd.read_file(sample_folder / f"{name}.shp"),
            pd.read_csv(sample_folder / f"{name}.csv"),
        )
        assert list(shapes)[:-1] == list(rows)
        assert shapes["next_step"].tolist() == rows["next_step"].tolist()
        np.testing.assert_allclose(shapes["p_free"], rows["p_free"], atol=1e-9)
    summary = json.loads((sample_folder / "run.json").read_text(encoding="utf-8"))["summary"]
    assert sum(summary["villages"].values()) == 120 and "in memory" not in str(summary)
    figures = {path.stem for path in (sample_folder / "maps").glob("*.png")}
    assert {"status", "area_timeline", "village_timelines"} <= figures


def test_qgis_colours_a_unit_by_its_status(sample_folder):
    units = gpd.read_file(sample_folder / "units.shp")
    inside = units.geometry.representative_point()[0]
    layers = {layer["file"]: layer for layer in load_run(sample_folder, inside.x, inside.y)}
    assert layers["villages.gpkg"]["valid"]
    assert layers["units.gpkg"]["colour"] == STATUS_CLASSES[units["status"][0]][1]


def test_a_breakpoint_above_the_usual_threshold_is_warned_of():
    surveys = pd.DataFrame(
        {"village": ["A"], "year": 2020, "indicator": "antigen", "examined": 300, "positive": 3}
    )
    for value, warns in ((0.035, True), (0.01, False)):
        result = ntdgeo.freedom(
            surveys, breakpoints=pd.DataFrame({"village": ["A"], "cfa_breakpoint": value})
        )
        assert any("more lenient than 2%" in warning for warning in result.warnings) == warns
