"""EPIFIL on one core beside plain iteration in scalar numba, and a whole run, cold and cached."""

import tempfile
from pathlib import Path

from ntdgeo.models.epifil.communities import Communities
from ntdgeo.models.epifil.equilibrium import endemic_states, thresholds
from ntdgeo.models.epifil.parameters import Setting, draw_prior
from tests.benchmarks.timing import best_seconds, cost_of_command
from tests.places import SAMPLE
from tests.plain.epifil import draws_of, plain_equilibrium


def equilibria(seconds_of=best_seconds):
    setting, prior = Setting(), draw_prior(2560, 1)
    endemic = prior[endemic_states(Communities(prior, setting))["l3"] > 0]
    shares = setting.age_shares
    for name, frame in (("prior", prior), ("endemic", endemic)):
        communities, few = Communities(frame, setting), draws_of(frame.head(300))
        tuned = seconds_of(lambda c=communities: endemic_states(c)) / len(frame)
        plain = seconds_of(lambda f=few: [plain_equilibrium(p, shares, True, 1e-6) for p in f])
        print(
            f"  per equilibrium, {name} draws: {1e3 * tuned:.3f} ms; plain iteration "
            f"{1e3 * plain / len(few):.2f} ms; {plain / len(few) / tuned:.0f} times"
        )
    threshold = seconds_of(lambda: thresholds(communities)) / len(endemic)
    print(f"  per threshold with both breakpoints: {1e3 * threshold:.2f} ms")


def run():
    equilibria()
    with tempfile.TemporaryDirectory() as folder:
        for state in ("cold", "cached"):
            arguments = SAMPLE / "surveys.csv", "--out", Path(folder) / state
            cost = cost_of_command("breakpoints", *arguments, NTDGEO_CACHE_DIR=folder)
            print(f"  120 villages and 200,000 draws, {state}: {cost}")
