"""An evaluation unit's stage, from its TASs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.tas import Tas
from ntdgeo.programme.verdicts import Verdict

LAST_TAS = 3

# A systematic sample is half of a cluster one, and may fall a little short.
_LEAST_RETEST_SHARE, _LARGEST_SAMPLE = 0.45, 1692


class Stage(StrEnum):
    """The worst first."""

    TAS_FAILED = "tas_failed"
    NO_TAS = "no_tas"
    TAS1_PASSED = "tas1_passed"
    TAS2_PASSED = "tas2_passed"
    TAS3_PASSED = "tas3_passed"

    @property
    def passes(self) -> int:
        """How many of the TASs are passed."""
        return max(list(Stage).index(self) - 1, 0)


class TasStanding(NamedTuple):
    """A stage, with the TAS that set it and which of the three that was."""

    stage: Stage = Stage.NO_TAS
    tas: Tas | None = None
    number: int = 0
    stop_year: float = (
        -math.inf
    )  # of its passed TAS 1 or, if that is not on file, the latest it can be

    @property
    def year(self) -> int | None:
        """That of the TAS, if it is known."""
        return (self.tas and self.tas.year) or None


def clears(retest: Tas, earlier: Tas) -> bool:
    """Whether a TAS is a later pass of the same test, in enough children to stand for the unit."""
    least = _LEAST_RETEST_SHARE * min(earlier.examined, _LARGEST_SAMPLE)
    is_whole = retest.decision == Verdict.PASSED or not retest.examined < least
    is_like = retest.indicator == earlier.indicator and retest.year > earlier.year
    return retest.verdict == Verdict.PASSED and is_like and is_whole


def by_evaluation_unit(results: Iterable[Tas]) -> list[list[Tas]]:
    """A district's TASs. Those of the whole district count in each of its parts.

    A part under a new name continues one whose last TAS passed with the number before its own.
    """
    whole: list[Tas] = []
    parts: dict[str, list[Tas]] = defaultdict(list)
    for tas in sorted(results, key=lambda tas: tas.year):
        if tas.part and tas.part not in parts:
            for name, (*_, last) in list(parts.items()):
                is_next = last.number + 1 == tas.number and last.year < tas.year
                if last.verdict == Verdict.PASSED and is_next:
                    parts[tas.part] = parts.pop(name)
                    break
        (parts[tas.part] if tas.part else whole).append(tas)
    return [own + whole for own in parts.values()] or [whole]


def stage_after(results: Sequence[Tas], guideline: Guideline) -> TasStanding:
    """A failure stands until a later TAS `clears` it.

    A TAS without a number follows the last pass if it is late enough to, or repeats a failed one.
    """
    results, gap = sorted(results, key=lambda tas: tas.year), guideline.years_between_tas
    failures = [tas for tas in results if tas.verdict == Verdict.FAILED]
    if standing := [tas for tas in failures if not any(clears(each, tas) for each in results)]:
        last = standing[-1]
        before = stage_after([tas for tas in results if tas.year < last.year], guideline)
        inferred = before.number + (before.stage != Stage.TAS_FAILED)
        return TasStanding(Stage.TAS_FAILED, last, last.number or min(inferred, LAST_TAS))
    now, passes, last_pass_year, stop_year = TasStanding(), 0, -math.inf, math.inf
    passed = (tas for tas in results if tas.verdict == Verdict.PASSED)
    for year, group in groupby(passed, lambda tas: tas.year):
        of_year = list(group)
        inferred, most = passes + (year - last_pass_year >= gap), LAST_TAS
        for failure in (tas for tas in failures if last_pass_year <= tas.year < year):
            inferred = failure.number or 1
            most = min(inferred + (year - failure.year - 1) // gap, LAST_TAS)
        passes, last_pass_year = min(most, *(tas.number or inferred for tas in of_year)), year
        stop_year = year if passes == 1 else min(stop_year, year - gap * (passes - 1))
        now = TasStanding(Stage(f"tas{passes}_passed"), of_year[0], passes, stop_year)
    return now


def least_advanced(parts: Iterable[TasStanding]) -> TasStanding:
    """Of a unit in several parts: the latest failure, or else the earliest of the fewest passes."""

    def progress(part: TasStanding) -> tuple[int, int]:
        sign = -1 if part.stage == Stage.TAS_FAILED else 1
        return list(Stage).index(part.stage), sign * (part.year or 0)

    return min(parts, key=progress, default=TasStanding())
