"""What a new user waits for: `--help`, the demo with nothing compiled or cached, and Malawi."""

import tempfile
from pathlib import Path

from tests.benchmarks.timing import compare, now_and_release
from tests.places import OUTSIDE


def run():
    with tempfile.TemporaryDirectory() as name:
        versions = now_and_release(Path(name))

        def written(version, *arguments):
            out = version.folder / arguments[0]
            return version.cost(*arguments, "--out", out, "--overwrite")

        compare("--help", versions, lambda version: version.cost("--help"), 3)
        for state in ("cold", "again"):
            compare(f"demo, {state}", versions, lambda version: written(version, "demo"))
        if not (data := OUTSIDE / "data").is_dir():
            return
        malawi = (
            *("project", "--prevalence", data / "prevalence" / "map10km.tif"),
            *("--population", data / "population" / "mwi_ppp_2020_1km_Aggregated_UNadj.tif"),
            *("--boundaries", data / "boundaries" / "geoBoundaries-MWI-ADM2.shp"),
        )
        compare("Malawi, no bank cached", versions, lambda version: written(version, *malawi))
        compare("Malawi, bank cached", versions, lambda version: written(version, *malawi), 3)
        compare("with --no-report", versions, lambda v: written(v, *malawi, "--no-report"))
