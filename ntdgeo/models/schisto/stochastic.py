"""The model with whole snails and whole steps of mean burden, and surveys with noise."""

import math
from typing import NamedTuple

import numpy as np

from ntdgeo.models.schisto.campaign import YEARS_AFTER_LAST_ROUND
from ntdgeo.models.schisto.density import infection_rates, mating_table
from ntdgeo.models.schisto.dynamics import TREATED, UNTREATED, mean_burden
from ntdgeo.models.schisto.equilibria import steady_state
from ntdgeo.models.schisto.parameters import DAYS_PER_YEAR, Parameters
from ntdgeo.runtime.compiled import kernel

_MOST_EVENTS_PER_STEP = 0.125  # for each snail or worm; one step a day at the default rates


class Runs(NamedTuple):
    """`pre` and `post` are (round, run) mean burdens."""

    pre: np.ndarray
    post: np.ndarray
    is_extinct: np.ndarray


def run_stochastic(
    p: Parameters, endemic_burden: float, rounds: int, runs: int, rng: np.random.Generator
) -> Runs:
    """The campaign of `run_campaign`, by Poisson leaps of a day or less."""
    table = mating_table(p.kappa)
    start = np.rint(steady_state(endemic_burden, p))
    fastest = max(
        p.snail_births,
        p.snail_deaths + max(p.shedding_deaths, p.snail_patency),
        p.snail_deaths + infection_rates(endemic_burden, p, table)[0],
        p.worm_deaths + p.host_deaths,
    )
    steps_per_year = DAYS_PER_YEAR * math.ceil(fastest / _MOST_EVENTS_PER_STEP)
    pre, post = np.empty((2, rounds, runs))
    is_extinct = np.empty(runs, bool)
    for run in range(runs):
        state = start.copy()
        for index in range(rounds):
            leap(state, 1, steps_per_year, p, table, rng)
            pre[index, run] = mean_burden(state, p)
            state[TREATED] = np.rint((1 - p.efficacy) * state[TREATED])
            post[index, run] = mean_burden(state, p)
        leap(state, YEARS_AFTER_LAST_ROUND, steps_per_year, p, table, rng)
        is_extinct[run] = not state[1:].any()
    return Runs(pre, post, is_extinct)


def surveyed(burden: np.ndarray, p: Parameters, rng: np.random.Generator) -> np.ndarray:
    """The mean of a negative-binomial count from each person."""
    return rng.negative_binomial(p.people * p.kappa, p.kappa / (p.kappa + burden)) / p.people


@kernel
def leap(
    state: np.ndarray,
    years: int,
    steps_per_year: int,
    p: Parameters,
    table: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Move `state` on by so many years, or until the parasite is extinct."""
    susceptible, exposed, shedding = state[0], state[1], state[2]
    treated, untreated = state[TREATED], state[UNTREATED]
    days, worm_loss = DAYS_PER_YEAR / steps_per_year, p.worm_deaths + p.host_deaths
    known_burden, force, uptake = -1.0, 0.0, 0.0
    for _ in range(years * steps_per_year):
        if exposed + shedding + treated + untreated == 0:
            break
        burden = p.coverage * treated + (1 - p.coverage) * untreated
        if burden != known_burden:  # it changes on few days
            force, uptake = infection_rates(burden, p, table)
            known_burden = burden
        room = max(1 - (susceptible + exposed + shedding) / p.snail_capacity, 0.0)
        born = rng.poisson(days * p.snail_births * room * (susceptible + exposed))
        infected = min(rng.poisson(days * force * susceptible), susceptible)
        patent = min(rng.poisson(days * p.snail_patency * exposed), exposed)
        acquired = rng.poisson(days * uptake * shedding)
        susceptible += born - infected - rng.poisson(days * p.snail_deaths * susceptible)
        exposed += infected - patent - rng.poisson(days * p.snail_deaths * exposed)
        shedding += patent - rng.poisson(days * (p.snail_deaths + p.shedding_deaths) * shedding)
        treated += acquired - rng.poisson(days * worm_loss * treated)
        untreated += acquired - rng.poisson(days * worm_loss * untreated)
        susceptible, exposed, shedding = max(susceptible, 0), max(exposed, 0), max(shedding, 0)
        treated, untreated = max(treated, 0), max(untreated, 0)
    state[0], state[1], state[2] = susceptible, exposed, shedding
    state[TREATED], state[UNTREATED] = treated, untreated
