"""Prevalence through a history, as each test finds it, at any point between the simulations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.assessment.lattice import BASELINES, FULL_SCALE, LEVELS, LOGIT_STEP, LOWEST_LOGIT
from ntdgeo.models.transfil import branches
from ntdgeo.models.transfil.branches import Course, Tree
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

MF, ANTIGEN, CHILD_ANTIGEN = "mf", "antigen", "child_antigen"
# For each level of the antigen test: the half-life of antigen that has outlived its worms.
LAG_YEARS = (0.0, 1.5, 3.0, 6.0)
FLOOR = 0.0005  # added before logarithms are taken; half a person of a community

_CHILD_LAG_SHARE = 1 / 3  # children leave their age group, and have had light infections
_SUPPRESSION_HALF_LIFE_YEARS = 2.0
_STEPS = 0, 1, LEVELS, LEVELS + 1  # from a cell to the next level of the test, of biting, of both
_CELLS = BASELINES * LEVELS**3

_Shares = tuple[np.float32, np.float32, np.float32, np.float32]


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

    def table(self, course: Course, test: str, first_year: int = 0) -> np.ndarray:
        """(family, cell, year from `first_year`): logarithms for `read_years` and `read_one`.

        A community has few children, so every family holds the mean of theirs.
        """
        nodes = self.tree.nodes(course)
        if test == MF:
            found = self.stored[:, :, nodes[first_year:], : branches.BLOOD_LEVELS]
            found = found.transpose(2, 0, 1, 4, 3)
        elif test == ANTIGEN:
            found = lagged(self._measure(nodes, branches.ANTIGEN), np.array(LAG_YEARS))[first_year:]
        else:
            children = self._measure(nodes, branches.CHILD_ANTIGEN).mean(axis=1, keepdims=True)
            found = lagged(children, _CHILD_LAG_SHARE * np.array(LAG_YEARS))[first_year:]
        logs = np.log(found.reshape(*found.shape[:2], _CELLS) / np.float32(FULL_SCALE) + FLOOR)
        whole = logs[:, np.minimum(self.stand_ins, logs.shape[1] - 1)]
        return np.ascontiguousarray(whole.transpose(1, 2, 0), np.float32)

    def _measure(self, nodes: list[int], measure: int) -> np.ndarray:
        return self.stored[:, :, :, measure][:, :, nodes].transpose(2, 0, 1, 3).astype(np.float32)


def lagged(antigen: np.ndarray, half_lives_years: np.ndarray) -> np.ndarray:
    """(year, ..., half-life) from (year, ...). Antigen rises at once, but falls behind."""
    kept = (0.5 ** (1 / np.maximum(half_lives_years, 1e-3))).astype(np.float32)
    found = np.repeat(antigen[..., None], len(kept), axis=-1)
    kept = np.broadcast_to(kept, found.shape[1:]).copy()  # or NumPy's inner loop is this short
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


@kernel_part
def _between(position: float, count: float) -> tuple[int, np.float32]:
    """The level below a position, and the share of the way to the next."""
    position = min(max(position, 0.0), count - 1.0)
    below = int(min(position, count - 2))
    return below, np.float32(position - below)


@kernel_part
def _locate(logit: float, reach: float, biting: float, test_level: float) -> tuple[int, _Shares]:
    """The lowest of the 16 cells around a place, and how far along each axis the place is."""
    baseline, up = _between((logit - LOWEST_LOGIT) / LOGIT_STEP, float(BASELINES))
    reach_level, further = _between(reach, float(LEVELS))
    biting_level, fewer = _between(biting, float(LEVELS))
    level, later = _between(test_level, float(LEVELS))
    cell = ((baseline * LEVELS + reach_level) * LEVELS + biting_level) * LEVELS + level
    return cell, (up, further, fewer, later)


@kernel_part
def _square(corner: int, cell: int, shares: _Shares) -> tuple[int, _Shares]:
    """At one of four corners of baseline and reach: the first cell, and the weights of `_STEPS`."""
    up, further, fewer, later = shares
    one = np.float32(1)
    weight = (up if corner & 2 else one - up) * (further if corner & 1 else one - further)
    low, high = weight * (one - fewer), weight * fewer
    first = cell + (corner >> 1) * LEVELS**3 + (corner & 1) * LEVELS**2
    return first, (low * (one - later), low * later, high * (one - later), high * later)


@kernel_part
def _scale(logit: float) -> float:
    """Below the lowest baseline, prevalence falls in proportion."""
    return np.exp(logit - LOWEST_LOGIT) if logit < LOWEST_LOGIT else 1.0


@inner_kernel
def read_one(
    table: np.ndarray, logit: float, reach: float, biting: float, test_level: float
) -> float:
    """A place's prevalence, from the cells of one family and year."""
    (cell, shares), total = _locate(logit, reach, biting, test_level), np.float32(0)
    for corner in range(4):
        first, weights = _square(corner, cell, shares)
        for step in range(4):
            total += weights[step] * table[np.uint64(first + _STEPS[step])]
    return _scale(logit) * max(np.exp(total) - FLOOR, 0.0)


def read_years(table: np.ndarray, places: Places, test_levels: np.ndarray) -> np.ndarray:
    """(place, year) prevalence from one `Curves.table`."""
    found = np.zeros((test_levels.size, table.shape[2]), np.float32)
    _add_logarithms(table, places, test_levels, found)
    np.exp(found, out=found)  # NumPy's is vectorised
    _take_off_floor(found, places.logit)
    return found


@inner_kernel
def _add_logarithms(
    table: np.ndarray, places: Places, test_levels: np.ndarray, found: np.ndarray
) -> None:
    for place in range(test_levels.size):
        cell, shares = _locate(
            places.logit[place], places.reach[place], places.biting[place], test_levels[place]
        )
        cells, years = table[places.family[place]], found[place]
        for corner in range(4):
            first, weights = _square(corner, cell, shares)
            a, b, c, d = (
                cells[first],
                cells[first + 1],
                cells[first + LEVELS],
                cells[first + LEVELS + 1],
            )
            for year in range(years.size):
                low = weights[0] * a[year] + weights[1] * b[year]
                years[year] += low + (weights[2] * c[year] + weights[3] * d[year])


@inner_kernel
def _take_off_floor(found: np.ndarray, logits: np.ndarray) -> None:
    for place in range(logits.size):
        scale, years = np.float32(_scale(logits[place])), found[place]
        for year in range(years.size):
            years[year] = scale * max(years[year] - np.float32(FLOOR), np.float32(0))
