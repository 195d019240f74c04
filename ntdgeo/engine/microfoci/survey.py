"""The kernels of one survey: follow up each positive, and judge the results."""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.microfoci.landscape import Landscape
from ntdgeo.engine.microfoci.merging import merge_triggers
from ntdgeo.runtime.compiled import inner_kernel, kernel
from ntdgeo.spatial.neighbours import nearest_places

# What is counted in each replicate. BY_CHANCE is FOUND with no prevalence raised.
COUNTS = PRIMARY, TESTED, POSITIVES, ALL_POSITIVES, FOUND, SUSPECTED, BY_CHANCE = range(7)
_SLACK_KM = 0.001  # neighbours are in order only to the millimetre


class Homes(NamedTuple):
    """A landscape as kernels need it, with each household's nearest households."""

    positions_km: np.ndarray
    first_person: np.ndarray
    household_of: np.ndarray
    first_neighbour: np.ndarray
    neighbours: np.ndarray

    @classmethod
    def of(cls, landscape: Landscape, followup: int) -> "Homes":
        """Lists long enough to follow up this many people besides the trigger."""
        everyone = np.arange(landscape.sizes.size)
        lists = nearest_places(landscape.positions_km, landscape.sizes, everyone, followup + 1)
        return cls(landscape.positions_km, landscape.first_person, landscape.household_of, *lists)

    def can_reach(
        self, triggers: np.ndarray, centres_km: np.ndarray, radius_km: float
    ) -> np.ndarray:
        """Whether each trigger's longest follow-up could enter one of these discs."""
        home = self.household_of[triggers]
        furthest = self.neighbours[self.first_neighbour[home + 1] - 1]
        x_km, y_km = self.positions_km[home].T
        reach_km = np.hypot(*(self.positions_km[furthest].T - (x_km, y_km))) + _SLACK_KM
        squared = (x_km - centres_km[:, :1]) ** 2 + (y_km - centres_km[:, 1:]) ** 2
        return squared.min(axis=0) <= (reach_km + radius_km) ** 2


@inner_kernel
def nearest_people(homes: Homes, trigger: int, wanted: int, nearest: np.ndarray) -> int:
    """Write the people nearest the trigger into `nearest`, and return how many there are."""
    home, count = homes.household_of[trigger], 0
    for entry in range(homes.first_neighbour[home], homes.first_neighbour[home + 1]):
        household = homes.neighbours[entry]
        for person in range(homes.first_person[household], homes.first_person[household + 1]):
            if person != trigger:
                nearest[count] = person
                count += 1
                if count == wanted:
                    return count
    return count


@inner_kernel
def record_tests(
    people: np.ndarray, is_positive: np.ndarray, is_tested: np.ndarray
) -> tuple[int, int]:
    """Mark people as tested. Return how many were new, and how many of those are positive."""
    tested = positives = 0
    for person in people:
        is_new = not is_tested[person]
        tested += is_new
        positives += is_new & is_positive[person]
        is_tested[person] = True
    return tested, positives


@inner_kernel
def positives_among(
    people: np.ndarray, is_positive: np.ndarray, household_of: np.ndarray, focus_bits: np.ndarray
) -> tuple[int, int]:
    """The number of positives, and the bits of the foci in which they live."""
    positives = bits = 0
    for person in people:
        if is_positive[person]:
            positives += 1
            bits |= focus_bits[household_of[person]]
    return positives, bits


@inner_kernel
def foci_found(positives: np.ndarray, bits: np.ndarray, threshold: int, passes: np.ndarray) -> int:
    """Mark the triggers that reach the threshold, and count the true foci that they touch."""
    touched = found = 0
    for trigger in range(passes.size):
        passes[trigger] = positives[trigger] >= threshold
        if passes[trigger]:
            touched |= bits[trigger]
    while touched:
        touched &= touched - 1
        found += 1
    return found


@kernel
def run_survey(
    homes: Homes,
    primary: np.ndarray,
    triggers: np.ndarray,
    is_positive: np.ndarray,
    focus_bits: np.ndarray,
    rules: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Fill a row of `counts` for each (followup, threshold) in `rules`, sorted by followup.

    A larger follow-up holds every smaller one, so the tally of people tested carries on.
    """
    is_tested, passes = np.zeros(is_positive.size, np.bool_), np.zeros(triggers.size, np.bool_)
    nearest, focus_of = np.zeros(rules[-1, 0], np.int64), np.zeros(triggers.size, np.int64)
    positives, bits = np.zeros(triggers.size, np.int64), np.zeros(triggers.size, np.int64)
    positions_km, openers_km = np.empty((triggers.size, 2)), np.empty((triggers.size, 2))
    for index in range(triggers.size):
        for axis in range(2):
            positions_km[index, axis] = homes.positions_km[
                homes.household_of[triggers[index]], axis
            ]
    tested, tested_positive = record_tests(primary, is_positive, is_tested)
    for rule in range(len(rules)):
        followup, threshold = rules[rule, 0], rules[rule, 1]
        if rule == 0 or followup != rules[rule - 1, 0]:
            for index in range(triggers.size):
                people = nearest[: nearest_people(homes, triggers[index], followup, nearest)]
                new, new_positive = record_tests(people, is_positive, is_tested)
                tested, tested_positive = tested + new, tested_positive + new_positive
                positives[index], bits[index] = positives_among(
                    people, is_positive, homes.household_of, focus_bits
                )
        counts[rule, PRIMARY] = primary.size
        counts[rule, TESTED] = tested
        counts[rule, POSITIVES] = tested_positive
        counts[rule, FOUND] = foci_found(positives, bits, threshold, passes)
        counts[rule, SUSPECTED] = merge_triggers(positions_km, passes, openers_km, focus_of)
