import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ntdgeo
from ntdgeo import InputError
from ntdgeo.engine.feasibility import model_trends
from ntdgeo.models.schisto.equilibria import find_equilibria, steady_state
from ntdgeo.models.schisto.parameters import Parameters
from tests.builders import example, run_cli, write_raster
from tests.plain.schisto import phi, plain_follow, plain_tenths


def run(**options):
    return ntdgeo.schisto(**{"runs": 0, "quiet": True} | options)


def test_table_1_has_a_negative_epsilon_and_still_returns(tmp_path):
    (tmp_path / "p.toml").write_text("lambda = 1.8e-4\nH = 300\n")
    arguments = ("--parameters", tmp_path / "p.toml", "--runs", 10, "--out", tmp_path / "out")
    result = run_cli("schisto", *arguments)
    record = json.loads((tmp_path / "out" / "run.json").read_text(encoding="utf-8"))
    found = [record["summary"][key] for key in ("r0", "breakpoint", "endemic_burden", "epsilon")]
    assert found == pytest.approx([2.4661, 0.16552, 58.792, -0.003347], rel=2e-4)
    assert record["summary"]["is_eliminated"] is False
    assert "negative although infection returns" in " ".join(result.stdout.split())
    assert {"maps/profile.png", "maps/campaign_prevalence.png"} <= set(record["files"])


def test_no_endemic_burden_is_not_called_elimination(tmp_path):
    result = run(parameters={"lambda": 8e-5}, runs=10, out=tmp_path / "out")
    assert [result.summary[k] for k in ("breakpoint", "epsilon", "is_eliminated")] == [None] * 3
    assert "cannot persist" in result.answer[0] and "stochastic" not in result.summary


def test_more_coverage_and_more_years_lower_the_burden():
    def burden(**options):
        return run(**options).summary["burden_after_last_round"]

    assert burden(years=2) > burden(coverage=0.5) > burden() > burden(coverage=1, efficacy=0.99)


def test_stochastic_runs_depend_on_the_seed_and_not_the_workers():
    one, two, other = (
        run(runs=60, years=6, seed=seed, workers=workers).summary["stochastic"]
        for seed, workers in ((1, 1), (1, 2), (2, 2))
    )
    assert one == two != other
    interval = stats.binomtest(round(60 * one["p_extinct"]), 60).proportion_ci()
    assert (one["p_lo"], one["p_hi"]) == pytest.approx(interval)


def test_a_small_figure_5_slopes_the_right_way(tmp_path):
    relation = example("arakala_figure_5")["relation"](4, 40, tmp_path / "out")
    assert relation["slope"] < 0 and relation["r_squared"] > 0.5
    assert (tmp_path / "out" / "maps" / "extinction.png").exists()


def test_epsilon_rises_with_lambda_over_the_surface(tmp_path, monkeypatch):
    monkeypatch.setattr(model_trends, "SURFACE_STEPS", 6)
    table = run(surface=True, out=tmp_path / "out").tables["surface"]
    epsilon = table.pivot(index="kappa", columns="lambda", values="epsilon").to_numpy()
    assert epsilon.shape == (6, 6) and (np.diff(epsilon, axis=1) > 0).all()
    cell = table.iloc[14]
    alone = run(parameters={key: cell[key] for key in ("lambda", "kappa")}).summary
    assert cell["epsilon"] == pytest.approx(alone["epsilon"], abs=1e-7)
    assert (table["epsilon"][table["is_eliminated"]] < 0).all()


@pytest.fixture(scope="module")
def village():
    """Synthetic surveys without noise, from the plain model at a lambda of 2e-4."""
    p, days = Parameters(snail_to_human=2e-4), np.array([0, 200, 365, 730, 1095.0])
    start = steady_state(find_equilibria(p).endemic, p)
    states = plain_follow(start, days, [0.06, 1, 0.06, 0.06, 1], p)
    burden = states[:, 3:] @ [0.8, 0.2]
    treated = ["yes", "", "yes", "yes", "no"]
    table = pd.DataFrame({"day": days, "burden": burden, "examined": 300, "treated": treated})
    return table.assign(eggs=3.6 * states[:, 3] / 2 * phi(states[:, 3], 0.08))


def test_the_fit_recovers_lambda_and_the_run_uses_it(village, tmp_path):
    result = run(surveys=village, out=tmp_path / "out")
    fit = result.summary["fit"]
    assert fit["lambda"] == result.summary["parameters"]["lambda"] == pytest.approx(2e-4, rel=1e-4)
    profile = result.tables["fit_profile"]
    at_ends = np.interp([fit["lambda_lo"], fit["lambda_hi"]], *profile.to_numpy().T)
    assert at_ends - fit["negative_log_likelihood"] == pytest.approx(1.9207, abs=1e-3)
    eggs = village.drop(columns="burden").assign(group="treated", examined=3000)
    larger = run(surveys=eggs).summary["fit"]
    assert larger["lambda"] == pytest.approx(2e-4, rel=1e-4)
    assert fit["lambda_lo"] < larger["lambda_lo"] < larger["lambda_hi"] < fit["lambda_hi"]


HISTORY = pd.DataFrame(
    {
        "year": [2018, 2019, 2020],
        "burden": [70, 55, 48],
        "examined": 300,
        "treated": ["y", "y", "n"],
    }
)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (HISTORY.assign(coverage=[0.3, 0.3, None]), {}),
        (HISTORY.assign(EpiCov=[30, 30, None]).drop(columns="treated"), {}),
        (HISTORY.assign(Reached=["30%", "30%", None]), {"column": "coverage=Reached"}),
        (HISTORY.assign(coverage=[0.3, None, None]), {"coverage": 0.3}),
    ],
)
def test_a_column_of_coverage_does_what_the_option_does(table, options):
    result = run(surveys=table, **options)
    assert result.summary["r0"] == pytest.approx(2.72, abs=0.005) and not result.warnings
    assert result.summary == run(surveys=HISTORY, coverage=0.3).summary


def test_a_column_of_efficacy_does_too():
    expected = run(surveys=HISTORY, efficacy=0.5).summary
    assert run(surveys=HISTORY.assign(efficacy=50)).summary == expected
    assert expected["r0"] < run(surveys=HISTORY).summary["r0"]


@pytest.mark.parametrize("group", ["all", "treated"])
def test_rounds_that_differ_give_back_lambda_in_any_order_of_rows(group):
    p, days = Parameters(snail_to_human=2e-4), 365.0 * np.arange(5)
    coverage, efficacy = [0.3, 0.8, 0.5, 0.6, np.nan], [0.9, 0.7, 0.94, 0.8, np.nan]
    tenths = plain_tenths(steady_state(find_equilibria(p).endemic, p), days, coverage, efficacy, p)
    seen = [10, 3, 8, 5, 6] if group == "treated" else [10] * 5
    burden = [row[:count].mean() for row, count in zip(tenths, seen, strict=True)]
    table = pd.DataFrame({"day": days, "burden": burden, "examined": 300, "group": group})
    table = table.assign(coverage=coverage, efficacy=efficacy)
    result, shuffled = run(surveys=table), run(surveys=table.iloc[[3, 0, 4, 2, 1]])
    assert result.summary["fit"]["lambda"] == pytest.approx(2e-4, rel=1e-5)
    assert result.tables["fit"]["predicted"].tolist() == pytest.approx(burden, rel=1e-4)
    assert result.summary["parameters"]["coverage"] == 0.55
    assert shuffled.summary == result.summary and shuffled.tables["fit"].equals(
        result.tables["fit"]
    )


@pytest.mark.parametrize("options", [{"coverage": 0.8}, {"parameters": {"coverage": 0.8}}])
def test_an_option_against_a_column_sets_only_the_campaign_and_says_so(options):
    result = run(surveys=HISTORY.assign(coverage=[30, 30, None]), **options)
    assert result.summary["r0"] == pytest.approx(2.72, abs=0.005)
    assert "at 80% coverage" in result.answer[0]
    assert f"gives 30%, but --{next(iter(options))} gives 80%" in result.warnings[0]


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"coverage": [0.3, 0, None]}, "treated and coverage disagree"),
        ({"PZQ coverage": 0.3}, "PZQ coverage is not used"),
        ({"efficacy": [None, None, 0.5]}, "no round has a value"),
    ],
)
def test_a_column_is_never_passed_over_in_silence(columns, warning):
    assert warning in run(surveys=HISTORY.assign(**columns)).warnings[0]


def test_seasons_that_do_not_differ_get_the_same_lambda(village):
    fit = run(surveys=village.assign(season=["dry", "wet", "dry", None, None])).summary["fit"]
    assert fit["season_lambdas"] == pytest.approx([2e-4, 2e-4], rel=1e-3)


def test_a_fit_that_cannot_be_trusted_says_so(village):
    assert "misses" in run(surveys=village.assign(burden=[5, 90, 5, 90, 5])).warnings[0]
    assert "no treatment" in run(surveys=village.assign(treated=None)).warnings[0]
    light = run(surveys=village.assign(burden=village["burden"] / 100))
    assert light.summary["fit"]["lambda_lo"] is None
    assert any("no lower end" in warning for warning in light.warnings)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="treated"), "no column 'treated'"),
        (lambda rows: rows.assign(treated=240), "must be yes or no"),
        (lambda rows: rows.assign(site=list("AABBB")), "several sites"),
        (lambda rows: rows.assign(coverage=[0.3, None, None, 0.3, None]), "row 3.*give --coverage"),
        (lambda rows: rows.assign(coverage=[0.3, None, 40, 50, None]), "Do not mix"),
        (lambda rows: rows.assign(coverage=[30, None, 140, 50, None]), "over 100%"),
        (lambda rows: rows.assign(coverage=0.3), "row 2, column treated.*yes or no"),
        (lambda rows: rows.assign(day=0, efficacy=[50, 0, 60, 60, 0]), "same date"),
        (lambda rows: rows.assign(burden=0), "found infection"),
        (lambda rows: rows.assign(season=list("abcab")), "two at most"),
    ],
)
def test_bad_surveys_are_named(village, spoil, message):
    with pytest.raises(InputError, match=message):
        run(surveys=spoil(village))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"mu_W": 0.3}}, "rates are per day"),
        ({"parameters": {"lambda": 0.0657}}, "rates are per day"),
        ({"parameters": {"f_N": 0.01}}, "snails would die out"),
        ({"parameters": {"lamda": 1e-4}}, "Did you mean 'lambda'"),
        ({"parameters": {"kappa": 0}}, "kappa must be a number"),
        ({"simulations": 10}, "only to --bank"),
        ({"bank": "bank.txt"}, ".npz or .csv"),
        ({"bank": "bank.csv", "scenario": "plan.toml"}, "give a name"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


def test_the_bank_follows_the_plain_model_and_project_maps_it(tmp_path):
    path = tmp_path / "bank.npz"
    table = run(bank=path, simulations=600, years=5, scenario="none,biannual80").bank.table
    row = table.iloc[400]
    p = Parameters(snail_to_human=row["lambda"], kappa=row["kappa"])
    start = steady_state(row["burden"], p)
    burden = plain_follow(start, [0, 182.5, 365], [0.06] * 3, p)[-1, 3:] @ [0.8, 0.2]
    expected = stats.nbinom.sf(1, p.kappa, p.kappa / (p.kappa + burden))
    assert row["biannual80_1"] == pytest.approx(expected)
    assert table["none_5"].to_numpy() == pytest.approx(table["baseline"].to_numpy())
    assert table["baseline"].min() < 0.01 and table["baseline"].max() > 0.95
    prevalence = write_raster(tmp_path / "map.tif", [[0.02, 0.6]])
    mapped = ntdgeo.project(prevalence, bank=path, threshold=0.05, delta=0.02, quiet=True)
    chance = mapped.rasters["biannual80/elimination_probability"].values.ravel()
    assert chance.tolist() == [1, 0]


@pytest.mark.parametrize("name", ["bank.csv", "bank.npz", "out/bank.csv"])
@pytest.mark.parametrize("has_folder", [False, True])
def test_a_bank_is_written_with_or_without_a_folder(name, has_folder, tmp_path):
    folder = ("--out", tmp_path / "out", "--no-report") if has_folder else ()
    arguments = ("schisto", "--bank", tmp_path / name, "--simulations", 5, "--runs", 0, *folder)
    assert run_cli(*arguments).exit_code == 0
    first = (tmp_path / name).read_bytes()
    assert run_cli(*arguments).exit_code == 2
    assert run_cli(*arguments, "--overwrite", "--workers", 1).exit_code == 0
    assert (tmp_path / name).read_bytes() == first


def test_a_file_that_is_no_bank_is_never_replaced(tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match=r"--bank: .* will not be replaced"):
        run(bank=tmp_path / "mine.csv", overwrite=True)
