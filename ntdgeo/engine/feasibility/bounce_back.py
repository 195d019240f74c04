"""Bounce-back rates from surveys before, and perhaps after, rounds of treatment.

Arrays of values are (row, series): the series of one call share their dates and their rounds.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ntdgeo.models.schisto.density import burden_of, prevalence_of

_MOST_ITERATIONS = 500


@dataclass(frozen=True)
class Biology:
    """What turns a measurement into worms, and worms into R_eff."""

    is_prevalence: bool
    kappa: float
    least_worms: int
    worm_loss_per_year: float
    never_treated: float = 0.0

    def burden(self, value: np.ndarray) -> np.ndarray:
        """Mean burden, or a value in proportion to it."""
        return burden_of(value, self.kappa, self.least_worms) if self.is_prevalence else value

    def value(self, burden: np.ndarray) -> np.ndarray:
        """What a survey would measure."""
        return prevalence_of(burden, self.kappa, self.least_worms) if self.is_prevalence else burden


@dataclass(frozen=True, eq=False)
class Timeline:
    """Surveys and rounds, by rising year. NaN in `pre` or `post` means not measured."""

    years: np.ndarray
    pre: np.ndarray  # (row, series); a row is measured in all series or in none
    post: np.ndarray  # likewise
    post_delay_years: np.ndarray  # from the round to its `post` survey
    killed: np.ndarray  # coverage times efficacy; NaN if unknown
    is_assumed: np.ndarray  # a round that the user's data do not list

    def with_rounds_between(self, rounds_per_year: float, killed: float) -> "Timeline":
        """Add the evenly spaced rounds that a programme of this pace gave between the rows."""
        counts = np.maximum(np.floor(np.diff(self.years) * rounds_per_year + 0.5), 1).astype(int)
        own_rows = np.r_[0, np.cumsum(counts)]
        rows = np.arange(own_rows[-1] + 1)

        def spread(values: np.ndarray, between: float) -> np.ndarray:
            full = np.full((rows.size, *values.shape[1:]), between, values.dtype)
            full[own_rows] = values
            return full

        return Timeline(
            np.interp(rows, own_rows, self.years),
            spread(self.pre, np.nan),
            spread(self.post, np.nan),
            spread(self.post_delay_years, 0),
            spread(self.killed, killed),
            spread(self.is_assumed, True),
        )


@dataclass(frozen=True, eq=False)
class Rates:
    """One row for each stretch from a survey to the next. A rate that cannot be had is NaN."""

    first_rows: np.ndarray  # of the timeline
    last_rows: np.ndarray
    years: np.ndarray  # the mean date of the stretch's rounds
    post: np.ndarray  # (stretch, series), as are the rest
    next_pre: np.ndarray
    bounce_back: np.ndarray  # per year, on the scale that was measured
    r_eff: np.ndarray


def bounce_back_rate(post: np.ndarray, next_pre: np.ndarray) -> np.ndarray:
    """Equation 12 of the paper. There is no rate from zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(post > 0, next_pre / post - 1, np.nan)


def bounce_back_rates(timeline: Timeline, biology: Biology) -> Rates:
    """The rate over each stretch. Where that holds several rounds, it is the mean of theirs."""
    has_pre, has_post = ~np.isnan(timeline.pre[:, 0]), ~np.isnan(timeline.post[:, 0])
    stretches = list(pairwise(np.flatnonzero(has_pre | has_post)))
    post, bounce_back, r_eff = np.full((3, len(stretches), timeline.pre.shape[1]), np.nan)
    years = np.zeros(len(stretches))
    pre_burden, post_burden = biology.burden(timeline.pre), biology.burden(timeline.post)
    excess = np.zeros(timeline.pre.shape[1])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for index, (first, last) in enumerate(stretches):
            spans = np.diff(timeline.years[first : last + 1])
            spans[0] -= timeline.post_delay_years[first]
            measured = post_burden[first] if has_post[first] else None
            stretch = _Stretch(spans, timeline.killed[first:last], biology)
            starts, ends, excess = stretch.solve(
                pre_burden[first], measured, pre_burden[last], excess
            )
            values = biology.value(starts), biology.value(ends)
            values[1][-1] = timeline.pre[last]
            post[index] = timeline.post[first] if has_post[first] else values[0][0]
            values[0][0] = post[index]
            rate = _mean_rate(*values, spans)
            is_saturated = np.isinf(starts[0]) & (measured is None)  # no fall from 100% is known
            bounce_back[index] = np.where(is_saturated, np.nan, rate)
            replacement = 1 + _mean_rate(starts, ends, spans) / biology.worm_loss_per_year
            r_eff[index] = np.where(np.isfinite(replacement), np.maximum(replacement, 0), np.nan)
            years[index] = timeline.years[first:last].mean()
    first_rows, last_rows = np.array(stretches, int).reshape(-1, 2).T
    return Rates(first_rows, last_rows, years, post, timeline.pre[last_rows], bounce_back, r_eff)


def _mean_rate(starts: np.ndarray, ends: np.ndarray, spans: np.ndarray) -> np.ndarray:
    rates = bounce_back_rate(starts, ends) / spans[:, None]
    # A stretch that ends at zero is empty after its first round, so that round speaks for it.
    return np.where(ends[-1] == 0, rates[0], rates.mean(axis=0))


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The rounds from one survey to the next.

    `excess` is the burden of the never treated less that of the rest. Both gain worms alike, so
    between rounds it only decays, at the rate that worms die.
    """

    spans: np.ndarray
    killed: np.ndarray
    biology: Biology

    def solve(
        self, pre: np.ndarray, post: np.ndarray | None, next_pre: np.ndarray, excess: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The burdens after each round and before the next, at the one growth rate that fits."""
        growth = np.zeros(pre.size)
        for _ in range(_MOST_ITERATIONS):
            starts, ends, later_excess = self._follow(pre, post, growth, excess)
            shortfall = np.log(next_pre / ends[-1])
            shortfall[~np.isfinite(shortfall)] = 0
            if self.spans.size == 1 or np.abs(shortfall).max() < 1e-12:
                break
            growth += shortfall / self.spans.sum()
        is_unknown = np.isnan(ends[-1]) | np.isnan(next_pre) | ~(ends[-1] > 0) | np.isinf(next_pre)
        ends[:-1, is_unknown] = np.nan
        ends[:, (next_pre == 0) & ~np.isnan(ends[-1])] = 0
        ends[-1] = next_pre
        return starts, ends, np.nan_to_num(later_excess, posinf=0)

    def _follow(
        self, pre: np.ndarray, post: np.ndarray | None, growth: np.ndarray, excess: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        never, burden = self.biology.never_treated, pre
        starts, ends = np.empty((2, self.spans.size, pre.size))
        for index, (years, killed) in enumerate(zip(self.spans, self.killed, strict=True)):
            if never:
                excess = np.minimum(excess, burden / never)
            starts[index] = burden * (1 - killed) + killed * never * excess
            if index == 0 and post is not None:
                starts[index] = post
            excess = excess + np.nan_to_num(burden - starts[index], posinf=0) / (1 - never)
            excess = np.maximum(excess, 0) * np.exp(-self.biology.worm_loss_per_year * years)
            burden = ends[index] = starts[index] * np.exp(growth * years)
        return starts, ends, excess
