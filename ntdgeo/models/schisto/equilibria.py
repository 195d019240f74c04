"""The R_eff profile, and the burdens at which it crosses one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ntdgeo.models.schisto.density import infection_rates, mating_table
from ntdgeo.models.schisto.parameters import Parameters

_SEARCHED_BURDENS = np.logspace(-12, 8, 81)


def steady_state(burden: float, p: Parameters) -> np.ndarray:
    """(S, E, I, Wt, Wu) with the snails settled at this burden in both groups of people."""
    force, _ = infection_rates(float(burden), p, mating_table(p.kappa))
    exposed = force / (p.snail_deaths + p.snail_patency)
    shedding = exposed * p.snail_patency / (p.snail_deaths + p.shedding_deaths)
    room_taken = 1 - (p.snail_deaths + force) / (p.snail_births * (1 + exposed))
    susceptible = p.snail_capacity * max(room_taken, 0) / (1 + exposed + shedding)
    return np.array([susceptible, susceptible * exposed, susceptible * shedding, burden, burden])


def r_eff(burden: float, p: Parameters) -> float:
    """The worms that replace each worm in its lifetime, at this mean burden."""
    _, uptake = infection_rates(float(burden), p, mating_table(p.kappa))
    return float(uptake * steady_state(burden, p)[2] / ((p.worm_deaths + p.host_deaths) * burden))


def r0(p: Parameters) -> float:
    """R_eff as the burden nears zero, were every worm mated."""
    return r_eff(1e-30, p._replace(has_mating_limit=False))


@dataclass(frozen=True)
class Equilibria:
    """Mean burdens. Where infection cannot persist, `endemic` is 0 and `breakpoint` is NaN.

    Without the mating limit there is no breakpoint either.
    """

    breakpoint: float
    endemic: float
    peak: float
    peak_r_eff: float


def find_equilibria(p: Parameters) -> Equilibria:
    """The lowest and highest roots of R_eff = 1, and the top of the profile between them."""
    burdens = _SEARCHED_BURDENS
    profile = np.array([r_eff(burden, p) for burden in burdens])
    top = int(profile.argmax())
    around = np.log(burdens[[max(top - 1, 0), min(top + 1, burdens.size - 1)]])
    best = optimize.minimize_scalar(
        lambda x: -r_eff(math.exp(x), p), bounds=around, method="bounded", options={"xatol": 1e-9}
    )
    peak, highest = math.exp(best.x), -float(best.fun)
    if highest <= 1:
        return Equilibria(math.nan, 0.0, peak, highest)

    def root(low: float, high: float) -> float:
        return float(optimize.brentq(lambda w: r_eff(w, p) - 1, low, high, xtol=1e-30, rtol=1e-14))

    growing = np.append(burdens[profile > 1], peak)
    below, above = burdens[burdens < growing.min()], burdens[burdens > growing.max()]
    return Equilibria(
        root(below[-1], growing.min()) if below.size else math.nan,
        root(growing.max(), above[0]) if above.size else math.inf,
        peak,
        highest,
    )
