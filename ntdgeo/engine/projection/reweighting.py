"""Reweighting a bank to every pool of a map, in chunks that share one population prior."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ntdgeo.engine.projection import joint_draws
from ntdgeo.engine.projection.bank import BASELINE_COLUMNS, Bank
from ntdgeo.engine.projection.draws_near import count_draws_near
from ntdgeo.engine.projection.joint_draws import Memberships, ZoneTotals
from ntdgeo.engine.projection.pixels import Pools
from ntdgeo.engine.projection.population_prior import PopulationPrior
from ntdgeo.engine.projection.quantiles import QUANTILES, rank_outcomes, weighted_quantiles
from ntdgeo.engine.projection.running_sums import weighted_means
from ntdgeo.engine.projection.unsupported import apply_remedy, find_gaps
from ntdgeo.engine.projection.windows import make_windows, relative_weights
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.progress import Advance
from ntdgeo.runtime.random_streams import generator, new_key

PoolDraws = Iterable[tuple[np.ndarray, np.ndarray]]  # windows of (pool numbers, their draws)

_POOLS_PER_CHUNK = 512


@dataclass(frozen=True)
class Method:
    """How simulations are matched to a map."""

    indicator: str = "mf"
    estimator: str = "distance"
    delta: float = 0.01
    remedy: str = "nearest"
    population_sd: float = 0.5


class Chunk(NamedTuple):
    """Pools of one population class."""

    pools: np.ndarray
    draws: np.ndarray
    population_class: int | None


class SortedBank:
    """A bank in the order of the baseline that the map measures, ready to be weighted."""

    def __init__(self, bank: Bank, method: Method) -> None:
        self.method = method
        column = BASELINE_COLUMNS[method.indicator]
        bank = Bank(bank.table[bank.weight > 0].sort_values(column, kind="stable"))
        self.table, self._weight = bank.table, bank.weight
        baseline = self.table[column].to_numpy(float, copy=True)
        self.windows = make_windows(baseline, method.estimator, method.delta)
        self._gaps = find_gaps(baseline, method.estimator, method.delta)
        self.covered_range = self._gaps.end[0], self._gaps.start[-1]
        self._prior = None
        if "population" in self.table:
            population = self.table["population"].to_numpy(float)
            self._prior = PopulationPrior.for_bank(population, self._weight, method.population_sd)

    def chunks(self, pool_draws: PoolDraws, people: np.ndarray | None) -> Iterator[Chunk]:
        """Regroup windows of pools by population class."""
        for pools, draws in pool_draws:
            groups: list[tuple[int | None, np.ndarray]] = [(None, np.arange(pools.size))]
            if people is not None and self._prior is not None:
                classes = self._prior.class_of(people[pools])
                groups = [(int(c), np.flatnonzero(classes == c)) for c in np.unique(classes)]
            for population_class, rows in groups:
                for part in chunk_slices(rows.size, _POOLS_PER_CHUNK):
                    yield Chunk(pools[rows[part]], draws[rows[part]], population_class)

    def relative_weight(self, population_class: int | None) -> np.ndarray:
        """w / g for pixels of this class."""
        weight = self._weight / self._weight.max()
        if population_class is not None and self._prior is not None:
            weight = self._prior.weight(population_class)
        return relative_weights(weight, self.windows.peers_first, self.windows.peers_stop)

    def remedy(self, draws: np.ndarray, remedy: str) -> np.ndarray:
        """Treat unsupported draws in place, and return each pixel's share of them."""
        return apply_remedy(draws, self._gaps, remedy, self.windows.interpolates)


class PoolResults(NamedTuple):
    """Arrays with a row per pool; NaN where a pool has no estimate."""

    mean: np.ndarray  # (pool, outcome)
    p_below: np.ndarray  # (pool, outcome)
    quantiles: np.ndarray  # (pool, mapped outcome, quantile)
    map_quantiles: np.ndarray  # (pool, quantile), of the map's own draws
    ess: np.ndarray
    unsupported: np.ndarray


@dataclass(frozen=True, eq=False)
class Projection:
    """Everything that the reweighting found. Outcomes are named as the bank's columns."""

    outcomes: list[str]
    mapped_outcomes: list[str]
    pools: PoolResults
    zones: ZoneTotals


class Reweighter:
    """Answers for chunks of pools."""

    def __init__(
        self,
        bank: SortedBank,
        outcomes: list[str],
        mapped_outcomes: list[str],
        threshold: float,
        seed: int,
    ) -> None:
        """Means and probabilities are found for `outcomes`, quantiles for `mapped_outcomes`."""
        self.bank, self.outcomes, self.mapped_outcomes = bank, outcomes, mapped_outcomes
        prevalence = bank.table[outcomes].to_numpy(float)
        self._summed = np.ascontiguousarray(np.hstack([prevalence, prevalence < threshold]))
        self._ranking = rank_outcomes(bank.table[mapped_outcomes].to_numpy(float))
        self._trajectories = joint_draws.make_trajectories(prevalence, threshold)
        self._key = new_key(generator(seed, "joint draws"))

    def project(
        self, pools: Pools, pool_draws: PoolDraws, draws: int, workers: int | None, advance: Advance
    ) -> Projection:
        """Reweight every pool of a map that has this many `draws`."""
        outcomes, levels = len(self.outcomes), QUANTILES.size
        shapes = [(outcomes,), (outcomes,), (len(self.mapped_outcomes), levels), (levels,), (), ()]
        results = PoolResults(*(np.full((pools.count, *s), np.nan, np.float32) for s in shapes))
        totals = self._new_totals(pools.zone_weight.shape[0], draws)
        zone_share = sparse.csr_array((pools.zone_weight * _reciprocal_totals(pools)[:, None]).T)
        tasks = ((c, zone_share[c.pools]) for c in self.bank.chunks(pool_draws, pools.people))
        for numbers, answer, zones, part in map_chunks(self._answer, tasks, workers):
            for whole, rows in zip(results, answer, strict=True):
                whole[numbers] = rows
            for row, zone in enumerate(zones):
                totals.prevalence[zone] += part.prevalence[row]
                totals.any_above[zone] |= part.any_above[row]
            advance(numbers.size)
        # Pools that turned out to have no estimate must not count as having no infection.
        estimated_share = np.isfinite(results.ess) @ zone_share
        estimated_share[estimated_share == 0] = np.nan
        totals.prevalence[:] /= joint_draws.FIXED_POINT * estimated_share[:, None, None]
        return Projection(self.outcomes, self.mapped_outcomes, results, totals)

    def _new_totals(self, zones: int, draws: int) -> ZoneTotals:
        count = joint_draws.joint_draw_count(draws)
        return joint_draws.new_zone_totals(zones, count, self._trajectories)

    def _answer(
        self, task: tuple[Chunk, sparse.csr_array]
    ) -> tuple[np.ndarray, PoolResults, np.ndarray, ZoneTotals]:
        (pools, draws, population_class), zone_share = task
        bank = self.bank
        in_order = np.sort(draws, axis=1)
        map_quantiles = in_order[:, np.ceil(QUANTILES * draws.shape[1] - 1e-9).astype(int) - 1]
        unsupported = bank.remedy(draws, bank.method.remedy)
        in_order[unsupported > 0] = np.sort(draws[unsupported > 0], axis=1)

        near, weight = (
            count_draws_near(bank.windows, in_order),
            bank.relative_weight(population_class),
        )
        means, ess = weighted_means(near, weight, self._summed)
        quantiles = weighted_quantiles(near, weight, self._ranking)
        mean, p_below = np.split(np.clip(means, 0, 1), 2, axis=1)

        zone_share = sparse.csr_array(zone_share * np.isfinite(ess)[:, None])
        zone_share.eliminate_zeros()
        zones, local_zone = np.unique(zone_share.indices, return_inverse=True)
        memberships = Memberships(zone_share.indptr.astype(np.int64), local_zone, zone_share.data)
        totals = self._new_totals(zones.size, draws.shape[1])
        joint_draws.add_joint_draws(
            bank.windows,
            np.append(0, np.cumsum(weight)),
            self._trajectories,
            draws,
            pools,
            memberships,
            self._key,
            totals,
        )
        answer = PoolResults(mean, p_below, quantiles, map_quantiles, ess, unsupported)
        return pools, answer, zones, totals


def _reciprocal_totals(pools: Pools) -> np.ndarray:
    totals = pools.zone_weight.sum(axis=1)
    return np.divide(1, totals, out=np.zeros(totals.size), where=totals > 0)
