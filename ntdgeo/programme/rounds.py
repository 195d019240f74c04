"""Which rounds of MDA count, and when a unit has had enough of them to be surveyed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.regimens import ALBENDAZOLE, ALBENDAZOLE_ROUNDS, DA, IDA

_ROUNDING = 1e-9


class Treatment(NamedTuple):
    """A year's rounds, with their coverage of the total population."""

    rounds: int
    coverage: float
    drug: str

    def credit(self, guideline: Guideline) -> float:
        """A year counts once however many rounds it has, and albendazole alone needs two."""
        if not self.coverage >= guideline.effective_coverage - _ROUNDING:
            return 0
        return min(self.rounds / (ALBENDAZOLE_ROUNDS if self.drug == ALBENDAZOLE else 1), 1)


@dataclass(frozen=True)
class Progress:
    """Effective years of MDA so far, and those still owed after a failure or by a report."""

    effective: float = 0
    with_da: int = 0
    with_ida: int = 0
    owed: float = 0

    def after(self, year: Treatment, guideline: Guideline) -> "Progress":
        """One year on."""
        credit = year.credit(guideline)
        return Progress(
            self.effective + credit,
            self.with_da + (credit > 0 and year.drug == DA),
            self.with_ida + (credit > 0 and year.drug == IDA),
            max(self.owed - credit, 0),
        )

    def after_failure(self, guideline: Guideline) -> "Progress":
        """Of a site or of a TAS."""
        return replace(self, owed=guideline.rounds_after_failure)

    def rounds_left(self, guideline: Guideline) -> float:
        """Before it may be surveyed. A unit that has begun IDA is taken to go on with it."""
        left = guideline.rounds - self.effective
        if self.with_ida:
            spared = self.with_da >= guideline.da_rounds_for_one_ida
            left = min(left, guideline.ida_rounds - spared - self.with_ida)
        return max(left, self.owed)

    def may_survey(self, guideline: Guideline) -> bool:
        """Whether enough has been given."""
        return not self.rounds_left(guideline)


def attempts(progress: Progress, future: Sequence[Treatment], guideline: Guideline) -> list[int]:
    """The years from now, up to the future's end, in which a unit that keeps failing surveys."""
    found = []
    for year in range(len(future) + 1):
        if progress.may_survey(guideline):
            found.append(year)
            progress = progress.after_failure(guideline)
        if year < len(future):
            progress = progress.after(future[year], guideline)
    return found
