"""The weights of Touloupou et al. (2020) and our additions, straight from their formulas."""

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


def tapered_weights(baseline, weight, draws, delta, threshold=0.01):
    """Each draw shares one unit of weight among the simulations in its own window."""

    def is_near(values):
        b, d = baseline[:, None], values[None, :]
        within = (b - delta / 2 <= d) & (d <= b + delta / 2) & (b / 1.2 <= d) & (d <= b / 0.8)
        tiny = (b <= 0.1 * min(threshold, delta)) & (d <= b)
        flatters = (b < threshold) & (d > np.maximum(b, threshold * (1 - 1e-6)))
        return np.where((b == 0) | (d == 0), b == d, (within | tiny) & ~flatters)

    among_runs = is_near(baseline)
    reaches = is_near(draws) * (weight / ((among_runs | among_runs.T) @ weight))[:, None]
    totals = reaches.sum(axis=0)
    return (reaches[:, totals > 0] / totals[totals > 0]).sum(axis=1)


def grades(course, among, grade_count):
    """Each simulation's place among its neighbours, by its last year and then the earlier ones."""
    keys = [(*row[::-1], j) for j, row in enumerate(course.tolist())]
    among = min(among, len(keys))
    firsts = np.clip(np.arange(len(keys)) - among // 2, 0, len(keys) - among)
    better = [
        sum(k < own for k in keys[f : f + among]) for own, f in zip(keys, firsts, strict=True)
    ]
    return np.array(better) * grade_count // among


def pick_at_level(grade, weight, first, stop, level):
    """The simulation of a span at this share of its weight, counted from the lowest grade."""
    in_order = first + np.argsort(grade[first:stop], kind="stable")
    running = np.cumsum(weight[in_order])
    return in_order[np.searchsorted(running, level * running[-1], "right")]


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
