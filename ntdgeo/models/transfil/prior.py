"""The prior of the parameters that vary from place to place, as a map from the unit cube."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

PARAMETERS = ("k", "v_to_h", "importation", "population")
# Lowest and highest values that the model accepts.
LIMITS = {"k": (1e-3, 1e3), "v_to_h": (0, 2e3), "importation": (0, 0.1), "population": (20, 1e5)}


@dataclass(frozen=True)
class Range:
    """A uniform or log-uniform distribution. Its upper end may grow with k."""

    low: float
    high: float
    is_log: bool = False
    high_per_k: float = 0.0

    def quantile(self, rank: np.ndarray, k: np.ndarray | float = 0.0) -> np.ndarray:
        """The value with this share of the distribution below it."""
        high = self.high + self.high_per_k * k
        if self.is_log:
            return self.low * (high / self.low) ** rank
        return self.low + (high - self.low) * rank


@dataclass(frozen=True)
class Prior:
    """Independent ranks for each of `PARAMETERS`. The default spans baselines from 0 to 90%."""

    k: Range = Range(0.01, 1.0, is_log=True)
    v_to_h: Range = Range(0.0, 5.0, high_per_k=100.0)
    importation: Range = Range(0.0, 0.0005)
    population: Range = Range(260, 11_550, is_log=True)
    # Evenly spaced quantiles of the community size, which replace `population` when given.
    population_quantiles: tuple[float, ...] = ()

    def parameters(self, ranks: np.ndarray) -> pd.DataFrame:
        """The parameter rows at points (row, parameter) of the unit cube."""
        k = self.k.quantile(ranks[:, 0])
        if self.population_quantiles:
            knots = np.linspace(0, 1, len(self.population_quantiles))
            population = np.interp(ranks[:, 3], knots, self.population_quantiles)
        else:
            population = self.population.quantile(ranks[:, 3])
        return pd.DataFrame(
            {
                "v_to_h": self.v_to_h.quantile(ranks[:, 1], k),
                "k": k,
                "importation": self.importation.quantile(ranks[:, 2]),
                "population": np.rint(population).astype(np.int64),
            }
        )
