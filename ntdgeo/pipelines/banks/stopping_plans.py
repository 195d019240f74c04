"""The rules for stopping that `simulate` and `project` are asked to follow."""

from collections.abc import Iterable

from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.errors import InputError
from ntdgeo.io.guidelines import default_guideline, read_guideline
from ntdgeo.io.model_files.scenario_files import read_rules
from ntdgeo.io.tables.table import fold
from ntdgeo.models.transfil.scenario import Scenario, Stop
from ntdgeo.options.simulation import SimulationOptions
from ntdgeo.programme.rounds import Progress, Treatment, attempts
from ntdgeo.runtime.run_log import RunLog

_AGES = "site_youngest", "tas_youngest", "tas_oldest"


class ScenarioRules:
    """--guideline, or one section [stopping], is enough for all scenarios to stop."""

    def __init__(self, options: SimulationOptions, log: RunLog) -> None:
        self._usual = StoppingRule(read_guideline(options.guideline, log))
        self._given = read_rules(options.scenario, self._usual.guideline, log)
        self.apply = options.stopping or bool(self._given) or options.guideline is not None
        places = {f"Scenario {name}, [stopping]": rule for name, rule in self._given.items()}
        for place, rule in ({"--guideline": self._usual} | places).items():
            for key in _AGES:
                if (age := getattr(rule.guideline, key)) != getattr(default_guideline(), key):
                    raise InputError(
                        f"{place}: {key} is {age}, but a bank holds only ages 5 and over for "
                        "sites, and 6 and 7 for a TAS. Remove it, or use assess, which simulates "
                        "any ages."
                    )

    def of(self, name: str) -> StoppingRule:
        """A bank may spell a scenario's name a little differently from its file."""
        alike = (rule for own, rule in self._given.items() if fold(own) == fold(name))
        return self._given.get(name) or next(alike, self._usual)

    def plans(self, scenarios: Iterable[Scenario]) -> "list[Plan]":
        """None, if no rule applies."""
        return [Plan(each, self.of(each.name)) for each in scenarios] if self.apply else []


class Plan:
    """A scenario under its rule, with the `stops` that the rule allows within its years.

    A round counts by the scenario's coverage, less the people who are never treated.
    """

    def __init__(self, scenario: Scenario, rule: StoppingRule) -> None:
        self.scenario, self.name, self.rule = scenario, scenario.name, rule
        reached = 1 - scenario.never_treated
        self.treatments = [
            Treatment(year.rounds if year.coverage else 0, year.coverage * reached, year.drug)
            for year in scenario.years
        ]
        self.attempts = attempts(Progress(), self.treatments, rule.guideline)
        self.stops = [Stop(self.name, year, rule.watch_years) for year in self.attempts]

    @property
    def treats(self) -> bool:
        """Whether it has any round."""
        return any(year.rounds for year in self.treatments)


def warn_of_no_survey(plans: Iterable[Plan], log: RunLog) -> None:
    """Name each scenario that treats, but never comes to be surveyed, and say why."""
    for plan in (each for each in plans if each.treats and not each.attempts):
        if any(year.credit(plan.rule.guideline) for year in plan.treatments):
            log.warn(
                "Under {name}, too few rounds count within {years:# year|# years} for a unit to be "
                "surveyed, so none can stop. Raise --years, or treat for longer.",
                name=plan.name,
                years=len(plan.treatments),
            )
        else:
            log.warn(
                "No round of {name} reaches {least:plain_percent} of people, so none counts and no "
                "unit can stop. Raise its coverage, or set effective_coverage in [stopping].",
                name=plan.name,
                least=plan.rule.guideline.effective_coverage,
            )
