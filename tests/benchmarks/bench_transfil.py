"""TRANSFIL on one core, over the default prior, beside plain scalar numba; and in an assessment."""

import numpy as np

import ntdgeo
from ntdgeo.engine.assessment.lattice import BASELINES, LEVELS, Branching, Communities
from ntdgeo.models.transfil.branches import Tree, Year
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
    print(f"  per year of a history, community and response: {microseconds_per_node():.1f} µs")


def microseconds_per_node():
    """Synthetic: 30 pasts of 12 years, each with four futures of 10, for a family."""
    rng = np.random.default_rng(1)
    years = [Year(), *(Year(1, c, "IA", nets) for c in (0.5, 0.65, 0.8) for nets in (0, 0.4))]
    pasts = [tuple(years[each] for each in rng.integers(len(years), size=12)) for _ in range(30)]
    futures = [(year._replace(is_past=False),) * 10 for year in years[::2]]
    tree = Tree(past + future for past in pasts for future in futures)
    communities = Communities.for_families(1, True, 1)
    numbers = communities.nearest(communities.baselines(range(len(communities.parameters))), 1)[0]
    branching = Branching(communities, tree.walk())

    def family():
        for level, number in enumerate(numbers):
            branching.simulate((int(number), level))

    return 1e6 * best_seconds(family) / (len(tree.beginnings) * BASELINES * LEVELS**2)
