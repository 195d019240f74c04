"""Microfilariae in people, the larvae that mosquitoes take up from them, and surveys."""

import numpy as np
from numpy import float32

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.fast_math import one_minus_exp
from ntdgeo.models.transfil.hosts import Carriers, slots_in_blocks
from ntdgeo.runtime.compiled import kernel_part
from ntdgeo.runtime.random_streams import uniform

Births = tuple[float32, float32]  # the earliest and latest, of those who are surveyed

_MF_SURVIVAL = float32(1 - c.MF_DEATH_RATE)
_UPTAKE_PER_MF = float32(c.UPTAKE_GRADIENT / c.UPTAKE_SATURATION)
_NEGLIGIBLE_MF = float32(1e-6)  # found in one test of a million; cleared, to free the slot
_FIXED_POINT = float32(2**30)


@kernel_part
def produce_mf(carriers: Carriers, month: int, is_anopheles: bool) -> float:
    """Advance mf densities by a month, and return the larvae taken up in the average bite."""
    now = float32(month)
    # An integer sum vectorises, and is the same on every processor; a float sum is neither.
    total = np.int32(0)
    for slot in range(slots_in_blocks(carriers.slots_used)):
        males, females = carriers.worms[2 * slot], carriers.worms[2 * slot + 1]
        breeding = (males > 0) & (carriers.fertile_from_month[slot] <= now)
        density = _MF_SURVIVAL * carriers.mf_density[slot] + (females if breeding else float32(0))
        density = density if density > _NEGLIGIBLE_MF else float32(0)
        carriers.mf_density[slot] = density
        saturation = one_minus_exp(_UPTAKE_PER_MF * density)
        uptake = saturation * (saturation if is_anopheles else float32(1))
        share = carriers.bite_share[slot] * uptake * _FIXED_POINT
        total = np.int32(total + np.int32(share + float32(0.5)))
    return c.UPTAKE_SATURATION * float(total) / float(_FIXED_POINT)


@kernel_part
def larvae_per_mosquito(uptake: float, net_share: float) -> float:
    """The equilibrium number of infective larvae, given the share of hosts under nets."""
    blocked = (1 - c.BITES_THROUGH_NET) * net_share
    gained = c.BITES_PER_MOSQUITO * c.MOSQUITOES_INFECTED_PER_BITE * uptake * (1 - blocked)
    lost_per_bite = c.LARVAE_LEAVING_PER_BITE + c.MOSQUITOES_KILLED_BY_NET * net_share
    return gained / (c.MOSQUITO_DEATH_RATE + c.BITES_PER_MOSQUITO * lost_per_bite)


@kernel_part
def births_of(month: int, youngest_months: int, oldest_months: int) -> Births:
    """Of those who are now between two ages, both included."""
    return float32(month - oldest_months), float32(month - youngest_months)


@kernel_part
def count_born(birth_month: np.ndarray, births: Births) -> int:
    """How many people there are to test; at least 1, since it is to divide by."""
    earliest, latest = births
    count = np.int32(0)
    for host in range(birth_month.size):
        is_within = (birth_month[host] >= earliest) & (birth_month[host] <= latest)
        count = np.int32(count + np.int32(is_within))
    return max(int(count), 1)


@kernel_part
def antigen_positives(carriers: Carriers, births: Births) -> int:
    """How many have any worm."""
    earliest, latest = births
    positive = np.int32(0)
    for slot in range(slots_in_blocks(carriers.slots_used)):
        born = carriers.birth_month[slot]
        has_worms = carriers.worms[2 * slot] + carriers.worms[2 * slot + 1] > 0
        positive = np.int32(positive + np.int32(has_worms & (born >= earliest) & (born <= latest)))
    return int(positive)


@kernel_part
def expected_mf_positives(carriers: Carriers, births: Births, blood_share: float) -> float:
    """How many people this share of the model's blood sample would find, over repeated tests."""
    (earliest, latest), total = births, 0
    for slot in range(slots_in_blocks(carriers.slots_used)):
        chance = one_minus_exp(float32(blood_share) * carriers.mf_density[slot])
        born = carriers.birth_month[slot]
        is_tested = (born >= earliest) & (born <= latest)
        total += int(np.int32(chance * _FIXED_POINT * float32(is_tested)))
    return total / float(_FIXED_POINT)


@kernel_part
def mf_positives(carriers: Carriers, births: Births, key: np.uint64) -> int:
    """How many people one test of each finds."""
    (earliest, latest), positive = births, 0
    for slot in range(slots_in_blocks(carriers.slots_used)):
        luck, born = uniform(key, np.int64(carriers.host[slot]).item()), carriers.birth_month[slot]
        is_found = luck < one_minus_exp(carriers.mf_density[slot])
        positive += int(is_found & (born >= earliest) & (born <= latest))
    return positive
