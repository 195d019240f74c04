"""Mapping and the pre-TAS, in `assess` and `freedom` alike. The records are synthetic."""

import pytest

from tests.programme.records import alto, assessed, judged, pre_tas, rounds, site, tas

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

FIVE_ROUNDS = rounds(2014, 2018)


def both(surveys, history=FIVE_ROUNDS):
    unit = alto(surveys, history)
    assert judged(surveys).units["pre_tas"][0] == unit["pre_tas"]
    return unit["pre_tas"], unit["next_step"]


@pytest.mark.parametrize(
    "positive, verdict, step",
    [(4, "passed", "tas1"), (6, "passed", "tas1"), (7, "failed", "treat")],
)
def test_a_pre_tas_passes_under_two_percent_of_antigen(positive, verdict, step):
    surveys = [site("Kiri", 2019, positive, 320), site("Lomo", 2019, 3, 310)]
    assert both(surveys) == (verdict, step)
    assert judged(surveys).surveys["who_result"].tolist() == [verdict, "passed"]


def test_the_papers_probability_stays_beside_whos_verdict():
    found = judged([site("Kiri", 2019, 4, 320), site("Lomo", 2019, 9, 320)]).villages
    assert found["who_result"].tolist() == ["passed", "failed"]
    assert found["status"].tolist() == ["uncertain"] * 2
    assert 0.95 > found["p_free"][0] > found["p_free"][1] > 0.05


@pytest.mark.parametrize("positive, verdict", [(2, "passed"), (3, "failed")])
def test_exactly_one_percent_of_mf_fails(positive, verdict):
    assert both(pre_tas(2019, positive, test="mf"))[0] == verdict


def test_one_site_or_small_samples_are_no_pre_tas():
    assert both([site("Kiri", 2019, 0)]) == ("none", "pre_tas")
    assert both(pre_tas(2019, examined=100)) == ("none", "pre_tas")
    assert both(pre_tas(2019, 3, examined=100)) == ("failed", "treat")


@pytest.mark.parametrize(
    "positive, examined, verdict, step",
    [(2, 250, "failed", "pre_tas"), (0, 300, "passed", "tas1"), (2, 311, "passed", "tas1")],
)
def test_a_failed_site_is_cleared_by_a_full_retest(positive, examined, verdict, step):
    retest = [site("Kiri", 2022, positive, examined), site("Lomo", 2022, 0)]
    surveys = [*pre_tas(2019, 14), *retest]
    assert both(surveys, rounds(2014, 2021)) == (verdict, step)
    assert (judged(surveys).villages["status"][0] == "not_free") <= (verdict == "failed")


def test_a_pass_at_other_sites_does_not_clear_a_failed_one():
    surveys = [site("Mura", 2019, 14), *pre_tas(2022)]
    assert both(surveys, rounds(2014, 2021)) == ("failed", "pre_tas")
    assert "Mura" in alto(surveys, rounds(2014, 2021))["reason"]


def test_a_retest_counts_only_after_two_more_rounds():
    surveys = [*pre_tas(2019, 14), *pre_tas(2020)]
    unit = alto(surveys, rounds(2014, 2019))
    assert unit["next_step"] == "treat" and "not its pre-TAS" in unit["conflict"]


def test_sites_that_pass_before_the_fifth_round_are_no_pre_tas():
    assert alto(pre_tas(2017), FIVE_ROUNDS)["next_step"] == "pre_tas"


def test_night_blood_of_the_antigen_positives_decides_and_both_are_told():
    strips = pre_tas(2019, 9)
    unit = alto([*strips, site("Kiri", 2019, 0, 9, "mf")], FIVE_ROUNDS)
    assert unit["next_step"] == "tas1" and "9 of 300 by antigen" in unit["conflict"]
    assert both([*strips, site("Kiri", 2019, 3, 9, "mf")])[0] == "failed"
    assert both([*strips, site("Kiri", 2019, 0, 4, "mf")])[0] == "failed"


@pytest.mark.parametrize("positive, step", [(0, "none"), (1, "treat")])
def test_mapping_is_judged_at_one_percent_of_antigen(positive, step):
    surveys = pre_tas(2019, positive, examined=100, kind="mapping")
    assert assessed(surveys).units["next_step"].tolist() == [step]


def test_a_site_that_fails_after_a_passed_tas_is_shown_beside_it():
    unit = alto([tas(2019, 1), site("Kiri", 2020, 15)], FIVE_ROUNDS)
    assert (unit["stage"], unit["next_step"]) == ("tas1_passed", "review")
    assert all(words in unit["reason"] for words in ("passed TAS 1", "15 of 300", "Retest it"))


def test_infection_found_after_mda_began_is_a_failure_whatever_it_is_called():
    late = site("Mura", 2019, 30, kind="mapping")
    assert alto([*pre_tas(2019), late], FIVE_ROUNDS)["next_step"] == "treat"
    assert both([tas(2019, 1), late]) == ("failed", "review")
    assert both([*pre_tas(2019), late | {"year": 2013}]) == ("passed", "tas1")


def test_an_impact_survey_is_no_site_of_a_pre_tas():
    surveys = [site("Kiri", 2019, 0), site("Lomo", 2019, 0, 3000) | {"survey_type": "IIS1"}]
    assert both(surveys) == ("none", "pre_tas")
