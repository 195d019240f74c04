"""The schistosomiasis model as the equations read, solved by SciPy."""

import numpy as np
from scipy import integrate, special


def phi(w, kappa):
    return 1 - special.hyp2f1(1 + kappa, 0.5, 2, -2 * w / kappa)


def phi_by_integral(w, kappa):
    a = w / (w + kappa)
    area, _ = integrate.quad(
        lambda t: (1 - np.cos(t)) / (1 + a * np.cos(t)) ** (1 + kappa), 0, np.pi, epsrel=1e-12
    )
    return 1 - (1 - a) ** (1 + kappa) * area / np.pi


def slopes(_, state, p):
    s, e, i, treated, untreated = state
    w = p.coverage * treated + (1 - p.coverage) * untreated
    gamma = (1 + w * (1 - np.exp(-p.crowding)) / p.kappa) ** -(p.kappa + 1)
    rho = np.exp(1 - p.immunity * w - np.exp(-p.immunity * w))
    mated = phi(w, p.kappa) if p.has_mating_limit else 1
    force = p.human_to_snail * p.people * w * mated * gamma / 2
    loss = p.worm_deaths + p.host_deaths
    return [
        p.snail_births * (1 - (s + e + i) / p.snail_capacity) * (s + e)
        - (p.snail_deaths + force) * s,
        force * s - (p.snail_deaths + p.snail_patency) * e,
        p.snail_patency * e - (p.snail_deaths + p.shedding_deaths) * i,
        p.snail_to_human * i * rho - loss * treated,
        p.snail_to_human * i * rho - loss * untreated,
    ]


def plain_follow(start, days, spared, p):
    state, states = np.array(start), [np.array(start)]
    for first, last, share in zip(days, days[1:], spared, strict=False):
        state = state * [1, 1, 1, share, 1]
        solution = integrate.solve_ivp(
            slopes, (first, last), state, "LSODA", args=(p,), rtol=1e-10, atol=1e-14
        )
        state = solution.y[:, -1]
        states.append(state)
    return np.array(states)


def plain_tenths(start, days, coverage, efficacy, p):
    """(day, tenth): an equation for the burden of each tenth of the people, by ease of reach."""

    def of_tenths(_, state):
        snails, tenths = state[:3], state[3:]
        *of_snails, of_mean, _ = slopes(_, [*snails, tenths.mean(), tenths.mean()], p)
        loss = p.worm_deaths + p.host_deaths
        return [*of_snails, *(of_mean + loss * tenths.mean() - loss * tenths)]

    states = [np.r_[start[:3], np.full(10, start[3])]]
    for first, last, share, killed in zip(days, days[1:], coverage, efficacy, strict=False):
        state = states[-1].copy()
        state[3 : 3 + round(10 * share)] *= 1 - killed
        solution = integrate.solve_ivp(of_tenths, (first, last), state, "LSODA", rtol=1e-10)
        states.append(solution.y[:, -1])
    return np.array(states)[:, 3:]
