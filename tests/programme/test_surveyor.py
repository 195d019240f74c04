"""The chance of passing a survey, against WHO's tables and a plain simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.io.guidelines import default_guideline
from ntdgeo.programme import surveyor
from ntdgeo.programme.tas import Sample, samples

# WHO (2011), Tables A.5.1 and A.5.2: children, the systematic sample and its cut-off.
MANUAL = {
    0.02: "400 284 3, 600 365 4, 800 438 5, 1000 506 6, 1200 520 6, 1400 530 6, 1600 594 7, "
    "2000 606 7, 2400 614 7, 2800 678 8, 3200 684 8, 3600 688 8, 4000 690 8, 5000 696 8, "
    "6000 762 9, 8000 766 9, 10000 770 9, 14000 774 9, 18000 776 9, 24000 778 9, 30000 778 9, "
    "40000 842 10, 49999 842 10, 50000 846 10",
    0.01: "1000 704 4, 1200 730 4, 1400 854 5, 1600 876 5, 1800 896 5, 2000 1014 6, 2400 1042 6, "
    "2800 1172 7, 3200 1188 7, 4000 1214 7, 5000 1350 8, 6000 1364 8, 7000 1376 8, 8000 1384 8, "
    "9000 1510 9, 10000 1516 9, 12000 1524 9, 14000 1530 9, 16000 1536 9, 18000 1540 9",
}
ROWS = [(target, *map(int, row.split())) for target in MANUAL for row in MANUAL[target].split(",")]
WHO = default_guideline()
TABLES = {table.target: table for table in WHO.tas_tables}
FALLIBLE = StoppingRule(WHO, tas_sensitivity=0.97, tas_specificity=0.995)


def people_with(children):
    return children / (2 * surveyor.SHARE_PER_YEAR_OF_AGE)


def test_all_44_rows_have_the_hypergeometric_chances_and_who_s_error_rates():
    found = []
    for target, children, tested, cutoff in ROWS:
        sample, at = samples(children, TABLES[target])[0], np.array([target, target / 2])
        assert sample[1:] == (tested, cutoff)
        found.append(surveyor.sample_passes(at, children, sample))
        exact = stats.hypergeom.cdf(cutoff, children, np.rint(children * at), tested)
        assert found[-1] == pytest.approx(exact, abs=1e-8)
    assert len(found) == 44
    assert np.min(found, axis=0).round(3).tolist() == [0.044, 0.746]
    assert np.max(found, axis=0).round(3).tolist() == [0.050, 0.829]


def test_a_unit_s_tas_has_the_chances_of_its_row():
    for target, children, *_ in ROWS:
        children = round(children, -2)
        _, tested, cutoff = samples(children, TABLES[target])[-1]
        at = np.array([target, target / 2])
        exact = stats.hypergeom.cdf(cutoff, children, np.rint(children * at), tested)
        found = surveyor.tas_passes(at, people_with(children), replace(WHO, tas_target=target))
        assert found == pytest.approx(exact, abs=0.001)


def test_a_fallible_test_and_small_samples():
    found = FALLIBLE.tas_passes(np.array([0, 0.005, 0.01]), people_with(30_000))
    assert found == pytest.approx([1, 0.80, 0.18], abs=0.01)
    assert surveyor.site_passes(0.01, "mf", replace(WHO, site_sample=250)) == pytest.approx(
        0.54, abs=0.005
    )
    one_site = surveyor.site_passes(0.01, "mf", WHO)
    assert one_site**2 == pytest.approx(0.18, abs=0.005)
    for children, cutoff, fails in ((41, 0, 0.19), (50, 1, 0.03)):
        passes = surveyor.sample_passes(
            0, children, Sample("census", children, cutoff), 0.97, 0.995
        )
        assert 1 - passes == pytest.approx(fails, abs=0.005)


@pytest.mark.parametrize("rule", [StoppingRule(WHO), FALLIBLE])
@pytest.mark.parametrize(
    ("children", "infected"), [(200, 2), (400, 0), (400, 4), (1000, 10), (30_000, 300)]
)
def test_chances_equal_a_plain_simulation_of_drawing_children(rule, children, infected):
    rng, surveys = np.random.default_rng(1), 2000
    _, tested, cutoff = samples(children, TABLES[0.02])[-1]
    passed = 0
    for _ in range(surveys):
        is_infected = rng.choice(children, tested, replace=False) < infected
        chance = np.where(is_infected, rule.tas_sensitivity, 1 - rule.tas_specificity)
        passed += (rng.random(tested) < chance).sum() <= cutoff
    p = rule.tas_passes(np.array(infected / children), people_with(children))
    assert passed / surveys == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / surveys) + 1e-9)


def test_large_units_have_more_sites_and_every_evaluation_unit_must_pass():
    assert [surveyor.site_count(people, WHO) for people in (10, 1e6, 1.1e6)] == [2, 2, 4]
    one, two = (surveyor.tas_passes(np.array(0.011), people, WHO) for people in (2e6, 4e6))
    assert 0.3 < one < 0.7 and two == pytest.approx(one**2)
