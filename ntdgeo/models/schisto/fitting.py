"""Fitting snail-to-human transmission (lambda) to surveys, by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from ntdgeo.models.schisto.density import mating_chance, mating_table
from ntdgeo.models.schisto.dynamics import TREATED, UNTREATED, follow, mean_burden
from ntdgeo.models.schisto.equilibria import find_equilibria, steady_state
from ntdgeo.models.schisto.parameters import Parameters

LIKELIHOODS = ("negative-binomial", "gaussian")
EGGS_PER_MATED_FEMALE = 3.6  # in 10 mL of urine
INTERVAL_DROP = float(special.chdtri(1, 0.05)) / 2
_WIDEST_RATIO = 200.0  # of lambda to the least that sustains infection
_PROFILE_POINTS, _SHARE_POINTS = 25, 9


@dataclass(frozen=True, eq=False)
class History:
    """What happened in one community, which was at its endemic burden on `days[0]`.

    The first six arrays have a value for each day; a season and a kappa hold until the next. The
    others have one for each survey, which comes before any treatment on its day.
    """

    days: np.ndarray
    is_round: np.ndarray
    coverage: np.ndarray  # of the day's round, as is efficacy
    efficacy: np.ndarray
    is_second_season: np.ndarray
    running_kappa: np.ndarray
    second_season_share: float  # of the time; it weighs the seasons in the mean lambda
    survey_days: np.ndarray
    observed: np.ndarray  # worms a person or, with `counts_mated_females`, those alone
    examined: np.ndarray
    survey_kappa: np.ndarray
    is_of_treated: np.ndarray  # by the latest round; otherwise, of the whole community
    counts_mated_females: bool

    def standard_error(self, mean: np.ndarray) -> np.ndarray:
        """Of each survey, if this were its true mean."""
        return np.sqrt((mean + mean**2 / self.survey_kappa) / self.examined)


@dataclass(frozen=True, eq=False)
class Fit:
    """The mean lambda and its 95% profile interval. An end that the surveys leave open is NaN."""

    estimate: float
    lower: float
    upper: float
    least_endemic: float  # below this lambda the model has no endemic burden to start from
    season_rates: tuple[float, float]
    negative_log_likelihood: float
    predicted: np.ndarray
    profile: np.ndarray  # (point, 2): lambda and its negative log-likelihood


def predict(history: History, p: Parameters, start: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """What each survey should find, given the state on the first day and each season's lambda."""
    shares = np.unique([0, *history.coverage[history.is_round], 1])
    groups = _group_burdens(history, p, start, rates[history.is_second_season.astype(int)], shares)
    stops = np.searchsorted(history.days, history.survey_days)
    seen = np.where(history.is_of_treated, _latest_coverage(history)[stops], 1)
    weights = np.diff(shares) * (shares[1:] <= seen[:, None])
    burden = np.average(groups[stops], axis=1, weights=weights)
    if not history.counts_mated_females:
        return burden
    pairs = zip(burden.tolist(), history.survey_kappa.tolist(), strict=True)
    return burden / 2 * [mating_chance(w, kappa, mating_table(kappa)) for w, kappa in pairs]


def _latest_coverage(history: History) -> np.ndarray:
    """By day: that of the latest earlier round. Before any, all people are alike."""
    rounds = np.flatnonzero(history.is_round & (history.coverage > 0))
    return np.r_[1, history.coverage[rounds]][np.searchsorted(rounds, np.arange(history.days.size))]


def _group_burdens(
    history: History, p: Parameters, start: np.ndarray, rate: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """(day, group): the burden before any round, of the people between each two `shares`.

    People stand in one order of reach, and a round treats the first of them. All gain worms alike,
    so the model need only follow their mean, while a group's excess over it decays as worms die.
    """
    days, sizes, kappa = history.days, np.diff(shares), history.running_kappa
    is_change = (np.diff(rate) != 0) | (np.diff(kappa) != 0) | history.is_round[1:]
    changes = (np.flatnonzero(is_change) + 1).tolist()
    state, burdens = start.copy(), np.full((days.size, sizes.size), mean_burden(start, p))
    for first, last in pairwise([0, *changes, days.size - 1]):
        is_reached = history.is_round[first] & (shares[1:] <= history.coverage[first])
        left = burdens[first] * np.where(is_reached, 1 - history.efficacy[first], 1)
        state[[TREATED, UNTREATED]] = mean = left @ sizes
        now = p._replace(snail_to_human=float(rate[first]), kappa=float(kappa[first]))
        span = days[first : last + 1]
        states = follow(state, span, np.ones(span.size), now)
        decay = np.exp(-(p.worm_deaths + p.host_deaths) * (span[1:] - span[0]))
        burdens[first + 1 : last + 1] = states[1:, [TREATED]] + np.outer(decay, left - mean)
        state = states[-1]
    return np.maximum(burdens, 0)


def misfit(history: History, predicted: np.ndarray, likelihood: str) -> float:
    """The negative log-likelihood of the surveys."""
    if likelihood == "gaussian":
        error = history.standard_error(history.observed)
        scores = (history.observed - predicted) / error
        return float(np.sum(scores**2 / 2 + np.log(error * math.sqrt(2 * math.pi))))
    total, size = history.examined * history.observed, history.examined * history.survey_kappa
    mean = history.examined * np.maximum(predicted, 1e-300)
    ways = special.gammaln(total + size) - special.gammaln(size) - special.gammaln(total + 1)
    return -float(
        np.sum(ways - size * np.log1p(mean / size) + total * np.log(mean / (mean + size)))
    )


def endemic_start(p: Parameters, mean_rate: float) -> np.ndarray:
    """The state before treatment at this lambda."""
    settled = p._replace(snail_to_human=float(mean_rate))
    return steady_state(find_equilibria(settled).endemic, settled)


def fit_transmission(history: History, p: Parameters, likelihood: str) -> Fit:
    """The best mean lambda. With two seasons, its split between them is profiled out."""
    least = p.snail_to_human / find_equilibria(p).peak_r_eff * (1 + 1e-6)
    tried: dict[float, tuple[float, np.ndarray]] = {}

    def profile(log_rate: float) -> float:
        if log_rate not in tried:
            tried[log_rate] = _best_split(history, p, math.exp(log_rate), likelihood)
        return tried[log_rate][0]

    # Denser near the least lambda, where the endemic burden changes fastest.
    grid = math.log(least) + math.log(_WIDEST_RATIO) * np.linspace(0, 1, _PROFILE_POINTS) ** 2
    best = _lowest(profile, grid)
    limit = profile(best) + INTERVAL_DROP
    inside = [x for x in tried if profile(x) <= limit]
    ends = []
    for edge, outside in (
        (min(inside), [x for x in tried if x < min(inside)]),
        (max(inside), [x for x in tried if x > max(inside)]),
    ):
        nearest = min(outside, key=lambda x: abs(x - best), default=None)
        ends.append(
            math.nan
            if nearest is None
            else math.exp(optimize.brentq(lambda x: profile(x) - limit, edge, nearest, xtol=1e-7))
        )
    reach = np.nanmax(np.abs(np.log([*ends, math.exp(best)]) - best))
    for x in np.clip(best + reach * np.linspace(-2, 2, _PROFILE_POINTS), *grid[[0, -1]]).tolist():
        profile(x)  # so that the curve can be drawn
    rates = tried[best][1]
    return Fit(
        math.exp(best),
        ends[0],
        ends[1],
        least,
        (float(rates[0]), float(rates[1])),
        profile(best),
        predict(history, p, endemic_start(p, math.exp(best)), rates),
        np.array([(math.exp(x), profile(x)) for x in sorted(tried)]),
    )


def _best_split(
    history: History, p: Parameters, mean_rate: float, likelihood: str
) -> tuple[float, np.ndarray]:
    """The least misfit at this mean lambda, and the seasons' lambdas that give it."""
    start, time_share = endemic_start(p, mean_rate), history.second_season_share

    def rates(share: float) -> np.ndarray:
        if time_share == 0:
            return np.full(2, mean_rate)
        return mean_rate * np.array([(1 - share) / (1 - time_share), share / time_share])

    def at(share: float) -> float:
        return misfit(history, predict(history, p, start, rates(share)), likelihood)

    share = _lowest(at, np.linspace(0, 1, _SHARE_POINTS)) if time_share else 0.0
    return at(share), rates(share)


def _lowest(function: Callable[[float], float], grid: np.ndarray) -> float:
    """Where the function is least: at the best point of a grid, or between its neighbours."""
    best = int(np.argmin([function(x) for x in grid.tolist()]))
    around = grid[[max(best - 1, 0), min(best + 1, grid.size - 1)]]
    refined = optimize.minimize_scalar(
        function, bounds=around, method="bounded", options={"xatol": 1e-6}
    )
    return min(float(refined.x), float(grid[best]), key=function)
