import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntdgeo.engine.freedom import detection, planning, positives, posterior, published
from ntdgeo.engine.freedom.martin import Martin
from ntdgeo.engine.freedom.positives import Design
from ntdgeo.engine.freedom.sample_sizes import least_people, least_sites
from tests.places import REFERENCE
from tests.plain import freedom as plain

CASES = pd.read_csv(REFERENCE / "survey_reference.csv", index_col="case")


def design_of(given, threshold="pstar"):
    share = given[threshold] / (given["N"] if given[threshold] >= 1 else 1)
    return Design(share, given["se.u"], given.get("sp.u", 1), given["N"])


def freecalc(given):
    rounding = positives.nearest_but_one_at_least
    return {"se.p": positives.chance_above(design_of(given), given["n"], given["c"] - 1, rounding)}


def pffi(given):
    survey = design_of(given), given["n"], given["x"]
    return {
        "d": positives.whole_share(given["pstar"], given["N"], math.floor),
        "p_null": 1 - published.survey_sse(*survey),
        "p_alt": positives.false_positives_reach(*survey),
        "p_free": published.survey_sse(*survey),
    }


def people(given):
    survey = planning.classical_survey(design_of(given), given["se.p"], 0.95)
    return {"n": survey and survey.people}


def people_and_cutoff(given):
    design = design_of(given)
    n, c, reached = planning.classical_survey(design, given["mse.p"], given["msp.p"])
    passes = 1 - positives.false_positives_reach(design, n, c + 1)
    return {"n": n, "c": c, "se.p": reached, "sp.p": passes}


def two_stages(given):
    villages = [
        detection.survey_detection(design_of(given | {"N": size}, "pstar.u"), examined, 0)
        for size, examined in zip(given["N"] or [None] * len(given["n"]), given["n"], strict=True)
    ]
    area = detection.sample_detection(np.array(villages), given["pstar.c"], given["H"])
    return {"se.p": area, "se.c": villages}


def two_stage_sizes(given):
    sites = detection.sample_size(given["se.p"], given["se.c"], given["pstar.c"], given["H"])
    survey = planning.classical_survey(design_of(given, "pstar.u"), given["se.c"], 0.95)
    return {"n_clusters": sites, "n_units": survey.people}


def martin(given):
    detected, risks = np.atleast_1d(given["se.p"]), np.atleast_1d(given["p.intro"])
    chance, found = given["prior"], {"pfree": [], "discounted_prior": []}
    for period, detection_chance in enumerate(detected):
        risk = risks[min(max(period - 1, 0), len(risks) - 1)]  # epiR lags a vector of risks
        method = Martin(given["prior"], risk)
        found["discounted_prior"].append(method.after_pass(chance, 0.0, 1.0))
        found["pfree"].append(chance := method.after_pass(chance, detection_chance, 1.0))
    return found


def martin_limit(given):
    method = Martin(0.5, given["p.intro"])
    ceiling = method.ceiling(given["se.p"])
    return {"depfree": ceiling, "epfree": method.after_pass(ceiling, 0.0, 1.0)}


CALCULATIONS = {
    "rsu.sep.rsfreecalc": freecalc,
    "pffi_adaptation": pffi,
    "rsu.sep.rs": lambda g: {"se.p": detection.survey_detection(design_of(g), g["n"], 0)},
    "rsu.sssep.rs": people,
    "rsu.sssep.rsfreecalc": people_and_cutoff,
    "rsu.sep.rs2st": two_stages,
    "rsu.sssep.rs2st": two_stage_sizes,
    "rsu.pfree.rs": martin,
    "rsu.pfree.equ": martin_limit,
}


@pytest.mark.parametrize("case", CASES.index)
def test_reference_case(case):
    row = CASES.loc[case]
    found = CALCULATIONS[row["function"]](json.loads(row["inputs"]))
    for name, expected in json.loads(row["outputs"]).items():
        if expected is None:
            assert found[name] is None
        else:
            np.testing.assert_allclose(found[name], expected, rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("positive", "design", "expected"),
    [
        (0, Design(0.01, 0.95, 1), 0.943480),
        (0, Design(0.01, 0.95, 1, 1000), 0.965982),
        (1, Design(0.01, 0.95, 1, 1000), 0.828331),
        (0, Design(0.01, 0.95, 0.95, 1000), 0.965599),
        (7, Design(0.02, 0.95, 1, 1000), 0.183984),
    ],
)
def test_worked_survey_posteriors(positive, design, expected):
    assert round(posterior.survey_p_free(design, 300, positive), 6) == expected


@pytest.mark.parametrize(("sites", "expected"), [([0.97] * 24, 0.773411), ([0.99, 0.9], 0.244486)])
def test_worked_area_posteriors(sites, expected):
    assert (
        round(posterior.area_p_free(posterior.villages_above(np.array(sites)), 0.1), 6) == expected
    )


designs = st.builds(
    Design,
    st.sampled_from([0.005, 0.07, 0.1, 0.29, 0.8]),
    st.sampled_from([0.6, 0.95, 1.0]),
    st.sampled_from([0.9, 0.99, 1.0]),
    st.sampled_from([None, 10, 57, 100]),
)


@given(designs, st.integers(1, 30), st.floats(0, 1))
def test_the_posterior_equals_direct_enumeration(design, examined, share):
    positive = round(share**3 * examined)
    expected = plain.survey_p_free(design, examined, positive)
    assert posterior.survey_p_free(design, examined, positive) == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=5))
def test_the_area_posterior_equals_direct_enumeration(sites):
    found = posterior.area_p_free(posterior.villages_above(np.array(sites)), 0.2)
    assert found == pytest.approx(plain.area_p_free(np.array(sites), 0.2), abs=1e-12)


@given(designs, st.integers(2, 400))
def test_more_positives_never_help(design, examined):
    for measure in (posterior.survey_p_free, published.survey_sse):
        counts = np.unique(np.linspace(0, examined, 12).astype(int))
        figures = np.array([measure(design, examined, int(count)) for count in counts])
        assert (np.diff(figures) <= 1e-10).all() and figures.min() >= 0 and figures.max() <= 1


def test_a_huge_survey_with_too_few_false_positives_does_not_underflow():
    assert posterior.survey_p_free(Design(0.01, 0.95, 0.9, 10**6), 20_000, 0) == pytest.approx(1)


def test_a_city_is_an_endless_population():
    city, endless = Design(0.01, 0.9, 0.99, 10**9), Design(0.01, 0.9, 0.99)
    for measure in (posterior.survey_p_free, published.survey_sse):
        assert measure(city, 500, 6) == pytest.approx(measure(endless, 500, 6), abs=1e-6)


@pytest.mark.parametrize(
    ("specificity", "examined", "positive", "verdict"),
    [
        (0.95, 300, 0, "free"),
        (0.95, 300, 47, "not_free"),
        (0.95, 300, 14, "inconclusive"),
        (1, 100, 0, "inconclusive"),
        (1, 900, 1, "not_free"),
    ],
)
def test_published_verdicts(specificity, examined, positive, verdict):
    design = Design(0.011, 0.95, specificity, 1000)
    assert published.survey_verdict(design, examined, positive, 0.95) == verdict


@pytest.mark.parametrize("measure", [posterior.survey_p_free, detection.survey_detection])
@pytest.mark.parametrize("specificity", [0.9, 0.98, 0.999, 1])
@pytest.mark.parametrize(("threshold", "size"), [(0.1, None), (0.06, 250), (0.01, 90)])
def test_the_search_finds_the_smallest_survey(measure, specificity, threshold, size):
    design, sizes = Design(threshold, 0.9, specificity, size), np.arange(1, (size or 400) + 1)
    cutoffs = stats.binom.ppf(0.95, sizes, 1 - specificity).astype(int)
    surveys = zip(sizes.tolist(), cutoffs.tolist(), strict=True)
    expected = next((each for each in surveys if measure(design, *each) >= 0.95), None)
    found = least_people(design, measure, 0.95, 0.95)
    assert (found and found[:2]) == expected


def test_sites_for_certain_villages_follow_the_closed_form():
    assert least_sites(1.0, 0.1, 0.95) == math.ceil(math.log(0.05) / math.log(0.9)) - 1
    assert least_sites(1.0, 0.1, 0.95, np.ones(20)) == 8
    assert least_sites(0.85, 0.1, 0.95) is None


def test_martin_wanes_between_surveys_and_restarts_after_a_failure():
    years, detected = np.array([2001, 2004, 2005, 2006]), np.array([[0.9, 0.9, 0.9, 0.9]])
    found = Martin(0.1, 0.05).through_time(years, detected, np.array([[0, 0, 1, 0]], bool))[0]
    epir = json.loads(CASES.loc["S38", "outputs"])["pfree"]
    assert found == pytest.approx([epir[0], epir[3], 0, epir[0]], abs=1e-12)


def test_martin_climbs_to_its_ceiling_and_inverts():
    method = Martin(0.5, 0.05)
    assert method.yearly(0.3, 300)[-1] == pytest.approx(method.ceiling(0.3))
    assert method.after_pass(0.6, method.detection_needed(0.95, 0.6), 1.0) == pytest.approx(0.95)


def test_curves_by_sites_are_the_mean_over_every_draw_of_villages():
    vse, p_free = np.array([[0.2, 0.9], [0.0, 0.5], [0.7, 0.99]]), np.array([0.9, 0.4, 0.99])
    found = planning.confidence_by_sites(vse, p_free, [0.3], 2).iloc[-1]
    draws = [[a, b] for a in range(3) for b in range(3)]
    assert found["cse"] == pytest.approx(
        np.mean([published.cse_by_year(vse[draw], 0.3)[-1] for draw in draws])
    )
    assert found["p_free"] == pytest.approx(
        np.mean([plain.area_p_free(p_free[draw], 0.3) for draw in draws])
    )


@pytest.mark.parametrize("villages", [6, 25, 400])
def test_a_finite_area_against_the_beta_binomial(villages):
    above = posterior.villages_above(np.array([0.99, 0.9, 0.6, 0.97, 0.2]))
    most = np.ceil(0.3 * villages) - 1
    plain = sum(
        chance * stats.betabinom.cdf(most - count, villages - 5, count + 1, 6 - count)
        for count, chance in enumerate(above)
    )
    assert posterior.area_p_free(above, 0.3, villages) == pytest.approx(plain, rel=1e-9)
