"""Checking the options of `project`, before any slow work."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from ntdgeo.commands.simulate.findings import MOST_SIMULATIONS, check_years
from ntdgeo.engine.projection.bank import BASELINE_COLUMNS, Bank
from ntdgeo.engine.projection.decisions import Question
from ntdgeo.engine.projection.pixels import DENSE_RULES
from ntdgeo.engine.projection.unsupported import REMEDIES
from ntdgeo.engine.projection.windows import ESTIMATORS
from ntdgeo.errors import InputError
from ntdgeo.models.transfil.scenario import named_scenario
from ntdgeo.runtime.checks import check_choice, check_needs, check_number, check_whole_number, flag
from ntdgeo.runtime.run_log import RunLog

_CHOICES = {
    "estimator": ESTIMATORS,
    "unsupported": REMEDIES,
    "dense": DENSE_RULES,
    "indicator": BASELINE_COLUMNS,
}


def check(settings: dict[str, Any]) -> None:
    """Refuse wrong values, and put choices in their standard spelling."""
    check_years(settings["years"], settings["start_year"])
    check_number("--threshold", settings["threshold"], 0, 1, exclusive=True)
    check_number("--confidence", settings["confidence"], 0, 1, exclusive=True)
    check_number("--population-sd", settings["population_sd"], 0.01, 10)
    check_whole_number("--max-simulations", settings["max_simulations"], 1, MOST_SIMULATIONS)
    if settings["target_ess"] is not None:
        check_number("--target-ess", settings["target_ess"], 1)
    if settings["delta"] != "auto":
        check_number("--delta (or auto)", settings["delta"], 1e-6, 1)
    for name, choices in _CHOICES.items():
        if settings[name] is not None:
            settings[name] = check_choice(flag(name), settings[name], choices)
    check_needs(settings, {"boundaries": ["where"]})
    _map_years(settings)


def _map_years(settings: Mapping[str, Any]) -> tuple[int, ...]:
    given, start, last = settings["map_year"], settings["start_year"], settings["years"]
    years = {last}
    for year in [given] if isinstance(given, Integral) else given or ():
        first = (
            start if start is not None and isinstance(year, Integral) and int(year) >= start else 0
        )
        years.add(check_whole_number("--map-year", year, first + 1, first + last) - first)
    return tuple(sorted(years))


def question(settings: Mapping[str, Any], bank: Bank, log: RunLog) -> Question:
    """What is asked of this bank."""
    years, map_years = settings["years"], _map_years(settings)
    for name, held in bank.scenarios.items():
        for year in set(map_years) - set(held):
            raise InputError(f"--map-year: the bank has no column {name}_{year}.")
        if len(held) < years:
            log.note(
                f"The bank has {len(held)} of the {years} years for {name}; only those are judged."
            )
    doses = {name: _doses_per_person(bank, name, years) for name in bank.scenarios}
    if len(doses) > 1 and any(map(math.isnan, doses.values())):
        log.warn(
            "The bank does not say how many doses its scenarios take, so the recommendation "
            f"prefers them in this order: {', '.join(doses)}. Reorder them with --scenario, "
            "or add SCENARIO_YEAR_doses columns."
        )
    threshold, confidence = settings["threshold"], settings["confidence"]
    return Question(
        bank.scenarios, doses, years, map_years, threshold, confidence, settings["start_year"]
    )


def _doses_per_person(bank: Bank, name: str, years: int) -> float:
    """As the bank records them or, failing that, as a name such as annual65 implies."""
    if (recorded := bank.doses_per_person(name, years)) is not None:
        return recorded
    scenario = named_scenario(name, years)
    return math.nan if scenario is None else sum(y.coverage * y.rounds for y in scenario.years)
