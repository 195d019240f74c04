import numpy as np
import pandas as pd
import pytest
import rasterio

import ntdgeo
from ntdgeo.io.maps.population import PopulationGrid
from ntdgeo.runtime.run_log import RunLog


def at(layer, longitude, latitude):
    rows, columns = rasterio.transform.rowcol(layer.transform, longitude, latitude)
    return layer.values[0, rows, columns]


def test_malawi_accounts_for_everyone(real_data, transfil_bank):
    result = ntdgeo.project(
        real_data / "prevalence" / "map10km.tif",
        population=real_data / "population" / "mwi_ppp_2020_1km_Aggregated_UNadj.tif",
        boundaries=real_data / "boundaries" / "geoBoundaries-MWI-ADM2.shp",
        bank=transfil_bank,
    )
    people = result.summary["people"]
    assert people["mapped"] + people["without_estimate"] + people[
        "outside_study_area"
    ] == pytest.approx(19_129_954.998, rel=1e-9)
    by_district = result.units.set_index("shapeName")["people"]
    assert (len(by_district), by_district.sum(), by_district["Balaka"]) == pytest.approx(
        (28, 18_888_080, 435_304), rel=1e-3
    )
    assert any("ignore the map's uncertainty" in warning for warning in result.warnings)


def test_ascaris_equals_the_authors_package(real_data):
    reference = real_data.parent / "reference"
    result = ntdgeo.project(
        real_data / "prevalence" / "ethiopia_ascaris_draws.tif",
        bank=reference / "ascaris_bank.csv",
        estimator="distance",
        delta=0.01,
    )
    expected = pd.read_csv(reference / "ascaris_expected.csv")
    layers = {
        "baseline_mean": "baseline_prevalence",
        "mda_5_mean": "mda/prevalence",
        "p_below_1pct": "mda/elimination_probability",
        "ess": "quality/ess",
    }
    for column, name in layers.items():
        np.testing.assert_allclose(
            at(result.rasters[name], expected["lon"], expected["lat"]),
            expected[column],
            rtol=1e-5,
            atol=1e-12,
        )


def test_ethiopia_mean_and_sd_in_percent(real_data, toy_bank):
    mean, sd = (
        real_data / "prevalence" / f"231106_ethiopia_{name}_prev.tif" for name in ("mean", "sd")
    )
    result = ntdgeo.project(mean, sd=sd, estimator="histogram", bank=toy_bank, scenario="halve")
    with rasterio.open(mean) as dataset:
        expected = dataset.read(1, masked=True).filled(np.nan) / 100
    np.testing.assert_allclose(
        result.rasters["baseline_prevalence"].band("mean"), expected, atol=0.005
    )
    assert result.summary["pixels_with_estimate"] == 54_160


@pytest.mark.filterwarnings("ignore::rasterio.errors.NodataShadowWarning")
def test_benin_estimate_with_bounds(real_data, toy_bank):
    path = real_data / "prevalence" / "202508_Global_Pf_Parasite_Rate_BEN_2024.tiff"
    with pytest.raises(ntdgeo.InputError, match=r"has 4 bands .* --bands"):
        ntdgeo.project(path, bank=toy_bank)
    result = ntdgeo.project(path, bands="mean=1,lower=3,upper=4", bank=toy_bank, scenario="halve")
    with rasterio.open(path) as dataset:
        expected = dataset.read([1, 3, 4], masked=True).filled(np.nan)
    np.testing.assert_allclose(
        result.rasters["baseline_prevalence"].values[[0, 1, 3]], expected, atol=0.02
    )


def test_uganda_density_becomes_people(real_data):
    grid = PopulationGrid(real_data / "population" / "uga_pd_2020_1km.tif", RunLog())
    assert sum(np.nansum(people) for _, people in grid.counts()) == pytest.approx(
        41_921_640, rel=1e-6
    )
