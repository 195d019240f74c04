"""Means of 15 outcomes and ESS, for 100,000 simulations and 1,000 draws, on one core."""

import numpy as np
from scipy import special

from ntdgeo.engine.projection import running_sums, windows
from ntdgeo.engine.projection.draws_near import count_draws_near
from ntdgeo.runtime.parallel import chunk_slices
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
        return index, weight

    def fast():  # set-up and sorting included, and in chunks as `project` runs it
        index, weight = tables()
        chunks = (np.sort(draws[part]) for part in chunk_slices(PIXELS, 512))
        return [
            running_sums.weighted_means(count_draws_near(index, c), weight, outcomes)
            for c in chunks
        ]

    weight = tables()[1]

    def direct():
        return direct_means(baseline, weight, outcomes, draws[:50], DELTA)

    np.testing.assert_allclose(fast()[0][0][:50], direct()[0], rtol=1e-9)
    fast_ms, direct_ms = 1e3 * best_seconds(fast) / PIXELS, 1e3 * best_seconds(direct) / 50
    print(
        f"  per pixel: {fast_ms:.3f} ms; direct formula {direct_ms:.1f} ms; "
        f"{direct_ms / fast_ms:.0f} times"
    )
