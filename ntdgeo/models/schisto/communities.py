"""Endemic communities of every prevalence, and their course under treatment, for a bank."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ntdgeo.models.schisto.density import prevalence_of
from ntdgeo.models.schisto.dynamics import follow, mean_burden
from ntdgeo.models.schisto.equilibria import find_equilibria, steady_state
from ntdgeo.models.schisto.parameters import DAYS_PER_YEAR, Parameters

# Both are log-uniform. At one kappa the model has only a narrow band of endemic prevalences.
KAPPA_RANGE = (0.0005, 3.0)
PEAK_R_EFF_RANGE = (1.0, 4.0)
_TOLERANCE = 1e-6  # far finer than any map


class Programme(NamedTuple):
    """Evenly spaced rounds, the first on the day of the baseline."""

    coverage: float
    rounds_per_year: int


def simulate_communities(
    p: Parameters, peak_r_effs: np.ndarray, programmes: Sequence[Programme], years: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each community's lambda, endemic burden, and (programme, year) prevalence at year's end."""
    rates = peak_r_effs * p.snail_to_human / find_equilibria(p).peak_r_eff
    endemic = np.empty(rates.size)
    burdens = np.empty((rates.size, len(programmes), years))
    for index, rate in enumerate(rates.tolist()):
        community = p._replace(snail_to_human=rate)
        endemic[index] = find_equilibria(community).endemic
        start = steady_state(endemic[index], community)
        for place, (coverage, rounds) in enumerate(programmes):
            per_year, treated = max(rounds, 1), community._replace(coverage=coverage)
            days = np.arange(years * per_year + 1) * DAYS_PER_YEAR / per_year
            spared = np.full(days.size, 1 - p.efficacy if rounds else 1)
            states = follow(start, days, spared, treated, _TOLERANCE)
            burdens[index, place] = mean_burden(states[per_year::per_year], treated)
    return rates, endemic, prevalence_of(np.maximum(burdens, 0), p.kappa)
