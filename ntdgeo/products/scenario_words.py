"""Scenarios in plain words."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from ntdgeo.engine.projection.decisions import Question
from ntdgeo.models.transfil.scenario import named_scenario
from ntdgeo.programme.regimens import DRUG_WORDS
from ntdgeo.runtime.wording import listed, say, span, translated


def _how_often(rounds: int) -> str:
    return {1: say("once a year"), 2: say("twice a year")}.get(rounds) or say(
        "{rounds} times a year", rounds=rounds
    )


def short_description(name: str) -> str:
    """A few words for a legend or a title. A scenario of the user's own keeps its name."""
    scenario = named_scenario(name, 1)
    if scenario is None:
        return name
    (year,) = scenario.years
    if year.rounds == 0:
        return say("No treatment")
    return say(
        "{year.coverage:plain_percent} treated {often}", year=year, often=_how_often(year.rounds)
    )


def named(name: str) -> str:
    """The description, and the name too."""
    words = short_description(name)
    return name if words == name else f"{words} ({name})"


def phases(recorded_years: list[dict[str, Any]], question: Question) -> Iterator[str]:
    """Each run of like years in a scenario, as a bank's settings record it."""
    start = question.start_year or 1
    for year, same in groupby(recorded_years[: question.years]):
        count, actions = len(list(same)), []
        if year["coverage"]:
            drug, often = translated(DRUG_WORDS[year["drug"]]), _how_often(year["rounds"])
            facts = {"drug": drug, "share": year["coverage"], "often": often}
            actions.append(
                say("{drug} for {share:plain_percent} of those aged five or more, {often}", **facts)
            )
        if year["net_coverage"]:
            actions.append(say("bed nets for {share:plain_percent}", share=year["net_coverage"]))
        years, done = span(start, start + count - 1), listed(actions) or say("no treatment")
        if question.start_year:
            yield say("in {years}, {done}", years=years, done=done)
        else:
            yield say("in {count:year|years} {years}, {done}", count=count, years=years, done=done)
        start += count
