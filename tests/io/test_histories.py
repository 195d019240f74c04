"""Histories and net use. The four districts in a row are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from ntdgeo.engine.forecasting.history.imputation import impute_history
from ntdgeo.errors import InputError
from ntdgeo.io.histories.reading import read_tables, treatment_records
from ntdgeo.io.units.boundaries import read_boundaries
from ntdgeo.runtime.run_log import RunLog

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

NAMES = ["Alto", "Bela", "Cuma", "Dondo"]
NO_SURVEYS = pd.DataFrame(columns=["unit", "country", "region"])
ESPEN = "IUs_NAME,Year,Endemicity,MDA,Cum_MDA,EpiCov,PopTot\n"
WHO = (
    "Country,Year,Current status of MDA,Number of IUs covered,Geographical coverage (%),"
    "Programme (drug) coverage (%)\n"
)


@pytest.fixture
def read(tmp_path):
    def run(*texts, nets=None, names=NAMES, as_of=None, column=None, surveys=NO_SURVEYS, **fields):
        def saved(name, text):
            (tmp_path / name).write_text(text, encoding="utf-8")
            return tmp_path / name

        boxes = [shapely.box(x, 0, x + 1, 1) for x in range(len(names))]
        layer = gpd.GeoDataFrame({"name": names, **fields}, geometry=boxes, crs=4326)
        log = run.log = RunLog()
        files = [saved(f"h{n}.csv", text) for n, text in enumerate(texts)]
        nets = nets and saved("nets.csv", nets)
        tables = read_tables(files, nets, column, log)
        records = run.records = treatment_records(
            *tables, read_boundaries(layer, log), surveys, log
        )
        return impute_history(records, None, as_of or records.last_year + 1, log)

    return run


def of(history, unit, column="chance"):
    rows = history.frame[history.frame["unit"] == unit]
    values = rows[column].round(3) if rows[column].dtype == float else rows[column]
    return dict(zip(rows["year"], values, strict=True))


def rounds(years, units=NAMES):
    return "unit,year,coverage\n" + "".join(f"{u},{y},70\n" for u in units for y in years)


@pytest.mark.parametrize(
    "text",
    [
        "unit,year,coverage\nAlto,2010,70\nAlto,2011,0\nAlto,2012,80\nTotal,2012,80\n",
        "unit,year,coverage\nAlto,2010,0.7\nBela,2011,0.5\nAlto,2012,0.8\n",
        "District;Année;Couverture (%)\nALTO;2010;70,0\nALTO;2011;non\nDS Alto;2012;80\n",
        "distrito,ano,tratados,população\nAlto,2010,700,1000\nAlto,2011,0,9\nAlto,2012,8,10\n",
        "unit,2010,2011,2012\nAlto,70%,0,80%\nBela,50%,,No MDA\n",
        "unit,Coverage 2010,Coverage 2011,Coverage 2012\nAlto,70,,80\nBela,50,60,\n",
        "unit,date,Cov\nAlto,2010-06-15,87.5\nAlto,2011-06-15,0\nAlto,2012-06-15,100\n",
    ],
)
def test_layouts_of_one_history(read, text):
    history = read(text)
    assert of(history, 0) == {2010: 1, 2011: 0, 2012: 1}
    assert of(history, 0, "coverage") == {2010: 0.7, 2011: 0, 2012: 0.8}


def test_unknown_is_not_untreated(read):
    history = read(
        "unit,year,coverage\nAlto,2010,60\nAlto,2011,\nAlto,2012,Not reported\nAlto,2014,110\n"
        "Bela,2010,70\n",
        as_of=2017,
    )
    assert list(of(history, 0).values()) == [1, 1, 0.5, 0.5, 1, 0.5, 0.5]
    assert [of(history, 0, "coverage")[year] for year in (2011, 2014)] == [0.8, 1]
    assert list(of(history, 1).values()) == [1, 0, 0, 0, 0, 0, 0]
    assert of(history, 3)[2010] == 0.5
    assert history.units["has_history"].tolist() == [True, True, False, False]


def test_marks_are_not_full_coverage(read):
    assert of(read("unit,2010,2011\nAlto,1,0\n"), 0, "coverage") == {2010: 0.65, 2011: 0}


def test_drugs_and_rounds(read):
    history = read(
        "unit,year,month,coverage,drug\nAlto,2010,1,60,ALB\nAlto,2010,7,80,Albendazole\n"
        "Bela,2010,1,70,ALBx2\nCuma,2010,1,70,Mectizan\nDondo,2010,1,70,IVM+DEC+ALB\n"
        "Dondo,2010,1,50,IDA\n"
    )
    assert history.frame["drug"].tolist() == ["A", "A", "IA", "IDA"]
    assert history.frame["rounds"].tolist() == [2, 2, 1, 1]
    assert history.frame["coverage"].tolist() == pytest.approx([0.7, 0.7, 0.7, 0.5])
    assert sum("no albendazole" in w or "repeats" in w for w in read.log.warnings) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,year,coverage,drug\nAlto,2010,70,PZQ\n", "row 2.*PZQ.*not a drug"),
        ("unit,year,coverage\nAlto,2010,70\nAlto,2011,0.7\n", "row 3.*could be a fraction"),
        ("unit,year,coverage\nAlto,2010,7000\n", "far over 100%"),
        ("unit,year,coverage\nAlto,2010,70\n,2011,70\nBela,2010,7\n", "row 3.*Name the unit"),
        ("unit,year,rounds\nAlto,2010,9\n", "that one year"),
        ("unit,year,reach\nAlto,2010,70\n", "--history-column coverage=NAME"),
        ("unit,year,coverage\nElse,2010,70\n", "--name-field and --boundaries-where"),
    ],
)
def test_bad_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_chosen_columns(read):
    history = read("zone,year,reach\nAlto,2010,70\n", column=["unit=zone", "coverage=reach"])
    assert of(history, 0, "coverage") == {2010: 0.7}


def test_ids_come_before_names_and_both_sides_are_listed(read):
    text = "IU_ID,unit,year,coverage\n11.0,Renamed,2010,70\n98,Bela,2010,60\n99,Else,2010,50\n"
    history = read(text, IU_ID=["XYZ00011", "XYZ00012", "XYZ00013", "XYZ00014"])
    assert history.frame["coverage"].tolist()[:2] == [0.7, 0.6]
    assert read.records.unmatched["name"].tolist() == ["Else"]
    assert history.units["has_history"].tolist() == [True, True, False, False]


def test_ids_of_another_system_yield_to_names(read):
    text = "unit_id,unit,year,coverage\n1,Bela,2010,70\n2,Alto,2010,60\n"
    assert read(text, unit_id=[1, 2, 3, 4]).frame["coverage"].tolist()[:2] == [0.6, 0.7]


def test_namesakes_abroad_are_not_joined(read):
    text = "country,unit,year,coverage\nHere,Alto,2010,70\nThere,Bela,2010,60\n"
    surveys = pd.DataFrame({"unit": [0, -1, -1], "country": ["Here", "There", "There"]})
    history = read(text, surveys=surveys.assign(region=None))
    assert history.units["has_history"].tolist() == [True, False, False, False]
    assert read.records.unmatched.empty
    with pytest.raises(InputError, match="no rows for the country"):
        read("country,unit,year,coverage\nThere,Bela,2010,60\n", country="Here")
    with pytest.raises(InputError, match="--boundaries-where"):
        read(text, country=["Here", "Here", "There", "There"])


def test_namesakes_at_home_need_a_region(read):
    text = "region,unit,year,coverage\nSul,Obi,2010,70\nNorte,Obi,2010,60\nSul,Cuma,2010,50\n"
    names = ["Obi", "Obi", "Cuma"]
    history = read(text, names=names, region=["Norte", "Sul", "Sul"])
    assert history.frame["coverage"].tolist() == [0.6, 0.7, 0.5]
    # Without codes, namesakes side by side would be the pieces of one unit.
    apart = read(text, names=names, code=["a", "b", "c"])
    assert apart.units["has_history"].tolist() == [False, False, True]


def test_split_districts_take_their_parents_years(read):
    text = "unit,year,coverage\nAlto,2010,70\nAlto North,2011,60\nAlto II,2011,0\n"
    history = read(text, names=["Alto North", "Alto II"])
    assert history.frame["coverage"].tolist() == [0.7, 0.6, 0.7, 0]


def test_a_unit_of_several_parts_is_as_its_worst(read):
    text = (
        "unit,year,coverage\nAlto,2009,75\nAlto North,2010,80\nAlto South,2010,40\n"
        "Alto North,2011,80\n"
    )
    assert of(read(text), 0, "coverage") == {2009: 0.75, 2010: 0.4, 2011: 0}


def test_a_report_beats_a_table_and_counts_fill_only_unknown_years(read):
    espen = ESPEN + (
        "Alto,2013,Not reported,0,4,0,9\nAlto,2014,Endemic (MDA not delivered),0,4,0,9\n"
        "Bela,2014,Non-endemic,0,0,0,9\nCuma,2014,Under surveillance,99,999,0,9\n"
    )
    alone = read(espen)
    assert [of(alone, 0)[year] for year in range(2009, 2015)] == [0, 0.8, 0.8, 0.8, 0.8, 0]
    assert alone.units["rounds"].tolist()[:3] == [4, 0, 5]
    assert alone.units["status"].tolist() == ["treating", "non_endemic", "surveillance", ""]
    both = read(espen, rounds(range(2010, 2015), ["Alto"]))
    assert [of(both, 0)[year] for year in range(2010, 2015)] == [1, 1, 1, 1, 0]


def test_the_national_table_settles_unknown_years(read):
    who = WHO + (
        "Here,2010,Ongoing,4,100,80\nHere,2011,No MDA,0,0,0\nHere,2012,Ongoing,3,75,72\n"
        "Here,2013,Ongoing,2,100,80\nHere,2014,Surveillance,,,\n"
    )
    table = rounds([2010]) + "Alto,2013,70\nBela,2013,70\n"
    history = read(table, who, as_of=2016)
    assert list(of(history, 0).values()) == [1, 0, 0.95, 1, 0, 0]
    assert list(of(history, 3).values()) == [1, 0, 0.5, 0, 0, 0]
    assert set(history.units["status"]) == {"surveillance"}
    alone = read(who)
    assert list(of(alone, 2).values()) == [0.95, 0, 0.75, 0.5, 0]
    assert of(alone, 2, "coverage")[2012] == 0.72
    assert not alone.units["has_history"].any()


def test_nothing_from_the_year_called_now_is_used(read):
    nets = "unit,year,net_use\nAlto,2010,20\n"
    early = rounds([2010, 2011], ["Alto", "Bela"]), WHO + "Here,2011,Ongoing,3,75,70\n"
    late = "Alto,2013,20\nCuma,2014,90\nElse,2014,90\n", "Here,2013,Ongoing,9,50,60\n"
    espen = ESPEN + "Dondo,2013,Endemic (under MDA),1,9,80,9\n"
    whole = [a + b for a, b in zip(early, late, strict=True)]
    cut = read(*early, nets=nets, as_of=2013)
    uncut = read(*whole, espen, nets=nets + "Alto,2014,90\nBela,2013,50\n", as_of=2013)
    pd.testing.assert_frame_equal(cut.frame, uncut.frame)
    pd.testing.assert_frame_equal(cut.units, uncut.units)


def test_nets_by_region_then_neighbour_then_country(read):
    nets = "region,year,net_use\nHaut-Bassins,2011,20\nHaut-Bassins,2013,60\nElse,2011,40\n"
    history = read(rounds(range(2010, 2015)), nets=nets, region=["HAUTS BASSINS", "X", "Y", "Z"])
    assert list(of(history, 0, "net_use").values()) == [0, 0.2, 0.4, 0.6, 0.6]
    assert of(history, 1, "net_origin")[2011] == "as its neighbour Alto"
    assert of(history, 3, "net_use")[2011] == 0.3
    assert set(read(rounds([2010])).frame["net_origin"]) == {"not given"}


@pytest.mark.parametrize("nets", ["unit,2010\nAlto,35\n", "year,net use (%)\n2010,35\n"])
def test_other_layouts_of_nets(read, nets):
    assert of(read(rounds([2010]), nets=nets), 0, "net_use") == {2010: 0.35}


def test_nets_of_unnamed_places_are_refused(read):
    with pytest.raises(InputError, match="row 3 repeats a year"):
        read(rounds([2010]), nets="zone,year,net_use\nA,2010,20\nB,2010,60\n")


def test_no_history_at_all(read):
    assert read(as_of=2020).frame["chance"].tolist() == [0] * 4


def test_burkina_faso(real_data):
    log = RunLog()
    africa = gpd.read_file(real_data / "boundaries/africa_iu_ms_0.01.json", where="IU_ID<'BFB'")
    boundaries = read_boundaries(africa[africa["IU_ID"].str.startswith("BFA")], log)
    names = "data-BF-LF-iu.csv", "lf_iu_mda_2000_2022.csv", "LF_data.xlsx"
    nets = real_data / "nets/00_ITN_table_Africa_admin1_2000-2020.csv"
    files = [real_data / "mda" / name for name in names]
    records = treatment_records(*read_tables(files, nets, None, log), boundaries, NO_SURVEYS, log)
    history = impute_history(records, 2000, 2023, log)
    frame = history.frame.assign(name=np.array(boundaries.unit_names)[history.frame["unit"]])
    assert records.unmatched.empty
    assert frame.groupby("year")["chance"].sum()[[2010, 2018, 2021, 2022]].tolist() == [0, 10, 0, 8]
    in_2012 = frame[frame["year"] == 2012].set_index("name")
    assert in_2012["origin"][["KAMPTI", "TENADO"]].tolist() == [
        "split from GAOUA",
        "split from REO",
    ]
    assert in_2012["coverage"]["GAOUA"] == pytest.approx(0.8103, abs=1e-4)
    assert in_2012["net_origin"]["DO"].endswith("Haut-Bassins")
