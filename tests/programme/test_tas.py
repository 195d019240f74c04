"""WHO's transmission assessment survey."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import ntdgeo
from ntdgeo.io.guidelines import default_guideline
from ntdgeo.programme import tas
from ntdgeo.programme.stages import stage_after
from ntdgeo.programme.verdicts import Verdict

WHO = default_guideline()
TABLES = {table.target: table for table in WHO.tas_tables}


@pytest.mark.parametrize(
    ("children", "target", "expected"),
    [
        (399, 0.02, [("census", 399, 7)]),
        (350, 0.02, [("census", 350, 6)]),
        (999, 0.02, [("systematic", 438, 5)]),
        (1600, 0.02, [("systematic", 594, 7), ("cluster", 891, 11)]),
        (30_000, 0.02, [("systematic", 778, 9), ("cluster", 1556, 18)]),
        (np.inf, 0.02, [("systematic", 846, 10), ("cluster", 1692, 20)]),
        (1600, 0.01, [("systematic", 876, 5)]),
        (4000, 0.01, [("systematic", 1214, 7), ("cluster", 1821, 11)]),
        (20_000, 0.01, [("systematic", 1540, 9), ("cluster", 3080, 18)]),
    ],
)
def test_sizes_are_those_of_the_manual(children, target, expected):
    assert tas.samples(children, TABLES[target]) == expected


@pytest.mark.parametrize("target", [0.02, 0.01])
def test_every_row_has_the_error_rates_that_who_designed(target):
    for children, tested, most in TABLES[target].rows:
        at_target, at_half = (
            stats.hypergeom.cdf(most, children, round(children * share), tested)
            for share in (target, target / 2)
        )
        assert 0.044 <= round(at_target, 3) <= 0.05 and at_half >= 0.745, children


def test_more_positives_never_help_and_more_negatives_never_harm():
    order = [Verdict.FAILED, Verdict.UNCLEAR, Verdict.PASSED]
    sizes = [30, 150, 283, 284, 700, 704, 1555, 1556, 3080, 9000]
    for target in (0.02, 0.01):
        ranks = np.array(
            [[order.index(tas.verdict(n, x, "", TABLES[target])) for x in range(25)] for n in sizes]
        )
        assert (np.diff(ranks, axis=0) >= 0).all() and (np.diff(ranks, axis=1) <= 0).all()


@pytest.mark.parametrize(
    ("history", "stage"),
    [
        ([], "no_tas"),
        ([(2012, 0, "passed"), (2013, 0, "passed")], "tas1_passed"),
        ([(2012, 0, "passed"), (2014, 0, "passed"), (2017, 0, "passed")], "tas3_passed"),
        ([(2012, 1, "passed"), (2014, 2, "failed"), (2016, 2, "unclear")], "tas_failed"),
        ([(2012, 1, "failed"), (2012, 1, "passed")], "tas_failed"),
        ([(2012, 2, "passed"), (2014, 3, "failed"), (2018, 0, "passed")], "tas3_passed"),
        ([(2017, 1, "failed"), (2018, 3, "passed")], "tas1_passed"),
    ],
)
def test_stages(history, stage):
    alike = {"indicator": "antigen", "examined": 1600, "decision": ""}
    results = [SimpleNamespace(year=year, number=n, verdict=v, **alike) for year, n, v in history]
    assert stage_after(results, WHO).stage == stage


def test_plan_gives_the_tas():
    result = ntdgeo.plan(children=12_000, quiet=True)
    assert result.tas[["children", "cutoff"]].to_numpy().tolist() == [
        [770, 9],
        [1540, 18],
        [1524, 9],
        [3048, 18],
    ]
    assert "test 1,540 in a cluster design" in " ".join(result.answer)
