"""Doubt never makes a place look better, over synthetic tables with rows of every form."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import ntdgeo
from tests.builders import boxes

UNITS = boxes(West=(30, -11, 31, -10), East=(31, -11, 32, -10))
PLACES = {f"V{n}": (30.1 + 0.1 * n if n < 5 else 31.5, -10.5) for n in range(6)}
RANKS = {"not_free": 0, "not_retested": 1, "uncertain": 1, "sites_free": 2, "free": 3}
STAGES = ["tas_failed", "no_tas", "tas1_passed", "tas2_passed", "tas3_passed"]
FORMS = {
    "community": {},
    "before treatment": {"phase": "before"},
    "children": {"age_end": 9},
    "by day": {"blood_time": "Day", "test": "mf"},
    "little blood": {"blood_volume": 20, "test": "mf"},
    "no coordinates": {"longitude": np.nan, "latitude": np.nan},
    "swapped": {"longitude": -10.5, "latitude": 30.5},
    "no year": {"year": np.nan},
    "no examined": {"examined": np.nan},
    "another test": {"test": "Wb123"},
    "TAS": {"survey_type": "TAS1", "village": "EU", "test": "FTS", "examined": 1600},
    "school of a TAS": {"survey_type": "TAS2", "test": "FTS", "examined": 50},
}


def row(village, year, test, examined, positive, form="community"):
    longitude, latitude = PLACES.get(village, (30.85, -10.2))
    cells = {"village": village, "year": year, "test": test, "examined": examined}
    cells |= {"longitude": longitude, "latitude": latitude} | FORMS[form]
    return cells | {"positive": int(np.fmin(positive, cells["examined"]))}


def rows_with(positives):
    return st.builds(
        row,
        st.sampled_from([*PLACES, "New"]),
        st.sampled_from([2012, 2015, 2018]),
        st.sampled_from(["mf", "FTS"]),
        st.sampled_from([4, 100, 300, 700]),
        positives,
        st.sampled_from(["community", "community", *FORMS]),
    )


# West is free on these alone.
CLEAN = [row(village, 2015, "mf", 500, 0) for village in PLACES]
OTHERS = st.lists(rows_with(st.sampled_from([0, 0, 1, 3, 30])), min_size=1, max_size=4)
few = settings(max_examples=10)


def judged(rows):
    table = pd.DataFrame([{"record_id": number} | each for number, each in enumerate(rows)])
    return ntdgeo.freedom(table, boundaries=UNITS, area_threshold=0.45, quiet=True)


def ranks(result):
    found = dict(zip(result.villages["village"], result.villages["status"], strict=True))
    found |= dict(zip(result.units["unit_name"], result.units["status"], strict=True))
    found["area"] = result.summary["area"]["status"]
    return pd.Series(found).map(RANKS).dropna()


def assert_no_better(worse, better):
    change = (ranks(worse) - ranks(better)).dropna()
    assert len(change) >= 3 and (change <= 0).all(), change[change > 0]
    stages = [each.units["stage"].map(STAGES.index) for each in (worse, better)]
    assert (stages[0] <= stages[1]).all() or "no_tas" in set(worse.units["stage"])


def test_the_clean_table_has_something_to_lose():
    assert judged(CLEAN).units["status"].tolist() == ["free", "sites_free"]


def test_infection_in_every_form_of_row_ends_freedom():
    for form in FORMS:
        result = judged([*CLEAN, row("New", 2018, "mf", 100, 40, form)])
        assert result.units["status"][0] in ("not_free", "uncertain"), form


@few
@given(OTHERS, rows_with(st.just(40)))
def test_adding_a_positive_result_never_improves_a_status(others, added):
    assert_no_better(judged([*CLEAN, *others, added]), judged([*CLEAN, *others]))


@few
@given(OTHERS, st.sampled_from([1, 2, 30]))
def test_worsening_a_result_never_improves_a_status(others, more):
    first, *rest = others
    worse = first | {"positive": np.fmin(first["positive"] + more, first["examined"])}
    assert_no_better(judged([*CLEAN, worse, *rest]), judged([*CLEAN, *others]))


@few
@given(OTHERS, rows_with(st.just(0)))
def test_adding_negatives_never_worsens_a_status(others, added):
    assert_no_better(judged([*CLEAN, *others]), judged([*CLEAN, *others, added]))


@few
@given(OTHERS, st.sampled_from([0.25, 0.5]))
def test_splitting_a_row_changes_nothing(others, share):
    first, *rest = others
    men = {name: np.floor(share * first[name]) for name in ("examined", "positive")}
    women = {name: first[name] - count for name, count in men.items()}
    parts = [first | men | {"sex": "M"}, first | women | {"sex": "F"}]
    whole, split = judged([*CLEAN, *others]), judged([*CLEAN, *parts, *rest])
    for table, fields in (("villages", ["village"]), ("units", ["stage", "stage_year"])):
        fields = [*fields, "status", "p_free", "year"]
        pd.testing.assert_frame_equal(getattr(whole, table)[fields], getattr(split, table)[fields])
