"""Ages, target groups, and the background prevalence that each test finds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

TESTS = ("ict", "mf", "wb123")
OLDEST_AGE = 120
OPEN_BAND_END = 79  # a last band such as "50 and over" is spread up to this age

# The youngest and oldest age in completed years, and whether only women count.
TARGET_GROUPS = {
    "0-5": (0, 5, False),
    "6-7": (6, 7, False),
    "wcba": (15, 40, True),
    "adults": (18, OLDEST_AGE, False),
}

# Table 2 of the paper: the band's first age, its percent of people, and its percent ICT-positive.
# The paper's band 10-19 is split in two, as its Table 5 implies.
_PAPER_BANDS = (
    (0, 3.24, 0.0), (1, 3.24, 1 / 6), (2, 3.24, 2 / 6), (3, 3.24, 3 / 6), (4, 3.24, 4 / 6),
    (5, 2.84, 5 / 6), (6, 2.84, 1.0), (7, 2.84, 1.0), (8, 2.84, 1.5), (9, 2.84, 1.75),
    (10, 13.3, 2.75), (15, 10.7, 2.75), (20, 16.9, 3.75), (30, 12.0, 4.25), (40, 7.6, 4.25),
    (50, 9.7, 4.25),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Demography:
    """Arrays have a value for each year of age, from 0 to `OLDEST_AGE`."""

    shares: np.ndarray
    background: Mapping[str, np.ndarray]  # prevalence outside foci, by test

    def mean_background(self, test: str) -> float:
        """The prevalence over all ages."""
        return float(self.shares @ self.background[test])


def by_year_of_age(first_ages: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each band's value at each of its ages. The last band has no end."""
    return values[np.searchsorted(first_ages, np.arange(OLDEST_AGE + 1), side="right") - 1]


def age_shares(first_ages: np.ndarray, last_age: int, people: np.ndarray) -> np.ndarray:
    """The share of people at each age, with every band spread evenly."""
    shares = by_year_of_age(first_ages, people / np.diff(first_ages, append=last_age + 1))
    shares[last_age + 1 :] = 0
    return shares / shares.sum()


def paper_demography() -> Demography:
    """Sub-Saharan Africa after treatment has stopped, as the paper describes it."""
    first_ages, people, ict_pct = np.array(_PAPER_BANDS).T
    ict = by_year_of_age(first_ages, ict_pct / 100)
    antibody_ratio = by_year_of_age(np.array([0, 20, 40]), np.array([4, 4.5, 5]))
    return Demography(
        age_shares(first_ages, OPEN_BAND_END, people),
        {"ict": ict, "mf": ict / 10, "wb123": ict * antibody_ratio},
    )


def is_in_group(ages: str, age: np.ndarray, is_female: np.ndarray) -> np.ndarray:
    """Who belongs to the target group `ages`."""
    youngest, oldest, only_women = TARGET_GROUPS[ages]
    return (age >= youngest) & (age <= oldest) & (is_female | (not only_women))
