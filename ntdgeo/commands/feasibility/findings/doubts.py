"""Why a series' result needs care. Each doubt is worded to follow a count of places."""

from collections.abc import Iterator

import numpy as np

from ntdgeo.commands.feasibility.options import TrendOptions
from ntdgeo.engine.feasibility.analysis import Analysis
from ntdgeo.engine.feasibility.bounce_back import Timeline
from ntdgeo.engine.feasibility.trend import Status
from ntdgeo.runtime.wording import say

_MOST_BELIEVABLE_BURDEN = 1000
_LONG_GAP, _SHORT_GAP = 1.5, 0.6  # in usual intervals between rounds


def of_values(analysis: Analysis) -> Iterator[tuple[str, np.ndarray]]:
    """Each doubt, and the series that raise it."""
    timeline = analysis.timeline
    rates = analysis.rates
    has_trend = ~np.isnan(analysis.trend.epsilon)
    words = say(
        "infection has returned from a low, which epsilon does not measure. Find out why before "
        "relying on any trend nearby"
    )
    yield words, analysis.status == Status.INFECTION_RETURNED
    words = say("infection once returned from a low, though later surveys found it low again")
    yield words, analysis.returns.is_rise.any(axis=0) & ~analysis.returns.stands
    words = say(
        "the trend includes a survey that found nothing. That gives the lowest possible rate, and "
        "a small sample can miss infection"
    )
    yield words, has_trend & ((rates.next_pre == 0) & (rates.post > 0)).any(axis=0)
    words = say(
        "bounce-back is falling but the latest rate is still above zero, so infection still grows "
        "between rounds and would return if treatment stopped now"
    )
    yield words, (analysis.status == Status.FALLING) & (analysis.latest(rates.bounce_back) > 0)
    words = say(
        "infection fell faster between rounds than worms die. Treatment may have done more than "
        "was assumed, or a survey may have missed infection"
    )
    yield words, has_trend & ((rates.r_eff == 0) & (rates.next_pre > 0)).any(axis=0)
    words = say(
        "a value after treatment is above the one before it. Check that the columns are not swapped"
    )
    yield words, np.asarray((timeline.post > timeline.pre).any(axis=0))
    if analysis.biology.is_prevalence:
        words = say(
            "prevalence implies over {most:,} worms a person, so --kappa is too low there and the "
            "derived values are unreliable",
            most=_MOST_BELIEVABLE_BURDEN,
        )
        most = analysis.biology.value(np.array(_MOST_BELIEVABLE_BURDEN))
        yield words, has_trend & (timeline.pre > most).any(axis=0)


def of_rounds(
    listed: Timeline, analysis: Analysis, pace: int, options: TrendOptions
) -> Iterator[str]:
    """The file cannot say what happened in a gap, so the other reading is tried as well."""
    gaps = np.diff(listed.years)
    if np.isnan(analysis.rates.bounce_back[analysis.rates.next_pre >= 0]).any() and np.any(
        np.isnan(listed.killed[:-1]) & np.isnan(listed.post[:-1, 0])
    ):
        yield say(
            "a round has neither a value after treatment nor a coverage and efficacy, so it has "
            "no rate. Fill it in, or give --coverage and --efficacy"
        )
    if np.isnan(analysis.trend.epsilon[0]):
        return
    if analysis.timeline.is_assumed.any():
        yield say(
            "the trend assumes rounds between surveys. If none were given, use "
            "--rounds-per-year 0; if some were missed, list every round with its coverage"
        )
    elif options.rounds_per_year is None and gaps.max() > _LONG_GAP * min(np.median(gaps), 1):
        yield say(
            "a long gap between rows is taken as untreated. If rounds were given in it, add "
            "their rows or give --rounds-per-year; if not, --rounds-per-year 0 confirms it"
        )
    if pace and gaps.min() < _SHORT_GAP / pace:
        yield say(
            "surveys are closer together than the rounds, yet each is taken to be followed by "
            "one. Check --rounds-per-year, or mark surveys as pre or post in a column timing"
        )
    can_try = options.rounds_per_year is None and options.killed >= 0
    if can_try and analysis.status[0] == Status.FALLING:
        other = Analysis.of(listed, 1 - pace, options.killed, analysis.biology, options.confidence)
        if other.status[0] != Status.FALLING:
            yield say(
                "bounce-back is falling only under that reading of the gaps between surveys. "
                "Find out which rounds were given"
            )
