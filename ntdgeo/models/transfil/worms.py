"""A month's gains and losses of adult worms.

Each host has four Poisson counts a month: gains and losses of each sex. Together they are one
Poisson process, whose events are then told apart in proportion to the four rates. Every host
counts down an exponential hazard, so only the few who reach zero need a random number.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import float32, uint32, uint64

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.fast_math import negative_log
from ntdgeo.models.transfil.hosts import Hosts, age_exposure
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import random_bits

_LOSS_RATE = float32(c.WORM_DEATH_RATE)
_BYTES_TO_BITS = uint64(0x0102040810204080)  # a product that packs eight 0/1 bytes into the top one


class EventQueue(NamedTuple):
    """Working space for the hosts who have an event this month."""

    is_due: np.ndarray  # a byte per host, padded to a multiple of 64
    is_due_words: np.ndarray  # the same memory, eight hosts to a word
    due_hosts: np.ndarray
    waiting: np.ndarray  # those of `due_hosts` who have a further event
    rates: np.ndarray  # (host, 4): running totals of male gain, female gain, male loss, female loss
    picks: np.ndarray  # uniform numbers, made in bulk
    hazards: np.ndarray  # exponential numbers, made in bulk
    numbers_used: np.ndarray  # [from this batch, batches]


def new_queue(population: int) -> EventQueue:
    """Working space for a community of this size."""
    is_due = np.zeros(-(-population // 64) * 64, np.uint8)
    batch = 2 * is_due.size + 1024
    return EventQueue(
        is_due=is_due,
        is_due_words=is_due.view(uint64),
        due_hosts=np.zeros(population, uint32),
        waiting=np.zeros(population, uint32),
        rates=np.zeros((population, 4), float32),
        picks=np.zeros(batch, float32),
        hazards=np.zeros(batch, float32),
        numbers_used=np.array([batch, 0]),
    )


@inner_kernel
def gain_and_lose_worms(
    hosts: Hosts, queue: EventQueue, month: int, gain_rate: float, key: np.uint64
) -> None:
    """Advance the worms by a month. `gain_rate` is per sex, for an adult with bite risk 1."""
    _count_down(hosts, queue.is_due, float32(month), float32(gain_rate))
    due = list_due_hosts(queue.is_due_words, queue.due_hosts)
    _fix_rates(hosts, queue, due, float32(month), float32(gain_rate))
    waiting = due
    while waiting:
        first_number = _reserve_numbers(queue, waiting, key)
        waiting = _apply_one_event_each(hosts, queue, waiting, first_number)
    for host in queue.due_hosts[:due]:
        hosts.male_worms[host] = max(hosts.male_worms[host], float32(0))
        hosts.female_worms[host] = max(hosts.female_worms[host], float32(0))


@inner_kernel
def _count_down(hosts: Hosts, is_due: np.ndarray, month: float32, gain_rate: float32) -> None:
    for host in range(hosts.exposure.size):
        gain = gain_rate * hosts.exposure[host] * age_exposure(month - hosts.birth_month[host])
        loss = _LOSS_RATE * (hosts.male_worms[host] + hosts.female_worms[host])
        left = hosts.hazard_to_event[host] - (gain + gain + loss)
        hosts.hazard_to_event[host] = left
        is_due[host] = left < 0


@inner_kernel
def list_due_hosts(is_due_words: np.ndarray, due_hosts: np.ndarray) -> int:
    """Write the positions of the non-zero bytes to `due_hosts`, and return how many there are."""
    due = uint64(0)
    for block in range(is_due_words.size // 8):
        bits = uint64(0)
        for word in range(8):
            packed = (is_due_words[8 * block + word] * _BYTES_TO_BITS) >> uint64(56)
            bits |= packed << uint64(8 * word)
        while bits:
            due_hosts[due] = uint64(64 * block) + trailing_zeros(bits)
            due += uint64(1)
            bits &= bits - uint64(1)
    return int(np.int64(due))


@inner_kernel
def _fix_rates(
    hosts: Hosts, queue: EventQueue, due: int, month: float32, gain_rate: float32
) -> None:
    """Record the rates now: all of a month's events use the worm counts at its start."""
    for position in range(due):
        host = queue.due_hosts[position]
        gain = gain_rate * hosts.exposure[host] * age_exposure(month - hosts.birth_month[host])
        through_male_loss = gain + gain + _LOSS_RATE * hosts.male_worms[host]
        queue.waiting[position] = host
        queue.rates[host, 0] = gain
        queue.rates[host, 1] = gain + gain
        queue.rates[host, 2] = through_male_loss
        queue.rates[host, 3] = through_male_loss + _LOSS_RATE * hosts.female_worms[host]


@inner_kernel
def _reserve_numbers(queue: EventQueue, count: int, key: np.uint64) -> int:
    """The index of the first of `count` unused picks and hazards."""
    if queue.numbers_used[0] + count > queue.picks.size:
        fill_random_numbers(queue.picks, queue.hazards, random_bits(key, queue.numbers_used[1]))
        queue.numbers_used[0] = 0
        queue.numbers_used[1] += 1
    queue.numbers_used[0] += count
    return queue.numbers_used[0] - count


@inner_kernel
def fill_random_numbers(picks: np.ndarray, hazards: np.ndarray, key: np.uint64) -> None:
    """Fill `picks` with uniform numbers in [0, 1) and `hazards` with exponential ones."""
    for index in range(picks.size):
        bits = random_bits(key, index)
        picks[index] = float32(np.int32(bits & uint64(0xFFFFFF))) * float32(2.0**-24)
        fraction = (float32(np.int32(bits >> uint64(33))) + float32(0.5)) * float32(2.0**-31)
        hazards[index] = negative_log(fraction)


_MALE_CHANGE = np.array([1, 0, -1, 0], float32)
_FEMALE_CHANGE = np.array([0, 1, 0, -1], float32)


@inner_kernel
def _apply_one_event_each(hosts: Hosts, queue: EventQueue, waiting: int, first_number: int) -> int:
    """Give each waiting host one event, without branches. Return how many have another."""
    still_waiting = uint64(0)
    for position in range(waiting):
        host = queue.waiting[position]
        number = uint64(first_number + position)
        pick = queue.picks[number] * queue.rates[host, 3]
        event = (
            uint64(pick >= queue.rates[host, 0])
            + uint64(pick >= queue.rates[host, 1])
            + uint64(pick >= queue.rates[host, 2])
        )
        hosts.male_worms[host] += _MALE_CHANGE[event]
        hosts.female_worms[host] += _FEMALE_CHANGE[event]
        left = hosts.hazard_to_event[host] + queue.hazards[number]
        hosts.hazard_to_event[host] = left
        queue.waiting[still_waiting] = host
        still_waiting += uint64(left < 0)
    return int(np.int64(still_waiting))
