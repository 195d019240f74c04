"""The paper's whole grid on two cores, beside a plain version that runs one protocol at a time.

NTDGEO_BENCH_REPLICATES lowers the 1,000 replicates for a quick look.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from ntdgeo.engine.microfoci.demography import paper_demography
from ntdgeo.engine.microfoci.landscape import Landscape, paper_households
from ntdgeo.engine.microfoci.protocols import Foci, PrimarySample, Protocol
from ntdgeo.engine.microfoci.replicate import Replicate, Setting
from ntdgeo.engine.microfoci.sweep import Sweep
from tests.benchmarks.timing import cost_of_command
from tests.plain.microfoci import plain_replicate

FOCI = Foci(5, 1.0, 3.0)
PROTOCOLS = [
    Protocol("mf", PrimarySample("SRS", 0.5, "6-7"), 20, 1),
    Protocol("ict", PrimarySample("SRS", 2.0, "adults"), 20, 1),
    Protocol("ict", PrimarySample("SRS", 2.0, "wcba"), 500, 8),
]


def cpu_ms(work, repeats):
    work(0)
    start = time.process_time()
    for number in range(repeats):
        work(number)
    return 1000 * (time.process_time() - start) / repeats


def compare(setting, protocol):
    sweep, rng = Sweep([FOCI], [protocol]), np.random.default_rng(1)
    background = setting.background[protocol.test]
    tuned = cpu_ms(lambda number: sweep.count(Replicate(setting, 1, number)), 50)
    plain = cpu_ms(lambda _: plain_replicate(setting.landscape, background, protocol, FOCI, rng), 5)
    print(
        f"  {protocol.test} {protocol.sample.primary_pct:g}% {protocol.sample.ages}, follow up "
        f"{protocol.followup}, alone: {tuned:.1f} ms a replicate; plain {plain:.0f} ms"
    )
    return plain


def run():
    rng = np.random.default_rng(1)
    landscape = Landscape.of(paper_households(rng), paper_demography(), rng)
    setting = Setting.of(landscape, paper_demography(), PROTOCOLS)
    fastest_plain_ms = min(compare(setting, protocol) for protocol in PROTOCOLS)
    replicates = int(os.environ.get("NTDGEO_BENCH_REPLICATES", 1000))
    with tempfile.TemporaryDirectory() as folder:
        out, before = Path(folder) / "grid", sum(os.times()[2:4])
        cost = cost_of_command(
            "microfoci", "--paper-grid", "--replicates", replicates, "--workers", 2, "--out", out
        )
        rows = len(pd.read_csv(out / "protocols.csv"))
    print(
        f"  {rows:,} protocols, {replicates:,} replicates, two workers: {cost}, "
        f"{sum(os.times()[2:4]) - before:.0f} s of CPU; plain, at its fastest rate above, "
        f"{rows * replicates * fastest_plain_ms / 3.6e6:.1f} hours of CPU"
    )
