"""Ten times the pixels of `scale`, which no longer fit in memory. It needs 10 GB of disk."""

import os
import tempfile
from pathlib import Path

from tests.benchmarks.bench_scale import bank_in, project, write_study
from tests.benchmarks.timing import Version
from tests.places import ROOT


def run():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("NTDGEO_BENCHMARK_DIR", scratch))
        now, bank = Version("now", ROOT, Path(scratch)), bank_in(folder)
        project(now, bank, write_study(folder / "small5", (20, 20)))  # to compile
        study = write_study(folder / "tenfold", (1375, 1600))
        print(f"  2,200,000 pixels: {project(now, bank, study)}")
