"""These can fail only on Windows."""

import shutil

import numpy as np
import pytest
import xarray as xr

from ntdgeo.io.rasters import netcdf_paths
from ntdgeo.io.rasters.raster_files import Opening, open_raster
from ntdgeo.runtime.run_log import RunLog


@pytest.mark.parametrize("has_short_names", [True, False])
@pytest.mark.parametrize("variables", [["prev"], ["sd", "prev"]])
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_path_in_ethiopic_is_read(form, variables, has_short_names, tmp_path, monkeypatch):
    if not has_short_names:
        monkeypatch.setattr(netcdf_paths, "_short_name", lambda path: path)
    values = np.arange(12).reshape(3, 4) / 100
    maps = {name: (("lat", "lon"), values * (name == "prev")) for name in variables}
    places = {"lat": [9.0, 8, 7], "lon": [36.0, 37, 38, 39]}
    xr.Dataset(maps, places).to_netcdf(tmp_path / "a.nc", format=form)
    (tmp_path / "ኢትዮጵያ").mkdir()
    path = shutil.copy(tmp_path / "a.nc", tmp_path / "ኢትዮጵያ" / "ካርታ.nc")
    raster = open_raster(path, Opening("--prevalence", variable="prev"), RunLog())
    np.testing.assert_allclose(raster.read(raster.grid.whole, raster.bands)[0], values, rtol=1e-6)
    assert raster.name == "ካርታ.nc" and raster.grid.transform[2:6:3] == (35.5, 9.5)
