"""When a unit has had enough rounds to be surveyed."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntdgeo.io.guidelines import default_guideline
from ntdgeo.programme.rounds import Progress, Treatment, attempts

WHO = default_guideline()
IA, DA, IDA = (Treatment(1, 0.65, drug) for drug in ("IA", "DA", "IDA"))


@pytest.mark.parametrize(
    ("future", "years"),
    [
        ([IA] * 10, [5, 7, 9]),
        ([DA] * 7, [5, 7]),
        ([IDA] * 6, [2, 4, 6]),
        ([DA] * 3 + [IDA] * 3, [4, 6]),
        ([DA] * 2 + [IDA] * 2, [4]),
        ([IA] * 3 + [IDA] * 2, [5]),
        ([Treatment(2, 0.8, "IA")] * 7, [5, 7]),
        ([Treatment(2, 0.8, "A")] * 7, [5, 7]),
        ([Treatment(1, 0.8, "A")] * 10, [10]),
        ([Treatment(1, 0.64, "IA")] * 10, []),
        ([IA] * 5 + [Treatment(1, 0.4, "IA"), Treatment(0, 0.9, "IA"), IA, IA], [5, 9]),
    ],
)
def test_the_years_in_which_a_unit_may_be_surveyed(future, years):
    assert attempts(Progress(), future, WHO) == years


def test_past_rounds_count_and_a_failure_costs_two_more():
    assert attempts(Progress(effective=9), [IA] * 3, WHO) == [0, 2]
    assert attempts(Progress(effective=9).after_failure(WHO), [IDA] * 3, WHO) == [2]
    assert attempts(Progress(), [IA] * 9, replace(WHO, rounds=6, rounds_after_failure=3)) == [6, 9]


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), max_size=15), st.integers(0, 8))
def test_more_coverage_or_a_laxer_rule_never_delays_an_attempt(coverages, rounds):
    rule = replace(WHO, rounds=rounds)
    less, more = ([Treatment(1, end(pair), "IA") for pair in coverages] for end in (min, max))
    late = attempts(Progress(), less, rule)
    laxer = replace(rule, effective_coverage=0.5)
    for early in (attempts(Progress(), more, rule), attempts(Progress(), less, laxer)):
        assert len(early) >= len(late) and all(map(int.__le__, early, late))
