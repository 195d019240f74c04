"""Everything that the surveys say, ready to be drawn from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ntdgeo.engine.geostat.covariance_posterior import CovariancePosterior, sample_covariance
from ntdgeo.engine.geostat.fitting import Fit
from ntdgeo.engine.geostat.model import NoisyCovariance, Sites, add_to_diagonal, cholesky
from ntdgeo.engine.geostat.sequential import JITTER
from ntdgeo.engine.geostat.site_posterior import SitePosterior, at_peak, propagate
from ntdgeo.runtime.random_streams import generator

COMPONENTS = 32


@dataclass(frozen=True, eq=False)
class Posterior:
    """An equal mixture of normal `components`, each with its own σ², φ and τ²."""

    sites: Sites
    covariances: CovariancePosterior
    components: list[SitePosterior]


def find_posterior(
    sites: Sites, fit: Fit, seed: int, on_step: Callable[[], None] = lambda: None
) -> Posterior:
    """The components come in random order, so that any few of them are a fair sample."""
    covariances = sample_covariance(sites, fit, seed, on_step)
    start, chosen = at_peak(sites, covariances), covariances.representatives(COMPONENTS)
    found = {}
    for covariance in dict.fromkeys(chosen):
        found[covariance] = propagate(sites, covariance, start.observed, start.precision)
        on_step()
    order = generator(seed, "geostat components").permutation(COMPONENTS)
    return Posterior(sites, covariances, [found[chosen[index]] for index in order])


def draw_exactly(
    sites: Sites,
    component: SitePosterior,
    others_km: np.ndarray,
    draws: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """(coefficient, draw), and the field (place, draw) at the sites and then at `others_km`.

    A draw from the prior is corrected by kriging what it misses of the observations.
    """
    covariance, places = component.covariance, np.vstack([sites.positions_km, others_km])
    field_matrix = covariance.of_field(cdist(places, places))
    with_sites = field_matrix[:, : sites.count].copy()
    factor = cholesky(add_to_diagonal(field_matrix, JITTER * covariance.sigma2))
    field = factor @ rng.standard_normal((len(places), draws))
    prior_sd = sites.coefficient_prior_sd[:, None]
    coefficients = prior_sd * rng.standard_normal((len(prior_sd), draws))
    noise_sd = np.sqrt(covariance.tau2 + 1 / component.precision)[:, None]
    noise = noise_sd * rng.standard_normal((sites.count, draws))
    missed = (
        component.observed[:, None] - sites.design @ coefficients - field[: sites.count] - noise
    )
    weights = NoisyCovariance(sites.logit_covariance(covariance), component.precision).solve(missed)
    return coefficients + prior_sd**2 * (sites.design.T @ weights), field + with_sites @ weights
