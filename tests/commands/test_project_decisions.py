"""The advice of `project`, on synthetic maps where the right answer or its direction is known."""

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo import InputError
from tests.builders import boxes, write_raster

DISTRICT = boxes(District=(30, -10.5, 30.5, -10))
HALVES = boxes(West=(30, -10.5, 30.25, -10), East=(30.25, -10.5, 30.5, -10))
NEAR_FOUR_PERCENT = np.random.default_rng(0).uniform(0.032, 0.048, (200, 1, 1))


@pytest.fixture
def project(tmp_path):
    """`project` on (draw, row, column) values, spread over a square of `side` pixels."""

    def run(values, side=10, **options):
        values = np.broadcast_to(values, np.broadcast_shapes(np.shape(values), (1, side, side)))
        path = write_raster(tmp_path / "map.tif", values, step=0.5 / side)
        return ntdgeo.project(path, **{"boundaries": DISTRICT, "quiet": True} | options)

    return run


def uncertain_bank(runs=20_000, lowest=0.0, seed=0):
    """Each scenario leaves its own unknown share. From 4%, `light` works 80% of the time."""
    rng = np.random.default_rng(seed)
    baseline = rng.uniform(lowest, 0.1, runs)
    columns = {"baseline": baseline}
    for doses, (name, most) in enumerate({"light": 0.3125, "heavy": 0.1}.items(), 1):
        left = rng.uniform(0, most, runs)
        columns |= {f"{name}_4": baseline * left * 1.5, f"{name}_5": baseline * left}
        columns[f"{name}_5_doses"] = doses
    return pd.DataFrame(columns)


def unit(result, scenario):
    return result.scenario_units[scenario].iloc[0]


def warning(result, words):
    return next((each for each in result.warnings if words in each), "")


def test_a_finer_grid_gives_the_same_advice(project, transfil_bank):
    coarse, fine = (project(NEAR_FOUR_PERCENT, side, bank=transfil_bank) for side in (1, 10))
    advice = ["recommend", "rec_all"]
    assert coarse.units[advice].equals(fine.units[advice])
    for field in ("p_below", "prev_lo", "prev_hi"):
        treated = [r.timeline.query("year > 0")[field].to_numpy() for r in (coarse, fine)]
        assert treated[1] == pytest.approx(treated[0], abs=1e-6)
    independent = project(NEAR_FOUR_PERCENT, bank=transfil_bank, shared_error=0)
    assert unit(independent, "annual80")["p_below"] > 0.99 > unit(fine, "annual80")["p_below"]


def test_pixels_that_differ_share_their_error_too(project, tmp_path):
    """They have other draws and other sizes, and so other simulations."""
    rng, bank = np.random.default_rng(1), uncertain_bank()
    bank["population"] = np.geomspace(260, 11_550, len(bank))
    people = write_raster(tmp_path / "people.tif", rng.uniform(300, 9000, (10, 10)), step=0.05)
    result = project(rng.uniform(0.036, 0.044, (100, 10, 10)), bank=bank, population=people)
    light = result.timeline.query("scenario == 'light' and year > 0")
    assert light["p_below"].tolist() == pytest.approx([0.8 / 1.5] * 2 + [0.8] * 2, abs=0.03)
    assert result.units["recommend"][0] == "heavy"


def test_more_sharing_widens_a_unit_and_leaves_each_pixel_alone(project):
    results = [
        project(NEAR_FOUR_PERCENT, bank=uncertain_bank(), shared_error=share)
        for share in (0, 0.3, 0.7, 1)
    ]
    found = pd.DataFrame([unit(result, "light") for result in results])
    for rising in (-found["p_below"], found["prev_hi"] - found["prev_lo"], found["p_all"]):
        assert (np.diff(rising) > 0).all()
    assert (found["p_all"] <= found["p_below"]).all()
    assert (found["p_all_lo"] == found["p_all"].iloc[0]).all()
    for name, layer in results[0].rasters.items():
        np.testing.assert_array_equal(layer.values, results[-1].rasters[name].values)


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_scenario_does_not_depend_on_the_others_in_the_run(share, project):
    both, alone = (
        project(NEAR_FOUR_PERCENT, bank=uncertain_bank(), shared_error=share, scenario=names)
        for names in ("heavy,light", "light")
    )
    fields = ["p_below", "p_all", "prev_hi"]
    assert unit(both, "light")[fields].tolist() == unit(alone, "light")[fields].tolist()


def test_more_units_do_not_make_the_whole_area_surer(project):
    result = project(NEAR_FOUR_PERCENT, bank=uncertain_bank(), boundaries=HALVES)
    assert result.summary["scenarios"]["light"]["p_below"] == unit(result, "light")["p_below"]


def test_advice_for_every_pixel_says_when_it_rests_on_sharing(project):
    options = {"bank": uncertain_bank(), "confidence": 0.7}
    coarse, fine = (project(NEAR_FOUR_PERCENT, side, **options) for side in (1, 10))
    assert fine.units.loc[0, ["rec_all", "rec_alone"]].tolist() == ["light", "heavy"]
    assert "District" in warning(fine, "respond alike") and not warning(coarse, "respond alike")


def test_a_map_of_zeros_has_no_infection_and_needs_no_treatment(project, transfil_bank, tmp_path):
    people = write_raster(tmp_path / "people.tif", np.full((10, 10), 400), step=0.05)
    result = project(np.zeros((100, 1, 1)), bank=transfil_bank, population=people, confidence=0.99)
    assert (result.timeline[["infected", "inf_hi"]] == 0).all(axis=None)
    assert set(result.units.loc[0, ["recommend", "rec_all", "rec_sure"]]) == {"none"}
    assert (result.rasters["recommended_scenario"].values == 1).all()
    assert result.warnings == [warning(result, "exactly 0")]


@pytest.mark.parametrize("threshold", [0.001, 0.01, 0.05])
def test_no_value_is_blurred_under_the_threshold_or_far_over_it(threshold, project):
    baseline = np.append(np.zeros(500), np.geomspace(1e-6, 0.2, 5000))
    bank = pd.DataFrame({"baseline": baseline, "none_5": baseline})
    values = threshold * np.array([0, 1e-9, 0.01, 0.3, 0.8, 1, 1.05, 1.3, 2]).reshape(3, 3)
    result = project(values, 3, bank=bank, threshold=threshold, prevalence_scale="fraction")
    chance = result.rasters["none/elimination_probability"].values.ravel()
    assert chance == pytest.approx([1] * 5 + [0] * 4)
    mean, lower, _, upper = result.rasters["baseline_prevalence"].values
    assert (mean >= 0.98 * values).all() and ((lower > 0) == (values > 0)).all()
    assert (upper <= np.maximum(1.2 * values, 0.1 * threshold)).all()


@pytest.mark.parametrize("zeros", [0, 1000])
def test_a_bank_without_low_baselines_neither_infects_zero_nor_clears_a_trace(zeros, project):
    baseline = np.append(np.zeros(zeros), np.linspace(0.05, 0.2, 1000))
    bank = pd.DataFrame({"baseline": baseline, "none_5": baseline})
    result = project([[0, 1e-6], [0.002, 0.02]], 2, bank=bank)
    assert result.rasters["none/elimination_probability"].values.ravel().tolist() == [1, 0, 0, 0]
    assert "In 3 pixels" in warning(result, "unsupported")


def test_a_bank_of_zeros_is_refused(project):
    with pytest.raises(InputError, match="Every baseline in the bank is 0"):
        project(0.02, bank=pd.DataFrame({"baseline": [0.0] * 5, "none_5": 0.0}))


def test_zero_draws_count_for_no_more_than_their_share(project, transfil_bank):
    draws = np.array([0] * 6 + [0.3] * 4)[:, None, None]
    result = project(draws, 1, bank=transfil_bank, bands="draws")
    assert result.rasters["none/elimination_probability"].values.item() == pytest.approx(0.6)
    assert unit(result, "none")["p_below"] == 0.6


@pytest.mark.parametrize(("upper", "is_free"), [(0, True), (0.05, False)])
def test_a_mean_of_zero_is_free_only_if_its_upper_bound_is_zero(
    upper, is_free, project, transfil_bank
):
    values = np.array([0, 0, upper])[:, None, None]
    result = project(values, bank=transfil_bank, bands="mean=1,lower=2,upper=3")
    assert (result.units["recommend"][0] == "none") == is_free
    assert unit(result, "none")["base_prev"] == pytest.approx(0.27 * upper, rel=0.1)


def test_more_infection_never_looks_better(project, toy_bank):
    values = np.append(0, np.geomspace(1e-7, 0.9, 99)).reshape(10, 10)
    result = project(values, bank=toy_bank, years=1)
    assert (np.diff(result.rasters["baseline_prevalence"].values[0].ravel()) >= 0).all()
    assert (np.diff(result.rasters["halve/elimination_probability"].values.ravel()) <= 1e-6).all()


def test_only_the_estimator_chooses_the_papers_window(project, toy_bank):
    def baseline(**options):
        return project(0.0, 1, bank=toy_bank, **options).summary["baseline_prevalence"]

    assert baseline(delta=0.01) == baseline() == 0
    assert baseline(estimator="distance") == baseline(estimator="distance", delta=0.01) > 0.002


def test_simulations_are_not_added_for_pixels_of_zero(project):
    result = project(0.0, 1, target_ess=20, simulations=40, scenario="none", years=1)
    assert result.summary["simulations"] == 40


@pytest.mark.parametrize(("share", "prevalence"), [(1, 0.0365), (0, 0.06)])
def test_a_bank_that_is_too_hopeful_by_chance_names_the_unit(share, prevalence, project):
    """With endless simulations, `light` would fall short in West."""
    values = np.repeat([prevalence, 0.002], 5)
    results = [
        project(values, bank=uncertain_bank(1500, seed=seed), boundaries=HALVES, shared_error=share)
        for seed in range(8)
    ]
    assert {result.units["recommend"][0] for result in results} == {"light", "heavy"}
    for result in results:
        noise = warning(result, "Another bank")
        assert "West" in noise or result.units["recommend"][0] == "heavy"
        assert "East" not in noise
        assert result.units["rec_sure"].tolist() == ["heavy", "light"]


def test_a_larger_bank_narrows_the_doubt(project):
    small, large = (project(0.04, bank=uncertain_bank(runs)) for runs in (300, 50_000))
    found = pd.DataFrame([unit(result, "light") for result in (small, large)])
    assert (found["p_below_lo"] < 0.8).all() and (found["p_below_hi"] > 0.8).all()
    widths = (found["p_below_hi"] - found["p_below_lo"]).tolist()
    assert widths[0] > 2 * widths[1] and not warning(large, "Another bank")


@pytest.mark.parametrize(("people_where_high", "warns"), [(2000, True), (500, False)])
def test_an_average_that_leaves_most_people_above_is_named(
    people_where_high, warns, project, toy_bank, tmp_path
):
    """`halve` leaves 1.25% in the north of West, whose average is under 1%."""
    values, people = np.full((2, 2), 0.01), np.full((2, 2), 1000)
    values[0, 0], people[0, 0] = 0.4, people_where_high
    population = write_raster(tmp_path / "people.tif", people, step=0.25)
    result = project(values, 2, bank=toy_bank, boundaries=HALVES, population=population)
    assert result.units["recommend"].tolist() == ["halve", "halve"]
    hidden = warning(result, "leaves most of its people")
    assert ("West" in hidden) == warns and "East" not in hidden


def test_an_average_surer_than_most_of_its_pixels_is_named(project):
    result = project(NEAR_FOUR_PERCENT, bank=uncertain_bank(), shared_error=0)
    assert (result.units["recommend"][0], unit(result, "light")["elim_share"]) == ("light", 0)
    assert "District" in warning(result, "most of its people live in pixels with under")


@pytest.mark.parametrize(("failure", "warns"), [(0.4, True), (0.02, False)])
def test_advice_that_sharing_flatters_is_named(failure, warns, project):
    """One run in twenty fails. Independent pixels would average such failures in."""
    fails = np.arange(20_000) % 20 == 0
    bank = pd.DataFrame({"baseline": np.linspace(0.3, 0.5, fails.size), "mda_5": failure * fails})
    result = project(0.4, bank=bank)
    assert result.units["recommend"][0] == "mda"
    assert ("District" in warning(result, "unlikely, but large")) == warns
