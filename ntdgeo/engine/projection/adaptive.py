"""Adaptive multiple importance sampling: more simulations where pixels lack them.

Parameters are points of the unit cube, on which the prior is uniform. Each round draws from kernels
around the simulations that carry the neediest pixels. Every simulation, old or new, is weighted by
the prior over the mixture of all rounds' proposals (Cornuet et al. 2012).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.engine.projection.draws_near import DrawsNear, spell_out_weights
from ntdgeo.engine.projection.pixels import Pools
from ntdgeo.engine.projection.running_sums import weighted_means
from ntdgeo.engine.projection.sorted_bank import Chunk, Method, PoolDraws, SortedBank
from ntdgeo.engine.projection.unsupported import TOLERATED_SHARE
from ntdgeo.runtime.compiled import kernel
from ntdgeo.runtime.parallel import chunk_slices, map_chunks

# Takes points (simulation, parameter) and the row number of the first; returns rows of a bank.
Simulator = Callable[[np.ndarray, int], pd.DataFrame]

_KERNELS = 200
_NARROWEST_KERNEL = 0.02
_GROWTH_PER_ROUND = 0.15
_SMALLEST_ROUND = 300


@dataclass(frozen=True, eq=False)
class KernelProposal:
    """An equal mixture of normal kernels, each cut off at the faces of the cube."""

    centres: np.ndarray
    bandwidth: np.ndarray

    @classmethod
    def around(
        cls, points: np.ndarray, demand: np.ndarray, rng: np.random.Generator
    ) -> "KernelProposal":
        """Kernels on points picked in proportion to demand, as wide as Scott's rule gives."""
        share = demand / demand.sum()
        spread = np.sqrt(share @ (points - share @ points) ** 2)
        bandwidth = spread * (share @ share) ** (1 / (points.shape[1] + 4))
        centres = points[rng.choice(len(points), _KERNELS, p=share)]
        return cls(centres, np.maximum(bandwidth, _NARROWEST_KERNEL))

    def _inside(self) -> tuple[np.ndarray, np.ndarray]:
        below = special.ndtr(-self.centres / self.bandwidth)
        return below, special.ndtr((1 - self.centres) / self.bandwidth) - below

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw points."""
        pick = rng.integers(len(self.centres), size=count)
        below, inside = (array[pick] for array in self._inside())
        scores = special.ndtri(below + inside * rng.random(below.shape))
        return np.clip(self.centres[pick] + self.bandwidth * scores, 0, 1)

    def density(self, points: np.ndarray) -> np.ndarray:
        """The density at points of the cube."""
        scale = 1 / (self._inside()[1] * self.bandwidth * np.sqrt(2 * np.pi)).prod(axis=1)
        density = np.empty(len(points))
        for part in chunk_slices(len(points), 4096):
            scores = (points[part, None] - self.centres) / self.bandwidth
            density[part] = (np.exp(-0.5 * (scores**2).sum(axis=2)) * scale).mean(axis=1)
        return density


class GrowingBank:
    """A bank that starts from the prior and grows in rounds."""

    def __init__(self, simulate: Simulator, points: np.ndarray, rng: np.random.Generator) -> None:
        """`points` are uniform on the unit cube."""
        self._simulate, self._rng, self._points = simulate, rng, points
        self._from_prior = len(points)
        self._rounds: list[tuple[int, KernelProposal]] = []
        self._expected = np.full(len(points), float(len(points)))  # Σ count × density, over rounds
        self._table = simulate(points, 0)

    @property
    def bank(self) -> Bank:
        """The simulations so far, with their weights."""
        return Bank(self._table.assign(weight=len(self._points) / self._expected))

    def grow(self, demand: np.ndarray, most_simulations: int) -> None:
        """Add a round near the simulations in demand."""
        size = len(self._points)
        count = min(max(_SMALLEST_ROUND, int(_GROWTH_PER_ROUND * size)), most_simulations - size)
        proposal = KernelProposal.around(self._points, demand, self._rng)
        points = proposal.sample(count, self._rng)
        self._expected += count * proposal.density(self._points)
        self._rounds.append((count, proposal))
        expected = self._from_prior + sum(
            n * earlier.density(points) for n, earlier in self._rounds
        )
        self._expected = np.append(self._expected, expected)
        self._points = np.vstack([self._points, points])
        self._table = pd.concat([self._table, self._simulate(points, size)])


def find_demand(
    bank: Bank,
    method: Method,
    pools: Pools,
    pool_draws: PoolDraws,
    target: float,
    workers: int | None,
) -> tuple[int, np.ndarray]:
    """How many supported pools are short of the target ESS, and the demand for each simulation."""
    ordered = SortedBank(Bank(bank.table.reset_index(drop=True)), method)
    short, demand = 0, np.zeros(len(bank.table))
    chunks = ordered.chunks(pool_draws, pools.people)
    for count, part in map_chunks(partial(_chunk_demand, ordered, target), chunks, workers):
        short += count
        demand[ordered.table.index[ordered.exact_rows :]] += part[ordered.exact_rows :]
    return short, demand


def _chunk_demand(bank: SortedBank, target: float, chunk: Chunk) -> tuple[int, np.ndarray]:
    # Gaps within the bank can be filled; only draws beyond its ends may be out of reach.
    lowest, highest = bank.covered_range
    unsupported = ((chunk.draws < lowest) | (chunk.draws > highest)).mean(axis=1)
    bank.remedy(chunk.draws, "nearest")
    weight = bank.relative_weight(chunk.population_class)
    near = bank.draws_near(np.sort(chunk.draws, axis=1), weight)
    ess = weighted_means(near, weight, np.zeros((weight.size, 1)), bank.exact_rows)[1]
    weight[: bank.exact_rows] = 0  # more simulations cannot improve on these
    is_short = ess < target
    demand = _shares_of_variance(near, weight, np.where(is_short, 1 - ess / target, 0))
    return int((is_short & (unsupported <= TOLERATED_SHARE)).sum()), demand


@kernel
def _shares_of_variance(
    near: DrawsNear, relative_weight: np.ndarray, shortfall: np.ndarray
) -> np.ndarray:
    """Share each pixel's shortfall among simulations by squared weight, which lowers ESS."""
    demand, weights = np.zeros(relative_weight.size), np.empty(relative_weight.size)
    for pixel in range(shortfall.size):
        if shortfall[pixel] == 0:
            continue
        first, stop = spell_out_weights(near, pixel, relative_weight, weights)
        squares = 1e-300
        for j in range(first, stop):
            squares += weights[j] ** 2
        for j in range(first, stop):
            demand[j] += weights[j] ** 2 * (shortfall[pixel] / squares)
    return demand
