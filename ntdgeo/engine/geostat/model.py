"""The model: logit prevalence = β·covariates + a smooth field + independent site noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.spatial.distance import cdist

_INTERCEPT_PRIOR_SD = 10.0
_SLOPE_PRIOR_SD = 2.5  # logits for one SD of a covariate


class Covariance(NamedTuple):
    """The field's variance and range, and the variance of site noise (the nugget)."""

    sigma2: float
    phi_km: float
    tau2: float

    def of_field(self, distances_km: np.ndarray) -> np.ndarray:
        """σ²·exp(−distance/φ)."""
        values = distances_km * (-1 / self.phi_km)
        np.exp(values, out=values)
        values *= self.sigma2
        return values

    def of_sites(self, distances_km: np.ndarray) -> np.ndarray:
        """The field and the noise together. Two sites may share a place, but not their noise."""
        return add_to_diagonal(self.of_field(distances_km), self.tau2)


@dataclass(frozen=True, eq=False)
class Sites:
    """Counts at earth-centred positions. `covariates` is (site, covariate), in any units."""

    positions_km: np.ndarray
    examined: np.ndarray
    positive: np.ndarray
    covariates: np.ndarray

    @property
    def count(self) -> int:
        """The number of sites."""
        return len(self.examined)

    @cached_property
    def distances_km(self) -> np.ndarray:
        """(site, site) distances."""
        return cdist(self.positions_km, self.positions_km)

    @cached_property
    def span_km(self) -> float:
        """The distance between the two sites furthest apart."""
        return float(self.distances_km.max())

    @cached_property
    def spacing_km(self) -> float:
        """The median distance from a site to the nearest other place with a site."""
        return float(np.median(np.where(self.distances_km > 0, self.distances_km, np.inf).min(1)))

    @property
    def empirical_logits(self) -> np.ndarray:
        """Each site's own logit, kept finite."""
        return empirical_logit(self.positive, self.examined)

    def design_for(self, covariates: np.ndarray) -> np.ndarray:
        """A column of ones, then covariates standardised as the sites' own are."""
        standard = (covariates - self.covariates.mean(axis=0)) / self.covariates.std(axis=0)
        return np.column_stack([np.ones(len(covariates)), standard])

    @cached_property
    def design(self) -> np.ndarray:
        """The sites' own design matrix."""
        return self.design_for(self.covariates)

    def in_own_units(self, coefficients: np.ndarray) -> np.ndarray:
        """The intercept and slopes of `design`, for the covariates as they were given."""
        slopes = coefficients[1:] / self.covariates.std(axis=0)
        return np.append(coefficients[0] - slopes @ self.covariates.mean(axis=0), slopes)

    @property
    def coefficient_prior_sd(self) -> np.ndarray:
        """The SD of the normal prior about zero, for each column of `design`."""
        return np.array([_INTERCEPT_PRIOR_SD, *[_SLOPE_PRIOR_SD] * self.covariates.shape[1]])

    def logit_covariance(self, covariance: Covariance) -> np.ndarray:
        """The prior covariance of the sites' logits, with the coefficients integrated out."""
        scaled = self.design * self.coefficient_prior_sd
        matrix = covariance.of_sites(self.distances_km)
        matrix += scaled @ scaled.T
        return matrix


class NoisyCovariance:
    """Solves with K + diag(1/precision) through I + √precision·K·√precision.

    That matrix has no eigenvalue below 1, even when sites coincide or tell next to nothing.
    """

    def __init__(self, matrix: np.ndarray, precision: np.ndarray) -> None:
        self._root = np.sqrt(precision)
        scaled = matrix * self._root
        scaled *= self._root[:, None]
        self._factor = cholesky(add_to_diagonal(scaled, 1))

    def solve(self, values: np.ndarray) -> np.ndarray:
        """The inverse times a vector, or times the columns of a matrix."""
        root = self._root if values.ndim == 1 else self._root[:, None]
        return root * linalg.cho_solve((self._factor, True), root * values, check_finite=False)

    def half_log_determinant(self) -> float:
        """½·log |I + K·diag(precision)|."""
        return float(np.log(np.diag(self._factor)).sum())

    def inverse(self) -> np.ndarray:
        """The whole inverse."""
        lower = linalg.lapack.dpotri(self._factor, lower=True)[0]
        lower += np.tril(lower, -1).T
        lower *= self._root
        lower *= self._root[:, None]
        return lower.T

    def inverse_diagonal(self) -> np.ndarray:
        """The inverse's diagonal, at half the cost."""
        inverse_factor = linalg.lapack.dtrtri(self._factor, lower=True)[0]
        return self._root**2 * np.einsum("ij,ij->j", inverse_factor, inverse_factor)


def add_to_diagonal(matrix: np.ndarray, amount: float) -> np.ndarray:
    """Change a square matrix in place, and return it."""
    matrix[np.diag_indices_from(matrix)] += amount
    return matrix


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower factor of a symmetric matrix, which is overwritten."""
    # The transpose is the same matrix in LAPACK's order, so nothing is copied.
    return linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)


def empirical_logit(positive: np.ndarray, examined: np.ndarray) -> np.ndarray:
    """The logit with half a person added to each side."""
    return np.log((positive + 0.5) / (examined - positive + 0.5))


def binomial_log_kernel(
    logits: np.ndarray, positive: np.ndarray, examined: np.ndarray
) -> np.ndarray:
    """The binomial log-likelihood without its coefficient."""
    return positive * logits - examined * np.logaddexp(0, logits)


def log_binomial_coefficients(positive: np.ndarray, examined: np.ndarray) -> float:
    """The rest of the log-likelihood, which no parameter changes."""
    return float(
        -np.sum(np.log1p(examined) + special.betaln(positive + 1, examined - positive + 1))
    )
