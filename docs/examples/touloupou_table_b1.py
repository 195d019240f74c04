"""Reproduce Table B.1 and equation 3 of Touloupou et al. (2020) with their toy model.

The prior is uniform on 0 < theta2 < theta1 < 1, prevalence is theta1, and a pixel's draws are
Beta(1, 2). The distance between distributions needs every weight, so this uses the engine itself.
"""

import numpy as np
import pandas as pd

from ntdgeo.engine.projection import draws_near, windows

SIZE, REPLICATES = 2000, 100
# Median and 95% interval of 1,000 × integrated squared distance, and of ESS.
PAPER = {
    ("prior", "distance"): ((0.23734, 0.01742, 1.03220), (338, 222, 473)),
    ("prior", "histogram"): ((0.46996, 0.02757, 1.56949), (335, 252, 453)),
    ("prior", "discrepancy"): ((0.01647, 0.00335, 0.09844), (164, 96, 255)),
    ("uniform", "distance"): ((0.00408, 0.00157, 0.01799), (1248, 1161, 1330)),
    ("uniform", "histogram"): ((0.00214, 0.00175, 0.00292), (1347, 1253, 1429)),
    ("uniform", "discrepancy"): ((0.00025, 0.00021, 0.00029), (748, 713, 805)),
}


def toy_run(proposal: str, estimator: str, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """One pixel's sorted draws, the sorted theta1, and the simulations' final weights."""
    draws = np.sort(rng.beta(1, 2, SIZE))
    theta1 = np.sort(rng.beta(2, 1, SIZE) if proposal == "prior" else rng.random(SIZE))
    prior_weight = np.ones(SIZE) if proposal == "prior" else 2 * theta1
    delta = 0.01 if estimator == "histogram" else windows.smallest_delta(theta1)
    index, weights = windows.make_windows(theta1, estimator, delta), np.zeros(SIZE)
    relative = windows.relative_weights(prior_weight, index.peers_first, index.peers_stop)
    draws_near.spell_out_weights(
        draws_near.count_draws_near(index, draws[None]), 0, relative, weights
    )
    return draws, theta1, weights / weights.sum()


def distance_and_ess(draws: np.ndarray, theta1: np.ndarray, weights: np.ndarray) -> list[float]:
    """1,000 × the integrated squared distance between the two distributions, and the ESS."""
    points = np.append(draws, theta1)
    order = np.argsort(points)
    gap = np.cumsum(np.append(np.full(SIZE, 1 / SIZE), -weights)[order])
    return [1000 * gap[:-1] ** 2 @ np.diff(points[order]), 1 / (weights @ weights)]


def table_b1() -> pd.DataFrame:
    """Our medians beside the paper's medians and intervals."""
    rng, rows = np.random.default_rng(1), []
    for case, published in PAPER.items():
        medians = np.median([distance_and_ess(*toy_run(*case, rng)) for _ in range(REPLICATES)], 0)
        for measure, ours, paper in zip(("distance", "ess"), medians, published, strict=True):
            rows.append((*case, measure, ours, *paper))
    columns = ["proposal", "estimator", "measure", "ours", "paper", "paper_low", "paper_high"]
    return pd.DataFrame(rows, columns=columns)


def theta2_error() -> float:
    """The largest gap between theta2's weighted distribution and the integral of equation 3."""
    rng, at = np.random.default_rng(2), np.linspace(0.01, 0.99, 99)
    found = []
    for _ in range(REPLICATES):
        _, theta1, weights = toy_run("uniform", "distance", rng)
        found.append(weights @ ((theta1 * rng.random(SIZE))[:, None] <= at))
    return float(np.abs(np.mean(found, axis=0) - (at**2 - 2 * at * np.log(at))).max())


if __name__ == "__main__":
    print(table_b1().to_string(index=False, float_format="{:.5g}".format))
    print(f"theta2: the distribution is within {theta2_error():.4f} of equation 3")
