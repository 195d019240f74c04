"""A month's gains and losses of adult worms, which are Poisson counts for each host and sex.

Gains are one count for the community, dealt out by bite risk and thinned by age and bed nets. For
losses, each carrier's males and females count down an exponential hazard, so only the few that
reach zero need a random number.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint32, uint64

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.hosts import Carriers, Hosts, admit, age_exposure
from ntdgeo.models.transfil.listing import list_below
from ntdgeo.models.transfil.sampling import even_pick, fill_exponentials, poisson, weighted_pick
from ntdgeo.runtime.compiled import kernel_part
from ntdgeo.runtime.random_streams import random_bits

_LOSS_RATE = float32(c.WORM_DEATH_RATE)
_LARVAE_PER_BATCH = 256
_HAZARDS_PER_BLOCK = 64


class Queue(NamedTuple):
    """Working space for a month's events."""

    due: np.ndarray  # the counts of worms that fall; between months, it is free for any use
    hazards: np.ndarray  # exponential numbers, made in bulk
    hazards_left: np.ndarray  # one number
    places: np.ndarray  # these two are for a batch of larvae
    latest_births: np.ndarray


def new_queue(carriers: Carriers) -> Queue:
    """Working space for these carriers."""
    size = carriers.worms.size
    hazards = np.zeros(size + _HAZARDS_PER_BLOCK, float32)
    places, latest = np.zeros(_LARVAE_PER_BATCH, uint32), np.zeros(2 * _LARVAE_PER_BATCH, float32)
    return Queue(np.zeros(size + 1, uint32), hazards, np.zeros(1, np.int64), places, latest)


@kernel_part
def count_down(worms: np.ndarray, hazard_to_loss: np.ndarray, due: np.ndarray) -> int:
    """List the counts that fall. Do it first: losses are of the worms that a month starts with."""
    for index in range(worms.size):
        hazard_to_loss[index] -= _LOSS_RATE * worms[index]
    return list_below(hazard_to_loss[: worms.size], float32(0), due)


@kernel_part
def gain_worms(
    hosts: Hosts,
    carriers: Carriers,
    queue: Queue,
    is_under_net: np.ndarray,
    month: int,
    expected: float,
    key: np.uint64,
) -> None:
    """`expected` is the community's gain of both sexes, if all were adults without nets."""
    count, places, latest_births = poisson(expected, key), queue.places, queue.latest_births
    for first in range(0, count, _LARVAE_PER_BATCH):
        batch = min(_LARVAE_PER_BATCH, count - first)
        _draw_larvae(places, latest_births, first, batch, month, key)
        for larva in range(batch):
            host = weighted_pick(hosts.bite_table, places[larva])
            latest = latest_births[2 * larva + is_under_net[host]]
            matures, slot = uint32(hosts.birth_month[host] < latest), hosts.slot[host]
            if slot < matures:  # a first worm
                slot = admit(hosts, carriers, host)
            places[larva] = 2 * slot * matures + (places[larva] & uint32(1))
        # In a loop apart, so that the readings above wait on no writing.
        for larva in range(batch):
            carriers.worms[places[larva]] += float32(1)
    carriers.worms[0] = carriers.worms[1] = 0


@kernel_part
def _draw_larvae(
    places: np.ndarray,
    latest_births: np.ndarray,
    first: int,
    count: int,
    month: int,
    key: np.uint64,
) -> None:
    """For each: bits for its host and sex, and when a host must have been born for it to mature.

    That gives the chance `age_exposure`. A second date gives the same times a net's share of bites.
    """
    now, full_age = float32(month), float32(c.FULL_EXPOSURE_AGE_MONTHS)
    for larva in range((count + 15) & -16):
        bits = random_bits(key, first + larva)
        least_age = float32(np.int32(bits >> uint64(40))) * (full_age * float32(2.0**-24))
        under_net = least_age * float32(1 / c.BITES_THROUGH_NET)
        places[larva], latest_births[2 * larva] = uint32(bits), now - least_age
        latest_births[2 * larva + 1] = now - under_net if under_net < full_age else float32(-np.inf)


@kernel_part
def lose_worms(
    worms: np.ndarray, hazard_to_loss: np.ndarray, queue: Queue, waiting: int, key: np.uint64
) -> None:
    """Take a worm from each of the first of `queue.due`, and again from those still due."""
    unused, passes = queue.hazards_left[0], 0
    while waiting:
        if unused < waiting:
            unused = (waiting + 2 * _HAZARDS_PER_BLOCK - 1) & -_HAZARDS_PER_BLOCK
            fill_exponentials(queue.hazards[:unused], random_bits(key, passes))
        unused, passes = unused - waiting, passes + 1
        still_waiting = uint64(0)
        for position in range(waiting):
            index = queue.due[position]
            worms[index] = max(worms[index] - float32(1), float32(0))
            left = hazard_to_loss[index] + queue.hazards[uint64(unused + position)]
            hazard_to_loss[index] = left
            queue.due[still_waiting] = index
            still_waiting += uint64(left < 0)
        waiting = int(np.int64(still_waiting))
    queue.hazards_left[0] = unused


@kernel_part
def import_infections(
    hosts: Hosts, carriers: Carriers, month: int, rate: float, v_to_h: float, key: np.uint64
) -> None:
    """Give each host, with hazard `rate`, the worms of someone infected elsewhere."""
    adult_burden = c.WORMS_PER_LARVA * v_to_h * c.LARVAE_AT_IMPORT_SOURCE / c.WORM_DEATH_RATE
    for case in range(poisson(rate * hosts.slot.size, key)):
        host = uint32(even_pick(hosts.slot.size, random_bits(key, case)))
        age_months = float32(month) - hosts.birth_month[host]
        if age_months > 0:
            slot = hosts.slot[host] or admit(hosts, carriers, host)
            worms = np.floor(adult_burden * age_exposure(age_months))
            carriers.worms[2 * slot] = carriers.worms[2 * slot + 1] = worms
            carriers.mf_density[slot] = 0
            carriers.fertile_from_month[slot] = max(carriers.fertile_from_month[slot], month + 1)
