"""`inspect` on synthetic files, and on the real ones where they are present."""

import json

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo import InputError
from tests.builders import run_cli, write_raster
from tests.places import OUTSIDE, SAMPLE

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.NtdgeoWarning")


@pytest.fixture
def inspect(tmp_path):
    def of(*lines, name="t.csv", **options):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return ntdgeo.inspect(tmp_path / name, quiet=True, **options)

    return of


def roles(found):
    return dict(zip(found.columns["name"], found.columns["read_as"], strict=True))


def test_surveys_have_their_roles_totals_and_rejected_rows(inspect, tmp_path):
    found = inspect(
        "Localité,Année,Test,Examinés,Positifs,Équipe",
        *("A,2020,FTS,300,3,x", "B,2020,FTS,100,1,y", "C,2020,FTS,2,5,y"),
        out=tmp_path / "out",
    )
    assert list(roles(found).values()) == [
        "village", "year", "indicator", "examined", "positive", "",
    ]  # fmt: skip
    assert "4 positive of 400" in " ".join(found.answer)
    assert found.rejected["row"].tolist() == [4]
    assert "freedom" in found.commands
    assert "geostat" not in found.commands
    record = json.loads((tmp_path / "out" / "run.json").read_text(encoding="utf-8"))
    assert record["summary"]["rows"] == {"total": 3, "used": 2, "rejected": 1}
    assert len(pd.read_csv(tmp_path / "out" / "columns.csv")) == 6


def test_a_question_is_shown_and_its_flag_settles_it(inspect):
    lines = "village,vus,positive", "A,300,3", "B,200,4"
    assert "--column examined=NAME" in inspect(*lines).questions[0]
    settled = inspect(*lines, column="examined=vus", where="village=A")
    assert (settled.questions, settled.summary["rows"]["used"]) == ([], 1)


@pytest.mark.parametrize(
    ("kind", "lines", "said"),
    [
        (
            "history",
            ["district,year,coverage", "A,2010,70", "A,2011,0"],
            "treatment: 1; of none: 1",
        ),
        ("history", ["district,2010,2011", "A,70,80", "B,60,0"], "treatment: 3; of none: 1"),
        ("nets", ["region,year,net_use", "A,2010,20", "A,2011,40"], "median of 30%"),
        ("interventions", ["year,mda,itn", "2010,0.7,0.2", "2011,0.8,0.4"], "2010 to 2011"),
        ("bank", ["baseline,annual65_5", "0.1,0.01", "0.3,0.02"], "2 simulations"),
        ("villages", ["name,lat,lon", "A,-13.5,34.1"], "1 place has"),
        ("people", ["id,hh,lat,lon,result", "1,a,-13,34,1", "2,a,-13,34,0"], "1 positive"),
        ("series", ["site,year,prevalence", "A,2010,20%", "A,2012,9%"], "is prevalence"),
        ("prevalence", ["lon,lat,draw1,draw2", "34,-13,0.1,0.2", "34.1,-13,0.3,0.2"], "2 pixels"),
        ("unknown", ["item,price", "gloves,3"], "no kind"),
    ],
)
def test_each_kind_of_table(inspect, kind, lines, said):
    found = inspect(*lines)
    assert (found.kind, found.questions) == (kind, [])
    assert said in " ".join(found.answer)


def test_a_scenario_year_by_year(inspect):
    found = inspect("coverage = 0.8", 'drug = "IDA"', name="plan.toml")
    assert found.columns["read_as"].tolist() == ["1 round of IDA at 80%"]
    assert "coverge" in inspect("coverge = 0.8", name="plan.toml").questions[0]


def test_bands_are_asked_about_and_then_shown(tmp_path):
    path = write_raster(
        tmp_path / "map.tif", np.array([2, 10, 20])[:, None, None] * np.ones((2, 2))
    )
    assert "mean=2,lower=1,upper=3" in ntdgeo.inspect(path).questions[0]
    found = ntdgeo.inspect(path, bands="mean=2,lower=1,upper=3")
    assert found.columns["read_as"].tolist() == ["lower", "mean", "upper"]
    assert "averages 10%" in " ".join(found.answer)
    assert "one" in ntdgeo.inspect(path, kind="population").questions[0]


def test_only_an_unreadable_file_is_an_error(tmp_path):
    (tmp_path / "a.tif").write_text("no raster")
    assert run_cli("inspect", tmp_path / "a.tif").exit_code == 2
    with pytest.raises(InputError, match="there is no file"):
        ntdgeo.inspect(tmp_path / "b.csv")
    shown = run_cli("inspect", SAMPLE / "districts.gpkg", "--bands", "draws")
    assert shown.exit_code == 0
    assert "unit name" in shown.output
    assert "--bands has no effect" in shown.output


# By the start of their path, the first that fits. The last field is a word of the question asked.
EXPECTED = {
    "data/boundaries/relations": ("unknown", ""),
    "data/boundaries": ("boundaries", ""),
    "data/formats/naturalearth": ("boundaries", ""),
    "data/formats/all-nodata": ("prevalence", "nodata"),
    **dict.fromkeys(
        (f"data/formats/{name}" for name in ("float_nan", "rotated", "simple.ag", "test.ag")),
        ("unknown", "CRS"),
    ),
    "data/formats": ("prevalence", ""),
    "data/mda": ("history", ""),
    "data/nets": ("nets", ""),
    "data/population/afripop": ("population", "--population-type"),
    "data/population": ("population", ""),
    "data/prevalence/202508": ("prevalence", "mean=1,lower=3,upper=4"),
    "data/prevalence": ("prevalence", ""),
    "data/sentinel/epifil_sentinel_coverage": ("history", "unit=NAME"),
    "data/settlements": ("villages", ""),
    "cases/files/02": ("prevalence", "--year 2000"),
    "cases/files/14-ihme-yearly-files/ihme": ("prevalence", "--year 2000"),
    "cases/files/14-ihme-yearly-files/lf": ("prevalence", "--year 2000"),
    "cases/files/11-hrsl-named-density/xyz": ("population", "--population-type"),
}
BY_SUFFIX = {
    **dict.fromkeys((".csv", ".xlsx", ".kmz"), "surveys"),
    **dict.fromkeys((".shp", ".geojson", ".json", ".kml", ".zip"), "boundaries"),
    **dict.fromkeys((".tif", ".tiff", ".nc", ".ag", ""), "prevalence"),
}


@pytest.mark.parametrize("folder", ["data", "cases/files"])
def test_every_outside_file_is_taken_for_what_it_is(folder):
    paths = [path for path in sorted((OUTSIDE / folder).glob("*/*")) if path.suffix in BY_SUFFIX]
    if not paths:
        pytest.skip(f"{folder} is not under NTDGEO_TEST_FILES")
    for path in {path.name: path for path in paths}.values():
        if path.name == "latin1.shp" or "metaData" in path.name:
            with pytest.raises(InputError, match=r"\.shx file|of another kind"):
                ntdgeo.inspect(path)
            continue
        place = path.relative_to(OUTSIDE).as_posix()
        usual = "population" if path.name.startswith("pop") else BY_SUFFIX[path.suffix]
        fits = (each for start, each in EXPECTED.items() if place.startswith(start))
        kind, asked = (usual, "") if path.stem == "districts" else next(fits, (usual, ""))
        # One country of the continent's surveys keeps this quick.
        where = "Country=Malawi" if path.name.startswith("LF_Site") else None
        found = ntdgeo.inspect(path, where=where, quiet=True)
        assert (found.kind, len(found.questions)) == (kind, bool(asked)), place
        assert asked in "".join(found.questions), place
        assert found.commands or kind == "unknown", place
