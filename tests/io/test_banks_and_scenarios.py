import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo import InputError
from ntdgeo.io.model_files.banks import load_npz, read_bank, write_bank
from ntdgeo.io.model_files.scenario_files import read_scenario_file, read_scenarios
from ntdgeo.io.model_files.transfil_files import read_prior
from ntdgeo.models.transfil.scenario import ScenarioYear, schedule_of
from ntdgeo.runtime.run_log import RunLog


@pytest.mark.parametrize("name", ["bank.npz", "bank.csv"])
def test_a_bank_comes_back_with_every_digit(name, transfil_bank, tmp_path):
    write_bank(tmp_path / name, transfil_bank)
    table = read_bank(tmp_path / name, [], 5, RunLog()).table
    assert {"baseline_antigen", "population", "biannual65_5", "annual80_1_doses"} < set(table)
    np.testing.assert_array_equal(table, transfil_bank.table[table.columns])


def test_npz_from_the_future_cut_off_or_with_pickle_is_refused(transfil_bank, tmp_path):
    np.savez(tmp_path / "new.npz", format_version=2, baseline=[0.1])
    np.savez(tmp_path / "pickle.npz", baseline=np.array([{}], object))
    write_bank(tmp_path / "cut.npz", transfil_bank)
    (tmp_path / "cut.npz").write_bytes((tmp_path / "cut.npz").read_bytes()[:5000])
    for name, message in (("new", "Upgrade"), ("pickle", "not a bank"), ("cut", "cut off")):
        with pytest.raises(InputError, match=message):
            load_npz(tmp_path / f"{name}.npz")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"baseline": [5.0], "mda_5": [0.1]}, "fractions, not percentages"),
        ({"baseline": [0.5], "mda_5": [np.nan]}, "row 1, column mda_5: the value is missing"),
        ({"baseline": [0.5], "mda_3": [0.1]}, "--years"),
        ({"baseline": [0.5], "mda_5": [0.1], "weight": [-1]}, "weight"),
        ({"baseline": [0.5], "../up_5": [0.1]}, "cannot name a scenario"),
        ({"baseline": [0.5], "mda": [0.1]}, "SCENARIO_YEAR"),
    ],
)
def test_a_bad_bank_is_refused_by_name(columns, message):
    with pytest.raises(InputError, match=message):
        read_bank(pd.DataFrame(columns), [], 5, RunLog())


def test_a_numbered_parameter_is_not_taken_for_a_scenario():
    table = pd.DataFrame({"baseline": [0.5], "mda_5": 0.1, "theta_1": 30.0})
    assert read_bank(table, [], 5, RunLog()).scenarios == {"mda": [5]}


def scenario(text, tmp_path, start_year=None):
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    return read_scenario_file(tmp_path / "plan.toml", 6, start_year, "IA", RunLog())


def test_a_scenario_file_year_by_year(tmp_path):
    text = """
        never_treated = 0.05
        [[treatment]]
        start_year = 2020
        coverage = [0.4, "55%"]
        [[treatment]]
        start_year = 2023
        stop_year = 2024
        coverage = 0.8
        rounds_per_year = 2
        drug = "ida"
        [[nets]]
        start_year = 5
        coverage = 0.5
    """
    plan = scenario(text, tmp_path, 2020)
    assert (plan.name, plan.never_treated) == ("plan", 0.05)
    assert plan.years == (
        ScenarioYear(0.4, 1),
        ScenarioYear(0.55, 1),
        ScenarioYear(),
        ScenarioYear(0.8, 2, "IDA"),
        ScenarioYear(0.8, 2, "IDA", 0.5),
        ScenarioYear(net_coverage=0.5),
    )
    assert np.flatnonzero(schedule_of(plan).is_round).tolist() == [0, 12, 36, 42, 48, 54]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[treatment]]\ncovrage = 0.6", "unknown key 'covrage'. Did you mean 'coverage'"),
        ("adherance = 0.6", "unknown key 'adherance'"),
        ("[[treatment]]\ncoverage = 3.29", "coverage must be a number from 0 to 1, not 3.29"),
        ('coverage = "329%"', "coverage must be .* not '329%'"),
        ("coverage = 65", "0.65 for 65%"),
        ("coverage = 0.6\nstart_year = 2021", "--start-year"),
        ("coverage = [0.6]\nstop_year = 3", "1 values for 3 years"),
        (
            "[[treatment]]\ncoverage = 0.6\n[[treatment]]\ncoverage = 0.7\nstart_year = 3",
            "overlaps",
        ),
        ('drug = "aspirin"', "drug must be one of"),
        ("format_version = 2", "Upgrade"),
        ("coverage = ", "not valid TOML"),
    ],
)
def test_a_bad_scenario_file_is_refused_by_name(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        scenario(text, tmp_path)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("", True),
        ("# coverage = 0.65", True),
        ('name = "triple"\ndrug = "IDA"\nnever_treated = 0.1', True),
        ("treatment = []", True),
        ("coverage = 0", False),
        ("[[nets]]\ncoverage = 0.5", False),
    ],
)
def test_a_scenario_file_that_names_nothing_still_opens_but_warns(text, warns, tmp_path):
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    log = RunLog()
    plan = read_scenario_file(tmp_path / "plan.toml", 2, None, "IA", log)
    assert not any(year.coverage for year in plan.years)
    assert ["plan.toml names no treatment" in each for each in log.warnings] == [True] * warns


def test_scenario_names():
    (biannual,) = read_scenarios("biannual80", 2, None, "DA", RunLog())
    assert biannual.years == (ScenarioYear(0.8, 2, "DA"),) * 2
    with pytest.raises(InputError, match="annual329"):
        read_scenarios("annual329", 2, None, "DA", RunLog())


def test_infection_returns_after_treatment_stops_and_not_before(tmp_path):
    (tmp_path / "stop.toml").write_text("coverage = 0.65\nstop_year = 2")
    row = pd.DataFrame({"v_to_h": [50], "k": 0.3, "importation": 1e-4, "population": 500})
    table = ntdgeo.simulate(
        parameters=row, replicates=20, scenario=[tmp_path / "stop.toml", "annual65"]
    ).table
    assert table["stop_2"].equals(table["annual65_2"])
    assert table["stop_5"].mean() > table["stop_2"].mean() > table["annual65_5"].mean()


def test_a_prior_file_changes_what_is_drawn(tmp_path):
    (tmp_path / "prior.toml").write_text(
        "importation = 0\npopulation = 100\n[v_to_h]\nlow = 20\nhigh = 30"
    )
    table = ntdgeo.simulate(simulations=50, prior=tmp_path / "prior.toml", scenario="none").table
    assert table["v_to_h"].between(20, 30).all() and table["k"].between(0.01, 1).all()
    assert (set(table["importation"]), set(table["population"])) == ({0}, {100})
    (tmp_path / "prior.toml").write_text("[k]\nhigh = 0.5\nlo = 0.1")
    with pytest.raises(InputError, match="unknown key 'lo'"):
        read_prior(tmp_path / "prior.toml", RunLog())
