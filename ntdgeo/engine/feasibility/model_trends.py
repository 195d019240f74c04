"""Epsilon and the chance of extinction in the schistosomiasis model, over lambda and kappa."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ntdgeo.engine.feasibility.trend import yearly_epsilon
from ntdgeo.models.schisto.campaign import run_campaign
from ntdgeo.models.schisto.equilibria import find_equilibria
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.models.schisto.stochastic import run_stochastic, surveyed
from ntdgeo.runtime.random_streams import generator

LAMBDA_RANGE = (1.3e-4, 3.0e-4)  # the paper's interval for its Senegal village
HIGHEST_KAPPA = 2.0
SURFACE_STEPS = 50
RUNS_PER_BATCH = 50
_SURFACE_TOLERANCE = 1e-7


class Batch(NamedTuple):
    """Stochastic runs of one parameter set, with random numbers of their own."""

    parameters: Parameters
    rounds: int
    runs: int
    seed: int
    stream: tuple[int, int]


class Relation(NamedTuple):
    """logit(chance of extinction) = intercept + slope * epsilon. NaN with under three cells."""

    intercept: float
    slope: float
    r_squared: float
    cells: int


def parameter_grid(p: Parameters, steps: int) -> list[Parameters]:
    """`steps` lambdas for each of `steps` kappas. A kappa of zero has no meaning."""
    kappas = np.linspace(HIGHEST_KAPPA / SURFACE_STEPS, HIGHEST_KAPPA, steps)
    return [
        p._replace(kappa=kappa, snail_to_human=rate)
        for kappa in kappas.tolist()
        for rate in np.linspace(*LAMBDA_RANGE, steps).tolist()
    ]


def campaign_outcome(p: Parameters, rounds: int) -> tuple[float, bool]:
    """Deterministic epsilon, and whether infection is gone for good."""
    equilibria = find_equilibria(p)
    if equilibria.endemic == 0:
        return np.nan, True
    campaign = run_campaign(p, equilibria.endemic, rounds, tolerance=_SURFACE_TOLERANCE)
    epsilon = yearly_epsilon(campaign.pre[:, None], campaign.post[:, None])[0]
    return float(epsilon), bool(campaign.burden[-1] < equilibria.breakpoint)


def run_batch(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Each run's epsilon from noisy surveys (NaN with too few rates), and whether it died out."""
    p, rng = batch.parameters, generator(batch.seed, "schisto runs", *batch.stream)
    runs = run_stochastic(p, find_equilibria(p).endemic, batch.rounds, batch.runs, rng)
    return yearly_epsilon(surveyed(runs.pre, p, rng), surveyed(runs.post, p, rng)), runs.is_extinct


def extinction_relation(epsilon: np.ndarray, chance: np.ndarray) -> Relation:
    """Equation 14 of the paper. Chances of 0 and 1 have no logit, and are left out."""
    usable = (chance > 0) & (chance < 1) & ~np.isnan(epsilon)
    x, y = epsilon[usable], special.logit(chance[usable])
    if x.size < 3 or np.ptp(y) == 0:
        return Relation(np.nan, np.nan, np.nan, x.size)
    slope, intercept = np.polyfit(x, y, 1)
    return Relation(float(intercept), float(slope), float(np.corrcoef(x, y)[0, 1] ** 2), x.size)
