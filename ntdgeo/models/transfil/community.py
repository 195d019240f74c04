"""One simulation: a community's burn-in, and each scenario branching from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil import transmission, worms
from ntdgeo.models.transfil.control import choose_takers, give_doses, hang_nets
from ntdgeo.models.transfil.hosts import (
    Carriers,
    Hosts,
    copy_state,
    new_hosts,
    populate,
    release_the_cured,
    replace_the_dead,
    slots_in_blocks,
)
from ntdgeo.models.transfil.listing import list_below
from ntdgeo.models.transfil.scenario import Schedule
from ntdgeo.runtime.compiled import inner_kernel, kernel_part
from ntdgeo.runtime.random_streams import random_bits

MF, ANTIGEN, DOSES, CHILD_ANTIGEN, _EXPECTED_MF, RECORD_WIDTH = range(6)  # recorded each year
_GAINS, _LOSSES, _DEATHS, _IMPORTS, _SURVEYS, DOSE_STREAM, NET_STREAM, _STREAMS = range(8)
MAP_MONTH = c.BURN_IN_MONTHS + 1


class Setting(NamedTuple):
    """The parameters of one community."""

    v_to_h: float  # mosquitoes per person
    k: float  # shape of the bite risks: small means that a few people get most bites
    importation: float  # imported infections per person per month
    population: int
    is_anopheles: bool
    importation_declines: bool


class Community(NamedTuple):
    """Its people, its working space, and the key of each of its random streams."""

    hosts: Hosts
    carriers: Carriers
    queue: worms.Queue
    elders: np.ndarray  # their number, and then those who may reach the greatest age this year
    keys: tuple[np.uint64, ...]
    total_bite_risk: float
    is_anopheles: bool


class Exposure(NamedTuple):
    """What brings infection to a community."""

    v_to_h: float
    importation: float
    is_under_net: np.ndarray
    net_share: float


def burn_in(setting: Setting, rng: np.random.Generator) -> tuple[Community, np.ndarray, float]:
    """Run a century without control. Some settings are bistable, so its length matters.

    Returns the community, the state that saves or restores it, and larvae per mosquito.
    """
    hosts, carriers, state = new_hosts(setting.population)
    elders, queue = np.zeros(setting.population + 2, np.uint32), worms.new_queue(carriers)
    bite_risk = rng.gamma(setting.k, 1 / setting.k, setting.population)
    first_key, *keys = rng.bit_generator.random_raw(1 + _STREAMS)
    total_risk = populate(hosts, carriers, bite_risk, first_key, queue.due)
    community = Community(
        hosts, carriers, queue, elders, tuple(keys), total_risk, setting.is_anopheles
    )
    no_nets = np.zeros(setting.population, np.uint8)
    exposure = Exposure(float(setting.v_to_h), float(setting.importation), no_nets, 0.0)
    return community, state, run_months(community, exposure, 1, MAP_MONTH, c.STARTING_LARVAE)


def simulate_community(
    setting: Setting, schedules: Sequence[Schedule], rng: np.random.Generator
) -> np.ndarray:
    """(schedule, year from 0, measure) for one community. Doses are per person so far.

    Schedules share their random streams, so none depends on which others are run. One that is
    shorter than the longest ends in zeros.
    """
    community, state, larvae = burn_in(setting, rng)
    start, years = state.copy(), max(each.has_nets.size for each in schedules)
    records = np.zeros((len(schedules), years, RECORD_WIDTH))
    marks = np.empty((2, setting.population), np.uint8)
    for schedule, record in zip(schedules, records, strict=True):
        follow_schedule(community, setting, larvae, schedule, state, start, marks, record)
    return records


@inner_kernel
def run_months(
    community: Community, exposure: Exposure, first: int, stop: int, larvae: float
) -> float:
    """Live through these months, and return the larvae per mosquito at their end.

    Working space is set anew in the first month of a year, so only there can a saved state resume.
    """
    hosts, carriers, queue, elders, keys, total_bite_risk, is_anopheles = community
    v_to_h, importation, is_under_net, net_share = exposure
    for month in range(first, stop):
        if month % 12 == 1:
            release_the_cured(hosts.slot, carriers, queue.hazards, queue.due)
            earliest_birth = np.float32(month + 11 - c.MAX_AGE_MONTHS)
            elders[0] = list_below(hosts.birth_month, earliest_birth, elders[1:])
            queue.hazards_left[0] = 0
        counts = 2 * slots_in_blocks(carriers.slots_used)
        due = worms.count_down(carriers.worms[:counts], carriers.hazard_to_loss, queue.due)
        gains = 2 * c.WORMS_PER_LARVA * v_to_h * larvae * total_bite_risk
        key = random_bits(keys[_GAINS], month)
        worms.gain_worms(hosts, carriers, queue, is_under_net, month, gains, key)
        key = random_bits(keys[_LOSSES], month)
        worms.lose_worms(carriers.worms, carriers.hazard_to_loss, queue, due, key)
        key = random_bits(keys[_DEATHS], month)
        replace_the_dead(hosts, carriers, elders[1 : 1 + elders[0]], month, key)
        key = random_bits(keys[_IMPORTS], month)
        worms.import_infections(hosts, carriers, month, importation, v_to_h, key)
        uptake = transmission.produce_mf(carriers, month, is_anopheles)
        larvae = transmission.larvae_per_mosquito(uptake, net_share)
    return larvae


@inner_kernel
def follow_schedule(
    community: Community,
    setting: Setting,
    larvae: float,
    schedule: Schedule,
    state: np.ndarray,
    start: np.ndarray,
    marks: np.ndarray,
    record: np.ndarray,
) -> None:
    """Fill `record` (year from 0, measure). Surveys come before any dose of the same month.

    The community's `state` is first put back to `start`. `marks` is (2, host) bytes of space.
    """
    hosts, carriers, keys = community.hosts, community.carriers, community.keys
    is_under_net, takes_dose, spare = marks[0], marks[1], community.queue.due
    copy_state(start, state)
    is_under_net[:] = 0
    importation, net_share, doses, has_had_nets = setting.importation, 0.0, 0, False
    for elapsed in range(schedule.is_round.size):
        month, year = MAP_MONTH + elapsed, elapsed // 12
        has_had_nets |= schedule.has_nets[year]
        if has_had_nets:
            net_share = hang_nets(
                month, schedule.net_chance[year], keys[NET_STREAM], spare, is_under_net
            )
        exposure = Exposure(setting.v_to_h, importation, is_under_net, net_share)
        larvae = run_months(community, exposure, month, month + 1, larvae)
        if elapsed % 12 == 0:
            key = random_bits(keys[_SURVEYS], month)
            _survey(hosts.birth_month, carriers, month, key, record[year])
            record[year, DOSES] = doses / setting.population
            at_first, now = record[0, _EXPECTED_MF], record[year, _EXPECTED_MF]
            if setting.importation_declines and year and at_first > 0 and (doses or has_had_nets):
                importation = min(importation, setting.importation * now / at_first)
        if schedule.is_round[elapsed]:
            chance, never, key = (
                schedule.dose_chance[year],
                schedule.never_treated,
                keys[DOSE_STREAM],
            )
            doses += choose_takers(hosts.birth_month, month, chance, never, key, spare, takes_dose)
            give_doses(hosts, carriers, takes_dose, month, schedule.dose_effect[year], spare)


@kernel_part
def _survey(
    birth_month: np.ndarray, carriers: Carriers, month: int, key: np.uint64, found: np.ndarray
) -> None:
    everyone = transmission.births_of(month, c.ELIGIBLE_AGE_MONTHS, c.MAX_AGE_MONTHS)
    children = transmission.births_of(month, *c.CHILD_AGE_MONTHS)
    tested = transmission.count_born(birth_month, everyone)
    found[MF] = transmission.mf_positives(carriers, everyone, key) / tested
    found[_EXPECTED_MF] = transmission.expected_mf_positives(carriers, everyone, 1.0) / tested
    found[ANTIGEN] = transmission.antigen_positives(carriers, everyone) / tested
    tested = transmission.count_born(birth_month, children)
    found[CHILD_ANTIGEN] = transmission.antigen_positives(carriers, children) / tested
