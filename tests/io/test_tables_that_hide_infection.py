"""Synthetic tables whose plain reading would make a place look better than it is."""

import pytest

from ntdgeo import InputError
from ntdgeo.io.surveys.reading import read_surveys
from ntdgeo.runtime.run_log import silent_log

HEADER = "village,year,test,examined,positive"


@pytest.fixture
def read(tmp_path):
    def surveys(*lines, name="t.csv"):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        log = silent_log()
        return read_surveys(tmp_path / name, log).frame, " ".join(log.warnings)

    return surveys


def counts(rows):
    return rows[["examined", "positive"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "lines",
    [
        (",Mf,,Antigen,Village", "Positive,Examined,Positive,Examined,", "0,90,9,100,A"),
        ("Village,,Mf,,,Antigen,", ",Examined,Positive,%,Examined,Positive,%", "A,90,0,0,100,9,9"),
        ("Village,,Mf,,,Antigen", ",Positive,Examined,%,Positive,Examined", "A,0,90,9,9,100"),
        ("Village,Mf,,Antigen,", ",Positive,Examined,Positive,Examined", "A,0,90,9,100"),
    ],
)
def test_a_groups_heading_may_stand_over_any_of_its_columns(read, lines):
    rows, _ = read(*lines, lines[-1].replace("A", "B"))
    assert counts(rows[rows["village"] == "A"].sort_values("indicator")) == [[100, 9], [90, 0]]


def test_a_row_for_each_data_element(read):
    header = "Data,Period,Organisation unit,Value,Last updated"
    lines = ["FTS tested,2022,Arlo,400,1", "FTS tested,2022,Bo,300,2", "FTS positive,2022,Arlo,3,3"]
    rows, _ = read(header, *lines)
    assert rows[["village", "indicator", "row"]].to_numpy().tolist() == [["Arlo", "antigen", 2]]
    assert counts(rows) == [[400, 3]]  # Bo has no number of positives, which is not zero
    with pytest.raises(InputError, match=r"row 5, .* given twice"):
        read(header, *lines, lines[0])


@pytest.mark.parametrize(("column", "value"), [("invalid", 120), ("negative", 180)])
def test_a_test_with_no_result_is_no_negative(read, column, value):
    rows, warned = read(f"{HEADER},{column}", f"A,2020,FTS,300,0,{value}")
    assert counts(rows) == [[180, 0]]
    assert "no valid result" in warned


def test_blank_positives_follow_from_the_negatives(read):
    rows, _ = read(f"{HEADER},negative", "A,2020,FTS,300,,290", "B,2020,FTS,300,1,299")
    assert counts(rows) == [[300, 10], [300, 1]]


def test_a_target_sample_size_is_not_taken_for_those_tested(read):
    with pytest.raises(InputError, match="could each be the examined"):
        read("village,Sample size,Number of people tested,positive", "A,300,120,2")


def test_named_totals_are_set_aside_only_if_they_add_up(read):
    sizes = {"A": 300, "B": 200, "Dedza Total": 500, "Total Junction": 70, "Ensemble": 500}
    rows, _ = read(HEADER, *(f"{name},2020,FTS,{size},0" for name, size in sizes.items()))
    assert rows["village"].tolist() == ["A", "B", "Total Junction"]


def test_all_ages_beside_their_groups_count_once(read):
    groups = ["A,2020,FTS,100,0,5-14", "A,2020,FTS,200,1,15+", "A,2020,FTS,300,1,All ages"]
    rows, _ = read(f"{HEADER},age_group", *groups, "B,2020,FTS,250,4,All ages")
    assert rows.groupby("village")["examined"].sum().tolist() == [300, 250]


@pytest.mark.parametrize("mark", ['""""', "idem", "-do-"])
def test_a_ditto_mark_keeps_a_later_failure_with_its_village(read, mark):
    rows, _ = read(HEADER, "A,2018,FTS,300,0", f"{mark},2020,FTS,300,9")
    assert rows["village"].tolist() == ["A", "A"]


@pytest.mark.parametrize(
    ("title", "site", "name", "is_of_children"),
    [
        ("TAS 2 results", "village", "t.csv", True),
        ("", "village", "TAS1_2020.csv", True),
        ("", "school", "t.csv", True),
        ("Pre-TAS results", "village", "pre_tas.csv", False),
        ("Ministry of Health and Child Care", "village", "t.csv", False),
    ],
)
def test_a_survey_of_children_that_gives_no_ages(read, title, site, name, is_of_children):
    rows, warned = read(title, HEADER.replace("village", site), "A,2020,FTS,300,0", name=name)
    assert rows["is_children_only"].tolist() == [is_of_children]
    assert ("of children" in warned) == is_of_children


@pytest.mark.parametrize(("column", "ages"), [("Age (months)", (74, 80)), ("age", (6, 999))])
def test_months_and_codes_make_no_adults(read, column, ages):
    people = [f"{number},A,{age},negative" for number, age in enumerate(ages)]
    assert read(f"id,village,{column},result", *people)[0]["is_children_only"].all()


def test_an_unread_repeat_test_or_school_grade_is_named(read):
    _, warned = read("id,village,grade,result,again", "1,A,1,invalid,Positive", "2,A,1,negative,",
                     "3,A,2,negative,")  # fmt: skip
    assert "grade and again may matter" in warned


def test_espens_region_is_not_its_part_of_the_continent(read):
    rows, _ = read(f"Region,ADMIN1_NAME,{HEADER}", "Western Africa,Nord,A,2020,FTS,300,0")
    assert rows["region"].tolist() == ["Nord"]
