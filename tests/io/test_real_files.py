"""Odd but real files are read correctly, or refused with their cause."""

import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import ntdgeo
from ntdgeo import InputError
from ntdgeo.io.maps.population import PopulationGrid
from ntdgeo.io.rasters.gdal_rasters import Raster
from ntdgeo.io.units.boundaries import read_boundaries
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes, write_raster

# The valid cells, for files with a CRS of their own and for those that need one declared.
WITH_CRS = {
    "float_raster_with_nodata.tif": 98,
    "float_raster_with_extra_nodata.tif": 98,
    "test_esri_wkt.tif": 4,
    "2d_test.tif": 100,
    "all-nodata.tif": 0,
}
WITHOUT_CRS = {"float_nan.tif": 5, "rotated.tif": 150, "simple.ag": 10, "test.ag": 3103}


@pytest.mark.parametrize("name", [*WITH_CRS, *WITHOUT_CRS])
def test_rasters(name, real_data):
    path, crs = real_data / "formats" / name, None
    if name in WITHOUT_CRS:
        with pytest.raises(InputError, match=r"no coordinate reference system .* --population-crs"):
            Raster(path, "--population", RunLog())
        crs = "EPSG:32631"
    raster = Raster(path, "--population", RunLog(), crs=crs)
    values = raster.read(raster.grid.whole, [1])
    assert np.isfinite(values).sum() == (WITH_CRS | WITHOUT_CRS)[name]
    with rasterio.open(path) as dataset:
        assert np.nansum(values) == pytest.approx(
            dataset.read(1, masked=True).filled(0).sum(dtype=float)
        )


def test_a_rotated_population_grid_loses_nobody(real_data, toy_bank, tmp_path):
    path = real_data / "formats" / "2d_test.tif"
    grid = PopulationGrid(path, RunLog()).grid
    longitude, latitude = (float(each[0]) for each in grid.lonlat(np.array([5.0]), np.array([5.0])))
    prevalence = write_raster(
        tmp_path / "a.tif",
        np.full((20, 20), 0.1),
        west=longitude - 0.1,
        north=latitude + 0.1,
        step=0.01,
    )
    with rasterio.open(path) as dataset:
        total = dataset.read().sum()
    assert ntdgeo.project(prevalence, population=path, bank=toy_bank).summary["people"][
        "mapped"
    ] == pytest.approx(total)


def test_an_empty_map_and_an_incomplete_shapefile_are_refused(real_data, toy_bank):
    with pytest.raises(InputError, match="every pixel is nodata"):
        ntdgeo.project(real_data / "formats" / "all-nodata.tif", bands="mean=1", bank=toy_bank)
    with pytest.raises(InputError, match=r"needs its \.shx"):
        read_boundaries(real_data / "formats" / "latin1.shp", RunLog())


def test_natural_earth_keeps_its_latin_1_names_and_fiji(real_data, toy_bank, tmp_path):
    path = real_data / "formats" / "naturalearth_lowres.shp"
    names = read_boundaries(path, RunLog()).unit_names
    assert len(names) == 177 and "Côte d'Ivoire" in names
    world = write_raster(
        tmp_path / "world.tif", np.full((360, 720), 0.1), west=-180, north=90, step=0.5
    )
    fiji = ntdgeo.project(
        world, boundaries=path, where="name=Fiji", bank=toy_bank, report=False, out=tmp_path / "out"
    )
    assert fiji.rasters["baseline_prevalence"].values.shape[2] < 10
    assert fiji.units["area_share"][0] == pytest.approx(1)


def test_a_zipped_shapefile_in_a_folder(tmp_path):
    boxes(Ségou=(0, 0, 1, 1)).to_file(tmp_path / "units.shp")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for part in tmp_path.glob("units.*"):
            archive.write(part, f"mli_adm/{part.name}")
    assert read_boundaries(tmp_path / "download.zip", RunLog()).unit_names == ["Ségou"]


def test_a_file_of_several_layers_needs_one_chosen(tmp_path):
    for layer in ("adm1", "adm2"):
        boxes(**{layer: (0, 0, 1, 1)}).to_file(tmp_path / "units.gpkg", layer=layer)
    with pytest.raises(InputError, match="--boundaries-layer"):
        read_boundaries(tmp_path / "units.gpkg", RunLog())
    assert read_boundaries(tmp_path / "units.gpkg", RunLog(), layer="adm2").unit_names == ["adm2"]


def test_invalid_polygons_are_repaired_and_empty_ones_named():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    units = gpd.GeoDataFrame({"name": ["tie", "ghost"]}, geometry=[bow_tie, None], crs=4326)
    boundaries = read_boundaries(units, log := RunLog())
    assert shapely.area(boundaries.polygons).tolist() == [2]
    assert "ghost" in log.warnings[0]
