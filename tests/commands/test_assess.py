"""`assess` on a synthetic strip of five districts, each with a story of its own."""

import json

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from pyproj import Transformer

from ntdgeo import InputError
from ntdgeo.commands.assess.inputs import read
from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.pipelines.forecast import inputs
from ntdgeo.runtime.run_log import RunLog
from tests.browser import chromium, look_at_every_layer
from tests.five_districts import DISTRICTS, NAMES, QUICK, assess, history, survey, surveys, tas


def by_name(result, scenario=None):
    return (result.scenario_units[scenario] if scenario else result.units).set_index("unit_name")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assess")
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.05, 0, 30, 0, -0.05, 1.25)}
    with rasterio.open(
        folder / "people.tif", "w", "GTiff", 25, 5, 1, dtype="float32", **grid
    ) as file:
        file.write(np.full((1, 5, 25), 4000, np.float32))
    (folder / "strict.toml").write_text(
        "coverage = 0.8\n[stopping]\nmf_threshold = 0.004\nsites = 6\ntas_target = 0.01\n"
    )
    return folder


@pytest.fixture(scope="module")
def run(folder):
    scenarios = ["none", "annual65", "annual80", folder / "strict.toml"]
    return assess(scenario=scenarios, population=folder / "people.tif", out=folder / "run")


def test_each_district_gets_the_advice_of_its_story(run):
    units = by_name(run)
    assert units["advice"].tolist() == [
        "survey now",
        "strengthen",
        "survey now",
        "strengthen",
        "keep watching",
    ]
    assert units["phase"].tolist() == ["stopped", *["treating"] * 3, "never_treated"]
    assert units["rounds"].tolist() == [7, 10, 10, 10, 0]
    assert (units["stage"]["Arlo"], units["stop_year"]["Arlo"]) == ("tas1_passed", 2013)
    assert run.summary["as_of"] == 2016 and run.summary["worse_units"] == ["Brenta"]
    assert units["prev_mean"]["Brenta"] > 3 * units["prev_mean"]["Cosmo"]
    assert units["p_stop"]["Dulwa"] == 0 and pd.isna(units["stop_year"]["Dulwa"])


def test_the_folder_holds_the_named_files_and_fields(run):
    named = {
        "units": "people rounds stage prev_mean prev_lo prev_hi p_below advice reason",
        "annual65/units": "p_below p_stop stop_year stop_lo stop_hi doses p_return",
        "surveys": "row village year indicator used expected lower upper p_fail",
        "next_sites": "rank village unit_name p_fail people reason",
        "history": "unit_name year coverage origin net_use",
        "timeline": "scenario year prev_mean",
    }
    for file, fields in named.items():
        assert set(fields.split()) <= set(pd.read_csv(run.out / f"{file}.csv"))
    for name in ("prevalence", "antigen", "elimination_probability"):
        with rasterio.open(run.out / "now" / f"{name}.tif") as raster:
            assert np.array_equal(raster.read(), run.rasters[f"now/{name}"].values, equal_nan=True)
    assert json.loads((run.out / "run.json").read_bytes())["summary"]["hindcast"]["scores"]["mf"]
    assert "Elm </b>" not in (run.out / "report.html").read_text("utf-8")


def test_the_atlas_shows_a_districts_advice_timeline_and_surveys(run):
    with chromium() as page:
        page.get((run.out / "report.html").as_uri())
        page.find_element("css selector", "path[data-unit='1']").click()
        panel = page.find_element("id", "atlas-panel")
        text = panel.get_attribute("textContent")
        assert all(sentence in text for sentence in by_name(run)["reason"]["Brenta"].split(". "))
        assert "2015B 1Microfilariae21300Failed" in text
        assert len(panel.find_elements("tag name", "circle")) == 10
        assert look_at_every_layer(page) > 10 and page.get_log("browser") == []


def test_people_and_doses_add_up(run):
    people, units = run.summary["people"], by_name(run, "annual80")
    assert people["mapped"] + people["without_estimate"] == pytest.approx(500_000)
    national = run.national.query("scenario == 'annual80'")
    assert national["doses"].sum() == pytest.approx(units["doses"].sum())
    assert units["doses"].to_numpy() == pytest.approx(100_000 * 0.8 * units["more_round"], rel=1e-3)
    assert units["doses"]["Arlo"] == 0 and units["more_round"]["Dulwa"] == 4


def test_more_coverage_never_delays_stopping(run):
    none, some, more = (
        by_name(run, name)["p_stop"][:4] for name in ("none", "annual65", "annual80")
    )
    assert (none <= some + 1e-9).all() and (some <= more + 0.01).all() and none.sum() < more.sum()


def test_a_stricter_rule_delays_stopping_and_never_raises_the_chance_of_return(run):
    usual, strict = by_name(run, "annual80"), by_name(run, "strict")
    assert strict["p_stop"]["Cosmo"] < usual["p_stop"]["Cosmo"]
    assert not (strict["p_return"] > usual["p_return"] + 0.02).any()


def test_failed_sites_are_always_listed_and_the_others_are_spread_out(run):
    sites = run.next_sites
    assert {"B 1", "B 2", "B 3"} <= set(sites["village"])
    for _, own in sites[sites["unit_name"] != "Brenta"].to_crs(32636).groupby("unit_name"):
        apart = [a.distance(b) for a in own.geometry for b in own.geometry if a is not b]
        assert min(apart) > 9900 and own["p_fail"].is_monotonic_decreasing
    for suffix in ("kml", "gpx"):
        assert len(pyogrio.read_dataframe(run.out / f"next_sites.{suffix}", layer=0)) == len(sites)


def test_results_after_the_cut_off_change_no_prediction():
    table = surveys()
    changed = table.assign(positive=table["positive"].mask(table["year"] > 2011, 40))
    first, second = (
        assess(each, hindcast=2011, workers=n) for n, each in enumerate((table, changed), 1)
    )
    predicted = ["row", "used", "expected", "lower", "upper", "p_fail", "p_carried"]
    pd.testing.assert_frame_equal(
        first.surveys[predicted], second.surveys[predicted], check_exact=True
    )
    pd.testing.assert_frame_equal(first.units, second.units, check_exact=True)
    assert first.surveys["used"].tolist() == (first.surveys["year"] <= 2011).tolist()
    assert first.summary["hindcast"] != second.summary["hindcast"]
    assert any("more infection than the model had predicted" in each for each in second.warnings)
    assert any("no plan to act on" in each and "Cosmo" in each for each in second.warnings)


def test_nothing_from_the_assessment_year_is_used():
    table = surveys()
    whole, cut = (
        assess(table, as_of=2011),
        assess(table[table["year"] < 2011], history=history(2010)),
    )
    pd.testing.assert_frame_equal(whole.units, cut.units, check_exact=True)


def records_of(*more, log=None, **options):
    files = {"surveys": surveys(*more), "history": history(), "boundaries": DISTRICTS}
    given, log = AssessOptions(**QUICK | files | options).checked(), log or RunLog()
    return inputs.read(*read(given, log), given, log)


def standings_of(*more, **options):
    return records_of(*more, **options).programme.standings


@pytest.mark.parametrize(("last", "notes", "warnings"), [(2015, 0, 0), (2014, 1, 0), (2013, 0, 1)])
def test_any_years_after_the_history_ends_are_mentioned(last, notes, warnings):
    records_of(history=history(last), log=(log := RunLog()))
    told = (sum("history ends in" in each for each in said) for said in (log.notes, log.warnings))
    assert tuple(told) == (notes, warnings)


def test_an_old_row_of_another_country_is_still_listed_as_not_selected():
    old = survey(0, 0, 1960, "mf", 100, 30)
    table = surveys(old | {"village": "Abroad"}, old).assign(country="Here")
    table.loc[table["village"] == "Abroad", "country"] = "There"
    reasons = records_of(surveys=table, where="country=Here").surveys.surveys.reasons
    assert sorted(reasons) == ["from long before the baseline", "not selected by --where"]


def test_a_village_with_swapped_coordinates_is_named():
    villages = pd.DataFrame(
        {"village": [*"abc"], "lon": [30.1, 30.4, 1.1], "lat": [1.1, 1.1, 30.6]}
    )
    given = records_of(villages=villages, log=(log := RunLog()))
    (warning,) = [each for each in log.warnings if "Swapping" in each]
    assert len(given.villages) == 2 and "--villages-column latitude=NAME" in warning


def test_the_remedies_for_villages_name_their_own_flags_and_work():
    east, north = Transformer.from_crs(4326, 32636, always_xy=True).transform(30.1, 1.1)
    villages = pd.DataFrame({"village": ["a"], "E_m": [east], "N_m": [north], "hab": [321]})
    with pytest.raises(InputError, match="--villages-column longitude=NAME"):
        records_of(villages=villages)
    columns = {"longitude": "E_m", "latitude": "N_m", "village_size": "hab"}
    with pytest.raises(InputError, match="--villages-crs"):
        records_of(villages=villages, villages_column=columns)
    given = records_of(villages=villages, villages_column=columns, villages_crs=32636)
    found = given.villages[["longitude", "latitude", "residents"]].iloc[0].tolist()
    assert found == pytest.approx([30.1, 1.1, 321])


HOTSPOT = survey(0, 0, 2014, "ICT", 300, 60)


@pytest.mark.parametrize(
    ("more", "stands"),
    [
        ([tas(0, 2015, 1, "TAS2")], True),
        ([survey(0, 0, 2015, "mf", 300, 0)], True),
        ([survey(0, 0, 2015, "ICT", 100, 0)], True),
        ([survey(0, 1, 2015, "ICT", 300, 0)], True),
        ([survey(0, 0, 2015, "ICT", 300, 0)], False),
    ],
)
def test_with_no_round_since_only_a_full_retest_clears_a_site(more, stands):
    assert (standings_of(HOTSPOT, *more)[0].records.failed_year == 2014) == stands


@pytest.mark.parametrize(
    "lost",
    [survey(0, 0, 2014, "mf", None, 30), tas(0, 2014, 60, "TAS2") | {"district": "Arrlow"}],
)
def test_a_clean_survey_elsewhere_does_not_answer_unused_infection(lost):
    assert standings_of(lost, survey(0, 3, 2015, "mf", 400, 0))[0].records.unanswered


def test_the_futures_follow_the_records_and_the_file(tmp_path):
    (tmp_path / "lost.toml").write_text("[[nets]]\ncoverage = 0\n")
    nets = history().rename(columns={"coverage": "net_use"}).assign(net_use=0.8)
    given = records_of(tas(2, 2016, 2), tas(4, 2016, 1), nets=nets, scenario=tmp_path / "lost.toml")
    assert [each.phase for each in given.programme.standings] == [
        "stopped",
        "treating",
        "stopped",
        "treating",
        "never_treated",
    ]
    assert [own["current"][0].rounds for own in given.courses.futures] == [0, 1, 0, 1, 0]
    assert [future[0].net_use for future in given.courses.futures[0].values()] == [0.8, 0]


def test_rounds_are_not_assumed_for_long_and_a_rule_judges_the_tas(tmp_path):
    (tmp_path / "rule.toml").write_text("[stopping]\ntas_target = 0.01\n")
    given = records_of(tas(0, 2015, 14, "TAS2"), as_of=2040, rule=tmp_path / "rule.toml")
    assert given.history.units["rounds"][1] <= 12
    assert given.programme.standings[0].stage == "tas_failed"


def test_infection_found_later_in_an_untreated_unit_shows():
    units = by_name(assess(surveys(*[survey(4, site, 2015, "mf", 300, 30) for site in range(4)])))
    assert units["p_below"]["Elm </b>"] < 0.1 and units["advice"]["Elm </b>"] == "look again"


def test_no_round_is_assumed_after_a_tas():
    rounds = (
        assess(history=history(2012))
        .history.query("year > 2012")
        .groupby("unit_name")["chance"]
        .sum()
    )
    assert rounds["Arlo"] == 0 < rounds["Cosmo"]


def test_bad_news_outranks_the_model():
    lost = survey(4, 0, 2015, "mf", None, 30)
    villages = pd.DataFrame([survey(1, site, 0, "", 0, 0) for site in (0, 3.5)])
    more = [survey(0, 0, 2015, "ICT", 300, 20), tas(2, 2015, 40), lost]
    result = assess(surveys(*more), villages=villages, site_spacing_km=1, sites_per_unit=5)
    units = by_name(result)
    assert units["advice"][["Arlo", "Elm </b>"]].tolist() == ["look again"] * 2
    assert units["stage"]["Cosmo"] == "tas_failed" and units["advice"]["Cosmo"] != "survey now"
    assert not units["stop_lo"]["Cosmo"] < 2017
    assert set(result.next_sites.query("unit_name == 'Brenta'")["village"]) == {
        "B 0",
        "B 1",
        "B 2",
        "B 3",
        "B 3.5",
    }


def test_a_map_of_ones_own_replaces_the_baseline_and_says_what_it_lacks():
    pixels = [(30.0625 + x / 8, 1.0625 + y / 8) for x in range(8) for y in range(2)]
    own = pd.DataFrame(pixels, columns=["longitude", "latitude"]).assign(mean=0.08, sd=0.03)
    later = surveys().query("year > 2005")
    units = by_name(assess(later, prevalence=own, start_year=2005, resolution_km=None))
    assert units["base_ag"][["Arlo", "Cosmo", "Dulwa"]].between(0.08, 0.4).all()  # more than mf
    assert np.isnan(units["p_below"]["Elm </b>"]) and units["advice"]["Elm </b>"] == "look again"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"history": None}, "needs --history"),
        ({"boundaries": None}, "needs --boundaries"),
        ({"prevalence": "map.tif"}, "needs --start-year"),
        ({"hindcast": 2015}, "too late"),
        ({"hindcast": 1990}, "no usable survey"),
        ({"as_of": 2001}, "before 2001"),
        ({"table": surveys().query("year > 2005")}, "can make no baseline map"),
        ({"table": surveys().drop(columns="test")}, "names no test"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        assess(**options)


def test_advice_tells_namesakes_apart():
    twins = DISTRICTS.assign(name=[*NAMES[:4], "Brenta"], unit_id=[*"abcde"])
    rounds = history().assign(
        unit_id=lambda rows: rows["unit"].map(dict(zip(NAMES, "abcde", strict=True)))
    )
    table = surveys().drop(columns="district").dropna(subset="longitude")
    result = assess(table, boundaries=twins, history=rounds.drop(columns="unit"))
    assert "Brenta #2" in " ".join(result.answer)
    assert result.units["unit_name"].tolist() == twins["name"].tolist()
