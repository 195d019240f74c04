"""One replicate in full, person by person, to be shown on a map."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.engine.microfoci.merging import suspected_focus_of
from ntdgeo.engine.microfoci.protocols import Foci, Protocol
from ntdgeo.engine.microfoci.replicate import PlacedFoci, Replicate
from ntdgeo.engine.microfoci.survey import nearest_people


@dataclass(frozen=True, eq=False)
class Example:
    """People are indices into the landscape."""

    foci: PlacedFoci
    is_found: np.ndarray  # by focus
    is_positive: np.ndarray  # by person
    primary: np.ndarray
    tested: np.ndarray
    triggers: np.ndarray
    positives: list[np.ndarray]  # by trigger: those found in its follow-up
    suspected_focus: np.ndarray  # by trigger; -1 below the threshold


def trace(replicate: Replicate, protocol: Protocol, foci: Foci) -> Example:
    """The same replicate that a sweep counts."""
    homes = replicate.setting.homes
    placed = replicate.foci(foci.foci, foci.radius_km)
    is_positive = replicate.is_positive(protocol.test, placed, foci.intensity)
    primary = replicate.primary(protocol.sample)
    triggers = primary[is_positive[primary]]
    is_tested = np.zeros(is_positive.size, bool)
    is_tested[primary] = True
    nearest, positives, found_bits = np.empty(protocol.followup, np.int64), [], 0
    for trigger in triggers:
        people = nearest[: nearest_people(homes, trigger, protocol.followup, nearest)]
        is_tested[people] = True
        positives.append(people[is_positive[people]])
        if positives[-1].size >= protocol.threshold:
            found_bits |= np.bitwise_or.reduce(placed.bits[homes.household_of[positives[-1]]])
    passes = np.array([each.size >= protocol.threshold for each in positives], bool)
    return Example(
        placed,
        (found_bits >> np.arange(foci.foci)) & 1 == 1,
        is_positive,
        primary,
        np.flatnonzero(is_tested),
        triggers,
        positives,
        suspected_focus_of(homes.positions_km[homes.household_of[triggers]], passes),
    )
