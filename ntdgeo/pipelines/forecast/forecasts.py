"""When each unit can stop under each scenario, and whether infection then returns."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.engine.assessment.curves import Curves
from ntdgeo.engine.assessment.outlook import Years
from ntdgeo.engine.assessment.stopping import Surveyor
from ntdgeo.engine.freedom.tas import STAGES
from ntdgeo.engine.stopping import passing
from ntdgeo.engine.stopping.advice import NEVER_TREATED, STOPPED
from ntdgeo.engine.stopping.outcomes import Stopping
from ntdgeo.engine.stopping.rule import Rule, Treatment, attempts
from ntdgeo.models.transfil.branches import USUAL_AGES, Ages, Course, Year
from ntdgeo.pipelines.forecast import next_sites, simulations
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.pipelines.forecast.fitting import Fit
from ntdgeo.pipelines.forecast.next_sites import Risks
from ntdgeo.pipelines.forecast.outlooks import Communities, Outlooks
from ntdgeo.pipelines.forecast.records import Records
from ntdgeo.runtime.parallel import map_chunks_here
from ntdgeo.runtime.run_log import RunLog

_FAMILIES_PER_BRANCH = 3  # a return is of a whole unit, so one family in three is enough
_FIRST_PASS = STAGES.index("tas1_passed")


@dataclass(frozen=True, eq=False)
class Forecast:
    """Of one unit and scenario. The last two are given that it stops, or NaN if it hardly will.

    `p_pass` is of the next surveys, if they were made now: sites and TAS or, once stopped, a TAS.
    """

    stopping: Stopping
    p_pass: float
    p_return: float = np.nan
    p_later_failure: float = np.nan


@dataclass(frozen=True, eq=False)
class Forecasts:
    """By unit, for those with an estimate, and then by scenario."""

    of_units: dict[int, dict[str, Forecast]]
    risks: dict[int, Risks]
    needs_no_treatment: set[int]


def ages_of(rule: Rule) -> Ages:
    """As the model takes them."""
    return Ages(12 * rule.site_youngest, (12 * rule.tas_youngest, 12 * rule.tas_oldest + 12))


class _Forecaster:
    def __init__(self, fit: Fit, records: Records, outlooks: Outlooks, log: RunLog) -> None:
        self.fit, self.records, self.log = fit, records, log
        self.inputs, self.communities = fit.model.inputs, Communities(fit)
        self.courses, options = self.inputs.courses, self.inputs.options
        self.units = list(outlooks.of_units)
        self.needs_no_treatment = {
            unit
            for unit in self.units
            if records.phase[unit] == NEVER_TREATED
            and (
                self.inputs.history.units["status"][unit] == "non_endemic"
                or (
                    np.isnan(records.failed_year[unit])
                    and (outlooks.draws(unit, None)[:, -1] < options.threshold).mean()
                    >= options.confidence
                )
            )
        }
        self.curves = {USUAL_AGES: fit.model.curves}
        for ages in {ages_of(rule) for rule in self.courses.rules.values()} - {USUAL_AGES}:
            self.curves[ages] = simulations.curves_of(self.courses.all, options, log, ages)

    def _surveyors(self, unit: int) -> dict[Rule, Surveyor]:
        draws, people = self.communities.of_unit(unit), self.inputs.area.people[unit]
        people = people if people > 0 else passing.UNKNOWN_PEOPLE
        return {
            rule: Surveyor(draws, people, rule, rule.site_test or self.records.site_test)
            for rule in self.courses.rules.values()
        }

    def _is_untreated(self, unit: int) -> bool:
        return self.records.phase[unit] == STOPPED or unit in self.needs_no_treatment

    def until_stopping(self, unit: int) -> tuple[Risks, dict[str, Forecast]]:
        past, surveyors, found = self.courses.pasts[unit], self._surveyors(unit), {}
        risks: dict[Rule, Risks] = {}
        for name, rule in self.courses.rules.items():
            future, surveyor = self.courses.futures[unit][name], surveyors[rule]
            years = Years.of(self.curves[ages_of(rule)], past, [future])
            now, rounds = years.only([len(past)]), [Treatment(*year[:3]) for year in future]
            if rule not in risks:
                count = passing.site_count(surveyor.people, rule)
                risks[rule] = next_sites.of_unit(self.fit, self.records, surveyor, now, count)
            if self._is_untreated(unit):
                stopping = Stopping.already(len(self.fit.draws.country), rounds)
                found[name] = Forecast(stopping, surveyor.tas_passes(now).mean())
            else:
                tried = attempts(self.records.progress(unit, rule), rounds, rule)
                then = years.only(len(past) + np.array([0, *tried]))
                passes = surveyor.all_pass(risks[rule].surveyed, then)
                found[name] = Forecast(Stopping(tried, passes[:, 1:], rounds), passes[:, 0].mean())
        return risks[self.courses.rules[CURRENT]], found

    def branches(self, unit: int, name: str, stopping: Stopping) -> dict[int, Course]:
        """For each likely attempt: the whole course of a unit that stops then, and is watched."""
        past, future = self.courses.pasts[unit], self.courses.futures[unit][name]
        nets = [year.net_use for year in future]
        nets += nets[-1:] * self.courses.rules[name].watch_years
        found = {}
        for attempt in stopping.likely_attempts():
            stop = stopping.attempts[attempt]
            watched = nets[stop : stop + self.courses.rules[name].watch_years]
            found[attempt] = (
                past + future[:stop] + tuple(Year(net_use=use, is_past=False) for use in watched)
            )
        return found

    def after_stopping(
        self, unit: int, before: dict[str, Forecast], curves: dict[Rule, Curves]
    ) -> dict[str, Forecast]:
        surveyors, found = self._surveyors(unit), {}
        seen: dict[tuple[Rule, Course], tuple[np.ndarray, np.ndarray]] = {}
        for name, rule in self.courses.rules.items():
            stopping, returns, failures = before[name].stopping, {}, {}
            for attempt, course in self.branches(unit, name, stopping).items():
                if (rule, course) not in seen:
                    years = Years.of(curves[rule], course, [])
                    stop = len(course) - rule.watch_years
                    later = years.only(stop + self._later_tas_years(unit, rule))
                    seen[rule, course] = (
                        surveyors[rule].has_returned(years.only([len(course)]))[:, 0],
                        1 - surveyors[rule].tas_passes(later).prod(axis=1),
                    )
                returns[attempt], failures[attempt] = seen[rule, course]
            given = map(stopping.given_stopping, (returns, failures))
            found[name] = Forecast(stopping, before[name].p_pass, *given)
        return found

    def _later_tas_years(self, unit: int, rule: Rule) -> np.ndarray:
        """Counted from stopping or, if it has stopped, from now. An overdue TAS is made at once."""
        if not self._is_untreated(unit):
            return rule.years_between_tas * np.arange(1, 3)
        stage, year = self.records.stages.iloc[unit]
        passed = max(STAGES.index(stage) - _FIRST_PASS + 1, 1)
        left = 0 if unit in self.needs_no_treatment else 3 - passed
        first = int(np.fmax(year + rule.years_between_tas - self.inputs.as_of, 0))
        return first + rule.years_between_tas * np.arange(left)


def find(fit: Fit, records: Records, outlooks: Outlooks, log: RunLog) -> Forecasts:
    """Walk each unit to its stop, and then simulate only the stops that it may well make."""
    work, options = _Forecaster(fit, records, outlooks, log), fit.model.inputs.options
    risks, found = {}, {}
    with log.stage("Surveying each unit", len(work.units)) as advance:
        each = map_chunks_here(work.until_stopping, work.units, options.workers)
        for unit, (risks[unit], found[unit]) in zip(work.units, each, strict=True):  # noqa: B007
            advance(1)
    rules, curves = work.courses.rules, dict[Rule, Curves]()
    for children in sorted({ages_of(rule).children for rule in rules.values()}):
        alike = {name: rule for name, rule in rules.items() if ages_of(rule).children == children}
        courses = {
            course
            for unit in work.units
            for name in alike
            for course in work.branches(unit, name, found[unit][name].stopping).values()
        }
        ages = USUAL_AGES._replace(children=children)
        watched = simulations.curves_of(courses, options, log, ages, _FAMILIES_PER_BRANCH)
        curves |= dict.fromkeys(alike.values(), watched)
    with log.stage("Watching each unit after it stops", len(work.units)) as advance:
        after = map_chunks_here(
            lambda unit: work.after_stopping(unit, found[unit], curves), work.units, options.workers
        )
        for unit, own in zip(work.units, after, strict=True):
            found[unit] = own
            advance(1)
    return Forecasts(found, risks, work.needs_no_treatment)
