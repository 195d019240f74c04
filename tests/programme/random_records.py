"""A synthetic programme of many units, with random records."""

import pandas as pd

from tests.programme.records import rounds, site, tas

NAMES = [f"Unit {n}" for n in range(150)]


def random_unit(name, random):
    """Pre-TASs and TASs that pass, fail or are too small, mostly in order but not always."""
    year = int(random.integers(2003, 2009))
    surveys = [site("Kiri", 2000, 20, 100, kind="mapping", unit=name)]
    history, number = rounds(2001, year, unit=name), 1
    for _ in range(random.integers(6)):
        year += int(random.integers(3))
        is_high = random.random() < 0.3
        if random.random() < (0.6 if number == 1 else 0.1):
            villages = random.choice(["Kiri", "Lomo", "Mura"], 2, False, [0.47, 0.47, 0.06])
            for village in villages:
                examined = int(random.choice([120, 300, 300, 320, 400]))
                for test in [["FTS"], ["mf"], ["FTS", "mf"]][random.integers(3)]:
                    positive = int(random.binomial(examined, 0.025 if is_high else 0.003))
                    surveys.append(site(village, year, positive, examined, test, unit=name))
        else:
            examined = int(random.choice([200, 800, 1600, 1600]))
            positive = int(random.binomial(examined, 0.02 if is_high else 0.004))
            stated = min(number, 3) if random.random() < 0.7 else None
            surveys.append(tas(year, positive, stated, examined, name))
            number += not is_high
        more = int(random.integers(4)) * (number == 1 or is_high)
        history += rounds(year + 1, year + more, random.choice([0.5, 0.7, 0.8]), name)
        year += max(more, 1)
    return surveys, history


def random_programme(random):
    surveys, history = (
        pd.DataFrame([row for rows in table for row in rows])
        for table in zip(*(random_unit(name, random) for name in NAMES), strict=True)
    )
    return surveys[surveys["year"] < 2026], history[history["year"] < 2026]
