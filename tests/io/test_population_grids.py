"""Population grids as programmes hold them. All inputs are synthetic but `real_data`."""

import numpy as np
import pytest

from ntdgeo import InputError
from ntdgeo.io.population import PopulationGrid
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
