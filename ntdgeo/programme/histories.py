"""One unit's MDA as it was reported. A gap stays a gap, and counts for nothing."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.rounds import Progress, Treatment
from ntdgeo.programme.treatment_records import EFFECTIVE, ReportedStatus

MID_YEAR = 0.5  # the date of what has no month. A survey comes before a round of the same date

_RECENT_YEARS = 3
_FIRST_COUNTED_YEAR = 2014  # of ESPEN's running count of effective rounds


class MdaYear(NamedTuple):
    """One year's report. `rounds` is None, and the counts are NaN, where it does not say."""

    year: int
    rounds: int | None = None
    drug: str = ""
    coverages: tuple[float, ...] = ()  # of the total population, by round, the highest first
    status: str = ""
    rounds_so_far: float = math.nan
    effective_so_far: float = math.nan
    rounds_left: float = math.nan
    population: float = math.nan
    origin: str = ""  # the file that says whether it was treated
    month: float = math.nan  # of its first round

    @property
    def date(self) -> float:
        """In decimal years."""
        return self.year + ((self.month - 0.5) / 12 if self.month > 0 else MID_YEAR)

    @property
    def is_open(self) -> bool:
        """Whether it leaves unsaid if the year was effective."""
        return self.rounds is None or (self.rounds > 0 and not self.coverages)

    def treatment(self, guideline: Guideline) -> Treatment:
        """Its effective rounds alone."""
        effective = [c for c in self.coverages if Treatment(1, c, "").credit(guideline)]
        return Treatment(len(effective), min(effective, default=0), self.drug)


@dataclass(frozen=True, eq=False)
class History:
    """`years` are in order. `status` is the latest: a `ReportedStatus`, or empty."""

    years: Sequence[MdaYear] = ()
    status: str = ""

    @cached_property
    def treated(self) -> list[MdaYear]:
        """The years with a round."""
        return [each for each in self.years if each.rounds]

    @property
    def last_round_year(self) -> float:
        """Minus infinity if no round is dated."""
        return self.treated[-1].year if self.treated else -math.inf

    @property
    def drug(self) -> str:
        """The last that is named."""
        return next((each.drug for each in reversed(self.treated) if each.drug), "")

    @property
    def population(self) -> float:
        """The last that is reported, or NaN."""
        return next((e.population for e in reversed(self.years) if e.population > 0), math.nan)

    @cached_property
    def rounds(self) -> int:
        """Those that are dated or, if a running count is higher, that count and those since."""
        total = 0.0
        for each in self.years:
            total = max(total + (each.rounds or 0), each.rounds_so_far)
        return int(total)

    @property
    def has_begun(self) -> bool:
        """Whether any round was given, or the status implies it."""
        was_treated = self.status not in ("", ReportedStatus.NON_ENDEMIC, ReportedStatus.TREATING)
        return was_treated or self.rounds > 0

    @property
    def has_dated_start(self) -> bool:
        """Whether no round is counted, or implied, beyond those that are dated."""
        dated = sum(each.rounds or 0 for each in self.treated)
        return bool(self.years) and self.rounds == dated and self.has_begun == (dated > 0)

    def has_low_coverage(self, guideline: Guideline) -> bool:
        """Whether most of its last three reported years were missed, or were not effective."""
        first = self.treated[0].year if self.treated else -math.inf
        due = [
            e for e in self.years if e.year >= first and e.status in ("", ReportedStatus.TREATING)
        ]
        recent = [each for each in due if not each.is_open][-_RECENT_YEARS:]
        return 2 * sum(each.treatment(guideline).rounds > 0 for each in recent) < len(recent)

    def years_treated(self, after: float, before: float = math.inf) -> int:
        """Between two dates, whatever their coverage."""
        return sum(after <= each.date < before for each in self.treated)

    def effective_rounds(
        self, guideline: Guideline, after: float = -math.inf, before: float = math.inf
    ) -> float:
        """Between two dates: those reported by year, and any that a running count puts there."""
        dates = {each.year: each.date for each in self.treated}

        def is_between(year: int) -> bool:
            return after <= dates.get(year, year + MID_YEAR) < before

        credits = {each.year: each.treatment(guideline).credit(guideline) for each in self.treated}
        dated = sum(credit for year, credit in credits.items() if is_between(year))
        last = next((each for each in reversed(self.years) if each.effective_so_far > 0), None)
        if last is None or guideline.effective_coverage > EFFECTIVE:
            return dated
        first = min(_FIRST_COUNTED_YEAR, last.year + 1 - int(last.effective_so_far))
        counted = range(first, last.year + 1)
        open_years = {*counted} - {each.year for each in self.years if not each.is_open}
        undated = last.effective_so_far - sum(math.ceil(credits.get(year, 0)) for year in counted)
        elsewhere = sum(not is_between(year) for year in open_years)
        return dated + max(min(undated, len(open_years)) - elsewhere, 0)

    def reported_left(self, guideline: Guideline, date: float = math.inf) -> float:
        """The rounds that its last report before a date said were left, less those given since."""
        reports = [e for e in self.years if e.rounds_left >= 0 and e.date < date]
        if not reports or self._has_had_rounds(date):
            return 0
        given = self.effective_rounds(guideline, reports[-1].year + 1, date)
        return max(reports[-1].rounds_left - given, 0)

    def _has_had_rounds(self, date: float) -> bool:
        is_awaiting = self.status == ReportedStatus.AWAITING_SURVEY
        return is_awaiting and date > self.last_round_year + MID_YEAR

    def progress(
        self, guideline: Guideline, failures: Iterable[float] = (), date: float = math.inf
    ) -> Progress:
        """By a date, given the dates of the unit's failed surveys."""
        progress = Progress()
        for each in self.treated:
            if each.date < date:
                progress = progress.after(each.treatment(guideline), guideline)
        effective = self.effective_rounds(guideline, before=date)
        owed = self.reported_left(guideline, date)
        if earlier := [failure for failure in failures if failure < date]:
            given = self.effective_rounds(guideline, max(earlier), date)
            owed = max(owed, guideline.rounds_after_failure - given)
        if self._has_had_rounds(date):
            effective = max(effective, guideline.rounds)
        return replace(progress, effective=effective, owed=owed)
