"""WHO's transmission assessment survey (TAS): its sizes, its cut-off and its verdict."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ntdgeo.programme.guideline import TasTable
from ntdgeo.programme.verdicts import Verdict, most_positive

_MOST_FALSE_PASSES = 0.05  # at the target: the criterion of WHO's tables
_LEAST_SHARE_OF_SAMPLE = 0.5


class Sample(NamedTuple):
    """Test `children`; the unit passes with at most `cutoff` positive."""

    design: str
    children: int
    cutoff: int


@dataclass(frozen=True, eq=False)
class Tas:
    """One TAS of an evaluation unit. An unknown count is NaN, and an unknown `number` 0."""

    name: str
    part: str  # empty unless it was of one named part of a district
    indicator: str
    year: int
    date: float  # in decimal years
    number: int
    examined: float
    positive: float
    target: float
    cutoff: int | None
    decision: str  # the programme's own: a `Verdict`, or empty
    verdict: Verdict
    shows_infection: bool


def samples(children: float, table: TasTable) -> list[Sample]:
    """WHO's designs for a unit with so many children of the age."""
    row = max((row for row in table.rows if row[0] <= children), default=None)
    if row is None:
        return [Sample("census", int(children), most_positive(children, table.target))]
    least, tested, most = row
    found = [Sample("systematic", tested, most)]
    if least >= table.clusters_from:
        effect = 2 if least >= table.doubled_from else 1.5
        found.append(Sample("cluster", math.ceil(effect * tested), math.ceil(effect * most)))
    return found


@cache
def _every_sample(table: TasTable) -> list[Sample]:
    return [sample for row in table.rows for sample in samples(row[0], table)]


def cutoff(examined: float, table: TasTable, children: float = math.nan) -> int | None:
    """The most positives that pass, or None if so few children can pass nothing.

    Unless the unit's `children` are known, it is that of the largest of WHO's samples that were
    made up. A sample that falls short of its own unit's gets a lower one, by the table's criterion.
    """
    if not children >= examined:
        return max((s.cutoff for s in _every_sample(table) if s.children <= examined), default=None)
    designs = samples(children, table)
    if met := [sample.cutoff for sample in designs if sample.children <= examined]:
        return met[-1]
    if examined < _LEAST_SHARE_OF_SAMPLE * designs[0].children:
        return None
    return _derived_cutoff(int(examined), int(children), table.target)


def _derived_cutoff(examined: int, children: int, target: float) -> int | None:
    """The hypergeometric chance of passing at the target must stay within the criterion."""
    infected, chance = most_positive(children, target) + 1, 0.0
    for found in range(min(infected, examined) + 1):
        ways = math.comb(infected, found) * math.comb(children - infected, examined - found)
        chance += ways / math.comb(children, examined)
        if chance > _MOST_FALSE_PASSES:
            break
    return found - 1 if found else None


def verdict(
    examined: float, positive: float, decision: str, table: TasTable, children: float = math.nan
) -> Verdict:
    """An unknown count is NaN, and `decision` is the programme's.

    Either the counts or the decision can fail a TAS. A decision passes one only where the counts
    are too few to judge and hold nothing against it.
    """
    most = cutoff(math.inf if math.isnan(examined) else examined, table, children)
    if most is None:
        is_over = positive > min(table.rows[0][2], most_positive(examined, table.target))
    else:
        is_over = positive > most
    if is_over or decision == Verdict.FAILED:
        return Verdict.FAILED
    if math.isnan(examined + positive):
        is_passed = decision == Verdict.PASSED and not positive > 0
    else:
        is_passed = most is not None or decision == Verdict.PASSED
    return Verdict.PASSED if is_passed else Verdict.UNCLEAR
