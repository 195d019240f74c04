"""A 61-year campaign beside SciPy and the authors' R code, and the surface."""

import time

import numpy as np

import ntdgeo
from ntdgeo.models.schisto.campaign import run_campaign
from ntdgeo.models.schisto.equilibria import find_equilibria, steady_state
from ntdgeo.models.schisto.parameters import Parameters
from tests.benchmarks.timing import best_seconds
from tests.plain.schisto import plain_follow

R_SECONDS = 5.3  # the authors' code with daily output, on another machine


def run():
    p = Parameters()
    endemic = find_equilibria(p).endemic
    days = 365.0 * np.r_[0:21, 61]
    spared = np.r_[1, np.full(20, 1 - p.efficacy), 1]
    plain = best_seconds(lambda: plain_follow(steady_state(endemic, p), days, spared, p))
    for label, readings in (("yearly", 1), ("daily", 365)):
        ours = best_seconds(lambda n=readings: run_campaign(p, endemic, 20, readings_per_year=n), 9)
        print(
            f"  61 years, {label} output: {1000 * ours:.1f} ms; SciPy {1000 * plain:.0f} ms "
            f"({plain / ours:.0f} times); R {R_SECONDS} s ({R_SECONDS / ours:.0f} times)"
        )
    start, start_cpu = time.perf_counter(), time.process_time()
    ntdgeo.schisto(surface=True, runs=0, quiet=True)
    print(
        f"  50 by 50 surface: {time.perf_counter() - start:.1f} s "
        f"({time.process_time() - start_cpu:.1f} s of CPU); SciPy at that pace {2500 * plain:.0f} s"
    )
