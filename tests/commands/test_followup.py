import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import ntdgeo
from ntdgeo.sample.line_list import make_line_list
from tests.builders import run_cli
from tests.places import SAMPLE
from tests.qgis_runner import load_run

METRES_PER_STEP = 11.132  # 0.0001 degrees of the equator


def street(*results, **columns):
    """Synthetic: people a, b, c, ... along the equator, a step apart."""
    steps = np.array(columns.pop("steps", range(len(results))))
    ids = [chr(ord("a") + number) for number in range(len(results))]
    return pd.DataFrame(
        {"id": ids, "lon": 30 + steps / 1e4, "lat": 0, "result": results, **columns}
    )


def filled(**results):
    return pd.DataFrame({"id": list(results), "result": list(results.values())})


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 15), st.sampled_from([(34, -16), (180, -17), (9, 70)]))
def test_the_list_equals_brute_force_on_the_ellipsoid(seed, nearest, place):
    rng = np.random.default_rng(seed)
    homes = place + rng.normal(0, 0.003, (25, 2))
    lon, lat = homes[rng.integers(25, size=70)].T  # housemates tie
    lon, is_positive = (lon + 180) % 360 - 180, rng.random(70) < 0.1
    people = pd.DataFrame({"id": range(70), "lon": lon, "lat": lat})
    result = ntdgeo.followup(
        people.assign(result=np.where(is_positive, "pos", "")), nearest=nearest
    )
    expected = {}
    for trigger in np.flatnonzero(is_positive):
        metres = Geod(ellps="WGS84").inv(lon, lat, [lon[trigger]] * 70, [lat[trigger]] * 70)[2]
        others = [row for row in np.argsort(metres, kind="stable") if row != trigger]
        for row in others[:nearest]:
            expected[str(row)] = min(metres[row], expected.get(str(row), np.inf))
    assert result.followup["id"].is_unique
    assert result.followup.set_index("id")["distance_m"].to_dict() == pytest.approx(
        expected, abs=0.051
    )
    assert set(result.field_list["id"]) == {row for row in expected if not is_positive[int(row)]}
    assert (np.ptp(result.suspected_foci.bounds[["minx", "maxx"]].to_numpy(), axis=1) < 1).all()


def test_those_already_tested_count_but_are_not_sent_for():
    result = ntdgeo.followup(street("positive", "negative", None, "invalid", None), nearest=3)
    assert result.followup["id"].tolist() == ["b", "c", "d"]
    assert result.field_list["id"].tolist() == ["c", "d"]
    distances = METRES_PER_STEP * np.array([2, 3])
    assert result.field_list["distance_m"].tolist() == pytest.approx(distances, abs=0.05)


def test_a_trigger_is_cleared_only_when_every_result_is_in():
    people = street("positive", None, None, None)

    def status(*results, threshold=1):
        found = ntdgeo.followup(people, nearest=2, results=results, threshold=threshold)
        return found.triggers["status"].item(), len(found.suspected_foci), len(found.field_list)

    assert status() == ("pending", 0, 2)
    assert status(filled(b="neg", c="absent")) == ("pending", 0, 1)
    assert status(filled(b="neg"), filled(c="Négatif")) == ("not_met", 0, 0)
    assert status(filled(b="neg", c="POS")) == ("suspected", 1, 0)  # and c triggers nothing
    assert status(filled(b="neg", c="POS"), threshold=2) == ("not_met", 0, 0)
    assert status(filled(b="pos", c=0), filled(b="neg")) == ("suspected", 1, 0)


def test_the_own_household_comes_first_and_households_are_whole():
    people = street(None, 1, None, None, None, None, household=list("XYZZYW"))
    assert ntdgeo.followup(people, nearest=2).field_list["id"].tolist() == ["e", "a"]
    by_household = ntdgeo.followup(people, nearest=1, by="households")
    assert by_household.field_list["id"].tolist() == ["e", "c", "d"]


def test_a_household_layer_counts_its_residents(tmp_path):
    homes = street(1, None, 0, None, residents=[4, 5, 2, 6], examined=[1, None, 2, None])
    layer = gpd.GeoDataFrame(homes, geometry=gpd.points_from_xy(homes.pop("lon"), homes.pop("lat")))
    layer.set_crs(4326).to_crs(32636).to_file(tmp_path / "homes.gpkg")
    first = ntdgeo.followup(tmp_path / "homes.gpkg", nearest=9)
    assert first.field_list.set_index("id")["untested"].to_dict() == {"a": 3, "b": 5}
    second = ntdgeo.followup(tmp_path / "homes.gpkg", nearest=9, results=filled(a=2, b=3))
    assert second.triggers[["people", "untested", "positives"]].to_numpy().tolist() == [[10, 0, 4]]
    assert second.suspected_foci["positives"].tolist() == [5]


def test_results_may_use_the_columns_of_the_first_file():
    people = street("pos", None).rename(columns={"id": "Code", "result": "Outcome"})
    lab = pd.DataFrame({"id": ["a"], "Code": ["b"], "Outcome": ["pos"]})
    result = ntdgeo.followup(people, results=lab, column={"id": "Code", "result": "Outcome"})
    assert result.followup[["id", "status"]].to_numpy().tolist() == [["b", "positive"]]


def test_a_persons_household_size_does_not_shrink_the_follow_up():
    people = street("pos", None, None, None, household_size=6)
    assert ntdgeo.followup(people, nearest=2).field_list["id"].tolist() == ["b", "c"]


def test_near_triggers_share_a_suspected_focus():
    people = street(*["pos"] * 6, steps=[0, 1, 100, 101, 400, 401])
    result = ntdgeo.followup(people, nearest=1)
    assert result.suspected_foci["triggers"].tolist() == [4, 2]
    assert result.suspected_foci.union_all().contains(result.triggers.union_all())


def test_a_positive_without_coordinates_is_in_the_answer():
    people = street("pos", "pos", None, None, household=list("XYYZ"))
    people.loc[[0, 1], "lon"] = np.nan
    result = ntdgeo.followup(people, nearest=1)
    assert result.triggers["id"].tolist() == ["b"]  # placed with its household
    assert (
        result.rejected["id"].tolist() == ["a"] and "1 positive has no coord" in result.answer[-1]
    )


@pytest.mark.parametrize(
    ("people", "options", "warning"),
    [
        (street("pos", None), {}, "fewer than --nearest"),
        (street("pos", None, steps=[0, 900]), {"nearest": 1}, "reaches over 1.5 km"),
        (street("pos", "neg"), {"nearest": 1}, "true neighbours are missing"),
        (street("pos", *[None] * 50, steps=[0] * 51, id=range(51)), {}, "share one position"),
        (street("pos", None, None), {"nearest": 1, "results": filled(c=1)}, "no trigger's"),
        (street("pos", "neg", None), {"results": filled(b=1)}, "disagree"),
        (street("+", "-", None), {}, "dash in the column result is read as negative"),
        (street("pos", "-", "neg"), {}, "is read as not tested"),
    ],
)
def test_doubtful_input_is_flagged(people, options, warning):
    assert any(warning in text for text in ntdgeo.followup(people, **options).warnings)


@pytest.mark.parametrize(
    ("people", "options", "message"),
    [
        (street("pos", "maybe"), {}, "row 2, column result: 'maybe' is not a result"),
        (street(1, 2), {}, "more positives than the row has people"),
        (street(1, 0).assign(id="x"), {}, "also in an earlier row"),
        (street(1, 0, household="H1", steps=[0, 500]), {}, "codes restart"),
        (street(1, 0).drop(columns=["lon", "lat"]), {}, "no coordinates"),
        (street(1, 0, mf=0).rename(columns={"result": "ICT"}), {}, "--column result=NAME"),
        (street(1, None), {"results": filled(z=1)}, "'z' is not an id"),
        (street(1, None), {"nearest": 2, "threshold": 3}, "above --nearest"),
    ],
)
def test_bad_input_is_refused_with_its_cause(people, options, message, tmp_path):
    with pytest.raises(ntdgeo.InputError, match=message):
        ntdgeo.followup(people, **options, out=tmp_path / "run")
    assert not any(tmp_path.iterdir())


def test_no_positive_gives_an_empty_list(tmp_path):
    result = ntdgeo.followup(street("neg", None), out=tmp_path / "run")
    assert "nobody to follow up" in result.answer[0]
    assert pd.read_csv(tmp_path / "run" / "field_list.csv").empty


def test_the_field_list_is_filled_in_and_read_back(tmp_path):
    people = street("pos", None, None, name=["A", "=1+1", "Zoé"], ICT="").assign(
        id=["007", "-7", "7"]
    )
    people.rename(columns={"result": "outcome"}).to_csv(tmp_path / "people.csv", index=False)
    arguments = ("followup", tmp_path / "people.csv", "--column", "result=outcome", "--no-report")
    assert run_cli(*arguments, "--out", tmp_path / "visits").exit_code == 0
    sheet = pd.read_csv(tmp_path / "visits" / "field_list.csv", dtype=str)
    assert sheet["name"].tolist() == ["'=1+1", "Zoé"]
    sheet.assign(result=["positive", "negative"]).to_csv(tmp_path / "back.csv", index=False)
    done = run_cli(*arguments, "--results", tmp_path / "back.csv", "--out", tmp_path / "foci")
    assert done.exit_code == 0 and "1 focus is suspected." in done.stdout
    mistaken = run_cli("followup", tmp_path / "back.csv", "--out", tmp_path / "mistaken")
    assert mistaken.exit_code == 2 and "--results" in mistaken.stderr


def test_the_sample_finds_its_focus_and_opens_in_qgis(tmp_path):
    people, results = SAMPLE / "people.csv", SAMPLE / "followup_results.csv"
    for made, file in zip(make_line_list(), (people, results), strict=True):
        assert made.to_csv(index=False).splitlines() == file.read_text().splitlines()
    result = ntdgeo.followup(people, results=results, out=tmp_path / "run")
    assert set(result.triggers.query("suspected > 0")["village"]) == {"Hamlet A"}
    assert result.field_list.empty and (result.out / "maps" / "followup.png").exists()
    layers = load_run(result.out)
    assert [(layer["valid"], layer["renderer"]) for layer in layers] == [
        (True, "categorizedSymbol")
    ] * 3
