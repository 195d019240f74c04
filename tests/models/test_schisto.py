import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntdgeo.models.schisto import density, fitting
from ntdgeo.models.schisto.campaign import run_campaign
from ntdgeo.models.schisto.dynamics import follow, write_slopes
from ntdgeo.models.schisto.equilibria import find_equilibria, r_eff, steady_state
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.models.schisto.stochastic import leap, run_stochastic, surveyed
from tests.builders import example
from tests.plain import schisto as plain

REFERENCE = example("schisto_reference")
ODD = Parameters(
    snail_births=0.4, kappa=1.5, immunity=0.01, snail_to_human=5e-4, coverage=0.55, people=900.0
)


def test_every_value_of_the_authors_code_is_matched():
    table = REFERENCE["comparison"]()
    assert len(table) == 1232
    assert (table["difference"] < 1e-6).all()


@pytest.mark.parametrize(("rates", "theirs"), REFERENCE["LIKELIHOODS"].items())
def test_the_authors_likelihoods_are_matched(rates, theirs):
    assert REFERENCE["senegal_misfit"](rates) == pytest.approx(theirs, abs=1e-4)


def test_the_senegal_refit_agrees_with_an_independent_one():
    fit = fitting.fit_transmission(REFERENCE["senegal_history"](), REFERENCE["SENEGAL"], "gaussian")
    assert fit.season_rates == pytest.approx((1.883e-4, 2.402e-4), abs=1e-7)
    assert fit.negative_log_likelihood == pytest.approx(17.847, abs=1e-3)
    assert fit.lower < fit.estimate < fit.upper


@pytest.mark.parametrize("kappa", [0.0005, 0.08, 0.5, 1.5, 20.0])
def test_the_mating_table_matches_the_integral(kappa):
    for burden in np.geomspace(1e-4, 300, 12) * min(kappa, 1):
        ours = density.mating_chance(burden, kappa, density.mating_table(kappa))
        assert ours == pytest.approx(plain.phi_by_integral(burden, kappa), rel=1e-7)
    tiny = density.mating_chance(1e-20, kappa, density.mating_table(kappa))
    assert tiny / 1e-20 == pytest.approx((1 + kappa) / (2 * kappa), rel=1e-6)


@given(st.floats(1e-3, 500), st.floats(0.01, 2), st.sampled_from([1, 2]))
def test_prevalence_is_the_negative_binomial_tail_and_can_be_inverted(burden, kappa, least):
    prevalence = density.prevalence_of(burden, kappa, least)
    assert prevalence == pytest.approx(stats.nbinom.sf(least - 1, kappa, kappa / (kappa + burden)))
    assert density.burden_of(prevalence, kappa, least) == pytest.approx(burden, rel=1e-6)


@pytest.mark.parametrize("p", [ODD, ODD._replace(has_mating_limit=False)])
def test_the_solver_matches_scipy_away_from_the_defaults(p):
    start, ours = np.array([3000, 40, 7, 2, 11.0]), np.empty(5)
    write_slopes(start, p, density.mating_table(p.kappa), ours)
    assert ours == pytest.approx(plain.slopes(0, start, p), rel=1e-8)
    days, spared = np.array([0, 0.5, 100, 465, 3000]), np.array([0.5, 1, 0, 0.06, 1])
    assert follow(start, days, spared, p) == pytest.approx(
        plain.plain_follow(start, days, spared, p), rel=1e-6
    )


@pytest.mark.parametrize("p", [Parameters(), ODD])
def test_the_breakpoint_divides_extinction_from_the_endemic_burden(p):
    found = find_equilibria(p)
    assert [r_eff(found.breakpoint, p), r_eff(found.endemic, p)] == pytest.approx([1, 1])
    below, above = (
        follow(steady_state(found.breakpoint * nudge, p), [0, 365 * 600], [1, 1], p)[-1, -1]
        for nudge in (0.99, 1.01)
    )
    assert below < 1e-9 and above == pytest.approx(found.endemic)


def test_a_barely_endemic_profile_keeps_both_roots():
    least = Parameters().snail_to_human / find_equilibria(Parameters()).peak_r_eff
    under, over = (find_equilibria(Parameters(snail_to_human=least * f)) for f in (0.9999, 1.0001))
    assert under.endemic == 0 and over.breakpoint < over.peak < over.endemic


def test_the_limit_of_elimination_is_where_an_independent_version_puts_it():
    def final(rate):
        p = Parameters(snail_to_human=rate)
        found = find_equilibria(p)
        return run_campaign(p, found.endemic, 20).burden[-1] / found.breakpoint

    assert final(1.568e-4) < 1 < final(1.570e-4)


def test_leaps_follow_the_equations_on_average():
    p, rng = Parameters(snail_to_human=3e-4), np.random.default_rng(1)
    start = np.array([6000, 1400, 350, 7, 120.0])
    ends = np.tile(start, (400, 1))
    for state in ends:
        leap(state, 1, 365, p, density.mating_table(p.kappa), rng)
    expected = plain.plain_follow(start, [0, 365], [1, 1], p)[-1]
    assert (ends % 1 == 0).all()
    assert (np.abs(ends.mean(axis=0) - expected) < 4 * stats.sem(ends)).all()


def test_extinction_needs_treatment_and_low_transmission():
    def chance(**changes):
        p, rng = Parameters(**changes), np.random.default_rng(2)
        return run_stochastic(p, find_equilibria(p).endemic, 20, 30, rng).is_extinct.mean()

    assert chance() > 0.7
    assert max(chance(snail_to_human=3e-4), chance(snail_to_human=1.8e-4, efficacy=0.0)) < 0.2


def test_survey_noise_is_that_of_a_negative_binomial_mean():
    seen = surveyed(np.full(40_000, 5.0), Parameters(), np.random.default_rng(3))
    assert (seen.mean(), seen.var()) == pytest.approx((5, (5 + 25 / 0.08) / 300), rel=0.03)


def test_the_count_likelihood_is_scipys():
    history = REFERENCE["senegal_history"]()
    totals = np.array([230, 0, 5800, 630])
    history = fitting.History(**vars(history) | {"observed": totals / 129})
    predicted, size = np.array([2, 0.5, 30, 6.0]), 129 * history.survey_kappa
    expected = -stats.nbinom.logpmf(totals, size, size / (size + 129 * predicted)).sum()
    assert fitting.misfit(history, predicted, "negative-binomial") == pytest.approx(expected)
