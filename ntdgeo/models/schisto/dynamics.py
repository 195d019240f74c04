"""The differential equations, and an adaptive Dormand-Prince solver for them.

A state is (S, E, I, Wt, Wu): susceptible, exposed and shedding snails, and the mean burdens of
the people who are treated in every round and of those who never are.
"""

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.models.schisto.density import infection_rates, mating_table
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.compiled import inner_kernel

TREATED, UNTREATED = 3, 4
TOLERANCE = 1e-10
_SIZE, _STAGES = 5, 7
_ABSOLUTE_ERROR = 1e-30
_MOST_STEPS_PER_DAY = 200
_STAGE_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR_WEIGHTS = np.array(
    [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]
)


def follow(
    start: np.ndarray,
    days: np.ndarray,
    spared: np.ndarray,
    p: Parameters,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """(day, 5): the state on each of the rising `days`, before any treatment on that day.

    `start` holds on `days[0]`. On each day the treated group keeps the share `spared` of its worms.
    `tolerance` is the relative error allowed in each step.
    """
    states, state = np.empty((len(days), _SIZE)), np.array(start, float)
    work = np.empty((_STAGES, _SIZE)), np.empty(_SIZE)
    schedule = np.array(days, float), np.array(spared, float)
    if not _follow(state, *schedule, tolerance, p, mating_table(p.kappa), *work, states):
        raise InputError("The model changes too fast to solve. Check that every rate is per day.")
    return states


def mean_burden(states: np.ndarray, p: Parameters) -> np.ndarray:
    """The burden of both groups together."""
    return p.coverage * states[..., TREATED] + (1 - p.coverage) * states[..., UNTREATED]


@inner_kernel
def write_slopes(state: np.ndarray, p: Parameters, table: np.ndarray, slopes: np.ndarray) -> None:
    """The daily change of each part of the state."""
    susceptible, exposed, shedding = state[0], state[1], state[2]
    burden = p.coverage * state[TREATED] + (1 - p.coverage) * state[UNTREATED]
    force, uptake = infection_rates(burden, p, table)
    room = 1 - (susceptible + exposed + shedding) / p.snail_capacity
    births = p.snail_births * room * (susceptible + exposed)
    slopes[0] = births - (p.snail_deaths + force) * susceptible
    slopes[1] = force * susceptible - (p.snail_deaths + p.snail_patency) * exposed
    slopes[2] = p.snail_patency * exposed - (p.snail_deaths + p.shedding_deaths) * shedding
    slopes[TREATED] = uptake * shedding - (p.worm_deaths + p.host_deaths) * state[TREATED]
    slopes[UNTREATED] = uptake * shedding - (p.worm_deaths + p.host_deaths) * state[UNTREATED]


@inner_kernel
def _try_step(
    state: np.ndarray,
    days: float,
    tolerance: float,
    p: Parameters,
    table: np.ndarray,
    slopes: np.ndarray,
    trial: np.ndarray,
) -> float:
    """Put the state after `days` in `trial`, and return its error over the error allowed."""
    for stage in range(_STAGES):
        for part in range(_SIZE):
            trial[part] = state[part]
            for earlier in range(stage):
                trial[part] += days * _STAGE_WEIGHTS[stage, earlier] * slopes[earlier, part]
        write_slopes(trial, p, table, slopes[stage])
    squares = 0.0
    for part in range(_SIZE):
        error = 0.0
        for stage in range(_STAGES):
            error += days * _ERROR_WEIGHTS[stage] * slopes[stage, part]
        error /= _ABSOLUTE_ERROR + tolerance * (abs(state[part]) + abs(trial[part]))
        squares += error * error
    return np.sqrt(squares)


@inner_kernel
def _follow(
    state: np.ndarray,
    days: np.ndarray,
    spared: np.ndarray,
    tolerance: float,
    p: Parameters,
    table: np.ndarray,
    slopes: np.ndarray,
    trial: np.ndarray,
    states: np.ndarray,
) -> bool:
    now, step = days[0], 1.0
    steps_left = 10_000 + _MOST_STEPS_PER_DAY * (days[-1] - now) + 100 * days.size
    for stop in range(days.size):
        while now < days[stop]:
            is_last = step >= days[stop] - now
            length = days[stop] - now if is_last else step
            error = _try_step(state, length, tolerance, p, table, slopes, trial)
            if error <= 1:
                now = days[stop] if is_last else now + length
                for part in range(_SIZE):
                    state[part] = trial[part]
            if not (is_last and error <= 1):
                step = length * (0.9 * (error + 1e-4) ** -0.2 if error < 1e3 else 0.2)
            steps_left -= 1
            if steps_left < 0:
                return False
        for part in range(_SIZE):
            states[stop, part] = state[part]
        state[TREATED] *= spared[stop]
    return True
