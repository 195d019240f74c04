"""What a new user waits for: `--help`, and the demo with nothing compiled or cached."""

import tempfile
from pathlib import Path

from tests.benchmarks.timing import cost_of_command
from tests.places import OUTSIDE


def run():
    print(f"  --help: {min(cost_of_command('--help').seconds for _ in range(3)):.2f} s")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        caches = {
            "NUMBA_CACHE_DIR": folder / "numba",
            "NTDGEO_CACHE_DIR": folder / "cache",
            "MPLCONFIGDIR": folder / "fonts",
        }
        for state in ("cold", "warm"):
            print(f"  demo, {state}: {cost_of_command('demo', '--out', folder / state, **caches)}")
        if not (data := OUTSIDE / "data").is_dir():
            return
        malawi = (
            *("project", "--prevalence", data / "prevalence" / "map10km.tif"),
            *("--population", data / "population" / "mwi_ppp_2020_1km_Aggregated_UNadj.tif"),
            *("--boundaries", data / "boundaries" / "geoBoundaries-MWI-ADM2.shp"),
            *("--out", folder / "malawi", "--overwrite"),
        )
        for what, flag in (
            ("first run", "--report"),
            ("again", "--report"),
            ("data only", "--no-report"),
        ):
            print(f"  Malawi, {what}: {cost_of_command(*malawi, flag, **caches)}")
