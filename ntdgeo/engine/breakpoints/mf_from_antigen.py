"""Predicting a village's mf prevalence from its antigen survey, by logistic regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ntdgeo.errors import InputError
from ntdgeo.runtime.random_streams import generator

PAIR_COLUMNS = ("mf_positive", "mf_examined", "cfa_positive", "cfa_examined")
FEWEST_PAIRS = 5
# Sites with both tests before treatment. Nchacha18 is from Table 1 of Smith et al. (2023); the
# others are the baseline counts published with the same group's EPIFIL_hindcast (MIT).
DEFAULT_PAIRS = pd.DataFrame.from_dict(
    {
        "Dokan Tofa": (21, 419, 97, 419),
        "Piapung": (40, 403, 122, 403),
        "Kirare": (225, 919, 48, 90),
        "Giza": (123, 1067, 203, 1067),
        "Usino-Bundi": (115, 572, 265, 558),
        "Nchacha18": (49, 241, 144, 227),
    },
    orient="index",
    columns=PAIR_COLUMNS,
)
_RESAMPLES = 4000
_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class Regression:
    """logit(mf) = intercept + slope × antigen, with its refits to resampled sites."""

    intercept: float
    slope: float
    pairs: pd.DataFrame
    resampled_intercepts: np.ndarray  # each with the residual of one random site added
    resampled_slopes: np.ndarray
    seed: int

    def predict(self, positive: int, examined: int) -> tuple[float, float, float]:
        """The mf prevalence for an antigen survey, and its 95% bootstrap prediction interval.

        The interval holds the doubt in the line, the scatter of sites about it, and the sampling
        error of the antigen survey.
        """
        rng = generator(self.seed, "antigen survey", positive, examined)
        antigen = rng.beta(positive + 0.5, examined - positive + 0.5, len(self.resampled_slopes))
        mf = expit(self.resampled_intercepts + self.resampled_slopes * antigen)
        low, high = np.quantile(mf, [0.025, 0.975])
        return float(expit(self.intercept + self.slope * positive / examined)), low, high


def _fit(antigen: np.ndarray, positive: np.ndarray, examined: np.ndarray) -> np.ndarray:
    """(intercept, slope) for each row of (fit, site) counts; NaN where the data fix no line."""
    intercept = logit((positive.sum(axis=1) + 0.5) / (examined.sum(axis=1) + 1))
    slope = np.zeros_like(intercept)
    powers = antigen[:, None] ** np.arange(3)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            fitted = expit(intercept[:, None] + slope[:, None] * antigen)
            score_0, score_1, _ = ((positive - examined * fitted) @ powers).T
            sum_0, sum_1, sum_2 = ((examined * fitted * (1 - fitted)) @ powers).T
            determinant = sum_0 * sum_2 - sum_1**2
            determinant[determinant < 1e-9 * sum_0 * sum_2] = np.nan
            step = np.array([sum_2 * score_0 - sum_1 * score_1, sum_0 * score_1 - sum_1 * score_0])
            step /= determinant
            size = np.abs(step).max(axis=0)
            intercept, slope = (intercept, slope) + step / np.maximum(size / 3, 1)
    return np.where(size < 1e-6, [intercept, slope], np.nan)


def fit_regression(pairs: pd.DataFrame, seed: int) -> Regression:
    """Fit the line to sites that have `PAIR_COLUMNS`, and again to bootstrap samples of them."""
    positive, examined, cfa_positive, cfa_examined = pairs[list(PAIR_COLUMNS)].to_numpy(float).T
    antigen, sites = cfa_positive / cfa_examined, len(pairs)
    intercept, slope = _fit(antigen, positive[None], examined[None])[:, 0]
    rng = generator(seed, "mf regression")
    times = rng.multinomial(sites, np.full(sites, 1 / sites), _RESAMPLES)
    intercepts, slopes = _fit(antigen, times * positive, times * examined)
    is_fitted = np.isfinite(slopes)
    if not slope > 0 or is_fitted.mean() < 0.9:
        raise InputError(
            "--pairs: these sites do not show mf rising with antigen, so one cannot predict the "
            "other. Give more sites, over a wider range of prevalence."
        )
    residuals = logit((positive + 0.5) / (examined + 1)) - (intercept + slope * antigen)
    intercepts += rng.choice(residuals, _RESAMPLES)
    return Regression(intercept, slope, pairs, intercepts[is_fitted], slopes[is_fitted], seed)
