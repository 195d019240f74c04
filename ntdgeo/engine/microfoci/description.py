"""What foci hold, and whether testing everyone in them would show it (the paper's Table 5)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ntdgeo.engine.microfoci.demography import OLDEST_AGE, Demography, is_in_group
from ntdgeo.engine.microfoci.landscape import Landscape
from ntdgeo.engine.microfoci.sweep import Sweep
from ntdgeo.runtime.random_streams import generator

FOCI_DESCRIBED = 2000
_SIGNIFICANCE = 0.05
_AGES = OLDEST_AGE + 1


def describe_foci(
    sweep: Sweep, landscapes: Sequence[Landscape], demography: Demography, seed: int
) -> pd.DataFrame:
    """A row for each test, target group, radius and intensity of the sweep."""
    groups = dict.fromkeys((protocol.test, protocol.sample.ages) for protocol in sweep.protocols)
    age, is_female = np.meshgrid(np.arange(_AGES), [False, True])
    rows = []
    for radius_km in sorted({foci.radius_km for foci in sweep.foci}):
        residents = _residents_by_sex_and_age(landscapes, radius_km, seed)
        for test, ages in groups:
            by_age = (residents * is_in_group(ages, age, is_female)).sum(axis=1)
            background = demography.background[test]
            people, expected = by_age.sum(axis=1), by_age @ background
            for intensity in sorted({foci.intensity for foci in sweep.foci}):
                rng = generator(seed, f"focus results {test} {ages} {radius_km} {intensity}")
                positives = rng.binomial(by_age, np.minimum(intensity * background, 1)).sum(axis=1)
                p_values = special.bdtrc(positives - 1, people, expected / np.maximum(people, 1))
                rows.append(
                    {
                        "test": test,
                        "ages": ages,
                        "radius_km": radius_km,
                        "intensity": intensity,
                        "people_median": np.median(people),
                        "positives_median": np.median(positives),
                        "expected_median": np.median(expected),
                        "significant_pct": 100 * np.mean(p_values < _SIGNIFICANCE),
                    }
                )
    return pd.DataFrame(rows).sort_values(["test", "ages"], kind="stable", ignore_index=True)


def _residents_by_sex_and_age(
    landscapes: Sequence[Landscape], radius_km: float, seed: int
) -> np.ndarray:
    """(focus, sex, age), for foci centred on random households."""
    tallies = []
    for number, landscape in enumerate(landscapes):
        kind = landscape.is_female * _AGES + landscape.age
        rng = generator(seed, "described foci", number)
        for centre_km in landscape.focus_centres_km(FOCI_DESCRIBED // len(landscapes), rng):
            people = landscape.residents(landscape.households_within(centre_km, radius_km))
            tallies.append(np.bincount(kind[people], minlength=2 * _AGES))
    return np.reshape(tallies, (-1, 2, _AGES))
