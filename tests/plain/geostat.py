"""The geostatistical formulas, written plainly with dense matrices."""

import numpy as np
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist


def field_covariance(first_km, second_km, covariance):
    return covariance.sigma2 * np.exp(-cdist(first_km, second_km) / covariance.phi_km)


def laplace_log_likelihood(mean, matrix, positive, examined):
    """The joint density at its peak, times the volume of the normal that fits there."""
    inverse = np.linalg.inv(matrix)

    def slope(logits):
        return positive - examined * special.expit(logits) - inverse @ (logits - mean)

    peak = optimize.root(slope, mean, tol=1e-13).x
    prevalence = special.expit(peak)
    curvature = inverse + np.diag(examined * prevalence * (1 - prevalence))
    return (
        stats.binom.logpmf(positive, examined, prevalence).sum()
        + stats.multivariate_normal.logpdf(peak, mean, matrix)
        - np.linalg.slogdet(curvature / (2 * np.pi))[1] / 2
    )


def kriged(sites, component, pixels_km, pixel_covariates):
    """The mean and covariance of the pixels' logits, without their own noise."""
    covariance, prior = component.covariance, np.diag(sites.coefficient_prior_sd**2)
    design = np.vstack([sites.design, sites.design_for(pixel_covariates)])
    places, n = np.vstack([sites.positions_km, pixels_km]), sites.count
    joint = field_covariance(places, places, covariance) + design @ prior @ design.T
    noisy = joint[:n, :n] + np.diag(covariance.tau2 + 1 / component.precision)
    weights = np.linalg.solve(noisy, joint[:n, n:]).T
    return weights @ component.observed, joint[n:, n:] - weights @ joint[:n, n:]


def sequential_field(positions_km, neighbours, covariance, normals):
    field, first = normals.copy(), len(positions_km) - len(neighbours)
    for place, near in enumerate(neighbours, first):
        among = field_covariance(positions_km[near], positions_km[near], covariance)
        towards = field_covariance(positions_km[near], positions_km[[place]], covariance)[:, 0]
        weights = np.linalg.solve(among, towards)
        sd = np.sqrt(covariance.sigma2 - weights @ towards)
        field[place] = weights @ field[near] + sd * normals[place]
    return field
