"""TRANSFIL written the obvious way: one host at a time, with library random numbers."""

import numba
import numpy as np


@numba.njit
def plain_baseline(v_to_h, k, importation, population, is_anopheles, seed):
    """The mf and antigen prevalence after the burn-in (1,201 monthly steps)."""
    np.random.seed(seed)  # noqa: NPY002
    random = np.random
    per_larva = 0.5 * 10 * v_to_h * 0.414 * 0.32 * 0.00275
    bite_risk = random.gamma(k, 1 / k, population)
    years = -np.log(1 - random.random(population) * (1 - np.exp(-0.167))) / 0.00167
    age = np.floor(12 * years)
    male, female = np.zeros(population, np.int64), np.zeros(population, np.int64)
    mf = np.zeros(population)
    die, imported = 1 - np.exp(-0.00167), 1 - np.exp(-importation)
    larvae = 5.0
    for _ in range(1201):
        uptake = 0.0
        for i in range(population):
            age[i] += 1
            exposure = min(age[i] / 108, 1.0)
            if random.random() < die or age[i] > 1200:
                age[i] = male[i] = female[i] = mf[i] = 0
            elif random.random() < imported:
                male[i] = female[i] = int(per_larva * exposure * 10 / 0.0104)
                mf[i] = 0
            else:
                gain = per_larva * larvae * bite_risk[i] * exposure
                male[i] = max(0, male[i] + random.poisson(gain) - random.poisson(0.0104 * male[i]))
                female[i] += random.poisson(gain) - random.poisson(0.0104 * female[i])
                female[i] = max(0, female[i])
                mf[i] = 0.9 * mf[i] + (female[i] if male[i] > 0 else 0)
            saturation = 1 - np.exp(-0.055 * mf[i] / 4.395)
            uptake += bite_risk[i] * 4.395 * (saturation**2 if is_anopheles else saturation)
        larvae = 10 * 0.37 * uptake / bite_risk.sum() / (5 + 10 * 0.414)
    tested = age >= 60
    positive = random.random(population) < 1 - np.exp(-mf)
    return (positive & tested).sum() / tested.sum(), (
        (male + female > 0) & tested
    ).sum() / tested.sum()
