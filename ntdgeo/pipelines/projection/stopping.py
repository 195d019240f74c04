"""WHO's surveys, made on each unit's joint draws under each scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.engine.projection.decisions import JUST_UNDER, Question
from ntdgeo.engine.projection.joint_draws import joint_draw_count
from ntdgeo.engine.projection.other_measures import MeasureReader, Measures, Readings, worst_pools
from ntdgeo.engine.projection.reweighting import Projection, Reweighter
from ntdgeo.engine.projection.zone_results import LEAST_SHARE_TO_RECOMMEND
from ntdgeo.engine.stopping import tables
from ntdgeo.engine.stopping.outcomes import Stopping
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.pipelines.banks.stopping_columns import columns_of, has_branches, watched_columns
from ntdgeo.pipelines.banks.stopping_plans import Plan
from ntdgeo.pipelines.projection.pooled_map import PooledMap
from ntdgeo.pipelines.records.unit_facts import has_aedes
from ntdgeo.programme import surveyor
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.run_log import RunLog

_SITE_TESTS = "mf", "antigen"


class StoppingSummary(TypedDict):
    """Of one scenario, by its last year. Numbers of units are means, of those with a forecast."""

    units_stopped: float
    units_not_stopped: float
    stop_doses: float
    units_with_return: float


class Forecast(NamedTuple):
    """Of one unit and scenario. `chances` are p_pass and, if known, p_return and p_tas_fail."""

    stopping: Stopping
    chances: dict[str, float]


@dataclass(frozen=True, eq=False)
class Stops:
    """`forecasts` are by scenario, and then by unit for those with enough of an estimate."""

    plans: Sequence[Plan]
    forecasts: dict[str, dict[int, Forecast]]
    people: pd.Series  # by unit
    question: Question
    seed: int

    @cached_property
    def _dosed_people(self) -> dict[str, np.ndarray]:
        """Scaled so that a unit that never stops takes the doses that the bank records."""
        found = {}
        for plan in self.plans:
            recorded = self.question.doses_per_person[plan.name]
            planned = sum(year.rounds * year.coverage for year in plan.treatments)
            scale = recorded / planned if planned and not np.isnan(recorded) else 1
            found[plan.name] = scale * self.people.to_numpy()
        return found

    @cached_property
    def units(self) -> dict[str, pd.DataFrame]:
        """By scenario. `doses` already means those of the whole scenario."""
        found, first_year = {}, self.question.year_number(0)
        for name, each in self.forecasts.items():
            people = self._dosed_people[name]
            rows = {
                unit: own.chances | tables.until_stopping(own.stopping, people[unit], first_year)
                for unit, own in each.items()
            }
            table = tables.unit_table(rows, self.people.index)
            found[name] = table.rename(columns={"doses": "stop_doses"})
        return found

    @cached_property
    def national(self) -> pd.DataFrame:
        """The units treated and their doses, by scenario and year."""
        stoppings = {
            name: {unit: own.stopping for unit, own in each.items()}
            for name, each in self.forecasts.items()
        }
        years = self.question.year_number(0) + np.arange(self.question.years)
        return tables.national_table(stoppings, self._dosed_people, years, self.seed)

    @cached_property
    def summary(self) -> dict[str, StoppingSummary]:
        """By scenario."""
        return {
            name: {
                "units_stopped": own["p_stop"].sum(min_count=1),
                "units_not_stopped": (1 - own["p_stop"]).sum(min_count=1),
                "stop_doses": own["stop_doses"].sum(min_count=1),
                "units_with_return": (own["p_stop"] * own["p_return"]).sum(min_count=1),
            }
            for name, own in self.units.items()
        }


@dataclass(frozen=True, eq=False)
class _Surveyor:
    """Of one unit under one rule. Chances are (joint draw, column)."""

    unit: int
    people: float
    rule: StoppingRule
    test: str
    worst: np.ndarray  # its pools

    @property
    def sites(self) -> np.ndarray:
        """A unit with too few pools has several sites in one."""
        return np.resize(self.worst, surveyor.site_count(self.people, self.rule.guideline))

    def _all_pass(self, readings: Readings, columns: slice, children: np.ndarray) -> np.ndarray:
        at_sites = np.array([readings.of_sites[pool][:, columns] for pool in self.sites])
        sites_pass = surveyor.site_passes(at_sites, self.test, self.rule.guideline).prod(axis=0)
        return sites_pass * self.rule.tas_passes(children, self.people)

    def forecast(self, plan: Plan, now: Readings, later: Readings) -> Forecast:
        """The readings are of `_measures_now` and `_measures_later`."""
        test, count = _SITE_TESTS.index(self.test), len(plan.attempts)
        p_pass = self._all_pass(now, slice(test, test + 1), now.of_units[self.unit]).mean()
        means, chances = later.of_units[self.unit], {"p_pass": float(p_pass)}
        passes = self._all_pass(later, slice(None), means[:, :count])
        stopping = Stopping(plan.attempts, passes, plan.treatments)
        if means.shape[1] > count:
            _, *children, share_over = np.split(means, 4, axis=1)
            later_pass = self.rule.tas_passes(np.array(children), self.people).prod(axis=0)
            has_returned = share_over > self.rule.return_share * JUST_UNDER
            for name, outcome in (("p_return", has_returned), ("p_tas_fail", 1 - later_pass)):
                likely = {attempt: outcome[:, attempt] for attempt in stopping.likely_attempts()}
                chances[name] = stopping.given_stopping(likely)
        return Forecast(stopping, chances)


def _as_measures(of_units: pd.DataFrame, of_sites: pd.DataFrame) -> Measures:
    return Measures(*(np.array(each, np.float32, order="C") for each in (of_units, of_sites)))


def _measures_now(table: pd.DataFrame) -> Measures:
    """A column for each of the `_SITE_TESTS`, empty if the bank lacks one that no rule uses."""
    at_sites = table.reindex(columns=["baseline", "baseline_antigen"])
    return _as_measures(table[["baseline_child_antigen"]], at_sites)


def _measures_later(table: pd.DataFrame, plan: Plan, test: str) -> Measures:
    """Units have children's antigen at each attempt, and then any `watched_columns`."""
    of_units = [table[columns_of(plan.name, plan.attempts, "child_antigen")]]
    if has_branches(plan, Bank(table)):
        second, third, last = watched_columns(plan)
        of_units += [table[second + third], table[last] >= plan.rule.return_threshold]
    at_sites = table[columns_of(plan.name, plan.attempts, test)]
    return _as_measures(pd.concat(of_units, axis=1), at_sites)


def forecasts_of(
    plans: Sequence[Plan],
    area: PooledMap,
    reweighter: Reweighter,
    projection: Projection,
    units: pd.DataFrame,
    workers: int | None,
    log: RunLog,
) -> dict[str, dict[int, Forecast]]:
    """`plans` follow the reweighter's courses, and `units` has `people` and `est_share`."""
    bank, indicator = reweighter.bank, reweighter.bank.method.indicator
    # The first outcome is what the map shows, which is all that a programme can choose sites by.
    is_estimated = np.isfinite(projection.pools.ess)
    worst = list(
        worst_pools(area.pools, np.where(is_estimated, projection.pools.mean[:, 0], np.nan))
    )
    people = units["people"].fillna(surveyor.UNKNOWN_PEOPLE)
    judged = units.index[units["est_share"] >= LEAST_SHARE_TO_RECOMMEND]
    assert area.boundaries is not None
    is_aedes = has_aedes(area.boundaries)
    measures, surveyors = [_measures_now(bank.table)], []
    for plan in plans:
        test = plan.rule.site_test or indicator
        measures.append(_measures_later(bank.table, plan, test))
        surveyors.append(
            [_Surveyor(u, people[u], plan.rule.where(is_aedes[u]), test, worst[u]) for u in judged]
        )
    sites = np.unique([pool for each in surveyors for own in each for pool in own.sites])
    draws = area.prevalence.draw_count
    held = sum(
        2 * len(units) * m.of_units.shape[1] + sites.size * m.of_sites.shape[1] for m in measures
    )
    work, advice = f"Surveying {len(units):,} units", "Use fewer scenarios, --years or units."
    check_memory(4 * held * joint_draw_count(draws), work, advice)
    reader = MeasureReader(bank, reweighter.joint, measures, sites)
    with log.stage("Surveying each unit", int(is_estimated.sum())) as advance:
        now, *later = reader.read(
            area.pools, is_estimated, area.pool_draws(), draws, workers, advance
        )
    return {
        plan.name: {own.unit: own.forecast(plan, now, readings) for own in each}
        for plan, each, readings in zip(plans, surveyors, later, strict=True)
    }
