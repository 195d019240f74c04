import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntdgeo.engine.feasibility.bounce_back import Biology, Timeline, bounce_back_rates
from ntdgeo.engine.feasibility.model_trends import extinction_relation
from ntdgeo.engine.feasibility.returns import find_returns
from ntdgeo.engine.feasibility.trend import Status, fit_trend, mean_trend, trend_path

BURDEN = Biology(False, 0.08, 1, 0.32)


def timeline(years, pre, killed=0.5):
    none = np.zeros(len(years))
    pre = np.array(pre, float)[:, None]
    return Timeline(np.array(years, float), pre, pre * np.nan, none, none + killed, none > 0)


def test_the_trend_is_scipys_line_through_the_known_rates():
    rng = np.random.default_rng(1)
    years, rates = 2000 + np.cumsum(rng.uniform(0.5, 3, 9)), rng.normal(size=9)
    rates[3] = np.nan
    line = stats.linregress(np.delete(years, 3), np.delete(rates, 3), alternative="less")
    path = trend_path(years, rates, 0.9)
    assert (path.epsilon[-1], path.p_value[-1]) == pytest.approx((line.slope, line.pvalue))
    assert path.upper[-1] == pytest.approx(line.slope + stats.t.ppf(0.95, 6) * line.stderr)
    assert path.rounds.tolist() == [1, 2, 3, 3, 4, 5, 6, 7, 8]
    assert np.isnan(path.epsilon).tolist() == [True] * 2 + [False] * 7


def test_the_mean_of_sites_has_the_one_sample_test():
    epsilons = np.array([-0.02, -0.01, 0.004, -0.013])
    expected = stats.ttest_1samp(epsilons, 0, alternative="less").pvalue
    assert mean_trend(epsilons, 0.95).p_value[0] == pytest.approx(expected)


def test_noisy_surveys_without_a_trend_seldom_seem_to_fall():
    rng = np.random.default_rng(2)
    pre = 40 * 0.7 ** np.arange(8.0)[:, None] * rng.lognormal(0, 0.3, (8, 4000))
    rates = pre[1:] / (0.5 * pre[:-1]) - 1
    status = fit_trend(np.arange(7.0), rates).status(0.95)
    assert 0 < (status == Status.FALLING).mean() < 0.05


def test_how_often_noise_alone_looks_like_a_return():
    rng, years = np.random.default_rng(1), np.arange(8.0)
    burden = 40 * 0.7 ** years[:, None] * rng.lognormal(0, 0.3, (8, 4000))
    prevalence = rng.binomial(300, 0.2 * 0.55 ** years[:, None], (8, 4000)) / 300
    for pre, is_prevalence, share in ((burden, False, 0.013), (prevalence, True, 0.18)):
        surveys = Timeline(years, pre, pre * np.nan, 0 * years, 0 * years, years < 0)
        assert find_returns(surveys, is_prevalence).stands.mean() == pytest.approx(share, abs=0.005)


@given(
    st.floats(0.2, 3), st.floats(0.05, 0.95), st.lists(st.integers(1, 4), min_size=3, max_size=6)
)
def test_steady_regrowth_has_no_trend_whichever_surveys_are_missed(growth, killed, gaps):
    years = np.r_[0, np.cumsum(gaps)]
    listed = timeline(years, 30 * (growth * (1 - killed)) ** years, killed)
    rates = bounce_back_rates(listed.with_rounds_between(1, killed), BURDEN)
    assert rates.bounce_back[:, 0] == pytest.approx(growth - 1, abs=1e-9)
    assert fit_trend(rates.years, rates.bounce_back).status(0.95) == Status.NO_CLEAR_TREND


def test_rates_by_hand_with_uneven_intervals_and_zeros():
    rates = bounce_back_rates(timeline([0, 1, 3, 3.5, 5], [8, 6, 9, 0, 2]), BURDEN)
    assert rates.bounce_back[:, 0] == pytest.approx([0.5, 1, -2, np.nan], nan_ok=True)
    assert rates.r_eff[:, 0] == pytest.approx([2.5625, 4.125, 0, np.nan], nan_ok=True)


def test_prevalence_is_treated_through_the_negative_binomial():
    # With kappa 1, a prevalence of 1/2 is one worm a person, and half a worm is 1/3.
    rates = bounce_back_rates(timeline([0, 1, 2], [0.5, 1, 0.5]), Biology(True, 1.0, 1, 0.32))
    assert rates.post[0, 0] == pytest.approx(1 / 3)
    assert rates.bounce_back[:, 0] == pytest.approx([2, np.nan], nan_ok=True)


def test_the_relation_leaves_out_certainties():
    epsilon = np.array([-0.02, -0.01, 0, 0.01, 0.5, -0.5])
    chance = np.r_[1 / (1 + np.exp(1 + 150 * epsilon[:4])), 0, 1]
    assert extinction_relation(epsilon, chance) == pytest.approx((-1, -150, 1, 4))
