"""Why a unit or the whole area has its status, and what further surveys would settle it."""

from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.commands.freedom.findings.phrases import in_year, odds
from ntdgeo.engine.freedom import detection, published
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.planning import MOST_YEARS, first_year_reaching
from ntdgeo.engine.freedom.sample_sizes import MOST_SITES, least_sites
from ntdgeo.products.wording import counted, listed, plain_percent

_MOST_NAMED = 3  # a shapefile's text ends at 254 bytes
_DOUBT_PER_AREA_THRESHOLD = 0.1  # further villages are surveyed this much better than it asks


def reason(area: Any, villages: pd.DataFrame, rules: Rules) -> str:
    """`area` has the latest figures, and `villages` are all those in it."""
    if area.status == "no_data":
        if len(villages):
            return "Only children's or projected surveys, which cannot show freedom."
        return "No usable survey is in it."
    surveyed = counted(int(area.n_sites), "surveyed village")
    if area.status == "not_free":
        failing = villages[villages["status"] == "not_free"].sort_values("year", ascending=False)
        first, last = failing["year"].min(), failing["year"].max()
        when = in_year(last) if first == last else f" from {first:.0f} to {last:.0f}"
        names = listed(list(failing["village"]), _MOST_NAMED)
        return f"Not free when last tested{when}: {len(failing):,} of {surveyed} ({names})."
    share = plain_percent(rules.area_share)
    figure = {
        "posterior": f"The chance that under {share} of all its villages are above threshold is "
        f"{odds(area.p_free)}",
        "smith2023": f"The published CSe is {odds(area.cse)}",
        "martin2007": f"Martin's probability of freedom is {odds(area.p_martin)}",
    }[rules.method]
    side = "which reaches" if area.status == "free" else "short of"
    unretested = int(villages["has_open_failure"].sum())
    doubt = f" An earlier failure was not retested in {unretested:,}." if unretested else ""
    return (
        f"{surveyed}: {area.n_free:,.0f} free, {area.n_sites - area.n_free:,.0f} uncertain.{doubt} "
        f"{figure}, {side} {plain_percent(rules.confidence)}."
    )


def next_step(area: Any, villages: pd.DataFrame, rules: Rules) -> str:
    """What would make the area free, if every further survey passes."""
    if area.status == "free":
        return "No survey is needed to settle it; keep up surveillance."
    if area.status == "not_free":
        return "To show freedom, first retest each village that is not free, after treatment."
    if rules.method == "posterior" or area.status == "no_data":
        return _more_villages(villages, rules)
    sites, confidence = int(area.n_sites), rules.confidence
    if rules.method == "smith2023":
        gain = published.cse_of_rounds(rules.published_share(sites), sites, confidence, MOST_YEARS)
        figures = 1 - (1 - area.cse) * (1 - gain)
    else:
        detected = detection.sample_detection(np.full(sites, confidence), rules.area_share, None)
        figures = rules.martin.yearly(detected, MOST_YEARS, area.p_martin or None)
    if (rounds := first_year_reaching(figures, confidence)) is None:
        return "These villages are too few, however often they pass. ntdgeo plan gives the number."
    return (
        f"Pass {counted(rounds, 'more yearly round')} in all its surveyed villages, each survey "
        f"with a {plain_percent(confidence)} chance of detection (ntdgeo plan gives its size)."
    )


def _more_villages(villages: pd.DataFrame, rules: Rules) -> str:
    target = 1 - min(_DOUBT_PER_AREA_THRESHOLD * rules.area_share, 1 - rules.confidence)
    p_free = villages["p_free"].dropna().to_numpy()
    is_open = p_free < rules.confidence
    surveyed = np.where(is_open, target, p_free)
    more = least_sites(target, rules.area_share, rules.confidence, surveyed)
    if more is None:
        return f"It would take over {MOST_SITES:,} more villages at this --area-threshold."
    steps = [f"retest {counted(is_open.sum(), 'uncertain village')}"] if is_open.any() else []
    if more:
        steps.append(f"survey {counted(more, 'new village')} chosen at random")
    return (
        f"To show freedom, {' and '.join(steps)}, each to a {plain_percent(target)} chance of "
        f"being free (ntdgeo plan --village-confidence {target:g} gives the people)."
    )
