"""Treatment scenarios, and the month-by-month schedule that the simulation follows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ntdgeo.models.transfil.constants import DRUGS

HABIT_CLASSES = 1024
_NAME_PATTERN = re.compile(r"(annual|biannual)(\d+)")


@dataclass(frozen=True)
class ScenarioYear:
    """What is done in one year. Coverages are fractions; of doses, among those old enough."""

    coverage: float = 0.0
    rounds: int = 0
    drug: str = "IA"
    net_coverage: float = 0.0


@dataclass(frozen=True)
class Scenario:
    """A programme from the map's date on. `years[0]` starts with a round on that date."""

    name: str
    years: tuple[ScenarioYear, ...]
    adherence: float = 0.35  # correlation of a person's attendance between rounds
    never_treated: float = 0.0
    net_adherence: float = 0.99


def named_scenario(name: str, years: int, drug: str = "IA") -> Scenario | None:
    """The scenario that a name such as `none` or `biannual80` spells, if it spells one."""
    if name == "none":
        return Scenario(name, (ScenarioYear(drug=drug),) * years)
    match = _NAME_PATTERN.fullmatch(name)
    if match is None or int(match[2]) > 100:
        return None
    rounds = 1 if match[1] == "annual" else 2
    return Scenario(name, (ScenarioYear(int(match[2]) / 100, rounds, drug),) * years)


class Stop(NamedTuple):
    """A branch of a scenario, in which treatment ends after so many years and is then watched."""

    scenario: str
    after_years: int
    watch_years: int

    @property
    def watched(self) -> range:
        """The years of the bank in which it differs from its scenario."""
        return range(self.after_years + 1, self.after_years + self.watch_years + 1)

    def column(self, year: int) -> str:
        """Its mf in a bank. The name does not end in a year, and so is not taken for a scenario."""
        return f"{self.scenario}_{year}_stop{self.after_years}"

    def branch_of(self, scenario: Scenario) -> Scenario:
        """Nets go on as planned, and then stay as in the last year."""
        planned = scenario.years + scenario.years[-1:] * self.watch_years
        later = (ScenarioYear(net_coverage=planned[y - 1].net_coverage) for y in self.watched)
        return replace(scenario, years=(*scenario.years[: self.after_years], *later))


class Schedule(NamedTuple):
    """A scenario as arrays. People keep a habit class for life; chances are by year and class."""

    is_round: np.ndarray  # by month
    dose_effect: np.ndarray  # by year, as are all below
    dose_chance: np.ndarray
    has_nets: np.ndarray
    net_chance: np.ndarray
    never_treated: float


def schedule_of(scenario: Scenario) -> Schedule:
    """Lay a scenario out by month. The last year's nets stay up for the closing survey."""
    years = (*scenario.years, ScenarioYear(net_coverage=scenario.years[-1].net_coverage))
    is_round = np.zeros(12 * len(years) - 11, np.bool_)
    for index, year in enumerate(years):
        if year.coverage > 0:
            is_round[[12 * index + 12 * n // year.rounds for n in range(year.rounds)]] = True
    return Schedule(
        is_round=is_round,
        dose_effect=dose_effects(year.drug for year in years),
        dose_chance=np.array([dose_chances(year.coverage, scenario.adherence) for year in years]),
        has_nets=np.array([year.net_coverage > 0 for year in years]),
        net_chance=np.array([net_chances(y.net_coverage, scenario.net_adherence) for y in years]),
        never_treated=float(scenario.never_treated),
    )


def dose_effects(drugs: Iterable[str]) -> np.ndarray:
    """For each drug: the shares of worms and of mf that a dose spares, and its sterile months."""
    each = (DRUGS[name] for name in drugs)
    return np.array([(1 - d.worms_killed, 1 - d.mf_killed, d.sterile_months) for d in each])


def dose_chances(coverage: float, adherence: float) -> np.ndarray:
    """Each habit class's chance of attending a round.

    Chances follow a beta distribution with mean `coverage` and between-round correlation
    `adherence`. A class is an equal slice of it and takes the slice's mean, so coverage is exact.
    """
    if adherence == 0 or coverage in (0, 1):
        return np.full(HABIT_CLASSES, float(coverage))
    size = (1 - adherence) / adherence
    alpha, beta = coverage * size, (1 - coverage) * size
    ranks = np.linspace(0, 1, HABIT_CLASSES + 1)
    edges = special.betaincinv(alpha, beta, ranks) if size else (ranks > 1 - coverage) * 1.0
    # The integral of the quantile function. Its second term covers edges that round to 0 or 1.
    if size:
        below = special.betainc(alpha, beta, edges)
        integral = coverage * special.betainc(alpha + 1, beta, edges) + edges * (ranks - below)
    else:
        integral = edges * (ranks - (1 - coverage))
    return np.clip(np.diff(integral) * HABIT_CLASSES, 0, 1)


def net_chances(coverage: float, adherence: float) -> np.ndarray:
    """Each habit class's chance of sleeping under a net in a month (Griffin et al. 2010)."""
    habit = special.ndtri((np.arange(HABIT_CLASSES) + 0.5) / HABIT_CLASSES)
    with np.errstate(divide="ignore"):
        score = (special.ndtri(coverage) + np.sqrt(adherence) * habit) / np.sqrt(1 - adherence)
    return special.ndtr(score)
