"""Prevalence through a history, as each test finds it, at any point between the simulations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.assessment.lattice import BASELINES, FULL_SCALE, LEVELS, LOGIT_STEP, LOWEST_LOGIT
from ntdgeo.models.transfil import branches
from ntdgeo.models.transfil.branches import Course, Tree
from ntdgeo.runtime.compiled import inner_kernel, kernel

MF, ANTIGEN, CHILD_ANTIGEN = "mf", "antigen", "child_antigen"
# For each level of the antigen test: the half-life of antigen that has outlived its worms.
LAG_YEARS = (0.0, 1.5, 3.0, 6.0)
FLOOR = 0.0005  # added before logarithms are taken; half a person of a community

_CHILD_LAG_SHARE = 1 / 3  # children leave their age group, and have had light infections
_SUPPRESSION_HALF_LIFE_YEARS = 2.0
_CORNERS = 16
_CELLS = BASELINES * LEVELS**3


class Places(NamedTuple):
    """Communities, by their baseline antigen, their levels from 0 to 3, and their family."""

    logit: np.ndarray
    reach: np.ndarray
    biting: np.ndarray
    family: np.ndarray


@dataclass(frozen=True, eq=False)
class Curves:
    """`stored` is (family, baseline, node, measure, reach × biting), and may lack some families."""

    tree: Tree
    stored: np.ndarray
    stand_ins: np.ndarray  # for each family, the stored one that stands for it

    @property
    def families(self) -> int:
        """How many there are."""
        return len(self.stand_ins)

    def table(self, course: Course, test: str) -> np.ndarray:
        """(family, cell, year from the baseline): logarithms for `read_years` and `read_each`.

        A community has few children, so every family holds the mean of theirs.
        """
        nodes = self.tree.nodes(course)
        if test == MF:
            found = self.stored[:, :, nodes, : branches.BLOOD_LEVELS].transpose(2, 0, 1, 4, 3)
        elif test == ANTIGEN:
            found = lagged(self._measure(nodes, branches.ANTIGEN), np.array(LAG_YEARS))
        else:
            children = self._measure(nodes, branches.CHILD_ANTIGEN).mean(axis=1, keepdims=True)
            found = lagged(children, _CHILD_LAG_SHARE * np.array(LAG_YEARS))
        logs = np.log(found.reshape(len(nodes), -1, _CELLS) / np.float32(FULL_SCALE) + FLOOR)
        whole = logs[:, np.minimum(self.stand_ins, logs.shape[1] - 1)]
        return np.ascontiguousarray(whole.transpose(1, 2, 0), np.float32)

    def _measure(self, nodes: list[int], measure: int) -> np.ndarray:
        return self.stored[:, :, :, measure][:, :, nodes].transpose(2, 0, 1, 3).astype(np.float32)


def lagged(antigen: np.ndarray, half_lives_years: np.ndarray) -> np.ndarray:
    """(year, ..., half-life) from (year, ...). Antigen rises at once, but falls behind."""
    kept = (0.5 ** (1 / np.maximum(half_lives_years, 1e-3))).astype(np.float32)
    found = np.repeat(antigen[..., None], len(kept), axis=-1)
    for year in range(1, len(found)):
        found[year] += kept * np.maximum(found[year - 1] - found[year], 0)
    return found


def suppression(course: Course) -> np.ndarray:
    """For each year from the baseline: 1 after a year with a round, and fading after that."""
    found = np.zeros(len(course) + 1)
    for index, year in enumerate(course):
        faded = found[index] * 0.5 ** (1 / _SUPPRESSION_HALF_LIFE_YEARS)
        found[index + 1] = 1 if year.rounds else faded
    return found


@inner_kernel
def _between(position: float, count: int) -> tuple[int, float]:
    """The level below a position, and the share of the way to the next."""
    position = min(max(position, 0.0), count - 1.0)
    below = min(int(position), count - 2)
    return below, position - below


@inner_kernel
def _find_corners(
    places: Places, place: int, test_level: float, cells: np.ndarray, weights: np.ndarray
) -> float:
    """Fill in the cells around a place. Return the scale of one below the lowest baseline."""
    above_lowest = places.logit[place] - LOWEST_LOGIT
    positions = above_lowest / LOGIT_STEP, places.reach[place], places.biting[place], test_level
    cells[0], weights[0], filled = 0, 1.0, 1
    for axis in range(4):
        count = LEVELS if axis else BASELINES
        below, share = _between(positions[axis], count)
        for corner in range(filled):
            cells[corner] = cells[corner] * count + below
            cells[filled + corner] = cells[corner] + 1
            weights[filled + corner] = weights[corner] * share
            weights[corner] *= 1 - share
        filled *= 2
    return np.exp(above_lowest) if above_lowest < 0 else 1.0


@kernel
def read_each(
    tables: np.ndarray, which: np.ndarray, places: Places, test_levels: np.ndarray
) -> np.ndarray:
    """Each place's prevalence in its own one of `tables`, which is (table, family, cell)."""
    cells, weights = np.empty(_CORNERS, np.int64), np.empty(_CORNERS, np.float32)
    found = np.empty(which.size)
    for place in range(which.size):
        scale = _find_corners(places, place, test_levels[place], cells, weights)
        total = 0.0
        for corner in range(_CORNERS):
            total += weights[corner] * tables[which[place], places.family[place], cells[corner]]
        found[place] = scale * max(np.exp(total) - FLOOR, 0.0)
    return found


def read_years(table: np.ndarray, places: Places, test_levels: np.ndarray) -> np.ndarray:
    """(place, year) prevalence from one `Curves.table`."""
    found, scales = _interpolate_years(table, places, test_levels)
    np.exp(found, out=found)
    found -= np.float32(FLOOR)
    found *= scales[:, None]
    return np.maximum(found, 0, out=found)


@kernel
def _interpolate_years(
    table: np.ndarray, places: Places, test_levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    cells, weights = np.empty(_CORNERS, np.int64), np.empty(_CORNERS, np.float32)
    found = np.zeros((test_levels.size, table.shape[2]), np.float32)
    scales = np.empty(test_levels.size, np.float32)
    for place in range(test_levels.size):
        scales[place] = _find_corners(places, place, test_levels[place], cells, weights)
        family = places.family[place]
        for corner in range(_CORNERS):
            cell, weight = cells[corner], weights[corner]
            for year in range(table.shape[2]):
                found[place, year] += weight * table[family, cell, year]
    return found, scales
