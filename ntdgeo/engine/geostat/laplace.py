"""The Laplace approximation of the marginal likelihood, and its exact gradient.

The usual scheme of Gaussian process classification, for binomial counts and any prior mean.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ntdgeo.engine.geostat.model import Covariance, NoisyCovariance, Sites, binomial_log_kernel
from ntdgeo.errors import NtdgeoError

LEAST_PRECISION = 1e-9
_MOST_STEPS = 200
_MOST_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class Mode:
    """The most probable logits of the sites, given a prior mean and covariance `matrix`."""

    logits: np.ndarray
    weights: np.ndarray  # logits = prior mean + matrix @ weights
    precision: np.ndarray
    matrix: np.ndarray
    system: NoisyCovariance
    log_likelihood: float  # without the binomial coefficients


def find_mode(
    sites: Sites,
    prior_mean: np.ndarray,
    matrix: np.ndarray,
    start: np.ndarray,
    tolerance: float = 1e-6,
) -> Mode:
    """Newton's method from the logits `start`, until no logit moves by `tolerance`."""

    def height(logits: np.ndarray, weights: np.ndarray) -> float:
        fit = binomial_log_kernel(logits, sites.positive, sites.examined).sum()
        return float(fit - weights @ (logits - prior_mean) / 2)

    logits, weights, reached = start, np.zeros(sites.count), -np.inf
    for _ in range(_MOST_STEPS):
        prevalence = special.expit(logits)
        precision = np.maximum(sites.examined * prevalence * (1 - prevalence), LEAST_PRECISION)
        system = NoisyCovariance(matrix, precision)
        slope = sites.positive - sites.examined * prevalence
        new_weights = system.solve(logits - prior_mean + slope / precision)
        # Equal to prior_mean + matrix @ new_weights, but exact where a site's counts are large.
        new_logits = logits + (slope - new_weights) / precision
        if np.abs(new_logits - logits).max() < tolerance:
            log_likelihood = height(new_logits, new_weights) - system.half_log_determinant()
            return Mode(new_logits, new_weights, precision, matrix, system, log_likelihood)
        for _ in range(_MOST_HALVINGS):
            if height(new_logits, new_weights) >= reached - 1e-9 * (1 + abs(reached)):
                break
            new_logits, new_weights = (new_logits + logits) / 2, (new_weights + weights) / 2
        logits, weights, reached = new_logits, new_weights, height(new_logits, new_weights)
    raise NtdgeoError("The sites' most probable prevalences were not found. Check their counts.")


def gradient(mode: Mode, sites: Sites, covariance: Covariance) -> tuple[np.ndarray, np.ndarray]:
    """The log-likelihood's slopes along each site's prior mean, and along σ², φ and τ²."""
    inverse, weights = mode.system.inverse(), mode.weights
    # The determinant changes with the mode, and the mode with every parameter.
    explained = 1 - np.diag(inverse) / mode.precision
    along_mode = explained * (special.expit(mode.logits) - 0.5)
    through_mode = along_mode - inverse @ (mode.matrix @ along_mode)
    left = weights / 2 + through_mode

    def along(change: np.ndarray) -> float:
        return float(left @ (change @ weights) - np.vdot(inverse, change) / 2)

    field = covariance.of_field(sites.distances_km)
    along_sigma2 = along(field) / covariance.sigma2
    field *= sites.distances_km
    along_phi = along(field) / covariance.phi_km**2
    along_tau2 = left @ weights - np.trace(inverse) / 2
    return weights + through_mode, np.array([along_sigma2, along_phi, along_tau2])
