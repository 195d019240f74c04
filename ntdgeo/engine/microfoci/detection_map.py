"""The chance that a single focus, centred on each pixel, is found.

A replicate's sample and luck do not depend on where the focus is. One replicate therefore serves
every pixel, and each possible trigger need only be tried against the pixels within its reach.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.microfoci.landscape import Landscape
from ntdgeo.engine.microfoci.protocols import Foci, Protocol
from ntdgeo.engine.microfoci.replicate import Replicate, Setting
from ntdgeo.engine.microfoci.survey import Homes, nearest_people
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.progress import Advance

# Who is positive: nobody at 0, only inside a focus at 1, and wherever they live at 2.
_ONLY_IN_FOCUS, _ALWAYS = 1, 2
_REPLICATES_PER_CHUNK = 25


class Lattice(NamedTuple):
    """Square pixels, counted from the north-west corner."""

    west_km: float
    north_km: float
    side_km: float
    height: int
    width: int

    def centres_km(self) -> np.ndarray:
        """(row, column, 2): the middle of each pixel."""
        columns, rows = np.meshgrid(np.arange(self.width) + 0.5, np.arange(self.height) + 0.5)
        return np.dstack(
            [self.west_km + columns * self.side_km, self.north_km - rows * self.side_km]
        )


@inner_kernel
def _lives_within(homes: Homes, person: int, x_km: float, y_km: float, radius_km: float) -> bool:
    east = homes.positions_km[homes.household_of[person], 0] - x_km
    north = homes.positions_km[homes.household_of[person], 1] - y_km
    return east * east + north * north <= radius_km * radius_km


@inner_kernel
def _reveals_focus(
    homes: Homes,
    people: np.ndarray,
    proneness: np.ndarray,
    x_km: float,
    y_km: float,
    radius_km: float,
    threshold: int,
) -> bool:
    """Whether these people hold enough positives, one of them in a focus at this place."""
    inside = outside = 0
    for person in people:
        if _lives_within(homes, person, x_km, y_km, radius_km):
            inside += 1
        elif proneness[person] == _ALWAYS:
            outside += 1
        if inside > 0 and inside + outside >= threshold:
            return True
    return False


@inner_kernel
def _keep_prone(people: np.ndarray, proneness: np.ndarray) -> int:
    """Move those who can be positive to the front, in order, and count them."""
    count = 0
    for person in people:
        if proneness[person] >= _ONLY_IN_FOCUS:
            people[count] = person
            count += 1
    return count


@inner_kernel
def _pixels_within(offset_km: float, reach_km: float, side_km: float, count: int) -> range:
    first, last = int((offset_km - reach_km) / side_km), int((offset_km + reach_km) / side_km)
    return range(first if first > 0 else 0, last + 1 if last < count else count)


@inner_kernel
def _mark_found(
    homes: Homes,
    triggers: np.ndarray,
    proneness: np.ndarray,
    lattice: Lattice,
    radius_km: float,
    threshold: int,
    nearest: np.ndarray,
    is_found: np.ndarray,
) -> None:
    west_km, north_km, side_km, height, width = lattice
    for trigger in triggers:
        count = nearest_people(homes, trigger, nearest.size, nearest)
        prone = nearest[: _keep_prone(nearest[:count], proneness)]
        if prone.size < threshold:
            continue
        home = homes.positions_km[homes.household_of[trigger]]
        is_always, reach_km = proneness[trigger] == _ALWAYS, radius_km
        if is_always:  # it can reveal a focus that it is not in, through its furthest neighbour
            furthest = homes.positions_km[homes.household_of[prone[-1]]]
            reach_km += math.hypot(furthest[0] - home[0], furthest[1] - home[1])
        for row in _pixels_within(north_km - home[1], reach_km, side_km, height):
            for column in _pixels_within(home[0] - west_km, reach_km, side_km, width):
                x_km, y_km = west_km + (column + 0.5) * side_km, north_km - (row + 0.5) * side_km
                if not is_found[row, column] and (
                    is_always or _lives_within(homes, trigger, x_km, y_km, radius_km)
                ):
                    is_found[row, column] = _reveals_focus(
                        homes, prone, proneness, x_km, y_km, radius_km, threshold
                    )


def where_found(
    replicate: Replicate, protocol: Protocol, foci: Foci, lattice: Lattice
) -> np.ndarray:
    """(2, row, column): whether this replicate would find a lone focus centred there, and whether
    it would with no prevalence raised.
    """
    luck, background = replicate.luck, replicate.setting.background[protocol.test]
    anyway = replicate.is_positive_anyway(protocol.test).view(np.uint8)
    in_focus = (luck < foci.intensity * background).view(np.uint8)
    primary = replicate.primary(protocol.sample)
    is_found = np.zeros((2, lattice.height, lattice.width), bool)
    for proneness, marks in zip((in_focus + anyway, anyway + anyway), is_found, strict=True):
        _mark_found(
            replicate.setting.homes,
            primary[proneness[primary] >= _ONLY_IN_FOCUS],
            proneness,
            lattice,
            foci.radius_km,
            protocol.threshold,
            np.empty(protocol.followup, np.int64),
            marks,
        )
    return is_found


def detection_probability(
    setting: Setting,
    protocol: Protocol,
    foci: Foci,
    lattice: Lattice,
    replicates: int,
    seed: int,
    workers: int | None,
    advance: Advance,
) -> dict[str, np.ndarray]:
    """(row, column) shares of replicates that find a lone focus there, named as in the scores."""
    chunks = [range(replicates)[part] for part in chunk_slices(replicates, _REPLICATES_PER_CHUNK)]
    times = np.zeros((2, lattice.height, lattice.width))
    count = partial(_times_found, setting, protocol, foci, lattice, seed)
    for numbers, found in zip(chunks, map_chunks(count, chunks, workers), strict=True):
        times += found
        advance(len(numbers))
    shares = np.stack([*times, times[0] - times[1]]) / replicates
    return dict(zip(("p_detect", "p_chance", "p_above_chance"), shares, strict=True))


def _times_found(
    setting: Setting, protocol: Protocol, foci: Foci, lattice: Lattice, seed: int, numbers: range
) -> np.ndarray:
    replicates = (Replicate(setting, seed, number) for number in numbers)
    return np.sum([where_found(each, protocol, foci, lattice) for each in replicates], axis=0)


def focus_population(landscape: Landscape, lattice: Lattice, radius_km: float) -> np.ndarray:
    """(row, column): the people in a focus centred there."""
    people = np.zeros((lattice.height, lattice.width))
    for row, centres_km in enumerate(lattice.centres_km()):
        discs = landscape.tree.query_ball_point(centres_km, radius_km, return_sorted=False)
        people[row] = [landscape.sizes[disc].sum() if disc else 0 for disc in discs]
    return people
