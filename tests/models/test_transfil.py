import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ntdgeo
from ntdgeo.models.transfil.scenario import dose_chances, net_chances
from tests.builders import example
from tests.plain.transfil import plain_baseline

REFERENCE = example("transfil_reference")


@pytest.mark.parametrize("setting", REFERENCE["SETTINGS"])
def test_every_mean_is_within_four_standard_errors_of_the_reference_model(setting):
    assert np.abs(REFERENCE["standard_errors_apart"](setting)).max() < 4


def simulate(replicates=60, v_to_h=30, k=0.3, rate=2e-4, **options):
    row = pd.DataFrame({"v_to_h": [v_to_h], "k": k, "importation": rate, "population": 500})
    return ntdgeo.simulate(parameters=row, replicates=replicates, quiet=True, **options).table


@pytest.mark.parametrize("vector", ["anopheles", "culex"])
def test_baselines_agree_with_the_plain_version(vector):
    tuned = simulate(200, 40, 0.1, vector=vector, scenario="none")[["baseline", "baseline_antigen"]]
    plain = np.array(
        [plain_baseline(40.0, 0.1, 2e-4, 500, vector == "anopheles", s) for s in range(80)]
    )
    assert np.abs(stats.ttest_ind(tuned, plain, equal_var=False).statistic).max() < 4


def test_directions_of_effects():
    usual = simulate().mean(numeric_only=True)
    assert usual["none_5"] > usual["annual65_5"] > usual["annual80_5"] > usual["biannual65_5"]
    assert usual["baseline_antigen"] > usual["baseline"]
    assert simulate(v_to_h=60)["baseline"].mean() > usual["baseline"]
    assert simulate(vector="culex")["baseline"].mean() > usual["baseline"]
    assert simulate(drug="DA")["annual65_5"].mean() < usual["annual65_5"]
    assert simulate(drug="IDA")["annual65_5"].mean() < usual["annual65_5"]


def test_importation_declines_under_treatment_at_any_frequency_and_not_without():
    declining, constant = (
        simulate(200, 8, rate=5e-4, importation=rule) for rule in ("declining", "constant")
    )
    assert declining["none_5"].equals(constant["none_5"])
    for column in ("annual65_5", "biannual65_5"):
        assert declining[column].mean() < 0.9 * constant[column].mean()


def test_no_mosquitoes_means_no_infection():
    assert simulate(3, v_to_h=0).filter(regex=r"baseline|_\d$").to_numpy().max() == 0


def test_doses_follow_coverage_and_rounds():
    doses = simulate().mean(numeric_only=True)
    over_five = (np.exp(-0.00167 * 60) - np.exp(-0.00167 * 1200)) / (1 - np.exp(-0.00167 * 1200))
    assert doses["none_5_doses"] == 0
    assert doses["annual80_5_doses"] == pytest.approx(5 * 0.8 * over_five, rel=0.02)
    assert doses["biannual65_2_doses"] == pytest.approx(4 * 0.65 * over_five, rel=0.02)


def test_a_scenario_does_not_depend_on_workers_other_scenarios_or_the_horizon():
    together = simulate(120, workers=2)
    alone = simulate(120, workers=1, scenario="annual80", years=3)
    pd.testing.assert_frame_equal(alone, together[alone.columns], check_exact=True)
    assert not simulate(120, seed=2)["baseline"].equals(together["baseline"])


@given(st.floats(0.02, 0.98), st.sampled_from([0, 0.01, 0.35, 0.9, 0.999, 1]))
def test_attendance_has_the_coverage_and_correlation_asked_for(coverage, adherence):
    chances = dose_chances(coverage, adherence)
    assert chances.mean() == pytest.approx(coverage, abs=1e-6)
    assert chances.var() / (coverage * (1 - coverage)) == pytest.approx(adherence, abs=0.015)


@pytest.mark.parametrize("adherence", [0, 0.5, 0.99, 1])
@pytest.mark.parametrize("coverage", [0, 0.3, 1])
def test_net_use_has_the_coverage_asked_for(coverage, adherence):
    assert net_chances(coverage, adherence).mean() == pytest.approx(coverage, abs=1e-3)
