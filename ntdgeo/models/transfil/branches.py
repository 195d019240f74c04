"""One community under many programmes. Years that programmes share are simulated once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.community import (
    DOSE_STREAM,
    MAP_MONTH,
    NET_STREAM,
    Setting,
    burn_in,
    step,
)
from ntdgeo.models.transfil.control import give_doses, hang_nets
from ntdgeo.models.transfil.hosts import Hosts, new_hosts
from ntdgeo.models.transfil.scenario import Scenario, Schedule, dose_chances, net_chances
from ntdgeo.models.transfil.transmission import (
    child_antigen,
    expected_positives,
    larvae_per_mosquito,
)
from ntdgeo.models.transfil.worms import EventQueue, new_queue
from ntdgeo.runtime.compiled import inner_kernel
from ntdgeo.runtime.random_streams import new_key, random_bits

BLOOD_STEP, BLOOD_LEVELS = 6.0, 4  # mf are sought in the model's sample, a sixth of it, and so on
ANTIGEN, CHILD_ANTIGEN, MEASURES = range(BLOOD_LEVELS, BLOOD_LEVELS + 3)  # after those of mf
OLD_ENOUGH_SHARE = 0.85  # of a real population, which is younger than the model's

_MOST_ATTENDANCE = 0.98
_LEAST_BITING_SHARE = 0.1
_NEGLIGIBLE_MF = 1e-4
_LARVAE, _IMPORTATION, _BITING_SHARE, _IS_CONTROLLED, _IS_EXTINCT = range(5)


class Year(NamedTuple):
    """A year of a programme. Coverage is as reported, of the total population."""

    rounds: int = 0
    coverage: float = 0.0
    drug: str = ""
    net_use: float = 0.0
    is_past: bool = True  # biting follows its trend only in the past


Course = tuple[Year, ...]


class Response(NamedTuple):
    """How a community's reality differs from the programme's reports."""

    coverage_ratio: float  # true over reported
    never_treated: float
    net_effect: float  # the share of nets in use that work as the model's do
    biting_change: float  # a year, beyond what nets explain


class Ages(NamedTuple):
    """Of those who are surveyed, in months."""

    youngest: int = c.ELIGIBLE_AGE_MONTHS
    children: tuple[int, int] = c.CHILD_AGE_MONTHS


USUAL_AGES = Ages()


class Tree:
    """The distinct beginnings of some courses, depth first. Node 0 is the baseline."""

    def __init__(self, courses: Iterable[Course]) -> None:
        beginnings = {course[:end] for course in {(), *courses} for end in range(len(course) + 1)}
        self.beginnings = sorted(beginnings)
        self._node = {beginning: node for node, beginning in enumerate(self.beginnings)}

    def nodes(self, course: Course) -> list[int]:
        """The baseline, and the end of each year."""
        return [self._node[course[:end]] for end in range(len(course) + 1)]

    def walk(self, ages: Ages = USUAL_AGES) -> "Walk":
        """The tree as arrays."""
        years = [beginning[-1] if beginning else Year() for beginning in self.beginnings]
        kinds = sorted({(year.coverage, year.drug) for year in years if year.rounds} or {(0, "IA")})
        nets = sorted({year.net_use for year in years})
        parents = [self._node[beginning[:-1]] for beginning in self.beginnings]
        steps = _Steps(
            depth=np.array([len(beginning) for beginning in self.beginnings]),
            is_fork=np.bincount([0, *parents], minlength=len(years)) > 1,
            rounds=np.array([year.rounds for year in years]),
            kind=np.array([kinds.index((y.coverage, y.drug)) if y.rounds else 0 for y in years]),
            nets=np.array([nets.index(year.net_use) for year in years]),
            is_past=np.array([year.is_past for year in years]),
            ages=ages,
        )
        return Walk(steps, tuple(kinds), tuple(nets))


class _Steps(NamedTuple):
    depth: np.ndarray
    is_fork: np.ndarray
    rounds: np.ndarray
    kind: np.ndarray
    nets: np.ndarray
    is_past: np.ndarray
    ages: Ages


@dataclass(frozen=True, eq=False)
class Walk:
    """A `Tree` with its distinct rounds (coverage, drug) and levels of net use."""

    steps: _Steps
    kinds: tuple[tuple[float, str], ...]
    net_uses: tuple[float, ...]

    def simulate(
        self, setting: Setting, responses: Sequence[Response], rng: np.random.Generator
    ) -> np.ndarray:
        """(response, node, measure). Responses share a burn-in and their random streams."""
        start, queue = new_hosts(setting.population, setting.k, rng), new_queue(setting.population)
        key = new_key(rng)
        larvae = burn_in(start, queue, setting, key)
        batches, forks = queue.numbers_used[1], self.steps.depth.max() + 1
        saved = Hosts(*(np.empty((forks, array.size), array.dtype) for array in start))
        records = np.zeros((len(responses), self.steps.depth.size, MEASURES), np.float32)
        for response, record in zip(responses, records, strict=True):
            states = np.zeros((forks, 5))
            states[0] = larvae, setting.importation, 1, 0, 0
            hosts = Hosts(*(array.copy() for array in start))
            schedule, trend = _schedule(self.kinds, self.net_uses, response), response.biting_change
            _follow(
                hosts,
                saved,
                states,
                queue,
                batches,
                setting,
                self.steps,
                schedule,
                trend,
                record,
                key,
            )
        return records


@cache
def _attendance(coverage: float) -> np.ndarray:
    return dose_chances(coverage, Scenario.adherence)


def _schedule(
    kinds: Sequence[tuple[float, str]], net_uses: Sequence[float], response: Response
) -> Schedule:
    """Its rows are kinds of round and levels of net use, where a scenario's would be years."""
    drugs = [c.DRUGS[drug] for _, drug in kinds]
    scale = response.coverage_ratio / OLD_ENOUGH_SHARE / (1 - response.never_treated)
    attendances = [round(min(scale * coverage, _MOST_ATTENDANCE), 2) for coverage, _ in kinds]
    working = [use * response.net_effect for use in net_uses]
    return Schedule(
        is_round=np.zeros(0, np.bool_),
        worms_spared=np.array([1 - drug.worms_killed for drug in drugs]),
        mf_spared=np.array([1 - drug.mf_killed for drug in drugs]),
        sterile_months=np.array([drug.sterile_months for drug in drugs]),
        dose_chance=np.array([_attendance(each) for each in attendances]),
        has_nets=np.array(working) > 0,
        net_chance=np.array([net_chances(use, Scenario.net_adherence) for use in working]),
        never_treated=float(response.never_treated),
    )


@inner_kernel
def _follow(
    hosts: Hosts,
    saved: Hosts,
    states: np.ndarray,
    queue: EventQueue,
    batches: int,
    setting: Setting,
    steps: _Steps,
    schedule: Schedule,
    biting_change: float,
    record: np.ndarray,
    key: np.uint64,
) -> None:
    """Fill `record` (node, measure). `saved` and `states` hold the branch in hand, by depth."""
    for node in range(steps.depth.size):
        depth = steps.depth[node]
        month, state = MAP_MONTH - 1 + 12 * depth, states[depth]
        if node:
            _copy(states[depth - 1], state)
            if state[_IS_EXTINCT]:
                continue
            if steps.depth[node - 1] != depth - 1:
                _exchange(hosts, saved, depth - 1, False)
            # A year's numbers depend on its depth alone, and so not on the other branches.
            queue.numbers_used[0], queue.numbers_used[1] = queue.picks.size, batches + (depth << 20)
            if steps.is_past[node] and biting_change:
                lower = state[_BITING_SHARE] * (1 + biting_change)
                state[_BITING_SHARE], state[_IS_CONTROLLED] = max(lower, _LEAST_BITING_SHARE), 1
            _run_year(hosts, queue, setting, steps, node, schedule, month - 12, state, key)
        _measure(hosts, month, steps.ages, record[node])
        if setting.importation_declines and state[_IS_CONTROLLED] and record[0, 0] > 0:
            declined = setting.importation * record[node, 0] / record[0, 0]
            state[_IMPORTATION] = min(state[_IMPORTATION], declined)
            state[_IS_EXTINCT] = record[node, 0] < _NEGLIGIBLE_MF and not _has_worms(hosts)
        if steps.is_fork[node] and not state[_IS_EXTINCT]:
            _exchange(hosts, saved, depth, True)


@inner_kernel
def _run_year(
    hosts: Hosts,
    queue: EventQueue,
    setting: Setting,
    steps: _Steps,
    node: int,
    schedule: Schedule,
    start: int,
    state: np.ndarray,
    key: np.uint64,
) -> None:
    """People keep to their nets all year, which is much quicker than asking them every month."""
    rounds, nets, net_share = steps.rounds[node], steps.nets[node], 0.0
    if schedule.has_nets[nets]:
        net_share = hang_nets(hosts, start, schedule.net_chance[nets], random_bits(key, NET_STREAM))
    else:
        _copy(hosts.bite_risk, hosts.exposure)
    if rounds or schedule.has_nets[nets]:
        state[_IS_CONTROLLED] = 1
    now = Setting(setting.v_to_h * state[_BITING_SHARE], *setting[1:])
    for elapsed in range(12):
        month = start + elapsed
        if rounds and elapsed * rounds % 12 < rounds:
            give_doses(hosts, month, schedule, steps.kind[node], random_bits(key, DOSE_STREAM))
        uptake = step(hosts, queue, now, month + 1, state[_LARVAE], state[_IMPORTATION], key)
        state[_LARVAE] = larvae_per_mosquito(uptake, net_share)


@inner_kernel
def _measure(hosts: Hosts, month: int, ages: Ages, measures: np.ndarray) -> None:
    for level in range(BLOOD_LEVELS):
        found = expected_positives(hosts, month, BLOOD_STEP**-level, ages.youngest)
        measures[level], measures[ANTIGEN] = found
    measures[CHILD_ANTIGEN] = child_antigen(hosts, month, ages.children)


@inner_kernel
def _has_worms(hosts: Hosts) -> bool:
    infected = 0
    for host in range(hosts.male_worms.size):
        infected += int(hosts.male_worms[host] + hosts.female_worms[host] > 0)
    return infected > 0


@inner_kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(source.size):
        target[index] = source[index]


@inner_kernel
def _move(live: np.ndarray, kept: np.ndarray, is_saving: bool) -> None:
    _copy(live if is_saving else kept, kept if is_saving else live)


@inner_kernel
def _exchange(hosts: Hosts, saved: Hosts, depth: int, is_saving: bool) -> None:
    """Save or restore all that a year changes and the next does not set anew."""
    _move(hosts.birth_month, saved.birth_month[depth], is_saving)
    _move(hosts.male_worms, saved.male_worms[depth], is_saving)
    _move(hosts.female_worms, saved.female_worms[depth], is_saving)
    _move(hosts.mf_density, saved.mf_density[depth], is_saving)
    _move(hosts.fertile_from_month, saved.fertile_from_month[depth], is_saving)
    _move(hosts.hazard_to_event, saved.hazard_to_event[depth], is_saving)
    _move(hosts.first_to_die, saved.first_to_die[depth], is_saving)
    _move(hosts.next_to_die, saved.next_to_die[depth], is_saving)
