"""One community under many programmes. Years that programmes share are simulated once."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ntdgeo.models.transfil import constants as c
from ntdgeo.models.transfil.community import (
    DOSE_STREAM,
    MAP_MONTH,
    NET_STREAM,
    Community,
    Exposure,
    Setting,
    burn_in,
    run_months,
)
from ntdgeo.models.transfil.control import choose_takers, give_doses, hang_nets
from ntdgeo.models.transfil.hosts import copy_state
from ntdgeo.models.transfil.scenario import Scenario, dose_chances, dose_effects, net_chances
from ntdgeo.models.transfil.transmission import (
    antigen_positives,
    births_of,
    count_born,
    expected_mf_positives,
)
from ntdgeo.runtime.compiled import inner_kernel, kernel_part

BLOOD_STEP, BLOOD_LEVELS = 6.0, 4  # mf are sought in the model's sample, a sixth of it, and so on
ANTIGEN, CHILD_ANTIGEN, MEASURES = range(BLOOD_LEVELS, BLOOD_LEVELS + 3)  # after those of mf
OLD_ENOUGH_SHARE = 0.85  # of a real population, which is younger than the model's

_MOST_ATTENDANCE = 0.98
_LEAST_BITING_SHARE = 0.1
_NEGLIGIBLE_MF = 1e-4
_UNKNOWN = -1.0
_STEP = np.dtype(
    [
        ("depth", np.int64),
        ("is_fork", np.bool_),
        ("is_past", np.bool_),
        ("rounds", np.int64),
        ("kind", np.int64),  # of round
        ("nets", np.int64),  # the level of their use
        ("first_takers", np.int64),  # these two are rows of `_Marks`
        ("sleepers", np.int64),
    ],
    align=True,
)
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

    def end(self, course: Course) -> int:
        """The node of its last year."""
        return self._node[course]

    def nodes(self, course: Course) -> list[int]:
        """The baseline, and the end of each year."""
        return [self._node[course[:end]] for end in range(len(course) + 1)]

    def labels(self) -> np.ndarray:
        """For each node, a number that its beginning has in any tree, and no other beginning."""
        path, found = [b""], []
        for beginning in self.beginnings:
            year = beginning[-1] if beginning else Year()
            numbers = np.array([year.rounds, year.coverage, year.net_use, year.is_past], "<f8")
            text = path[len(beginning)] + numbers.tobytes() + year.drug.encode()
            found.append(hashlib.blake2b(text, digest_size=8).digest())
            path[len(beginning) + 1 :] = found[-1:]
        return np.frombuffer(b"".join(found), "<i8")

    def walk(self, ages: Ages = USUAL_AGES) -> "Walk":
        """The tree as arrays."""
        years = [beginning[-1] if beginning else Year() for beginning in self.beginnings]
        kinds = sorted({(year.coverage, year.drug) for year in years if year.rounds} or {(0, "IA")})
        nets = sorted({year.net_use for year in years})
        parents = [self._node[beginning[:-1]] for beginning in self.beginnings]
        is_fork = np.bincount([0, *parents], minlength=len(years)) > 1
        steps, rows = np.zeros(len(years), _STEP), dict[tuple[object, ...], int]()
        for node, (beginning, year) in enumerate(zip(self.beginnings, years, strict=True)):
            depth, level, rounds = len(beginning), nets.index(year.net_use), min(year.rounds, 12)
            kind = kinds.index((year.coverage, year.drug)) if rounds else 0
            takers = [rows.setdefault((depth, kind, rounds, n), len(rows)) for n in range(rounds)]
            marks = min(takers, default=0), rows.setdefault((depth, level), len(rows))
            steps[node] = depth, is_fork[node], year.is_past, rounds, kind, level, *marks
        return Walk(steps, len(rows), ages, tuple(kinds), tuple(nets))


class _Programme(NamedTuple):
    """What the reports come to under one response, by kind of round and by level of net use."""

    dose_chance: np.ndarray
    dose_effect: np.ndarray
    never_treated: float
    has_nets: np.ndarray
    net_chance: np.ndarray
    biting_change: float


class _Marks(NamedTuple):
    """Who takes a round's dose, or sleeps under a net.

    Births and habits do not depend on infection, so a row serves every branch that has such a year.
    """

    of_hosts: np.ndarray  # (row, host)
    share: np.ndarray  # by row; `_UNKNOWN` until it is first needed


@dataclass(frozen=True, eq=False)
class Walk:
    """A `Tree` with its distinct rounds (coverage, drug) and levels of net use."""

    steps: np.ndarray
    rows_of_marks: int
    ages: Ages
    kinds: tuple[tuple[float, str], ...]
    net_uses: tuple[float, ...]

    def simulate(
        self, setting: Setting, responses: Sequence[Response], rng: np.random.Generator
    ) -> np.ndarray:
        """(response, node, measure). Responses share a burn-in and their random streams."""
        community, state, larvae = burn_in(setting, rng)
        depths, rows = self.steps["depth"].max() + 1, self.rows_of_marks
        start, saved = state.copy(), np.empty((depths, state.size), state.dtype)
        of_hosts = np.empty((rows, setting.population), np.uint8)
        records = np.zeros((len(responses), self.steps.size, MEASURES), np.float32)
        for response, record in zip(responses, records, strict=True):
            state[:] = start
            trends = np.tile([larvae, setting.importation, 1.0, 0.0, 0.0], (depths, 1))
            programme, marks = self._programme(response), _Marks(of_hosts, np.full(rows, _UNKNOWN))
            path = _Path(state, saved, trends)
            _follow(community, setting, self.steps, self.ages, programme, marks, path, record)
        return records

    def _programme(self, response: Response) -> _Programme:
        scale = response.coverage_ratio / OLD_ENOUGH_SHARE / (1 - response.never_treated)
        attendances = [round(min(scale * each, _MOST_ATTENDANCE), 2) for each, _ in self.kinds]
        working = [use * response.net_effect for use in self.net_uses]
        return _Programme(
            dose_chance=np.array([_attendance(each) for each in attendances]),
            dose_effect=dose_effects(drug for _, drug in self.kinds),
            never_treated=float(response.never_treated),
            has_nets=np.array(working) > 0,
            net_chance=np.array([_net_use(use) for use in working]),
            biting_change=float(response.biting_change),
        )


@lru_cache(maxsize=256)
def _attendance(coverage: float) -> np.ndarray:
    return dose_chances(coverage, Scenario.adherence)


@lru_cache(maxsize=256)
def _net_use(coverage: float) -> np.ndarray:
    return net_chances(coverage, Scenario.net_adherence)


class _Path(NamedTuple):
    """The branch in hand."""

    state: np.ndarray  # the community's own
    saved: np.ndarray  # by depth: the state at each fork
    trends: np.ndarray  # by depth: `_LARVAE` and the rest


@inner_kernel
def _follow(
    community: Community,
    setting: Setting,
    steps: np.ndarray,
    ages: Ages,
    programme: _Programme,
    marks: _Marks,
    path: _Path,
    record: np.ndarray,
) -> None:
    """Fill `record` (node, measure). Rounds are evenly spaced, from the start of their year."""
    hosts, carriers, spare = community.hosts, community.carriers, community.queue.due
    for node in range(steps.size):
        step, depth = steps[node], steps[node].depth
        trend, end = path.trends[depth], MAP_MONTH - 1 + 12 * depth
        if node:
            _begin_year(step, programme, path.trends[depth - 1], trend)
            if trend[_IS_EXTINCT]:
                continue
            if steps[node - 1].depth != depth - 1:
                copy_state(path.saved[depth - 1], path.state)
            month, parts = end - 12, max(step.rounds, 1)
            _mark_sleepers(community, step, programme, marks, month)
            nets = marks.of_hosts[step.sleepers], marks.share[step.sleepers]
            exposure = Exposure(setting.v_to_h * trend[_BITING_SHARE], trend[_IMPORTATION], *nets)
            for part in range(parts):
                if step.rounds:
                    row = step.first_takers + part
                    _mark_takers(community, step, programme, marks, month, row)
                    effect = programme.dose_effect[step.kind]
                    give_doses(hosts, carriers, marks.of_hosts[row], month, effect, spare)
                first, month = month + 1, end - 12 * (parts - 1 - part) // parts
                trend[_LARVAE] = run_months(community, exposure, first, month + 1, trend[_LARVAE])
        _measure(community, end, ages, record[node])
        if setting.importation_declines and trend[_IS_CONTROLLED] and record[0, 0] > 0:
            declined = setting.importation * record[node, 0] / record[0, 0]
            trend[_IMPORTATION] = min(trend[_IMPORTATION], declined)
            trend[_IS_EXTINCT] = record[node, 0] < _NEGLIGIBLE_MF and not _has_worms(community)
        if step.is_fork and not trend[_IS_EXTINCT]:
            copy_state(path.state, path.saved[depth])


@kernel_part
def _begin_year(step: Any, programme: _Programme, before: np.ndarray, trend: np.ndarray) -> None:
    for index in range(trend.size):
        trend[index] = before[index]
    if step.is_past and programme.biting_change:
        lower = trend[_BITING_SHARE] * (1 + programme.biting_change)
        trend[_BITING_SHARE], trend[_IS_CONTROLLED] = max(lower, _LEAST_BITING_SHARE), 1
    if step.rounds or programme.has_nets[step.nets]:
        trend[_IS_CONTROLLED] = 1


@kernel_part
def _mark_sleepers(
    community: Community, step: Any, programme: _Programme, marks: _Marks, month: int
) -> None:
    """People keep to their nets all year, which is much quicker than asking them every month."""
    row, key, spare = step.sleepers, community.keys[NET_STREAM], community.queue.due
    if marks.share[row] == _UNKNOWN:
        chance = programme.net_chance[step.nets]
        marks.share[row] = hang_nets(month, chance, key, spare, marks.of_hosts[row])


@kernel_part
def _mark_takers(
    community: Community, step: Any, programme: _Programme, marks: _Marks, month: int, row: int
) -> None:
    key, spare = community.keys[DOSE_STREAM], community.queue.due
    births, takes_dose = community.hosts.birth_month, marks.of_hosts[row]
    if marks.share[row] == _UNKNOWN:
        chance, never = programme.dose_chance[step.kind], programme.never_treated
        doses = choose_takers(births, month, chance, never, key, spare, takes_dose)
        marks.share[row] = doses / births.size


@kernel_part
def _measure(community: Community, month: int, ages: Ages, found: np.ndarray) -> None:
    birth_month, carriers = community.hosts.birth_month, community.carriers
    everyone = births_of(month, ages.youngest, c.MAX_AGE_MONTHS)
    children, blood_share = births_of(month, *ages.children), 1.0
    tested = count_born(birth_month, everyone)
    for level in range(BLOOD_LEVELS):
        found[level] = expected_mf_positives(carriers, everyone, blood_share) / tested
        blood_share /= BLOOD_STEP
    found[ANTIGEN] = antigen_positives(carriers, everyone) / tested
    found[CHILD_ANTIGEN] = antigen_positives(carriers, children) / count_born(birth_month, children)


@kernel_part
def _has_worms(community: Community) -> bool:
    infected = 0
    for index in range(2 * community.carriers.slots_used[0]):
        infected += int(community.carriers.worms[index] > 0)
    return infected > 0
