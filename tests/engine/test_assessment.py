import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special, stats

import ntdgeo
from ntdgeo.engine.assessment import curves, evidence, likelihood, predictions, sampler, unknowns
from ntdgeo.engine.assessment.baseline import BaselineMap
from ntdgeo.engine.assessment.curves import Places
from ntdgeo.engine.assessment.lattice import response_at
from ntdgeo.models.transfil import branches
from ntdgeo.models.transfil.branches import Response, Tree, Year
from ntdgeo.models.transfil.community import Setting
from tests.plain.assessment import plain_at_sites, plain_in_parts, plain_read

TABLES = np.random.default_rng(1).uniform(-7, -1, (3, 2, 704)).astype(np.float32)
SETTING = Setting(30.0, 0.3, 2e-4, 500, True, True)
ROUND, IDLE = Year(1, 0.65, "IA"), Year()


def simulated(courses, responses, seed=1, setting=SETTING):
    tree = Tree(courses)
    found = tree.walk().simulate(setting, responses, np.random.default_rng(seed))
    return [found[:, tree.nodes(course)] for course in courses]


def test_a_course_does_not_depend_on_the_other_branches():
    netted = Year(2, 0.8, "DA", 0.5)
    courses = [(ROUND,) * 4, (ROUND, ROUND, IDLE, netted), (ROUND, netted, IDLE), (IDLE,) * 2]
    responses = [response_at(1, 1), response_at(3, 3)]
    for course, together in zip(courses, simulated(courses, responses), strict=True):
        assert np.array_equal(together, simulated([course], responses)[0])


def test_the_tree_agrees_with_the_bank():
    as_reported = Response(branches.OLD_ENOUGH_SHARE, 0, 1, 0)
    ours = [simulated([(ROUND,) * 5], [as_reported], seed)[0][0, 5] for seed in range(100)]
    row = pd.DataFrame({"v_to_h": [30], "k": 0.3, "importation": 2e-4, "population": 500})
    bank = ntdgeo.simulate(parameters=row, replicates=100, scenario="annual65", quiet=True).table
    theirs = bank[["annual65_5", "annual65_5_antigen", "annual65_5_child_antigen"]]
    ours = np.array(ours)[:, [0, branches.ANTIGEN, branches.CHILD_ANTIGEN]]
    assert np.abs(stats.ttest_ind(ours, theirs).statistic).max() < 4


def test_directions_in_the_tree():
    netted, albendazole = ROUND._replace(net_use=0.8), ROUND._replace(drug="A")
    courses = [(year,) * 8 for year in (IDLE, albendazole, ROUND, netted)]
    responses = [response_at(1, 1), response_at(2, 1), response_at(1, 3)]
    ends = np.mean([simulated(courses, responses, seed) for seed in range(6)], axis=0)[:, :, -1]
    assert (np.diff(ends[:, 0, 0]) < 0).all()
    usual, better_reach, less_biting = ends[2, :, 0]
    assert usual > max(better_reach, less_biting)
    assert (np.diff(ends[2, 0, : branches.BLOOD_LEVELS]) < 0).all()


@given(st.floats(-9, 4), st.floats(0, 3), st.floats(0, 3), st.floats(-1, 4), st.integers(0, 1))
def test_reading_between_simulations(logit, reach, biting, level, family):
    places = Places(*(np.array([value]) for value in (logit, reach, biting, family)))
    plain = [plain_read(table[family], logit, reach, biting, level) for table in TABLES]
    one = curves.read_one(TABLES[2, family], logit, reach, biting, level)
    by_year = curves.read_years(TABLES.transpose(1, 2, 0).copy(), places, np.array([level]))
    assert one == pytest.approx(plain[2], abs=1e-6)
    assert by_year[0] == pytest.approx(plain, abs=1e-5)


def test_antigen_falls_behind_but_rises_at_once():
    found = curves.lagged(np.array([0.4, 0, 0, 0.3], np.float32), np.array([0.0, 2.0]))
    assert found[:, 0] == pytest.approx([0.4, 0, 0, 0.3])
    assert found[:, 1] == pytest.approx([0.4, 0.4 / 2**0.5, 0.2, 0.3])


@given(st.integers(0, 300), st.floats(2e-5, 0.99), st.floats(0.05, 30))
def test_the_likelihood_is_beta_binomial(positive, mean, shape):
    ours = likelihood.log_likelihood(float(positive), 300.0, mean, shape)
    theirs = stats.betabinom.logpmf(positive, 300, shape / (1 - mean), shape / mean)
    assert ours + np.log(special.comb(300, positive)) == pytest.approx(theirs, abs=1e-6)


def test_a_units_shared_error_is_told_from_its_pixels_own():
    rng = np.random.default_rng(2)
    logits = -2 + 0.4 * rng.standard_normal(4000) + 0.9 * rng.standard_normal((200, 4000))
    found = BaselineMap.of_draws(
        np.arange(200), special.expit(logits), sparse.csr_array(np.ones((1, 200)))
    )
    assert np.ravel(found.of_units()) == pytest.approx([-2, 0.4, 0.9], abs=0.03)


def varied_evidence(rng, count=40):
    """Synthetic. Table 0 is the baseline, which no level of reach, biting or lag changes."""
    tables = TABLES.copy()
    tables[0] = tables[0, :, ::64].repeat(64, axis=1)
    is_mf, is_baseline, is_high_risk = rng.random((3, count)) < 0.5
    units, sites = (unknowns.Baselines(*rng.random((3, n)) - [[2], [0], [0]]) for n in (3, count))
    surveys = evidence.SiteSurveys(
        rng.integers(count, size=count),
        np.where(is_baseline, 0, rng.integers(1, 3, count)),
        is_mf,
        is_baseline,
        *rng.uniform([[20], [0]], [[100], [1]], (2, count)),
        np.full(count, 300.0),
        rng.integers(9, size=count).astype(float),
    )
    found = evidence.Evidence(
        tables,
        evidence.Units(units, rng.random(3), 100 * rng.random((3, 3))),
        evidence.Sites(rng.integers(3, size=count), sites, is_high_risk),
        surveys,
        evidence.TasParts(*np.array([[0, 0, 1], [0, 1, 1], [1, 2, 2]]), np.array([0.3, 0.7, 1])),
        np.array([900.0, 1200]),
        np.array([0.0, 9]),
    )
    normals = rng.standard_normal((3, 5)), rng.standard_normal((count, 3))
    return found, unknowns.State(unknowns.WIDE_PRIOR.mean, *normals, rng.integers(2, size=count))


def test_the_kernels_expect_what_the_plain_formulas_do():
    surveys, state = varied_evidence(np.random.default_rng(3))
    assert surveys.at_sites(state)[:2] == pytest.approx(plain_at_sites(surveys, state), rel=1e-4)
    plain = plain_in_parts(surveys, state, evidence._TYPICAL_PLACES)
    assert surveys.in_parts(state) == pytest.approx(plain, rel=1e-4)


def test_a_chain_skips_only_the_surveys_that_a_move_cannot_change():
    surveys, _ = varied_evidence(rng := np.random.default_rng(4))
    chain = sampler._Chain(surveys, unknowns.WIDE_PRIOR, rng)
    for _ in range(30):
        chain.sweep(tuning=0.1)
        in_parts = surveys.in_parts(chain.state)
        assert chain.of_surveys == pytest.approx(surveys.at_sites(chain.state)[-1], abs=1e-3)
        assert chain.in_parts == pytest.approx(in_parts, rel=1e-4)
        assert chain.of_tas == pytest.approx(
            surveys.in_tas(chain.state.country, in_parts)[-1], abs=1e-3
        )


def small_evidence(examined, positive, tas_examined):
    """Synthetic: prevalence falls tenfold with each level of reach. The last unit has no survey."""
    logs = np.log(0.3 * 0.1 ** np.arange(4.0) + curves.FLOOR)
    tables = np.broadcast_to(logs[:, None, None], (1, 1, 11, 4, 4, 4)).reshape(1, 1, -1)
    two, four = (unknowns.Baselines(np.zeros(n), np.zeros(n), np.ones(n)) for n in (2, 4))
    at = np.array([[0, 0, 0], [900, 0, 0], [950, 0, 0], [20.0, 0, 0]])
    no, first = np.zeros(2, bool), np.zeros(2, int)
    return evidence.Evidence(
        tables.astype(np.float32),
        evidence.Units(four, np.zeros(4), at),
        evidence.Sites(np.array([0, 1]), two, no),
        evidence.SiteSurveys(
            np.arange(2),
            first,
            no,
            no,
            np.full(2, 60.0),
            np.zeros(2),
            np.array(examined),
            np.array(positive),
        ),
        evidence.TasParts(first, np.array([1, 2]), first, np.full(2, 0.5)),
        np.array([tas_examined]),
        np.zeros(1),
    )


def test_the_sampler_agrees_with_weighting_draws_from_the_prior():
    given_surveys, prior = small_evidence([100.0, 100.0], [12.0, 0.0], 200.0), unknowns.WIDE_PRIOR
    rng, count = np.random.default_rng(3), 12_000
    units = rng.standard_normal((count, 4, unknowns.UNIT_UNKNOWNS))
    factor = np.linalg.cholesky(sampler.unit_correlation(given_surveys.units.positions_km))
    units[..., :3] = factor @ units[..., :3]
    country = rng.normal(prior.mean, prior.sd, (count, prior.sd.size))
    plain = unknowns.State(
        country, units, rng.standard_normal((count, 2, 3)), np.zeros((count, 2), int)
    )
    logs = [
        given_surveys.at_sites(state)[-1].sum()
        + given_surveys.in_tas(state.country, given_surveys.in_parts(state))[-1].sum()
        for state in map(plain.draw, range(count))
    ]
    drawn = sampler.Sampling(given_surveys, prior, 300, 1).chain(0)

    def features(draws):
        return np.column_stack(
            [draws.country[:, [0, 2]], draws.units[..., 0], draws.country[:, 0] ** 2 / 3]
        )

    expected = special.softmax(logs) @ features(plain)
    assert expected[2] < -0.3 and expected[5] < -0.1  # the failing unit, and its neighbour
    assert features(drawn).mean(axis=0) == pytest.approx(expected, abs=0.2)


def test_scores_by_hand():
    rows = pd.DataFrame(
        {
            "has_failed": [True, False, False],
            "p_fail": [0.9, 0.2, 0.5],
            "p_carried": [0, 1, 0],
            "p_fewer": [0.99, 0.0, 0.4],
            "p_same": [0.001, 0.5, 0.1],
            "expected": [1.0, 2.0, 3.0],
            "positive": [9, 0, 3],
        }
    )
    score = predictions.score(rows)
    assert (score["brier"], score["brier_carried"]) == pytest.approx((0.1, 2 / 3))
    assert (score["inside"], score["above"]) == pytest.approx((1.9 / 3, 1 / 3))


def test_carrying_forward_takes_the_units_last_year():
    known = pd.DataFrame({"unit": [0, 0, 0, 1], "year": [2000, 2005, 2005, 2001], "is_tas": False})
    later = pd.DataFrame({"unit": [0, 1, 2], "is_tas": False})
    carried = predictions.carried_forward(known.assign(has_failed=[1, 1, 0, 0]), later)
    assert carried.tolist() == [0.5, 0, 0.25]
