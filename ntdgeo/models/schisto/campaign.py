"""Yearly treatment of a community that starts at its endemic burden."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.models.schisto.dynamics import TOLERANCE, follow, mean_burden
from ntdgeo.models.schisto.equilibria import steady_state
from ntdgeo.models.schisto.parameters import DAYS_PER_YEAR, Parameters

YEARS_AFTER_LAST_ROUND = 41


@dataclass(frozen=True, eq=False)
class Campaign:
    """Round `n` is given at the end of year `n`. `post` is read one day later, as in the paper."""

    years: np.ndarray
    states: np.ndarray
    burden: np.ndarray
    pre: np.ndarray
    post: np.ndarray


def run_campaign(
    p: Parameters,
    endemic_burden: float,
    rounds: int,
    years_after: int = YEARS_AFTER_LAST_ROUND,
    readings_per_year: int = 1,
    tolerance: float = TOLERANCE,
) -> Campaign:
    """Treat once a year, and then leave the community alone."""
    round_days = DAYS_PER_YEAR * np.arange(1.0, rounds + 1)
    readings = np.arange((rounds + years_after) * readings_per_year + 1)
    days = np.union1d(readings * DAYS_PER_YEAR / readings_per_year, round_days + 1)
    is_round = np.isin(days, round_days)
    spared = np.where(is_round, 1 - p.efficacy, 1)
    states = follow(steady_state(endemic_burden, p), days, spared, p, tolerance)
    burden = mean_burden(states, p)
    return Campaign(
        days / DAYS_PER_YEAR,
        states,
        burden,
        burden[is_round],
        burden[np.isin(days, round_days + 1)],
    )
