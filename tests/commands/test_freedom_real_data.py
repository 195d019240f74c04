"""`freedom` on real exports, and on the Malawi data of Smith et al. (2023)."""

import geopandas as gpd
import pandas as pd
import pytest

import ntdgeo
from tests.builders import example

SMITH = example("smith_malawi")


@pytest.fixture
def sentinel_sites(real_data):
    return real_data / "surveys" / "malawi_sentinel_sites.csv"


@pytest.mark.parametrize(
    ("specificity", "cse", "villages"),
    [
        (0.95, [0.190, 0.663, 0.807, 0.931, 0.975, 0.991], [0, 10, 11, 24, 24, 24]),
        (1, [0.002, 0.118, 0.334, 0.738, 0.906, 0.966], [0, 0, 0, 12, 24, 24]),
    ],
)
def test_the_published_hierarchy_through_time(sentinel_sites, specificity, cse, villages):
    settings = SMITH["PAPER"] | {"specificity": specificity}
    found = SMITH["by_year"](SMITH["with_best_case"](sentinel_sites), **settings)
    found = found.loc[[2003, 2009, 2012, 2014, 2016, 2018]]
    assert found["cse"].round(3).tolist() == cse
    assert found["vse_over_95"].tolist() == villages
    assert found["projected"].tolist() == [0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(("share", "cse"), [(0.1, 0.999), (0.05, 0.960), (0.01, 0.468)])
def test_cse_by_area_threshold(sentinel_sites, share, cse):
    found = SMITH["by_year"](sentinel_sites, area_threshold=share, **SMITH["PAPER"])
    assert round(found["cse"][2014], 3) == cse


@pytest.mark.parametrize("breakpoints", [None, SMITH["BREAKPOINTS"]])
def test_zilipaine_is_not_free_and_the_misprints_are_flagged(sentinel_sites, breakpoints):
    result = ntdgeo.freedom(sentinel_sites, breakpoints=breakpoints, quiet=True)
    assert result.villages.set_index("village")["status"]["Zilipaine"] == "not_free"
    flagged = result.surveys[result.surveys["flags"].str.contains("contradicts")]
    assert flagged["village"].tolist() == ["Pende", "Kashata", "Kapenda"]


@pytest.mark.parametrize(
    ("surveys", "boundaries", "where", "rows"),
    [
        ("data-BF-LF-sitelevel.csv", "geoBoundaries-BFA-ADM2_simplified.geojson", None, 1791),
        ("LF_Site_Level_Data_Feb2018.csv", "geoBoundaries-MWI-ADM2.shp", "Country=Malawi", 11023),
    ],
)
def test_exports_run_unedited_and_every_row_is_accounted_for(
    real_data, surveys, boundaries, where, rows
):
    result = ntdgeo.freedom(
        real_data / "surveys" / surveys,
        boundaries=real_data / "boundaries" / boundaries,
        where=where,
        quiet=True,
    )
    accounted = [*result.surveys["row"], *result.rejected["row"]]
    assert len(accounted) == len(set(accounted)) == rows
    free = result.villages["village"][result.villages["status"] == "free"]
    assert set(free) <= set(result.surveys.query("children_only == 0")["village"])
    for places in (result.villages, result.units):
        for field in ("reason", "next_step"):  # within what a shapefile holds
            assert places[field].map(lambda text: 0 < len(text.encode()) <= 254).all()


def test_burkina_faso_has_passed_its_surveys_where_it_stopped_treating(real_data):
    africa = gpd.read_file(real_data / "boundaries" / "africa_iu_ms_0.01.json")
    result = ntdgeo.freedom(
        real_data / "surveys" / "data-BF-LF-sitelevel.csv",
        where="year=1990..2022",
        boundaries=africa[africa["IU_ID"].str.startswith("BFA", na=False)],
        quiet=True,
    )
    units = result.units.set_index(result.units["IU_ID"].str[3:].astype(int))
    truth = pd.read_csv(real_data / "mda" / "data-BF-LF-iu.csv").query("Year == 2022")
    has_stopped = truth.set_index("IU_ID")["Endemicity"].str.contains("surveillance", case=False)
    has_passed = units["stage"].str.endswith("passed")[has_stopped.index]
    assert (has_stopped.sum(), len(has_stopped)) == (62, 70)
    assert has_passed[has_stopped].sum() >= 60 and not has_passed[~has_stopped].any()
    failed = result.tas.query("verdict == 'failed'")
    assert failed[["year", "examined", "positive"]].to_numpy().tolist() == [[2012, 1647, 27]]


def test_burkina_faso_keeps_two_villages_with_like_names_apart(real_data):
    surveys = real_data / "surveys" / "data-BF-LF-sitelevel.csv"
    names = ntdgeo.freedom(surveys, where="ADMIN1_NAME=Cascades", quiet=True).villages["village"]
    assert {"Banakorosso", "Farakorosso"} <= set(names)
