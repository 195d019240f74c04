"""A second pass over the map, which reads other measures from the same joint draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ntdgeo.engine.projection.joint_draws import (
    FIXED_POINT,
    JointDraws,
    Memberships,
    joint_draw_count,
    zone_sums,
)
from ntdgeo.engine.projection.pixels import Pools
from ntdgeo.engine.projection.sorted_bank import Chunk, PoolDraws, SortedBank
from ntdgeo.runtime.parallel import map_chunks
from ntdgeo.runtime.progress import Advance

_MOSTLY = 0.5


class Measures(NamedTuple):
    """What to read in one course: (simulation of the sorted bank, measure) arrays of fractions."""

    of_units: np.ndarray
    of_sites: np.ndarray


class Readings(NamedTuple):
    """What was read in one course."""

    of_units: np.ndarray  # (unit, joint draw, measure): means over its people
    of_sites: dict[int, np.ndarray]  # by pool: (joint draw, measure)


def unit_shares(pools: Pools, is_estimated: np.ndarray) -> sparse.csr_array:
    """(unit, pool): each pool's share of the unit's people who have an estimate."""
    weight = sparse.csr_array(pools.zone_weight[:-1] * is_estimated.astype(float))
    weight.eliminate_zeros()
    weight.data /= np.repeat(weight.sum(axis=1), np.diff(weight.indptr))
    return weight


def worst_pools(pools: Pools, prevalence: np.ndarray) -> Iterator[np.ndarray]:
    """Each unit's pools that have a prevalence, the highest first.

    One that lies mostly in another unit is left out, unless the unit has no others.
    """
    weight, whole = pools.zone_weight, pools.zone_weight[[-1]].toarray()[0]
    for first, stop in zip(weight.indptr[:-2], weight.indptr[1:-1], strict=True):
        own, inside = weight.indices[first:stop], weight.data[first:stop]
        is_usable = (inside > 0) & np.isfinite(prevalence[own])
        is_inside = is_usable & (inside >= _MOSTLY * whole[own])
        own = own[is_inside if is_inside.any() else is_usable]
        yield own[np.lexsort((own, -prevalence[own]))]


@dataclass(frozen=True, eq=False)
class MeasureReader:
    """`measures` has an entry for each course of `joint`, and `sites` are pools."""

    bank: SortedBank
    joint: JointDraws
    measures: Sequence[Measures]
    sites: np.ndarray

    def read(
        self,
        pools: Pools,
        is_estimated: np.ndarray,
        pool_draws: PoolDraws,
        draws: int,
        workers: int | None,
        advance: Advance,
    ) -> list[Readings]:
        """For each course. A unit with no estimate has zeros."""
        shares = sparse.csr_array(unit_shares(pools, is_estimated).T)
        shape = shares.shape[1], joint_draw_count(draws)
        found = [Readings(np.zeros((*shape, m.of_units.shape[1])), {}) for m in self.measures]
        estimated = ((own[is_estimated[own]], rows[is_estimated[own]]) for own, rows in pool_draws)
        tasks = ((c, shares[c.pools]) for c in self.bank.chunks(estimated, pools.people))
        for count, units, parts in map_chunks(self._answer, tasks, workers):
            for whole, part in zip(found, parts, strict=True):
                whole.of_units[units] += part.of_units
                whole.of_sites.update(part.of_sites)
            advance(count)
        for whole in found:
            whole.of_units[:] /= FIXED_POINT
        return found

    def _answer(
        self, task: tuple[Chunk, sparse.csr_array]
    ) -> tuple[int, np.ndarray, list[Readings]]:
        (pools, draws, population_class), shares = task
        self.bank.remedy(draws, self.bank.method.remedy)
        units, local_unit = np.unique(shares.indices, return_inverse=True)
        memberships = Memberships(shares.indptr.astype(np.int64), local_unit, shares.data)
        by_course = self.joint.picks(self.bank.relative_weight(population_class), draws, pools)
        site_rows, parts = np.flatnonzero(np.isin(pools, self.sites)), []
        for measures, picks in zip(self.measures, by_course, strict=True):
            totals = zone_sums(measures.of_units, picks, memberships, units.size)
            at_sites = {int(pools[row]): measures.of_sites[picks[row]] for row in site_rows}
            parts.append(Readings(totals, at_sites))
        return pools.size, units, parts
