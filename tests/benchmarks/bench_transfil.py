"""TRANSFIL on one core, over the default prior, beside plain scalar numba."""

import ntdgeo
from tests.benchmarks.timing import best_seconds
from tests.plain.transfil import plain_baseline


def run():
    def tuned():
        return ntdgeo.simulate(simulations=400, workers=1, quiet=True).table

    rows = tuned()
    # The burn-in, the baseline month, and four scenarios of 61 months.
    tuned_ns = 1e9 * best_seconds(tuned) / (rows["population"].sum() * (1201 + 4 * 61))
    few = rows.head(40)

    def plain():
        for row in few.itertuples():
            plain_baseline(row.v_to_h, row.k, row.importation, row.population, True, row.Index)

    plain_ns = 1e9 * best_seconds(plain, 1) / (few["population"].sum() * 1201)
    print(
        f"  per person-month: {tuned_ns:.2f} ns; plain {plain_ns:.1f} ns; "
        f"{plain_ns / tuned_ns:.0f} times"
    )
