"""How many people and sites it takes to reach a confidence."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.freedom import detection, posterior
from ntdgeo.engine.freedom.positives import Design

MOST_PEOPLE = 20_000
MOST_SITES = 5_000
_CUTOFFS_RECHECKED = 5

# What a survey of so many people with so many positives gives: its p_free, SSe or detection.
Measure = Callable[[Design, int, int], float]


class VillageSurvey(NamedTuple):
    """Test `people`; with at most `cutoff` positive, the measure is at least `reached`."""

    people: int
    cutoff: int
    reached: float


@lru_cache(maxsize=2**14)
def least_people(
    design: Design, measure: Measure, wanted: float, confidence: float
) -> VillageSurvey | None:
    """The smallest survey whose measure reaches `wanted` with positives at the cut-off.

    The cut-off is the one that an uninfected village passes at `confidence`. The measure rises
    with people and drops at each step of the cut-off, so the search goes by cut-off first.
    None if testing the whole village, or MOST_PEOPLE, is not enough.
    """
    sizes = range(1, min(design.village_size or MOST_PEOPLE, MOST_PEOPLE) + 1)

    def cutoff_at(people: int) -> int:
        return detection.cutoff(design.specificity, people, confidence)

    def sizes_with(cutoff: int) -> range:
        start = bisect_left(sizes, cutoff, key=cutoff_at)
        return sizes[start : bisect_right(sizes, cutoff, key=cutoff_at)]

    def can_reach(cutoff: int) -> bool:
        return any(measure(design, people, cutoff) >= wanted for people in sizes_with(cutoff)[-1:])

    last = cutoff_at(sizes[-1])
    about = bisect_left(range(last), True, key=can_reach)
    cutoff = next(filter(can_reach, range(max(0, about - _CUTOFFS_RECHECKED), last + 1)), None)
    if cutoff is None:
        return None
    candidates = sizes_with(cutoff)
    people = candidates[bisect_left(candidates, wanted, key=lambda n: measure(design, n, cutoff))]
    return VillageSurvey(people, cutoff, measure(design, people, cutoff))


def least_sites(
    p_free: float,
    area_threshold: float,
    confidence: float,
    surveyed: np.ndarray | None = None,
    area_size: int | None = None,
) -> int | None:
    """Villages at this `p_free` that, with those `surveyed`, make the area's posterior enough."""
    known = posterior.villages_above(np.zeros(0) if surveyed is None else surveyed)
    limit = MOST_SITES if area_size is None else min(MOST_SITES, area_size - (len(known) - 1))

    def is_enough(sites: int) -> bool:
        above = np.convolve(known, posterior.like_villages_above(p_free, sites))
        reached = posterior.area_p_free(above, area_threshold, area_size)
        return len(above) > 1 and reached >= confidence

    most = min(1, limit)
    while not is_enough(most):
        if most == limit:
            return None
        most = min(2 * most, limit)
    return bisect_left(range(most), True, key=is_enough)
