import io

import pandas as pd
import pytest

from ntdgeo import InputError
from ntdgeo.io.files.sources import Reading
from ntdgeo.io.surveys.reading import read_surveys
from ntdgeo.io.tables.dates import decimal_years
from ntdgeo.io.tables.table import table_of_frame
from ntdgeo.io.units.boundaries import read_boundaries
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes

HEADER = "village,district,longitude,latitude,year,diagnostic,examined,positive\n"


def read(rows, header=HEADER, log=None, boundaries=None, **options):
    table = pd.read_csv(io.StringIO(header + "\n".join(rows)))
    return read_surveys(table, log or RunLog(), Reading(**options), boundaries)


def test_which_rows_are_one_village():
    surveys = read(
        [
            "Bonje,North,34.17,-10.49,2000,ICT,50,28",
            "BONJE,North,34.175,-10.492,2014,ICT,300,6",
            "Bonje,South,35.22,-17.01,2014,ICT,300,6",
            "Bonje,North,,,2016,ICT,300,1",
            "Mizumu,North,34.18,-11.55,2003,ICT,103,8",
            "Mizimu,North,34.18,-11.55,2014,ICT,300,0",
            "Site 1,North,34,-12,2003,ICT,90,8",
            "Site 2,North,34,-12,2014,ICT,90,1",
            "Twin,North,33,-12,2014,ICT,90,1",
            "Twin,North,33.02,-12,2014,ICT,95,9",
            "Nowhere,,,,2014,ICT,90,1",
        ]
    )
    assert surveys.frame["site"].tolist() == [0, 0, 1, 0, 2, 2, 3, 4, 5, 6, 7]
    sites = surveys.sites()
    assert sites["village"].tolist() == [
        "Bonje (North)",
        "Bonje (South)",
        "Mizumu",
        "Site 1",
        "Site 2",
        "Twin (North) #1",
        "Twin (North) #2",
        "Nowhere",
    ]
    assert sites.geometry.isna().tolist() == [False] * 7 + [True]


def test_every_row_is_used_or_set_aside_with_its_reason():
    log = RunLog()
    surveys = read(
        [
            "A,North,34,-10,2012,Blood smear,300,1",
            "A,North,34,-10,2014,Blood smear,300,1",
            "A,North,34,-10,2014,Blood smear,300,1",
            "A,,34.2,-10,2011,Blood smear,300,1",
            "B,North,35,-10,2014,Hydrocele,300,1",
            "B,North,35,-10,2014,FTS (Ag),,1",
            "B,North,35,-10,2015,FTS (Ag),10,11",
            "B,North,35,-10,2016,Wb123,10,1",
            "C,South,35,-12,2016,ICT,10,1",
        ],
        log=log,
        where="district=North",
    )
    assert surveys.frame["indicator"].to_dict() == {1: "mf", 2: "mf", 8: "antibody"}
    assert surveys.rejected["reason"].to_dict() == {
        3: "duplicates (of row 2)",
        4: "not selected by --where",
        5: "morbidity reports",
        6: "without counts",
        7: "with more positive than examined (11 of 10)",
        9: "not selected by --where",
    }
    assert "row 7 (11 of 10)" in log.warnings[0]


def test_a_subtotal_is_not_a_village():
    surveys = read(["A,,,,2014,ICT,9,1", "Sub-total,,,,2014,ICT,9,1", "B,,,,2014,ICT,9,0"])
    assert surveys.rejected["reason"].to_dict() == {2: "totals of other rows"}


def test_a_projected_survey_is_never_taken_for_an_observed_one():
    header = "village,examined,positive,projected\n"
    rows = read(["A,9,0,VRAI", "B,9,0,x", "C,9,0,", "D,9,0,0", "E,9,0,1.0"], header).frame
    assert rows["is_projected"].tolist() == [True, True, False, False, True]
    with pytest.raises(InputError, match="'model' is neither yes nor no"):
        read(["A,9,0,model"], header)


def test_a_copy_from_another_source_is_set_aside_but_a_distant_namesake_is_kept():
    rows = ["A,North,34,-10,2000,ICT,50,0", "A,,34.1,-10,2002,ICT,50,0", "A,,36,-10,2002,ICT,50,0"]
    assert read(rows).rejected["reason"].to_dict() == {2: "duplicates (of row 1)"}


def test_french_headers_and_projected_coordinates():
    header = "Localité,Année,Examinés,Positifs,X,Y,Test\n"
    rows = ["Ségou,2014,300,2,500000,1500000,Goutte épaisse"]
    (row,) = read(rows, header, crs="EPSG:32630").frame.itertuples()
    assert (row.village, row.year, row.indicator, row.positive, row.longitude) == (
        "Ségou",
        2014,
        "mf",
        2,
        pytest.approx(-3),
    )
    with pytest.raises(InputError, match="--crs"):
        read(rows, header)


def test_swapped_coordinates_are_named():
    units = read_boundaries(boxes(North=(33, -12, 36, -9)), RunLog())
    good, swapped = "A,,34,-10,2014,ICT,9,1", "B,,-10,35,2014,ICT,9,1"
    with pytest.raises(InputError, match="Swapping latitude and longitude"):
        read([swapped], boundaries=units)
    surveys = read(
        [good, swapped, "C,north,,,2014,ICT,9,1"], log=(log := RunLog()), boundaries=units
    )
    assert surveys.frame["unit"].tolist() == [0, -1, 0] and "Swapping" in log.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no usable rows: 1 with more positive than examined"),
        ({"column": "examined=NO_EXAM"}, "no column 'NO_EXAM'"),
        ({"column": "examine=village"}, "Did you mean 'examined'"),
        ({"where": "Contry=Mali"}, "no column"),
    ],
)
def test_unusable_tables_are_refused_by_cause(options, message):
    with pytest.raises(InputError, match=message):
        read(["A,,34,-10,2014,ICT,9,10"], **options)


def years_of(*cells):
    return decimal_years(table_of_frame(pd.DataFrame({"date": cells}), "t"), "date").tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2021-03-15",
        "15/03/2021",
        "3/15/2021",
        "15.3.21",
        "15 March 2021",
        "Mar 15, 2021",
        "15 de março de 2021",
        "mars 2021",
        "2021-03",
        "2021-03-15T08:00:00",
        "20210315",
        44270,
        pd.Timestamp("2021-03-15"),
    ],
)
def test_dates_in_many_spellings(text):
    assert years_of(text) == [pytest.approx(2021 + 73.5 / 365)]


def test_an_ambiguous_date_needs_another_row_to_settle_it():
    assert years_of("01/02/2021", "13/02/2021")[0] == pytest.approx(2021 + 31.5 / 365)
    for cells, message in (
        (["01/02/2021"], "day or its month first"),
        (["soon"], "not a date"),
        (["2020-2021"], "not a date"),
    ):
        with pytest.raises(InputError, match=message):
            years_of(*cells)


def test_the_three_misprints_of_the_malawi_table_are_flagged(real_data):
    rows = read_surveys(real_data / "surveys" / "malawi_sentinel_sites.csv", RunLog()).frame
    assert rows["site"].nunique() == 24
    assert set(rows["village"][rows["flags"].str.contains("contradicts")]) == {
        "Pende",
        "Kashata",
        "Kapenda",
    }


def test_espen_exports_as_downloaded(real_data):
    burkina = read_surveys(real_data / "surveys" / "data-BF-LF-sitelevel.csv", RunLog())
    assert len(burkina.frame) + len(burkina.rejected) == 1791
    assert (burkina.rejected["reason"] == "morbidity reports").sum() == 898
    assert (
        set(burkina.frame["indicator"]) == {"mf", "antigen"}
        and burkina.frame["is_children_only"][
            burkina.used_rows.text("Method_0").str.contains("TAS")
        ].all()
    )
    malawi = read_surveys(
        real_data / "surveys" / "LF_Site_Level_Data_Feb2018.csv",
        RunLog(),
        Reading("Country=Malawi"),
    ).frame
    assert malawi[malawi["village"] == "Gamba"]["year"].tolist() == [2000, 2014, 2014]
    assert malawi[malawi["village"] == "Kamenyagwaza"]["year"].tolist().count(2003) == 1
