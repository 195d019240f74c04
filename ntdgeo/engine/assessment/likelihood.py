"""The beta-binomial scatter of a survey's count about what the model expects."""

import math

import numpy as np

from ntdgeo.engine.assessment.unknowns import Values
from ntdgeo.runtime.compiled import formula, inner_kernel, kernel_part

_LEAST_PREVALENCE = 2e-5
_STIRLING_FROM = 8.0  # where its error is under 1e-9
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@formula
def beta_parameters(mean: Values, shape: Values) -> tuple[Values, Values]:
    """Of the prevalence that a survey meets. Where it is low, counts are negative binomial."""
    mean = np.minimum(np.maximum(mean, _LEAST_PREVALENCE), 0.99)
    return shape / (1 - mean), shape / mean


@inner_kernel
def log_likelihood(positive: float, examined: float, mean: float, shape: float) -> float:
    """Without the binomial coefficient."""
    a, b = beta_parameters(mean, shape)
    negative = examined - positive
    return _log_rising(a, positive) + _log_rising(b, negative) - _log_rising(a + b, examined)


@kernel_part
def _log_rising(start: float, steps: float) -> float:
    return _log_gamma(start + steps) - _log_gamma(start) if steps else 0.0


@kernel_part
def _log_gamma(x: float) -> float:
    if x < _STIRLING_FROM:
        return math.lgamma(x)
    inverse = 1 / x
    series = inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 * (1 / 1260)))
    return (x - 0.5) * math.log(x) - x + _LOG_ROOT_TWO_PI + series
