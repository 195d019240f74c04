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
        for row in (row for row in others if metres[row] <= metres[others[nearest - 1]] + 0.001):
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
    assert ntdgeo.followup(people, nearest=2).field_list["id"].tolist() == ["e", "a", "c"]  # a tie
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


HOMES = street(1, None, None, None, None, residents=6, examined=[1, 0, 0, 0, 0])


def batch(**counts):
    """Each household's examined and positives."""
    rows = [(name, *pair) for name, pair in counts.items()]
    return pd.DataFrame(rows, columns=["id", "examined", "result"])


def progress(results, people=HOMES, **options):
    found = ntdgeo.followup(people, results=results, **options)
    return found.summary["to_test"], found.triggers["status"].item()


def test_households_that_were_partly_examined_stay_pending():
    results = batch(a=(2, 1), b=(1, 0), c=(1, 0), d=(1, 0))
    assert progress(results) == (19, "pending")
    assert "19 people are left" in ntdgeo.followup(HOMES, results=results).answer[0]
    assert progress(results.rename(columns={"examined": "Tested"})) == (19, "pending")
    people, lab = (each.rename(columns={"examined": "Seen"}) for each in (HOMES, results))
    assert progress(lab, people, column="examined=Seen") == (19, "pending")


def test_batches_are_totals_so_far_in_any_order():
    early, late = batch(a=(2, 1), b=(5, 0), c=(1, 0)), batch(a=(6, 1), c=(4, 0), d=(6, 0))
    for results in ([early, late], [late, early], [early, late, early], pd.concat([late, early])):
        assert progress(results) == (3, "pending")
    assert progress([early, late, filled(b=0, c=0)]) == (3, "pending")
    assert progress([batch(b=(6, 0), c=(6, 0)), early, late]) == (0, "not_met")
    assert progress([batch(a=(3, 2)), early, late]) == (3, "suspected")


def test_a_field_list_of_households_goes_out_and_back_until_all_are_examined(tmp_path):
    returned, left = [], []
    for visit, examined in enumerate(([None] * 4, [2, 1, 1, 1], [6, 6, 6, 5], [6])):
        out = ntdgeo.followup(HOMES, results=returned, report=False, out=tmp_path / str(visit)).out
        sheet = pd.read_csv(out / "field_list.csv")
        assert sheet["examined"].isna().all() and (sheet["residents"] == 6).all()
        returned.append(tmp_path / f"visit_{visit}.csv")
        sheet.assign(examined=examined, result=sheet["known_pos"]).to_csv(returned[-1], index=False)
        left.append(progress(returned))
    assert left == [(23, "pending"), (19, "pending"), (1, "pending"), (0, "not_met")]


def test_a_person_who_was_not_examined_is_not_a_negative():
    people = street(1, 0, 0, examined=["yes", "no", "yes"])
    assert progress(None, people, nearest=2) == (1, "pending")
    assert progress(batch(b=(0, 0)), people, nearest=2) == (1, "pending")
    assert progress(batch(b=(0, 1)), people, nearest=2) == (0, "suspected")


@pytest.mark.parametrize("by", ["people", "households"])
@pytest.mark.parametrize("results", [("neg", "pos", "pos"), ("pos", "pos", "neg")])
def test_a_tie_hides_no_positive(results, by):
    people = street(*results, None, steps=[0, 1, 2, 3], household=list("WXYZ"))
    triggers = ntdgeo.followup(people, nearest=1, by=by).triggers.set_index("id")
    assert triggers.loc["b", ["people", "status"]].tolist() == [2, "suspected"]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 8), st.sampled_from(["people", "households"]))
def test_the_order_of_rows_changes_nothing(seed, nearest, by):
    rng = np.random.default_rng(seed)
    home = rng.integers(20, size=60)
    steps = rng.integers(6, size=20)[home] * 60 + rng.integers(2, size=60)  # many ties
    words = rng.choice(["pos", "neg", ""], (2, 60), p=[0.15, 0.45, 0.4])
    people = street(*words[0], steps=steps, household=home, id=range(60))
    people["lon"] = people["lon"].mask(rng.random(60) < 0.1)
    results = people[["id"]].assign(result=words[1])

    def found(people, *results):
        return ntdgeo.followup(people, results=results, nearest=nearest, by=by, quiet=True)

    first = found(people, results)
    shuffled, mixed = (each.sample(frac=1, random_state=rng) for each in (people, results))
    second = found(shuffled, mixed[30:], mixed[:30])
    for name in ("field_list", "followup", "triggers", "suspected_foci"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))
    assert first.answer == second.answer
    unnamed = found(shuffled.drop(columns="id"))
    pd.testing.assert_frame_equal(found(people).suspected_foci, unnamed.suspected_foci)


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
        (HOMES, {"results": filled(b=0)}, "counts as fully tested"),
        (HOMES, {"results": batch(b=(None, 0))}, "only their positives count"),
        (HOMES, {"results": batch(b=(3, None))}, "but no result"),
        (HOMES, {"results": batch(a=(5, 1))}, "one visit alone"),
        (HOMES, {"results": batch(a=(6, 0))}, "disagree"),
        (street(1, 0, household="H", residents=5), {}, "3 more people than have rows"),
        (street(1, None), {"results": batch(b=(3, 0))}, "several people in examined"),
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
        (HOMES, {"results": batch(b=(7, 0))}, "column examined: '7' must be a whole number"),
        (HOMES, {"results": batch(b=(1, 2))}, "from the row's positives"),
        (HOMES, {"results": batch(b=(6, 0)).assign(residents=8)}, "Correct it there"),
        (HOMES, {"results": pd.concat([filled(b=0)] * 2)}, "household with several rows"),
        (HOMES, {"results": filled(b=0).assign(people_tested=1)}, "rename it examined"),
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
