"""EPIFIL's parameters, their prior, and the setting that a set of draws shares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.runtime.random_streams import generator

REVISION = 1  # raise it when any result changes, so that cached draws are solved again
VECTORS = ("anopheles", "culex")

# Uniform priors (Smith et al. 2023). Rates are per month.
PRIOR = {
    "lambda": (5.0, 15.0),  # bites per mosquito
    "alpha": (0.25, 1.5),  # mf per female worm
    "k0": (3.6e-5, 7.75e-4),  # aggregation at zero intensity
    "k_lin": (2.4e-7, 0.282),  # its rise with intensity
    "kappa_c": (3.0, 5.0),  # larvae in a saturated Culex
    "r_c": (0.04, 0.25),  # larvae per unit of mf in Culex
    "sigma": (1.5, 8.5),  # mosquito deaths
    "psi1": (0.1, 0.8),  # share of larvae that leave at a bite
    "psi2s2": (3e-5, 3.64e-3),  # share of those that enter and establish
    "mu": (0.008, 0.018),  # worm deaths
    "gamma": (0.08, 0.12),  # mf deaths
    "g": (0.251, 0.485),  # share of bites that infect the mosquito
    "c": (0.015, 0.025),  # immunity per worm-month
    "h_lin": (20.0, 30.0),  # years over which exposure rises
    "kappa_a": (3.0, 5.0),  # larvae in a saturated Anopheles
    "r_a": (0.04, 0.25),  # larvae per unit of mf in Anopheles
    "i_c": (0.5, 5.5),  # strength of immunosuppression
    "s_c": (0.01, 0.2),  # its onset per worm
    "tau": (1.0, 9.0),  # months before a worm is patent
    "delta": (0.001, 0.01),  # loss of immunity
    "alpha2": (0.5, 9.37),  # antigen per worm
    "gamma2": (0.0125, 0.2),  # loss of antigen
    "k0_cfa": (3.6e-5, 1.5e-3),  # as k0, for antigen
    "k_lin_cfa": (2.4e-7, 0.564),  # as k_lin, for antigen
    "abr": (500.0, 15000.0),  # bites per person per year
}
_WHOLE_NUMBERS = ("h_lin", "tau")
UPTAKE_PARAMETERS = {"anopheles": ("kappa_a", "r_a"), "culex": ("kappa_c", "r_c")}


@dataclass(frozen=True)
class Setting:
    """The mosquito and the people. The default demography is Malawi's."""

    vector: str = "anopheles"
    max_age_months: int = 828
    age_decay_per_year: float = 0.04046

    @property
    def age_shares(self) -> np.ndarray:
        """The share of people at each month of age, from the first."""
        weights = np.exp(-self.age_decay_per_year * np.arange(self.max_age_months) / 12)
        return weights / weights.sum()


def draw_prior(count: int, seed: int) -> pd.DataFrame:
    """A Latin hypercube over the prior, a draw to a row, in random order."""
    columns = {}
    for name, (low, high) in PRIOR.items():
        rng = generator(seed, f"epifil {name}")
        values = low + (high - low) * (rng.permutation(count) + rng.random(count)) / count
        columns[name] = np.floor(values + 0.5) if name in _WHOLE_NUMBERS else values
    return pd.DataFrame(columns)
