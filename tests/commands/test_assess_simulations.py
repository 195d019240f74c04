from types import SimpleNamespace

import numpy as np
import pytest

from ntdgeo.engine.assessment.lattice import Branching
from ntdgeo.models.transfil.branches import Tree, Year
from ntdgeo.pipelines.forecast.simulations import curves_of
from ntdgeo.runtime.run_log import RunLog

OPTIONS = SimpleNamespace(families=1, vector="anopheles", seed=1, workers=1)
ROUND, NETTED = Year(1, 0.65, "IA"), Year(2, 0.8, "DA", 0.5)
EARLIER = {(ROUND,) * 4, (ROUND, NETTED, NETTED), (Year(),)}
LATER = EARLIER - {(Year(),)} | {(ROUND, Year())}


@pytest.fixture
def simulated(monkeypatch, tmp_path):
    """Gives some courses' numbers, and how many nodes had to be simulated for them."""
    counts, simulate = [], Branching.simulate

    def counting(self, place):
        counts.append(self.walk.steps.size)
        return simulate(self, place)

    counting.__name__ = "simulate"
    monkeypatch.setattr(Branching, "simulate", counting)

    def run(courses, cache="cache", **changes):
        monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / cache))
        counts.clear()
        options = SimpleNamespace(**vars(OPTIONS) | changes)
        return curves_of(courses, options, RunLog()).stored, max(counts, default=0)

    return run


def test_only_new_courses_are_simulated_and_the_numbers_are_the_same(simulated):
    assert simulated(EARLIER)[1] == 8
    (reused, count), (fresh, _) = simulated(LATER), simulated(LATER, "empty")
    assert count == 3
    assert np.array_equal(reused, fresh)
    assert simulated(LATER)[1] == simulated({(ROUND,) * 4})[1] == 0
    assert simulated(LATER, seed=2)[1] == 8


def test_damaged_years_are_not_used(simulated, tmp_path):
    simulated(EARLIER)
    for path in (tmp_path / "cache").glob("histories-*.npz"):
        path.write_bytes(path.read_bytes()[:-200])
    assert simulated(LATER)[1] == 8


def test_a_label_tells_every_difference_between_courses():
    changes = {"rounds": 2, "coverage": 0.7, "drug": "DA", "net_use": 0.1, "is_past": False}
    years = [ROUND, Year(), *(ROUND._replace(**{key: changes[key]}) for key in Year._fields)]
    tree = Tree((first, second) for first in years for second in years)
    assert np.unique(tree.labels()).size == len(tree.beginnings)
