import numpy as np
import pandas as pd
import pytest

from ntdgeo import InputError
from ntdgeo.io.tables.numbers import parse_number
from ntdgeo.io.tables.selection import choose_columns, matching_rows
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.io.vectors.layer_files import with_results, write_csv
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes

CLEAN = "village,examined,prevalence\nSégou,1200,0.25\nMopti,80,\n"
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "a row of totals": (CLEAN + "Total,1280,0.25\n").encode(),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "French": "village;examined;prevalence\nSégou;1 200;0,25\nMopti;80;NA\n".encode(),
    "Portuguese": "sep=;\nvillage;examined;prevalence\nSégou;1.200;0,25\nMopti;80;null\n".encode(),
    (
        "thousands and percent"
    ): 'village,examined,prevalence\nSégou,"1,200",25%\nMopti,80.0,-\n'.encode(),
    "title and spaces": "Survey, 2020\n\n Village ,EXAMINED,Prévalence,\n,,\n Sé\
gou , 1200 ,.25,\nMopti,80\n".encode(),
}


def table_of(content, tmp_path):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "t.csv", "--table", RunLog())


def assert_is_the_clean_table(table):
    assert table.text(table.require("village")).tolist() == ["Ségou", "Mopti"]
    assert table.numbers(table.require("examined"), whole=True).tolist() == [1200, 80]
    np.testing.assert_array_equal(table.numbers(table.require("prevalence")), [0.25, np.nan])


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(form, tmp_path):
    assert_is_the_clean_table(table_of(SAVED[form], tmp_path))


def test_excel_frames_and_point_layers(tmp_path):
    frame = pd.DataFrame(
        {"village": ["Ségou", "Mopti"], "examined": [1200, 80], "prevalence": [0.25, None]}
    )
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"Read me": ["notes"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2)
    points = boxes(a=(30, 1, 30.2, 1.2), b=(31, 2, 31.2, 2.2)).to_crs(32636)
    points.assign(geometry=points.centroid).join(frame).to_file(tmp_path / "t.gpkg")
    for source in (frame, tmp_path / "t.xlsx", tmp_path / "t.gpkg"):
        assert_is_the_clean_table(table := read_table(source, "--table", RunLog()))
    assert table.numbers("longitude").tolist() == pytest.approx([30.1, 31.1], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567,125", 1234567.125),
        ("1'234", 1234),
        ("−0,5", -0.5),
        ("0,123", 0.123),
        ("2,5E-4", 0.00025),
        ("12,5 %", 0.125),
    ],
)
def test_numbers_that_settle_themselves(text, value):
    assert parse_number(text, None) == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1,234;2\n5;6\n", "row 2, column a: '1,234' could have a decimal mark"),
        ("a,b\n1,2\n\nten,3\n", "row 4, column a: 'ten' is not a number"),
        ("a,b\n1,2\n1,5,3\n2,2\n", "row 3 has 3 cells"),
        ('a,b\n1,"two\nlines"\nten,3\n', "row 3, column a"),
        ("a,a\n1,2\n", "more than one column"),
        ("a,b\n", "no rows"),
        ('a,b\n1,"x\n2,y\n3,z\n4,w\n', "never closed"),
        ("b,c\n1,2\n", "no column 'a'"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        table = table_of(content, tmp_path)
        table.numbers(table.require("a"))


def test_a_typographic_minus_does_not_hide_the_decimal_mark(tmp_path):
    table = table_of("a,b\n−13.125,1\n−10.5,2\n", tmp_path)
    assert table.numbers("a").tolist() == [-13.125, -10.5]


def test_na_is_namibia_only_in_a_country_column(tmp_path):
    table = table_of("ISO2,district\nNA,NA\n", tmp_path)
    assert (table.text("ISO2").tolist(), table.text("district").tolist()) == (["NA"], [None])


def test_where_and_column(tmp_path):
    table = table_of(
        "Country,Year,N\nMalawi,2000,1\nCôte d'Ivoire,2003,2\nMalawi,2004,3\nMali,NA,4\n", tmp_path
    )
    assert matching_rows(table, ["country=malawi", "Year=2000..2003"]).tolist() == [1, 0, 0, 0]
    assert matching_rows(table, ["Country=Mali", "Country=cote d'ivoire"]).tolist() == [0, 1, 0, 1]
    assert matching_rows(table, {"Year": "2003.."}).tolist() == [0, 1, 1, 0]
    with pytest.raises(InputError, match="Did you mean 'Malawi'"):
        matching_rows(table, "Country=Malawy")
    assert choose_columns(table, "examined=n", ["examined"]).find("examined") == "N"


def test_csv_text_is_never_a_formula(tmp_path):
    write_csv(
        tmp_path / "t.csv", pd.DataFrame({"name": ["=1+1", "@a", "Ségou"], "x": [-1.5, 0, 1]})
    )
    assert (tmp_path / "t.csv").read_bytes() == "name,x\n'=1+1,-1.5\n'@a,0\nSégou,1\n".encode(
        "utf-8-sig"
    )


def test_user_fields_are_shortened_and_never_displace_ours():
    units = boxes(a=(0, 0, 1, 1)).assign(People="x", district_name="y", district_name_fr="z", fid=7)
    joined = with_results(units, pd.DataFrame({"people": [3.0]}))
    assert list(joined.columns) == [
        "name",
        "People_1",
        "district_n",
        "district_1",
        "fid_1",
        "people",
        "geometry",
    ]


def test_a_folder_is_not_a_table(tmp_path):
    with pytest.raises(InputError, match=r"is a folder\. Give --breakpoints the table inside"):
        read_table(tmp_path, "--breakpoints", RunLog())


def test_any_table_can_name_its_sheet_or_layer(tmp_path):
    folder = tmp_path / "round #2"
    folder.mkdir()
    with pd.ExcelWriter(book := folder / "lf.xlsx") as writer:
        pd.DataFrame({"village": [*"abc"], "examined": 9}).to_excel(writer, sheet_name="Surveys")
        pd.DataFrame({"unit": ["x"], "coverage": 0.7}).to_excel(
            writer, sheet_name="MDA #1", index=False
        )
    read_table(book, "--history", log := RunLog())
    assert log.notes[-1].endswith("and not MDA #1 (--history lf.xlsx#NAME).")
    table = read_table(f"{book}#mda #1", "--history", log := RunLog())
    assert table.text("unit").tolist() == ["x"] and list(log.inputs) == [book.resolve()]
    assert table.name == "lf.xlsx, sheet MDA #1"
    with pytest.raises(InputError, match="must be one of Surveys, MDA #1, not 'Nets'"):
        read_table(f"{book}#Nets", "--nets", RunLog())
    with pytest.raises(InputError, match="Give just one"):
        read_table(f"{book}#Surveys", "SURVEYS", RunLog(), layer="MDA #1")

    for name in ("districts", "villages"):
        boxes(**{name: (0, 0, 1, 1)}).to_file(folder / "all.gpkg", layer=name)
    with pytest.raises(InputError, match=r"Choose one with --villages all\.gpkg#NAME"):
        read_table(folder / "all.gpkg", "--villages", RunLog())
    table = read_table(folder / "all.gpkg#villages", "--villages", RunLog())
    assert table.text("name").tolist() == ["villages"]
