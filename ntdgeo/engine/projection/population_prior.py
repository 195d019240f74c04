"""Each pixel's log-normal prior on the size of the simulated community."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

MIN_PEOPLE = 300.0  # smaller pixels are pooled
MAX_PEOPLE = 10_000.0  # larger ones are treated as this size, or excluded

_CLASSES_PER_SD = 8
_DENSITY_CELLS = 512
_LOWEST_LOG_WEIGHT = -600.0  # keeps weights above zero, as they are in the exact formula


@dataclass(frozen=True, eq=False)
class PopulationPrior:
    """Weights for classes of pixel population that are an eighth of `sd` wide on the log scale."""

    log_population: np.ndarray
    log_weight_over_density: np.ndarray
    sd: float

    @classmethod
    def for_bank(cls, population: np.ndarray, weight: np.ndarray, sd: float) -> "PopulationPrior":
        """Estimate the proposal from the bank's own community sizes, and divide it out."""
        log_population = np.log(population)
        return cls(log_population, np.log(weight / _density(log_population, weight)), sd)

    def class_of(self, people: np.ndarray) -> np.ndarray:
        """Classes count down from `MAX_PEOPLE`, which is the exact centre of class 0."""
        log_ratio = np.log(MAX_PEOPLE / np.clip(people, MIN_PEOPLE, MAX_PEOPLE))
        return np.rint(log_ratio * _CLASSES_PER_SD / self.sd).astype(np.int32)

    def weight(self, population_class: int) -> np.ndarray:
        """Every simulation's prior weight for a pixel of this class, up to a constant."""
        centre = np.log(MAX_PEOPLE) - population_class * self.sd / _CLASSES_PER_SD
        score = (self.log_population - centre) / self.sd
        log_weight = self.log_weight_over_density - 0.5 * score**2
        return np.exp(np.maximum(log_weight - log_weight.max(), _LOWEST_LOG_WEIGHT))


def _density(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """A weighted kernel density at each value, reflected at the ends, up to a constant."""
    if np.ptp(values) == 0:
        return np.ones(values.size)
    cell = ((values - values.min()) / np.ptp(values) * _DENSITY_CELLS).astype(int)
    cell = np.minimum(cell, _DENSITY_CELLS - 1)
    bandwidth_cells = 1.06 * cell.std() * values.size**-0.2  # Silverman's rule
    totals = np.bincount(cell, weight, _DENSITY_CELLS)
    return ndimage.gaussian_filter1d(totals, bandwidth_cells, mode="reflect")[cell]


def even_ess_quantiles(low: float, high: float, sd: float) -> tuple[float, ...]:
    """The paper's proposal of community sizes (its section 4.2), as evenly spaced quantiles.

    A flat density is divided ten times by the effective sample size that it gives each pixel
    population. Above `MAX_PEOPLE` it falls in a straight line to zero at `high`.
    """
    edges = np.geomspace(low, high, 1001)
    size, width = np.sqrt(edges[:-1] * edges[1:]), np.diff(edges)
    is_pixel_size = size <= max(MAX_PEOPLE, size[0])
    prior = np.exp(-0.5 * (np.log(size / size[is_pixel_size, None]) / sd) ** 2) / size
    prior /= prior @ width[:, None]
    taper = (high - size[~is_pixel_size]) / (high - size[is_pixel_size][-1])
    density = np.ones(size.size)
    for _ in range(10):
        inverse_ess = prior**2 @ (width / density)
        density[is_pixel_size] *= inverse_ess
        density[~is_pixel_size] = density[is_pixel_size][-1] * taper
        density /= density @ width
    cumulative = np.append(0, np.cumsum(density * width))
    return tuple(np.interp(np.linspace(0, 1, 257), cumulative, edges).tolist())
