"""Microfilariae in people, the larvae that mosquitoes take up from them, and surveys."""

import numpy as np
from numpy import float32

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.fast_math import one_minus_exp
from ntdgeo.models.transfil.hosts import Carriers, slots_in_blocks
from ntdgeo.runtime.compiled import kernel_part
from ntdgeo.runtime.random_streams import uniform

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
def _count_born(birth_month: np.ndarray, earliest: float32, latest: float32) -> int:
    """At least 1, since it is to divide by."""
    count = np.int32(0)
    for host in range(birth_month.size):
        is_within = (birth_month[host] >= earliest) & (birth_month[host] <= latest)
        count = np.int32(count + np.int32(is_within))
    return max(int(count), 1)


@kernel_part
def antigen(
    birth_month: np.ndarray, carriers: Carriers, month: int, age_range_months: tuple[int, int]
) -> float:
    """The share with any worm, of those in an age range with both its ends; 0 if there are none."""
    earliest, latest = float32(month - age_range_months[1]), float32(month - age_range_months[0])
    positive = np.int32(0)
    for slot in range(slots_in_blocks(carriers.slots_used)):
        born = carriers.birth_month[slot]
        has_worms = carriers.worms[2 * slot] + carriers.worms[2 * slot + 1] > 0
        positive = np.int32(positive + np.int32(has_worms & (born >= earliest) & (born <= latest)))
    return positive / _count_born(birth_month, earliest, latest)


@kernel_part
def expected_mf(
    birth_month: np.ndarray,
    carriers: Carriers,
    latest_birth: int,
    blood_step: float,
    found: np.ndarray,
) -> None:
    """Fill in the mf prevalence expected in the model's blood sample, and in each smaller one."""
    latest, blood_share = float32(latest_birth), 1.0
    tested = _count_born(birth_month, float32(-np.inf), latest)
    for level in range(found.size):
        total = 0
        for slot in range(slots_in_blocks(carriers.slots_used)):
            chance = one_minus_exp(float32(blood_share) * carriers.mf_density[slot])
            is_tested = carriers.birth_month[slot] <= latest
            total += np.int32(chance * _FIXED_POINT * float32(is_tested))
        found[level] = total / float(_FIXED_POINT) / tested
        blood_share /= blood_step


@kernel_part
def surveyed_mf(birth_month: np.ndarray, carriers: Carriers, month: int, key: np.uint64) -> float:
    """The mf prevalence found by testing everyone aged five or more."""
    latest, positive = float32(month - c.ELIGIBLE_AGE_MONTHS), 0
    for slot in range(slots_in_blocks(carriers.slots_used)):
        luck = uniform(key, np.int64(carriers.host[slot]).item())
        is_found = luck < one_minus_exp(carriers.mf_density[slot])
        positive += int(is_found & (carriers.birth_month[slot] <= latest))
    return positive / _count_born(birth_month, float32(-np.inf), latest)
