"""Burkina Faso at the defaults, with briefs: from nothing, and then with one more survey."""

import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.timing import Version
from tests.places import OUTSIDE, ROOT

DATA = OUTSIDE / "data"
NETS = DATA / "nets" / "00_ITN_table_Africa_admin1_2000-2020.csv"


def assess(version, surveys, histories, *more):
    histories = [part for name in histories for part in ("--history", DATA / "mda" / name)]
    out = "--out", version.folder / "out", "--overwrite"
    return version.cost("assess", surveys, *histories, "--nets", NETS, *more, *out)


def with_a_failure(surveys, years_later, path):
    """The file, and a synthetic row: a site of its latest year, where a tenth are now positive."""
    rows = pd.read_csv(surveys, dtype=str, keep_default_na=False)
    years = pd.to_numeric(rows["SurveyYear"], errors="coerce")
    site = rows.loc[[years[rows["Method_0"].str.contains("Sentinel|Spot")].idxmax()]]
    year = dict.fromkeys(("SurveyYear", "Year_start", "Year_end"), years.max() + years_later)
    counts = {"Examined": 310, "Positive": 31, "Prevalence": 0.1}
    pd.concat([rows, site.assign(SN=0, **year, **counts)]).to_csv(path, index=False)
    return path


def run():
    if not DATA.is_dir():
        return print("  needs the real data files; see docs/architecture.md")
    surveys = DATA / "surveys" / "data-BF-LF-sitelevel.csv"
    others = (
        ("data-BF-LF-iu.csv", "lf_iu_mda_2000_2022.csv"),
        *("--boundaries", DATA / "boundaries" / "africa_iu_ms_0.01.json"),
        *("--boundaries-where", "IU_ID=BFA*", "--population", DATA / "population" / "BF_pop.tif"),
    )
    with tempfile.TemporaryDirectory() as scratch:
        now = Version("now", ROOT, Path(scratch))
        for what, file in (
            ("nothing compiled or cached", surveys),
            ("a survey added", with_a_failure(surveys, 0, now.folder / "same.csv")),
            ("a survey of a new year added", with_a_failure(surveys, 1, now.folder / "new.csv")),
        ):
            print(f"  {what}: {assess(now, file, *others)}", flush=True)
