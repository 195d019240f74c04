"""A pixel's exact weighted quantiles.

Each outcome's simulations are ranked once, and the ranks are cut into bins. The bank is cut into
tiles, within which a pixel's weights are nearly proportional to its class's: that guesses the bin
of each quantile. A pass over the tiles that lie on both sides of the guess finds the true weight
below it, and a short walk along the ranks corrects it.
"""

from typing import NamedTuple

import numpy as np

from ntdgeo.engine.projection import lanes
from ntdgeo.engine.projection.draws_near import DrawsNear, spell_out_weights
from ntdgeo.runtime.alignment import aligned_zeros, padded
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

QUANTILES = np.array([0.025, 0.5, 0.975])
_BINS = 256
_TILE = 512
_LANES = 32


class Ranking(NamedTuple):
    """The bank in the order of each outcome. Ranks are cut into `_BINS` equal bins."""

    simulation: np.ndarray  # (outcome, rank)
    value: np.ndarray  # (outcome, rank)
    bin_of: np.ndarray  # (outcome, simulation), filled up to whole tiles
    lowest_bin: np.ndarray  # (outcome, tile)
    highest_bin: np.ndarray
    bin_size: int


class _Space(NamedTuple):
    """Working space for one pixel."""

    weights: np.ndarray  # by simulation, filled up to whole tiles
    tile_weight: np.ndarray
    tile_share: np.ndarray  # in single precision, filled up to whole lanes
    guess: np.ndarray  # (outcome, quantile): a bin
    below: np.ndarray  # (outcome, quantile): the weight in the bins before it


def rank_outcomes(outcomes: np.ndarray) -> Ranking:
    """Rank each column of a (simulation, outcome) array."""
    bin_size, by_outcome = -(-len(outcomes) // _BINS), np.ascontiguousarray(outcomes.T)
    order = np.argsort(by_outcome, axis=1)  # ties have one value, so their order does not matter
    bin_of = np.empty(order.shape, np.uint8)
    np.put_along_axis(bin_of, order, np.arange(len(outcomes)) // bin_size, axis=1)
    tile_starts = np.arange(0, len(outcomes), _TILE)
    return Ranking(
        simulation=order.astype(np.uint32),
        value=np.take_along_axis(by_outcome, order, axis=1),
        bin_of=padded(bin_of, _TILE),
        lowest_bin=np.minimum.reduceat(bin_of, tile_starts, axis=1),
        highest_bin=np.maximum.reduceat(bin_of, tile_starts, axis=1),
        bin_size=bin_size,
    )


def weighted_quantiles(
    near: DrawsNear, relative_weight: np.ndarray, ranking: Ranking
) -> np.ndarray:
    """(pixel, outcome, quantile): the least value with `QUANTILES` of the weight at or below it."""
    outcomes, tiles = ranking.lowest_bin.shape
    shape, tile_share = (outcomes, QUANTILES.size), np.zeros(tiles + -tiles % _LANES, np.float32)
    weights, guess = aligned_zeros((tiles * _TILE,)), np.empty(shape, np.int64)
    space = _Space(weights, np.zeros(tiles), tile_share, guess, np.empty(shape))
    share_below = np.zeros((outcomes, _BINS, tile_share.size), np.float32)
    _fill_shares_below(relative_weight, ranking.bin_of, np.empty(_BINS), share_below)
    answer = np.full((near.steps.size, *shape), np.nan)
    # Pixels that are alike follow each other, and find their part of the bank in cache.
    in_turn = np.argsort(near.position[np.arange(near.steps.size), near.steps // 2])
    _find_quantiles(near, in_turn, relative_weight, ranking, share_below, space, answer)
    return answer


@inner_kernel
def _fill_shares_below(
    weight: np.ndarray, bin_of: np.ndarray, in_bin: np.ndarray, share_below: np.ndarray
) -> None:
    """(outcome, bin, tile): the share of the tile's weight that is below the middle of the bin."""
    for outcome in range(bin_of.shape[0]):
        for tile in range(bin_of.shape[1] // _TILE):
            for each in range(_BINS):
                in_bin[each] = 0
            total, below = 1e-300, 0.0
            for j in range(tile * _TILE, min((tile + 1) * _TILE, weight.size)):
                in_bin[bin_of[outcome, j]] += weight[j]
                total += weight[j]
            for each in range(_BINS):
                share_below[outcome, each, tile] = (below + in_bin[each] / 2) / total
                below += in_bin[each]


@inner_kernel
def _find_quantiles(
    near: DrawsNear,
    in_turn: np.ndarray,
    relative_weight: np.ndarray,
    ranking: Ranking,
    share_below: np.ndarray,
    space: _Space,
    answer: np.ndarray,
) -> None:
    first = stop = 0
    for pixel in in_turn:
        earlier_first, earlier_stop = first, stop
        first, stop = spell_out_weights(near, pixel, relative_weight, space.weights)
        _clear(space.weights, earlier_first, min(first, earlier_stop))
        _clear(space.weights, max(stop, earlier_first), earlier_stop)
        first_tile, stop_tile = first // _TILE, -(-stop // _TILE)
        total = _weigh_tiles(space, first_tile, stop_tile)
        if not total > 0:
            continue
        _guess_bins(share_below, space, ranking.simulation.shape[1] // ranking.bin_size)
        _weigh_below_guesses(ranking, space, first_tile, stop_tile)
        for outcome in range(answer.shape[1]):
            for index in range(QUANTILES.size):
                wanted = QUANTILES[index] * total * (1 - 1e-11)  # rounding must not break a tie
                start = space.guess[outcome, index] * ranking.bin_size
                below = space.below[outcome, index]
                rank = _walk(space.weights, ranking.simulation[outcome], start, below, wanted)
                answer[pixel, outcome, index] = ranking.value[outcome, rank]


@kernel_part
def _clear(weights: np.ndarray, first: int, stop: int) -> None:
    for j in range(np.uint64(first), np.uint64(stop)):
        weights[j] = 0


@kernel_part
def _weigh_tiles(space: _Space, first_tile: int, stop_tile: int) -> float:
    total = 0.0
    for tile in range(first_tile, stop_tile):
        sums = lanes.load(space.weights, tile * _TILE, _LANES)
        for j in range(tile * _TILE + _LANES, (tile + 1) * _TILE, _LANES):
            sums = lanes.plus(sums, lanes.load(space.weights, j, _LANES))
        space.tile_weight[tile] = lanes.total(sums)
        total += space.tile_weight[tile]
    for tile in range(space.tile_weight.size):
        is_held = first_tile <= tile < stop_tile
        space.tile_share[tile] = space.tile_weight[tile] / total if is_held else 0.0
    return total


@kernel_part
def _guess_bins(share_below: np.ndarray, space: _Space, last_bin: int) -> None:
    """By bisection, the bin whose start is nearest to each quantile."""
    tiles = share_below.shape[2]
    for outcome in range(space.guess.shape[0]):
        for index in range(QUANTILES.size):
            guess, stride = 0, _BINS // 2
            while stride:
                row, share = (outcome * _BINS + guess + stride - 1) * tiles, 0.0
                for tile in range(0, tiles, _LANES):
                    own = lanes.load(space.tile_share, tile, _LANES)
                    below = lanes.load(share_below, row + tile, _LANES)
                    share += lanes.total(lanes.times(own, below))
                guess, stride = guess + stride * (share < QUANTILES[index]), stride // 2
            space.guess[outcome, index], space.below[outcome, index] = min(guess, last_bin), 0


@kernel_part
def _weigh_below_guesses(ranking: Ranking, space: _Space, first_tile: int, stop_tile: int) -> None:
    for tile in range(np.uint64(first_tile), np.uint64(stop_tile)):
        for outcome in range(space.guess.shape[0]):
            for index in range(QUANTILES.size):
                guess = space.guess[outcome, index]
                if guess > ranking.highest_bin[outcome, tile]:
                    space.below[outcome, index] += space.tile_weight[tile]
                elif guess > ranking.lowest_bin[outcome, tile]:
                    space.below[outcome, index] += _weight_below_bin(
                        space.weights, ranking.bin_of[outcome], int(np.int64(tile)) * _TILE, guess
                    )


@kernel_part
def _weight_below_bin(weights: np.ndarray, bin_of: np.ndarray, start: int, limit: int) -> float:
    """In the tile that starts here."""
    sums = lanes.times(lanes.load(weights, start, _LANES), 0.0)
    for offset in range(0, _TILE, _LANES):
        bins = lanes.load(bin_of, start + offset, _LANES)
        own = lanes.load(weights, start + offset, _LANES)
        sums = lanes.plus(sums, lanes.where_below(bins, limit, own))
    return float(lanes.total(sums))


@kernel_part
def _walk(
    weights: np.ndarray, simulation: np.ndarray, rank: int, below: float, wanted: float
) -> int:
    """From a rank with weight `below` it, step to the first rank whose weight reaches `wanted`."""
    if below >= wanted:
        while below >= wanted and rank > 0:
            rank -= 1
            below -= weights[simulation[rank]]
        return rank
    while below < wanted and rank < simulation.size:
        below += weights[simulation[rank]]
        rank += 1
    return rank - 1
