import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntdgeo.models.epifil.communities import Communities
from ntdgeo.models.epifil.equilibrium import endemic_states, thresholds
from ntdgeo.models.epifil.fast_math import log_one_plus, one_minus_exp
from ntdgeo.models.epifil.interventions import Programme, follow
from ntdgeo.models.epifil.parameters import PRIOR, VECTORS, Setting, draw_prior
from tests.builders import example
from tests.places import REFERENCE
from tests.plain import epifil as plain

CASES = pd.read_csv(REFERENCE / "epifil_reference.csv", index_col="case")


def communities(*cases, setting=None, **changes):
    return Communities(CASES.loc[list(cases), list(PRIOR)].assign(**changes), setting or Setting())


def programme(years, mda=0.0, itn=0.0, irs=0.0):
    return Programme.of_coverage(*(np.broadcast_to(each, years) for each in (mda, itn, irs)))


def mf_path(model, plan):
    return follow(model, endemic_states(model)["l3"], plan, 12)["mf_prev"]


@given(st.floats(-30, 12))
def test_fast_math_agrees_with_the_library(power):
    x = 10.0**power
    assert log_one_plus(x) == pytest.approx(np.log1p(x), rel=1e-12, abs=0)
    assert one_minus_exp(x) == pytest.approx(-np.expm1(-x), rel=1e-12, abs=0)


def test_fast_math_over_the_range_of_its_series():
    x = np.linspace(0, 4, 2001)
    np.testing.assert_allclose([log_one_plus(v) for v in x], np.log1p(x), rtol=1e-12)
    np.testing.assert_allclose([one_minus_exp(v) for v in x], -np.expm1(-x), rtol=1e-12)


def test_the_prior_is_a_latin_hypercube():
    prior = draw_prior(500, 3)
    strata = np.floor(500 * (prior["abr"] - 500) / 14_500)
    assert sorted(strata) == list(range(500))
    assert set(prior["tau"]) == set(range(1, 10))
    assert not prior.equals(draw_prior(500, 4))


@pytest.mark.parametrize("setting", [Setting(), Setting("culex", 600, 0.02)])
def test_the_kernel_agrees_with_plain_formulas(setting):
    prior, shares = draw_prior(70, 2), setting.age_shares  # more than one block of lanes
    larvae = np.geomspace(1e-3, 2, len(prior))
    model = Communities(prior, setting)
    ours = pd.DataFrame(model.steady_state(np.arange(len(prior)), model.abr / 12 * larvae))
    for row, p in enumerate(plain.draws_of(prior)):
        worms, mf, antigen = plain.plain_profile(p, larvae[row], len(shares))
        surveyed = np.r_[shares[:-1], 0] / shares[:-1].sum()
        expected = {
            "l3": plain.plain_larvae(p, mf, shares, setting.vector == "anopheles"),
            "mf_prev": surveyed @ plain.plain_prevalence(mf, p.k0, p.k_lin),
            "cfa_prev": surveyed @ plain.plain_prevalence(antigen, p.k0_cfa, p.k_lin_cfa),
            "mean_worms": shares @ worms,
            "mean_mf": shares @ mf,
            "mean_cfa": shares @ antigen,
        }
        assert ours.iloc[row].to_dict() == pytest.approx(expected, rel=1e-8, abs=1e-14)


def test_equilibria_and_thresholds_match_the_authors_program():
    differences = example("epifil_reference")["equilibrium_differences"]()
    assert differences["mf_prev"] < 0.002 and differences["cfa_prev"] < 0.002
    assert differences["tbr"] < 0.001
    assert differences["bp_mf_prev"] < 1e-6 and differences["bp_cfa_prev"] < 1e-6


@pytest.mark.parametrize("case", ["E05", "E06"])
def test_interventions_match_the_authors_program(case):
    """From the authors' own start, since their iteration stops short of the equilibrium."""
    theirs = pd.read_csv(REFERENCE / "epifil_intervention_reference.csv").query("case == @case")
    plan = Programme.of_coverage(*theirs.iloc[1::12].filter(like="coverage").to_numpy().T)
    row = CASES.loc[case]
    ours = follow(communities(case), np.array([row["l3"]]), plan, 1)
    columns = {"mean_mf": "mf_prev_of_mean", "mean_cfa": "cfa_prev_of_mean_shared_k"}
    for intensity, column in columns.items():
        prevalence = plain.plain_prevalence(ours[intensity][0], row["k0"], row["k_lin"])
        np.testing.assert_allclose(prevalence, theirs[column], rtol=1e-6)
    np.testing.assert_allclose(ours["l3"][0, 1:], theirs["l3"][1:], rtol=1e-6)
    biting = row["abr"] / 12 * plan.biting_left
    np.testing.assert_allclose(biting, theirs["monthly_biting_rate"][1:], rtol=1e-6)


@pytest.mark.parametrize("vector", VECTORS)
def test_root_finding_agrees_with_plain_iteration(vector):
    setting, prior = Setting(vector), draw_prior(150, 5)
    ours, shares = endemic_states(Communities(prior, setting))["l3"], setting.age_shares
    expected = [
        plain.plain_equilibrium(p, shares, vector == "anopheles", 1e-12)
        for p in plain.draws_of(prior)
    ]
    assert 10 < np.count_nonzero(ours) < 140
    np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("vector", VECTORS)
def test_the_threshold_is_the_least_rate_of_a_dense_scan(vector):
    model = Communities(draw_prior(128, 6), Setting(vector))
    rows, exposures = np.arange(128), np.geomspace(1e-4, 1e5, 300)
    rates = [
        12 * y / model.steady_state(rows, np.full(128, y), is_surveyed=False)["l3"]
        for y in exposures
    ]
    ratio = thresholds(model)["tbr"] / np.min(rates, axis=0)
    assert ratio.min() > 0.999 and ratio.max() < 1 + 1e-9


@pytest.mark.parametrize("vector", VECTORS)
def test_transmission_lasts_just_above_the_threshold_and_not_just_below(vector):
    setting, prior = Setting(vector), draw_prior(128, 7)
    at_tbr = thresholds(Communities(prior, setting))
    above, below = (
        Communities(prior.assign(abr=factor * at_tbr["tbr"]), setting)
        for factor in (1.00001, 0.99999)
    )
    assert not endemic_states(below)["l3"].any()
    assert np.isnan(thresholds(below)["abr_bp_mf_prev"]).all()
    assert (endemic_states(above)["mf_prev"] > at_tbr["bp_mf_prev"]).all()
    assert (thresholds(above)["abr_bp_mf_prev"] < at_tbr["bp_mf_prev"]).all()


def test_the_highest_of_two_endemic_states_is_found_even_when_it_is_barely_there():
    values = (
        *(10.1359, 1.40719, 4.78863e-4, 0.242804, 4, 0.2, 5.31096, 0.174112, 3.63932e-3),
        *(8.55943e-3, 0.0900219, 0.44998, 0.0220909, 23, 3.90952, 0.175939, 4.35462, 0.184557),
        *(5, 1.45455e-3, 6, 0.2, 1e-3, 0.3, 7466.52),
    )
    draw, setting = pd.DataFrame([values], columns=list(PRIOR)), Setting()
    expected = plain.plain_equilibrium(plain.draws_of(draw)[0], setting.age_shares, True, 1e-12)
    assert expected > 0.3  # the lower state has 0.04
    assert endemic_states(Communities(draw, setting))["l3"][0] == pytest.approx(expected)


def test_infection_grows_above_the_breakpoint_and_fades_below_it():
    model = communities("E05", "E07", "E08")
    found = thresholds(model)
    for factor, is_growing in ((1.05, True), (0.95, False)):
        path = follow(model, factor * found["abr_bp_l3"], programme(20), 240)["mf_prev"]
        assert ((path[:, 1] > path[:, 0]) == is_growing).all()


def test_a_draw_does_not_depend_on_its_neighbours():
    prior = draw_prior(200, 8)
    whole, part = Communities(prior, Setting()), Communities(prior.iloc[:30:-3], Setting())
    for solve in (endemic_states, thresholds):
        expected = solve(whole)
        for name, values in solve(part).items():
            np.testing.assert_array_equal(values, expected[name][:30:-3])


def test_without_control_the_endemic_state_stays():
    path = mf_path(communities("E01", "E05", "E11"), programme(5))
    np.testing.assert_allclose(path, path[:, :1].repeat(6, axis=1), rtol=1e-7)


def test_the_published_pause_moves_prevalence_little():
    """A first round at next to no coverage leaves only the month that each round replaces."""
    path = mf_path(communities("E05", "E06", "E07", "E08"), programme(10, mda=1e-12))
    assert 0.001 < (1 - path[:, -1] / path[:, 0]).max() < 0.05


@pytest.mark.parametrize("measure", ["mda", "itn", "irs"])
def test_more_coverage_leaves_less_infection(measure):
    ends = [mf_path(communities("E07"), programme(4, **{measure: c}))[0, -1] for c in (0, 0.4, 0.8)]
    assert ends[0] > ends[1] > ends[2] > 0


def test_an_older_population_sustains_transmission_at_less_biting():
    young, old = (
        thresholds(communities("E05", setting=Setting(age_decay_per_year=decay)))["tbr"][0]
        for decay in (0.06, 0.02)
    )
    assert old < young
