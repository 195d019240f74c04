"""The weights of Touloupou et al. (2020), straight from the paper's formulas."""

import numba
import numpy as np


def distance_weights(baseline, weight, draws, delta):
    """Equation 1."""
    low, high = baseline[:, None] - delta / 2, baseline[:, None] + delta / 2
    f = ((low <= draws) & (draws <= high)).sum(axis=1)
    g = ((low <= baseline) & (baseline <= high)) @ weight
    return f * (weight / g)


def histogram_weights(baseline, weight, draws, delta):
    """Section 2.5.1."""
    edges = np.round(np.arange(0, 1 - 1e-9, delta), 12)
    bins = np.digitize(baseline, edges)[:, None]
    f = (bins == np.digitize(draws, edges)).sum(axis=1)
    return f * (weight / ((bins == bins.T) @ weight))


def discrepancy_weights(baseline, weight, draws, delta):
    """Appendix A.3, with tied simulations sharing in proportion to their weight."""
    values, group = np.unique(baseline, return_inverse=True)
    lower, upper = values[:-1, None], values[1:, None]
    mean_cdf = ((upper - np.clip(draws, lower, upper)) / (upper - lower)).mean(axis=1)
    share = np.diff(np.concatenate([[0], mean_cdf, [1]]))
    return share[group] * (weight / np.bincount(group, weight)[group])


WEIGHTS = {
    "distance": distance_weights,
    "histogram": histogram_weights,
    "discrepancy": discrepancy_weights,
}


@numba.njit(fastmath=True)
def direct_means(baseline, relative_weight, outcomes, draws, delta):
    """Equation 1 for each pixel, counting draws in a loop that vectorises. g comes ready-made."""
    means, ess = np.zeros((len(draws), outcomes.shape[1])), np.zeros(len(draws))
    for pixel in range(len(draws)):
        row = draws[pixel]
        total = squares = 0.0
        for j in range(baseline.size):
            low, high = baseline[j] - delta / 2, baseline[j] + delta / 2
            near = 0
            for m in range(row.size):
                near += (low <= row[m]) & (row[m] <= high)
            weight = near * relative_weight[j]
            total += weight
            squares += weight * weight
            for column in range(outcomes.shape[1]):
                means[pixel, column] += weight * outcomes[j, column]
        means[pixel] /= total
        ess[pixel] = total * total / squares
    return means, ess
