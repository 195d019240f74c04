import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy.spatial.distance import cdist

from ntdgeo.engine.geostat import laplace, model_checks, sequential
from ntdgeo.engine.geostat.covariance_posterior import sample_covariance
from ntdgeo.engine.geostat.fitting import fit_model
from ntdgeo.engine.geostat.map_draws import draw_map
from ntdgeo.engine.geostat.model import Covariance, Sites, log_binomial_coefficients
from ntdgeo.engine.geostat.posterior import COMPONENTS, Posterior, find_posterior
from ntdgeo.engine.geostat.site_posterior import propagate
from tests.plain import geostat as plain

TRUTH = Covariance(1.2, 30.0, 0.2)


def scattered(rng, count, side_km=200):
    return np.column_stack([rng.uniform(0, side_km, (count, 2)), np.zeros(count)])


def synthetic_sites(count=40, intercept=-2.0, examined=60, covariates=0, truth=TRUTH, seed=0):
    rng = np.random.default_rng(seed)
    places, values = scattered(rng, count), rng.normal(10, 2, (count, covariates))
    places[1] = places[0]
    matrix = plain.field_covariance(places, places, truth) + truth.tau2 * np.eye(count)
    logits = intercept + 0.4 * (values - 10).sum(axis=1)
    logits += np.linalg.cholesky(matrix) @ rng.standard_normal(count)
    positive = rng.binomial(examined, special.expit(logits)).astype(float)
    return Sites(places, np.full(count, float(examined)), positive, values)


def mode_at(sites, intercept, covariance):
    mean, matrix = np.full(sites.count, intercept), covariance.of_sites(sites.distances_km)
    return laplace.find_mode(sites, mean, matrix, sites.empirical_logits, 1e-9)


def component_of(sites, covariance=TRUTH):
    return propagate(sites, covariance, sites.empirical_logits, np.ones(sites.count))


@pytest.mark.parametrize("intercept", [-5.0, -2.0, 1.0])
def test_the_likelihood_equals_the_plain_formula(intercept):
    sites = synthetic_sites(intercept=intercept)
    mode = mode_at(sites, intercept, TRUTH)
    counts = sites.positive, sites.examined
    expected = plain.laplace_log_likelihood(np.full(sites.count, intercept), mode.matrix, *counts)
    assert mode.log_likelihood + log_binomial_coefficients(*counts) == pytest.approx(
        expected, abs=1e-6
    )


@given(st.floats(-4, 1), st.floats(0.1, 5), st.floats(3, 500), st.floats(0.01, 2))
def test_the_gradient_equals_finite_differences(intercept, sigma2, phi_km, tau2):
    sites, point = synthetic_sites(20), np.array([intercept, sigma2, phi_km, tau2])

    def height(at):
        return mode_at(sites, at[0], Covariance(*at[1:])).log_likelihood

    covariance = Covariance(*point[1:])
    along_mean, others = laplace.gradient(mode_at(sites, intercept, covariance), sites, covariance)
    expected = [(height(point + step) - height(point - step)) / 2e-4 for step in 1e-4 * np.eye(4)]
    assert [along_mean.sum(), *others] == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_the_fit_recovers_a_slope_in_its_own_units():
    sites = synthetic_sites(250, covariates=1)
    fit = fit_model(sites)
    intercept, slope = sites.in_own_units(fit.coefficients)
    assert fit.has_converged
    assert slope == pytest.approx(0.4, abs=0.06)
    assert intercept + 10 * slope == pytest.approx(-2, abs=0.8)


def test_the_covariance_posterior_equals_a_sum_over_a_grid():
    sites = synthetic_sites(25)
    axes = np.linspace(-7, 4, 12), np.linspace(-1, 8, 10), np.linspace(-10, 2, 13)
    points = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
    heights = []
    for point in np.exp(points):
        matrix = sites.logit_covariance(Covariance(*point))
        mode = laplace.find_mode(sites, np.zeros(sites.count), matrix, sites.empirical_logits)
        heights.append(mode.log_likelihood)
    sigma, tau = np.exp(points[:, [0, 2]].T / 2)
    prior = stats.expon.pdf(sigma, scale=2) * sigma * stats.expon.pdf(tau) * tau
    prior *= stats.norm.pdf(points[:, 1], np.log(sites.span_km / 10), 1.5)
    weights = special.softmax(heights + np.log(prior))
    mean = weights @ points
    sd = np.sqrt(weights @ (points - mean) ** 2)
    found = sample_covariance(sites, fit_model(sites), seed=1)
    logs = np.log(found.candidates)
    assert (np.abs(found.weights @ logs - mean) < 0.2 * sd).all()
    assert np.sqrt(found.weights @ (logs - mean) ** 2) == pytest.approx(sd, rel=0.2)


def test_propagation_finds_the_exact_mean_where_the_mode_is_biased():
    sites = synthetic_sites(12, intercept=-4.5, examined=30, seed=3)
    matrix, rng = sites.logit_covariance(TRUTH), np.random.default_rng(0)
    logits = np.linalg.cholesky(matrix) @ rng.standard_normal((sites.count, 400_000))
    counts = sites.positive[:, None], sites.examined[:, None]
    weights = special.softmax((counts[0] * logits - counts[1] * np.logaddexp(0, logits)).sum(0))
    exact = logits @ weights
    component = component_of(sites)
    mean = matrix @ np.linalg.solve(matrix + np.diag(1 / component.precision), component.observed)
    mode = laplace.find_mode(sites, np.zeros(sites.count), matrix, sites.empirical_logits).logits
    assert np.abs(mean - exact).max() < 0.08
    assert (mode - exact).mean() > 0.2


def test_a_left_out_site_is_predicted_as_by_a_fit_without_it():
    sites = synthetic_sites()
    whole = component_of(sites)
    others = Sites(
        sites.positions_km[:-1], sites.examined[:-1], sites.positive[:-1], sites.covariates[:-1]
    )
    mean, variance = plain.kriged(
        others, component_of(others), sites.positions_km[-1:], np.zeros((1, 0))
    )
    assert whole.left_out_mean[-1] == pytest.approx(mean[0], abs=0.03)
    assert whole.left_out_variance[-1] == pytest.approx(variance[0, 0] + TRUTH.tau2, rel=0.03)


@given(st.integers(1, 60), st.integers(0, 120), st.integers(0, 99))
def test_neighbours_are_the_nearest_earlier_places(first, more, seed):
    places = scattered(np.random.default_rng(seed), first + more)
    distances = cdist(places, places)
    for place, near in enumerate(sequential.earlier_neighbours(places, first), first):
        expected = np.argsort(distances[place, :place])[: min(first, sequential.NEIGHBOURS)]
        assert near.tolist() == expected.tolist()


def test_the_sequential_kernel_equals_the_plain_formula():
    rng = np.random.default_rng(0)
    places, field = scattered(rng, 150), rng.standard_normal((150, 3), np.float32)
    neighbours = sequential.earlier_neighbours(places, 30)
    expected = plain.sequential_field(places, neighbours, TRUTH, field.astype(float))
    sequential.complete_field(places, neighbours, TRUTH, field)
    np.testing.assert_allclose(field, expected, atol=1e-5)


@pytest.mark.parametrize("phi_km", [3, 30, 3000])
def test_sequential_simulation_has_the_models_correlation(phi_km):
    """Fed the identity in place of noise, it returns a square root of the covariance it implies."""
    rng, covariance, first = np.random.default_rng(0), Covariance(1, phi_km, 0), 300
    lattice = np.indices((40, 40, 1)).reshape(3, -1).T * 5.0
    places = lattice[sequential.coarse_to_fine(lattice, rng)]
    exact = plain.field_covariance(places, places, covariance)
    root = np.eye(len(places), dtype=np.float32)
    root[:first, :first] = np.linalg.cholesky(exact[:first, :first])
    sequential.complete_field(
        places, sequential.earlier_neighbours(places, first), covariance, root
    )
    assert np.abs(root @ root.T - exact).max() < 0.02


@pytest.mark.parametrize("with_nugget", [True, False])
def test_draws_have_the_mean_and_covariance_of_dense_kriging(with_nugget):
    sites, rng = synthetic_sites(covariates=1), np.random.default_rng(1)
    pixels, covariates = scattered(rng, 600, 260), rng.normal(10, 2, (600, 1))
    pixels[5] = sites.positions_km[0]
    component = component_of(sites)
    posterior = Posterior(sites, None, [component] * COMPONENTS)
    batches = list(draw_map(posterior, pixels, covariates, 3000, with_nugget=with_nugget))
    assert sorted(np.concatenate([numbers for numbers, _ in batches])) == list(range(3000))
    logits = special.logit(np.vstack([values for _, values in batches]).astype(float))
    mean, matrix = plain.kriged(sites, component, pixels, covariates)
    matrix += with_nugget * TRUTH.tau2 * np.eye(600)
    sd = np.sqrt(np.diag(matrix))
    assert np.abs((logits.mean(axis=0) - mean) / sd).max() < 0.1
    assert np.abs((np.cov(logits.T) - matrix) / np.outer(sd, sd)).max() < 0.12
    assert logits.mean(axis=1).var() == pytest.approx(matrix.mean(), rel=0.1)


@pytest.mark.parametrize("intercept", [-2.0, -5.0])
def test_the_checks_pass_a_true_model_and_fail_a_wrong_one(intercept):
    sites = synthetic_sites(200, intercept=intercept, examined=100)
    fit = fit_model(sites)
    checked = model_checks.cross_validate(find_posterior(sites, fit, 1), 1)
    assert [checked.coverage(0.5), checked.coverage(0.95)] == pytest.approx([0.5, 0.95], abs=0.06)
    flat = Covariance(0.001, 30, 0)
    wrong = model_checks.cross_validate(Posterior(sites, None, [component_of(sites, flat)] * 8), 1)
    assert wrong.coverage(0.95) < 0.88
    assert wrong.skill < 0.1 < checked.skill
    variogram = model_checks.variogram(sites, fit, 1)
    assert (
        (variogram.lower < variogram.observed) & (variogram.observed < variogram.upper)
    ).mean() > 0.8


def test_the_variogram_equals_a_loop_over_pairs():
    sites = synthetic_sites()
    found = model_checks.variogram(sites, fit_model(sites), 1)
    first, second = np.triu_indices(sites.count, 1)
    order = np.argsort(sites.distances_km[first, second])
    halves = (sites.empirical_logits[first] - sites.empirical_logits[second])[order] ** 2 / 2
    expected = [part.mean() for part in np.split(halves, np.cumsum(found.pairs))[:-1]]
    assert found.observed == pytest.approx(expected)


def test_a_few_representatives_have_the_posteriors_means():
    sites = synthetic_sites()
    posterior = sample_covariance(sites, fit_model(sites), seed=1)
    logs = np.log(posterior.candidates)
    mean = posterior.weights @ logs
    sd = np.sqrt(posterior.weights @ (logs - mean) ** 2)
    errors = (np.log(posterior.representatives(COMPONENTS)).mean(axis=0) - mean) / sd
    assert np.abs(errors[1:]).max() < 0.1  # half the standard error of a random sample
