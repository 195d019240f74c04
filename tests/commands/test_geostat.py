import gc
import json
import re
import tempfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy import special

import ntdgeo
from ntdgeo.io.rasters import band_stack
from tests.builders import boxes, example, read_raster, run_cli, write_raster
from tests.places import SAMPLE
from tests.qgis_runner import load_run

QUICK = {"draws": 64, "resolution_km": 10, "quiet": True}


def synthetic_surveys(count=40, west=30.0, seed=0):
    """Prevalence rises from about 2% in the west of a 1° square to 50% in its east."""
    rng = np.random.default_rng(seed)
    east, south = rng.random((2, count))
    return pd.DataFrame(
        {
            "village": [f"Village {number}" for number in range(count)],
            "longitude": (west + east + 180) % 360 - 180,
            "latitude": -10 - south,
            "year": 2005,
            "diagnostic": "ICT",
            "examined": 100,
            "positive": rng.binomial(100, special.expit(-4 + 4 * east)),
        }
    )


def mean_of(result):
    return result.rasters["prevalence"].band("mean")


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def sample_map(tmp_path_factory):
    return ntdgeo.geostat(
        SAMPLE / "surveys.csv",
        where="year=2012",
        indicator="mf",
        boundaries=SAMPLE / "districts.gpkg",
        draws=100,
        out=tmp_path_factory.mktemp("geostat") / "map",
    )


def test_the_folder_holds_the_draws_and_their_summaries(sample_map):
    with rasterio.open(sample_map.out / "prevalence_draws.tif") as dataset:
        draws = dataset.read()
        assert dataset.descriptions[::99] == ("draw 1", "draw 100")
        assert dataset.tags()["indicator"] == "mf"
        assert dataset.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    np.testing.assert_array_equal(draws, sample_map.rasters["prevalence_draws"].values)
    expected = [draws.mean(axis=0), *np.quantile(draws, [0.025, 0.5, 0.975], axis=0)]
    np.testing.assert_allclose(read_raster(sample_map.out / "prevalence.tif"), expected, rtol=1e-5)
    above = np.where(np.isnan(draws[0]), np.nan, (draws >= 0.01).mean(axis=0))
    np.testing.assert_allclose(read_raster(sample_map.out / "exceedance.tif")[0], above, rtol=1e-6)
    summary = json.loads((sample_map.out / "run.json").read_text())["summary"]
    assert {"intercept", "sigma2", "phi_km", "tau2", "log_likelihood"} <= set(summary)
    assert sample_map.answer[0] in (sample_map.out / "report.html").read_text()


def test_qgis_opens_every_layer(sample_map):
    layers = load_run(sample_map.out)
    assert len(layers) == 8
    assert all(layer["valid"] for layer in layers)


def test_project_reads_the_draws_and_finds_the_same_units(sample_map, toy_bank):
    result = ntdgeo.project(
        sample_map.out / "prevalence_draws.tif",
        boundaries=SAMPLE / "districts.gpkg",
        bank=toy_bank,
        scenario="halve",
    )
    assert result.units["area_share"].min() == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(result.units["base_prev"], sample_map.units["prev_mean"], atol=0.002)


def test_intervals_hold_synthetic_truths():
    script = example("geostat_coverage")
    found = script["coverage"](script["TRUTHS"]["endemic"], countries=5).mean()
    assert found["pixels"] == pytest.approx(0.95, abs=0.04)
    assert found["districts"] > 0.85
    assert found["districts, draws shuffled"] < 0.7


def test_one_seed_gives_the_same_bytes_whatever_the_workers_or_windows(tmp_path, monkeypatch):
    def files(name, **options):
        settings = QUICK | {"resolution_km": 1.5, "draws": 8, "report": False}
        out = ntdgeo.geostat(synthetic_surveys(), out=tmp_path / name, **settings, **options).out
        return [(out / file).read_bytes() for file in ("prevalence_draws.tif", "prevalence.tif")]

    first = files("a", workers=1)
    monkeypatch.setattr(band_stack, "_VALUES_PER_WINDOW", 5000)
    assert files("b", workers=3) == first
    assert files("c", seed=2)[0] != first[0]


def test_the_map_is_the_same_across_the_antimeridian():
    options = QUICK | {"draws": 500}
    here, fiji = (ntdgeo.geostat(synthetic_surveys(west=west), **options) for west in (30, 179.5))
    assert mean_of(here)[:, :3].mean() < 0.06 < 0.3 < mean_of(here)[:, -3:].mean()
    assert fiji.summary["log_likelihood"] == pytest.approx(here.summary["log_likelihood"])
    # The pixels get other random numbers there, so the means agree only to sampling error.
    standard_error = np.sqrt(2 * here.rasters["prevalence_draws"].values.var(axis=0) / 500)
    assert (np.abs(mean_of(fiji) - mean_of(here)) < 4 * standard_error).all()


def test_like_gives_its_grid_even_south_up_and_says_what_lies_off_it(tmp_path):
    transform = rasterio.Affine(0.1, 0, 30, 0, 0.05, -11)
    like = write_raster(tmp_path / "like.tif", np.zeros((20, 10)), transform=transform)
    units = boxes(on=(30, -11, 30.5, -10), half=(30.5, -11, 31.5, -10), off=(32, -11, 33, -10))
    result = ntdgeo.geostat(synthetic_surveys(), like=like, boundaries=units, draws=64)
    assert result.rasters["prevalence"].transform == transform
    assert result.units["status"].tolist() == ["estimated", "partly estimated", "no estimate"]
    assert result.units["area_share"].tolist() == pytest.approx([1, 0.5, 0], abs=0.01)
    assert result.units.loc[2, ["prev_mean", "prev_hi", "p_above", "far_share"]].isna().all()
    assert warns(result, "lies off the grid")


def test_pixels_far_from_surveys_are_flagged_and_less_certain():
    units = boxes(near=(30, -11, 31, -10), far=(30, -14, 31, -13))
    result = ntdgeo.geostat(synthetic_surveys(), boundaries=units, **QUICK)
    status, distance = (result.rasters[f"quality/{n}"].values[0] for n in ("status", "distance_km"))
    assert result.units["far_share"].tolist() == pytest.approx([0, 1])
    assert distance[status == 0].max() < 50 < 200 < distance[status == 1].min()
    assert np.isnan(mean_of(result)[status == 255]).all()
    widths = result.units["prev_hi"] - result.units["prev_lo"]
    assert widths[1] > 3 * widths[0]
    assert warns(result, "km from any survey")


def test_a_survey_split_in_two_gives_the_same_fit():
    whole = synthetic_surveys()
    first = whole.assign(examined=60, positive=whole["positive"] // 2)
    second = whole.assign(examined=40, positive=whole["positive"] - first["positive"])
    one, two = (ntdgeo.geostat(rows, **QUICK) for rows in (whole, pd.concat([first, second])))
    assert two.sites["n_surveys"].eq(2).all()
    assert warns(two, "counted as other people") and not warns(one, "counted as other people")
    np.testing.assert_allclose(mean_of(two), mean_of(one))


def test_villages_with_one_position_keep_their_own_noise():
    rows = synthetic_surveys()
    twins = rows.assign(village="Other " + rows["village"].str[8:], positive=rows["positive"] // 4)
    result = ntdgeo.geostat(pd.concat([rows, twins]), **QUICK)
    assert len(result.sites) == 80
    assert result.summary["tau2"] > 0.3


def test_a_covariate_shapes_the_map_and_its_gaps_stay_empty(tmp_path):
    rng = np.random.default_rng(0)
    height_m = rng.uniform(0, 1000, (10, 10))
    rows = synthetic_surveys(80)
    cells = ((-10 - rows["latitude"]) * 10).astype(int), ((rows["longitude"] - 30) * 10).astype(int)
    rows["positive"] = rng.binomial(100, special.expit(-0.004 * height_m[cells]))
    height_m[cells[0][0], cells[1][0]] = np.nan
    unsurveyed = np.setdiff1d(np.arange(100), 10 * cells[0] + cells[1])[:2]
    height_m.flat[unsurveyed] = 1500
    path = write_raster(tmp_path / "height.tif", height_m)
    result = ntdgeo.geostat(
        rows, covariate=path, like=path, draws=64, out=tmp_path / "out", report=False
    )
    assert result.summary["slopes"] == {"height.tif": pytest.approx(-0.004, rel=0.1)}
    np.testing.assert_allclose(mean_of(result), special.expit(-0.004 * height_m), atol=0.05)
    status = result.rasters["quality/status"].values[0]
    assert status[np.isnan(height_m)] == 3
    assert warns(result, "extrapolated") and warns(result, "no estimate")
    assert "height.tif" in pd.read_csv(result.out / "rejected.csv")["reason"][0]


def test_the_nugget_adds_its_variance_to_pixels():
    rows = synthetic_surveys(60)
    rows.loc[::2, "positive"] //= 4
    results = [ntdgeo.geostat(rows, nugget=nugget, **QUICK) for nugget in (True, False)]
    wide, narrow = (
        special.logit(r.rasters["prevalence_draws"].values).var(0).mean() for r in results
    )
    low, high = results[0].summary["intervals"]["tau2"]
    assert 0.1 < low < wide - narrow < high


@pytest.mark.parametrize(
    ("positive", "examined", "warning"),
    [
        ([1] + [0] * 39, 100, "Positives were found at only 1 site"),
        ([80] + [0] * 39, 100, "Prevalence at Village 0 is far above"),
        ([10] * 40, 100, "hardly better than the average"),
        ([10] * 40, 100, "cannot pin down the range"),
        ([0, 1] * 20, 1, "hardly better than the average"),
        ([0, 100_000] * 20, 100_000, "hardly better than the average"),
    ],
)
def test_awkward_counts_give_a_map_and_a_warning(positive, examined, warning):
    result = ntdgeo.geostat(
        synthetic_surveys().assign(positive=positive, examined=examined), **QUICK
    )
    assert np.isfinite(mean_of(result)).all()
    assert warns(result, warning)


def half(first, second):
    return [first, second] * 20


MIXTURES = {
    "indicators": ({"diagnostic": half("ICT", "Blood smear")}, "20 antigen and 20 mf.*--indicator"),
    "periods": (
        {"PoT": half("Preintervention", "Postintervention")},
        "--where PoT=Preintervention",
    ),
    "ages": ({"Age_end": half(7, 99)}, "20 of children alone"),
}


@pytest.mark.parametrize("kind", MIXTURES)
def test_unlike_surveys_are_mixed_only_on_request(kind):
    columns, message = MIXTURES[kind]
    rows = synthetic_surveys().assign(**columns)
    with pytest.raises(ntdgeo.InputError, match=f"{message}.*--mix {kind}"):
        ntdgeo.geostat(rows, mix=[other for other in MIXTURES if other != kind])
    assert warns(ntdgeo.geostat(rows, mix=kind, **QUICK), f"as --mix {kind} asks")


@pytest.mark.parametrize(
    ("diagnostic", "options", "sites", "tag"),
    [
        (half("ICT", "Blood smear"), {"indicator": "Antigen"}, 20, "antigen"),
        (half("ICT", "Blood smear"), {"mix": "indicators"}, 40, "mixed"),
        (None, {"indicator": "antigen"}, 40, "antigen"),
        (None, {}, 40, None),
    ],
)
def test_the_indicator_is_recorded(diagnostic, options, sites, tag, tmp_path):
    rows = synthetic_surveys().assign(diagnostic=diagnostic)
    result = ntdgeo.geostat(rows, out=tmp_path / "out", report=False, **options, **QUICK)
    for name in ("prevalence_draws.tif", "prevalence.tif"):
        with rasterio.open(result.out / name) as dataset:
            assert dataset.tags().get("indicator") == tag
    assert len(result.sites) == sites
    assert warns(result, "does not say what was measured") == (tag is None)


def test_project_refuses_a_map_of_mixed_indicators(tmp_path, toy_bank):
    rows = synthetic_surveys().assign(diagnostic=half("ICT", "Blood smear"))
    out = ntdgeo.geostat(rows, mix="indicators", out=tmp_path / "out", report=False, **QUICK).out
    with pytest.raises(ntdgeo.InputError, match=r"--indicator.*mixed"):
        ntdgeo.project(out / "prevalence_draws.tif", bank=toy_bank)


ROWS = synthetic_surveys()
FAULTS = {
    "Too few sites: .* 9 places.*Widen --where": (ROWS[:9], ()),
    "Too few sites: .* 1 place": (ROWS.assign(longitude=30.5, latitude=-10.5), ()),
    "Too many sites: .* 4,001.*--where": (synthetic_surveys(4001), ()),
    "No positives: .*ntdgeo freedom": (ROWS.assign(positive=0), ()),
    "No negatives": (ROWS.assign(positive=100), ()),
    "no coordinates": (ROWS.drop(columns=["longitude", "latitude"]), ()),
    "from 2005 to 2015.*--where year=": (ROWS.assign(year=half(2005, 2015)), ()),
    "no usable mf survey; it has 40 antigen": (ROWS, ("--indicator", "mf")),
    "limit is 2,000,000": (ROWS, ("--resolution-km", 0.02)),
    "--resolution-km must be": (ROWS, ("--resolution-km", 0)),
    "--draws must be": (ROWS, ("--draws", 0)),
    "Give a fraction": (ROWS, ("--threshold", 2)),
    "--name-field applies to --boundaries": (ROWS, ("--name-field", "name")),
    "leave --resolution-km out": (ROWS, ("--like", "slope.tif", "--resolution-km", 5)),
    "no survey lies on far.tif": (ROWS, ("--like", "far.tif")),
    "far.tif has no value at any survey": (ROWS, ("--covariate", "far.tif")),
    "flat.tif is 1 at every site": (ROWS, ("--covariate", "flat.tif")),
    "bands.tif has 2 bands": (ROWS, ("--covariate", "bands.tif")),
    "slope.tif #2 only repeats": (ROWS, ("--covariate", "slope.tif") * 2),
}


@pytest.mark.parametrize("message", FAULTS)
def test_bad_input_names_its_cause_and_writes_nothing(message, tmp_path, monkeypatch):
    rows, options = FAULTS[message]
    monkeypatch.chdir(tmp_path)
    rows.to_csv("surveys.csv", index=False)
    write_raster("slope.tif", np.arange(100).reshape(10, 10))
    write_raster("flat.tif", np.ones((10, 10)))
    write_raster("far.tif", np.ones((10, 10)), west=50)
    write_raster("bands.tif", np.ones((2, 10, 10)))
    before = set(tmp_path.iterdir())
    result = run_cli("geostat", "surveys.csv", *options, "--out", "out")
    assert result.exit_code == 2
    assert re.search(message, " ".join(result.output.split()))
    assert set(tmp_path.iterdir()) == before


def test_the_temporary_draws_go_with_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = ntdgeo.geostat(ROWS, **QUICK)
    assert len(list(tmp_path.iterdir())) == 1
    del result
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_project_is_told_that_a_map_is_from_after_treatment(toy_bank, tmp_path):
    for phase in ("before", "after"):
        ntdgeo.geostat(
            synthetic_surveys().assign(phase=phase),
            **QUICK,
            report=False,
            out=tmp_path / phase,
        )
        warnings = ntdgeo.project(
            tmp_path / phase / "prevalence_draws.tif", bank=toy_bank, indicator="mf"
        ).warnings
        assert any("after treatment began" in each for each in warnings) == (phase == "after")
