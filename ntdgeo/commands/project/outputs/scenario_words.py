"""Scenarios in plain words."""

from itertools import groupby
from typing import Any

from ntdgeo.engine.projection.decisions import Question
from ntdgeo.models.transfil.scenario import named_scenario
from ntdgeo.products.wording import plain_percent

_DRUG_WORDS = {
    "IA": "ivermectin and albendazole",
    "DA": "DEC and albendazole",
    "IDA": "ivermectin, DEC and albendazole",
}


def _how_often(rounds: int) -> str:
    return {1: "once a year", 2: "twice a year"}.get(rounds, f"{rounds} times a year")


def short_description(name: str) -> str:
    """A few words for a legend or a title. A scenario of the user's own keeps its name."""
    scenario = named_scenario(name, 1)
    if scenario is None:
        return name
    (year,) = scenario.years
    if year.rounds == 0:
        return "No treatment"
    return f"{plain_percent(year.coverage)} treated {_how_often(year.rounds)}"


def full_description(recorded: dict[str, Any], question: Question) -> str:
    """A scenario as a bank's settings record it, year by year."""
    phases, first = [], 0
    for year, same in groupby(recorded["years"][: question.years]):
        count = len(list(same))
        start = first + (question.start_year or 1)
        span = f"{start}" if count == 1 else f"{start} to {start + count - 1}"
        prefix = "" if question.start_year else "year " if count == 1 else "years "
        actions = []
        if year["coverage"]:
            drug = _DRUG_WORDS[year["drug"]]
            actions.append(
                f"{drug} for {plain_percent(year['coverage'])} of those aged five or more, "
                f"{_how_often(year['rounds'])}"
            )
        if year["net_coverage"]:
            actions.append(f"bed nets for {plain_percent(year['net_coverage'])}")
        phases.append(f"in {prefix}{span}, {' and '.join(actions) or 'no treatment'}")
        first += count
    habits = ""
    if any(year["coverage"] for year in recorded["years"]):
        habits = f" Attendance is correlated between rounds at {recorded['adherence']:g}"
        habits += (
            f", and {plain_percent(recorded['never_treated'])} are never treated."
            if recorded["never_treated"]
            else "."
        )
    return f"Scenario {recorded['name']}: {'; '.join(phases)}.{habits}"
