"""Reweighting a bank to every pool of a map, in chunks that share one population prior."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ntdgeo.engine.projection.bank_noise import squared_scatter
from ntdgeo.engine.projection.joint_draws import (
    FIXED_POINT,
    JointDraws,
    Memberships,
    ZoneTotals,
    joint_draw_count,
)
from ntdgeo.engine.projection.pixels import Pools
from ntdgeo.engine.projection.quantiles import QUANTILES, rank_outcomes, weighted_quantiles
from ntdgeo.engine.projection.running_sums import in_whole_panels, weighted_means
from ntdgeo.engine.projection.sorted_bank import Chunk, PoolDraws, SortedBank
from ntdgeo.runtime.parallel import map_chunks
from ntdgeo.runtime.progress import Advance


class PoolResults(NamedTuple):
    """Arrays with a row per pool; NaN where a pool has no estimate."""

    mean: np.ndarray  # (pool, outcome)
    p_below: np.ndarray  # (pool, outcome)
    spread: np.ndarray  # (pool, mapped outcome): the model's sd among runs of one baseline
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
        self, bank: SortedBank, courses: list[list[str]], mapped_outcomes: list[str], seed: int
    ) -> None:
        """Means and probabilities are found for the outcomes of `courses` (see `JointDraws`), and
        quantiles and spreads for `mapped_outcomes`.
        """
        self.bank, self.mapped_outcomes, method = bank, mapped_outcomes, bank.method
        self.outcomes = [outcome for course in courses for outcome in course]
        by_course = [bank.table[course].to_numpy(float) for course in courses]
        prevalence, mapped = np.hstack(by_course), bank.table[mapped_outcomes].to_numpy(float)
        scatter = squared_scatter(mapped)
        scatter[: bank.exact_rows] = 0
        summed = np.hstack([prevalence, prevalence < method.threshold, scatter])
        self._summed, self._ranking = in_whole_panels(summed), rank_outcomes(mapped)
        self.joint = JointDraws(
            bank.windows, by_course, method.threshold, method.shared_error, seed
        )

    def project(
        self, pools: Pools, pool_draws: PoolDraws, draws: int, workers: int | None, advance: Advance
    ) -> Projection:
        """Reweight every pool of a map that has this many `draws`."""
        outcomes, mapped, levels = len(self.outcomes), len(self.mapped_outcomes), QUANTILES.size
        shapes = [(outcomes,), (outcomes,), (mapped,), (mapped, levels), (levels,), (), ()]
        results = PoolResults(*(np.full((pools.count, *s), np.nan, np.float32) for s in shapes))
        totals = self.joint.new_totals(pools.zone_weight.shape[0], joint_draw_count(draws))
        zone_share = sparse.csr_array((pools.zone_weight * _reciprocal_totals(pools)[:, None]).T)
        tasks = ((c, zone_share[c.pools]) for c in self.bank.chunks(pool_draws, pools.people))
        for numbers, answer, zones, part in map_chunks(self._answer, tasks, workers):
            for whole, rows in zip(results, answer, strict=True):
                whole[numbers] = rows
            for row, zone in enumerate(zones):
                totals.prevalence[zone] += part.prevalence[row]
                totals.any_above[zone] |= part.any_above[row]
                totals.any_above_alone[zone] |= part.any_above_alone[row]
            advance(numbers.size)
        # Pools that turned out to have no estimate must not count as having no infection.
        estimated_share = np.isfinite(results.ess) @ zone_share
        estimated_share[estimated_share == 0] = np.nan
        totals.prevalence[:] /= FIXED_POINT * estimated_share[:, None, None]
        return Projection(self.outcomes, self.mapped_outcomes, results, totals)

    def _answer(
        self, task: tuple[Chunk, sparse.csr_array]
    ) -> tuple[np.ndarray, PoolResults, np.ndarray, ZoneTotals]:
        (pools, draws, population_class), zone_share = task
        bank = self.bank
        in_order = np.sort(draws, axis=1)
        map_quantiles = in_order[:, np.ceil(QUANTILES * draws.shape[1] - 1e-9).astype(int) - 1]
        unsupported = bank.remedy(draws, bank.method.remedy)
        in_order[unsupported > 0] = np.sort(draws[unsupported > 0], axis=1)

        weight = bank.relative_weight(population_class)
        near = bank.draws_near(in_order, weight)
        means, ess = weighted_means(near, weight, self._summed, bank.exact_rows)
        quantiles = weighted_quantiles(near, weight, self._ranking)
        del near, in_order
        ends = np.cumsum([len(self.outcomes), len(self.outcomes), len(self.mapped_outcomes)])
        mean, p_below, scatter, _ = np.split(np.clip(means, 0, 1), ends, axis=1)

        zone_share = sparse.csr_array(zone_share * np.isfinite(ess)[:, None])
        zone_share.eliminate_zeros()
        zones, local_zone = np.unique(zone_share.indices, return_inverse=True)
        memberships = Memberships(zone_share.indptr.astype(np.int64), local_zone, zone_share.data)
        totals = self.joint.new_totals(zones.size, joint_draw_count(draws.shape[1]))
        self.joint.add(weight, draws, pools, memberships, totals)
        answer = PoolResults(
            mean, p_below, np.sqrt(scatter), quantiles, map_quantiles, ess, unsupported
        )
        return pools, answer, zones, totals


def _reciprocal_totals(pools: Pools) -> np.ndarray:
    totals = pools.zone_weight.sum(axis=1)
    return np.divide(1, totals, out=np.zeros(totals.size), where=totals > 0)
