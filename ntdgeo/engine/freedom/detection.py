"""The classical design: the chance, fixed beforehand, that a survey detects infection.

The formulas are those of Cameron and Baldock (1998), with the roundings of the epiR package.
"""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np
from scipy import special

from ntdgeo.engine.freedom.positives import (
    Design,
    chance_above,
    nearest_but_one_at_least,
    rounded_up,
    whole_share,
)


@lru_cache(maxsize=2**16)
def cutoff(specificity: float, examined: int, confidence: float) -> int:
    """The most positives that pass: an uninfected village stays within it at this confidence."""
    return bisect_left(
        range(examined), confidence, key=lambda c: special.bdtr(c, examined, 1 - specificity)
    )


@lru_cache(maxsize=2**16)
def survey_detection(design: Design, examined: int, most_positive: int) -> float:
    """Pr(more than `most_positive` test positive) in a village that is at its threshold."""
    if design.specificity == 1 and most_positive == 0:
        people = design.people_in_village(examined)
        return sample_detection(np.full(examined, design.sensitivity), design.threshold, people)
    return chance_above(design, examined, most_positive, nearest_but_one_at_least)


def sample_detection(sensitivities: np.ndarray, threshold: float, total: int | None) -> float:
    """Pr(some member of a sample shows infection), if a share `threshold` of `total` have it.

    The members are people in a village, or villages in an area.
    """
    if total is None:
        return float(1 - np.prod(1 - threshold * sensitivities))
    infected = max(1, whole_share(threshold, total, math.ceil))
    return float(1 - (1 - sensitivities.sum() / total) ** infected)


def sample_size(
    wanted: float, sensitivity: float, threshold: float, total: int | None
) -> int | None:
    """The inverse of `sample_detection`. None if all of `total` are too few."""
    if total is None:
        return rounded_up(math.log1p(-wanted) / math.log1p(-threshold * sensitivity))
    infected = max(1, whole_share(threshold, total, math.ceil))
    size = rounded_up(total / sensitivity * (1 - (1 - wanted) ** (1 / infected)))
    return size if size <= total else None
