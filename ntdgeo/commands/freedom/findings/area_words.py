"""Why a unit or the whole area has its status, and what further surveys would settle it."""

from typing import Any

import pandas as pd

from ntdgeo.commands.freedom.findings.phrases import in_year, no_survey_needed
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.next_surveys import MoreVillages, more_rounds, more_villages
from ntdgeo.engine.freedom.sample_sizes import MOST_SITES
from ntdgeo.runtime.wording import listed, say

_MOST_NAMED = 3  # a shapefile's text ends at 254 bytes


def reason(area: Any, villages: pd.DataFrame, rules: Rules) -> str:
    """`area` has the latest figures, and `villages` are all those in it."""
    if area.status == "no_data":
        if len(villages):
            return say("Only children's or projected surveys, which cannot show freedom.")
        return say("No usable survey is in it.")
    surveyed = say("{count:# surveyed village|# surveyed villages}", count=area.n_sites)
    if area.status == "not_free":
        failing = villages[villages["status"] == "not_free"].sort_values("year", ascending=False)
        first, last = failing["year"].min(), failing["year"].max()
        years = " " + say("from {first:.0f} to {last:.0f}", first=first, last=last)
        return say(
            "Not free when last tested{when}: {count:,} of {surveyed} ({names}).",
            when=in_year(last) if first == last else years,
            count=len(failing),
            surveyed=surveyed,
            names=listed(failing["village"], _MOST_NAMED),
        )
    counts = {"all": surveyed, "free": area.n_free, "open": area.n_sites - area.n_free}
    sentences = [say("{all}: {free:whole} free, {open:whole} uncertain.", **counts)]
    if count := int(villages["has_open_failure"].sum()):
        sentences.append(say("An earlier failure was not retested in {count:,}.", count=count))
    facts = {"figure": _figure(area, rules), "mark": rules.confidence}
    if area.status == "free":
        return " ".join([*sentences, say("{figure}, which reaches {mark:plain_percent}.", **facts)])
    return " ".join([*sentences, say("{figure}, short of {mark:plain_percent}.", **facts)])


def _figure(area: Any, rules: Rules) -> str:
    if rules.method == "smith2023":
        return say("The published CSe is {area.cse:odds}", area=area)
    if rules.method == "martin2007":
        return say("Martin's probability of freedom is {area.p_martin:odds}", area=area)
    return say(
        "The chance that under {rules.area_share:plain_percent} of all its villages are above "
        "threshold is {area.p_free:odds}",
        area=area,
        rules=rules,
    )


def next_step(area: Any, villages: pd.DataFrame, rules: Rules) -> str:
    """What would make the area free, if every further survey passes."""
    if area.status == "free":
        return no_survey_needed()
    if area.status == "not_free":
        return say("To show freedom, first retest each village that is not free, after treatment.")
    if rules.method == "posterior" or area.status == "no_data":
        return _villages_step(more_villages(villages["p_free"].dropna().to_numpy(), rules))
    if (rounds := more_rounds(int(area.n_sites), area.cse, area.p_martin, rules)) is None:
        return say(
            "These villages are too few, however often they pass. ntdgeo plan gives the number."
        )
    return say(
        "Pass {rounds:# more yearly round|# more yearly rounds} in all its surveyed villages, each "
        "survey with a {mark:plain_percent} chance of detection (ntdgeo plan gives its size).",
        rounds=rounds,
        mark=rules.confidence,
    )


def _villages_step(more: MoreVillages) -> str:
    if more.new is None:
        return say(
            "It would take over {most:,} more villages at this --area-threshold.", most=MOST_SITES
        )
    steps = []
    if more.retested:
        steps.append(say("retest {n:# uncertain village|# uncertain villages}", n=more.retested))
    if more.new:
        steps.append(say("survey {n:# new village|# new villages} chosen at random", n=more.new))
    return say(
        "To show freedom, {steps:listed}, each to a {target:plain_percent} chance of being free "
        "(ntdgeo plan --village-confidence {target:g} gives the people).",
        steps=steps,
        target=more.target,
    )
