import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo import InputError
from ntdgeo.commands.breakpoints.findings import fitting
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS
from ntdgeo.io.surveys.reading import read_surveys
from ntdgeo.runtime.run_log import RunLog
from tests.builders import example, run_cli
from tests.places import REFERENCE, SAMPLE
from tests.qgis_runner import load_run

DRAWS = 30_000
# All synthetic.
SURVEYS = pd.DataFrame(
    [
        ("Both", 2005, "mf", 100, 20, 2.0, -7.0),
        ("Both", 2005, "ICT", 100, 55, 2.0, -7.0),
        ("Both", 2012, "mf", 250, 1, 2.0, -7.0),
        ("Antigen <b>", 2003, "ICT", 60, 36, 2.2, -7.4),
        ("Failing", 2005, "mf", 100, 10, 1.8, -7.6),
        ("Failing", 2012, "mf", 300, 27, 1.8, -7.6),
        ("Impossible", 2005, "mf", 900, 700, 2.1, -6.6),
        ("Impossible", 2005, "ICT", 900, 9, 2.1, -6.6),
        ("Late", 2012, "mf", 300, 6, np.nan, np.nan),
    ],
    columns=["village", "year", "indicator", "examined", "positive", "longitude", "latitude"],
)
COVERAGE = pd.DataFrame({"year": range(2006, 2018), "mda": 0.8, "itn": 0.6, "irs": 0.0})


def fit(surveys=SURVEYS, **options):
    return ntdgeo.breakpoints(surveys, **{"draws": DRAWS, "quiet": True} | options)


def by_village(table):
    return table.set_index("village")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("breakpoints") / "run"
    return fit(interventions=COVERAGE, boundaries=SAMPLE / "districts.gpkg", out=out)


def test_a_village_without_enough_draws_or_a_baseline_gets_no_value(run):
    villages = by_village(pd.read_csv(run.out / "breakpoints.csv"))
    assert list(villages.columns[:4]) == ["mf_breakpoint", "cfa_breakpoint", "tbr", "accepted"]
    assert list(villages["status"]) == ["fitted"] * 3 + ["too_few_draws", "no_baseline"]
    values = villages.filter(regex="breakpoint|br$").drop(columns="mf_breakpoint_antigen_only")
    assert values[:3].notna().all(axis=None) and values[3:].isna().all(axis=None)
    assert set(run.paths["village"]) == set(villages.index[:3])
    assert sum("No breakpoint for 1 village" in warning for warning in run.warnings) == 2


def test_breakpoints_are_lower_without_vector_control(run):
    fitted = run.breakpoints.dropna(subset="tbr")
    assert (fitted["mf_breakpoint_abr"] < fitted["mf_breakpoint"]).all()
    assert (fitted["cfa_breakpoint_abr"] < fitted["cfa_breakpoint"]).all()
    assert (fitted["tbr"] < fitted["abr"]).all()
    assert "only while vector control" in run.answer[1]


def test_the_fit_lies_in_the_baseline_intervals_and_starts_the_paths(run):
    table, paths = by_village(run.fit)[:3], by_village(run.paths.drop_duplicates("village"))
    assert list(table["mf_source"]) == ["surveyed", "predicted", "surveyed"]
    assert (table["mf_fit_lower"] >= table["mf_lower"]).all()
    assert (table["mf_fit_upper"] <= table["mf_upper"]).all()
    assert list(paths["year"]) == [2005, 2003, 2005]
    assert paths["mf_median"].between(table["mf_lower"], table["mf_upper"]).all()
    assert any("only six sites" in warning for warning in run.warnings)


def test_a_year_shows_the_state_before_its_round(run):
    mf = run.paths.query("village == 'Both'").set_index("year")["mf_median"]
    assert mf[2006] == mf[2005] and mf[2007] < 0.5 * mf[2006]


def test_a_survey_above_the_model_is_flagged_everywhere(run):
    assert list(run.crossings["surveys_above"]) == [0, 0, 1]
    assert any("Failing" in warning and "too hopeful" in warning for warning in run.warnings)
    noted = run.projected_surveys.query("note != ''")
    assert set(noted["village"]) == {"Failing"}


def test_treatment_that_stops_early_gives_no_crossing(run):
    assert run.crossings["mf_year"].between(2008, 2018).all()
    short = fit(interventions=COVERAGE[["year", "mda"]].head(2))
    assert short.crossings.filter(like="year").isna().all(axis=None)
    assert any("no treatment or vector control after" in note for note in short.notes)


def test_crossing_without_vector_control_is_called_unsafe():
    result = fit(SURVEYS.head(3), interventions=COVERAGE[["year", "mda"]])
    assert result.crossings["low_biting_year"].isna().all()
    assert any("Infection there can return" in warning for warning in result.warnings)


def test_projected_surveys_stay_marked_through_the_survey_reader(run):
    alone = read_surveys(run.out / "projected_surveys.csv", RunLog()).frame
    assert alone["is_projected"].all() and set(alone["year"]) == {2014, 2016, 2018}
    both = alone.query("village == 'Both' and year == 2014")
    assert dict(zip(both["indicator"], both["examined"], strict=True)) == {
        "antigen": 100,
        "mf": 250,
    }
    mean = run.paths.query("village == 'Both' and year == 2014")["cfa_mean"].item()
    assert both["positive"].iloc[0] == round(100 * 0.95 * mean)
    together = read_surveys(run.out / "surveys_with_projected.csv", RunLog()).frame
    assert (~together["is_projected"]).sum() == len(SURVEYS)
    assert together["site"].nunique() == 5 and len(together) == len(SURVEYS) + len(alone)


def test_projected_surveys_are_never_fitted(run):
    again = fit(run.out / "surveys_with_projected.csv", interventions=COVERAGE)
    pd.testing.assert_frame_equal(again.crossings, run.crossings)
    assert again.summary["rows"]["rejected"] == len(run.projected_surveys)


def test_children_and_treated_villages_are_no_baseline():
    surveys = SURVEYS[SURVEYS["year"] < 2012].assign(
        phase=["post", "post", "pre", "pre", "pre", "pre"], age_end=[80, 80, 7, 80, 80, 80]
    )
    status = by_village(fit(surveys).breakpoints)["status"]
    assert status.to_dict() == {
        "Both": "no_baseline",
        "Failing": "fitted",
        "Impossible": "too_few_draws",
    }


def test_a_late_first_survey_is_doubted():
    assert any("(Late) may already have been treated" in text for text in fit().warnings)


def test_the_users_pairs_replace_the_default(run):
    own = fit(pairs=DEFAULT_PAIRS.assign(mf_positive=DEFAULT_PAIRS["mf_positive"] // 2))
    assert own.fit["mf_baseline"][1] < 0.6 * run.fit["mf_baseline"][1]
    assert not any("six sites" in warning for warning in own.warnings)


def test_a_breakpoint_that_leans_on_predicted_mf_says_so(run):
    assert list(run.breakpoints["mf_breakpoint_antigen_only"].notna()) == [0, 1, 0, 0, 0]
    low = fit(SURVEYS[3:4].assign(examined=20, positive=1))
    village = low.breakpoints.iloc[0]
    assert village["mf_breakpoint_antigen_only"] < village["mf_breakpoint"] / 2
    assert "more than doubles" in village["note"] and "more than doubles" in low.warnings[-1]


def test_the_folder_is_ready_to_hand_over(run):
    maps = {path.stem for path in (run.out / "maps").glob("*.png")}
    assert maps == {"breakpoints", "biting_rates", "fit", "paths"}
    page = (run.out / "report.html").read_text()
    assert "Antigen &lt;b&gt;" in page and "Antigen <b>" not in page
    assert json.loads((run.out / "run.json").read_text())["summary"]["fitted"] == 3
    layer = gpd.read_file(run.out / "villages.shp")
    np.testing.assert_allclose(layer["mf_bp"], run.breakpoints["mf_breakpoint"])


def test_qgis_opens_the_layers(run):
    layers = load_run(run.out, 2.0, -7.0)
    assert len(layers) == 2 and all(layer["valid"] for layer in layers)


def test_the_cache_is_shared_by_villages_but_not_by_settings(run, monkeypatch):
    def refuse(*_, **__):
        raise RuntimeError("solved again")

    monkeypatch.setattr(fitting, "solve", refuse)
    assert fit(SURVEYS.head(3)).breakpoints["tbr"][0] == run.breakpoints["tbr"][0]
    changes = {"vector": "culex", "max_age_years": 60, "age_decay_per_year": 0.03, "seed": 2}
    for name, value in changes.items():
        with pytest.raises(RuntimeError, match="solved again"):
            fit(**{name: value})


def test_workers_do_not_change_the_numbers(tmp_path, monkeypatch):
    results = []
    for workers in (1, 2):
        monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / str(workers)))
        results.append(fit(draws=6000, workers=workers, interventions=COVERAGE))
    pd.testing.assert_frame_equal(results[0].paths, results[1].paths, check_exact=True)


def test_a_run_in_which_nothing_fits_still_reports(tmp_path):
    result = fit(
        SURVEYS.query("village == 'Impossible'"), interventions=COVERAGE, out=tmp_path / "o"
    )
    assert result.answer == ["No breakpoint could be estimated for the 1 village."]
    assert result.paths is None and (result.out / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surveys": None}, "either SURVEYS"),
        ({"parameters": SURVEYS}, "not both"),
        ({"survey_year": 2020}, "needs --interventions"),
        ({"survey_year": [2012], "interventions": COVERAGE}, "after the last real survey, 2012"),
        ({"interventions": COVERAGE.assign(year=range(1990, 2002))}, "before treatment began"),
        ({"surveys": SURVEYS.drop(columns="indicator")}, "indicator of mf or antigen"),
        ({"draws": 10}, "--draws"),
        ({"vector": "aedes"}, "--vector"),
        ({"sensitivity": 95}, "Give a fraction"),
    ],
)
def test_bad_input_leaves_nothing(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fit(**options, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_parameters_on_the_command_line(tmp_path):
    reference = REFERENCE / "epifil_reference.csv"
    done = run_cli("breakpoints", "--parameters", reference, "--out", tmp_path / "out")
    assert done.exit_code == 0 and "lasts in 11 of 12" in done.output
    ours, theirs = pd.read_csv(tmp_path / "out" / "equilibria.csv"), pd.read_csv(reference)
    assert list(ours["case"]) == list(theirs["case"])
    np.testing.assert_allclose(ours["mf_prev"], theirs["mf_prev"], atol=0.002)


def test_malawi_falls_near_the_published_mf_breakpoints(real_data):
    """On a part of the prior, in which the villages of low prevalence get too few draws."""
    side_by_side = example("smith_breakpoints")["side_by_side"]
    table = side_by_side(real_data / "surveys" / "malawi_sentinel_sites.csv", DRAWS)
    assert len(table) == 24 and table["mf"].count() >= 12
    assert table["mf_ratio"].dropna().between(0.5, 2).all()


def test_freedom_reads_the_breakpoints_and_keeps_projected_surveys_out_of_its_status(run):
    real, with_projected = (
        ntdgeo.freedom(surveys, breakpoints=run.out / "breakpoints.csv", quiet=True)
        for surveys in (SURVEYS, run.out / "surveys_with_projected.csv")
    )
    fields = ["village", "p_free", "status"]
    pd.testing.assert_frame_equal(real.villages[fields], with_projected.villages[fields])
    own, usual = (
        each.surveys.query("village == 'Both'")["p_free"].max()
        for each in (real, ntdgeo.freedom(SURVEYS, quiet=True))
    )
    assert own < usual  # it is under 1%
