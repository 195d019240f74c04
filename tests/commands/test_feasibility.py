import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ntdgeo
from ntdgeo import InputError
from tests.builders import boxes, read_raster, run_cli, write_raster
from tests.places import REFERENCE, SAMPLE
from tests.qgis_runner import load_run

HALF = {"coverage": 0.625, "efficacy": 0.8}
FALLING, RISING = "bounce-back falling", "bounce-back rising"
RETURNED = "infection returned"
ROUNDS = list(range(1, 21))
AUTHORS = pd.read_csv(REFERENCE / "schistosomiasis.csv")


def run(table, **options):
    is_columns = isinstance(table, dict)
    return ntdgeo.feasibility(pd.DataFrame(table) if is_columns else table, quiet=True, **options)


def regrown(rates, first=40.0):
    """Synthetic burdens before each yearly round that halves them."""
    return first * np.cumprod([1, *(0.5 * (1 + np.array(rates)))])


def site(name, rates, **more):
    years = 2010 + np.arange(len(rates) + 1)
    return pd.DataFrame({"site": name, "year": years, "burden": regrown(rates), **more})


@pytest.mark.parametrize(("case", "rate"), [("base", 1.2e-4), ("high_ci", 3e-4)])
def test_the_models_series_give_back_the_authors_epsilon(case, rate):
    series = ntdgeo.schisto(parameters={"lambda": rate}, runs=0, quiet=True).tables["series"]
    rows = AUTHORS[(AUTHORS["case"] == case) & (AUTHORS["x"] == 19)]
    for quantity, column in (("epsilon", None), ("epsilon_prevalence", "prevalence=prevalence")):
        expected = rows["value"][rows["quantity"] == quantity].to_numpy()
        assert run(series, column=column).sites["epsilon"].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("rate", [1.2e-4, 3e-4])
@pytest.mark.parametrize("measure", ["burden", "prevalence"])
def test_derived_values_are_the_models_at_the_moment_of_treatment(rate, measure):
    tables = ntdgeo.schisto(parameters={"lambda": rate}, runs=0, quiet=True).tables
    rounds = tables["timeline"].query(
        "model == 'mating limit' and 1 <= year <= 20 and year % 1 == 0"
    )
    post = (rounds["burden"] - 0.8 * 0.94 * rounds["burden_treated"]).to_numpy()
    if measure == "prevalence":
        post = stats.nbinom.sf(1, 0.08, 0.08 / (0.08 + post))
    expected = np.polyfit(ROUNDS[:-1], rounds[measure].to_numpy()[1:] / post[:-1] - 1, 1)[0]
    options = {"coverage": 0.8, "efficacy": 0.94, "never_treated": 0.2, "worms_to_detect": 2}
    result = run(rounds[["year", measure]], **options)
    assert result.bounce_back["post"].to_numpy() == pytest.approx(post[:-1])
    assert result.sites["epsilon"][0] == pytest.approx(expected)


def test_each_status():
    returned = site("returned", [0.9, 0.6, 0.3, 0, -1, 0])
    returned.loc[6, "burden"] = 0.5
    table = pd.concat(
        [
            site("falls", [0.5, 0.3, 0.12, -0.1]),
            site("rises", [0.1, 0.3, 0.52, 0.7]),
            site("level", [0.3, 0.3, 0.3, 0.3]),
            site("plateau", [3, 2.4, 1.7, 1.1]),
            returned,
            site("short", [0.5, 0.1]),
        ]
    )
    result = run(table, **HALF)
    sites = result.sites.set_index("site")
    assert sites["status"].to_dict() == {
        "falls": FALLING,
        "rises": RISING,
        "level": "no clear trend",
        "plateau": "infection persists",
        "returned": RETURNED,
        "short": "too few rounds",
    }
    assert sites["epsilon"]["falls"] == pytest.approx(-0.198)
    assert sites["last_r_eff"]["rises"] == pytest.approx(1 + 0.7 / (1 / 3.3 + 1 / 60))
    assert "found again" in sites["reason"]["returned"] and np.isnan(sites["epsilon"]["short"])
    assert "does not prove elimination" in result.answer[-1]


def test_a_missed_survey_and_a_missed_round():
    table = {"year": [2010, 2012], "burden": [16, 9]}
    assert run(table, **HALF).bounce_back.loc[0, ["bbr", "assumed"]].tolist() == pytest.approx(
        [0.5, 1]
    )
    assert run(table, **HALF, rounds_per_year=0).bounce_back["bbr"][0] == pytest.approx(1 / 16)
    listed = {"year": [2010, 2011, 2012], "burden": [16, None, 18], "coverage": [62.5, 0, None]}
    row = run(listed, efficacy=0.8).bounce_back.iloc[0]
    assert (row["bbr"], row["treatments"]) == pytest.approx((0.5, 1))
    assert row["note"] == "a round was missed"


def test_a_verdict_that_hangs_on_a_gap_says_so():
    table = site("A", [0.5] * 12).iloc[[0, 1, 2, 4, 7, 12]]
    table = table.assign(burden_post=table["burden"] / 2)
    result = run(table, **HALF)
    assert result.sites["status"][0] == FALLING
    assert "only under that reading" in result.sites["doubts"][0]
    assert any("taken as untreated" in warning for warning in result.warnings)
    assert run(table, **HALF, rounds_per_year=1).sites["status"][0] == "no clear trend"


def test_surveys_after_a_round_may_have_rows_and_dates_of_their_own():
    table = {
        "site": "A",
        "date": ["2010-01-01", "2010-03-15", "2011-01-01"],
        "timing": ["Pre", "Post", "Pre"],
        "eggs": [50, 10, 25],
    }
    assert run(table).bounce_back["bbr"].tolist() == pytest.approx([1.5 / 0.8])


def test_percentages_share_one_scale_before_and_after():
    table = {"site": "A", "year": [2010, 2011], "prevalence": [4, 1], "prevalence_post": [0.8, 0.2]}
    row = run(table).bounce_back.iloc[0]
    assert (row["pre"], row["post"], row["bbr"]) == pytest.approx((0.04, 0.008, 0.25))
    low = {"site": "A", "year": [2010, 2011], "prevalence": [0.8, 0.4]}
    assert run(low, **HALF, prevalence_scale="percent").sites["first_pre"][0] == 0.008


def test_a_row_of_totals_does_not_turn_fractions_into_percentages():
    table = {
        "site": "A",
        "year": [1, 2, None],
        "prevalence": [0.9, 0.8, 2.5],
        "coverage": [0.8, 0.8, 2.4],
    }
    result = run(table, efficacy=0.5, kappa=1)
    assert result.bounce_back["post"][0] == pytest.approx(5.4 / 6.4)
    assert result.summary["rows"]["rejected"] == 1


def test_diagnostics_are_kept_apart_and_repeats_are_pooled():
    table = {
        "village": "A",
        "year": [2010, 2010, 2010, 2011],
        "diagnostic": ["smear", "smear", "ICT", "smear"],
        "examined": [100, 300, 100, 100],
        "positive": [20, 20, 50, 5],
    }
    sites = run(table, **HALF).sites.set_index("indicator")
    assert sites["first_pre"].to_dict() == pytest.approx({"mf": 0.1, "antigen": 0.5})
    assert sites["rounds"].to_dict() == {"mf": 1, "antigen": 0}


def test_no_round_is_assumed_before_treatment_began():
    table = {"site": "A", "year": [2000, 2006], "burden": [16, 12], "Year_MDA": 2005}
    assert run(table, **HALF).bounce_back["bbr"][0] == pytest.approx(0.5)


def test_a_unit_does_not_hide_a_failing_site():
    falls, at = np.array([0.5, 0.3, 0.12, -0.1]), {"latitude": -10.5}
    table = pd.concat(
        [
            *(site(f"W{n}", falls * (1 + n / 50), longitude=30.1 + n / 10, **at) for n in range(8)),
            site("failing", [0.1, 0.11, 0.12, 0.13], longitude=30.95, **at),
            site("E1", falls, longitude=31.2, **at),
            site("E2", falls * 1.1, longitude=31.4, **at),
        ]
    )
    areas = boxes(west=(30, -11, 31, -10), east=(31, -11, 32, -10), none=(32, -11, 33, -10))
    units = run(table, **HALF, boundaries=areas).units
    assert units["status"].tolist() == ["mixed", FALLING, "no data"]
    assert units["p_value"][0] < 0.05 and units["epsilon"][1] == pytest.approx(-0.198 * 1.05)


FADING, RESURGENT = [80, 50, 27, 12, 4, 1], [40, 0, 0, 0, 15, 90]
TREATMENT = {"coverage": 0.75, "efficacy": 0.94}


def villages(**eggs):
    """Synthetic yearly egg counts, at sites of one district."""
    return pd.concat(
        pd.DataFrame({"site": name, "year": 2015 + np.arange(len(values)), "eggs": values}).assign(
            longitude=1 + place / 2, latitude=1
        )
        for place, (name, values) in enumerate(eggs.items())
    )


def district_of(**eggs):
    return run(villages(**eggs), **TREATMENT, boundaries=boxes(District=(0, 0, 3, 3)))


def test_a_resurgence_is_in_the_status_the_unit_the_answer_and_the_report(tmp_path):
    table, district = villages(A=FADING, B=RESURGENT), boxes(District=(0, 0, 3, 3))
    result = run(table, **TREATMENT, boundaries=district, out=tmp_path / "out")
    assert result.sites["status"].tolist() == [FALLING, RETURNED]
    assert result.units[["status", "n_returned"]].to_numpy().tolist() == [["mixed", 1]]
    assert result.answer[0] == "Infection has returned from a low in 1 of 2 sites: B."
    assert "enough rounds to look for a trend in it in 1 of 2" in result.answer[1]
    assert any("(B), infection has returned" in warning for warning in result.warnings)
    assert any("returned in 1 unit (District)" in warning for warning in result.warnings)
    report = (result.out / "report.html").read_text(encoding="utf-8")
    assert "rose from 0 in 2018 to 90 in 2020" in report


@pytest.mark.parametrize(
    ("eggs", "is_returned"),
    [
        ([0, 3], True),
        ([1, 1, 30], True),
        ([40, 0.2, 0.1, 0.1, 15, 90], True),
        ([40, 0.1, 0.1, 3], True),
        ([80, 40, 75], True),
        ([80, 3, 4.5, 6, 8], True),  # no single step is strong
        ([90, 1, 60, 30, 12, 4], True),  # the rates fall steeply
        ([40, 0, 90, 0], True),
        ([40, 0, 90, 0, 0], False),
        ([40, 0, 0, 0], False),
        ([80, 20, 24], False),
        ([80, 0.1, 0.3], False),
    ],
)
def test_a_return_needs_no_rates_and_no_exact_zero(eggs, is_returned):
    result = district_of(A=FADING, B=eggs)
    assert (result.sites["status"][1] == RETURNED) == is_returned
    assert (result.units["status"][0] == "mixed") == is_returned


def test_a_return_that_was_cleared_is_still_told():
    result = district_of(B=[40, 0, 90, 0, 0])
    assert "rose from 0 in 2016 to 90 in 2017" in result.sites["reason"][0]
    assert any("once returned" in warning for warning in result.warnings)


def test_regrowth_after_a_round_is_no_return_but_a_high_value_after_one_is():
    table = {"year": [1, 2, 3], "eggs": [40, 10, 2], "post": [0, 0, 0]}
    assert run(table).sites["status"][0] == "too few rounds"
    late = table | {"eggs": [40, 0, None], "post": [0, 0, 25]}
    assert run(late).sites["status"][0] == RETURNED


def test_a_unit_is_not_flattered_by_sites_without_a_trend():
    assert district_of(B=RESURGENT, C=[5]).units["status"][0] == RETURNED
    assert district_of(B=RESURGENT, C=[9, 0, 0]).units["status"][0] == "mixed"
    assert district_of(A=FADING, C=[30, 35]).units["status"][0] == "mixed"


@pytest.mark.parametrize("low", [0, 0.002])
def test_one_pixel_that_returns_is_mapped_and_makes_its_unit_mixed(low, tmp_path):
    values = np.tile(np.array(FADING)[:, None, None] / 200, (1, 5, 10))
    values[:, 2, 4] = np.maximum(np.array(RESURGENT) / 200, low)
    areas = boxes(west=(30, -10.5, 30.5, -10), east=(30.5, -10.5, 31, -10))
    maps = write_raster(tmp_path / "maps.tif", values)
    result = run(maps, **TREATMENT, kappa=1, start_year=2015, boundaries=areas)
    status = result.rasters["status"].values[0]
    assert status[2, 4] == 8 and (status == 1).sum() == 49
    assert result.units["status"].tolist() == ["mixed", FALLING]
    assert result.units["returned"].tolist() == pytest.approx([1 / 25, 0], abs=1e-4)
    assert "returned from a low in 1 of 50 pixels" in result.answer[0]
    assert any("returned in 1 unit (west)" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {}, "Give --coverage and --efficacy"),
        ({}, {"coverage": 65, "efficacy": 0.9}, "Give a fraction"),
        ({}, HALF | {"never_treated": 0.5}, "more than everyone"),
        ({}, HALF | {"start_year": 2010}, "only to rasters"),
        ({"burden": [4, -99]}, HALF, "row 2, column burden"),
        ({"year": [2010, 2010]}, HALF, "two surveys of A at the same time"),
        ({"coverage": [60, 140]}, HALF, "over 100%"),
        ({"coverage": [0.6, 70]}, HALF, "would be 1% or less"),
        ({"timing": ["post", "pre"]}, HALF, "needs a row marked pre"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(change, options, message, tmp_path):
    table = {"site": "A", "year": [2010, 2011], "burden": [4, 3]} | change
    with pytest.raises(InputError, match=message):
        run(table, **options, out=tmp_path / "out")
    assert not any(tmp_path.iterdir())


def test_the_sample_gives_a_whole_folder_that_qgis_opens(tmp_path):
    out = tmp_path / "out"
    arguments = (SAMPLE / "burdens.csv", "--boundaries", SAMPLE / "districts.gpkg", "--out", out)
    assert run_cli("feasibility", *arguments).exit_code == 0
    files = set(json.loads((out / "run.json").read_text(encoding="utf-8"))["files"])
    assert {"sites.shp", "units.gpkg", "bounce_back.csv", "maps/histories.png"} <= files
    assert "does not prove elimination" in (out / "report.html").read_text(encoding="utf-8")
    sites = pd.read_csv(out / "sites.csv")
    assert sites["epsilon"].corr(sites["latitude"]) < -0.8  # transmission rises southwards
    layers = load_run(out)
    assert [(each["valid"], each["renderer"]) for each in layers] == [
        (True, "categorizedSymbol")
    ] * 2


def test_an_espen_export_runs_unedited(real_data):
    result = run(real_data / "surveys" / "data-BF-LF-sitelevel.csv", coverage=0.65, efficacy=0.9)
    repeated = result.sites[result.sites["surveys"] > 1]
    short = repeated[repeated["status"] == "too few rounds"]
    assert len(repeated) / 2 < len(short) < len(repeated)
    assert short["reason"].str.contains("a trend needs 3").all()
    assert result.summary["rows"]["used"] + result.summary["rows"]["rejected"] == 1791


@pytest.fixture
def stack():
    """Synthetic (year, row, column) prevalence with kappa 1, and some years missing."""
    burdens = [
        regrown(rates, 0.3) for rates in ([0.5, 0.3, 0.1, -0.1, -0.3], [0, 0.2, 0.4, 0.6, 0.8])
    ]
    values = np.repeat(np.array([w / (1 + w) for w in burdens]).T[:, None], 4, axis=1)
    values[2, 1], values[2:, 2], values[:, 3] = np.nan, np.nan, np.nan
    return values


def test_each_pixel_is_what_its_own_table_gives(stack, tmp_path):
    years = 2010 + np.arange(6)
    names = [f"prevalence {year}" for year in years[::-1]]
    path = write_raster(tmp_path / "maps.tif", 100 * stack[::-1], descriptions=names)
    result = run(path, **HALF, kappa=1, out=tmp_path / "out")
    epsilon = read_raster(tmp_path / "out" / "epsilon.tif")[0]
    for row, column in np.ndindex(2, 2):
        table = run({"year": years, "prevalence": stack[:, row, column]}, **HALF, kappa=1)
        assert epsilon[row, column] == pytest.approx(table.sites["epsilon"][0], abs=1e-6)
    assert result.rasters["status"].values[0].tolist() == [[1, 3], [1, 3], [6, 6], [7, 7]]
    assert np.isnan(epsilon[2:]).all() and not any("draws" in note for note in result.notes)
    assert np.isnan(result.rasters["bounce_back"].values[:, 1, 0]).tolist() == [0, 0, 1, 0, 0]


def test_a_folder_of_maps_is_dated_by_name_and_cut_to_its_units(stack, tmp_path):
    (tmp_path / "maps").mkdir()
    for index, values in enumerate(stack):
        write_raster(tmp_path / "maps" / f"release2015_prevalence_{2010 + index}.tif", values)
    areas = boxes(west=(30, -10.2, 30.1, -10), east=(30.1, -10.1, 30.2, -10), far=(40, 0, 41, 1))
    result = run(tmp_path / "maps", **HALF, kappa=1, boundaries=areas, out=tmp_path / "out")
    assert result.summary["years"] == list(range(2010, 2016))
    assert result.rasters["status"].values[0].tolist() == [[1, 3], [1, 255]]
    assert result.units["status"].tolist() == [FALLING, RISING, "no data"]
    assert result.units["est_share"][:2].tolist() == pytest.approx([0.5, 1], abs=1e-3)
    assert result.units["epsilon"][0] == pytest.approx(result.rasters["epsilon"].values[0, 0, 0])


def test_bands_are_never_guessed_to_be_years(stack, tmp_path):
    path = write_raster(tmp_path / "maps.tif", stack)
    with pytest.raises(InputError, match="--start-year"):
        run(path, **HALF)
    assert run(path, **HALF, start_year=2001).summary["years"][-1] == 2006
    with pytest.raises(InputError, match="posterior draws"):
        run(SAMPLE / "prevalence_draws.tif", **HALF, start_year=2001)
