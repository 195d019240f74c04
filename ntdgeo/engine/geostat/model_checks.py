"""Whether the model describes the surveys: cross-validation and the variogram."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ntdgeo.engine.geostat.fitting import Fit
from ntdgeo.engine.geostat.model import Sites, add_to_diagonal, cholesky, empirical_logit
from ntdgeo.engine.geostat.posterior import Posterior
from ntdgeo.engine.geostat.sequential import JITTER
from ntdgeo.runtime.random_streams import generator

_REPEATS_PER_COMPONENT = 64
_VARIOGRAM_SIMULATIONS = 200
_MOST_BINS, _FEWEST_PAIRS_PER_BIN = 12, 15


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Each site's survey as predicted from all the other sites. Values are prevalences."""

    observed: np.ndarray
    predicted: np.ndarray
    lower: np.ndarray  # of the 95% interval of a survey of the same size
    upper: np.ndarray
    chance_of_fewer: np.ndarray
    chance_of_as_many: np.ndarray

    def coverage(self, level: float) -> float:
        """The share of surveys inside their central interval of this level.

        A count on an interval's edge is inside in part; otherwise every zero
        would pass, and a map of low prevalence could not fail.
        """
        low, width = self.chance_of_fewer, np.maximum(self.chance_of_as_many, 1e-12)
        below = [np.clip((edge - low) / width, 0, 1) for edge in ((1 - level) / 2, (1 + level) / 2)]
        return float(np.mean(below[1] - below[0]))

    @property
    def mean_absolute_error(self) -> float:
        """Of the predicted prevalence."""
        return float(np.abs(self.predicted - self.observed).mean())

    @property
    def skill(self) -> float:
        """The share of squared error saved, against guessing the other sites' mean everywhere."""
        count = len(self.observed)
        guess_error = np.var(self.observed) * (count / (count - 1)) ** 2
        error = np.mean((self.predicted - self.observed) ** 2)
        return float(1 - error / guess_error) if guess_error > 1e-18 else np.nan


def cross_validate(posterior: Posterior, seed: int) -> CrossValidation:
    """Leave each site out in turn. σ², φ and τ² stay as all the sites gave them."""
    sites, rng = posterior.sites, generator(seed, "geostat cross-validation")
    scores = special.ndtri((np.arange(_REPEATS_PER_COMPONENT) + 0.5) / _REPEATS_PER_COMPONENT)
    prevalence = special.expit(
        np.vstack(
            [
                each.left_out_mean + np.sqrt(each.left_out_variance) * scores[:, None]
                for each in posterior.components
            ]
        )
    )
    counts = rng.binomial(sites.examined.astype(np.int64), prevalence)
    lower, upper = (
        np.quantile(counts, [0.025, 0.975], axis=0, method="inverted_cdf") / sites.examined
    )
    return CrossValidation(
        sites.positive / sites.examined,
        prevalence.mean(axis=0),
        lower,
        upper,
        (counts < sites.positive).mean(axis=0),
        (counts == sites.positive).mean(axis=0),
    )


@dataclass(frozen=True, eq=False)
class Variogram:
    """Half the mean squared difference of sites' empirical logits, by their distance."""

    distance_km: np.ndarray
    pairs: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray  # the mean over surveys simulated from the fit, with its 95% bounds
    lower: np.ndarray
    upper: np.ndarray


def variogram(sites: Sites, fit: Fit, seed: int) -> Variogram:
    """The model's curve comes from simulated counts, since sampling error and zeros bend it."""
    rng, trend = generator(seed, "geostat variogram"), (sites.design @ fit.coefficients)[:, None]
    matrix = fit.covariance.of_sites(sites.distances_km)
    factor = cholesky(add_to_diagonal(matrix, JITTER * fit.covariance.sigma2))
    logits = trend + factor @ rng.standard_normal((sites.count, _VARIOGRAM_SIMULATIONS))
    examined = sites.examined.astype(np.int64)[:, None]
    counts = np.column_stack([sites.positive, rng.binomial(examined, special.expit(logits))])
    residuals = empirical_logit(counts, examined) - trend
    bins = _distance_bins(sites)
    rows, values = [], []
    for number in np.unique(bins[bins >= 0]):
        is_pair = (bins == number).astype(float)  # each pair appears twice
        partners = is_pair.sum(axis=1)
        rows.append((np.vdot(is_pair, sites.distances_km) / partners.sum(), partners.sum() / 2))
        products = np.einsum("sr,sr->r", residuals, is_pair @ residuals)
        values.append((partners @ residuals**2 - products) / partners.sum())
    observed, simulated = np.array(values)[:, 0], np.array(values)[:, 1:]
    (distance_km, pairs), bounds = np.array(rows).T, np.quantile(simulated, [0.025, 0.975], axis=1)
    return Variogram(distance_km, pairs.astype(int), observed, simulated.mean(axis=1), *bounds)


def _distance_bins(sites: Sites) -> np.ndarray:
    """(site, site) bins, finest at short distances; −1 for the furthest third of the pairs."""
    distances = sites.distances_km[np.triu_indices(sites.count, 1)]
    used = 2 * len(distances) // 3
    count = int(np.clip(np.sqrt(used / _FEWEST_PAIRS_PER_BIN), 2, _MOST_BINS))
    edges = np.quantile(distances, 2 / 3 * (np.arange(1, count + 1) / count) ** 2)
    bins = np.searchsorted(edges, sites.distances_km)
    bins[bins == count] = -1
    np.fill_diagonal(bins, -1)
    return bins
