"""Synthetic survey tables in the shapes that programmes hold them."""

import numpy as np
import pandas as pd
import pytest
import rasterio

import ntdgeo
from ntdgeo import InputError
from ntdgeo.io.files.sources import Reading
from ntdgeo.io.model_files.coverage_history import read_coverage
from ntdgeo.io.surveys.reading import read_surveys
from ntdgeo.io.surveys.roles import column_uses
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes, write_raster, write_workbook

DISTRICTS = boxes(Westmere=(34, -14, 34.2, -13.8), Eastholm=(34.2, -14, 34.4, -13.8))
HEADER = ["village", "longitude", "latitude", "year", "test", "examined", "positive"]
POSITIVES = [0, 0, 1, 2, 3, 5, 0, 1, 4, 8, 6, 6]
CLEAN = pd.DataFrame(
    [
        (
            f"Village {'ABCDEFGHIJKL'[n] * 3}",
            34.02 + 0.03 * n,
            -13.82 - 0.04 * (n % 4),
            2022,
            "FTS",
            100,
            k,
        )
        for n, k in enumerate(POSITIVES)
    ],
    columns=HEADER,
)
QUICK = {"draws": 5, "resolution_km": 10, "report": False}


@pytest.fixture
def csv(tmp_path):
    def write(*lines):
        (tmp_path / "t.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "t.csv"

    return write


def read(source, log=None, **options):
    return read_surveys(source, log or RunLog(), Reading(**options)).frame


def counts(source, log=None, **options):
    totals = read(source, log, **options).groupby("indicator")[["positive", "examined"]].sum()
    return {name: (row.positive, row.examined) for name, row in totals.iterrows()}


def villages(source, **options):
    return ntdgeo.freedom(source, **options).villages.set_index("village")


def assert_as_clean(source):
    log, columns = RunLog(), ["longitude", "latitude", "year", "examined", "positive"]
    rows = read(source, log)
    np.testing.assert_allclose(rows[columns], CLEAN[columns], atol=2e-5, rtol=0)
    assert set(rows["indicator"]) == {"antigen"} and not log.warnings


def people():
    rows = CLEAN.loc[CLEAN.index.repeat(100)].drop(columns="examined").reset_index(drop=True)
    return rows.assign(positive=(rows.index % 100 < rows["positive"]).astype(int))


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_cells_merged_over_a_villages_years(suffix, tmp_path):
    rows = [
        ["District", *HEADER],
        ["Westmere", "Arlo", 34.05, -13.9, 2018, "blood smear", 400, 0],
        [None, None, None, None, 2023, "blood smear", 380, 19],
        [None, "Brenta", 34.1, -13.85, 2018, "blood smear", 420, 0],
        [None, None, None, None, 2023, "blood smear", 410, 0],
        ["Eastholm", "Cosmo", 34.3, -13.9, 2018, "blood smear", 350, 21],
        [None, None, None, None, 2023, "blood smear", 450, 0],
    ]
    merges = ["A2:A5", "A6:A7", *(f"{c}{n}:{c}{n + 1}" for c in "BCD" for n in (2, 4, 6))]
    found = villages(write_workbook(tmp_path / f"t.{suffix}", {"Data": rows}, merges))
    assert found["status"].to_dict() == {"Arlo": "not_free", "Brenta": "free", "Cosmo": "free"}
    assert found["p_free"]["Cosmo"] == pytest.approx(0.986499, abs=1e-6)
    pd.DataFrame(rows).to_csv(tmp_path / "t.csv", header=False, index=False)
    with pytest.raises(InputError, match=r"row 3, column village.*fill the names down"):
        read(tmp_path / "t.csv")


def test_a_merged_count_stands_for_two_tests_but_not_for_two_sexes(tmp_path):
    def book(test):
        rows = [["village", "test", "sex", "examined", "positive"], ["A", "mf", "m", 200, 0]]
        return write_workbook(
            tmp_path / "t.xlsx", {"S": [*rows, ["A", test, "f", None, 1]]}, ["D2:D3"]
        )

    assert counts(book("FTS")) == {"mf": (0, 200), "antigen": (1, 200)}
    with pytest.raises(InputError, match=r"row 3, column examined.*count twice"):
        read(book("mf"))


PERSON_ROWS = {
    "ids and a column of ones": lambda rows: rows.assign(person=rows.index, tested=1),
    "no ids": lambda rows: rows,
    "a school's name is no id": lambda rows: rows.assign(household=rows.index // 5),
    "words": lambda rows: rows.assign(
        result=rows.pop("positive").map({0: "Négatif", 1: "Positif"}), tested="oui"
    ),
    "the test in the heading": lambda rows: rows.assign(
        **{"lab/fts_result": rows.pop("positive").map({0: "neg", 1: "pos"})}
    ).drop(columns="test"),
    "each at their own door": lambda rows: rows.assign(
        longitude=rows["longitude"] + 1e-4 * (rows.index % 100)
    ),
}


@pytest.mark.parametrize("form", PERSON_ROWS)
def test_a_row_a_person(form):
    rows = read(PERSON_ROWS[form](people()), log := RunLog())
    assert rows.groupby("site")["positive"].sum().tolist() == POSITIVES
    assert rows["examined"].sum() == 1200 and set(rows["indicator"]) == {"antigen"}
    assert not log.warnings


def test_people_give_the_answers_of_their_totals():
    assert villages(people())["p_free"].iloc[0] == pytest.approx(0.855931, abs=1e-6)
    listed, summed = (ntdgeo.geostat(rows, **QUICK).summary for rows in (people(), CLEAN))
    assert listed["intercept"] == pytest.approx(summed["intercept"])


def test_people_who_are_all_young_are_a_survey_of_children():
    rows = people()
    ages = np.where(rows.index < 100, 6 + rows.index % 2, 5 + rows.index % 60)
    ages[0] = 40  # the teacher
    found = read(rows.assign(age=ages)).groupby("site")["is_children_only"].mean()
    assert found.tolist() == [1] + [0] * 11


def test_people_without_a_valid_result_are_not_negative(csv):
    lines = [
        "village,age,FTS,mf_count",
        "A,30,positive,12",
        "A,31,negative,",
        "A,9,invalid,",
        "A,8,,",
    ]
    assert counts(csv(*lines), log := RunLog()) == {"antigen": (1, 2), "mf": (1, 1)}
    assert "only in people with antigen" in log.warnings[0]
    with pytest.raises(InputError, match="no column 'examined'"):
        read(csv("village,positive", "A,1", "B,0"))


FORMS = {
    "English": "Type of survey,Implementation unit,Survey site,Month,Year,Latitude,Longitude,"
    "Diagnostic test,Age group (min-max),Number examined,Number positive",
    "in full": "Type of survey,Name of administrative (implementation) unit,Name of survey site,"
    "Month,Year of survey,Latitude (decimal degrees),Longitude (decimal degrees),Diagnostic test,"
    "Age range,Number of people examined,Number of people positive",
    "French": "Type d'enquête,Unité d'implémentation,Site de l'enquête,Mois,Année,Latitude,"
    "Longitude,Test diagnostique,Tranche d'âge (Min - Max),Nombre examiné,Nombre de positifs",
    "Portuguese": "Tipo de inquérito,Unidade de implementação,Local do inquérito,Mês,Ano,Latitude,"
    "Longitude,Teste de diagnóstico,Faixa etária,Número de pessoas examinadas,Nº de positivos",
    "ODK": "g-survey_type,g-district,g-village_name,g-month,g-year,g-gps-Latitude,g-gps-Longitude,"
    "lab-test_used,lab-age_group,lab-num_tested,lab-num_positive",
    "Kobo": "site/kind,site/district,site/village,site/month,site/year,site/_gps_latitude,"
    "site/_gps_longitude,lab/test,lab/age_group,lab/examined,lab/positive",
}


@pytest.mark.parametrize("form", FORMS)
def test_the_headings_of_forms(form, csv):
    path = csv(
        FORMS[form],
        "TAS1,Westmere,Arlo,March,2022,-13.9,34.05,FTS (Ag),,400,0",
        "Spot check,Westmere,Brenta,Mars,2022,-13.85,34.1,FTS (Ag),6 - 7,380,0",
        "Sentinel site,Eastholm,Cosmo,Março,2022,-13.9,34.3,FTS (Ag),5 - 80,250,0",
    )
    assert [use.role for use in column_uses(read_table(path, "SURVEYS", RunLog()))] == [
        *("survey_type", "district", "village", "month", "year", "latitude", "longitude"),
        *("indicator", "age", "examined", "positive"),
    ]
    assert villages(path).query("status == 'free'").index.tolist() == ["Cosmo"]


def test_upper_age_and_two_columns_of_survey_type(csv):
    header = "site_name,year_start,lower_age,upper_age,Survey type,Type of survey,examined,positive"
    rows = ["A,2022,6,7,Cluster,,400,0", "B,2022,5,85,Census,,400,0", "C,2022,,,Cluster,TAS2,400,0"]
    assert read(csv(header, *rows))["is_children_only"].tolist() == [True, False, True]


def test_dhis2_exports(csv):
    path = csv(
        "periodid,organisationunitname,geometry,LF - Tested (FTS),LF - Tested positive (FTS)",
        "202203,Arlo,POINT (34.05 -13.9),400,3",
        '2021Q4,Brenta,"[34.1,-13.8]",300,0',
    )
    columns = ["village", "year", "longitude", "indicator", "examined", "positive"]
    assert read(path)[columns].to_numpy().tolist() == [
        ["Arlo", 2022, 34.05, "antigen", 400, 3],
        ["Brenta", 2021, 34.1, "antigen", 300, 0],
    ]


def test_columns_that_may_matter_are_named():
    table = CLEAN.drop(columns="year").assign(age_of_pupils="6-7", fieldwork_dates="x", team="A")
    read(table, log := RunLog())
    (warning,) = log.warnings
    assert "age_of_pupils and fieldwork_dates may matter" in warning
    rows = read(table.drop(columns="fieldwork_dates"), log := RunLog(), column="age=age_of_pupils")
    assert rows["is_children_only"].all() and not log.warnings
    with pytest.raises(InputError, match="as a spreadsheet makes of an age group"):
        read(CLEAN.assign(age_group="07-Jun"))


def test_sheets_with_one_header_are_one_table(tmp_path):
    sheets = {
        "2018": [
            HEADER,
            *([name, 34 + n / 9, -13.9, 2018, "mf", 400, 0] for n, name in enumerate("ABC")),
        ],
        "2023": [
            HEADER,
            ["A", 34, -13.9, 2023, "mf", 380, 19],
            ["C", 34.222, -13.9, 2023, "mf", None, 9],
        ],
    }
    result = ntdgeo.freedom(
        write_workbook(tmp_path / "t.xlsx", sheets), out=tmp_path / "o", report=False
    )
    found = result.villages.set_index("village")
    assert found["status"].tolist() == ["not_free", "free", "uncertain"]
    assert "row 3 of sheet 2023" in found["reason"]["C"]
    assert result.surveys[["sheet", "row"]].to_numpy().tolist()[-2:] == [["2018", 4], ["2023", 2]]
    rejected = pd.read_csv(tmp_path / "o" / "rejected.csv")
    assert rejected[["sheet", "row"]].to_numpy().tolist() == [[2023, 3]]


@pytest.mark.parametrize(
    ("names", "column", "values"),
    [
        (["Surveys 2018", "Surveys 2023"], "year", [2018, 2023]),
        (["Westmere", "Eastholm"], "village", ["A (Westmere)", "A (Eastholm)"]),
        (["FTS", "Night blood"], "indicator", ["antigen", "mf"]),
        (["Sentinel", "TAS1"], "is_children_only", [False, True]),
        (["Sheet1", "Sheet2"], "village", ["A", "A"]),
    ],
)
def test_a_sheets_name_fills_in_for_a_column(names, column, values, tmp_path):
    sheets = {
        name: [["village", "examined", "positive"], ["A", 99, n]] for n, name in enumerate(names)
    }
    assert read(write_workbook(tmp_path / "t.xlsx", sheets))[column].tolist() == values


def test_a_prevalence_never_calculated_is_not_needed_beside_the_counts(tmp_path):
    rows = [["village", "examined", "positive", "prevalence"], ["A", 100, 3, "=C2/B2"]]
    assert counts(write_workbook(tmp_path / "t.xlsx", {"S": rows})) == {"unknown": (3, 100)}


def oncho():
    skin = CLEAN.assign(test="Parasitology (Skin biopsy)", Method_1="Parasitological", year=2012)
    return pd.concat(
        [
            skin.assign(positive=skin["positive"] + 15),
            skin.assign(year=np.nan, positive=0),
            skin.assign(
                test="Nodule palpation", Method_1="Clinical", positive=30 + skin["positive"]
            ),
        ]
    )


@pytest.mark.parametrize(
    ("test", "positives"), [("Parasitology (Skin biopsy)", 216), ("Nodule palpation", 396)]
)
def test_another_disease_keeps_its_name(test, positives, tmp_path):
    result = ntdgeo.geostat(oncho(), where=f"test={test}", out=tmp_path / "map", **QUICK)
    assert result.sites[["positive", "examined"]].sum().tolist() == [positives, 1200]
    with rasterio.open(draws := result.out / "prevalence_draws.tif") as dataset:
        assert dataset.tags()["indicator"] == test.casefold()
    for options in ({}, {"indicator": "mf"}):
        with pytest.raises(InputError, match=r"model is of lymphatic filariasis.*--bank"):
            ntdgeo.project(draws, **options)


def test_a_bank_lets_another_disease_be_projected(toy_bank, tmp_path):
    path = write_raster(tmp_path / "a.tif", [[0.3]], tags={"indicator": "skin snip"})
    assert ntdgeo.project(path, bank=toy_bank).summary["pixels"]


def test_the_filariasis_commands_refuse_another_disease():
    for command in (ntdgeo.freedom, ntdgeo.breakpoints, ntdgeo.plan):
        with pytest.raises(InputError, match="another disease"):
            command(oncho())
    with pytest.raises(InputError, match=r'mixes indicators.*--where "test=Parasitology'):
        ntdgeo.geostat(oncho())


@pytest.mark.parametrize(
    ("columns", "indicator"),
    [
        ({"test": "FTS/ICT + Brugia Rapid"}, "antigen"),
        ({"test": "Brugia Rapid"}, "antibody"),
        ({"test": "Urine filtration"}, "urine filtration"),
        ({"test": "Ov16 ELISA"}, "ov16 elisa"),
        ({"test": "Skin snip mf"}, "skin snip mf"),
        ({"test": "Blood smear", "Disease": "Loiasis"}, "loiasis blood smear"),
        ({"test": "Blood smear", "Species": "Loa loa"}, "loa loa blood smear"),
        ({"test": "Blood smear", "Species": "Anopheles"}, "mf"),
        ({"test": "Blood smear", "Maladie": "Filariose lymphatique"}, "mf"),
    ],
)
def test_what_a_test_measures(columns, indicator):
    assert set(read(CLEAN.assign(**columns))["indicator"]) == {indicator}


def test_a_survey_month_and_a_copy_without_it(csv):
    rows = [(1990, "February", 80), (1990, "November", 60), (1991, "November", 40)]
    rows += [(1992, "November", 20), (1992, "", 20)]
    path = csv(
        "LocationName,SurveyYear,SurveyMonth,Method_2,Examined,Positive",
        *(f"Arlo,{year},{month},Parasitology (Skin biopsy),200,{k}" for year, month, k in rows),
    )
    result = ntdgeo.feasibility(path, coverage=0.65, efficacy=0.9)
    assert result.summary["rows"] == {"total": 5, "used": 4, "rejected": 1}
    assert len(result.bounce_back) == 3


def test_rows_by_sex_and_columns_by_sex(csv):
    by_row = ["village,test,sex,examined,positive"]
    by_row += [
        f"{name},mf,{sex},200,{k}" for name, k in (("Arlo", 0), ("Dulwa", 4)) for sex in "MF"
    ]
    by_column = ["village,test,Males examined,Males positive,Females examined,Females positive"]
    by_column += ["Arlo,mf,200,0,200,0", "Dulwa,mf,200,4,200,4"]
    for lines in (by_row, by_column):
        assert villages(csv(*lines))["p_free"].tolist() == pytest.approx(
            [0.978241, 0.015731], abs=1e-6
        )


def dms(degrees, sides, marks="°'\""):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 1), 60)
    parts = (f"{minutes // 60:.0f}", f"{minutes % 60:02.0f}", f"{seconds:04.1f}")
    return "".join(map("".join, zip(parts, marks, strict=True))) + sides[int(degrees < 0)]


X, Y, UNPLACED = (
    CLEAN["longitude"],
    CLEAN["latitude"],
    CLEAN.drop(columns=["longitude", "latitude"]),
)
GEOPOINT = Y.astype(str) + " " + X.astype(str) + " 612.4 4.8"
SAME_AS_CLEAN = {
    "Kobo": UNPLACED.assign(gps=GEOPOINT, _gps_latitude=Y, _gps_longitude=X, _gps_altitude=612),
    "a geopoint": UNPLACED.assign(gps=GEOPOINT),
    "a geopoint named location": UNPLACED.assign(location=GEOPOINT),
    "degrees and minutes": UNPLACED.assign(
        lon=X.apply(dms, sides="EW"), lat=Y.apply(dms, sides="NS")
    ),
    "both in one cell": UNPLACED.assign(
        coordonnées=Y.apply(dms, sides="NS") + ", " + X.apply(dms, sides="EO")
    ),
    "the side in the heading": UNPLACED.assign(**{"Longitude (E)": X, "Latitude (S)": -Y}),
    "the side in a column": CLEAN.assign(latitude=-Y, **{"N/S": "S", "E/W": "E"}),
    "minutes in a column": UNPLACED.assign(
        lat_deg=-13, lat_min=60 * (-Y % 1), lon_deg=34, lon_min=60 * (X % 1)
    ),
    "rows numbered N°": CLEAN.rename(columns={"examined": "Nombre examiné"}).assign(
        **{"N°": CLEAN.index + 1}
    ),
    "a percentage beside its count": CLEAN.rename(columns=str.title).assign(
        **{"% positive": POSITIVES}
    ),
    "percent": CLEAN.rename(columns={"positive": "prevalence"}),
    "fractions": CLEAN.drop(columns="positive").assign(prevalence=CLEAN["positive"] / 100),
    "% positive": CLEAN.rename(columns={"positive": "% de positifs"}),
    "negatives": CLEAN.drop(columns="examined").assign(negative=100 - CLEAN["positive"]),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_other_forms_of_the_clean_table(form):
    assert_as_clean(SAME_AS_CLEAN[form])


@pytest.mark.parametrize(
    ("heading", "examined", "shares", "outcome"),
    [
        ("prevalence", 317, [0.32, 0.63, 0], "could be a percentage or a fraction"),
        ("prevalence", 400, [0.25, 0.5, 0], "could be a percentage or a fraction"),
        ("% positive", 400, [2, 5, 0], [8, 20, 0]),
        ("prevalence (%)", 400, [0.25, 0.5, 0], [1, 2, 0]),
        ("prevalence_fraction", 400, [0.25, 0.5, 0], [100, 200, 0]),
        ("prevalence", 100, [0.25, 0.03, 0], [25, 3, 0]),
        ("prevalence (%)", 100, [0.25, 0.03, 0], "is headed as percent"),
        ("prevalence", 100, [0.25, 0.03, 0.1, 0.2, 12], "could be a percentage or a fraction"),
    ],
)
def test_percent_or_fraction_is_settled_or_asked(heading, examined, shares, outcome):
    table = CLEAN[["village"]].head(len(shares)).assign(examined=examined, **{heading: shares})
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            read(table)
    else:
        assert read(table)["positive"].tolist() == outcome


def test_tests_side_by_side(csv, tmp_path):
    top = ["Village", "Year", "Antigen (FTS)", None, "Microfilaria", None]
    rows = [top, [None, None, *["Examined", "Positive"] * 2], ["Arlo", 2022, 400, 30, 400, 0]]
    rows.append(["Brenta", 2022, 400, 0, 400, 0])
    book = write_workbook(tmp_path / "t.xlsx", {"S": rows}, ["A1:A2", "B1:B2", "C1:D1", "E1:F1"])
    pd.DataFrame(rows).to_csv(tmp_path / "two.csv", header=False, index=False)
    wide = csv(
        "village,year,examined,ag_positive,mf_positive", "Arlo,2022,400,30,0", "Brenta,2022,400,0,0"
    )
    for source in (book, tmp_path / "two.csv", wide):
        assert counts(source) == {"antigen": (30, 800), "mf": (0, 800)}
    result = ntdgeo.freedom(wide)
    assert result.villages["status"].tolist() == ["not_free", "free"]
    assert sorted(result.surveys["row"]) == [2, 2, 3, 3]
    assert counts(wide, log := RunLog(), column="positive=mf_positive") == {"mf": (0, 800)}
    assert "ag_positive may matter" in log.warnings[0]


def test_blocks_that_a_row_leaves_empty_and_years_side_by_side(csv):
    path = csv(
        ",,,MF survey,,,Ag/Ab survey,,",
        "Survey site,Year,Diagnostic test" + ",Number examined,Number positive,% positive" * 2,
        "A,2022,Blood film (mf),300,3,1,,,",
        "B,2022,FTS (Ag),,,,200,8,4",
        "C,2022,Brugia Rapid (Ab),,,,100,1,1",
    )
    assert counts(path, log := RunLog()) == {
        "mf": (3, 300),
        "antigen": (8, 200),
        "antibody": (1, 100),
    }
    assert not log.warnings
    path = csv("village,examined_2018,positive_2018,examined_2023,positive_2023", "A,90,9,80,0")
    assert read(path)[["year", "positive"]].to_numpy().tolist() == [[2018, 9], [2023, 0]]
    path = csv("village,2018,,2023,", ",Examined,Positive,Examined,Positive", "A,90,9,80,0")
    assert read(path)[["year", "positive"]].to_numpy().tolist() == [[2018, 9], [2023, 0]]


def test_other_headings_side_by_side(csv):
    both = {"antigen": (10, 400), "mf": (2, 400)}
    assert counts(csv("village,examined,ICT+,MF+", "A,400,10,2")) == both
    assert counts(csv("village,n_ag,pos_ag,n_mf,pos_mf", "A,400,10,400,2")) == both
    header = "village,children examined,children positive,adults examined,adults positive"
    assert read(csv(header, "A,300,0,100,9"))["is_children_only"].tolist() == [True, False]
    assert read(csv("village,Children tested,Positive", "A,300,0"))["is_children_only"].all()
    with pytest.raises(InputError, match="no column 'positive'"):  # counts, or percentages?
        read(csv("village,People examined,antigen,mf", "A,400,1,2"))


def test_shares_under_one_in_other_tables(csv):
    path = csv("year,prevalence", "2010,5%", "2011,0.8", "2012,0.4")
    with pytest.raises(InputError, match="Give every cell its sign"):
        ntdgeo.feasibility(path, coverage=0.65, efficacy=0.9)
    with pytest.raises(InputError, match="would be 1% or less"):
        read_coverage(csv("year,mda (%)", "2010,0.65", "2011,0.8"), RunLog())


@pytest.mark.parametrize(
    "title", ["Night blood,2019", "Country:,Malawi", ",,,2019", "Report,,2019\n"]
)
def test_a_title_is_no_heading(title, csv):
    assert_as_clean(csv(title, CLEAN.to_csv(index=False)))


def test_a_group_over_plain_headings(tmp_path):
    rows = [["Village", "Test", "Results", None, None], [None, None, "Examined", "Positive", "%"]]
    rows.append(["Arlo", "FTS", 400, 30, 7.5])
    book = write_workbook(tmp_path / "t.xlsx", {"S": rows}, ["A1:A2", "B1:B2", "C1:E1"])
    assert counts(book) == {"antigen": (30, 400)}


@pytest.mark.parametrize("header", [",".join(HEADER), "Where,A,B,C,D,E,F", None])
def test_hxl_tags(header, csv):
    tags = "#loc+name,#geo+lon,#geo +lat,#date+year,#indicator,#affected+tested,#affected+infected"
    assert_as_clean(csv(*filter(None, [header, tags]), CLEAN.to_csv(header=False, index=False)))


def test_espen_exports_raise_no_false_alarm(real_data):
    for path in (real_data / "surveys").glob("*.csv"):
        uses = column_uses(read_table(path, "SURVEYS", RunLog()))
        assert not [use for use in uses if use.looks_like]
    burkina = read_surveys(real_data / "surveys" / "data-BF-LF-sitelevel.csv", RunLog())
    is_reversed = burkina.table.numbers("Age_start") > burkina.table.numbers("Age_end")
    assert burkina.as_read["is_children_only"][is_reversed].tolist() == [False] * 3


def test_a_projection_of_another_disease_keeps_its_name(tmp_path):
    path = write_raster(tmp_path / "a.tif", [[0.3]], tags={"indicator": "skin snip"})
    baseline = np.linspace(0.01, 0.6, 200)
    bank = pd.DataFrame({"baseline": baseline, "annual65_5": baseline / 10})
    assert ntdgeo.project(prevalence=path, bank=bank).summary["indicator"] == "skin snip"
