import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from ntdgeo import InputError
from ntdgeo.engine.breakpoints import melding, paths
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS, fit_regression


def test_the_survey_interval_by_hand():
    assert melding.survey_interval(48, 96) == pytest.approx((0.402, 0.598))
    assert melding.survey_interval(0, 50)[0] == 0 and melding.survey_interval(50, 50)[1] == 1


def test_small_blood_samples_are_corrected_floored_and_capped():
    positive, volume = np.array([20, 20, 49, 90, 20, 20.0]), [20, 60, 100, 20, 1000, np.nan]
    corrected = melding.corrected_for_volume(positive, np.full(6, 100), np.array(volume))
    assert list(corrected) == [39, 23, 56, 100, 20, 20]


def test_a_draw_must_pass_every_interval_that_there_is():
    draws = pd.DataFrame({"mf_prev": [0.1, 0.1, 0.3], "cfa_prev": [0.3, 0.6, 0.3]})
    baseline = {"mf_lower": 0.05, "mf_upper": 0.2, "cfa_lower": 0.2, "cfa_upper": 0.4}
    assert list(melding.accepted_draws(draws, baseline)) == [0]
    without_antigen = baseline | {"cfa_lower": np.nan, "cfa_upper": np.nan}
    assert list(melding.accepted_draws(draws, without_antigen)) == [0, 1]


@given(st.integers(melding.FEWEST_ACCEPTED, 400))
def test_the_threshold_follows_its_definition(count):
    values = np.random.default_rng(count).random(count)
    expected = min(v for v in values if 100 * (values >= v).sum() <= 95 * count)
    low, high = melding.threshold_interval(values)
    assert low <= melding.elimination_threshold(values) == expected <= high


def test_draws_without_a_breakpoint_lower_the_threshold():
    assert melding.elimination_threshold(np.r_[np.full(10, np.nan), np.ones(90)]) == 0


def test_the_threshold_interval_holds_the_true_percentile():
    samples = np.random.default_rng(1).random((1000, 300))
    low, high = np.array([melding.threshold_interval(sample) for sample in samples]).T
    assert 0.88 < np.mean((low < 0.05) & (high > 0.05)) < 0.96


def test_the_default_regression():
    regression = fit_regression(DEFAULT_PAIRS, 1)
    assert (regression.intercept, regression.slope) == pytest.approx((-2.804, 2.874), abs=5e-4)
    (mf, low, high), (_, sure_low, sure_high) = (regression.predict(n, 4 * n) for n in (5, 500))
    assert mf == pytest.approx(expit(-2.804 + 2.874 / 4), abs=1e-4)
    assert low < sure_low < mf < sure_high < high


def test_the_prediction_interval_holds_new_synthetic_sites():
    rng = np.random.default_rng(2)
    antigen = rng.uniform(0.05, 0.7, 400)
    mf = expit(-3.5 + 4 * antigen + rng.normal(0, 0.4, 400))
    sites = pd.DataFrame(
        {"mf_positive": rng.binomial(2000, mf), "cfa_positive": rng.binomial(200, antigen)}
    ).assign(mf_examined=2000, cfa_examined=200)
    regression = fit_regression(sites[:100], 1)
    _, low, high = np.array([regression.predict(x, 200) for x in sites["cfa_positive"][100:]]).T
    assert 0.9 < np.mean((low < mf[100:]) & (mf[100:] < high)) < 0.995


@pytest.mark.parametrize("mf_positive", [[40, 30, 20, 10, 5], [0, 0, 0, 0, 0], [0, 0, 0, 0, 9]])
def test_pairs_that_fix_no_rising_line_are_refused(mf_positive):
    pairs = pd.DataFrame({"mf_positive": mf_positive, "cfa_positive": [10, 20, 30, 40, 50]})
    with pytest.raises(InputError, match="rising"):
        fit_regression(pairs.assign(mf_examined=100, cfa_examined=100), 1)


def test_a_dip_that_rebounds_is_no_crossing():
    shares = [[0, 0.96, 0.5, 0.95, 1], [0, 1, 1, 1, 0.9], [1, 1, 1, 1, 1]]
    table = pd.DataFrame(
        {"site": np.repeat([0, 1, 2], 5), "year": [*range(2000, 2005)] * 3, "p": np.ravel(shares)}
    )
    np.testing.assert_array_equal(paths.crossing_years(table, "p"), [2003, np.nan, 2000])


def test_expected_positives_by_hand():
    found = paths.expected_positives(np.array([0, 0.1]), np.array([300, 300]), 0.9, 0.99)
    assert list(found) == [3, 30]  # 27 true and 2.7 false
