"""EPIFIL for one draw in plain scalar code, with its equilibrium by plain iteration."""

import math
from collections import namedtuple

import numba
import numpy as np

from ntdgeo.models.epifil.parameters import PRIOR

Draw = namedtuple("Draw", ["bites" if name == "lambda" else name for name in PRIOR])


def draws_of(frame):
    return [Draw(*row) for row in frame[list(PRIOR)].to_numpy(float)]


@numba.njit(cache=True)
def plain_profile(p, larvae, ages):
    """Worms, mf and antigen at each month of age."""
    prepatent = immunity = 0.0
    worms, mf, antigen, gained = np.zeros(ages), np.zeros(ages), np.zeros(ages), np.zeros(ages)
    for a in range(1, ages):
        w, total = worms[a - 1], prepatent + worms[a - 1]
        bites = p.abr / 12 * (1 - math.exp(-(a + 1) / (12 * p.h_lin)))
        suppression = (1 + p.i_c * p.s_c * total) / (1 + p.s_c * total)
        gained[a] = bites * larvae * p.psi1 * p.psi2s2 * suppression / (1 + p.c * immunity)
        matured = gained[a - int(p.tau)] * math.exp(-p.mu * p.tau) if a >= p.tau else 0.0
        k = p.k0 + p.k_lin * w
        mating = 1 - (1 + w / (2 * k)) ** -(1 + k)
        prepatent += gained[a] - matured - p.mu * prepatent
        immunity += total - p.delta * immunity
        worms[a] = w + matured - p.mu * w
        mf[a] = mf[a - 1] + 0.5 * p.alpha * mating * w - p.gamma * mf[a - 1]
        antigen[a] = antigen[a - 1] + p.alpha2 * w - p.gamma2 * antigen[a - 1]
    return worms, mf, antigen


@numba.njit(cache=True)
def plain_larvae(p, mf, shares, is_anopheles):
    kappa, r = (p.kappa_a, p.r_a) if is_anopheles else (p.kappa_c, p.r_c)
    once, twice, uptake = 1 - math.exp(-r / kappa), 1 - math.exp(-2 * r / kappa), 0.0
    for a in range(len(mf)):
        k = p.k0 + p.k_lin * mf[a]
        f = (1 + mf[a] / k * once) ** -k
        if is_anopheles:
            f = 2 * f - (1 + mf[a] / k * twice) ** -k
        uptake += shares[a] * (1 - f)
    return p.bites * kappa * p.g * uptake / (p.sigma + p.bites * p.psi1)


@numba.njit(cache=True)
def plain_equilibrium(p, shares, is_anopheles, tolerance):
    """Larvae per mosquito, iterated from 1 until a turn changes them by at most `tolerance`."""
    larvae, before = 1.0, np.inf
    while abs(larvae - before) > tolerance:
        before = larvae
        larvae = plain_larvae(p, plain_profile(p, larvae, len(shares))[1], shares, is_anopheles)
    return larvae


def plain_prevalence(intensity, k0, k_lin):
    k = k0 + k_lin * intensity
    return 1 - (1 + intensity / k) ** -k
