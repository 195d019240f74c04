"""The people of one simulated community: their state, deaths and imported infections."""

from typing import NamedTuple

import numpy as np
from numpy import float32

from ntdgeo.models.transfil import constants as c
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import exponential, random_bits

_CALENDAR_MONTHS = 2048  # a ring longer than any life
_NOBODY = -1
_NEGLIGIBLE_BITE_RISK = 1e-12  # below this, products underflow, which is slow and changes nothing


class Hosts(NamedTuple):
    """One float32 array per attribute, so that loops over hosts vectorise."""

    bite_risk: np.ndarray
    bite_share: np.ndarray  # of all the community's bites
    exposure: np.ndarray  # bite risk after any bed net
    birth_month: np.ndarray
    male_worms: np.ndarray
    female_worms: np.ndarray
    mf_density: np.ndarray
    fertile_from_month: np.ndarray
    hazard_to_event: np.ndarray  # exponential countdown to the next gain or loss of a worm
    first_to_die: np.ndarray  # by month: the head of a list of hosts, linked by `next_to_die`
    next_to_die: np.ndarray


def new_hosts(population: int, k: float, rng: np.random.Generator) -> Hosts:
    """An uninfected community at month 0, with gamma bite risks of shape `k` and mean 1."""
    bite_risk = rng.gamma(k, 1 / k, population)
    bite_share = bite_risk / max(bite_risk.sum(), np.finfo(float).tiny)
    bite_risk[bite_risk < _NEGLIGIBLE_BITE_RISK] = 0
    bite_share[bite_share < _NEGLIGIBLE_BITE_RISK] = 0
    # The reference model applies the monthly death rate to years here, so ages start near uniform.
    survive_100_years = np.exp(-100 * c.HOST_DEATH_RATE)
    age_years = -np.log1p(-rng.random(population) * (1 - survive_100_years)) / c.HOST_DEATH_RATE
    hosts = Hosts(
        bite_risk=bite_risk.astype(float32),
        bite_share=bite_share.astype(float32),
        exposure=bite_risk.astype(float32),
        birth_month=-np.floor(12 * age_years).astype(float32),
        male_worms=np.zeros(population, float32),
        female_worms=np.zeros(population, float32),
        mf_density=np.zeros(population, float32),
        fertile_from_month=np.zeros(population, float32),
        hazard_to_event=rng.standard_exponential(population, float32),
        first_to_die=np.full(_CALENDAR_MONTHS, _NOBODY, np.int32),
        next_to_die=np.empty(population, np.int32),
    )
    _schedule_first_deaths(hosts, rng.standard_exponential(population))
    return hosts


@inner_kernel
def age_exposure(age_months: float32) -> float32:
    """The share of an adult's bites that a person of this age receives."""
    return min(age_months * float32(1 / c.FULL_EXPOSURE_AGE_MONTHS), float32(1.0))


@inner_kernel
def _schedule_death(hosts: Hosts, host: int, month: int, hazard: float) -> None:
    by_chance = month + 1 + int(hazard / c.HOST_DEATH_RATE)
    by_old_age = int(hosts.birth_month[host]) + c.MAX_AGE_MONTHS + 1
    slot = min(by_chance, by_old_age) % _CALENDAR_MONTHS
    hosts.next_to_die[host] = hosts.first_to_die[slot]
    hosts.first_to_die[slot] = host


@inner_kernel
def _schedule_first_deaths(hosts: Hosts, hazards: np.ndarray) -> None:
    for host in range(hazards.size):
        _schedule_death(hosts, host, 0, hazards[host])


@inner_kernel
def replace_the_dead(hosts: Hosts, month: int, key: np.uint64) -> None:
    """Put an uninfected newborn, with the same bite risk, in the place of each host who dies."""
    month_key = random_bits(key, month)
    slot = month % _CALENDAR_MONTHS
    host = hosts.first_to_die[slot]
    hosts.first_to_die[slot] = _NOBODY
    while host != _NOBODY:
        following = hosts.next_to_die[host]
        hosts.birth_month[host] = month
        hosts.male_worms[host] = hosts.female_worms[host] = 0
        hosts.mf_density[host] = hosts.fertile_from_month[host] = 0
        _schedule_death(hosts, host, month, exponential(month_key, host))
        host = following


@inner_kernel
def import_infections(hosts: Hosts, month: int, rate: float, v_to_h: float, key: np.uint64) -> None:
    """Give each host, with hazard `rate`, the worms of someone infected elsewhere."""
    if rate <= 0:
        return
    month_key = random_bits(key, month)
    adult_burden = c.WORMS_PER_LARVA * v_to_h * c.LARVAE_AT_IMPORT_SOURCE / c.WORM_DEATH_RATE
    position = exponential(month_key, 0) / rate
    while position < hosts.birth_month.size:
        host = int(position)
        age_months = float32(month) - hosts.birth_month[host]
        if age_months > 0:
            worms = np.floor(adult_burden * age_exposure(age_months))
            hosts.male_worms[host] = hosts.female_worms[host] = worms
            hosts.mf_density[host] = 0
            hosts.fertile_from_month[host] = max(hosts.fertile_from_month[host], month + 1)
        position = host + 1 + exponential(month_key, host + 1) / rate
