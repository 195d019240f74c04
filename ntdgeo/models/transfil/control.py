"""Mass drug administration and bed nets.

A person's habits are hashed from their place and month of birth. They need no storage, newborns
get new ones, and people keep their rank when coverage changes and from scenario to scenario.
"""

import numpy as np
from numpy import float32, uint64

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.hosts import Hosts
from ntdgeo.models.transfil.scenario import HABIT_CLASSES, Schedule
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import random_bits, uniform


@inner_kernel
def give_doses(hosts: Hosts, month: int, schedule: Schedule, year: int, key: np.uint64) -> int:
    """Run one round of treatment, and return the number of doses taken."""
    habit_key, round_key = random_bits(key, 0), random_bits(key, month)
    doses = 0
    for host in range(hosts.birth_month.size):
        birth_month = int(hosts.birth_month[host])
        person = random_bits(habit_key, (host << 16) + birth_month)
        treatable = float(np.int64(person >> uint64(32))) >= schedule.never_treated * 2.0**32
        chance = schedule.dose_chance[year, person % uint64(HABIT_CLASSES)]
        old_enough = month - birth_month >= c.ELIGIBLE_AGE_MONTHS
        if treatable & old_enough & (uniform(round_key, host) < chance):
            spared = schedule.worms_spared[year]
            hosts.male_worms[host] = np.floor(spared * hosts.male_worms[host])
            hosts.female_worms[host] = np.floor(spared * hosts.female_worms[host])
            hosts.mf_density[host] *= schedule.mf_spared[year]
            hosts.fertile_from_month[host] = month + schedule.sterile_months[year] + 1
            doses += 1
    return doses


@inner_kernel
def hang_nets(hosts: Hosts, month: int, net_chance: np.ndarray, key: np.uint64) -> float:
    """Set this month's exposures, and return the share of hosts under a net."""
    habit_key, month_key = random_bits(key, 0), random_bits(key, month)
    covered = 0
    for host in range(hosts.exposure.size):
        chance = net_chance[random_bits(habit_key, host) % uint64(HABIT_CLASSES)]
        under_net = uniform(month_key, host) < chance
        bites_left = float32(c.BITES_THROUGH_NET) if under_net else float32(1)
        hosts.exposure[host] = hosts.bite_risk[host] * bites_left
        covered += int(under_net)
    return covered / hosts.exposure.size
