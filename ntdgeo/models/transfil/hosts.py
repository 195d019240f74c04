"""The people of one simulated community, and the few of them who carry infection.

Worms and mf are held only for carriers, who are packed into the first slots of their own arrays. A
month's work then grows with infection and not with population. Slot 0 stands for everyone else, and
it stays free of infection, as do the slots that are not in use.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint32

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.listing import list_below
from ntdgeo.models.transfil.sampling import even_pick, fill_alias_table, fill_exponentials, poisson
from ntdgeo.runtime.alignment import aligned_zeros
from ntdgeo.runtime.compiled import inner_kernel, kernel_part
from ntdgeo.runtime.random_streams import random_bits

SLOTS_PER_BLOCK = 32  # loops run over whole blocks, which vectorise with nothing left over

_LEAST_FLOAT = np.finfo(float32).tiny
_NEGLIGIBLE_BITE_SHARE = 1e-12  # below this, products underflow, which is slow and changes nothing


class Hosts(NamedTuple):
    """Everyone. One array per attribute, so that loops vectorise."""

    birth_month: np.ndarray
    fertile_from_month: np.ndarray  # of any worms that they have or gain
    slot: np.ndarray  # among the carriers
    bite_share: np.ndarray  # of all the community's bites
    bite_table: np.ndarray  # an alias table of the same


class Carriers(NamedTuple):
    """By slot, those with worms or mf. What is also in `Hosts` is a copy of it."""

    host: np.ndarray
    birth_month: np.ndarray
    fertile_from_month: np.ndarray
    bite_share: np.ndarray
    mf_density: np.ndarray
    worms: np.ndarray  # males at 2 × slot, and females after them
    hazard_to_loss: np.ndarray  # for each count of worms, an exponential countdown
    slots_used: np.ndarray  # one number


def new_hosts(population: int) -> tuple[Hosts, Carriers, np.ndarray]:
    """Room for a community, to `populate`, and its state.

    All that changes is a view of the state, so one copy saves or restores it.
    """
    slots = (population // SLOTS_PER_BLOCK + 1) * SLOTS_PER_BLOCK
    state = aligned_zeros((12 * slots + 1,), float32)
    rows, whole = state[:-1].reshape(12, slots), state.view(uint32)
    hosts = Hosts(
        birth_month=rows[2, :population],
        fertile_from_month=rows[3, :population],
        slot=whole[:population],
        bite_share=np.empty(population, float32),
        bite_table=np.empty(2 * population, uint32),
    )
    carriers = Carriers(
        host=whole[slots : 2 * slots],
        birth_month=rows[4],
        fertile_from_month=rows[5],
        bite_share=rows[6],
        mf_density=rows[7],
        worms=state[8 * slots : 10 * slots],
        hazard_to_loss=state[10 * slots : -1],
        slots_used=whole[-1:],
    )
    return hosts, carriers, state


@inner_kernel
def populate(
    hosts: Hosts, carriers: Carriers, bite_risk: np.ndarray, key: np.uint64, spare: np.ndarray
) -> float:
    """Make an uninfected community at month 0. Use up `bite_risk`, and return its total."""
    carriers.slots_used[0], total = 1, np.float64(_LEAST_FLOAT)
    fill_exponentials(carriers.hazard_to_loss, key)
    fill_exponentials(hosts.birth_month, ~key)
    for risk in bite_risk:
        total += risk
    for host in range(bite_risk.size):
        share = bite_risk[host] / total
        hosts.bite_share[host] = share if share > _NEGLIGIBLE_BITE_SHARE else 0.0
        bite_risk[host] = share * bite_risk.size
        # The reference model applies the monthly death rate to years, so ages start near uniform.
        age_months = np.int32(hosts.birth_month[host] * (12 / c.HOST_DEATH_RATE))
        hosts.birth_month[host] = -(age_months % c.MAX_AGE_MONTHS)
    fill_alias_table(bite_risk, hosts.bite_table, spare)
    return total


@kernel_part
def copy_state(source: np.ndarray, target: np.ndarray) -> None:
    """Save or restore a state. Assigning a slice would take seconds more to compile."""
    for index in range(source.size):
        target[index] = source[index]


@kernel_part
def slots_in_blocks(slots_used: np.ndarray) -> int:
    """The slots in use, rounded up to whole blocks."""
    return (np.int64(slots_used[0]).item() + SLOTS_PER_BLOCK - 1) & -SLOTS_PER_BLOCK


@kernel_part
def age_exposure(age_months: float32) -> float32:
    """The share of an adult's bites that a person of this age receives."""
    return min(age_months * float32(1 / c.FULL_EXPOSURE_AGE_MONTHS), float32(1.0))


@kernel_part
def admit(hosts: Hosts, carriers: Carriers, host: np.uint32) -> np.uint32:
    """Give the next slot to a host who has none."""
    slot = carriers.slots_used[0]
    carriers.slots_used[0] += 1
    hosts.slot[host], carriers.host[slot] = slot, host
    carriers.birth_month[slot] = hosts.birth_month[host]
    carriers.fertile_from_month[slot] = hosts.fertile_from_month[host]
    carriers.bite_share[slot] = hosts.bite_share[host]
    return slot


@kernel_part
def release_the_cured(
    slot_of_host: np.ndarray, carriers: Carriers, burden: np.ndarray, cured: np.ndarray
) -> None:
    """Give each slot with no worms and no mf to the last carrier. The last two are working space.

    Countdowns stay where they are, since an exponential one has no memory.
    """
    worms, mf, used = carriers.worms, carriers.mf_density, carriers.slots_used[0]
    for slot in range(used):
        burden[slot] = worms[2 * slot] + worms[2 * slot + 1] + mf[slot]
    last = used - 1
    for index in range(list_below(burden[:used], _LEAST_FLOAT, cured) - 1, 0, -1):
        slot = cured[index]
        slot_of_host[carriers.host[last]] = slot
        slot_of_host[carriers.host[slot]] = 0
        carriers.host[slot] = carriers.host[last]
        carriers.birth_month[slot] = carriers.birth_month[last]
        carriers.fertile_from_month[slot] = carriers.fertile_from_month[last]
        carriers.bite_share[slot] = carriers.bite_share[last]
        worms[2 * slot], worms[2 * slot + 1] = worms[2 * last], worms[2 * last + 1]
        mf[slot] = mf[last]
        worms[2 * last] = worms[2 * last + 1] = mf[last] = 0
        last -= 1
    carriers.slots_used[0] = last + 1


@kernel_part
def replace_the_dead(
    hosts: Hosts, carriers: Carriers, elders: np.ndarray, month: int, key: np.uint64
) -> None:
    """Put an uninfected newborn, with the same bite risk, in the place of each host who dies.

    `elders` must hold all who may now be too old.
    """
    population = hosts.slot.size
    by_chance = poisson(c.HOST_DEATH_RATE * population, key)
    for index in range(elders.size + by_chance):
        if index >= elders.size:
            host = even_pick(population, random_bits(key, index - elders.size))
        elif month - hosts.birth_month[elders[index]] > c.MAX_AGE_MONTHS:
            host = elders[index]
        else:
            continue
        slot = hosts.slot[host]
        hosts.birth_month[host] = carriers.birth_month[slot] = month
        hosts.fertile_from_month[host] = carriers.fertile_from_month[slot] = 0
        carriers.worms[2 * slot] = carriers.worms[2 * slot + 1] = carriers.mf_density[slot] = 0
