import numpy as np
import pytest

import ntdgeo
from ntdgeo import InputError
from ntdgeo.engine.microfoci.landscape import Landscape
from tests.builders import write_raster


@pytest.fixture
def run(tmp_path):
    """Synthetic: a crowded west and a thin east, which part at longitude 30.06."""
    people = np.tile(np.where(np.arange(12) < 6, 300.0, 10.0), (6, 1))
    population = write_raster(tmp_path / "people.tif", people, step=0.01)

    def with_risk(values, **place):
        risk = write_raster(tmp_path / "risk.tif", values, **{"step": 0.06} | place)
        options = {"primary_pct": 5, "intensity": 10, "replicates": 30, "quiet": True}
        return ntdgeo.microfoci(population=population, risk=risk, **options)

    return with_risk


def test_foci_follow_risk_times_people():
    weight, homes = np.array([0, 1, 0, 3, 0.0]), np.arange(5.0)[:, None]
    landscape = Landscape(homes, np.arange(6), np.array([0, 5]), np.zeros(5), np.zeros(5), weight)
    drawn = landscape.focus_centres_km(20_000, np.random.default_rng(1))[:, 0].astype(int)
    assert np.bincount(drawn, minlength=5) / 20_000 == pytest.approx(weight / 4, abs=0.012)
    assert set(drawn) == {1, 3}


def test_detection_follows_the_foci_but_the_map_does_not(run):
    west, east = run([[0.4, 0]]), run([[0, 7]])
    for found, side in ((west, -1), (east, 1)):
        centres = found.example["foci"].centroid.to_crs(4326)
        assert (np.sign(centres.x - 30.06) == side).all()
    assert west.protocols["p_detect"][0] > east.protocols["p_detect"][0] + 0.2
    assert west.foci["people_median"][0] > 5 * east.foci["people_median"][0]
    assert west.summary["foci_in_blind_spots"] < east.summary["foci_in_blind_spots"]
    assert "risk.tif" in " ".join(east.answer)
    maps = [found.rasters["detection_probability"].values for found in (west, east)]
    np.testing.assert_array_equal(*maps)


def test_missing_risk_is_not_zero(run):
    found = run([[0.2, np.nan]])
    assert any("average risk" in warning for warning in found.warnings)
    assert found.summary["foci_in_blind_spots"] == pytest.approx(
        found.summary["share_in_blind_spots"]
    )


@pytest.mark.parametrize(
    ("values", "place", "words"),
    [
        ([[0, 0]], {}, "no focus can be placed"),
        ([[1, -9999]], {}, "-9999"),
        ([[1, 1]], {"west": 40}, "no value for 100%"),
        ([[[1, 1]], [[2, 2]], [[3, 3]]], {}, "3 bands"),
    ],
)
def test_a_map_that_cannot_place_foci_is_refused(run, values, place, words):
    with pytest.raises(InputError, match=words):
        run(values, **place)


def test_the_synthetic_square_has_no_risk_map():
    with pytest.raises(InputError, match="--risk needs --population"):
        ntdgeo.microfoci(risk="risk.tif")
