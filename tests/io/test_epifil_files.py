import pandas as pd
import pytest

from ntdgeo import InputError
from ntdgeo.engine.breakpoints.mf_from_antigen import DEFAULT_PAIRS
from ntdgeo.io.model_files.coverage_history import read_coverage
from ntdgeo.io.model_files.epifil_files import read_pairs, read_parameters
from ntdgeo.models.epifil.parameters import Setting
from ntdgeo.runtime.run_log import RunLog
from tests.places import REFERENCE

CASES = pd.read_csv(REFERENCE / "epifil_reference.csv")


@pytest.fixture
def coverage_of(tmp_path):
    def read(text, log=None):
        (tmp_path / "coverage.csv").write_text(text.replace("|", "\n"))
        return read_coverage(tmp_path / "coverage.csv", log or RunLog())

    return read


def test_gaps_are_filled_between_records_and_never_beyond(coverage_of):
    log = RunLog()
    found = coverage_of("year,mda,itn,irs|2004,,50,0|2000,,10,0|2001,60,,0|2003,80,,0", log)
    assert list(found.index) == [2000, 2001, 2002, 2003, 2004]
    assert list(found["mda"]) == pytest.approx([0, 0.6, 0.7, 0.8, 0])
    assert list(found["itn"]) == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5])
    assert list(found["filled"]) == ["mda", "itn", "mda itn irs", "itn", "mda"]
    assert "2002, so a round is assumed" in log.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "year,mda,itn|2000,0.65,0.005",
        "Year,MDA coverage,Nets|2000,65%,0.5%",
        "year,MDA (%),net_coverage_pct|2000,65,0.5",
        "annee;mda;llin|2000;65;0,5%",
    ],
)
def test_coverage_as_people_write_it(coverage_of, text):
    assert list(coverage_of(text).loc[2000, ["mda", "itn", "irs"]]) == pytest.approx(
        [0.65, 0.005, 0]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,mda,itn|2000,65,0.5", "could be a fraction"),
        ("year,mda|2000,0.8|2001,1.05", "could be a fraction"),
        ("year,mda,itn|2000,65,1", "could be a fraction"),
        ("year,mda|2000,105", "from 0 to 100%"),
        ("year,mda|2000,-0.1", "from 0 to 100%"),
        ("year,mda|2000,65|2000,70", "row 3.*repeated"),
        ("year,mda|1,65", "from 1950"),
        ("year,coverage|2000,65", "no column mda"),
        ("year,mda,treatment|2000,65,70", "Keep just one"),
        ("year,mda|2000,NA", "no coverage"),
    ],
)
def test_bad_coverage_is_refused(coverage_of, text, message):
    with pytest.raises(InputError, match=message):
        coverage_of(text)


def test_a_column_that_may_be_coverage_is_not_dropped_in_silence(coverage_of):
    coverage_of("year,mda,moustiquaires|2000,65,40", log := RunLog())
    assert "Not read: moustiquaires" in log.warnings[0]


def test_parameters_need_only_their_own_vector():
    rows = CASES.drop(columns=["vector", "kappa_a", "r_a", "max_age_months"])
    found = read_parameters(rows, Setting("culex", 600), RunLog())
    assert set(found["vector"]) == {"culex"} and set(found["max_age_months"]) == {600}
    with pytest.raises(InputError, match="no column 'kappa_a'"):
        read_parameters(rows, Setting(), RunLog())


@pytest.mark.parametrize("change", [{"mu": 1.5}, {"tau": 2.5}, {"abr": 0}, {"vector": "aedes"}])
def test_impossible_parameters_are_refused(change):
    with pytest.raises(InputError, match=f"row 1, column {next(iter(change))}"):
        read_parameters(CASES.assign(**change), Setting(), RunLog())


def test_bad_pairs_are_refused():
    with pytest.raises(InputError, match="at least 5"):
        read_pairs(DEFAULT_PAIRS.head(4), RunLog())
    with pytest.raises(InputError, match="more than were examined"):
        read_pairs(DEFAULT_PAIRS.assign(mf_examined=30), RunLog())
