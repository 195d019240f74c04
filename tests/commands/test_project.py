import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import ntdgeo
from ntdgeo import InputError, NtdgeoWarning
from ntdgeo.engine.projection import sorted_bank
from ntdgeo.engine.projection.pixels import Status
from ntdgeo.io.maps import prevalence as prevalence_module
from ntdgeo.pipelines.banks.simulator import Simulator
from ntdgeo.sample.country import make_country
from tests.builders import boxes, example, read_raster, write_raster
from tests.places import SAMPLE


def band(result, name):
    return result.rasters[name].values[0]


def test_answers_known_by_hand(toy_bank, tmp_path):
    """Under `halve`, a pixel is below 1% after five years if it starts below 32%."""
    draws = np.array(
        [[0.1] * 10, [0.1] * 7 + [0.5] * 3, [0.5] * 10, [np.nan] * 10, [0.1] * 9 + [np.nan]]
    )
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", draws.T[:, None]), bank=toy_bank, years=5, map_year=1
    )
    np.testing.assert_allclose(
        band(result, "halve/elimination_probability"), [[1, 0.7, 0, np.nan, np.nan]], atol=0.006
    )
    assert band(result, "halve/years_to_elimination").tolist() == [[4, 254, 254, 255, 255]]
    assert band(result, "recommended_scenario").tolist() == [[1, 2, 2, 255, 255]]
    assert band(result, "quality/status")[0, 2:].tolist() == [
        Status.ESTIMATED,
        Status.NO_PREVALENCE,
        Status.INCOMPLETE_PREVALENCE,
    ]
    assert result.rasters["halve/prevalence_1"].values[:, 0, 1] == pytest.approx(
        [0.11, 0.048, 0.051, 0.252], abs=0.001
    )


def test_pooled_dense_and_empty_pixels(toy_bank, tmp_path):
    inputs = {
        "prevalence": write_raster(tmp_path / "a.tif", [[0.1, 0.4, 0.2, 0.2, 0.2, 0.2, np.nan]]),
        "population": write_raster(
            tmp_path / "p.tif", [[100, 200, 25_000, 0, -9, 500, 70, 9]], nodata=-9
        ),
        "bank": toy_bank,
    }
    result = ntdgeo.project(**inputs)
    assert [Status(code).name for code in band(result, "quality/status")[0]] == [
        "POOLED",
        "POOLED",
        "DENSE",
        "UNINHABITED",
        "NO_POPULATION_DATA",
        "ESTIMATED",
        "NO_PREVALENCE",
    ]
    np.testing.assert_allclose(
        band(result, "baseline_prevalence"),
        [[0.3, 0.3, 0.2, np.nan, np.nan, 0.2, np.nan]],
        atol=3e-4,
    )
    assert result.summary["people"] == pytest.approx(
        {"input_total": 25_879, "mapped": 25_800, "without_estimate": 70, "outside_study_area": 9}
    )
    excluded = ntdgeo.project(**inputs, dense="exclude")
    assert band(excluded, "quality/status")[0, 2] == Status.DENSE_EXCLUDED
    assert excluded.summary["people"]["without_estimate"] == pytest.approx(25_070)


def test_each_pixel_uses_simulations_of_its_own_size(tmp_path):
    size = np.tile(np.geomspace(260, 11_550, 200), 5)
    bank = pd.DataFrame({"baseline": 0.1, "population": size, "size_5": np.log(size) / 10})
    population = write_raster(tmp_path / "p.tif", [[700, 4000]])
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", [[0.1, 0.1]]),
        population=population,
        bank=bank,
        population_sd=0.2,
    )
    assert np.exp(10 * band(result, "size/prevalence")[0]) == pytest.approx([700, 4000], rel=0.015)


def test_a_density_grid_is_multiplied_by_true_area(toy_bank, tmp_path):
    prevalence = write_raster(tmp_path / "a.tif", [[0.1]], north=0.05)
    density = write_raster(tmp_path / "xyz_pd_2020.tif", [[10]], north=0.05)
    totals = [
        ntdgeo.project(prevalence, population=density, bank=toy_bank, population_type=kind).summary[
            "people"
        ]["mapped"]
        for kind in (None, "count")
    ]
    assert totals == pytest.approx([10 * 11.132 * 11.0574, 10], rel=1e-4)


@pytest.mark.parametrize(
    ("estimator", "remedy", "mean"),
    [
        ("distance", "nearest", 0.159),
        ("tapered", "nearest", 0.18),
        ("tapered", "drop", 0.1),
        ("tapered", "mask", np.nan),
    ],
)
def test_unsupported_draws_are_mapped_warned_of_and_remedied(
    estimator, remedy, mean, toy_bank, tmp_path
):
    """At the end of an even bank, equation 1 gives a draw ln 2 of the usual weight."""
    draws = np.array([[0.1] * 8 + [0.9] * 2, [0.2] * 10]).T[:, None]
    bank = toy_bank[toy_bank["baseline"] <= 0.5]
    with pytest.warns(NtdgeoWarning, match="unsupported"):
        result = ntdgeo.project(
            write_raster(tmp_path / "a.tif", draws),
            bank=bank,
            unsupported=remedy,
            estimator=estimator,
        )
    assert band(result, "quality/unsupported")[0] == pytest.approx([0.2, 0])
    assert band(result, "baseline_prevalence")[0, 0] == pytest.approx(mean, abs=0.002, nan_ok=True)
    whole_area = result.timeline.iloc[0]
    assert whole_area["prev_lo"] > 0.14  # a pixel without an estimate does not count as zero


def test_units_keep_the_maps_correlation(toy_bank, tmp_path):
    """Two pixels are each high in half of the draws: together, or by turns."""
    high = np.arange(20) % 2
    units = boxes(both=(30, -10.1, 30.2, -10))
    found = {}
    for name, second in (("together", high), ("by turns", 1 - high)):
        draws = 0.1 + 0.3 * np.stack([high, second], axis=1)[:, None]
        result = ntdgeo.project(
            write_raster(tmp_path / "a.tif", draws), boundaries=units, bank=toy_bank
        )
        found[name] = result.scenario_units["halve"].iloc[0]
    assert (found["together"]["p_below"], found["together"]["p_all"]) == (0.5, 0.5)
    assert (found["by turns"]["p_below"], found["by turns"]["p_all"]) == (1, 0)
    assert found["together"]["prev_hi"] == pytest.approx(0.4 / 32, rel=0.02)


def test_district_intervals_cover_the_truth_and_independent_pixels_do_not(transfil_bank):
    other = ntdgeo.simulate(simulations=1500, scenario="annual65", seed=2, quiet=True)
    coverage = example("district_coverage")["coverage"](transfil_bank, other, countries=25)
    assert coverage.loc["default", "baseline"] == pytest.approx(0.945, abs=0.045)
    assert 0.9 <= coverage.loc["default", 1] <= 0.99 and coverage.loc["default", 0.5] >= 0.9
    assert 0.9 <= coverage.loc["--shared-error 0", 0] <= 0.99
    assert coverage.loc["--shared-error 0", 1] < 0.9
    assert (coverage.loc["pixels weighted alone"] < 0.7).all()


def test_every_empty_unit_says_why_and_a_tiny_one_gets_its_share(toy_bank, tmp_path):
    units = boxes(
        tiny=(30.01, -10.02, 30.02, -10.01),
        lake=(30.11, -10.1, 30.19, -10),
        unmapped=(30.21, -10.1, 30.29, -10),
        uncounted=(30.31, -10.1, 30.39, -10),
        abroad=(40, 0, 41, 1),
        mostly_unmapped=(30.49, -10.1, 30.6, -10),
    )
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", [[0.1, 0.1, np.nan, 0.1, 0.1, np.nan]]),
        population=write_raster(tmp_path / "p.tif", [[5000, 0, 800, np.nan, 1000, 900]]),
        boundaries=units,
        bank=toy_bank,
    )
    assert result.units["status"].tolist() == [
        "estimated",
        "uninhabited",
        "no estimate",
        "no population data",
        "outside the map",
        "partly estimated",
    ]
    np.testing.assert_allclose(
        result.units["people"], [50, 0, 640, np.nan, np.nan, 1000], rtol=1e-3
    )
    assert result.units["recommend"].fillna("").tolist() == [
        "halve",
        "",
        "",
        "",
        "",
        "too little data",
    ]
    assert result.scenario_units["halve"]["p_below"].isna().tolist() == [0, 1, 1, 1, 1, 0]
    assert result.scenario_units["tenth"]["doses"][0] == pytest.approx(500, rel=1e-3)


@pytest.mark.parametrize(
    "place",
    [
        {"transform": Affine(0.5, 0, 178, 0, -0.5, -16), "width": 8},
        {"transform": Affine(0.5, 0, -182, 0, -0.5, -16), "width": 8},
        {"transform": Affine(0.5, 0, -180, 0, -0.5, -16), "width": 720},
        {
            "transform": Affine(50_000, 0, 1_900_000, 0, -50_000, 4_100_000),
            "width": 10,
            "crs": "EPSG:3460",
        },
    ],
)
def test_fiji_across_the_antimeridian(place, toy_bank, tmp_path):
    place = dict(place)
    prevalence = write_raster(tmp_path / "a.tif", np.full((5, place.pop("width")), 0.1), **place)
    people = np.full((4, 3600), np.nan)
    people[:, :5], people[:, -5:] = 300, 100
    island = shapely.union(
        shapely.box(179.5, -17.2, 180, -16.8), shapely.box(-180, -17.2, -179.5, -16.8)
    )
    result = ntdgeo.project(
        prevalence,
        population=write_raster(tmp_path / "p.tif", people, west=-180, north=-16.8),
        boundaries=gpd.GeoDataFrame({"name": ["Taveuni"]}, geometry=[island], crs=4326),
        bank=toy_bank,
    )
    assert result.summary["people"]["mapped"] == pytest.approx(8000)
    assert result.units["area_share"][0] == pytest.approx(1, abs=1e-3)
    assert band(result, "population").shape[1] <= 4


def test_the_sample_baseline_reproduces_the_map(sample_run):
    """The paper's Figure 4, checked from the files. The window alone allows half a point."""
    alone = read_raster(sample_run.out / "quality" / "status.tif")[0] == Status.ESTIMATED
    layer = sample_run.rasters["baseline_prevalence"]
    row, column = round((-6 - layer.transform.f) * 24), round((layer.transform.c - 1) * 24)
    draws = read_raster(SAMPLE / "prevalence_draws.tif")[:, row:, column:][
        :, : len(alone), : alone.shape[1]
    ]
    expected = np.quantile(draws[:, alone], [0.025, 0.5, 0.975], axis=0)
    errors = np.abs(read_raster(sample_run.out / "baseline_prevalence.tif")[1:, alone] - expected)
    assert (errors.mean(axis=1) < 0.005).all()


def test_the_sample_accounts_for_everyone(sample_run):
    people = dict(sample_run.summary["people"])
    assert people.pop("input_total") == pytest.approx(sum(people.values()), rel=1e-9)
    assert sum(people.values()) == pytest.approx(
        np.nansum(make_country().people, dtype=float), rel=1e-9
    )
    assert np.nansum(band(sample_run, "population")) == pytest.approx(
        sample_run.units["people"].sum(), rel=1e-5
    )


def test_the_committed_sample_is_the_generators():
    country = make_country()
    stored = read_raster(SAMPLE / "prevalence_draws.tif")
    np.testing.assert_allclose(
        stored, np.nan_to_num(country.prevalence_draws, nan=-9999), atol=2e-4
    )
    assert sum(file.stat().st_size for file in SAMPLE.iterdir()) < 3e6


def test_one_seed_gives_the_same_bytes_whatever_the_workers_and_chunks(
    sample_run, sample_inputs, transfil_bank, tmp_path, monkeypatch
):
    monkeypatch.setattr(sorted_bank, "_POOLS_PER_CHUNK", 17)
    monkeypatch.setattr(sorted_bank, "_MOST_WAITING_DRAWS", 20_000)
    monkeypatch.setattr(prevalence_module, "_VALUES_PER_WINDOW", 30_000)
    again = ntdgeo.project(
        **sample_inputs, bank=transfil_bank, workers=1, report=False, out=tmp_path / "again"
    )
    names = json.loads((again.out / "run.json").read_text(encoding="utf-8"))["files"]
    assert (
        not (again.out / "maps").exists() and "report.html" not in names and "units.gpkg" in names
    )
    assert [
        n for n in names if (again.out / n).read_bytes() != (sample_run.out / n).read_bytes()
    ] == []


def test_the_default_bank_is_cached_by_its_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / "cache"))
    runs, run = [], Simulator.run
    monkeypatch.setattr(
        Simulator, "run", lambda self, rows: runs.append(len(rows)) or run(self, rows)
    )
    prevalence = write_raster(tmp_path / "a.tif", [[0.05]])
    first, second, _ = (
        ntdgeo.project(prevalence, simulations=40, drug=drug) for drug in ("IA", None, "DA")
    )
    assert runs == [40, 40] and first.summary == second.summary
    for entry in (tmp_path / "cache").glob("*.npz"):
        entry.write_bytes(b"damaged")
    rebuilt = ntdgeo.project(prevalence, simulations=40)
    assert rebuilt.summary == first.summary and any("damaged" in note for note in rebuilt.notes)


def test_target_ess_adds_simulations_where_they_are_needed(tmp_path):
    (tmp_path / "prior.toml").write_text("population = 300")
    prevalence = write_raster(tmp_path / "a.tif", np.linspace(0.4, 0.5, 20)[:, None, None])
    options = {"scenario": "annual65", "prior": tmp_path / "prior.toml"}
    grown = ntdgeo.project(
        prevalence, target_ess=200, simulations=1000, report=False, out=tmp_path / "out", **options
    )
    plain = ntdgeo.project(prevalence, simulations=grown.summary["simulations"], **options)
    assert grown.summary["ess"]["minimum"] >= 200 > 2 * plain.summary["ess"]["minimum"]
    assert ntdgeo.project(prevalence, bank=tmp_path / "out" / "bank.npz").summary == grown.summary


def test_an_antigen_map_is_matched_on_antigen(transfil_bank, tmp_path):
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", [[0.3]], tags={"indicator": "antigen"}), bank=transfil_bank
    )
    assert band(result, "baseline_antigen")[0, 0] == pytest.approx(0.3, abs=0.005)
    assert band(result, "baseline_prevalence")[0, 0] < 0.25


def test_start_year_labels_the_outputs(toy_bank, tmp_path):
    prevalence, units = write_raster(tmp_path / "a.tif", [[0.1]]), boxes(a=(30, -10.1, 30.1, -10))
    result = ntdgeo.project(
        prevalence, boundaries=units, bank=toy_bank, start_year=2020, map_year=[2022]
    )
    assert result.rasters["halve/elimination_by_year"].band_names == (
        "2021",
        "2022",
        "2023",
        "2024",
        "2025",
    )
    assert result.scenario_units["halve"]["elim_year"][0] == 2024
    assert band(result, "halve/prevalence_2022")[0, 0] == pytest.approx(0.025, abs=1e-4)


def test_options_that_a_bank_would_ignore_are_refused(transfil_bank, tmp_path):
    prevalence = write_raster(tmp_path / "a.tif", [[0.1]])
    (tmp_path / "annual65.toml").write_text("coverage = 0.7")
    with pytest.raises(InputError, match="--drug"):
        ntdgeo.project(prevalence, bank=transfil_bank, drug="DA")
    with pytest.raises(InputError, match="differs from the scenario"):
        ntdgeo.project(prevalence, bank=transfil_bank, scenario=tmp_path / "annual65.toml")
    (tmp_path / "annual65.toml").write_text("coverage = 0.65")
    assert list(
        ntdgeo.project(prevalence, bank=transfil_bank, scenario=tmp_path / "annual65.toml").summary[
            "scenarios"
        ]
    ) == ["annual65"]
