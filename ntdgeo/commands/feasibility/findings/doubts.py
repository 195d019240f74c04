"""Why a series' result needs care. `doubts.j2` words each to follow a count of places."""

from collections.abc import Iterator

import numpy as np

from ntdgeo.commands.feasibility.options import TrendOptions
from ntdgeo.engine.feasibility.analysis import Analysis
from ntdgeo.engine.feasibility.bounce_back import Timeline
from ntdgeo.engine.feasibility.trend import Status
from ntdgeo.products.prose import Prose

_MOST_BELIEVABLE_BURDEN = 1000
_LONG_GAP, _SHORT_GAP = 1.5, 0.6  # in usual intervals between rounds


def wording() -> Prose:
    """Each doubt is the one paragraph of the part of its name."""
    return Prose("feasibility", "doubts", most=_MOST_BELIEVABLE_BURDEN)


def of_values(analysis: Analysis) -> Iterator[tuple[str, np.ndarray]]:
    """Each doubt, and the series that raise it."""
    timeline, rates, returns = analysis.timeline, analysis.rates, analysis.returns
    has_trend = ~np.isnan(analysis.trend.epsilon)
    is_falling = analysis.status == Status.FALLING
    yield "returned", analysis.status == Status.INFECTION_RETURNED
    yield "once_returned", returns.is_rise.any(axis=0) & ~returns.stands
    yield "found_nothing", has_trend & ((rates.next_pre == 0) & (rates.post > 0)).any(axis=0)
    yield "still_grows", is_falling & (analysis.latest(rates.bounce_back) > 0)
    yield "fell_too_fast", has_trend & ((rates.r_eff == 0) & (rates.next_pre > 0)).any(axis=0)
    yield "higher_after", np.asarray((timeline.post > timeline.pre).any(axis=0))
    if analysis.biology.is_prevalence:
        most = analysis.biology.value(np.array(_MOST_BELIEVABLE_BURDEN))
        yield "too_many_worms", has_trend & (timeline.pre > most).any(axis=0)


def of_rounds(
    listed: Timeline, analysis: Analysis, pace: int, options: TrendOptions
) -> Iterator[str]:
    """The file cannot say what happened in a gap, so the other reading is tried as well."""
    gaps = np.diff(listed.years)
    if np.isnan(analysis.rates.bounce_back[analysis.rates.next_pre >= 0]).any() and np.any(
        np.isnan(listed.killed[:-1]) & np.isnan(listed.post[:-1, 0])
    ):
        yield "unknown_round"
    if np.isnan(analysis.trend.epsilon[0]):
        return
    if analysis.timeline.is_assumed.any():
        yield "assumed_rounds"
    elif options.rounds_per_year is None and gaps.max() > _LONG_GAP * min(np.median(gaps), 1):
        yield "long_gap"
    if pace and gaps.min() < _SHORT_GAP / pace:
        yield "short_gap"
    can_try = options.rounds_per_year is None and options.killed >= 0
    if can_try and analysis.status[0] == Status.FALLING:
        other = Analysis.of(listed, 1 - pace, options.killed, analysis.biology, options.confidence)
        if other.status[0] != Status.FALLING:
            yield "rests_on_gaps"
