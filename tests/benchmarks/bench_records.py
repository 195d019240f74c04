"""Stages, next steps and due years with no model, beside the time that Python takes to start."""

import tempfile
from pathlib import Path

from tests.benchmarks.bench_assess import DATA
from tests.benchmarks.timing import Version
from tests.places import ROOT

SURVEYS, BOUNDARIES = DATA / "surveys", DATA / "boundaries"
COUNTRIES = {
    "Burkina Faso, 70 units (target 10 s)": (
        "data-BF-LF-iu.csv",
        *(SURVEYS / "data-BF-LF-sitelevel.csv", "--boundaries-where", "IU_ID=BFA*"),
        *("--boundaries", BOUNDARIES / "africa_iu_ms_0.01.json"),
    ),
    "Nigeria, 774 units (target 30 s)": (
        "espen.csv",
        *(SURVEYS / "LF_Site_Level_Data_Feb2018.csv", "--where", "Country=Nigeria"),
        *("--boundaries", BOUNDARIES / "nigeria_geo.json"),
    ),
}


def run():
    if not DATA.is_dir():
        return print("  needs the real data files; see docs/architecture.md")
    with tempfile.TemporaryDirectory() as scratch:
        now = Version("now", ROOT, Path(scratch))
        for country, (export, *given) in COUNTRIES.items():
            for name in (export, "lf_iu_mda_2000_2022.csv", "LF_data.xlsx"):
                given += ["--history", DATA / "mda" / name]
            given += ["--forecaster", "none", "--no-report", "--overwrite"]
            costs = [now.cost("assess", *given, "--out", now.folder / "out") for _ in range(3)]
            print(f"  {country}: first {costs[0]}; median {sorted(costs)[1]}", flush=True)
        print(f"  assess --help: {now.cost('assess', '--help')}")
