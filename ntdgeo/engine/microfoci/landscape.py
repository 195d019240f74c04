"""Where people live: households in villages, on a plane measured in km."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ntdgeo.engine.microfoci.demography import Demography, is_in_group

MEAN_HOUSEHOLD_SIZE = 6
VILLAGE_SPREAD_KM = 0.45  # a household's mean distance from its village's centre

PAPER_LANDSCAPES = 10
PAPER_SIDE_KM = 60.0
PAPER_PEOPLE = 360_000
PAPER_VILLAGES = 300
_LEAST_VILLAGE_GAP_KM = 1.5
_VILLAGE_SIZE_CV = 0.35


@dataclass(frozen=True, eq=False)
class Households:
    """Positions are (household, 2); `villages` are indices."""

    positions_km: np.ndarray
    sizes: np.ndarray
    villages: np.ndarray
    risk: np.ndarray | None = None  # of a focus, on any scale


@dataclass(frozen=True, eq=False)
class Landscape:
    """People are numbered by household, and households by village. No village is empty."""

    positions_km: np.ndarray
    first_person: np.ndarray  # of each household, and then the number of people
    first_household: np.ndarray  # of each village, and then the number of households
    age: np.ndarray
    is_female: np.ndarray
    focus_weight: np.ndarray | None = None  # by household: risk times people

    @classmethod
    def of(
        cls, households: Households, demography: Demography, rng: np.random.Generator
    ) -> "Landscape":
        """Fill the households with people, whose age and sex are independent draws."""
        order = np.argsort(households.villages, kind="stable")
        first_person = np.r_[0, np.cumsum(households.sizes[order])]
        per_village = np.unique(households.villages, return_counts=True)[1]
        age = rng.choice(demography.shares.size, first_person[-1], p=demography.shares)
        return cls(
            households.positions_km[order],
            first_person,
            np.r_[0, np.cumsum(per_village)],
            age.astype(np.uint8),
            rng.random(age.size) < 0.5,
            None if households.risk is None else (households.risk * households.sizes)[order],
        )

    @property
    def people(self) -> int:
        """The number of people."""
        return self.age.size

    @property
    def village_count(self) -> int:
        """The number of villages."""
        return self.first_household.size - 1

    @cached_property
    def sizes(self) -> np.ndarray:
        """The people in each household."""
        return np.diff(self.first_person)

    @cached_property
    def household_of(self) -> np.ndarray:
        """Each person's household."""
        return np.repeat(np.arange(self.sizes.size, dtype=np.int32), self.sizes)

    @cached_property
    def tree(self) -> KDTree:
        """The households' KD-tree."""
        return KDTree(self.positions_km)

    @cached_property
    def _running_weight(self) -> np.ndarray | None:
        return None if self.focus_weight is None else np.cumsum(self.focus_weight)

    def focus_centres_km(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Those of households drawn by their `focus_weight` or, without one, evenly."""
        if (running := self._running_weight) is None:
            return self.positions_km[rng.integers(self.sizes.size, size=count)]
        return self.positions_km[np.searchsorted(running, running[-1] * (1 - rng.random(count)))]

    def group(self, ages: str) -> np.ndarray:
        """The members of a target group, in order."""
        return np.flatnonzero(is_in_group(ages, self.age, self.is_female))

    def households_within(self, centre_km: np.ndarray, radius_km: float) -> np.ndarray:
        """The households in a disc."""
        return np.array(self.tree.query_ball_point(centre_km, radius_km), np.int64)

    def residents(self, households: np.ndarray) -> np.ndarray:
        """Everyone in these households."""
        return joined_ranges(self.first_person[households], self.sizes[households])


def joined_ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The runs of consecutive integers with these starts and lengths, one after another."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def household_sizes(people: int, rng: np.random.Generator) -> np.ndarray:
    """Sizes that add up to `people`: one person in each household, and the rest at random."""
    count = max(1, round(people / MEAN_HOUSEHOLD_SIZE))
    return 1 + np.bincount(rng.integers(count, size=people - count), minlength=count)


def scatter_km(count: int, rng: np.random.Generator) -> np.ndarray:
    """Offsets from a village's centre, at any angle and an exponential distance."""
    angle = rng.uniform(0, 2 * np.pi, count)
    return rng.exponential(VILLAGE_SPREAD_KM, (count, 1)) * np.c_[np.cos(angle), np.sin(angle)]


def paper_households(rng: np.random.Generator) -> Households:
    """The paper's synthetic square, with its south-west corner at the origin."""
    anchors_km = _spaced_anchors_km(rng)
    sizes = household_sizes(PAPER_PEOPLE, rng)
    weights = rng.gamma(_VILLAGE_SIZE_CV**-2, size=PAPER_VILLAGES)
    others = rng.choice(PAPER_VILLAGES, sizes.size - PAPER_VILLAGES, p=weights / weights.sum())
    villages = np.r_[np.arange(PAPER_VILLAGES), others]
    positions_km = anchors_km[villages]
    unplaced = np.arange(PAPER_VILLAGES, sizes.size)
    while unplaced.size:
        drawn = anchors_km[villages[unplaced]] + scatter_km(unplaced.size, rng)
        positions_km[unplaced] = drawn
        unplaced = unplaced[((drawn < 0) | (drawn > PAPER_SIDE_KM)).any(axis=1)]
    return Households(positions_km, sizes, villages)


def _spaced_anchors_km(rng: np.random.Generator) -> np.ndarray:
    anchors_km = np.zeros((0, 2))
    while len(anchors_km) < PAPER_VILLAGES:
        drawn = rng.uniform(0, PAPER_SIDE_KM, 2)
        if (np.linalg.norm(anchors_km - drawn, axis=1) >= _LEAST_VILLAGE_GAP_KM).all():
            anchors_km = np.vstack([anchors_km, drawn])
    return anchors_km
