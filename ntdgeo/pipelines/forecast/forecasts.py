"""When each unit can stop under each scenario, and whether infection then returns."""

from dataclasses import dataclass, replace

import numpy as np

from ntdgeo.engine.assessment.curves import Curves
from ntdgeo.engine.assessment.outlook import Years
from ntdgeo.engine.assessment.stopping import Surveyor
from ntdgeo.engine.stopping.outcomes import Stopping
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.models.transfil.branches import USUAL_AGES, Ages, Course, Year
from ntdgeo.pipelines.forecast import next_sites, simulations
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.pipelines.forecast.fitting import Fit
from ntdgeo.pipelines.forecast.next_sites import Risks
from ntdgeo.pipelines.forecast.outlooks import Communities, Outlooks
from ntdgeo.programme.next_steps import NextStep, Phase
from ntdgeo.programme.rounds import Progress, Treatment, attempts
from ntdgeo.programme.stages import LAST_TAS
from ntdgeo.programme.surveyor import UNKNOWN_PEOPLE, site_count
from ntdgeo.runtime.parallel import map_chunks_here
from ntdgeo.runtime.run_log import RunLog

_FAMILIES_PER_BRANCH = 3  # a return is of a whole unit, so one family in three is enough


@dataclass(frozen=True, eq=False)
class UnitForecast:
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

    of_units: dict[int, dict[str, UnitForecast]]
    risks: dict[int, Risks]
    needs_no_treatment: set[int]


def ages_of(rule: StoppingRule) -> Ages:
    """As the model takes them."""
    ages = rule.guideline
    return Ages(12 * ages.site_youngest, (12 * ages.tas_youngest, 12 * ages.tas_oldest + 12))


class _Forecaster:
    def __init__(self, fit: Fit, outlooks: Outlooks, log: RunLog) -> None:
        self.fit, self.standings, self.log = fit, fit.model.inputs.programme.standings, log
        self.inputs, self.communities = fit.model.inputs, Communities(fit)
        self.courses, options = self.inputs.courses, self.inputs.options
        self.units = list(outlooks.of_units)
        self.needs_no_treatment = {
            unit
            for unit in self.units
            if self.standings[unit].next_step == NextStep.NONE
            or (
                self.standings[unit].next_step == NextStep.MAPPING
                and self.inputs.starts.possible[unit] >= self.inputs.as_of
                and (outlooks.draws(unit, None)[:, -1] < options.threshold).mean()
                >= options.confidence
            )
        }
        self.curves = {USUAL_AGES: fit.model.curves}
        for ages in {ages_of(rule) for rule in self.courses.rules.values()} - {USUAL_AGES}:
            self.curves[ages] = simulations.curves_of(self.courses.all, options, log, ages)

    def _surveyors(self, unit: int) -> dict[StoppingRule, Surveyor]:
        draws, people = self.communities.of_unit(unit), self.inputs.area.people[unit]
        people = people if people > 0 else UNKNOWN_PEOPLE
        is_aedes = unit in self.inputs.known.records.aedes_units
        return {
            rule: Surveyor(
                draws, people, rule.where(is_aedes), rule.site_test or self.inputs.site_test
            )
            for rule in self.courses.rules.values()
        }

    def _is_untreated(self, unit: int) -> bool:
        return self.standings[unit].phase == Phase.STOPPED or unit in self.needs_no_treatment

    def _progress(self, unit: int, rule: StoppingRule) -> Progress:
        """From what was reported: a round that the forecast fills in makes no unit eligible."""
        standing, guideline = self.standings[unit], rule.guideline
        if standing.overridden and standing.next_step.is_survey:
            return Progress(guideline.rounds)
        return replace(standing.records, guideline=guideline).progress()

    def until_stopping(self, unit: int) -> tuple[Risks, dict[str, UnitForecast]]:
        past, surveyors, found = self.courses.pasts[unit], self._surveyors(unit), {}
        risks: dict[StoppingRule, Risks] = {}
        for name, rule in self.courses.rules.items():
            future, surveyor = self.courses.futures[unit][name], surveyors[rule]
            years = Years.of(self.curves[ages_of(rule)], past, [future])
            now, rounds = years.only([len(past)]), [Treatment(*year[:3]) for year in future]
            if rule not in risks:
                count = site_count(surveyor.people, rule.guideline)
                risks[rule] = next_sites.of_unit(self.fit, surveyor, now, count)
            if self._is_untreated(unit):
                stopping = Stopping.already(len(self.fit.draws.country), rounds)
                found[name] = UnitForecast(stopping, surveyor.tas_passes(now).mean())
            else:
                tried = attempts(self._progress(unit, rule), rounds, rule.guideline)
                then = years.only(len(past) + np.array([0, *tried]))
                passes = surveyor.all_pass(risks[rule].surveyed, then)
                if self.standings[unit].next_step == NextStep.TAS1:  # its sites have passed
                    passes[:, : 1 + (0 in tried)] = surveyor.tas_passes(now)
                found[name] = UnitForecast(
                    Stopping(tried, passes[:, 1:], rounds), passes[:, 0].mean()
                )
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
        self, unit: int, before: dict[str, UnitForecast], curves: dict[StoppingRule, Curves]
    ) -> dict[str, UnitForecast]:
        surveyors, found = self._surveyors(unit), {}
        seen: dict[tuple[StoppingRule, Course], tuple[np.ndarray, np.ndarray]] = {}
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
            found[name] = UnitForecast(stopping, before[name].p_pass, *given)
        return found

    def _later_tas_years(self, unit: int, rule: StoppingRule) -> np.ndarray:
        """Counted from stopping or, if it has stopped, from now. An overdue TAS is made at once."""
        gap, standing = rule.guideline.years_between_tas, self.standings[unit]
        if not self._is_untreated(unit):
            return gap * np.arange(1, LAST_TAS)
        left = 0 if unit in self.needs_no_treatment else LAST_TAS - max(standing.stage.passes, 1)
        return max((standing.stage_year or 0) + gap - standing.as_of, 0) + gap * np.arange(left)


def find(fit: Fit, outlooks: Outlooks, log: RunLog) -> Forecasts:
    """Walk each unit to its stop, and then simulate only the stops that it may well make."""
    work, options = _Forecaster(fit, outlooks, log), fit.model.inputs.options
    risks, found = {}, {}
    with log.stage("Surveying each unit", len(work.units)) as advance:
        each = map_chunks_here(work.until_stopping, work.units, options.workers)
        for unit, (risks[unit], found[unit]) in zip(work.units, each, strict=True):  # noqa: B007
            advance(1)
    rules, curves = work.courses.rules, dict[StoppingRule, Curves]()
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
