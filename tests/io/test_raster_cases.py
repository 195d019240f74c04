"""Prevalence maps as programmes hold them are read right, or asked about. All are synthetic."""

import itertools

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import CRS
from rasterio.enums import ColorInterp

import ntdgeo
from ntdgeo import InputError
from ntdgeo.io.maps.band_meanings import order_of
from ntdgeo.io.maps.prevalence import PrevalenceMap
from ntdgeo.io.maps.prevalence_layers import MapSources
from ntdgeo.io.maps.yearly_maps import YearlyMaps
from ntdgeo.io.rasters.axes import Axis
from ntdgeo.io.rasters.raster_files import Opening, open_raster
from ntdgeo.io.rasters.raster_layers import years_in_labels
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Window
from tests.builders import boxes, read_draws, write_raster

YEARS = np.arange(2000, 2019)
DECLINE = 0.3 * 0.8 ** np.arange(19)[:, None, None] * np.ones((4, 8))
UNITS = boxes(Westmere=(30, -10.4, 30.4, -10), Eastholm=(30.4, -10.4, 30.8, -10))


def scanned(source, is_mf=False, **options):
    prevalence = PrevalenceMap(MapSources(source, **options), log := RunLog())
    prevalence.scan(prevalence.grid.whole, None, is_mf=is_mf)
    return log


def ihme_folder(folder, **factors):
    for (role, factor), (year, values) in itertools.product(
        factors.items(), zip(YEARS, DECLINE, strict=True)
    ):
        write_raster(folder / f"XYZ_LF_2000_2018_{role}_{year}_Y2020M05D29.TIF", factor * values)
    return folder


YEARLY = {
    "span in the name": lambda f: write_raster(f / "lf_prev_mean_2000_2018.tif", DECLINE),
    "span in the bands": lambda f: write_raster(
        f / "a.tif", DECLINE, descriptions=[f"lf_prev_2000_2018_{n}" for n in range(1, 20)]
    ),
    "dates, last first": lambda f: write_raster(
        f / "a.tif", DECLINE[::-1], descriptions=[f"X{year}0101" for year in YEARS[::-1]]
    ),
    "folder of means": lambda f: ihme_folder(f, PREV_MEAN=1),
    "folder": lambda f: ihme_folder(f, PREV=1),
    "xarray": lambda f: cube(DECLINE, time=pd.date_range("2000", periods=19, freq="YS")),
    "NetCDF": lambda f: saved(YEARLY["xarray"](f).transpose("lon", "lat", "time"), f),
    "NetCDF of years": lambda f: saved(cube(DECLINE, year=YEARS), f, "NETCDF3_CLASSIC"),
}


@pytest.mark.parametrize("form", YEARLY)
def test_years_are_not_draws_and_one_can_be_picked(form, tmp_path):
    source = YEARLY[form](tmp_path)
    with pytest.raises(InputError, match=r"years, from 2000 to 2018.* --year"):
        read_draws(source)
    np.testing.assert_allclose(read_draws(source, year=2001), DECLINE[1:2], rtol=1e-6)
    with pytest.raises(InputError, match="no map of 1999"):
        read_draws(source, year=1999)
    assert sorted(YearlyMaps(MapSources(source), None, RunLog()).years) == list(YEARS)


def test_unnamed_years_are_known_by_their_values(tmp_path):
    noisy = DECLINE * np.random.default_rng(0).lognormal(0, 0.3, DECLINE.shape)
    path = write_raster(tmp_path / "a.tif", noisy)
    with pytest.raises(InputError, match=r"as years do.* --bands mean=1"):
        read_draws(path)
    with pytest.raises(InputError, match="does not name a year"):
        read_draws(path, year=2000)
    assert len(read_draws(path, bands="draws")) == 19
    assert "sorted draws" in scanned(write_raster(path, DECLINE[::-1])).warnings[0]


@pytest.mark.parametrize("count", [10, 20, 100])
def test_real_draws_are_seldom_doubted(count):
    """At worst all pixels move together, and so tell no more than one."""
    draws = np.random.default_rng(0).beta(2, 10, (1000, count, 1))
    assert sum(order_of(each) != "exchangeable" for each in draws) <= 5


@pytest.mark.parametrize(
    ("labels", "years"),
    [
        (["2015_prev_2014", "2015_prev_2015"], [2014, 2015]),
        (["lf_2019_Y2020M05D29", "lf_2020_Y2020M05D29"], [2019, 2020]),
        (["lf_2019_Y2020M05D29", "lf_2020_Y2021M01D02"], [2019, 2020]),
        (["lf_2000_2001_draw1", "lf_2000_2001_draw2"], [None, None]),
    ],
)
def test_years_in_names(labels, years):
    assert list(years_in_labels(labels, "")) == years


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ([10957, 11323], {"units": "days since 1970-01-01"}),
        ([30, 31], {"units": "years since 1970"}),
        ([6, 18], {"units": "months since 2000-1-1"}),
        ([359, 360], {"units": "days since 2000-01-01 00:00", "calendar": "360_day"}),
    ],
)
def test_time_axes(values, said):
    assert Axis("time", np.array(values), said).years() == [2000, 2001]


def test_a_year_takes_its_own_bounds(toy_bank, tmp_path):
    stacks = {
        role: write_raster(tmp_path / f"{role}_2000_2018.tif", factor * DECLINE)
        for role, factor in (("prevalence", 1), ("lower", 0.5), ("upper", 1.5))
    }
    result = ntdgeo.project(**stacks, year=2000, bank=toy_bank, scenario="halve")
    found = result.rasters["baseline_prevalence"].values[[0, 1, 3], 0, 0]
    assert found == pytest.approx([0.3, 0.15, 0.45], abs=0.02)
    mean = stacks.pop("prevalence")
    expected = read_draws(mean, **stacks, year=2003)
    np.testing.assert_array_equal(read_draws(mean, **stacks, bands="mean=4"), expected)
    (tmp_path / "all").mkdir()
    folder = ihme_folder(tmp_path / "all", MEAN=1, LOWER=0.5, UPPER=1.5)
    np.testing.assert_array_equal(read_draws(folder, year=2003), expected)
    assert YearlyMaps(MapSources(folder), None, RunLog()).years.size == 19
    with pytest.raises(InputError, match="named for another year"):
        read_draws(mean, year=2003, sd=write_raster(tmp_path / "sd_2010.tif", DECLINE[0] / 9))


def cube(values, **leading):
    """On the grid of `write_raster`, but south first."""
    height, width = values.shape[-2:]
    place = {"lat": -10.05 - np.arange(height) / 10, "lon": 30.05 + np.arange(width) / 10}
    coords = {name: each for name, each in (leading | place).items() if each is not None}
    return xr.DataArray(values, coords, [*leading, *place], "prevalence")[..., ::-1, :]


def saved(array, folder, version="NETCDF4"):
    array.to_netcdf(folder / "a.nc", format=version)
    return folder / "a.nc"


@pytest.mark.parametrize("version", ["NETCDF4", "NETCDF3_CLASSIC", None])
@pytest.mark.parametrize("order", list(itertools.permutations(["draw", "lat", "lon"])))
@pytest.mark.parametrize("shape", [(5, 3, 4), (4, 4, 4)])
def test_any_order_of_axes(shape, order, version, tmp_path):
    """In the second shape, only their names tell the axes apart."""
    values = np.random.default_rng(0).random(shape) / 4
    values[:, 0, 1] = np.nan
    array = cube(values, draw=None)
    array = array.assign_coords(lat=array["lat"].values + 40.4).transpose(*order)
    source = saved(array, tmp_path, version) if version else array
    np.testing.assert_array_equal(read_draws(source), values)
    raster = open_raster(source, Opening("--prevalence"), RunLog())
    assert (raster.grid.transform.c, raster.grid.transform.f) == pytest.approx((30, 30.4))
    np.testing.assert_array_equal(raster.read(Window(1, 2, 2, 1), [4, 2]), values[[3, 1], 1:3, 2:3])


def test_a_transposed_file_keeps_its_districts(toy_bank, tmp_path):
    values = np.where(np.arange(8) < 4, 0.05, 0.3) * np.ones((4, 1))
    path = saved(cube(values).T, tmp_path)
    with rasterio.open(path) as dataset:
        np.testing.assert_array_equal(read_draws(dataset), values[None])
    timeline = ntdgeo.project(path, boundaries=UNITS, bank=toy_bank, scenario="halve").timeline
    baseline = timeline[timeline["year"] == 0].set_index("unit_name")["prev_mean"]
    assert baseline[["Westmere", "Eastholm"]].tolist() == pytest.approx([0.05, 0.3], abs=0.003)


def test_the_draws_of_one_year(tmp_path):
    values = np.random.default_rng(0).random((2, 3, 4, 5)) / 4
    path = saved(cube(values, year=[2010, 2015], draw=[1, 2, 3]).transpose(..., "year"), tmp_path)
    np.testing.assert_array_equal(read_draws(path, year=2015), values[1])


def test_variables_or_labels_may_name_a_mean_and_its_bounds(tmp_path):
    layers = np.array([1.5, 1, 0.5])[:, None, None] * DECLINE[0]
    array = cube(layers, stat=["upper", "mean", "lower"])
    expected = read_draws(write_raster(tmp_path / "a.tif", layers), bands="mean=2,lower=3,upper=1")
    for source in (array, array.to_dataset("stat"), saved(array.to_dataset("stat"), tmp_path)):
        np.testing.assert_allclose(read_draws(source), expected, rtol=1e-5)
    path = saved(array.transpose("stat", "lon", "lat"), tmp_path)
    np.testing.assert_allclose(read_draws(path), expected, rtol=1e-5)


def test_an_array_needs_even_axes_and_a_crs(tmp_path):
    coords = {"y": [8_900_500.0, 8_899_500], "x": [500_500.0, 501_500, 502_500]}
    array = xr.DataArray(np.full((2, 3), 0.1), coords, name="p")
    with pytest.raises(InputError, match="--prevalence-crs"):
        read_draws(array)
    array = array.assign_coords(crs=((), 0, CRS(32736).to_cf())).assign_attrs(grid_mapping="crs")
    for source in (array, saved(array.T, tmp_path)):
        assert open_raster(source, Opening("--like"), RunLog()).grid.crs.to_epsg() == 32736
    with pytest.raises(InputError, match="not evenly spaced"):
        read_draws(array.assign_coords(x=[0, 1000, 5000]))
    with pytest.raises(InputError, match="which run east and north"):
        read_draws(xr.DataArray(np.zeros((2, 3))))


def test_masked_land_written_as_zero(toy_bank, tmp_path):
    inputs = {
        "prevalence": write_raster(tmp_path / "a.tif", (np.arange(8) < 4) * np.full((4, 1), 0.2)),
        "population": cube(np.full((4, 8), 2000)),
        "bank": toy_bank,
    }
    assert any("--prevalence-nodata 0" in each for each in ntdgeo.project(**inputs).warnings)
    result = ntdgeo.project(**inputs, prevalence_nodata=0, report=False, out=tmp_path / "out")
    assert result.summary["people"]["without_estimate"] == pytest.approx(32_000)
    assert not any("exactly 0" in each for each in result.warnings)


def test_a_declared_nodata(tmp_path):
    path = write_raster(tmp_path / "a.tif", [[[0, 0, 0.2]], [[0, 0.1, 0.2]]])
    assert np.isnan(read_draws(path, nodata=0, bands="draws")).sum(axis=0).tolist() == [[2, 0, 0]]
    with pytest.raises(InputError, match="--prevalence-nodata"):
        read_draws(write_raster(path, [[-9999.9, 0.1]]))
    assert np.isnan(read_draws(path, nodata=-9999.9)).tolist() == [[[True, False]]]


@pytest.mark.parametrize(
    ("alpha", "is_hidden"), [([-9, -9], False), ([0, 0], False), ([0, 255], True)]
)
def test_an_alpha_band_is_no_layer(alpha, is_hidden, tmp_path):
    path = write_raster(tmp_path / "a.tif", [[[0.1, 0.2]], [alpha]], nodata=-9)
    with rasterio.open(path, "r+") as dataset:
        dataset.colorinterp = [ColorInterp.gray, ColorInterp.alpha]
    np.testing.assert_allclose(read_draws(path), [[[np.nan if is_hidden else 0.1, 0.2]]])


def test_the_refusal_of_a_few_bands_gives_the_remedy(tmp_path):
    path = write_raster(tmp_path / "a.tif", [[[0.3]], [[np.nan]], [[0.1]], [[0.6]]])
    with pytest.raises(InputError, match=r"Band 2 is empty.* --bands mean=1,lower=3,upper=4"):
        read_draws(path)


def test_tiles_of_each_year(tmp_path):
    values = np.random.default_rng(0).random((2, 4, 8)) / 4
    for (index, year), column in itertools.product(enumerate((2010, 2011)), (0, 4)):
        tile = values[index, :, column : column + 4]
        write_raster(tmp_path / f"prev_{year}-000-00{column}.tif", tile, west=30 + column / 10)
    np.testing.assert_allclose(read_draws(tmp_path, year=2011), values[1:], rtol=1e-6)
    (tmp_path / "prev_2010-000-004.tif").rename(tmp_path / "prev_2012-000-004.tif")
    with pytest.raises(InputError, match="do not have the same files"):
        read_draws(tmp_path, year=2011)


def test_percent_that_stays_under_one(tmp_path):
    values = np.linspace(0.05, 0.77, 32).reshape(4, 8)
    path = write_raster(tmp_path / "a.tif", values)
    with pytest.raises(InputError, match=r"41% if .* 0\.41% if .* --prevalence-scale"):
        scanned(path, is_mf=True)
    assert "may be in percent" in scanned(path).warnings[0]  # malaria may well be so common
    with pytest.raises(InputError, match="named as percent"):
        scanned(write_raster(tmp_path / "prev_pct.tif", values / 4))
    assert not scanned(write_raster(path, values, tags={"units": "fraction"}), True).warnings
    capped = write_raster(path, [[[0.4]], [[0.1]], [[1]]])
    assert not scanned(capped, True, bands="mean=1,lower=2,upper=3").warnings
    assert not scanned(write_raster(path, values / 2), True).warnings


def test_a_low_percent_map_with_a_high_tail_is_doubted_for_microfilariae(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.linspace(0, 0.95, 32).reshape(4, 8) ** 3)
    assert "may be in percent" in scanned(path, is_mf=True).warnings[0]
    assert not scanned(path).warnings


@pytest.mark.parametrize(
    ("name", "is_doubted"), [("lf_lower", True), ("prev_sd", True), ("lower_shire", False)]
)
def test_a_bound_given_as_the_map_is_doubted(name, is_doubted, tmp_path):
    warnings = scanned(write_raster(tmp_path / f"{name}.tif", [[0.1, 0.2]])).warnings
    assert any("is named as the" in each for each in warnings) == is_doubted
