"""The sites' logits given the covariance, by expectation propagation.

Where a survey finds few positives the posterior is skewed, and a normal about its mode overstates
prevalence. Expectation propagation matches the mean and variance instead: it replaces each site's
counts by one normal observation of its logit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ntdgeo.engine.geostat.covariance_posterior import CovariancePosterior
from ntdgeo.engine.geostat.model import Covariance, NoisyCovariance, Sites, binomial_log_kernel
from ntdgeo.errors import NtdgeoError

_NODES = np.linspace(-9, 9, 91)  # in SDs of a site's posterior
_LEAST_PRECISION = 1e-6
_TOLERANCE_SD = 0.01
_MOST_SWEEPS = 300


@dataclass(frozen=True, eq=False)
class SitePosterior:
    """The normal observations that stand for the counts, and each logit given all other sites."""

    covariance: Covariance
    observed: np.ndarray
    precision: np.ndarray
    left_out_mean: np.ndarray
    left_out_variance: np.ndarray


def at_peak(sites: Sites, posterior: CovariancePosterior) -> SitePosterior:
    """Start from the Laplace approximation at the most probable covariance."""
    prevalence = special.expit(posterior.peak_logits)
    precision = np.maximum(sites.examined * prevalence * (1 - prevalence), _LEAST_PRECISION)
    observed = posterior.peak_logits + (sites.positive - sites.examined * prevalence) / precision
    return propagate(sites, posterior.peak, observed, precision)


def propagate(
    sites: Sites, covariance: Covariance, observed: np.ndarray, precision: np.ndarray
) -> SitePosterior:
    """Update all the normal observations at once, until each gives its site's exact moments."""
    matrix = sites.logit_covariance(covariance)
    step, last_error = 1.0, np.inf
    for _ in range(_MOST_SWEEPS):
        system = NoisyCovariance(matrix, precision)
        weights, diagonal = system.solve(observed), system.inverse_diagonal()
        left_out_mean = observed - weights / diagonal
        left_out_variance = np.maximum(1 / diagonal - 1 / precision, 1e-10)
        mean, variance = observed - weights / precision, 1 / (1 / left_out_variance + precision)
        exact_mean, exact_variance = _moments(
            sites, left_out_mean, left_out_variance, mean, variance
        )
        error = np.max(
            np.hypot(exact_mean - mean, np.sqrt(exact_variance) - np.sqrt(variance))
            / np.sqrt(variance)
        )
        if error < _TOLERANCE_SD:
            return SitePosterior(covariance, observed, precision, left_out_mean, left_out_variance)
        # Neighbours with no positives all move the same way at once, and so can overshoot.
        step, last_error = max(step * 0.6, 0.1) if error > 0.8 * last_error else step, error
        wanted = np.maximum(1 / exact_variance - 1 / left_out_variance, _LEAST_PRECISION)
        wanted_pull = exact_mean * wanted + (exact_mean - left_out_mean) / left_out_variance
        pull = (1 - step) * precision * observed + step * wanted_pull
        precision = (1 - step) * precision + step * wanted
        observed = pull / precision
    raise NtdgeoError("The posterior of the sites' prevalences did not settle. Check their counts.")


def _moments(
    sites: Sites,
    prior_mean: np.ndarray,
    prior_variance: np.ndarray,
    near_mean: np.ndarray,
    near_variance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of a normal times the binomial, by quadrature about a near guess."""
    logits = near_mean + np.sqrt(near_variance) * _NODES[:, None]
    log_density = binomial_log_kernel(logits, sites.positive, sites.examined)
    weights = special.softmax(log_density - (logits - prior_mean) ** 2 / (2 * prior_variance), 0)
    mean = (weights * logits).sum(axis=0)
    variance = (weights * (logits - mean) ** 2).sum(axis=0)
    return mean, np.maximum(variance, near_variance / 100)  # a narrow peak may fall on one node
