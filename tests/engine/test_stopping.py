from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntdgeo.engine.stopping import tables
from ntdgeo.engine.stopping.outcomes import Stopping
from ntdgeo.engine.stopping.rule import Rule
from ntdgeo.engine.stopping.site_choice import spread_out
from ntdgeo.programme import surveyor as passing
from ntdgeo.programme.rounds import Progress, Treatment, attempts
from ntdgeo.programme.tas import Sample, samples

# WHO (2011), Tables A.5.1 and A.5.2: children, the systematic sample and its cut-off.
WHO = {
    0.02: "400 284 3, 600 365 4, 800 438 5, 1000 506 6, 1200 520 6, 1400 530 6, 1600 594 7, "
    "2000 606 7, 2400 614 7, 2800 678 8, 3200 684 8, 3600 688 8, 4000 690 8, 5000 696 8, "
    "6000 762 9, 8000 766 9, 10000 770 9, 14000 774 9, 18000 776 9, 24000 778 9, 30000 778 9, "
    "40000 842 10, 49999 842 10, 50000 846 10",
    0.01: "1000 704 4, 1200 730 4, 1400 854 5, 1600 876 5, 1800 896 5, 2000 1014 6, 2400 1042 6, "
    "2800 1172 7, 3200 1188 7, 4000 1214 7, 5000 1350 8, 6000 1364 8, 7000 1376 8, 8000 1384 8, "
    "9000 1510 9, 10000 1516 9, 12000 1524 9, 14000 1530 9, 16000 1536 9, 18000 1540 9",
}
ROWS = [(target, *map(int, row.split())) for target in WHO for row in WHO[target].split(",")]
FALLIBLE = Rule(tas_sensitivity=0.97, tas_specificity=0.995)
IA, DA, IDA = (Treatment(1, 0.65, drug) for drug in ("IA", "DA", "IDA"))


def people_with(children):
    return children / (2 * passing.SHARE_PER_YEAR_OF_AGE)


def test_all_44_rows_have_the_hypergeometric_chances_and_who_s_error_rates():
    found = []
    for target, children, tested, cutoff in ROWS:
        sample, at = samples(children, target)[0], np.array([target, target / 2])
        assert sample[1:] == (tested, cutoff)
        found.append(passing.sample_passes(at, children, sample))
        exact = stats.hypergeom.cdf(cutoff, children, np.rint(children * at), tested)
        assert found[-1] == pytest.approx(exact, abs=1e-8)
    assert len(found) == 44
    assert np.min(found, axis=0).round(3).tolist() == [0.044, 0.746]
    assert np.max(found, axis=0).round(3).tolist() == [0.050, 0.829]


def test_a_unit_s_tas_has_the_chances_of_its_row():
    for target, children, *_ in ROWS:
        children = round(children, -2)
        _, tested, cutoff = samples(children, target)[-1]
        at = np.array([target, target / 2])
        exact = stats.hypergeom.cdf(cutoff, children, np.rint(children * at), tested)
        found = passing.tas_passes(at, people_with(children), Rule(tas_target=target))
        assert found == pytest.approx(exact, abs=0.001)


def test_a_fallible_test_and_small_samples():
    found = passing.tas_passes(np.array([0, 0.005, 0.01]), people_with(30_000), FALLIBLE)
    assert found == pytest.approx([1, 0.80, 0.18], abs=0.01)
    assert passing.site_passes(0.01, 250, 2) == pytest.approx(0.54, abs=0.005)
    one_site = passing.site_passes(0.01, 300, passing.most_positive(300, 0.01))
    assert one_site**2 == pytest.approx(0.18, abs=0.005)
    for children, cutoff, fails in ((41, 0, 0.19), (50, 1, 0.03)):
        passes = passing.sample_passes(0, children, Sample("census", children, cutoff), 0.97, 0.995)
        assert 1 - passes == pytest.approx(fails, abs=0.005)


@pytest.mark.parametrize("rule", [Rule(), FALLIBLE])
@pytest.mark.parametrize(
    ("children", "infected"), [(200, 2), (400, 0), (400, 4), (1000, 10), (30_000, 300)]
)
def test_chances_equal_a_plain_simulation_of_drawing_children(rule, children, infected):
    rng, surveys = np.random.default_rng(1), 2000
    _, tested, cutoff = samples(children, 0.02)[-1]
    passed = 0
    for _ in range(surveys):
        is_infected = rng.choice(children, tested, replace=False) < infected
        chance = np.where(is_infected, rule.tas_sensitivity, 1 - rule.tas_specificity)
        passed += (rng.random(tested) < chance).sum() <= cutoff
    p = passing.tas_passes(np.array(infected / children), people_with(children), rule)
    assert passed / surveys == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / surveys) + 1e-9)


def test_large_units_have_more_sites_and_every_evaluation_unit_must_pass():
    assert [passing.site_count(people, Rule()) for people in (10, 1e6, 1.1e6)] == [2, 2, 4]
    one, two = (passing.tas_passes(np.array(0.011), people, Rule()) for people in (2e6, 4e6))
    assert 0.3 < one < 0.7 and two == pytest.approx(one**2)


@pytest.mark.parametrize(
    ("future", "years"),
    [
        ([IA] * 10, [5, 7, 9]),
        ([DA] * 7, [5, 7]),
        ([IDA] * 6, [2, 4, 6]),
        ([DA] * 3 + [IDA] * 3, [4, 6]),
        ([DA] * 2 + [IDA] * 2, [4]),
        ([IA] * 3 + [IDA] * 2, [5]),
        ([Treatment(2, 0.8, "IA")] * 7, [5, 7]),
        ([Treatment(2, 0.8, "A")] * 7, [5, 7]),
        ([Treatment(1, 0.8, "A")] * 10, [10]),
        ([Treatment(1, 0.64, "IA")] * 10, []),
        ([IA] * 5 + [Treatment(1, 0.4, "IA"), Treatment(0, 0.9, "IA"), IA, IA], [5, 9]),
    ],
)
def test_the_years_in_which_a_unit_may_be_surveyed(future, years):
    assert attempts(Progress(), future, Rule()) == years


def test_past_rounds_count_and_a_failure_costs_two_more():
    assert attempts(Progress(effective=9), [IA] * 3, Rule()) == [0, 2]
    assert attempts(Progress(effective=9).after_failure(Rule()), [IDA] * 3, Rule()) == [2]
    assert attempts(Progress(), [IA] * 9, Rule(rounds=6, rounds_after_failure=3)) == [6, 9]


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), max_size=15), st.integers(0, 8))
def test_more_coverage_or_a_laxer_rule_never_delays_an_attempt(coverages, rounds):
    rule = Rule(rounds=rounds)
    less, more = ([Treatment(1, end(pair), "IA") for pair in coverages] for end in (min, max))
    late = attempts(Progress(), less, rule)
    laxer = replace(rule, effective_coverage=0.5)
    for early in (attempts(Progress(), more, rule), attempts(Progress(), less, laxer)):
        assert len(early) >= len(late) and all(map(int.__le__, early, late))


def test_stopping_known_by_hand():
    own = Stopping([2, 4], np.array([[1, 1], [0.2, 0.5]]), [Treatment(2, 0.5, "IA")] * 5)
    np.testing.assert_allclose(own.stops, [[1, 0], [0.2, 0.4]])
    assert own.p_stop == pytest.approx(0.8)
    np.testing.assert_equal(own.years(), [2, 2, np.nan])
    assert own.expected(own.rounds) == pytest.approx(2 * (1 + 1 + 0.4 + 0.4 + 0.2))
    returns = {0: np.array([0, 1]), 1: np.array([1, 1])}
    assert own.given_stopping(returns) == pytest.approx(0.6 / 1.6)
    totals = tables.national_table({"a": {0: own}}, {"a": np.array([100])}, np.arange(5), 1)
    assert totals["doses"].tolist() == pytest.approx([100, 100, 40, 40, 20])
    assert totals["doses"].sum() == pytest.approx(tables.until_stopping(own, 100, 0)["doses"])


def test_units_that_never_stop_or_have_stopped():
    never, done = Stopping([], np.zeros((3, 0)), [IA] * 4), Stopping.already(3, [IA] * 4)
    assert (never.p_stop, never.expected(never.rounds), never.likely_attempts()) == (0, 4, [])
    assert np.isnan([*never.years(), never.given_stopping({})]).all()
    assert (done.p_stop, done.expected(done.rounds), done.years()) == (1, 0, [0, 0, 0])


def test_sites_are_spread_out_but_required_ones_are_kept():
    line = np.array([[0.0], [1], [10], [15], [30]])
    assert spread_out(line, 3, 10) == [0, 2, 4]
    assert spread_out(line, 9, 20) == [0, 4]
    assert spread_out(line, 3, 10, required=2) == [0, 1, 3]
    assert spread_out(line, 1, 10, required=2) == [0, 1]
    assert spread_out(np.zeros((2, 1)), 5, 0) == [0, 1]
    assert spread_out(line[:0], 2, 10) == []
