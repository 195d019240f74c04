"""Every command asks the same rules. The records are random, seeded and synthetic."""

import numpy as np
import pandas as pd
import pytest

from ntdgeo.programme.stages import Stage
from tests.programme.random_records import NAMES, random_programme
from tests.programme.records import assessed, districts, judged

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

NEARNESS = {"review": 0, "treat": 0, "pre_tas": 1, "tas1": 2, "tas2": 3, "tas3": 4}
NEARNESS["surveillance"] = 5


@pytest.fixture(scope="module", params=[1, 2])
def programme(request):
    random = np.random.default_rng(request.param)
    return *random_programme(random), random


def units_of(surveys, history):
    return assessed(surveys, history, boundaries=districts(NAMES), as_of=2026)


@pytest.fixture(scope="module")
def found(programme):
    return units_of(*programme[:2])


def nearness(result):
    units = result.units
    stages = units["stage"].map(list(Stage).index)
    return pd.DataFrame({"stage": stages, "step": units["next_step"].map(NEARNESS)}).astype(int)


def test_the_random_records_reach_every_stage_and_step(found):
    assert set(found.units["stage"]) == set(Stage) and set(found.units["next_step"]) == {*NEARNESS}
    assert set(found.units["pre_tas"]) == {"none", "passed", "failed"}
    assert set(found.tas["verdict"]) == {"passed", "failed", "unclear"}


@pytest.mark.parametrize("has_history", [False, True])
def test_freedom_and_assess_give_the_same_verdicts_and_stages(programme, found, has_history):
    other = judged(programme[0], NAMES, history=programme[1] if has_history else None)
    fields = ["stage", "stage_year", "pre_tas"]
    pd.testing.assert_frame_equal(other.units[fields], found.units[fields], check_dtype=False)
    pd.testing.assert_frame_equal(other.tas, found.tas)
    key = ["village", "year", "indicator", "examined", "positive"]
    sites = other.surveys[other.surveys["village"].str.contains("Kiri|Lomo|Mura", na=False)]
    pairs = sites.merge(found.surveys, on=key)
    assert len(pairs) == len(sites) > 300
    assert pairs["who_result_x"].tolist() == pairs["who_result_y"].tolist()


def test_more_positives_never_bring_a_unit_nearer_to_stopping(programme, found):
    surveys, history, random = programme
    more = random.choice([0, 0, 0, 1, 4, 20], len(surveys))
    change = nearness(units_of(surveys.assign(positive=surveys["positive"] + more), history))
    change -= nearness(found)
    assert (change <= 0).all(axis=None) and (change < 0).sum().min() > 15


def test_less_reported_treatment_never_brings_a_unit_nearer_to_stopping(programme, found):
    surveys, history, random = programme
    kept = random.choice([1, 1, 1, 1, 0.7, 0, np.nan], len(history))
    less = history.assign(coverage=history["coverage"] * kept)
    less = less[(random.random(len(less)) < 0.95) | (less["year"] == 2001)]
    change = nearness(units_of(surveys, less)) - nearness(found)
    assert (change <= 0).all(axis=None) and (change["step"] < 0).sum() > 5
