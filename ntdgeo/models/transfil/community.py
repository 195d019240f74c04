"""One simulation: a community's burn-in, and each scenario branching from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.control import give_doses, hang_nets
from ntdgeo.models.transfil.hosts import Hosts, import_infections, new_hosts, replace_the_dead
from ntdgeo.models.transfil.scenario import Schedule
from ntdgeo.models.transfil.transmission import (
    child_antigen,
    larvae_per_mosquito,
    produce_mf,
    survey,
)
from ntdgeo.models.transfil.worms import EventQueue, gain_and_lose_worms, new_queue
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import new_key, random_bits

MF, ANTIGEN, DOSES, CHILD_ANTIGEN = range(4)  # the measures recorded each year
_WORMS, _DEATHS, _IMPORTS, _SURVEYS, DOSE_STREAM, NET_STREAM = range(6)  # random streams
MAP_MONTH = c.BURN_IN_MONTHS + 1


class Setting(NamedTuple):
    """The parameters of one community."""

    v_to_h: float  # mosquitoes per person
    k: float  # shape of the bite risks: small means that a few people get most bites
    importation: float  # imported infections per person per month
    population: int
    is_anopheles: bool
    importation_declines: bool


def simulate_community(
    setting: Setting, schedules: Sequence[Schedule], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate one community under every schedule.

    Returns the baseline (mf, antigen, antigen in children) and a (scenario, year from 1, measure)
    array, in which doses are per person so far. Scenarios share their random streams, so none
    depends on which others are run. One that is shorter than the longest ends in zeros.
    """
    hosts = new_hosts(setting.population, setting.k, rng)
    queue = new_queue(setting.population)
    key = new_key(rng)
    larvae = burn_in(hosts, queue, setting, key)
    numbers_used = queue.numbers_used.copy()

    def branch() -> Hosts:
        queue.numbers_used[:] = queue.picks.size, numbers_used[1]
        return Hosts(*(array.copy() for array in hosts))

    baseline = np.array(_survey_baseline(branch(), queue, setting, larvae, key))
    records = np.zeros((len(schedules), max(each.has_nets.size for each in schedules), 4))
    for schedule, record in zip(schedules, records, strict=True):
        follow_schedule(branch(), queue, setting, larvae, schedule, record, key)
    return baseline, records[:, 1:]


@inner_kernel
def step(
    hosts: Hosts,
    queue: EventQueue,
    setting: Setting,
    month: int,
    larvae: float,
    importation: float,
    key: np.uint64,
) -> float:
    """Advance by a month, and return the larvae taken up in the average bite."""
    gain_rate = c.WORMS_PER_LARVA * setting.v_to_h * larvae
    gain_and_lose_worms(hosts, queue, month, gain_rate, random_bits(key, _WORMS))
    replace_the_dead(hosts, month, random_bits(key, _DEATHS))
    import_infections(hosts, month, importation, setting.v_to_h, random_bits(key, _IMPORTS))
    return produce_mf(hosts, month, setting.is_anopheles)


@inner_kernel
def burn_in(hosts: Hosts, queue: EventQueue, setting: Setting, key: np.uint64) -> float:
    """Run a century without control. Some settings are bistable, so its length matters."""
    larvae = c.STARTING_LARVAE
    for month in range(1, MAP_MONTH):
        uptake = step(hosts, queue, setting, month, larvae, setting.importation, key)
        larvae = larvae_per_mosquito(uptake, 0.0)
    return larvae


@inner_kernel
def _survey_baseline(
    hosts: Hosts, queue: EventQueue, setting: Setting, larvae: float, key: np.uint64
) -> tuple[float, float, float]:
    month = np.int64(MAP_MONTH).item()  # not a literal, for which numba would compile a copy
    step(hosts, queue, setting, month, larvae, setting.importation, key)
    mf, antigen, _ = survey(hosts, month, random_bits(random_bits(key, _SURVEYS), month))
    return mf, antigen, child_antigen(hosts, month, c.CHILD_AGE_MONTHS)


@inner_kernel
def follow_schedule(
    hosts: Hosts,
    queue: EventQueue,
    setting: Setting,
    larvae: float,
    schedule: Schedule,
    record: np.ndarray,
    key: np.uint64,
) -> None:
    """Fill `record` (year from 0, measure). Surveys come before any dose of the same month."""
    importation = setting.importation
    baseline_mf = net_share = 0.0
    doses = 0
    has_had_nets = False
    for elapsed in range(schedule.is_round.size):
        month, year = MAP_MONTH + elapsed, elapsed // 12
        has_had_nets |= schedule.has_nets[year]
        if has_had_nets:
            net_share = hang_nets(
                hosts, month, schedule.net_chance[year], random_bits(key, NET_STREAM)
            )
        uptake = step(hosts, queue, setting, month, larvae, importation, key)
        larvae = larvae_per_mosquito(uptake, net_share)
        if elapsed % 12 == 0:
            survey_key = random_bits(random_bits(key, _SURVEYS), month)
            record[year, MF], record[year, ANTIGEN], expected_mf = survey(hosts, month, survey_key)
            record[year, DOSES] = doses / setting.population
            record[year, CHILD_ANTIGEN] = child_antigen(hosts, month, c.CHILD_AGE_MONTHS)
            if year == 0:
                baseline_mf = expected_mf
            elif setting.importation_declines and baseline_mf > 0 and (doses or has_had_nets):
                importation = min(importation, setting.importation * expected_mf / baseline_mf)
        if schedule.is_round[elapsed]:
            doses += give_doses(hosts, month, schedule, year, random_bits(key, DOSE_STREAM))
