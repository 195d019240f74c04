"""Boundaries and points as programmes hold them. All inputs are synthetic but `real_data`."""

import shutil
import zipfile

import geopandas as gpd
import pytest
import shapely

import ntdgeo
from ntdgeo import InputError
from ntdgeo.io.units.boundaries import read_boundaries
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ("code=BFA*", ["Ségou", "Bam [2]"]),
        ("code=???01", ["Ségou", "Kara"]),
        ("name=seg*", ["Ségou"]),
        ("name=*[2]", ["Bam [2]"]),
        (["code=bfa*", "code=TGO01", "name=*a*"], ["Bam [2]", "Kara"]),
    ],
)
def test_wildcards_pick_units(where, names):
    units = boxes(**{"Ségou": (0, 0, 1, 1), "Bam [2]": (1, 0, 2, 1), "Kara": (2, 0, 3, 1)})
    units["code"] = ["BFA01", "BFA02", "TGO01"]
    assert read_boundaries(units, RunLog(), boundaries_where=where).unit_names == names
    with pytest.raises(InputError, match=r"--boundaries-where: no row .* code = MLI\*"):
        read_boundaries(units, RunLog(), boundaries_where="code=MLI*")


def test_one_country_from_a_continent(real_data):
    path = real_data / "boundaries" / "africa_iu_ms_0.01.json"
    assert len(read_boundaries(path, RunLog(), boundaries_where="IU_ID=BFA*").frame) == 70


TWO = {"Westmere": (34, -14, 34.2, -13.8), "Eastholm": (34.2, -14, 34.4, -13.8)}


@pytest.mark.parametrize(
    ("name", "root", "inside"),
    [
        ("d.gdb", "top", "sub/d.gdb"),
        ("download", "top/sub", "d.gdb"),
        ("d.gdb", "top/sub/d.gdb", "."),
    ],
)
def test_a_zipped_geodatabase(name, root, inside, tmp_path):
    (tmp_path / "top" / "sub").mkdir(parents=True)
    boxes(**TWO).to_file(tmp_path / "top" / "sub" / "d.gdb", driver="OpenFileGDB", layer="adm2")
    archive = shutil.make_archive(tmp_path / name, "zip", tmp_path / root, inside)
    assert read_boundaries(archive, RunLog()).unit_names == list(TWO)


def test_an_archive_without_layers_says_so(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("readme.txt", "nothing")
    with pytest.raises(InputError, match="holds no GIS layer"):
        read_boundaries(tmp_path / "a.zip", RunLog())


def polygon_mark(name, bounds):
    ring = " ".join(f"{x},{y},512" for x, y in shapely.box(*bounds).exterior.coords)
    return (
        f"<Placemark><name>{name}</name><MultiGeometry><Point><coordinates>{bounds[0]},{bounds[1]}"
        "</coordinates></Point><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        f"{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark>"
    )


def survey_mark(number, as_html=False):
    fields = {"village": f"Site {number}", "year": 2022, "test": "FTS", "examined": 100}
    fields["positive"] = number % 2 * 9
    if as_html:
        rows = "".join(f"<tr><td>{key}</td> <td>{cell}</td></tr>" for key, cell in fields.items())
        data = f"<description><![CDATA[<table>{rows}</table>]]></description>"
    else:
        cells = (f'<Data name="{key}"><value>{v}</value></Data>' for key, v in fields.items())
        data = f"<ExtendedData>{''.join(cells)}</ExtendedData>"
    place = f"<Point><coordinates>{34.02 + 0.03 * number},-13.9</coordinates></Point>"
    return f"<Placemark>{data}{place}</Placemark>"


def write_kml(path, **folders):
    body = "".join(f"<Folder><name>{k}</name>{''.join(v)}</Folder>" for k, v in folders.items())
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    if path.suffix == ".kml":
        path.write_text(text)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    return path


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_kml_folders_are_one_layer_unless_they_are_levels(name, tmp_path):
    folders = {unit: [polygon_mark(unit, bounds)] for unit, bounds in TWO.items()}
    path = write_kml(tmp_path / name, **folders, labels=[survey_mark(1)])
    units = read_boundaries(path, log := RunLog())
    assert units.unit_names == list(TWO) and not log.warnings
    assert set(units.frame) == {"Name", "folder", "geometry"}
    write_kml(path, **folders, country=[polygon_mark("All", (34, -14, 34.4, -13.8))])
    with pytest.raises(InputError, match=r"same ground .* --boundaries-layer"):
        read_boundaries(path, RunLog())
    assert read_boundaries(path, RunLog(), layer="country").unit_names == ["All"]


@pytest.mark.parametrize("as_html", [False, True])
def test_surveys_in_a_kmz(as_html, tmp_path):
    marks = [survey_mark(number, as_html) for number in range(12)]
    villages = ntdgeo.freedom(write_kml(tmp_path / "a.kmz", a=marks[:5], b=marks[5:])).villages
    assert len(villages) == 12 and (villages["status"] == "not_free").sum() == 6


def pieces(island_west=0.3, **fields):
    shapes = [shapely.box(west, 0, west + 0.1, 0.1) for west in (0, 0.1, island_west)]
    return gpd.GeoDataFrame({"name": ["Lake", "Hill", "Lake"], **fields}, geometry=shapes, crs=4326)


@pytest.mark.parametrize(
    ("frame", "count"),
    [
        (pieces(), 2),
        (pieces(OBJECTID=[1, 2, 3], Shape_Area=[0.1, 0.2, 0.3], region="North"), 2),
        (pieces(5, pcode=["A1", "A2", "A1"], id=[1, 2, 3]), 2),
        (pieces(5), 3),
        (pieces(pcode=["A1", "A2", "A3"]), 3),
        (pieces(id=[1, 2, 3]), 3),
        (pieces(ADM2=[101, 102, 201]), 3),
        (pieces(region=["North", "North", "South"]), 3),
    ],
)
def test_pieces_are_one_unit_and_namesakes_two(frame, count):
    units = read_boundaries(frame, RunLog())
    assert units.unit_names == ["Lake", "Hill", "Lake"][:count]
    assert shapely.area(units.polygons).sum() == pytest.approx(0.03)


def test_the_people_of_pieces_add_up_unless_each_repeats_the_whole():
    for people, expected in (([900, 5, 100], 1000), ([900, 5, 900], 900)):
        assert (
            read_boundaries(pieces(population=people), RunLog()).frame["population"][0] == expected
        )
