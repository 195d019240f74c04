"""Means of 15 outcomes and ESS, for 100,000 simulations and 1,000 draws, on one core."""

import numpy as np
from scipy import special

from ntdgeo.engine.projection import running_sums, windows
from tests.benchmarks.timing import best_seconds
from tests.plain.reweighting import direct_means

SIMULATIONS, DRAWS, OUTCOMES, PIXELS, DELTA = 100_000, 1000, 15, 10_000, 0.01


def run():
    rng = np.random.default_rng(0)
    baseline = np.sort(rng.beta(0.6, 3, SIMULATIONS))
    outcomes = baseline[:, None] * rng.random((SIMULATIONS, OUTCOMES))
    draws = special.expit(rng.normal(-2.5, 1, (PIXELS, 1)) + rng.normal(0, 0.7, (PIXELS, DRAWS)))

    def tables():
        index = windows.make_windows(baseline, "distance", DELTA)
        weight = windows.relative_weights(np.ones(SIMULATIONS), index.peers_first, index.peers_stop)
        return index, running_sums.make_running_sums(weight, outcomes)

    def fast():  # set-up and sorting included
        return running_sums.weighted_means(*tables(), np.sort(draws), windows.new_spans(DRAWS))

    weight = tables()[1].relative_weight

    def direct():
        return direct_means(baseline, weight, outcomes, draws[:50], DELTA)

    np.testing.assert_allclose(fast()[0][:50], direct()[0], rtol=1e-9)
    fast_ms, direct_ms = 1e3 * best_seconds(fast) / PIXELS, 1e3 * best_seconds(direct) / 50
    print(
        f"  per pixel: {fast_ms:.3f} ms; direct formula {direct_ms:.1f} ms; "
        f"{direct_ms / fast_ms:.0f} times"
    )
