"""Why each village has its status, and what further survey would settle it."""

import math
from collections.abc import Iterator
from typing import Any

from ntdgeo.commands.freedom.findings.phrases import at_most, in_year, no_survey_needed
from ntdgeo.engine.freedom.next_surveys import VillageCase
from ntdgeo.runtime.wording import say


def fields(case: VillageCase) -> dict[str, object]:
    """The village's fields in words, and the people that its next survey needs."""
    people = [math.nan if survey is None else survey.people for _, survey in case.needed]
    return {
        "n_needed": math.nan if not people or any(map(math.isnan, people)) else max(people),
        "reason": " ".join(_reason(case)),
        "next_step": " ".join(_next_step(case)),
        "note": " ".join(_notes(case)),
        "has_open_failure": bool(case.open_failures),
    }


def _result(row: Any) -> str:
    if row.is_children_only:
        return say(
            "{row.positive:,} of {row.examined:,} children {row.indicator}-positive", row=row
        )
    return say("{row.positive:,} of {row.examined:,} {row.indicator}-positive", row=row)


def _reason(case: VillageCase) -> Iterator[str]:
    village, method = case.village, case.rules.method
    if village.status == "no_data":
        if all(row.is_projected for row in case.rows):
            yield say("Only projected surveys, which cannot give a status.")
        else:
            yield say("Only children were surveyed, which cannot show that adults are free.")
        return
    worst = case.latest[0]
    if method != "posterior" and village.status == "not_free":
        yield say("More positives than false positives explain, by {method}.", method=method)
    elif method != "posterior":
        name, value = (
            (say("The published VSe"), village.vse)
            if method == "smith2023"
            else (say("Martin's probability"), village.p_martin)
        )
        facts = {"name": name, "value": value, "mark": case.rules.confidence}
        if village.status == "free":
            yield say("{name}, {value:odds}, reaches {mark:plain_percent}.", **facts)
        else:
            yield say("{name}, {value:odds}, is short of {mark:plain_percent}.", **facts)
    yield say(
        "{result}{when}: {row.p_free:odds} chance of being under {row.design.threshold:percent}.",
        result=_result(worst),
        when=in_year(worst.year),
        row=worst,
    )
    if method == "posterior" and village.status == "uncertain":
        yield say("Too close to call.") if worst.positive else say("Too few were tested.")


def _next_step(case: VillageCase) -> Iterator[str]:
    if not case.needed:
        yield no_survey_needed()
        return
    if beyond := [row.indicator for row, survey in case.needed if survey is None]:
        yield say(
            "No one survey for {tests:listed} is enough at this threshold. It takes a more "
            "accurate test.",
            tests=beyond,
        )
        return
    surveys = [
        say(
            "{people:,} people for {test} with {most}",
            people=survey.people,
            test=row.indicator,
            most=at_most(survey.cutoff),
        )
        for row, survey in case.needed
        if survey
    ]
    status = case.village.status
    if status == "free":
        yield say("To confirm it, test {surveys:listed}.", surveys=surveys)
    elif status == "not_free":
        yield say("To show freedom after treatment, test {surveys:listed}.", surveys=surveys)
    elif status == "no_data":
        yield say("To show freedom in all ages, test {surveys:listed}.", surveys=surveys)
    else:
        yield say("To show freedom, test {surveys:listed}.", surveys=surveys)
    if case.expects_false_positives():
        yield say("False positives make that unlikely.")
    elif case.rules.method == "posterior" and status == "uncertain":
        yield from _at_the_rate_seen(case)


def _at_the_rate_seen(case: VillageCase) -> Iterator[str]:
    """Where there were positives, a survey without any is not what to expect."""
    worst = case.latest[0]
    if worst.positive <= worst.cutoff:
        return
    if (larger := case.larger_survey()) is None:
        yield say("At the rate seen, even a much larger survey may not settle it.")
        return
    facts = {"people": larger[0], "test": worst.indicator}
    if larger[1]:
        yield say("At the rate seen, {people:,} {test} tests would show it free.", **facts)
    else:
        yield say("At the rate seen, {people:,} {test} tests would show it not free.", **facts)


def _notes(case: VillageCase) -> Iterator[str]:
    for row in case.open_failures:
        facts = {"when": in_year(row.year), "result": _result(row), "test": row.indicator}
        yield say("Failed{when} ({result}) and not retested for {test}.", **facts)
    observed = [row for row in case.rows if not row.is_projected]
    recent = [row for row in observed if not row.year < case.village.year]
    if uncounted := [row for row in recent if not row.is_counted and row.positive]:
        row = max(uncounted, key=lambda row: row.year)
        yield say("Not counted: {result}{when}.", result=_result(row), when=in_year(row.year))
    if any(row.lacks_breakpoint for row in case.latest):
        yield say("No breakpoint; the usual threshold is used.")
    for row in recent:
        if "contradicts" in row.flags:
            yield say("Row {row}: the stated prevalence contradicts the counts.", row=row.row)
