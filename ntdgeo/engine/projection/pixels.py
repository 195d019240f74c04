"""Which pixels get an estimate, why the others do not, and which share one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy import sparse

from ntdgeo.engine.projection.population_prior import MAX_PEOPLE, MIN_PEOPLE
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.spatial.census import Census, Zones
from ntdgeo.spatial.pooling import pool_pixels

NO_POOL = -1
_LEAST_COVER = 1e-9


class Status(IntEnum):
    """The values of quality/status.tif. Those below 10 have an estimate."""

    ESTIMATED = 1
    POOLED = 2
    SMALL_POOL = 3
    DENSE = 4
    UNINHABITED = 11
    NO_POPULATION_DATA = 12
    NO_PREVALENCE = 13
    INCOMPLETE_PREVALENCE = 14
    DENSE_EXCLUDED = 15
    UNSUPPORTED = 16
    OUTSIDE = 255


@dataclass(frozen=True, eq=False)
class Pools:
    """The things that are projected: single pixels, or pools of them. Pixels are in flat order."""

    status: np.ndarray  # by pixel
    pool_of: np.ndarray  # by pixel, or `NO_POOL`
    member_share: np.ndarray  # by pixel: its share of its pool's people
    people: np.ndarray | None  # by pool
    zone_weight: sparse.csr_array  # (zone, pool): people or, without a population grid, km²
    zone_total: np.ndarray  # the same for each whole zone, with or without an estimate

    @property
    def count(self) -> int:
        """The number of pools."""
        return int(self.zone_weight.shape[1])

    @property
    def has_population_data(self) -> np.ndarray:
        """By pixel."""
        return (self.status != Status.NO_POPULATION_DATA) & (self.status != Status.OUTSIDE)

    def final_status(self, ess: np.ndarray) -> np.ndarray:
        """Each pixel's `Status`, once it is known which pools no simulation supports."""
        has_no_ess = np.isnan(self.to_pixels(ess)) & (self.pool_of != NO_POOL)
        return np.where(has_no_ess, np.uint8(Status.UNSUPPORTED), self.status)

    def to_pixels(self, values: np.ndarray, empty: float = np.nan) -> np.ndarray:
        """Give every member its pool's value."""
        return np.append(values, np.array(empty, values.dtype))[self.pool_of]


def make_pools(
    zones: Zones,
    census: Census | None,
    has_all_layers: np.ndarray,
    has_some_layers: np.ndarray,
    dense: str,
) -> Pools:
    """Decide each pixel's status from its people and from which layers of the map it has."""
    if census is not None:  # rounded as stored, so that 300 people are not 299.99999999
        census = replace(census, pixel_people=census.pixel_people.astype(np.float32).astype(float))
    status = np.full(zones.grid.size, Status.ESTIMATED, np.uint8)
    if census is not None and dense == "exclude":
        status[census.pixel_people > MAX_PEOPLE] = Status.DENSE_EXCLUDED
    status[~has_all_layers] = Status.INCOMPLETE_PREVALENCE
    status[~has_some_layers] = Status.NO_PREVALENCE
    if census is not None:
        status[census.zone_people.sum(axis=0) <= 0] = Status.UNINHABITED
        status[np.isnan(census.pixel_people)] = Status.NO_POPULATION_DATA
    status[zones.cover[[-1]].toarray()[0] < _LEAST_COVER] = Status.OUTSIDE

    pixels = np.flatnonzero(status == Status.ESTIMATED)
    pool_of, member_share = np.full(status.size, NO_POOL), np.ones(status.size)
    if census is None:
        pool_of[pixels], people = np.arange(pixels.size), None
        weight, total = zones.covered_km2, zones.areas_km2
    else:
        pool_of[pixels] = _pool(zones, census, pixels)
        people = np.bincount(pool_of[pixels], census.pixel_people[pixels])
        member_share[pixels] = census.pixel_people[pixels] / people[pool_of[pixels]]
        status[pixels] = _status_of_pools(people, np.bincount(pool_of[pixels]))[pool_of[pixels]]
        status[pixels[census.pixel_people[pixels] > MAX_PEOPLE]] = Status.DENSE
        weight = census.zone_people
        total = weight.sum(axis=1) + census.zone_people_off_grid
    shape = (status.size, pool_of.max() + 1)
    in_pool = sparse.csr_array((np.ones(pixels.size), (pixels, pool_of[pixels])), shape=shape)
    return Pools(status, pool_of, member_share, people, weight @ in_pool, total)


def _pool(zones: Zones, census: Census, pixels: np.ndarray) -> np.ndarray:
    """A pixel on a border pools within the unit that has most of its people."""
    unit = np.zeros(zones.grid.size, int)
    entries = census.zone_people[:-1].tocoo()
    rising = np.argsort(entries.data, kind="stable")
    unit[entries.coords[1][rising]] = entries.coords[0][rising]
    position_km, side_km = zones.grid.centres_km(pixels), zones.grid.pixel_side_km()
    return pool_pixels(position_km, census.pixel_people[pixels], unit[pixels], MIN_PEOPLE, side_km)


def _status_of_pools(people: np.ndarray, members: np.ndarray) -> np.ndarray:
    conditions = [people < MIN_PEOPLE, members > 1]
    return np.select(conditions, [Status.SMALL_POOL, Status.POOLED], Status.ESTIMATED)


def pooled_draws(
    pools: Pools, pixel_draws: Iterable[tuple[np.ndarray, np.ndarray]]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Turn windows of (pixels, their draws) into (pools, their draws).

    A pool's draw is the people-weighted mean of its members' same draw. It is held back until the
    window that brings its last member.
    """
    members_to_come = np.bincount(pools.pool_of[pools.pool_of != NO_POOL])
    held, held_draws = np.zeros(0, int), np.zeros((0, 1))
    for pixels, draws in pixel_draws:
        present, row = np.unique(np.append(held, pools.pool_of[pixels]), return_inverse=True)
        np.subtract.at(members_to_come, pools.pool_of[pixels], 1)
        whole_first = np.argsort(members_to_come[present] > 0, kind="stable")
        present, row = present[whole_first], np.argsort(whole_first)[row]
        sums = np.zeros((present.size, draws.shape[1]))
        sums[row[: held.size]] = held_draws
        _add_rows(sums, row[held.size :], pools.member_share[pixels], draws)
        del draws
        whole = np.count_nonzero(members_to_come[present] == 0)
        held, held_draws = present[whole:], sums[whole:]
        if whole:
            yield present[:whole], np.minimum(sums[:whole], 1, out=sums[:whole])


@inner_kernel
def _add_rows(sums: np.ndarray, rows: np.ndarray, shares: np.ndarray, draws: np.ndarray) -> None:
    for member in range(rows.size):
        total, own, share = sums[rows[member]], draws[member], shares[member]
        for index in range(own.size):
            total[index] += share * own[index]
