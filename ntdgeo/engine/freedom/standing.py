"""Doubt never makes a place look better: every rule by which earlier or unusable evidence counts.

- A failure stands until a later survey passes.
- A survey without positives can only help. One too small to pass leaves things as they were.
- Evidence of infection that cannot be used withholds `free` until a later survey passes.
- Infection from before treatment stops counting once the unit has passed a later survey.

Surveys here have `year`, `indicator`, `positive`, `p_free`, `status` (each on its own), `is_pass`
and `outdated_in`, the year from which the last rule applies to them. A survey that is under the
usual threshold is a pass even if a stricter breakpoint leaves it uncertain.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

FREE, SITES_FREE, UNCERTAIN, NOT_FREE = "free", "sites_free", "uncertain", "not_free"
NOT_RETESTED, NO_DATA = "not_retested", "no_data"
NEVER = math.inf


class Hold(NamedTuple):
    """What keeps a place from `free`, from `year` up to `until`. A failure makes it `not_free`."""

    year: float
    until: float
    cause: Any
    is_failure: bool = False


class Standing(NamedTuple):
    """A village's status by the posterior, the year that it dates from, and the survey behind it.

    `open_failures` were followed by a pass of a weaker test only.
    """

    status: str
    year: float
    survey: Any
    open_failures: tuple[Any, ...] = ()

    @property
    def is_only_small(self) -> bool:
        """Whether nothing but too few tests keeps it from `free`."""
        return self.status == UNCERTAIN and not self.survey.positive and not self.open_failures


def first_after(year: float, pass_years: Iterable[float]) -> float:
    """The first pass after `year`. Nothing is known to be later than an unknown year."""
    return min((later for later in pass_years if later > year), default=NEVER)


def in_force(holds: Iterable[Hold], year: float = NEVER) -> list[Hold]:
    """The holds that stand in `year`, or today."""
    return [h for h in holds if not h.year > year and (h.until > year or h.until == NEVER)]


def withheld(status: str, holds: Sequence[Hold]) -> str:
    """A status under the holds that stand."""
    if any(hold.is_failure for hold in holds):
        return NOT_FREE
    return UNCERTAIN if holds and status in (FREE, SITES_FREE) else status


def counts_towards_status(surveys: pd.DataFrame) -> pd.Series:
    """A survey of children, or of blood taken by day, can fail a village but cannot pass it.

    Children's failure is cleared by a later pass among children too.
    """
    is_partial = surveys["is_children_only"] | surveys["misses_night_mf"]
    series = [surveys[name] for name in ("site", "indicator", "is_children_only", "is_projected")]
    last_pass = surveys["year"].where(surveys["is_pass"]).groupby(series).transform("max")
    is_cleared = surveys["is_children_only"] & (last_pass > surveys["year"])
    return ~is_partial | ((surveys["status"] == NOT_FREE) & ~is_cleared)


def _clears(retest: Any, failure: Any) -> bool:
    """Antigen outlasts mf, so its absence clears mf too. The reverse holds only for a baseline."""
    is_as_strict = retest.indicator == failure.indicator or (
        (failure.indicator, retest.indicator) == ("mf", "antigen")
    )
    return retest.year > failure.year and (is_as_strict or failure.is_before_treatment)


def _basis(surveys: Sequence[Any]) -> Any:
    """The worst survey of the last year with positives, unless a later clean one says more."""
    basis = None
    for _, group in groupby(surveys, lambda survey: survey.year):
        of_year = list(group)
        if with_positives := [survey for survey in of_year if survey.positive]:
            basis = min(with_positives, key=lambda survey: survey.p_free)
        else:
            basis = max([*of_year, *filter(None, [basis])], key=lambda survey: survey.p_free)
    return basis


def village_standing(surveys: Sequence[Any], year: float = NEVER) -> Standing:
    """Where a village stood in `year`, or stands today, by the surveys that count."""
    surveys = sorted((each for each in surveys if each.year <= year), key=lambda each: each.year)
    if not surveys:
        return Standing(NO_DATA, np.nan, None)

    def is_outdated(survey: Any) -> bool:
        return survey.outdated_in <= year and survey.outdated_in != NEVER

    passes = [survey for survey in surveys if survey.is_pass]
    last_pass = passes[-1].year if passes else -NEVER
    failures = [
        survey
        for survey in surveys
        if survey.status == NOT_FREE and not any(_clears(retest, survey) for retest in passes)
    ]
    current = [failure for failure in failures if not is_outdated(failure)]
    if standing := [failure for failure in current if failure.year >= last_pass]:
        worst = min(standing, key=lambda failure: (-failure.year, failure.p_free))
        return Standing(NOT_FREE, worst.year, worst, tuple(f for f in current if f is not worst))
    basis = _basis(surveys)
    if basis.status == FREE:
        return Standing(UNCERTAIN if current else FREE, last_pass, basis, tuple(current))
    if not current and (is_outdated(basis) or (failures and not basis.positive)):
        old = basis if basis.positive else failures[-1]
        return Standing(NOT_RETESTED, old.year, old)
    return Standing(UNCERTAIN, basis.year, basis, tuple(current))


def area_status(statuses: np.ndarray, is_only_small: np.ndarray, is_shown_free: bool) -> str:
    """From its villages' statuses, and whether its own figure reaches the confidence."""
    if (statuses == NO_DATA).all():
        return NO_DATA
    if (statuses == NOT_FREE).any():
        return NOT_FREE
    if is_shown_free:
        return FREE
    is_open = (statuses == UNCERTAIN) & ~is_only_small
    return SITES_FREE if (statuses == FREE).any() and not is_open.any() else UNCERTAIN
