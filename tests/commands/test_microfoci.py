import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import ntdgeo
from ntdgeo.commands.microfoci.inputs.sweep import read_sweep
from ntdgeo.commands.microfoci.options import MicrofociOptions
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes, run_cli, write_raster
from tests.places import REFERENCE, SAMPLE
from tests.qgis_runner import load_run


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    """Synthetic: a crowded west, a thin east and an empty south, with 40 villages."""
    folder, rng = tmp_path_factory.mktemp("district"), np.random.default_rng(1)
    people = np.where(np.arange(12) < 5, 400.0, 12.0) * (np.arange(12) < 8)[:, None]
    villages = {"lon": rng.uniform(30, 30.1, 40), "lat": rng.uniform(-10.08, -10, 40), "pop": 300}
    pd.DataFrame(villages).to_csv(folder / "villages.csv", index=False)
    boxes(A=(30, -10.12, 30.105, -10), B=(30.105, -10.12, 30.12, -10)).to_file(
        folder / "units.gpkg"
    )
    return {
        "villages": folder / "villages.csv",
        "population": write_raster(folder / "people.tif", people, step=0.01),
        "boundaries": folder / "units.gpkg",
        "where": "name=A",
    }


def quick(inputs, **options):
    return ntdgeo.microfoci(**{"replicates": 20, "quiet": True, **inputs, **options})


@pytest.fixture(scope="module")
def sweep_run(district, tmp_path_factory):
    return quick(
        district,
        sampling="SRS,CS",
        primary_pct=[1, 5, 10],
        followup=(10, 30),
        intensity="6",
        replicates=100,
        confidence=0.5,
        out=tmp_path_factory.mktemp("sweep") / "run",
    )


def sweep_of(**given):
    return read_sweep(MicrofociOptions(**given).checked(), RunLog())


def test_the_papers_grid_has_the_papers_counts():
    sweep = sweep_of(paper_grid=True)
    rows = pd.DataFrame([(p.test, p.sample.sampling) for p in sweep.protocols])
    assert len(sweep.foci) * len(rows) == 6804
    assert (9 * rows[1].value_counts()).to_dict() == {"SRS": 1458, "CS": 1458, "TAS": 486}
    assert 9 * (rows[0] == "mf").sum() == 1458


def test_thresholds_follow_the_test_or_are_shares():
    usual = sweep_of(test="ICT,mf,wb123", followup=("20", "100"))
    assert [p.threshold for p in usual.protocols] == [1, 2, 1, 1, 10, 50]
    assert [p.sample.ages for p in usual.protocols] == ["adults"] * 4 + ["0-5"] * 2
    given = sweep_of(followup=[5, 100], threshold="7%, 8")
    assert [p[2:] for p in given.protocols] == [(5, 1), (100, 7), (100, 8)]


def test_people_are_conserved(sweep_run):
    people = sweep_run.summary["people"]
    inside = 8 * (5 * 400 + 5.5 * 12)
    assert people == pytest.approx(
        {
            "input_total": inside + 8 * 1.5 * 12,
            "in_study_area": inside,
            "outside_study_area": 8 * 1.5 * 12,
            "placed": inside,
        }
    )


def test_the_answer_is_the_cheapest_protocol_that_reaches_the_target(sweep_run):
    table = pd.read_csv(sweep_run.out / "protocols.csv")
    reference = pd.read_csv(REFERENCE / "microfoci_tables.csv").columns
    assert set(reference) - set(table) == {"table", "row", "note"}
    enough = table[table["p_above_chance"] >= 0.5]
    assert 0 < len(enough) < len(table) == 12
    chosen = json.loads((sweep_run.out / "run.json").read_text("utf-8"))["summary"]["cheapest"][0]
    assert chosen["reached"] and chosen["tests_median"] == enough["tests_median"].min()
    assert f"{chosen['primary_median']:,.0f} adults" in sweep_run.answer[0]
    figures = {file.stem for file in (sweep_run.out / "maps").glob("*.png")}
    assert figures == {"detection_probability", "frontier", "example", "regression"}


def test_no_focus_meets_no_target_except_by_the_papers_way_of_judging(district):
    no_focus = {"intensity": 1, "primary_pct": 30, "followup": 100, "threshold": 1}
    ours, papers = quick(district, **no_focus), quick(district, **no_focus, judge_by="paper")
    row = ours.cheapest.iloc[0]
    assert row.p_detect == row.p_chance > 0.8 and row.p_above_chance == 0 and not row.reached
    assert "above chance is 0%, which falls short" in ours.answer[0]
    assert np.nanmax(ours.rasters["detection_probability"].values[2]) == 0
    assert ours.summary["share_in_blind_spots"] == 1 > 0.2 > papers.summary["share_in_blind_spots"]
    assert any("there is no focus" in text for text in ours.warnings)
    assert "meets the target" in papers.answer[0] and papers.protocols.equals(ours.protocols)
    assert any("met only because" in text for text in papers.warnings)


def test_a_threshold_that_chance_reaches_loses_to_one_that_it_does_not(district):
    options = {"intensity": 10, "primary_pct": 15, "threshold": "1,4", "confidence": 0.7}
    for judge_by, threshold in (("above-chance", 4), ("paper", 1)):
        result = quick(district, **options, judge_by=judge_by)
        assert result.cheapest[["threshold", "reached"]].to_numpy().tolist() == [[threshold, True]]
        assert result.protocols.query("frontier")["threshold"].tolist() == [threshold]


def test_a_target_that_nothing_reaches_is_said_to_be_missed(district):
    result = quick(district, test="mf", followup="10,20")
    assert result.answer[0].startswith("None of the 2 protocols")
    assert not result.cheapest["reached"].any()


def test_the_map_shows_blind_spots_and_keeps_empty_land_apart(sweep_run):
    places = gpd.GeoSeries.from_xy([30.025, 30.085, 30.05], [-10.04, -10.04, -10.11], crs=4326)
    values = {}
    for name in ("detection_probability", "focus_population"):
        with rasterio.open(sweep_run.out / f"{name}.tif") as raster:
            at = places.to_crs(raster.crs).get_coordinates().values
            values |= zip(raster.descriptions, np.transpose([*raster.sample(at)]), strict=True)
    assert list(values) == ["p_detect", "p_chance", "p_above_chance", "people"]
    (crowded, thin, empty), people = values["p_above_chance"], values["people"]
    assert crowded > 0.5 > 0.3 > thin > 0 and np.isnan(empty)
    assert (values["p_detect"] - values["p_chance"])[:2] == pytest.approx([crowded, thin])
    assert people[0] == pytest.approx(400 * np.pi / 1.212, rel=0.25) and people[2] == 0


def test_the_example_is_a_consistent_survey(sweep_run):
    names = ("foci", "tested", "triggers", "suspected_foci")
    foci, tested, triggers, suspected = (
        gpd.read_file(sweep_run.out / "example.gpkg", layer=name) for name in names
    )
    primary = tested[tested["stage"] == "primary"]
    assert len(primary) == sweep_run.cheapest["primary_wanted"][0] and primary["age"].min() >= 18
    assert tested["person"].is_unique and tested.to_crs(4326).total_bounds[2] <= 30.105
    assert triggers["person"].tolist() == primary.query("status == 'positive'")["person"].tolist()
    assert suspected.union_all().contains(triggers.query("suspected > 0").union_all())
    assert foci.area.tolist() == pytest.approx([np.pi * 1e6] * 5, rel=1e-3)


def test_qgis_opens_every_layer(sweep_run):
    layers = load_run(sweep_run.out)
    assert len(layers) == 6 and all(layer["valid"] for layer in layers)
    assert all(layer["renderer"] == layer["renderer_alone"] for layer in layers)


def test_a_sample_larger_than_its_group_is_capped_and_reported(district):
    result = quick(district, ages="6-7", primary_pct="2,50", sampling="SRS,TAS")
    rows = result.protocols.sort_values("primary_wanted")
    assert rows["capped_pct"].tolist() == [0, 100, 100]
    assert rows["primary_median"].iloc[2] == pytest.approx(0.056 * 16528, rel=0.1)
    assert sum("capped at everyone eligible" in text for text in result.warnings) == 2


def test_no_infection_gives_no_detection_and_no_pvp(district, tmp_path):
    nobody = pd.DataFrame({"age_from": [0], "age_to": [None], "people": [1], "ict": [0]})
    result = quick(district, demography=nobody, out=tmp_path / "run")
    row = result.protocols.iloc[0]
    assert (row.p_detect, row.tests_median) == (0, 331) and np.isnan(row.pvp_median_pct)
    assert result.example["triggers"].empty and "No replicate suspected" in result.answer[1]


def test_a_demography_file_replaces_ages_and_prevalence(district, tmp_path):
    file = tmp_path / "ages.csv"
    file.write_text("age_from;age_to;people;ICT\n0;17;80;0\n18;;20;2,5%\n")
    result = quick(district, demography=file, intensity=1, primary_pct=100, test="ict,mf")
    row = result.protocols.query("test == 'ict'").iloc[0]
    assert row.primary_median == pytest.approx(0.2 * 16528, rel=0.05)
    assert row.pos_found_pct == 100
    assert row.pos_per_test_pct * row.tests_median == pytest.approx(2.5 * 0.2 * 16528, rel=0.1)
    assert any("no column mf" in text for text in result.warnings)


def test_villages_alone_give_the_people(district):
    result = quick({"villages": district["villages"]}, sampling="CS")
    assert (result.summary["people"]["placed"], result.summary["villages"]) == (12_000, 40)


def test_a_thin_village_list_is_flagged_for_cluster_surveys(district):
    few = pd.read_csv(district["villages"]).head(3)
    warnings = " ".join(quick(district, villages=few, sampling="CS").warnings)
    assert "looks incomplete" in warnings and "3 inhabited villages" in warnings


def test_an_island_on_the_antimeridian_stays_whole(tmp_path):
    grid = write_raster(tmp_path / "p.tif", np.full((6, 10), 100), west=179.95, step=0.01)
    halves = [shapely.box(179.95, -10.06, 180, -10), shapely.box(-180, -10.06, -179.95, -10)]
    island = gpd.GeoDataFrame(geometry=[shapely.MultiPolygon(halves)], crs=4326)
    result = quick({"population": grid, "boundaries": island})
    assert result.summary["people"]["placed"] == 6000
    assert result.rasters["detection_probability"].values.shape[2] < 30


def bands(*rows):
    return pd.DataFrame(rows, columns=["age_from", "age_to", "people", "ict"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "fts"}, "--test must be one of"),
        ({"primary_pct": "0,5"}, "--primary-pct must be a number"),
        ({"followup": []}, "needs at least one value"),
        ({"threshold": 0.5}, "a share such as 50%"),
        ({"threshold": 21}, "above --followup"),
        ({"paper_grid": True, "replicates": 9000}, "lower --replicates"),
        ({"villages": None, "sampling": "TAS"}, "Give --villages"),
        ({"villages": None, "population": None}, "--boundaries needs"),
        ({"boundaries": None}, "--where applies to --boundaries"),
        ({"villages": pd.DataFrame({"lat": [30.05], "lon": [-10.05]})}, "Swapping"),
        ({"villages": pd.DataFrame({"lon": [30.05], "lat": [-10.05]}), "population": None}, "grid"),
        ({"villages": None, "boundaries": boxes(A=(40, 0, 41, 1))}, "do not overlap"),
        ({"villages": None, "boundaries": boxes(A=(30, -10.12, 30.1, -10.1))}, "has 0 people"),
        ({"villages": None, "boundaries": boxes(A=(28, -12, 32, -8))}, "km across.*--where"),
        ({"demography": bands((0, 5, 1, 0), (5, None, 1, 0))}, "row 2.*gap or an overlap"),
        ({"demography": bands((0, None, 1, 2.75))}, "fractions, not percentages"),
        ({"demography": bands((0, 17, 1, 0), (18, None, 0, 0))}, "Nobody in A is in the target"),
    ],
)
def test_bad_input_is_refused_with_its_cause(district, tmp_path, options, message):
    with pytest.raises(ntdgeo.InputError, match=message):
        quick(district, **options, out=tmp_path / "run")
    assert not any(tmp_path.iterdir())


def test_too_many_people_are_refused_with_advice(tmp_path):
    grid = write_raster(tmp_path / "city.tif", np.full((10, 10), 40_000), step=0.01)
    done = run_cli("microfoci", "--population", grid, "--out", tmp_path / "run")
    assert done.exit_code == 2 and "4,000,000 people" in done.stderr and "--where" in done.stderr


def test_the_command_line_gives_the_same_bytes_for_any_workers(tmp_path):
    arguments = ["microfoci", "--villages", SAMPLE / "villages.gpkg", "--no-report"]
    arguments += ["--boundaries", SAMPLE / "districts.gpkg", "--where", "name=South Delta"]
    arguments += ["--followup", "10,20", "--followup", 30, "--replicates", 60]
    for workers in (1, 3):
        done = run_cli(*arguments, "--workers", workers, "--out", tmp_path / str(workers))
        assert done.exit_code == 0, done.output
    assert sorted(pd.read_csv(tmp_path / "1" / "protocols.csv")["followup"]) == [10, 20, 30]
    for name in ("protocols.csv", "foci.csv", "detection_probability.tif", "example.gpkg"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "3" / name).read_bytes()


def test_chikwawa_from_real_files(real_data):
    inputs = {
        "villages": real_data / "settlements" / "hotosm_mwi_populated_places_points_shp.shp",
        "population": real_data / "population" / "mwi_ppp_2020_1km_Aggregated_UNadj.tif",
        "boundaries": real_data / "boundaries" / "geoBoundaries-MWI-ADM2.shp",
    }
    with pytest.raises(ntdgeo.InputError, match="km across"):
        quick(inputs)
    result = quick(inputs, where="shapeName=Chikwawa", sampling="SRS,TAS")
    people = result.summary["people"]
    assert people["input_total"] == pytest.approx(19_129_954.998)
    assert people["placed"] == round(people["in_study_area"])
    assert result.protocols["sampling"].tolist() == ["SRS", "TAS"]
    assert any("looks incomplete" in text for text in result.warnings)
