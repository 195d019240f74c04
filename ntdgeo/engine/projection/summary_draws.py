"""Draws for maps that come as a mean with a standard deviation or with bounds.

Draw m is the same quantile of a logit-normal distribution in every pixel. Such maps say nothing of
spatial correlation, and full correlation gives the widest interval for any total.
"""

import numpy as np
from scipy import special

from ntdgeo.runtime.compiled import inner_kernel, kernel

SUMMARY_DRAWS = 500
_SCORES = special.ndtri((np.arange(SUMMARY_DRAWS) + 0.5) / SUMMARY_DRAWS)
_SCORE_OF_BOUND = float(special.ndtri(0.975))
# Fitting uses the outermost scores as they are, where the moments are decided, and groups the rest.
_HALF_STARTS = np.unique(np.geomspace(1, SUMMARY_DRAWS // 2 + 1, 40).astype(int)) - 1
_GROUP_EDGES = np.union1d(_HALF_STARTS, SUMMARY_DRAWS - _HALF_STARTS)
_NODE_WEIGHTS = np.diff(_GROUP_EDGES) / SUMMARY_DRAWS
_NODES = np.add.reduceat(_SCORES, _GROUP_EDGES[:-1]) / np.diff(_GROUP_EDGES)
_WIDEST_SPREAD = 30.0
_MEAN_PER_UPPER_BOUND = 0.27  # as in an exponential distribution, whose mean is also its sd


def draws_from_sd(mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """(pixel, draw) logit-normal quantiles that have this mean and standard deviation.

    A mean of 0 with some spread was rounded, and must not become a certain zero.
    """
    mean = np.where(mean > 0, mean, sd)
    centre, spread = _fit_moments(mean, sd)
    return _quantiles(mean, centre, spread, spread)


def draws_from_bounds(mean: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """(pixel, draw) quantiles that have this mean and these 2.5% and 97.5% bounds.

    The logit is normal with a different spread on either side of its median. A bound at or next
    to 0 or 1 has no useful logit, so it is moved 1% of the way to the mean. A mean of 0 under an
    upper bound that is not 0 leaves room for infection, and must not become a certain zero.
    """
    mean = np.where(mean > 0, mean, _MEAN_PER_UPPER_BOUND * upper)
    low = special.logit(np.maximum(lower, mean / 100))
    high = special.logit(np.minimum(upper, 1 - (1 - mean) / 100))
    with np.errstate(invalid="ignore"):
        centre = _fit_medians(mean, low, high)
        below, above = (centre - low) / _SCORE_OF_BOUND, (high - centre) / _SCORE_OF_BOUND
    return _quantiles(mean, centre, below, above)


def _quantiles(
    mean: np.ndarray, centre: np.ndarray, spread_below: np.ndarray, spread_above: np.ndarray
) -> np.ndarray:
    half = SUMMARY_DRAWS // 2
    logits = np.empty((mean.size, SUMMARY_DRAWS))
    with np.errstate(invalid="ignore", over="ignore"):
        np.multiply(spread_below[:, None], -_SCORES[:half], out=logits[:, :half])
        np.multiply(spread_above[:, None], -_SCORES[half:], out=logits[:, half:])
        logits -= centre[:, None]
        draws = np.reciprocal(np.exp(logits, out=logits) + 1, out=logits)
    is_certain = ~(spread_below + spread_above > 0) | (mean <= 0) | (mean >= 1)
    draws[is_certain] = mean[is_certain, None]
    return draws


@kernel
def _fit_moments(mean: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centre, spread = np.zeros(mean.size), np.zeros(mean.size)
    odds = np.empty(_NODES.size)
    for pixel in range(mean.size):
        if 0 < mean[pixel] < 1 and sd[pixel] > 1e-9:
            centre[pixel], spread[pixel] = _fit_one(mean[pixel], sd[pixel], odds)
    return centre, spread


@inner_kernel
def _fit_one(mean: float, sd: float, odds: np.ndarray) -> tuple[float, float]:
    """Secant steps on log spread, inside a bracket: at a fixed mean, sd rises with spread."""
    low, high = -25.0, np.log(_WIDEST_SPREAD)
    guess = min(0.5 * np.log(np.log1p((sd / (mean * (1 - mean))) ** 2)), high - 1)
    last_guess, last_miss = guess - 1, np.nan
    centre = np.log(mean / (1 - mean))
    for _ in range(60):
        spread = np.exp(guess)
        for node in range(odds.size):
            odds[node] = np.exp(spread * _NODES[node])
        centre, fitted_sd = _centre_for_mean(mean, centre, odds)
        miss = np.log(fitted_sd / sd)
        if abs(miss) < 1e-6 or high - low < 1e-6:
            break
        low, high = (low, guess) if miss > 0 else (guess, high)
        slope = 1.0 if np.isnan(last_miss) else (miss - last_miss) / (guess - last_guess)
        last_guess, last_miss = guess, miss
        guess -= miss / slope
        if not low < guess < high:
            guess = (max(low, last_guess - 2) + high) / 2
    return centre, spread


@inner_kernel
def _centre_for_mean(mean: float, centre: float, odds: np.ndarray) -> tuple[float, float]:
    """Newton steps, inside a bracket, to the centre that gives `mean`. Also returns the sd."""
    low, high = -200.0, 200.0
    for _ in range(200):
        scale = np.exp(-centre)
        miss = variance = slope = 0.0
        for node in range(odds.size):
            value = odds[node] / (odds[node] + scale)
            miss += _NODE_WEIGHTS[node] * (value - mean)
            variance += _NODE_WEIGHTS[node] * (value - mean) ** 2
            slope += _NODE_WEIGHTS[node] * value * (1 - value)
        if abs(miss) < 1e-10 * mean * (1 - mean):
            break
        low, high = (low, centre) if miss > 0 else (centre, high)
        centre -= min(max(miss / slope, -4.0), 4.0)
        if not low < centre < high:
            centre = (low + high) / 2
    return centre, np.sqrt(variance)


@kernel
def _fit_medians(mean: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Bisect for the median logit, between the bounds' logits, that gives each mean."""
    centre = np.empty(mean.size)
    for pixel in range(mean.size):
        below, above = low[pixel], high[pixel]
        for _ in range(20):
            middle = (below + above) / 2
            fitted = 0.0
            for node in range(_NODES.size):
                bound = low[pixel] if _NODES[node] < 0 else high[pixel]
                logit = middle + (bound - middle) * abs(_NODES[node]) / _SCORE_OF_BOUND
                fitted += _NODE_WEIGHTS[node] / (1 + np.exp(-logit))
            below, above = (below, middle) if fitted > mean[pixel] else (middle, above)
        centre[pixel] = (below + above) / 2
    return centre
