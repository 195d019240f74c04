"""Population grids as programmes hold them. All inputs are synthetic but `real_data`."""

import numpy as np
import pytest

import ntdgeo
from ntdgeo import InputError
from ntdgeo.io.maps.population import PopulationGrid
from ntdgeo.runtime.run_log import RunLog
from tests.builders import write_raster


def total(source, log=None, **options):
    grid = PopulationGrid(source, log or RunLog(), **options)
    return sum(np.nansum(people) for _, people in grid.counts())


def test_overshoots_are_zero(tmp_path):
    path = write_raster(tmp_path / "a.tif", [[-0.4, 10, 9000, -310.27]])
    assert total(path, log := RunLog()) == 9010
    assert "2 cells are just under zero" in log.notes[-1]


@pytest.mark.parametrize("code", [-1, -99, -99.9, -99999, -5000.37])
def test_codes_are_not_overshoots(code, tmp_path):
    with pytest.raises(InputError, match="negative population"):
        total(write_raster(tmp_path / "a.tif", [[code, 10, 9000]]))


def test_burkina_faso(real_data):
    assert total(real_data / "population" / "BF_pop.tif") == pytest.approx(17_428_404, abs=1)


def test_a_declared_nodata_is_not_counted(tmp_path):
    assert total(write_raster(tmp_path / "a.tif", [[-99, 10, 5]]), nodata=-99) == 15


def landscape(per_km2):
    """Densities with towns."""
    values = np.random.default_rng(0).lognormal(0, 1.2, (60, 60))
    return per_km2 * values / values.mean()


def test_counts_named_as_a_density_are_a_question(tmp_path):
    people = np.full((720, 1440), np.nan)
    people[::12, ::12] = 5
    path = write_raster(tmp_path / "xyz_population_density_2020.tif", people, step=1 / 3600)
    with pytest.raises(InputError, match=r"may hold counts.* --population-type count"):
        total(path)
    assert total(path, kind="count") == 36_000


@pytest.mark.parametrize("step", [1 / 3600, 1 / 1200, 1 / 240, 1 / 24, 1 / 6])
def test_at_any_cell_size_counts_are_read_and_a_wrong_name_is_not_believed(step, tmp_path):
    counts = landscape(150) * (110 * step) ** 2
    path = write_raster(tmp_path / "people.tif", counts, step=step)
    assert total(path, log := RunLog()) == pytest.approx(counts.sum()) and not log.warnings
    with pytest.raises(InputError, match="--population-type"):
        total(path.rename(tmp_path / "density.tif"))


@pytest.mark.parametrize("step", [1 / 3600, 1 / 1200, 1 / 120, 1 / 24, 1 / 6])
def test_a_true_density_is_read_by_its_name(step, tmp_path):
    path = write_raster(tmp_path / "xyz_pd_2020.tif", landscape(150), step=step)
    assert PopulationGrid(path, RunLog()).is_density


@pytest.mark.parametrize("step", [1 / 3600, 1 / 24, 1 / 6])
def test_an_unnamed_density_is_a_question(step, tmp_path):
    with pytest.raises(InputError, match="may hold a density"):
        total(write_raster(tmp_path / "people.tif", landscape(150), step=step))


def test_africas_unnamed_density(real_data):
    path = real_data / "population" / "afripop2020.tif"
    with pytest.raises(InputError, match="may hold a density"):
        total(path)
    assert total(path, kind="density") == pytest.approx(1.212e9, rel=0.005)


def test_tiles_add_up_but_maps_of_one_place_do_not(tmp_path):
    write_raster(tmp_path / "pop-0-0.tif", np.full((4, 5), 2000))
    write_raster(tmp_path / "pop-0-4.tif", np.full((4, 4), 2000), west=30.4)
    assert total(tmp_path) == 64_000  # the shared column counts once
    write_raster(tmp_path / "women.tif", np.full((4, 8), 1000))
    with pytest.raises(InputError, match="not tiles"):
        total(tmp_path)


def test_a_year_is_picked(tmp_path):
    for year in (2015, 2020):
        write_raster(tmp_path / f"ppp_{year}.tif", [[year]])
    with pytest.raises(InputError, match="--population-year"):
        total(tmp_path)
    assert total(tmp_path, year=2020) == 2020


def is_coverage_doubted(population, bank, **place):
    prevalence = write_raster(population.with_name("map.tif"), **place)
    result = ntdgeo.project(prevalence, population=population, bank=bank, scenario="halve")
    return any("covers the whole study area" in warning for warning in result.warnings)


def test_gaps_between_settlements_are_no_lack_of_coverage(toy_bank, tmp_path):
    people = np.where(np.random.default_rng(0).random((60, 60)) < 0.1, 500, np.nan)
    place = {"values": np.full((60, 60), 0.1), "step": 0.01}
    path = write_raster(tmp_path / "people.tif", people, step=0.01)
    assert not is_coverage_doubted(path, toy_bank, **place)
    people[:, 35:] = np.nan
    assert is_coverage_doubted(write_raster(path, people, step=0.01), toy_bank, **place)
