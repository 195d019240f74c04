from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntdgeo.engine.projection import (
    joint_draws,
    quantiles,
    running_sums,
    shared_error,
    unsupported,
    windows,
)
from ntdgeo.engine.projection.adaptive import GrowingBank, KernelProposal
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.engine.projection.bank_noise import squared_scatter
from ntdgeo.engine.projection.draws_near import count_draws_near
from ntdgeo.engine.projection.population_prior import PopulationPrior, even_ess_quantiles
from ntdgeo.engine.projection.sorted_bank import Method, SortedBank
from ntdgeo.engine.projection.summary_draws import draws_from_bounds, draws_from_sd
from ntdgeo.runtime.random_streams import generator
from tests.builders import example
from tests.plain import reweighting as plain
from tests.plain.reweighting import WEIGHTS, distance_weights

seeds = st.integers(0, 10_000)


def random_case(seed, simulations, draws, orders_of_magnitude=2):
    """Rounded values, so that ties and exact window edges are common."""
    rng = np.random.default_rng(seed)
    digits = rng.choice([2, 3, 9])
    baseline = np.sort(rng.beta(0.5, 2, simulations).round(digits))
    weight = 10 ** -rng.uniform(0, orders_of_magnitude, simulations)
    outcomes = np.column_stack([baseline, rng.random(simulations).round(digits)])
    return baseline, weight, outcomes, np.sort(rng.beta(0.5, 2, (3, draws)).round(digits))


def fast(baseline, weight, outcomes, draws, estimator, delta):
    index = windows.make_windows(baseline, estimator, delta)
    relative = windows.relative_weights(weight, index.peers_first, index.peers_stop)
    near, ranking = count_draws_near(index, draws), quantiles.rank_outcomes(outcomes)
    with mock.patch.object(running_sums, "_BLOCK_BYTES", 3000):  # so that there are many blocks
        means, ess = running_sums.weighted_means(near, relative, outcomes)
    return means, ess, quantiles.weighted_quantiles(near, relative, ranking)


@pytest.mark.parametrize("estimator", WEIGHTS)
@given(
    seeds,
    st.sampled_from([1, 2, 30, 1500]),
    st.sampled_from([1, 7, 100]),
    st.sampled_from([0.01, 0.03, 0.5]),
    st.sampled_from([0, 2, 100]),
)
def test_kernels_equal_the_papers_direct_formula(
    estimator, seed, simulations, count, delta, orders
):
    baseline, weight, outcomes, draws = random_case(seed, simulations, count, orders)
    for pixel, (means, ess, found) in enumerate(
        zip(*fast(baseline, weight, outcomes, draws, estimator, delta), strict=True)
    ):
        direct = WEIGHTS[estimator](baseline, weight, draws[pixel], delta)
        if direct.sum() == 0:
            assert np.isnan([*means, ess, *found.ravel()]).all()
            continue
        direct = direct / direct.sum()
        assert means == pytest.approx(direct @ outcomes, abs=1e-9)
        assert ess == pytest.approx(1 / (direct @ direct), rel=1e-7)
        for values, three in zip(outcomes.T, found, strict=True):
            assert (direct @ (values[:, None] <= three) >= quantiles.QUANTILES - 1e-9).all()
            assert (direct @ (values[:, None] < three) <= quantiles.QUANTILES + 1e-9).all()


def test_a_draw_near_only_a_negligible_simulation_keeps_its_digits():
    baseline, weight = np.array([0.1, 0.2, 0.204]), np.array([1, 1, 1e-40])
    means, ess, _ = fast(
        baseline, weight, baseline[:, None].copy(), np.array([[0.208]]), "distance", 0.01
    )
    assert (means[0, 0], ess[0]) == pytest.approx((0.204, 1))


def test_table_b1_medians_are_inside_the_papers_intervals():
    table = example("touloupou_table_b1")["table_b1"]()
    assert len(table) == 12
    assert table["ours"].between(table["paper_low"], table["paper_high"]).all()


def test_weighted_theta2_follows_equation_3():
    assert example("touloupou_table_b1")["theta2_error"]() < 0.01


@given(seeds)
def test_smallest_delta_follows_the_papers_rule(seed):
    baseline = np.random.default_rng(seed).random(40)
    expected = np.sort(2 * np.abs(baseline - baseline[:, None]))[:, 2].max()
    assert windows.smallest_delta(baseline) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("remedy", "expected"),
    [
        ("nearest", [0.1, 0.104, 0.1, 0.3, 0.3]),
        ("drop", [np.nan, 0.104, *[np.nan] * 3]),
        ("mask", [np.nan] * 5),
    ],
)
def test_remedies_for_unsupported_draws(remedy, expected):
    draws = np.array([[0, 0.104, 0.19, 0.21, 0.9], [0.1] * 5])
    gaps = unsupported.find_gaps(np.array([0.1, 0.3]), "distance", 0.01)
    assert unsupported.apply_remedy(draws, gaps, remedy, False).tolist() == [0.8, 0]
    np.testing.assert_array_equal(draws, [expected, [0.1] * 5])


@given(seeds, st.sampled_from([1, 30, 600]), st.sampled_from([0.001, 0.01, 0.05]))
def test_the_tapered_estimator_equals_its_direct_formula(seed, simulations, threshold):
    baseline, weight, outcomes, draws = random_case(seed, simulations, 50)
    table = pd.DataFrame({"baseline": np.append(baseline, 1), "weight": np.append(weight, 1)})
    table["outcome"] = np.append(outcomes[:, 1], 1)
    bank = SortedBank(Bank(table), Method(threshold=threshold))
    rows = bank.table.assign(weight=bank.table["weight"].replace(0, 1))
    baseline, weight, outcome = rows[["baseline", "weight", "outcome"]].to_numpy().T
    bank.remedy(draws, "nearest")
    draws, relative = np.sort(draws), bank.relative_weight(None)
    near = bank.draws_near(draws, relative)
    means, ess = running_sums.weighted_means(near, relative, outcome[:, None].copy(), 1)
    for pixel, own in enumerate(draws):
        direct = plain.tapered_weights(baseline, weight, own, 0.01, threshold) / own.size
        assert direct.sum() == pytest.approx(1)
        assert means[pixel, 0] == pytest.approx(direct @ outcome, abs=1e-9)
        assert 1 / ess[pixel] == pytest.approx(max(direct[1:] @ direct[1:], 1 / direct.size))


def picked(index, relative, course, draws, share, joint_count):
    """(joint draw, outcome): the outcomes of one pixel's picks, and whether each reaches 0.5."""
    joint = joint_draws.JointDraws(index, [course], 0.5, share, seed=1)
    totals = joint.new_totals(1, joint_count)
    alone = joint_draws.Memberships(np.array([0, 1]), np.array([0]), np.array([1.0]))
    joint.add(relative, draws[None], np.array([0]), alone, totals)
    is_above = joint_draws.unpack_above(totals.any_above, course.shape[1])
    return totals.prevalence[0] / joint_draws.FIXED_POINT, is_above[0]


@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize("estimator", WEIGHTS)
def test_joint_picks_follow_the_weights_of_the_draw_whatever_is_shared(estimator, share):
    baseline, weight, _, _ = random_case(3, 400, 1)
    index = windows.make_windows(baseline, estimator, 0.05)
    relative = windows.relative_weights(weight, index.peers_first, index.peers_stop)
    marked = np.random.default_rng(0).permutation(400)  # outcome k marks simulation marked[k]
    draws = np.array([0.2173, np.nan])
    marks, is_above = picked(index, relative, np.eye(400)[:, marked], draws, share, 20_000)
    direct = WEIGHTS[estimator](baseline, weight, draws[:1], 0.05)
    assert marks.mean(axis=0) == pytest.approx(direct[marked] / direct.sum(), abs=0.012)
    assert (is_above == marks).all()


@given(seeds, st.sampled_from([1, 2, 30, 600]))
def test_shared_picks_equal_sorting_each_window(seed, simulations):
    baseline, weight, outcomes, _ = random_case(seed, simulations, 1)
    course = np.column_stack([np.arange(simulations) / 1024, outcomes[:, 1]])
    grade = plain.grades(course, shared_error.GRADED_AMONG, 2**shared_error.GRADE_BITS)
    np.testing.assert_array_equal(shared_error.grade_responses(course), grade)
    draws = np.random.default_rng(seed).choice(baseline, 50)
    index = windows.make_windows(baseline, "distance", 0.2)
    found = picked(index, weight, course, draws, 1, 50)[0][:, 0] * 1024
    levels = shared_error.draw_shared_error(1, 50, generator(1, "shared error")).level
    firsts, stops = (
        (baseline + 0.1).searchsorted(draws),
        (baseline - 0.1).searchsorted(draws, "right"),
    )
    expected = [
        plain.pick_at_level(grade, weight, *each)
        for each in zip(firsts, stops, levels, strict=True)
    ]
    assert found.tolist() == expected


@pytest.mark.parametrize("share", [0, 0.3, 0.8])
def test_pixels_levels_are_uniform_and_their_scores_correlated_at_the_share(share):
    shared = shared_error.draw_shared_error(share, 20_000, np.random.default_rng(0))
    levels = np.empty((2, 20_000))
    for key, own in zip((123_456_789, 987_654_321), levels, strict=True):
        shared_error.fill_levels(shared, np.uint64(key), own)
        assert stats.kstest(own, "uniform").statistic < 0.012
    assert np.corrcoef(stats.norm.ppf(levels))[0, 1] == pytest.approx(share, abs=0.02)


def test_scatter_is_the_variance_about_the_trend():
    trend = np.linspace(0, 1, 20_000)
    outcomes = np.column_stack([trend, trend + np.random.default_rng(0).normal(0, 0.01, 20_000)])
    assert np.sqrt(squared_scatter(outcomes).mean(axis=0)) == pytest.approx([0, 0.01], abs=2e-4)


def test_population_classes_are_close_to_the_exact_prior(transfil_bank):
    """The exact formula has the pixel's own population, and the true log-uniform proposal."""
    bank, rng = SortedBank(transfil_bank, Method(estimator="distance")), np.random.default_rng(0)
    below, size = (bank.table["annual65_5"] < 0.01).to_numpy(), bank.table["population"].to_numpy()
    prior, errors = PopulationPrior.for_bank(size, np.ones(size.size), 0.5), []
    for people in np.geomspace(300, 10_000, 25):
        draws = rng.beta(2, 40, 100)
        exact = stats.lognorm.pdf(size, 0.5, scale=people) * size
        classed = prior.weight(prior.class_of(np.array([people]))[0])
        results = [
            np.average(below, weights=distance_weights(bank.windows.baseline, w, draws, 0.01))
            for w in (exact, classed)
        ]
        errors.append(abs(results[0] - results[1]))
    assert max(errors) < 0.005


def test_the_proposal_of_a_users_bank_is_divided_out():
    size = np.random.default_rng(0).uniform(100, 20_000, 50_000)
    prior = PopulationPrior.for_bank(size, np.ones(size.size), 0.4)
    weight = prior.weight(prior.class_of(np.array([2000.0]))[0])
    assert np.average(np.log(size), weights=weight) == pytest.approx(np.log(2000), abs=0.04)


@pytest.mark.parametrize("sd", [0.06, 0.5])
def test_the_papers_population_proposal_evens_out_ess(sd):
    def ess(size):
        prior = PopulationPrior.for_bank(size, np.ones(size.size), sd)
        weights = [prior.weight(each) for each in prior.class_of(np.geomspace(300, 10_000, 9))]
        return np.array([w.sum() ** 2 / (w @ w) for w in weights])

    ranks = np.linspace(0.0001, 0.9999, 20_000)
    even = ess(np.interp(ranks, np.linspace(0, 1, 257), even_ess_quantiles(260, 11_550, sd)))
    flat = ess(260 + ranks * 11_290)
    assert even.max() / even.min() < 1.5 < 5 < flat.max() / flat.min()


@given(st.floats(0.001, 0.999), st.floats(0, 1))
def test_draws_from_sd_have_that_mean_and_sd(mean, share):
    sd = share * min(2 * mean, 2 * (1 - mean), 0.8 * np.sqrt(mean * (1 - mean)))
    draws = draws_from_sd(np.array([mean]), np.array([sd]))[0]
    assert (draws.mean(), draws.std()) == pytest.approx((mean, sd), rel=0.005, abs=1e-8)
    assert (np.diff(draws) >= 0).all()


@pytest.mark.parametrize(
    "case", [(0.1, 0.02, 0.3), (0.4, 0.1, 1.0), (0.01, 0, 0.05), (0.2, 0.2, 0.2), (0, 0, 0)]
)
def test_draws_from_bounds_have_that_mean_and_those_bounds(case):
    draws = draws_from_bounds(*np.array(case, float)[:, None])[0]
    assert draws.mean() == pytest.approx(case[0], rel=0.005)
    assert np.quantile(draws, [0.025, 0.975]) == pytest.approx(case[1:], abs=0.007)


def test_adaptive_rounds_keep_the_prior_after_weighting():
    rng = np.random.default_rng(0)

    def simulate(points, first):
        return pd.DataFrame(points, first + np.arange(len(points)), ["baseline", "other"])

    growing = GrowingBank(simulate, rng.random((3000, 2)), rng)
    for _ in range(8):
        growing.grow(growing.bank.table["baseline"].to_numpy() ** 12, 10**6)
    table = growing.bank.table
    assert table["baseline"].mean() > 0.7
    assert table["weight"].mean() == pytest.approx(1, abs=0.02)
    assert np.average(table["baseline"] > 0.8, weights=table["weight"]) == pytest.approx(
        0.2, abs=0.01
    )


def test_a_kernel_proposal_is_a_density_on_the_cube():
    proposal = KernelProposal(np.array([[0.02, 0.5], [0.9, 0.99]]), np.array([0.1, 0.3]))
    assert proposal.density(np.random.default_rng(0).random((200_000, 2))).mean() == pytest.approx(
        1, abs=0.01
    )
