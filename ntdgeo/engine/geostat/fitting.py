"""The parameters that maximise the Laplace likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ntdgeo.engine.geostat.laplace import find_mode, gradient
from ntdgeo.engine.geostat.model import Covariance, Sites

# The search runs on log(value + shift), which lets the nugget reach zero and leave it again.
_SHIFT = np.array([0, 0, 0.05])
_LEAST_SIGMA2, _MOST_VARIANCE = 1e-4, 100.0
_RANGE_IN_SPANS = (1e-4, 10.0)
_STARTING_RANGES = 6
_FLAT_SLOPE = 0.005


@dataclass(frozen=True, eq=False)
class Fit:
    """`coefficients` belong to `Sites.design`. The likelihood lacks the binomial coefficients."""

    coefficients: np.ndarray
    covariance: Covariance
    logits: np.ndarray
    log_likelihood: float
    has_converged: bool


def covariance_limits(sites: Sites) -> tuple[Covariance, Covariance]:
    """The least and greatest parameters that are considered."""
    shortest, longest = (share * sites.span_km for share in _RANGE_IN_SPANS)
    return (
        Covariance(_LEAST_SIGMA2, shortest, 0.0),
        Covariance(_MOST_VARIANCE, longest, _MOST_VARIANCE),
    )


def fit_model(sites: Sites, on_step: Callable[[], None] = lambda: None) -> Fit:
    """Search from the best of several ranges, since the likelihood may have two peaks."""
    logits = sites.empirical_logits

    def parameters(point: np.ndarray) -> tuple[np.ndarray, Covariance]:
        return point[3:], Covariance(*np.maximum(np.exp(point[:3]) - _SHIFT, 0).tolist())

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal logits
        coefficients, covariance = parameters(point)
        matrix = covariance.of_sites(sites.distances_km)
        mode = find_mode(sites, sites.design @ coefficients, matrix, logits)
        logits = mode.logits
        along_mean, along_covariance = gradient(mode, sites, covariance)
        on_step()
        slopes = np.append(along_covariance * np.exp(point[:3]), along_mean @ sites.design)
        return -mode.log_likelihood / scale, -slopes / scale

    # The first step is as long as the gradient, which grows with the number of sites.
    scale = np.sqrt(sites.count)
    coefficients, covariance = _starting_point(sites)
    free = np.full(len(coefficients), np.inf)
    low, high = (np.log(np.add(limit, _SHIFT)) for limit in covariance_limits(sites))
    bounds = optimize.Bounds(np.append(low, -free), np.append(high, free))
    start = np.append(np.log(np.add(covariance, _SHIFT)), coefficients)
    options = {"maxiter": 200, "ftol": 1e-11, "gtol": 2e-4}
    best = optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    still_to_go = np.clip(best.x - best.jac, bounds.lb, bounds.ub) - best.x
    is_flat = bool(np.abs(still_to_go).max() < _FLAT_SLOPE)
    return Fit(*parameters(best.x), logits, -float(best.fun) * scale, is_flat)


def _starting_point(sites: Sites) -> tuple[np.ndarray, Covariance]:
    logits = sites.empirical_logits
    coefficients = np.linalg.lstsq(sites.design, logits)[0]
    mean = sites.design @ coefficients
    variance = float(np.clip(np.var(logits - mean), 0.1, 10))
    shortest = max(sites.spacing_km / 2, covariance_limits(sites)[0].phi_km)
    candidates = [
        Covariance(0.8 * variance, float(phi_km), 0.2 * variance)
        for phi_km in np.geomspace(shortest, sites.span_km, _STARTING_RANGES)
    ]

    def likelihood(covariance: Covariance) -> float:
        matrix = covariance.of_sites(sites.distances_km)
        return find_mode(sites, mean, matrix, logits, tolerance=0.05).log_likelihood

    return coefficients, max(candidates, key=likelihood)
