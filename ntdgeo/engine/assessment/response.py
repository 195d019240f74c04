"""What the posterior says of how each unit has responded, and where surveys dispute the model."""

import numpy as np
import pandas as pd

from ntdgeo.engine.assessment import unknowns
from ntdgeo.engine.assessment.lattice import BITING_CHANGES, COVERAGE_RATIOS, LEVELS, NEVER_TREATED
from ntdgeo.engine.assessment.unknowns import Country, State

WORSE, BETTER, USUAL = "worse", "better", "usual"
SURE_ENOUGH = 0.9

_REACH_SHARE = 0.75  # of a response: reach moves prevalence about three times as much as biting
_SURPRISE = 0.01
_RECENT_YEARS = 5


def responses(draws: State, history_doubt: np.ndarray) -> pd.DataFrame:
    """By unit: the posterior means of its unknowns, and how it compares with its country."""
    country = Country(*draws.country.T[..., None])
    reach, biting = unknowns.unit_scores(country, np.moveaxis(draws.units, -1, 0), history_doubt)
    lead = _REACH_SHARE * (reach - country.reach) + (1 - _REACH_SHARE) * (biting - country.biting)
    p_worse = (lead < 0).mean(axis=0)

    def mean(scores: np.ndarray, values: tuple[float, ...]) -> np.ndarray:
        return np.interp(unknowns.level_of(scores), range(LEVELS), values).mean(axis=0)

    is_sure = [p_worse >= SURE_ENOUGH, 1 - p_worse >= SURE_ENOUGH]
    columns = {
        "response": np.select(is_sure, [WORSE, BETTER], USUAL),
        "p_worse": p_worse,
        "cov_ratio": mean(reach, COVERAGE_RATIOS),
        "never_trt": mean(reach, NEVER_TREATED),
        "bite_trend": mean(biting, BITING_CHANGES),
    }
    return pd.DataFrame(columns)


def is_disputing(predictions: pd.DataFrame) -> pd.Series:
    """Whether a survey, among its unit's latest, failed with far more than even the fit expects."""
    last_year = predictions["year"].groupby(predictions["unit"]).transform("max")
    is_recent = (last_year - predictions["year"] < _RECENT_YEARS) & ~predictions["is_baseline"]
    return is_recent & predictions["has_failed"] & (1 - predictions["p_fewer"] < _SURPRISE)
