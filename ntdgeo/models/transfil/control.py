"""Mass drug administration and bed nets.

A person's habits are hashed from their place and month of birth. They need no storage, newborns
get new ones, and people keep their rank when coverage changes and from scenario to scenario.
"""

import numpy as np
from numpy import float32, uint32, uint64

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.hosts import Carriers, Hosts, slots_in_blocks
from ntdgeo.models.transfil.scenario import HABIT_CLASSES
from ntdgeo.runtime.compiled import inner_kernel, kernel_part
from ntdgeo.runtime.random_streams import random_bits

_LUCK_LEVELS = 2**21  # a lot is a habit class plus HABIT_CLASSES times a luck, in 32 bits


@kernel_part
def _lot(habit_bits: np.uint64, luck_bits: np.uint64, is_barred: np.bool_) -> np.uint32:
    luck = luck_bits % uint64(_LUCK_LEVELS) + uint64(is_barred) * uint64(_LUCK_LEVELS)
    return uint32(luck * uint64(HABIT_CLASSES) + habit_bits % uint64(HABIT_CLASSES))


@kernel_part
def _mark_the_lucky(lots: np.ndarray, chance: np.ndarray, marks: np.ndarray) -> int:
    """It is a loop apart, since looking up a chance would stop the lots' loop from vectorising."""
    count = 0
    for host in range(marks.size):
        luck, habit = lots[host] // HABIT_CLASSES, lots[host] % HABIT_CLASSES
        is_lucky = luck + 0.5 < chance[habit] * _LUCK_LEVELS
        marks[host] = is_lucky
        count += int(is_lucky)
    return count


@inner_kernel
def choose_takers(
    birth_month: np.ndarray,
    month: int,
    dose_chance: np.ndarray,
    never_treated: float,
    key: np.uint64,
    lots: np.ndarray,
    takes_dose: np.ndarray,
) -> int:
    """Mark those who attend this month's round, and count them. `lots` is working space."""
    round_key, least_treatable = random_bits(key, month), uint64(never_treated * 2.0**32)
    for host in range(birth_month.size):
        born = int(birth_month[host])
        person = random_bits(key, ((host + 1) << 16) + born)
        is_barred = (person >> uint64(32) < least_treatable) | (
            month - born < c.ELIGIBLE_AGE_MONTHS
        )
        lots[host] = _lot(person, random_bits(round_key, host), is_barred)
    return _mark_the_lucky(lots, dose_chance, takes_dose)


@kernel_part
def give_doses(
    hosts: Hosts,
    carriers: Carriers,
    takes_dose: np.ndarray,
    month: int,
    effect: np.ndarray,
    by_slot: np.ndarray,
) -> None:
    """`effect` is a row of `dose_effects`, and `by_slot` is working space."""
    worms_spared, mf_spared, fertile_from = effect[0], effect[1], float32(month + effect[2] + 1)
    for host in range(hosts.slot.size):
        before = hosts.fertile_from_month[host]
        hosts.fertile_from_month[host] = fertile_from if takes_dose[host] else before
    slots = slots_in_blocks(carriers.slots_used)
    for slot in range(slots):
        by_slot[slot] = takes_dose[carriers.host[slot]]
    for slot in range(slots):
        takes, before = by_slot[slot] > 0, carriers.fertile_from_month[slot]
        spared = worms_spared if takes else 1.0
        carriers.worms[2 * slot] = np.floor(spared * carriers.worms[2 * slot])
        carriers.worms[2 * slot + 1] = np.floor(spared * carriers.worms[2 * slot + 1])
        carriers.mf_density[slot] *= float32(mf_spared if takes else 1.0)
        carriers.fertile_from_month[slot] = fertile_from if takes else before


@inner_kernel
def hang_nets(
    month: int, net_chance: np.ndarray, key: np.uint64, lots: np.ndarray, is_under_net: np.ndarray
) -> float:
    """Mark those who sleep under a net this month, and return their share."""
    month_key = random_bits(key, month)
    for host in range(is_under_net.size):
        lots[host] = _lot(random_bits(key, -host), random_bits(month_key, host), np.bool_(False))
    return _mark_the_lucky(lots, net_chance, is_under_net) / is_under_net.size
