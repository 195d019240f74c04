"""Microfilariae in people, the larvae that mosquitoes take up from them, and surveys."""

import numpy as np
from numpy import float32

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.fast_math import one_minus_exp
from ntdgeo.models.transfil.hosts import Hosts
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import uniform

_MF_SURVIVAL = float32(1 - c.MF_DEATH_RATE)
_UPTAKE_PER_MF = float32(c.UPTAKE_GRADIENT / c.UPTAKE_SATURATION)
_NEGLIGIBLE_MF = float32(1e-9)  # cleared before it underflows, which is slow
_FIXED_POINT = float32(2**30)


@inner_kernel
def produce_mf(hosts: Hosts, month: int, is_anopheles: bool) -> float:
    """Advance mf densities by a month, and return the larvae taken up in the average bite."""
    now = float32(month)
    # An integer sum vectorises, and is the same on every processor; a float sum is neither.
    total = np.int32(0)
    for host in range(hosts.mf_density.size):
        females = hosts.female_worms[host]
        breeding = (hosts.male_worms[host] > 0) & (hosts.fertile_from_month[host] <= now)
        density = _MF_SURVIVAL * hosts.mf_density[host] + (females if breeding else float32(0))
        density = density if density > _NEGLIGIBLE_MF else float32(0)
        hosts.mf_density[host] = density
        saturation = one_minus_exp(_UPTAKE_PER_MF * density)
        uptake = saturation * (saturation if is_anopheles else float32(1))
        share = hosts.bite_share[host] * uptake * _FIXED_POINT
        total = np.int32(total + np.int32(share + float32(0.5)))
    return c.UPTAKE_SATURATION * float(total) / float(_FIXED_POINT)


@inner_kernel
def larvae_per_mosquito(uptake: float, net_share: float) -> float:
    """The equilibrium number of infective larvae, given the share of hosts under nets."""
    blocked = (1 - c.BITES_THROUGH_NET) * net_share
    gained = c.BITES_PER_MOSQUITO * c.MOSQUITOES_INFECTED_PER_BITE * uptake * (1 - blocked)
    lost_per_bite = c.LARVAE_LEAVING_PER_BITE + c.MOSQUITOES_KILLED_BY_NET * net_share
    return gained / (c.MOSQUITO_DEATH_RATE + c.BITES_PER_MOSQUITO * lost_per_bite)


@inner_kernel
def survey(hosts: Hosts, month: int, key: np.uint64) -> tuple[float, float, float]:
    """Test everyone aged five or more.

    Returns the mf prevalence found, the antigen prevalence, and the mf prevalence expected over
    repeated tests.
    """
    latest_birth = float32(month - c.ELIGIBLE_AGE_MONTHS)
    tested = mf_positive = antigen_positive = expected = 0
    for host in range(hosts.mf_density.size):
        eligible = hosts.birth_month[host] <= latest_birth
        chance = one_minus_exp(hosts.mf_density[host])
        tested += int(eligible)
        mf_positive += int(eligible & (uniform(key, host) < chance))
        antigen_positive += int(eligible & (hosts.male_worms[host] + hosts.female_worms[host] > 0))
        expected += int(eligible) * int(chance * _FIXED_POINT)
    tested = max(tested, 1)
    return mf_positive / tested, antigen_positive / tested, expected / float(_FIXED_POINT) / tested


@inner_kernel
def child_antigen(hosts: Hosts, month: int, age_range_months: tuple[int, int]) -> float:
    """The share with any worm, of those in an age range with both its ends; 0 if there are none."""
    youngest, oldest = age_range_months
    children = positive = 0
    for host in range(hosts.birth_month.size):
        age_months = float32(month) - hosts.birth_month[host]
        is_child = (age_months >= youngest) & (age_months <= oldest)
        children += int(is_child)
        positive += int(is_child & (hosts.male_worms[host] + hosts.female_worms[host] > 0))
    return positive / max(children, 1)


@inner_kernel
def expected_positives(
    hosts: Hosts, month: int, blood_share: float, youngest_months: int
) -> tuple[float, float]:
    """The mf prevalence that this share of the model's blood sample would find, and antigen."""
    latest_birth = float32(month - youngest_months)
    tested = mf = antigen = 0
    for host in range(hosts.mf_density.size):
        eligible = int(hosts.birth_month[host] <= latest_birth)
        chance = one_minus_exp(float32(blood_share) * hosts.mf_density[host])
        tested += eligible
        mf += eligible * int(np.int32(chance * _FIXED_POINT))
        antigen += eligible * int(hosts.male_worms[host] + hosts.female_worms[host] > 0)
    return mf / float(_FIXED_POINT) / max(tested, 1), antigen / max(tested, 1)
