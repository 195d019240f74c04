"""How far the data pin down σ², φ and τ²: adaptive importance sampling of their logarithms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import constants, optimize, special, stats

from ntdgeo.engine.geostat.fitting import Fit, covariance_limits
from ntdgeo.engine.geostat.laplace import Mode, find_mode, gradient
from ntdgeo.engine.geostat.model import Covariance, Sites
from ntdgeo.runtime.random_streams import generator

# Weak priors: σ and τ are exponential with these means, and φ is log-normal.
_PRIOR_MEAN_SIGMA, _PRIOR_MEAN_TAU = 2.0, 1.0
_PRIOR_MEDIAN_RANGE_IN_SPANS, _PRIOR_SD_LOG_RANGE = 0.1, 1.5
_LEAST_TAU2 = 1e-6
_CANDIDATES_PER_ROUND, _MOST_ROUNDS = 64, 24
# Few sites give a posterior with long tails, and also make each candidate cheap.
_WANTED_ESS_TIMES_SITES, _WANTED_ESS_LIMITS = 30_000, (40, 500)
_WIDENING = 3.0  # of every other proposal's variance, to find tails that the others miss
_DEGREES_OF_FREEDOM = 5
_WIDEST_PROPOSAL_SD = 2.0


@dataclass(frozen=True, eq=False)
class CovariancePosterior:
    """Weighted (candidate, 3) values of σ², φ and τ², and the sites' logits at their peak."""

    candidates: np.ndarray
    weights: np.ndarray
    peak: Covariance
    peak_logits: np.ndarray

    @property
    def ess(self) -> float:
        """The effective number of candidates."""
        return float(1 / np.sum(self.weights**2))

    def quantile(self, level: float) -> Covariance:
        """Each parameter's own quantile."""
        found = np.quantile(self.candidates, level, 0, weights=self.weights, method="inverted_cdf")
        return Covariance(*found.tolist())

    def representatives(self, count: int) -> list[Covariance]:
        """Equally likely parameter sets, spread evenly over both the range and the nugget."""
        order = np.argsort(self.candidates[:, 1])
        levels = (np.arange(count * count) + 0.5) / count**2
        slices = order[np.searchsorted(np.cumsum(self.weights[order]), levels)].reshape(count, -1)
        # Steps of the golden ratio give neighbouring slices of the range unlike nuggets.
        nugget_ranks = np.argsort(np.argsort((0.5 + np.arange(count) * constants.golden) % 1))
        chosen = [
            members[np.argsort(self.candidates[members, 2], kind="stable")[rank]]
            for members, rank in zip(slices, nugget_ranks, strict=True)
        ]
        return [Covariance(*row) for row in self.candidates[chosen].tolist()]


def log_prior(point: np.ndarray, span_km: float) -> tuple[float, np.ndarray]:
    """The prior density of (log σ², log φ, log τ²) up to a constant, and its gradient."""
    sigma, tau = np.exp(point[[0, 2]] / 2) / (_PRIOR_MEAN_SIGMA, _PRIOR_MEAN_TAU)
    score = (point[1] - np.log(_PRIOR_MEDIAN_RANGE_IN_SPANS * span_km)) / _PRIOR_SD_LOG_RANGE
    density = np.log(sigma * tau) - sigma - tau - score**2 / 2
    return float(density), np.array([(1 - sigma) / 2, -score / _PRIOR_SD_LOG_RANGE, (1 - tau) / 2])


class _Surface:
    """The log posterior, with the coefficients and the sites' logits integrated out."""

    def __init__(self, sites: Sites, logits: np.ndarray, on_step: Callable[[], None]) -> None:
        self.sites, self.logits, self._on_step = sites, logits, on_step
        least, greatest = covariance_limits(sites)
        self.low, self.high = np.log(least._replace(tau2=_LEAST_TAU2)), np.log(greatest)

    def _mode(self, point: np.ndarray, tolerance: float) -> Mode:
        self._on_step()
        matrix = self.sites.logit_covariance(Covariance(*np.exp(point)))
        return find_mode(self.sites, np.zeros(self.sites.count), matrix, self.logits, tolerance)

    def height(self, point: np.ndarray) -> float:
        if (point < self.low).any() or (point > self.high).any():
            return -np.inf
        return self._mode(point, 2e-3).log_likelihood + log_prior(point, self.sites.span_km)[0]

    def cost(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        mode = self._mode(point, 1e-5)
        self.logits = mode.logits
        prior, prior_slopes = log_prior(point, self.sites.span_km)
        slopes = gradient(mode, self.sites, Covariance(*np.exp(point)))[1] * np.exp(point)
        scale = np.sqrt(self.sites.count)
        return -(mode.log_likelihood + prior) / scale, -(slopes + prior_slopes) / scale

    def peak_and_spread(self, start: Covariance) -> tuple[np.ndarray, np.ndarray]:
        """The highest point, and the covariance of a normal with the same curvature there."""
        inside = np.clip(np.log(np.maximum(start, 0.05)), self.low, self.high)
        best = optimize.minimize(
            self.cost,
            inside,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(self.low, self.high),
            options={"gtol": 2e-3, "maxiter": 50},
        )
        step = 0.02
        curvature = np.array([self.cost(best.x + move)[1] - best.jac for move in step * np.eye(3)])
        sizes, axes = np.linalg.eigh(
            (curvature + curvature.T) * np.sqrt(self.sites.count) / (2 * step)
        )
        return best.x, axes / np.maximum(sizes, _WIDEST_PROPOSAL_SD**-2) @ axes.T


def sample_covariance(
    sites: Sites, fit: Fit, seed: int, on_step: Callable[[], None] = lambda: None
) -> CovariancePosterior:
    """Add rounds of candidates, each proposed where the weight lies so far, until enough count."""
    surface = _Surface(sites, fit.logits, on_step)
    peak, peak_spread = surface.peak_and_spread(fit.covariance)
    centre, spread = peak, peak_spread
    sobol = stats.qmc.Sobol(4, seed=generator(seed, "geostat covariance"))
    wanted_ess = np.clip(_WANTED_ESS_TIMES_SITES / sites.count, *_WANTED_ESS_LIMITS)
    proposals, points, heights = [], np.zeros((0, 3)), np.zeros(0)
    for number in range(_MOST_ROUNDS):
        spread = spread * (_WIDENING if number % 2 else 1)
        proposals.append(stats.multivariate_t(centre, spread, df=_DEGREES_OF_FREEDOM))
        new = (
            centre + _standard_t(sobol.random(_CANDIDATES_PER_ROUND)) @ np.linalg.cholesky(spread).T
        )
        points = np.vstack([points, new])
        heights = np.append(heights, [surface.height(point) for point in new])
        proposed = special.logsumexp([each.logpdf(points) for each in proposals], axis=0)
        weights = special.softmax(heights - proposed)
        ess = 1 / np.sum(weights**2)
        if ess >= wanted_ess:
            break
        centre, trust = weights @ points, ess / (ess + 5)
        scatter = weights * (points - centre).T @ (points - centre)
        spread = trust * scatter + (1 - trust) * peak_spread
    kept = weights > 0
    return CovariancePosterior(
        np.exp(points[kept]), weights[kept], Covariance(*np.exp(peak).tolist()), surface.logits
    )


def _standard_t(uniforms: np.ndarray) -> np.ndarray:
    """Three columns of a multivariate t, from four of uniform numbers."""
    uniforms = np.clip(uniforms, 1e-9, 1 - 1e-9)
    spread = special.chdtri(_DEGREES_OF_FREEDOM, uniforms[:, 3:]) / _DEGREES_OF_FREEDOM
    return special.ndtri(uniforms[:, :3]) / np.sqrt(spread)
