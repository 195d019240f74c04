from unittest import mock

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from affine import Affine

from ntdgeo import InputError
from ntdgeo.io.maps import prevalence as prevalence_module
from ntdgeo.io.maps.prevalence import PrevalenceMap
from ntdgeo.io.maps.prevalence_layers import MapSources
from ntdgeo.runtime.run_log import RunLog
from tests.builders import read_draws, write_raster

DRAWS = np.random.default_rng(0).integers(200, 4000, (12, 3, 4)) / 10_000
DRAWS[:, 1, 2] = np.nan


def converted(driver, name):
    def convert(folder):
        rasterio.shutil.copy(
            write_raster(folder / "source.tif", DRAWS), folder / name, driver=driver
        )
        return folder / name

    return convert


def as_folder(folder):
    for number, draw in enumerate(DRAWS, 1):
        write_raster(folder / f"draw{number}.tif", draw)
    return folder


def as_frame(folder):
    rows, columns = np.nonzero(~np.isnan(DRAWS[0]))
    draws = {f"V{n}": 100 * draw[rows, columns] for n, draw in enumerate(DRAWS, 1)}
    return pd.DataFrame(
        {"lon": 30.05 + columns / 10, "lat": -10.05 - rows / 10, "prevalence": 5, **draws}
    )


def as_csv(folder):
    as_frame(folder).iloc[::-1].to_csv(folder / "draws.csv", index=False, sep=";", decimal=",")
    return folder / "draws.csv"


def as_masked(folder):
    with rasterio.open(write_raster(folder / "a.tif", np.nan_to_num(DRAWS)), "r+") as dataset:
        dataset.write_mask(~np.isnan(DRAWS[0]))
    return folder / "a.tif"


FORMS = {
    "NaN without a tag": lambda f: write_raster(f / "a.tif", DRAWS),
    "percent": lambda f: write_raster(
        f / "a.tif", np.nan_to_num(100 * DRAWS, nan=-9999), nodata=-9999
    ),
    "float32 sentinel": lambda f: write_raster(
        f / "a.tif", np.nan_to_num(DRAWS, nan=-3.4e38), nodata=-3.4e38
    ),
    "scale and offset": lambda f: write_raster(
        f / "a.tif",
        np.nan_to_num(np.rint(1e4 * DRAWS) - 100, nan=-1),
        dtype="int16",
        nodata=-1,
        scales=[1e-4] * 12,
        offsets=[0.01] * 12,
    ),
    "south-up": lambda f: write_raster(
        f / "a.tif", DRAWS[:, ::-1], transform=Affine(0.1, 0, 30, 0, 0.1, -10.3)
    ),
    "open dataset": lambda f: rasterio.open(write_raster(f / "a.tif", DRAWS)),
    "mask": as_masked,
    "VRT": converted("VRT", "a.vrt"),
    "folder": as_folder,
    "frame": as_frame,
    "CSV": as_csv,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_draws(form, tmp_path):
    np.testing.assert_allclose(read_draws(FORMS[form](tmp_path)), DRAWS, atol=1e-7)


def write_netcdf(path, dimension="draw", variables=("prevalence",)):
    from scipy.io import netcdf_file

    with netcdf_file(path, "w") as file:
        axes = {
            dimension: np.arange(12),
            "lat": -10.25 + np.arange(3) / 10,
            "lon": 30.05 + np.arange(4) / 10,
        }
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "d", (name,))[:] = values
        file.variables["lat"].units, file.variables["lon"].units = "degrees_north", "degrees_east"
        for name in variables:
            variable = file.createVariable(name, "d", tuple(axes))
            variable[:], variable._FillValue = np.nan_to_num(DRAWS[:, ::-1], nan=-1), -1.0
    return path


def test_netcdf(tmp_path):
    np.testing.assert_allclose(read_draws(write_netcdf(tmp_path / "a.nc")), DRAWS)
    several = write_netcdf(tmp_path / "b.nc", variables=("mf", "antigen"))
    np.testing.assert_allclose(read_draws(several, variable="mf"), DRAWS)
    with pytest.raises(InputError, match="--variable"):
        read_draws(several)
    with pytest.raises(InputError, match="seem to be years"):
        read_draws(write_netcdf(tmp_path / "c.nc", dimension="time"))


@pytest.mark.parametrize(
    "layout", [{}, {"tiled": True, "blockxsize": 16, "blockysize": 16}, {"interleave": "band"}]
)
def test_draws_are_read_in_small_windows(layout, tmp_path, monkeypatch):
    monkeypatch.setattr(prevalence_module, "_VALUES_PER_WINDOW", 6000)
    draws = np.random.default_rng(1).random((20, 50, 40), np.float32)
    path = write_raster(tmp_path / "a.tif", draws, **layout)
    prevalence = PrevalenceMap(MapSources(path), RunLog())
    scan = prevalence.scan(prevalence.grid.whole, None)
    assert max(part.size for _, part in prevalence.draws(scan, scan.has_all_layers)) <= 6000
    np.testing.assert_array_equal(read_draws(path), draws)


def test_a_mean_with_its_spread_in_files_bands_or_names(tmp_path):
    layers = {"mean": [[10.0, 20]], "lower": [[4.0, 9]], "upper": [[20.0, 36]], "sd": [[3.0, 6]]}
    files = {
        name: write_raster(tmp_path / f"{name}.tif", values) for name, values in layers.items()
    }
    with_sd = read_draws(files["mean"], sd=files["sd"])
    assert (with_sd.mean(0), with_sd.std(0)) == (
        pytest.approx(np.array([[0.1, 0.2]]), rel=1e-3),
        pytest.approx(np.array([[0.03, 0.06]]), rel=1e-3),
    )
    with_bounds = read_draws(files["mean"], lower=files["lower"], upper=files["upper"])
    stack = [layers[name] for name in ("upper", "mean", "lower")]
    assert (
        read_draws(write_raster(tmp_path / "a.tif", stack), bands="mean=2,lower=3,upper=1")
        == with_bounds
    ).all()
    named = write_raster(
        tmp_path / "b.tif", stack, descriptions=("prev_upper", "prev_mean", "prev_lower")
    )
    assert (read_draws(named) == with_bounds).all()
    with pytest.raises(InputError, match="bounds must enclose"):
        read_draws(files["mean"], lower=files["upper"], upper=files["lower"])
    with pytest.raises(InputError, match="both lower and upper"):
        read_draws(files["mean"], lower=files["lower"])
    with pytest.raises(InputError, match="too large"):
        read_draws(
            write_raster(tmp_path / "c.tif", [[0.1, 0.2]]),
            sd=write_raster(tmp_path / "e.tif", [[0.1, 0.45]]),
        )
    with pytest.raises(InputError, match="same grid"):
        read_draws(files["mean"], sd=write_raster(tmp_path / "d.tif", layers["sd"], west=30.05))


def test_bands_that_may_not_be_draws_need_saying_so(tmp_path):
    few = write_raster(tmp_path / "few.tif", DRAWS[:4])
    yearly = write_raster(
        tmp_path / "yearly.tif", DRAWS, descriptions=[str(2000 + n) for n in range(12)]
    )
    for path in (few, yearly):
        with pytest.raises(InputError, match="--bands"):
            read_draws(path)
    assert len(read_draws(few, bands="draws")) == 4


def test_a_stray_value_does_not_turn_fractions_into_percent(tmp_path):
    values = np.full((20, 20), 0.3)
    values[3, 3] = 45
    with pytest.raises(InputError, match="--prevalence-scale"):
        read_draws(write_raster(tmp_path / "a.tif", values))
    with pytest.raises(InputError, match=r"45 at row 4, column 4 .* over 100%"):
        read_draws(tmp_path / "a.tif", scale="fraction")


def test_a_low_prevalence_area_takes_the_scale_of_the_whole_map(tmp_path):
    prevalence = PrevalenceMap(
        MapSources(write_raster(tmp_path / "a.tif", [[0.5, 30, 40]])), RunLog()
    )
    assert prevalence.scan(prevalence.grid.whole._replace(width=1), None).full_scale == 100


def test_scattered_points_are_not_a_map():
    points = pd.DataFrame({"lon": [30, 30.1, 30.27, 30.3], "lat": [0, 0, 1, 1], "mean": 0.1})
    with pytest.raises(InputError, match=r"regular grid|too scattered"):
        read_draws(points)


@pytest.mark.parametrize(("keep_bytes", "windows_kept"), [(0, 0), (50_000, 2), (1e9, 4)])
def test_windows_kept_from_the_scan_are_not_read_again_and_give_the_same_draws(
    tmp_path, monkeypatch, keep_bytes, windows_kept
):
    monkeypatch.setattr(prevalence_module, "_VALUES_PER_WINDOW", 5120)
    stored = np.random.default_rng(0).beta(1, 20, (20, 32, 32)).astype(np.float32)
    path = write_raster(tmp_path / "a.tif", stored, tiled=True, blockxsize=16, blockysize=16)
    prevalence = PrevalenceMap(MapSources(path, bands="draws"), RunLog())
    scan = prevalence.scan(prevalence.grid.whole, None, keep_bytes=keep_bytes)
    for reads in (4 - windows_kept, 4):
        with mock.patch.object(prevalence, "_read", wraps=prevalence._read) as read:
            parts = list(prevalence.draws(scan, scan.has_all_layers))
        assert read.call_count == reads and sum(pixels.size for pixels, _ in parts) == 1024
        for pixels, draws in parts:
            np.testing.assert_array_equal(draws, stored.reshape(20, -1).T[pixels])
