"""How far another bank of the same size could move a zone's probability.

A zone's pixels draw on the same simulations, so their errors are added up as if none cancelled.
"""

import numpy as np

_STANDARD_ERRORS = 1.96
_FURTHEST_SPREADS = 5  # the model's scatter cannot carry a draw further than this


def squared_scatter(outcomes: np.ndarray) -> np.ndarray:
    """For each (simulation, outcome) of a sorted bank, the variance that its baseline leaves."""
    padded = np.pad(outcomes, ((1, 1), (0, 0)), "edge")
    return np.diff(padded, 2, axis=0) ** 2 / 6


def probability_range(
    draws: np.ndarray, threshold: float, spread: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """About 95% bounds on the share of a (zone, joint draw) array that is below the threshold.

    `spread` is the model's scatter in a zone's average pixel, and `error` the standard error that
    a finite bank leaves in the zone's mean. The bounds are the wider of two. Pixels that share
    their error make the probability a binomial share of the effective simulations. Independent
    ones make the draws so alike that it matters more where their mean falls.
    """

    def share_below(shift: np.ndarray) -> np.ndarray:
        return (draws < threshold + shift[:, None]).mean(axis=1)

    inverse_ess = np.divide(error, spread, out=np.zeros(error.size), where=spread > 0) ** 2
    low, high = _wilson(share_below(0 * error), inverse_ess + 1 / draws.shape[1])
    shift, furthest = _STANDARD_ERRORS * error, _FURTHEST_SPREADS * spread
    return (
        np.clip(low, share_below(-furthest), share_below(-shift)),
        np.clip(high, share_below(shift), share_below(furthest)),
    )


def _wilson(share: np.ndarray, inverse_size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    pull = _STANDARD_ERRORS**2 * inverse_size
    centre, half_width = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (centre - half_width) / (1 + pull), (centre + half_width) / (1 + pull)
