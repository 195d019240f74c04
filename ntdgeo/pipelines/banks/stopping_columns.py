"""Each scenario of a bank under its rule for stopping, and the columns that its surveys read."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.errors import InputError
from ntdgeo.io.tables.table import fold
from ntdgeo.models.transfil.scenario import Scenario, ScenarioYear, named_scenario
from ntdgeo.options.simulation import DEFAULT_DRUG
from ntdgeo.pipelines.banks.stopping_plans import Plan, ScenarioRules, warn_of_no_survey
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed

_SUFFIXES = {"mf": "", "antigen": "_antigen", "child_antigen": "_child_antigen"}


def columns_of(name: str, years: Iterable[int], measure: str) -> list[str]:
    """A bank's columns of mf, antigen or child_antigen. Year 0 is the baseline."""
    return [(f"{name}_{year}" if year else "baseline") + _SUFFIXES[measure] for year in years]


def watched_columns(plan: Plan) -> tuple[list[str], list[str], list[str]]:
    """For each stop: children's antigen at TAS 2, the same at TAS 3, and mf at the watch's end."""
    second, third = (
        [
            stop.column(stop.after_years + waits * plan.rule.guideline.years_between_tas)
            + "_child_antigen"
            for stop in plan.stops
        ]
        for waits in (1, 2)
    )
    return second, third, [stop.column(stop.watched[-1]) for stop in plan.stops]


def has_branches(plan: Plan, bank: Bank) -> bool:
    """Whether the bank tells what follows each stop."""
    return all(name in bank.table for names in watched_columns(plan) for name in names)


def check_columns(plans: Iterable[Plan], bank: Bank, indicator: str) -> None:
    """Refuse a bank that cannot be surveyed. Sites use the map's test unless a rule names one."""
    for plan in plans:
        measures, years = ("child_antigen", plan.rule.site_test or indicator), (0, *plan.attempts)
        needed = [name for each in measures for name in columns_of(plan.name, years, each)]
        if lacking := [name for name in dict.fromkeys(needed) if name not in bank.table]:
            raise InputError(
                f"The rule for stopping needs columns that the bank lacks: {listed(lacking, 4)}. "
                "Add them, simulate the bank again, or leave out --bank."
            )


def plans_of_bank(
    bank: Bank, rules: ScenarioRules, from_files: Mapping[str, Scenario], years: int, log: RunLog
) -> list[Plan]:
    """A scenario's rounds are as the bank records them, or else as its file or its name says."""
    recorded = {each["name"]: each for each in bank.settings.get("scenarios", ())}
    files, scenarios = {fold(name): each for name, each in from_files.items()}, []
    for name in bank.scenarios:
        if name in recorded:
            held = tuple(ScenarioYear(**year) for year in recorded[name]["years"][:years])
            scenarios.append(Scenario(**recorded[name] | {"years": held}))
        elif fold(name) in files:
            scenarios.append(replace(files[fold(name)], name=name))
        elif (named := named_scenario(name, years, DEFAULT_DRUG)) is not None:
            scenarios.append(named)
            if name != "none":
                log.note(
                    "The bank does not record the drug of {name}, so its rounds count as those of "
                    "{drug}. For another, describe it in a scenario file.",
                    name=name,
                    drug=DEFAULT_DRUG,
                )
        else:
            raise InputError(
                f"The rule for stopping counts rounds, and the bank does not record those of "
                f"{name}. Describe them in a scenario file of that name, and give it as --scenario."
            )
    plans = rules.plans(scenarios)
    warn_of_no_survey(plans, log)
    if lacking := [plan.name for plan in plans if not has_branches(plan, bank)]:
        log.note(
            "The bank lacks branches in which treatment stops, so p_return and p_tas_fail are "
            "empty for {names:listed}. Simulate it with the same --stopping or scenario files.",
            names=lacking,
        )
    return plans
