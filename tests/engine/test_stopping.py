import numpy as np
import pytest

from ntdgeo.engine.stopping import tables
from ntdgeo.engine.stopping.outcomes import Stopping
from ntdgeo.engine.stopping.site_choice import spread_out
from ntdgeo.programme.rounds import Treatment

IA = Treatment(1, 0.65, "IA")


def test_stopping_known_by_hand():
    own = Stopping([2, 4], np.array([[1, 1], [0.2, 0.5]]), [Treatment(2, 0.5, "IA")] * 5)
    np.testing.assert_allclose(own.stops, [[1, 0], [0.2, 0.4]])
    assert own.p_stop == pytest.approx(0.8)
    np.testing.assert_equal(own.years(), [2, 2, np.nan])
    assert own.expected(own.rounds) == pytest.approx(2 * (1 + 1 + 0.4 + 0.4 + 0.2))
    returns = {0: np.array([0, 1]), 1: np.array([1, 1])}
    assert own.given_stopping(returns) == pytest.approx(0.6 / 1.6)
    totals = tables.national_table({"a": {0: own}}, {"a": np.array([100])}, np.arange(5), 1)
    assert totals["doses"].tolist() == pytest.approx([100, 100, 40, 40, 20])
    assert totals["doses"].sum() == pytest.approx(tables.until_stopping(own, 100, 0)["doses"])


def test_units_that_never_stop_or_have_stopped():
    never, done = Stopping([], np.zeros((3, 0)), [IA] * 4), Stopping.already(3, [IA] * 4)
    assert (never.p_stop, never.expected(never.rounds), never.likely_attempts()) == (0, 4, [])
    assert np.isnan([*never.years(), never.given_stopping({})]).all()
    assert (done.p_stop, done.expected(done.rounds), done.years()) == (1, 0, [0, 0, 0])


def test_sites_are_spread_out_but_required_ones_are_kept():
    line = np.array([[0.0], [1], [10], [15], [30]])
    assert spread_out(line, 3, 10) == [0, 2, 4]
    assert spread_out(line, 9, 20) == [0, 4]
    assert spread_out(line, 3, 10, required=2) == [0, 1, 3]
    assert spread_out(line, 1, 10, required=2) == [0, 1]
    assert spread_out(np.zeros((2, 1)), 5, 0) == [0, 1]
    assert spread_out(line[:0], 2, 10) == []
