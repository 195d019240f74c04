"""SSe, VSe and CSe as Michael et al. (2018) and Smith et al. (2023) define them."""

import math
from functools import lru_cache

import numpy as np

from ntdgeo.engine.freedom.positives import Design, chance_above, false_positives_reach


@lru_cache(maxsize=2**16)
def survey_sse(design: Design, examined: int, positive: int) -> float:
    """Pr(more positives than were seen), had the village been at its threshold."""
    return chance_above(design, examined, positive, math.floor)


def survey_verdict(design: Design, examined: int, positive: int, confidence: float) -> str:
    """`free`, `not_free` or `inconclusive`, with both error rates at 1 − `confidence`."""
    if_at_threshold = 1 - survey_sse(design, examined, positive)
    if_uninfected = false_positives_reach(design, examined, positive)
    if min(if_at_threshold, if_uninfected) > 1 - confidence:
        return "inconclusive"
    if if_at_threshold < 1 - confidence and if_uninfected > confidence:
        return "free"
    return "not_free" if if_uninfected < confidence else "inconclusive"


def cse_by_year(vse: np.ndarray, area_threshold: float) -> np.ndarray:
    """CSe from VSe as (village, survey year): a factor for every village in every year."""
    return 1 - np.cumprod(np.prod(1 - area_threshold * vse, axis=0))


def expected_cse(vse: np.ndarray, area_threshold: float, sites: np.ndarray) -> np.ndarray:
    """The mean final CSe of so many sites, drawn with replacement from these villages."""
    return 1 - np.prod(1 - area_threshold * vse, axis=1).mean() ** sites


def cse_of_rounds(area_threshold: float, sites: int, sse: float, rounds: int) -> np.ndarray:
    """CSe after each round, if every site has this SSe in every round."""
    vse = 1 - (1 - sse) ** np.arange(1, rounds + 1)
    return 1 - np.cumprod((1 - area_threshold * vse) ** sites)
