"""Synthetic programme records on which a wrong rule would give false reassurance."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.errors import InputError
from ntdgeo.runtime.clock import this_year
from tests.builders import boxes

COLUMNS = ["village", "year", "test", "examined", "positive"]
UNITS = boxes(West=(30, -11, 31, -10), East=(31, -11, 32, -10)).assign(
    IU_ID=["BFA05312", "BFA05313"]
)
IN_WEST = {"longitude": 30.5, "latitude": -10.2}


def table(*rows, **columns):
    return pd.DataFrame(rows, columns=COLUMNS).assign(**columns)


def judge(surveys, **settings):
    return ntdgeo.freedom(surveys, quiet=True, **settings)


def statuses(result):
    return dict(zip(result.villages["village"], result.villages["status"], strict=True))


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def beside_clean_villages(*tables, **settings):
    """Each unit has 40 clean villages of 2015, which alone make it free."""
    longitude = np.concatenate([np.linspace(30.1, 30.9, 40), np.linspace(31.1, 31.9, 40)])
    clean = table(*[(f"V{n}", 2015, "FTS", 300, 0) for n in range(80)], longitude=longitude)
    surveys = pd.concat([clean.assign(latitude=-10.5), *tables], ignore_index=True)
    return judge(surveys, boundaries=UNITS, **settings)


def tas(year, examined, positive, kind="TAS1", name=None, **columns):
    return table((name, year, "FTS", examined, positive), survey_type=kind, **columns)


def test_clean_villages_alone_make_both_units_free_and_say_how_long_ago():
    result = beside_clean_villages()
    assert result.units["status"].tolist() == ["free", "free"]
    assert set(result.units["age_years"]) == {this_year() - 2015}
    assert f"2015, {this_year() - 2015} years ago" in " ".join(result.answer)
    assert warned(result, "over 5 years old") and "Survey again" in result.units["next_step"][0]


@pytest.mark.parametrize(
    ("examined", "positive", "decision"),
    [
        (1600, 35, "Restart MDA"),
        (1647, 27, "Stop MDA"),
        (1600, 19, None),
        (1600, 2, "Échec"),
        (None, None, "Continue MDA"),
        (None, 35, None),
    ],
)
def test_a_failed_tas_ends_freedom(examined, positive, decision):
    failed = tas(2019, examined, positive, "TAS2", "EU 1", Decision=decision, **IN_WEST)
    result = beside_clean_villages(failed)
    assert result.units["status"].tolist() == ["not_free", "free"]
    assert result.units["stage"].tolist() == ["tas_failed", "no_tas"]
    assert result.units["stage_year"][0] == 2019 and warned(result, "A TAS was failed")
    assert "EU 1" not in statuses(result)
    assert result.timeline.query("name == 'West'")["status"].tolist() == ["free", "not_free"]


@pytest.mark.parametrize(
    ("name", "examined", "stage"),
    [("EU 1", 1600, "tas2_passed"), ("EU 1", 100, "tas_failed"), ("EU 2", 1600, "tas_failed")],
)
def test_only_a_whole_tas_of_the_same_place_clears_a_failed_one(name, examined, stage):
    failed = tas(2019, 1600, 35, "TAS2", "EU 1", **IN_WEST)
    result = beside_clean_villages(failed, tas(2022, examined, 0, "TAS2", name, **IN_WEST))
    assert result.units["stage"][0] == stage
    assert (result.units["status"][0] == "free") == (stage == "tas2_passed")


def test_a_failed_tas_that_fits_no_unit_withholds_free_from_all():
    result = beside_clean_villages(tas(2019, 1600, 35, district="Wst"))
    assert result.units["status"].tolist() == ["uncertain", "uncertain"]
    assert warned(result, "No unit of the boundaries was found for the TAS of Wst")


@pytest.mark.parametrize("code", [5313, "5313.0", "BFA05313", "BFA0058805313"])
def test_a_tas_joins_its_unit_by_any_spelling_of_its_id(code):
    result = beside_clean_villages(tas(2019, 1600, 1, IU_ID=code, IU_NAME="West"))
    assert result.units["stage"].tolist() == ["no_tas", "tas1_passed"]


SPREAD = {
    "on every row": [("West", 1650, 12), ("East", 1650, 12)],
    "on one row": [("West", 1650, 12), ("East", None, 0)],
    "on a row of their own": [(None, 1650, 12), ("West", None, None), ("East", None, None)],
    "split": [("West", 1000, 5), ("East", 650, 7)],
    "split and summed": [(None, 1650, 12), ("DS de West", 1000, 5), ("East District", 650, 7)],
    "under a list of names": [("West-East", 1650, 12)],
}


@pytest.mark.parametrize("form", SPREAD)
def test_a_tas_counts_once_however_its_counts_are_spread(form):
    rows = [tas(2019, *counts, EU_NAME="Both", IU_NAME=name) for name, *counts in SPREAD[form]]
    result = beside_clean_villages(*rows)
    assert result.tas[["examined", "positive", "cutoff"]].to_numpy().tolist() == [[1650, 12, 18]]
    assert result.units["stage"].tolist() == ["tas1_passed"] * 2
    assert sorted([*result.surveys["row"], *result.rejected["row"]]) == [*range(1, 81 + len(rows))]


def test_the_schools_of_a_tas_add_up():
    schools = [(f"School {n}", 2019, "FTS", 50, n % 3 > 0) for n in range(32)]
    found = judge(table(*schools, survey_type="TAS1", district="West").astype({"positive": int}))
    assert found.tas[["examined", "positive", "verdict"]].iloc[0].tolist() == [1600, 21, "failed"]


def test_large_schools_of_one_district_add_up_too():
    schools = table(*[(f"School {n}", 2019, "FTS", 300, 3) for n in range(8)], survey_type="TAS")
    assert judge(schools.assign(district="West")).tas["verdict"].tolist() == ["failed"]


def test_a_district_that_the_boundaries_do_not_name_is_where_its_villages_are():
    sites = table(("P", 2015, "mf", 400, 0), ("Q", 2015, "mf", 400, 0), ("R", 2015, "mf", 400, 0))
    sites = sites.assign(district=list("ABC"), longitude=[30.5, 31.2, 31.7], latitude=-10.5)
    rows = pd.concat([sites, *(tas(2019, 1600, 0, district=name) for name in "AB")])
    assert judge(rows, boundaries=UNITS).units["stage"].tolist() == ["tas1_passed", "no_tas"]


def schools(year, count, examined, positive, **columns):
    rows = table(*[(None, year, "FTS", examined, positive)] * count, survey_type="TAS1")
    return rows.assign(school=[f"School {n}" for n in range(count)], **columns)


FAILURE = tas(2017, 1600, 40)
STILL_FAILED = {
    "another part passes": [FAILURE.assign(EU_NAME="West A"), tas(2021, 1600, 1, EU_NAME="West B")],
    "a denied pass": [FAILURE, tas(2019, None, None, decision="Não aprovado")],
    "a fragment passes": [FAILURE, schools(2019, 6, 50, 0)],
    "a small sample passes": [FAILURE, tas(2019, 300, 0)],
    "another test passes": [FAILURE.assign(test="Brugia Rapid"), tas(2019, 1600, 0)],
    "adults pass": [FAILURE, tas(2019, 1600, 0, age_end=90)],
    "the retest is yet to come": [FAILURE, tas(2091, 1600, 0)],
    "the failure is misdated": [tas(2091, 1600, 40)],
    "split by age": [tas(2019, 800, 9, age_end=6), tas(2019, 850, 10, age_end=7)],
    "twice in a year": [tas(2019, 1600, 19, EU_NAME="A"), tas(2019, 1650, 0, EU_NAME="A")],
    "two small units": [tas(2019, 700, 12, name="EU A"), tas(2019, 690, 0, name="EU B")],
    "over New Year": [schools(2019, 24, 50, 2), schools(2020, 8, 50, 0)],
    "schools in a column of their own": [schools(2019, 32, 55, 1)],
    "schools without names": [schools(2019, 32, 55, 1).drop(columns="school")],
    "French headings": [tas(2019, None, None, None, **{"TAS": 1, "Résultat": "Échec"})],
    "only the decision says TAS": [tas(2019, 1600, 20, None, "A", decision="TAS failed")],
}


@pytest.mark.parametrize("case", STILL_FAILED)
def test_no_layout_of_rows_turns_a_failed_tas_into_a_pass(case):
    rows = pd.concat(STILL_FAILED[case], ignore_index=True).assign(district="West")
    result = beside_clean_villages(rows)
    assert result.units[["status", "stage"]].iloc[0].tolist() == ["not_free", "tas_failed"]


def test_a_failed_tas_reaches_every_district_that_its_name_lists():
    for name, district in (("Wset-East", None), ("West-East", "East")):
        result = beside_clean_villages(tas(2019, 1600, 40, EU_NAME=name, district=district))
        assert result.units["status"].tolist() == ["uncertain", "not_free"]
    retest = tas(2021, 1600, 0, district="West")
    result = beside_clean_villages(tas(2019, 1600, 40, district="West-East"), retest)
    assert result.units["stage"].tolist() == ["tas1_passed", "tas_failed"]


def test_a_unit_with_only_a_cleared_failure_has_no_year():
    result = judge(pd.concat([FAILURE, tas(2019, 1600, 0)]))
    assert result.units["year"].isna().all() and result.units["stage"][0] == "tas1_passed"


def test_mapping_again_after_a_tas_is_no_baseline():
    mapped = table(("Hot", 2022, "FTS", 300, 40), survey_type="Mapping", **IN_WEST)
    later = table(("Other", 2025, "FTS", 300, 0), **IN_WEST)
    result = beside_clean_villages(tas(2016, 1600, 0, "TAS3", district="West"), mapped, later)
    assert result.units["status"][0] == "not_free"


def test_a_province_is_as_far_on_as_its_slowest_district():
    rows = [
        tas(2019, 1600, 0, "TAS3", IU_NAME=name, ADMIN2_NAME=province)
        for name, province in (("A", "West"), ("B", "East"))
    ]
    rows.append(table(("Spot", 2019, "mf", 400, 0), IU_NAME="C", ADMIN2_NAME="East"))
    result = judge(pd.concat(rows, ignore_index=True), boundaries=UNITS)
    assert result.units["stage"].tolist() == ["tas3_passed", "no_tas"]


def test_aedes_areas_have_the_stricter_cutoff():
    verdicts = [
        judge(tas(2019, 1600, 12, country=each)).tas["verdict"][0] for each in ("Mali", "Samoa")
    ]
    assert verdicts == ["passed", "failed"]


@pytest.mark.parametrize("kind", ["Stop-MDA TAS", "School TAS", "mini-TAS", "EET", "TAS 1"])
def test_every_name_for_a_tas_is_a_survey_of_children(kind, tmp_path):
    result = judge(tas(2020, 1600, 3, kind, "A", **IN_WEST), out=tmp_path / "out", report=False)
    assert result.surveys["children_only"].tolist() == [1]
    assert set(gpd.read_file(tmp_path / "out" / "villages.gpkg")["status"]) <= {"no_data"}
    assert result.units["stage"][0] == ("no_tas" if kind == "mini-TAS" else "tas1_passed")


@pytest.mark.parametrize("kind", ["Pre-TAS", "preTAS 2", "Pré-EET", "Pre-transmission assessment"])
def test_a_pre_tas_is_a_survey_of_a_community(kind):
    assert statuses(judge(tas(2020, 300, 0, kind, "A"))) == {"A": "free"}


@pytest.mark.parametrize(
    "fault",
    [
        {"examined": None},
        {"examined": 6},
        {"year": None},
        {"test": "Wb123"},
        {"examined": None, "positive": None, "prevalence": "20%"},
    ],
)
def test_infection_in_an_unusable_row_withholds_free_and_is_named(fault):
    result = beside_clean_villages(table(("Hot", 2016, "FTS", 300, 60), **IN_WEST, **fault))
    assert result.units["status"].tolist() == ["uncertain", "free"]
    assert "row 81 (Hot)" in result.units["reason"][0]
    assert result.summary["area"]["status"] == "uncertain"


@pytest.mark.parametrize(("year", "status"), [(2016, "uncertain"), (2017, "free")])
def test_a_later_pass_of_its_village_clears_an_unusable_row(year, status):
    rows = table(("Hot", 2016, "FTS", None, 60), ("Hot", year, "FTS", 300, 0), **IN_WEST)
    result = beside_clean_villages(rows)
    assert result.units["status"][0] == statuses(result)["Hot"] == status


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ({}, ["uncertain", "uncertain"]),
        ({"district": "Wst"}, ["uncertain", "uncertain"]),
        ({"district": "West"}, ["not_free", "free"]),
        ({"longitude": 29.97, "latitude": -10.5}, ["uncertain", "free"]),
        ({"longitude": -10.5, "latitude": 30.5}, ["uncertain", "free"]),
        ({"district": "East", **IN_WEST}, ["not_free", "uncertain"]),
        ({"longitude": 25.0, "latitude": -10.5}, ["free", "free"]),
    ],
)
def test_a_failing_village_holds_back_every_unit_that_it_may_be_in(place, expected):
    result = beside_clean_villages(table(("Hot", 2016, "FTS", 300, 60), **place))
    assert result.units["status"].tolist() == expected
    assert result.units["reason"][result.units["status"] != "free"].str.contains("Hot").all()


def test_a_failure_stands_until_a_retest_passes():
    for examined, status in ((3, "not_free"), (300, "free")):
        rows = table(("Hot", 2015, "FTS", 300, 60), ("Hot", 2016, "FTS", examined, 0), **IN_WEST)
        result = beside_clean_villages(rows)
        assert statuses(result)["Hot"] == result.units["status"][0] == status


def test_a_retest_dated_in_the_future_clears_nothing():
    result = judge(table(("A", 2015, "mf", 300, 60), ("A", this_year() + 70, "mf", 600, 0)))
    assert statuses(result) == {"A": "not_free"} and warned(result, "after this year")


@pytest.mark.parametrize(
    "names",
    [
        ("Kalemba North", "Kalemba South"),
        ("Mbeya II", "Mbeya I"),
        ("Banakorosso", "Farakorosso"),
        ("Chapita", "Chapita A"),
        ("Site 1.1", "Site 11"),
        ("Bairro Leste", "Bairro Oeste"),
    ],
)
def test_neighbours_with_like_names_are_two_villages(names):
    rows = table((names[0], 2019, "mf", 300, 30), (names[1], 2020, "mf", 400, 0), **IN_WEST)
    assert statuses(judge(rows)) == {names[0]: "not_free", names[1]: "free"}


@pytest.mark.parametrize(("name", "villages"), [("Kalembo Masanjala", 1), ("Kalembo North", 2)])
def test_one_result_under_a_short_and_a_long_name_is_a_copy(name, villages):
    rows = table(("KALEMBO", 2003, "ICT", 53, 19), (name, 2003, "ICT", 53, 19), **IN_WEST)
    assert len(judge(rows).surveys) == villages


@pytest.mark.parametrize("column", ["IU", "IU_ID", "region", "ward"])
def test_namesakes_of_different_areas_are_two_villages(column):
    rows = table(
        ("Zongo", 2019, "mf", 300, 30), ("Zongo", 2020, "mf", 400, 0), **{column: ["N", "S"]}
    )
    assert judge(rows).villages["status"].tolist() == ["not_free", "free"]


@pytest.mark.parametrize(
    ("first", "second", "merged"),
    [
        (("Mizumu", 2019, "mf", 300, 30), ("Mizimu", 2020, "mf", 400, 0), "names"),
        (("Mizumu", 2020, "mf", 100, 5), ("Mizumu", 2020, "mf", 2000, 0), "rows"),
    ],
)
def test_a_merge_that_outweighs_a_failure_is_listed_and_warned_of(first, second, merged, tmp_path):
    result = judge(table(first, second, **IN_WEST), out=tmp_path / "out", report=False)
    assert statuses(result) == {"Mizumu": "free"} and warned(result, "Check merged.csv")
    listed = pd.read_csv(tmp_path / "out" / "merged.csv")
    assert listed[["merged", "rows"]].to_numpy().tolist() == [[merged, "1 2"]]


@pytest.mark.parametrize(
    ("examined", "columns"),
    [
        ([200, 200], {"sex": ["M", "F"]}),
        ([200, 200], {"age_group": ["5-29", "30+"]}),
        ([200, 200], {"age_start": [5, 15], "age_end": [14, 99]}),
        ([200, 200], {"cluster_id": [1, 2]}),
        ([395, 5], {"month": [3, 11]}),
        ([200, 200, 400], {"sex": ["M", "F", "Both"]}),
        ([400, 400], {"age_start": [0, 5], "month": [None, 3], "SN": [1, 2]}),
        ([1] * 400, {}),
    ],
)
def test_the_rows_of_one_survey_are_pooled_and_its_copies_are_not(examined, columns):
    result = judge(table(*[("A", 2020, "mf", count, 0) for count in examined], **columns))
    assert result.villages["p_free"].round(6).tolist() == [0.978241]


def test_many_children_and_a_few_adults_do_not_make_a_village_free():
    rows = table(("A", 2020, "mf", 900, 0), ("A", 2020, "mf", 10, 0))
    assert statuses(judge(rows.assign(age_start=[5, 15], age_end=[14, 99]))) == {"A": "uncertain"}


def test_geostat_uses_the_rows_for_both_sexes_and_no_negatives_by_day():
    random = np.random.default_rng(1)
    sites = table(*[(f"V{n}", 2010, "mf", 50, 9 * (n % 3 == 0)) for n in range(60)])
    sites[["longitude", "latitude"]] = random.uniform(0, 1, (60, 2))
    both = pd.concat([sites.assign(sex="M"), sites.assign(sex="F")], ignore_index=True)
    both = pd.concat([both, sites.query("positive == 0").assign(Timing="Day")], ignore_index=True)
    result = ntdgeo.geostat(both, draws=10, resolution_km=20, quiet=True)
    assert result.sites["examined"].sum() == 6000 and warned(result, "taken by day")


def test_feasibility_takes_no_negative_by_day_for_a_fall_to_zero():
    rows = table(*[("A", 2010 + n, "mf", 300, count) for n, count in enumerate([60, 40, 30, 0])])
    rows["Timing"] = ["Night"] * 3 + ["Day"]
    result = ntdgeo.feasibility(rows, coverage=0.7, efficacy=0.9, quiet=True)
    assert result.sites["surveys"].tolist() == [3] and warned(result, "taken by day")


def test_a_breakpoint_that_needs_vector_control_is_used_only_on_request():
    rows = table(("Mid", 2005, "mf", 100, 15), ("Mid", 2020, "mf", 2000, 1))
    own = pd.DataFrame(
        {"village": ["Mid"], "mf_breakpoint": 0.002864, "mf_breakpoint_abr": 0.000225}
    )
    found = [judge(rows, breakpoints=own, vector_control=each).villages for each in (False, True)]
    assert [(each["status"][0], round(each["p_free"][0], 2)) for each in found] == [
        ("uncertain", 0.07),
        ("free", 0.97),
    ]


def test_the_surveys_that_breakpoints_passes_on_are_judged_as_the_originals():
    villages = table(
        ("A", 2000, "mf", 200, 30), ("B", 2012, "mf", 600, 0), ("C", 2012, "mf", None, 9),
        Timing=["Night", "Day", "Night"], survey_type=["Mapping", None, None],
    )  # fmt: skip
    rows = pd.concat([villages, tas(2014, 800, 9, sex="M"), tas(2014, 850, 10, sex="F")])
    coverage = pd.DataFrame({"year": [2005, 2006], "mda": 0.7})
    fitted = ntdgeo.breakpoints(rows, interventions=coverage, draws=5000, quiet=True)
    direct, passed_on = judge(rows), judge(fitted.surveys_with_projected)
    assert statuses(direct) == statuses(passed_on) == {"A": "not_free", "B": "no_data"}
    assert direct.tas["positive"].tolist() == passed_on.tas["positive"].tolist() == [19]
    assert warned(passed_on, "1 row shows infection")


def test_a_breakpoint_loosens_the_threshold_only_on_request():
    rows, own = (
        table(("A", 2020, "mf", 1000, 18)),
        pd.DataFrame({"village": ["A"], "mf_breakpoint": 0.03}),
    )
    assert statuses(judge(rows, breakpoints=own)) == {"A": "not_free"}
    assert statuses(judge(rows, breakpoints=own, lenient_breakpoints=True)) == {"A": "free"}


def test_a_clean_census_is_free_and_so_is_what_plan_asks_for():
    sizes = {"village_size": 500, "area_size": 20}

    def status(villages, people, **settings):
        rows = table(*[(f"V{n}", 2020, "mf", people, 0) for n in range(villages)])
        return judge(rows, **settings).summary["area"]["status"]

    assert status(20, 500, **sizes) == "free" and status(20, 500, village_size=500) == "sites_free"
    planned = ntdgeo.plan(quiet=True, **sizes).summary["area"]["posterior"]
    assert status(planned["sites"], planned["people"], **sizes) == "free"
    assert status(planned["sites"] - 1, planned["people"], **sizes) == "sites_free"
    with pytest.raises(InputError, match="21 villages were surveyed"):
        status(21, 500, **sizes)


def test_each_unit_can_have_its_own_number_of_villages():
    rows = table(*[(name, 2020, "mf", 900, 0) for name in "ABCD"], district=["West", "East"] * 2)
    result = judge(rows, boundaries=UNITS.assign(villages=[2, 200]), area_size_field="villages")
    assert result.units["status"].tolist() == ["free", "sites_free"]
    with pytest.raises(InputError, match="row 1, column villages"):
        judge(rows, boundaries=UNITS.assign(villages=[1, 200]), area_size_field="villages")


def test_a_survey_from_before_treatment_gives_way_to_later_passes():
    mapped = table(("Mapped", 2000, "ICT", 50, 12), PoT="Preintervention")
    passes = [tas(2009 + 3 * n, 1700, 0, f"TAS{n}", "EU 1") for n in (1, 2, 3)]
    result = judge(pd.concat([mapped, *passes], ignore_index=True))
    assert statuses(result) == {"Mapped": "not_retested"}
    area = result.summary["area"]
    assert (area["status"], area["stage"], area["stage_year"]) == ("uncertain", "tas3_passed", 2018)
    assert statuses(judge(mapped)) == {"Mapped": "not_free"}
    treated = pd.concat([mapped.assign(PoT="Postintervention"), *passes], ignore_index=True)
    assert judge(treated).summary["area"]["status"] == "not_free"


def test_a_pass_in_one_unit_does_not_outdate_a_baseline_in_another():
    mapped = table(("A", 2000, "ICT", 50, 12), ("B", 2000, "ICT", 50, 12), survey_type="Mapping")
    rows = pd.concat(
        [mapped.assign(district=["West", "East"]), tas(2012, 1700, 0, district="West")]
    )
    for boundaries in (UNITS, None):
        assert statuses(judge(rows, boundaries=boundaries)) == {
            "A": "not_retested",
            "B": "not_free",
        }


@pytest.mark.parametrize(
    ("positive", "columns", "settings", "status"),
    [
        (0, {"Timing": "Day"}, {}, "no_data"),
        (0, {"Timing": "10:30"}, {}, "no_data"),
        (0, {"Timing": "Night"}, {}, "free"),
        (30, {"Timing": "Day"}, {}, "not_free"),
        (0, {"Timing": "Day", "test": "FTS"}, {}, "free"),
        (0, {"Timing": "Day", "longitude": -172.0, "latitude": -13.8}, {}, "free"),
        (0, {"Timing": "Day", "longitude": 168.3, "latitude": -17.7}, {}, "no_data"),
        (0, {"Timing": "Day"}, {"periodicity": "subperiodic"}, "free"),
        (0, {"blood_volume": 20}, {}, "uncertain"),
        (0, {"blood_volume": 60}, {}, "free"),
        (0, {"blood_volume": 1, "test": "Filtration"}, {}, "free"),
    ],
)
def test_the_hour_and_the_volume_of_the_blood_count(positive, columns, settings, status):
    rows = table(("A", 2022, "Blood smear", 400, positive), **columns)
    assert statuses(judge(rows, **settings)) == {"A": status}
