"""The rule's settings, and the years in which it lets a unit try to stop.

The defaults are those of WHO (2011), with the rounds of three drugs from WHO (2017).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Rule:
    """Ages are whole years, both ends included."""

    effective_coverage: float = 0.65  # of the total population
    rounds: int = 5
    ida_rounds: int = 2
    rounds_after_failure: int = 2
    sites: int = 2  # for each million people or part of one
    site_sample: int = 300
    site_test: str | None = None  # mf or antigen; None for the one that the programme last used
    site_youngest: int = 5
    mf_threshold: float = 0.01
    antigen_threshold: float = 0.02
    tas_target: float = 0.02
    tas_youngest: int = 6
    tas_oldest: int = 7
    tas_sensitivity: float = 1.0  # beyond any error of the test that the prevalence already holds
    tas_specificity: float = 1.0
    years_between_tas: int = 2
    watch_years: int = 10
    return_share: float = 0.1  # of people, in communities at or over `return_threshold`
    return_threshold: float = 0.01  # of mf; not a site's, or a stricter rule would see more returns

    def threshold(self, test: str) -> float:
        """At or over which a site fails."""
        return self.mf_threshold if test == "mf" else self.antigen_threshold


class Treatment(NamedTuple):
    """A year's rounds, with their coverage of the total population."""

    rounds: int
    coverage: float
    drug: str


@dataclass(frozen=True)
class Progress:
    """Effective years of treatment so far, and those still owed after a failed survey."""

    effective: float = 0
    with_da: int = 0
    with_ida: int = 0
    owed: float = 0

    def after(self, year: Treatment, rule: Rule) -> "Progress":
        """A year counts once however many rounds it has, and albendazole alone needs two."""
        if not year.rounds or year.coverage < rule.effective_coverage - _ROUNDING:
            return self
        credit = min(year.rounds / 2, 1) if year.drug == "A" else 1
        return Progress(
            self.effective + credit,
            self.with_da + (year.drug == "DA"),
            self.with_ida + (year.drug == "IDA"),
            max(self.owed - credit, 0),
        )

    def after_failure(self, rule: Rule) -> "Progress":
        """Of a site or of a TAS."""
        return replace(self, owed=rule.rounds_after_failure)

    def may_survey(self, rule: Rule) -> bool:
        """Whether enough has been given. Three years of DA spare one of IDA."""
        ida_needed = max(rule.ida_rounds - (self.with_da >= 3), 1)
        return not self.owed and (self.effective >= rule.rounds or self.with_ida >= ida_needed)


def attempts(progress: Progress, future: Sequence[Treatment], rule: Rule) -> list[int]:
    """The years from now, up to the future's end, in which a unit that keeps failing surveys."""
    found = []
    for year in range(len(future) + 1):
        if progress.may_survey(rule):
            found.append(year)
            progress = progress.after_failure(rule)
        if year < len(future):
            progress = progress.after(future[year], rule)
    return found
