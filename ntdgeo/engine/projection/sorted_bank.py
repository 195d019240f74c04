"""A bank made ready for matching to a map, and the settings of that matching."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ntdgeo.engine.projection.bank import BASELINE_COLUMNS, Bank
from ntdgeo.engine.projection.draws_near import DrawsNear, count_draws_near
from ntdgeo.engine.projection.population_prior import PopulationPrior
from ntdgeo.engine.projection.unsupported import apply_remedy, find_gaps
from ntdgeo.engine.projection.windows import NO_INFECTION, make_windows, relative_weights

PoolDraws = Iterable[tuple[np.ndarray, np.ndarray]]  # windows of (pool numbers, their draws)

_POOLS_PER_CHUNK, _DRAWS_PER_CHUNK = 1024, 1 << 20  # whichever is reached first
_MOST_WAITING_DRAWS = 1 << 25  # a quarter of a gigabyte
# Of an even share. A window's total is then never so small that dividing by it loses its digits.
_LEAST_RELATIVE_WEIGHT = 1e-3


@dataclass(frozen=True)
class Method:
    """How simulations are matched to a map."""

    indicator: str = "mf"
    estimator: str = "tapered"
    delta: float = 0.01
    remedy: str = "nearest"
    population_sd: float = 0.5
    threshold: float = 0.01
    shared_error: float = 1.0


class Chunk(NamedTuple):
    """Pools of one population class."""

    pools: np.ndarray
    draws: np.ndarray
    population_class: int | None


class SortedBank:
    """A bank in the order of the baseline that the map measures, ready to be weighted.

    Under the tapered estimator, one exact row with no infection in any year replaces the
    simulations that start at zero. Its label in `table` is -1.
    """

    def __init__(self, bank: Bank, method: Method) -> None:
        self.method = method
        column = BASELINE_COLUMNS[method.indicator]
        bank = Bank(bank.table[bank.weight > 0].sort_values(column, kind="stable"))
        self.table, self._weight = bank.table, bank.weight
        self._prior = None
        if "population" in self.table:
            population = self.table["population"].to_numpy(float)
            self._prior = PopulationPrior.for_bank(population, self._weight, method.population_sd)
        self._is_tapered = method.estimator == "tapered"
        self.exact_rows = int(self._is_tapered)
        if self._is_tapered:
            infected = self.table[self.table[column] > NO_INFECTION]
            free = pd.DataFrame(0.0, [-1], infected.columns)
            self.table = pd.concat([free, infected])
        baseline = self.table[column].to_numpy(float, copy=True)
        matching = method.estimator, method.delta, method.threshold
        self.windows, self._gaps = make_windows(baseline, *matching), find_gaps(baseline, *matching)
        self.covered_range = self._gaps.end[0], self._gaps.start[-1]

    def chunks(self, pool_draws: PoolDraws, people: np.ndarray | None) -> Iterator[Chunk]:
        """Regroup windows of pools by population class.

        Each chunk costs some passes over the bank, so a class waits for later windows to fill one.
        """
        waiting: dict[int | None, list[Chunk]] = {}
        for pools, draws in pool_draws:
            groups: list[tuple[int | None, np.ndarray]] = [(None, np.arange(pools.size))]
            if people is not None and self._prior is not None:
                classes = self._prior.class_of(people[pools])
                groups = [(int(c), np.flatnonzero(classes == c)) for c in np.unique(classes)]
            size = int(np.clip(_DRAWS_PER_CHUNK // draws.shape[1], 1, _POOLS_PER_CHUNK))
            for own, rows in groups:
                while rows.size:
                    room = size - _pool_count(waiting.setdefault(own, []))
                    part, rows = rows[:room], rows[room:]
                    waiting[own].append(Chunk(pools[part], draws[part], own))
                    if part.size == room:
                        yield _joined(waiting.pop(own))
            while sum(map(_pool_count, waiting.values())) * draws.shape[1] > _MOST_WAITING_DRAWS:
                yield _joined(waiting.pop(max(waiting, key=lambda c: _pool_count(waiting[c]))))
        while waiting:  # the smallest last, so that workers finish together
            yield _joined(waiting.pop(max(waiting, key=lambda c: _pool_count(waiting[c]))))

    def relative_weight(self, population_class: int | None) -> np.ndarray:
        """w / g for pixels of this class."""
        weight = self._weight / self._weight.max()
        if population_class is not None and self._prior is not None:
            weight = self._prior.weight(population_class)
        first, stop = self.windows.peers_first, self.windows.peers_stop
        if not self._is_tapered:
            return relative_weights(weight, first, stop)
        weight = np.append(1.0, weight[weight.size + 1 - first.size :])
        least = _LEAST_RELATIVE_WEIGHT / (stop - first)
        return np.maximum(relative_weights(weight, first, stop), least)

    def draws_near(self, sorted_draws: np.ndarray, relative_weight: np.ndarray) -> DrawsNear:
        """Equation 1 lets a draw count for more or less where windows differ; tapered must not."""
        evening_weight = relative_weight if self._is_tapered else None
        return count_draws_near(self.windows, sorted_draws, evening_weight)

    def remedy(self, draws: np.ndarray, remedy: str) -> np.ndarray:
        """Treat unsupported draws in place, and return each pixel's share of them."""
        return apply_remedy(draws, self._gaps, remedy, self.windows.interpolates)


def _pool_count(parts: list[Chunk]) -> int:
    return sum(part.pools.size for part in parts)


def _joined(parts: list[Chunk]) -> Chunk:
    if len(parts) == 1:
        return parts[0]
    pools, draws, classes = zip(*parts, strict=True)
    return Chunk(np.concatenate(pools), np.concatenate(draws), classes[0])
