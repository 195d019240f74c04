"""Nigeria's `assess` at the defaults, with briefs and nothing cached: all of it, and a quarter."""

import shutil
import tempfile
from pathlib import Path

import geopandas as gpd

from tests.benchmarks.bench_assess import DATA, assess
from tests.benchmarks.timing import Version
from tests.places import ROOT


def run():
    if not DATA.is_dir():
        return print("  needs the real data files; see docs/architecture.md")
    units = gpd.read_file(DATA / "boundaries" / "nigeria_geo.json")
    others = (
        DATA / "surveys" / "LF_Site_Level_Data_Feb2018.csv",
        ("espen.csv", "lf_iu_mda_2000_2022.csv", "LF_data.xlsx"),
        *("--where", "Country=Nigeria", "--population", DATA / "population" / "pop_sur_final.tif"),
    )
    with tempfile.TemporaryDirectory() as scratch:
        now = Version("now", ROOT, Path(scratch))
        for part in (units, units.iloc[units.bounds["maxx"].argsort()[: len(units) // 4]]):
            part.to_file(file := now.folder / f"{len(part)}.gpkg")
            shutil.rmtree(now.cache, ignore_errors=True)
            cost = assess(now, *others, "--boundaries", file)
            print(f"  {len(part)} units: {cost}; {cost.seconds / len(part):.2f} s each", flush=True)
