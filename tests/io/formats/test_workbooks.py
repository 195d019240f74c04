import re
import zipfile

import openpyxl
import pytest

from ntdgeo import InputError
from ntdgeo.io.tables.coordinates import parse_angle, parse_point
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.runtime.run_log import RunLog
from tests.builders import write_workbook

HEADER = ["village", "year", "examined", "positive"]
each_format = pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])


def table_of(path, sheets, merges=(), log=None, **options):
    return read_table(write_workbook(path, sheets, merges), "--table", log or RunLog(), **options)


@each_format
def test_a_merged_title_and_a_header_of_two_rows(suffix, tmp_path):
    rows = [["Surveys of 2022"], ["Village", "FTS", None, "Notes"], [None, "Tested", "Positive"]]
    rows += [["A", 400, 3, "dry"], ["B", 300, 0]]
    table = table_of(tmp_path / f"t.{suffix}", {"S": rows}, ["A1:D1", "A2:A3", "B2:C2"])
    assert list(table.frame) == ["Village", "FTS Tested", "FTS Positive", "Notes"]
    assert table.numbers("FTS Positive").to_dict() == {4: 3, 5: 0}


@each_format
def test_a_formula_never_calculated_is_a_question_where_it_is_read(suffix, tmp_path):
    table = table_of(
        tmp_path / f"t.{suffix}", {"S": [HEADER, ["A", 2020, 9, 1], ["B", 2020, 9, "=1+2"]]}
    )
    assert table.numbers("examined").tolist() == [9, 9]
    with pytest.raises(InputError, match=r"row 3, column positive.*never calculated"):
        table.numbers("positive", lenient=True)


@pytest.mark.parametrize(("stored", "value"), [(b"3", 3), (b"0", None)])
def test_a_stored_result_is_read_unless_it_is_a_placeholder(stored, value, tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"S": [HEADER, ["B", 2020, 9, "=1+2"]]})
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % stored, old.read(name)))
    table = read_table(tmp_path / "b.xlsx", "--table", RunLog())
    if value is None:
        with pytest.raises(InputError, match="never calculated"):
            table.numbers("positive")
    else:
        assert table.numbers("positive").tolist() == [value]


@each_format
def test_a_cell_shown_as_a_percentage_says_so(suffix, tmp_path):
    table = table_of(tmp_path / f"t.{suffix}", {"S": [["a", "b", "c"], [0.5, "0.5%", "25%"]]})
    assert table.frame.iloc[0].tolist() == [0.5, "0.5%", "25%"]


def test_which_sheets_belong_to_the_table(tmp_path):
    sheets = {
        "North": [HEADER, ["A", 2020, 9, 1], ["B", 2020, 9, 0]],
        "South": [["Title"], ["Positive", *HEADER[:3], "Comments"], ["x", "C", 2020, 9, "wet"]],
        "Summary": [HEADER[1:], [2020, 27, 1]],
        "Old": [HEADER, ["A", 2020, 9, 1]],
        "Empty": [],
    }
    book = openpyxl.load_workbook(path := write_workbook(tmp_path / "t.xlsx", sheets))
    book["Old"].sheet_state = "hidden"
    book.save(path)
    table = read_table(path, "--table", log := RunLog())
    assert table.text(table.find("village")).tolist() == ["A", "B", "C"]
    assert ["Summary" in log.warnings[0], "Old" in log.warnings[1]] == [True, True]
    with pytest.raises(InputError, match="row 3 of sheet South, column positive: 'x'"):
        table.numbers("positive")
    assert len(read_table(path, "--table", RunLog(), layer="old").frame) == 1


def test_a_sheet_with_a_renamed_column_is_a_question(tmp_path):
    sheets = {"A": [HEADER, ["A", 2020, 9, 0]], "B": [[*HEADER[:3], "found"], ["A", 2021, 9, 5]]}
    with pytest.raises(InputError, match=r"sheet B seems to hold more rows.*positive.*#NAME"):
        table_of(tmp_path / "t.xlsx", sheets)


def test_misnamed_and_damaged_workbooks(tmp_path):
    (tmp_path / "text.xls").write_text("a\tb\n1\t2\n")
    write_workbook(tmp_path / "new.xlsx", {"S": [["a", "b"], [1, 2]]}).rename(tmp_path / "new.xls")
    for name in ("text.xls", "new.xls"):
        assert read_table(tmp_path / name, "--table", RunLog()).numbers("b").tolist() == [2]
    (tmp_path / "bad.ods").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_table(tmp_path / "bad.ods", "--table", RunLog())


@pytest.mark.parametrize(
    "text",
    [
        "3°30'36\"W",
        "3º 30’ 36,0” O",
        "Ouest 3 30 36",
        "3d30m36s Oeste",
        "-3:30:36",
        "W3°30.6'",
        "3.51 W",
    ],
)
def test_degrees_minutes_and_seconds(text):
    assert parse_angle(text, "longitude") == pytest.approx(-3.51)


@pytest.mark.parametrize("text", ["3°30'N", "3°75'W", "-3°30'E", "3.5°30'W", "west"])
def test_what_is_no_longitude(text):
    with pytest.raises(ValueError, match=re.escape(text)):
        parse_angle(text, "longitude")


@pytest.mark.parametrize(
    "text",
    [
        "-0.5 34.25 612 4",
        "-0.5, 34.25",
        "-0,5; 34,25",
        "POINT Z (34.25 -0.5 9)",
        "0°30'S 34°15'L",
        "E 34.25 S 0.5",
    ],
)
def test_both_coordinates_in_one_cell(text):
    assert parse_point(text) == (34.25, -0.5)
