"""Faults that users of other mapping tools have reported, one test each."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import ntdgeo
from ntdgeo import InputError
from tests.builders import boxes, write_raster

AREA = boxes(A=(30, -10.2, 30.2, -10))


@pytest.fixture
def project(toy_bank, tmp_path):
    """`project` on an even map of 20 by 20 pixels, each a hundredth of a degree."""
    prevalence = write_raster(tmp_path / "map.tif", np.full((20, 20), 0.1), step=0.01)

    def run(people, boundaries=None, out=None, **profile):
        population = write_raster(tmp_path / "people.tif", people, **{"step": 0.01} | profile)
        return ntdgeo.project(
            prevalence,
            population=population,
            boundaries=boundaries,
            bank=toy_bank,
            report=False,
            out=out,
        )

    return run


def surveys(**columns):
    usual = {
        "village": ["A"],
        "longitude": 30.1,
        "latitude": -10.1,
        "year": 2020,
        "indicator": "mf",
    }
    return pd.DataFrame(usual | {"examined": 400, "positive": 0} | columns)


def test_reprojection_keeps_a_city(project):
    people = np.zeros((100, 100))
    people[50, 50] = 1e6
    result = project(
        people, crs="ESRI:54009", transform=Affine(100, 0, 2_985_000, 0, -100, -1_240_000)
    )
    assert result.summary["people"]["mapped"] == pytest.approx(1e6)


def test_a_finer_grid_shares_counts_out_and_does_not_repeat_them(project):
    assert np.nansum(project([[400, 800]], step=0.1).rasters["population"].values) == pytest.approx(
        1200
    )


def test_regridding_in_chunks_leaves_no_stripes(project):
    people = project(np.ones((1500, 1500)), step=0.2 / 1500).rasters["population"].values
    np.testing.assert_allclose(people, 75**2, rtol=1e-6)


@pytest.mark.parametrize(
    ("stored", "tag"), [(-99999, -99999), (-3.4e38, -3.4e38), (np.nan, np.nan), (np.nan, None)]
)
def test_nodata_is_never_summed(stored, tag, project):
    assert project([[500, stored]], nodata=tag).summary["people"]["input_total"] == 500


def test_an_untagged_sentinel_is_refused(project):
    with pytest.raises(InputError, match="negative population, -99999"):
        project([[500, -99999]])


def test_a_polygon_smaller_than_a_cell_gets_its_share(project):
    units = boxes(small=(30.002, -10.004, 30.004, -10.002))
    assert project([[1000]], units).units["people"][0] == pytest.approx(40, rel=1e-5)


def test_a_sliver_of_overlap_is_reported_as_one(project):
    units = boxes(sliver=(30.19999, -10.2, 30.4, -10), beyond=(31, -11, 32, -10))
    found = project(np.full((20, 40), 500), units).units
    assert found["est_share"][0] == pytest.approx(5e-5, rel=0.01)
    assert found["status"].tolist() == ["partly estimated", "outside the map"]


def test_shapefiles_keep_field_names_and_letters(project, tmp_path):
    units = boxes(**{"Nzérékoré": (30, -10.2, 30.2, -10)}).assign(
        district_code_1="a", district_code_2="b"
    )
    result = project([[500]], units, tmp_path / "out")
    written = gpd.read_file(tmp_path / "out" / "units.shp")
    assert list(written.columns) == list(result.units.columns)
    assert (
        written["name"][0] == "Nzérékoré"
        and (tmp_path / "out" / "units.cpg").read_text() == "UTF-8"
    )


def test_units_with_one_garbled_name_are_never_joined(project):
    units = boxes(a=(30, -10.01, 30.01, -10), b=(30.01, -10.01, 30.02, -10)).assign(name="S?gou")
    assert project([[500, 700]], units).units["people"].tolist() == pytest.approx([500, 700])


def test_swapped_coordinates_that_look_valid_are_caught():
    with pytest.raises(InputError, match="Swapping latitude and longitude"):
        ntdgeo.freedom(surveys(longitude=-10.1, latitude=30.1), boundaries=AREA)


def test_axis_order_is_east_then_north_and_impossible_points_are_refused():
    metres = surveys(longitude=182_000.0, latitude=8_882_000.0)
    assert ntdgeo.freedom(metres, crs="EPSG:32736", boundaries=AREA).units["n_sites"].tolist() == [
        1
    ]
    with pytest.raises(InputError, match="row 1, column latitude"):
        ntdgeo.freedom(surveys(longitude=1e12, latitude=1e12), crs="EPSG:32736")


def test_boundaries_without_a_crs_can_be_given_one(toy_bank, tmp_path):
    prevalence, units = (
        write_raster(tmp_path / "a.tif", [[0.1]]),
        boxes(None, a=(30, -10.1, 30.1, -10)),
    )
    with pytest.raises(InputError, match="--boundaries-crs"):
        ntdgeo.project(prevalence, boundaries=units, bank=toy_bank)
    assert (
        ntdgeo.project(prevalence, boundaries=units, boundaries_crs=4326, bank=toy_bank).units[
            "status"
        ][0]
        == "estimated"
    )


def test_a_village_on_the_antimeridian_is_one_village():
    rows = surveys(
        village=["Taveuni"] * 2, longitude=[179.999, -179.999], latitude=-16.8, year=[2018, 2020]
    )
    island = gpd.GeoDataFrame(geometry=[shapely.box(179.5, -17, 180.5, -16.5)], crs=4326)
    assert ntdgeo.freedom(rows, boundaries=island).units["n_sites"].tolist() == [1]


def test_unmatched_villages_are_listed_in_both_directions():
    breakpoints = pd.DataFrame({"village": ["Alpha", "Gamma"], "mf_breakpoint": 0.005})
    result = ntdgeo.freedom(
        surveys(village=["Alpha", "Beta"], longitude=[30, 31]), breakpoints=breakpoints
    )
    said = " ".join(result.warnings + result.notes)
    assert "Beta" in said and "Gamma" in said


def test_a_share_states_its_denominator_and_leaves_out_the_unassessed(toy_bank, tmp_path):
    result = ntdgeo.project(write_raster(tmp_path / "a.tif", [[0.1, 0.5, np.nan]]), bank=toy_bank)
    assert any(line.startswith("halve: 1 of 2 pixels (50%)") for line in result.answer)


def test_scenarios_are_never_pooled_in_the_chance_that_all_are_below(toy_bank, tmp_path):
    scenarios = ntdgeo.project(
        write_raster(tmp_path / "a.tif", [[0.1, 0.5]]), bank=toy_bank
    ).summary["scenarios"]
    assert (scenarios["halve"]["p_all"], scenarios["tenth"]["p_all"]) == (0, 1)
