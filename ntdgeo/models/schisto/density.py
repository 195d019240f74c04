"""How the mean burden limits mating, egg output and new infection."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.compiled import inner_kernel

# The mating table's knots, in log(2 W / kappa). Beyond them log(phi) is a straight line.
_FIRST_KNOT, _KNOT_STEP, _KNOTS = -28.0, 0.0625, 1025
_NODE_STEP = 0.6


@lru_cache(maxsize=512)
def mating_table(kappa: float) -> np.ndarray:
    """(piece, power): a cubic spline of log(phi), so that a kernel needs no integral.

    phi = 1 - 2F1(1 + kappa, 1/2; 2; -z), by Euler's integral on the logit scale. There the
    trapezoid rule converges geometrically, and a small phi keeps its digits.
    """
    knots = _FIRST_KNOT + _KNOT_STEP * np.arange(_KNOTS)
    nodes = np.arange(-50, 18, _NODE_STEP)
    share = special.expit(nodes)
    weight = np.sqrt(share * special.expit(-nodes) ** 3) * 2 * _NODE_STEP / np.pi
    is_mated = -np.expm1(-(1 + kappa) * np.log1p(np.outer(np.exp(knots), share)))
    spline = CubicSpline(knots, np.log((is_mated * weight).sum(axis=1)))
    return np.ascontiguousarray(spline.c[::-1].T)


@inner_kernel
def mating_chance(burden: float, kappa: float, table: np.ndarray) -> float:
    """phi: the chance that a female worm shares her host with a male."""
    if not burden > 0:
        return 0.0
    place = (np.log(2 * burden / kappa) - _FIRST_KNOT) / _KNOT_STEP
    if place < 0:
        return np.exp(table[0, 0] + place * _KNOT_STEP)
    if place >= _KNOTS - 1:
        return 1.0
    piece = int(place)
    x = (place - piece) * _KNOT_STEP
    return np.exp(
        table[piece, 0] + x * (table[piece, 1] + x * (table[piece, 2] + x * table[piece, 3]))
    )


@inner_kernel
def fertile_share(burden: float, kappa: float, crowding: float) -> float:
    """gamma: egg output as a share of what uncrowded worms would lay."""
    return np.exp(-(kappa + 1) * np.log1p(-burden * np.expm1(-crowding) / kappa))


@inner_kernel
def establishing_share(burden: float, immunity: float) -> float:
    """rho: the share of larvae that acquired immunity lets through."""
    return np.exp(-immunity * burden - np.expm1(-immunity * burden))


@inner_kernel
def infection_rates(burden: float, p: Parameters, table: np.ndarray) -> tuple[float, float]:
    """Daily infections of each susceptible snail, and of each person by each shedding snail."""
    mated = mating_chance(burden, p.kappa, table) if p.has_mating_limit else 1.0
    laying = p.people * burden / 2 * mated * fertile_share(burden, p.kappa, p.crowding)
    return p.human_to_snail * laying, p.snail_to_human * establishing_share(burden, p.immunity)


def prevalence_of(burden: ArrayLike, kappa: ArrayLike, least_worms: int = 2) -> np.ndarray:
    """The share of people with at least so many worms, under the negative binomial."""
    ratio = np.divide(burden, kappa)
    if least_worms == 1:
        return -np.expm1(-np.multiply(kappa, np.log1p(ratio)))
    # Each form of the incomplete beta function keeps its digits on one side.
    with np.errstate(invalid="ignore"):
        return np.where(
            ratio < 1,
            special.betainc(least_worms, kappa, ratio / (1 + ratio)),
            1 - special.betainc(kappa, least_worms, 1 / (1 + ratio)),
        )


def burden_of(prevalence: np.ndarray, kappa: float, least_worms: int = 2) -> np.ndarray:
    """The inverse of `prevalence_of`. It is infinite at 100%."""
    with np.errstate(divide="ignore", over="ignore"):
        if least_worms == 1:
            return kappa * np.expm1(-np.log1p(-prevalence) / kappa)
        share = special.betaincinv(least_worms, kappa, prevalence)
        return kappa * share / special.betaincinv(kappa, least_worms, 1 - prevalence)
