from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntdgeo.engine.projection import (
    joint_draws,
    lanes,
    picks,
    quantiles,
    running_sums,
    shared_error,
    sorted_bank,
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
from ntdgeo.runtime.alignment import aligned_zeros
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import generator, uniform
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
    return totals.prevalence[0] / joint_draws.FIXED_POINT, totals.any_above[0]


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
    grade = plain.grades(course, shared_error.GRADED_AMONG, shared_error.GRADES)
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


@pytest.mark.parametrize("share", [1e-9, 0.3, 0.8])
def test_pixels_levels_are_uniform_and_their_scores_correlated_at_the_share(share):
    shared = shared_error.draw_shared_error(share, 20_000, np.random.default_rng(0))
    levels = shared_error.pixel_levels(shared, np.array([123_456_789, 987_654_321], np.uint64))
    for own in levels:
        assert stats.kstest(own, "uniform").statistic < 0.012
    assert np.corrcoef(stats.norm.ppf(levels))[0, 1] == pytest.approx(share, abs=0.02)


@given(seeds, st.sampled_from([1, 300, 30_000]))
def test_the_sliding_window_picks_as_sorting_each_span_does(seed, simulations):
    """The largest bank has spans longer than any one comparison, and grades that some lack."""
    rng = np.random.default_rng(seed)
    weight = 10 ** -rng.uniform(0, 4, simulations)
    grades = [rng.integers(64, size=simulations), rng.choice([0, 9, 63], simulations)]
    first = np.sort(rng.integers(simulations, size=12))
    stop = np.maximum.accumulate(rng.integers(first + 1, simulations + 1))
    ends = np.column_stack([first, stop]).astype(np.uint32)
    spans, levels = rng.integers(12, size=(3, 8), dtype=np.uint32), rng.random((3, 8))
    keys = rng.integers(2**64, size=3, dtype=np.uint64)
    orders = shared_error.order_responses(simulations, grades)
    positions = picks.pick_positions(ends, spans, weight, orders, levels, keys)
    found = orders.simulation[np.arange(3), positions]
    for (pixel, draw), span in np.ndenumerate(spans):
        at = first[span], stop[span]
        own = plain.pick_at_level(0 * grades[0], weight, *at, uniform(keys[pixel], draw))
        shared = [plain.pick_at_level(each, weight, *at, levels[pixel, draw]) for each in grades]
        assert found[pixel, draw].tolist() == [own, *shared]


def test_a_prevalence_just_under_the_threshold_is_not_rounded_up_to_it():
    index, course = windows.make_windows(np.array([0.2]), "distance", 0.1), [[0.5 - 1e-12, 0.5]]
    _, is_above = picked(index, np.ones(1), np.array(course), np.array([0.2]), 1, 1)
    assert is_above.tolist() == [[False, True]]


def test_lanes_equal_numpy():
    @inner_kernel
    def work(values, keys, stored):
        own = lanes.load(values, 3, 16)
        changed = lanes.minus(lanes.plus(lanes.times(own, own), 2), own)
        lanes.store(stored, 1, lanes.where_below(lanes.load(keys, 0, 16), 130, changed))
        lanes.add_to(keys, 16, lanes.load(keys, 0, 16))
        return lanes.total(own), lanes.count_at_most(own, values[5])

    rng = np.random.default_rng(0)
    values, keys = rng.normal(size=20), rng.integers(256, size=32, dtype=np.uint8)
    own, stored, added = values[3:19], aligned_zeros((18,)), keys[:16] + keys[16:]
    assert work(values, keys, stored) == (pytest.approx(own.sum()), (own <= values[5]).sum())
    assert stored.tolist() == [0, *np.where(keys[:16] < 130, own * own + 2 - own, 0), 0]
    assert (keys[16:] == added).all() and stored.ctypes.data % 64 == 0


def test_chunks_hold_each_pool_once_and_wait_for_their_class_within_a_limit(transfil_bank):
    bank, rng = SortedBank(transfil_bank, Method()), np.random.default_rng(0)
    people, read = rng.choice([300, 2000, 9000], 600), []

    def pool_draws():
        for pools in np.split(np.arange(600), 60):
            read.extend(pools)
            yield pools, np.tile(pools[:, None], 2)

    with mock.patch.multiple(sorted_bank, _POOLS_PER_CHUNK=50, _MOST_WAITING_DRAWS=200):
        chunks = [(chunk, len(read)) for chunk in bank.chunks(pool_draws(), people)]
    handed_on = 0
    for chunk, pools_read in chunks:
        assert (chunk.pools == chunk.draws.T).all() and np.ptp(people[chunk.pools]) == 0
        assert chunk.pools.size <= 50 and pools_read - handed_on <= 110
        handed_on += chunk.pools.size
    assert sorted(np.concatenate([chunk.pools for chunk, _ in chunks])) == list(range(600))
    assert len(chunks) < 20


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
