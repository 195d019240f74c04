"""The rules on ESPEN's exports, with no model."""

import pandas as pd
import pytest

import ntdgeo
from tests.programme.records import by_name, warned

pytestmark = pytest.mark.filterwarnings("ignore::ntdgeo.errors.NtdgeoWarning")

AFRICA = "LF_Site_Level_Data_Feb2018.csv"
IUS = "africa_iu_ms_0.01.json"


def assessed(data, surveys, histories, boundaries=None, **options):
    return ntdgeo.assess(
        surveys and data / "surveys" / surveys,
        history=[data / "mda" / name for name in histories],
        boundaries=boundaries and data / "boundaries" / boundaries,
        forecaster="none",
        quiet=True,
        **options,
    )


def test_burkina_faso(real_data):
    surveys, units_of = "data-BF-LF-sitelevel.csv", {"boundaries_where": "IU_ID=BFA*"}
    histories = "data-BF-LF-iu.csv", "lf_iu_mda_2000_2022.csv"
    result = assessed(real_data, surveys, histories, IUS, **units_of)
    units = by_name(result)
    treating = units.index[units["next_step"] == "treat"]
    assert sorted(treating) == ["BATIE", "BITTOU", "GAOUA", "KAMPTI", "OUARGAYE"]
    fada = units.loc["FADA"]
    assert (fada["stage"], fada["next_step"], fada["due_year"]) == ("tas1_passed", "tas2", 2025)
    assert "0 of 1,737" in fada["reason"] and "9 of 339 by antigen" in fada["conflict"]
    rounds = result.history.set_index(["unit_name", "year"])
    assert rounds["coverage"]["BOGODOGO", 2022] == pytest.approx(0.861, abs=0.001)
    other = ntdgeo.freedom(
        real_data / "surveys" / surveys,
        boundaries=real_data / "boundaries" / IUS,
        quiet=True,
        **units_of,
    )
    assert other.units["stage"].tolist() == units["stage"].tolist()
    for rows in (result.surveys, other.surveys):
        silmissin = rows[(rows["village"] == "Silmissin") & (rows["year"] == 2022)]
        assert set(silmissin["who_result"]) == {"passed"}
    assert other.villages.set_index("village")["status"]["Silmissin"] != "not_free"


def test_no_nigerian_unit_with_rounds_left_may_survey(real_data):
    units = assessed(real_data, None, ["espen.csv"], where="Country=Nigeria").units
    export = pd.read_csv(real_data / "mda" / "espen.csv", low_memory=False)
    export = export[export["ADMIN0"] == "Nigeria"].reset_index()
    assert units["unit_name"].tolist() == export["IUs_NAME"].tolist()
    is_ready = (export["EpiEffMDA_n"] >= 5) & (export["LF_MDA_left"] == 0)
    is_ready &= export["Endemicity"].str.contains("MDA")
    assert (units["next_step"] == "pre_tas").equals(is_ready)
    has_loiasis = export["Loa_Endemicity"].str.contains("Meso|Hyper")
    assert set(units["drug"][has_loiasis]) == {"", "A"}


def test_benin_accounts_for_every_commune(real_data):
    histories = "espen.csv", "lf_iu_mda_2000_2022.csv"
    options = {"where": "Country=Benin", "boundaries_where": "IU_ID=BEN*"}
    result = assessed(real_data, AFRICA, histories, IUS, **options)
    units = by_name(result)
    assert sum(result.summary["next_steps"].values()) == len(units) == 77
    assert units["phase"][["Parakou", "Athiémé"]].tolist() == ["stopped", "unknown"]
    assert "from 2007" in units["conflict"]["Athiémé"]
    assert warned(result, "none to 12 units with MDA on file")


def test_blantyres_retested_sites_are_cleared(real_data):
    boundaries, histories = "geoBoundaries-MWI-ADM2.shp", ["espen.csv", "lf_iu_mda_2000_2022.csv"]
    result = assessed(real_data, AFRICA, histories, boundaries, where="Country=Malawi")
    assert by_name(result).loc["Blantyre", ["pre_tas", "conflict"]].tolist() == ["passed", ""]
