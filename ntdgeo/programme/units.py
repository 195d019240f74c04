"""All that is on record of an implementation unit (IU)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.histories import History
from ntdgeo.programme.regimens import IDA, CoEndemicity
from ntdgeo.programme.rounds import Progress
from ntdgeo.programme.sites import PreTas, SiteResult, SiteStanding, SiteSurvey, site_standing
from ntdgeo.programme.stages import Stage, TasStanding, least_advanced
from ntdgeo.programme.tas import Tas
from ntdgeo.programme.treatment_records import ReportedStatus
from ntdgeo.programme.verdicts import Verdict

_OLDEST_MAPPING_YEAR = 1980  # twenty years before the global programme
_HALF_MONTH = 1 / 24  # of a year: dates are known only to the month


class UnusedInfection(NamedTuple):
    """A row that may be this unit's and a failure, but cannot be judged or placed."""

    row: str
    year: float  # NaN if unknown
    is_mapping: bool = False
    is_tas: bool = False


class Override(NamedTuple):
    """The user's last word on a unit. `year` is that of the TAS, for a stage."""

    status: ReportedStatus | Stage
    year: int | None = None


@dataclass(frozen=True, eq=False)
class UnitRecords:
    """`history` is None if the programme gave none at all, and empty if it lacks this unit.

    `guideline` is resolved for the unit. `parts` are the stages of its evaluation units.
    """

    guideline: Guideline
    parts: Sequence[TasStanding] = ()
    tas: Sequence[Tas] = ()
    site_results: Sequence[SiteResult] = ()
    unused: Sequence[UnusedInfection] = ()
    history: History | None = None
    co_endemicity: CoEndemicity = field(default_factory=CoEndemicity)
    override: Override | None = None

    @cached_property
    def mda(self) -> History:
        """Empty if there is no history."""
        return self.history or History()

    @cached_property
    def staged(self) -> TasStanding:
        """That of its least advanced part."""
        return least_advanced(self.parts)

    @cached_property
    def sites(self) -> SiteStanding:
        """Like the stage, it rests on the surveys alone."""
        return site_standing(self.site_results, self.staged, self.guideline)

    @cached_property
    def mapping(self) -> list[SiteResult]:
        """Those that are not too old to speak of today. Year 0 is that of a file with no years."""
        mapped = [each for each in self.site_results if each.deciding.is_mapping]
        return [each for each in mapped if not 0 < each.deciding.year < _OLDEST_MAPPING_YEAR]

    @property
    def endemic_site(self) -> SiteResult | None:
        """The last mapping survey that found the unit endemic."""
        return next(
            (each for each in reversed(self.mapping) if each.verdict == Verdict.FAILED), None
        )

    @cached_property
    def failure_dates(self) -> list[float]:
        """Of sites and TASs, cleared or not: each calls for more rounds."""
        sites = [each.deciding for each in self.site_results if each.verdict == Verdict.FAILED]
        failed = [each.date for each in self.tas if each.verdict == Verdict.FAILED]
        return failed + [each.date for each in sites if not each.is_mapping]

    @property
    def failed_year(self) -> int | None:
        """Of the last failure that stands, of a site or of a TAS."""
        years = [each.year for each in self.sites.failed]
        years += [self.staged.year or 0] * (self.staged.stage == Stage.TAS_FAILED)
        return max(years, default=None)

    @property
    def not_retested(self) -> list[SiteSurvey]:
        """Sites that failed before its passed TAS 1, with too little time or no MDA between."""
        stop_year = self.staged.stop_year
        reported = {each.year for each in self.mda.years if each.rounds is not None}
        return [each for each in self.sites.failed if each.year < stop_year] + [
            each
            for each in self.sites.superseded
            if each.year + 1 in reported and not self.mda.years_treated(each.year, stop_year + 1)
        ]

    @property
    def retested_early(self) -> Tas | None:
        """A failed TAS that was passed again before the rounds that it called for."""
        stop_year, rounds = self.staged.stop_year, self.guideline.rounds_after_failure
        for each in self.tas:
            if each.verdict == Verdict.FAILED and each.year < stop_year:
                given = self.mda.years_treated(each.date, stop_year + 1)
                if (given if self.mda.years else stop_year - each.year) < rounds:
                    return each
        return None

    @property
    def unclear_sites(self) -> list[SiteSurvey]:
        """Those of its last year of site surveys that neither passed nor failed."""
        results = [each for each in self.site_results if not each.deciding.is_mapping]
        last = [each for each in results if each.deciding.year == results[-1].deciding.year]
        return [each.deciding for each in last if each.verdict == Verdict.UNCLEAR]

    def progress(self, date: float = math.inf) -> Progress:
        """Towards its next pre-TAS."""
        return self.mda.progress(self.guideline, self.failure_dates, date)

    @property
    def rounds_left(self) -> float:
        """Before its pre-TAS, with its last drug or the safe one in its place."""
        progress, is_on_ida = self.progress(), self.co_endemicity.safe_drug(self.mda.drug) == IDA
        return (progress if is_on_ida else replace(progress, with_ida=0)).rounds_left(
            self.guideline
        )

    @cached_property
    def is_pre_tas_in_time(self) -> bool:
        """Whether it passed, and did so after its rounds. With no history, that is not known."""
        if self.sites.pre_tas != PreTas.PASSED:
            return False
        guideline, dates = self.guideline, [each.deciding.date for each in self.sites.passed]
        if self.history is None:
            last_failure = math.floor(max(self.failure_dates, default=-guideline.rounds))
            return max(dates) - last_failure >= guideline.rounds_after_failure
        dates = [date - guideline.months_after_round / 12 + _HALF_MONTH for date in dates]
        in_time = sum(self.history.progress(guideline, (), d).may_survey(guideline) for d in dates)
        return in_time >= guideline.sites and self.progress(max(dates)).may_survey(guideline)

    @cached_property
    def unanswered(self) -> list[UnusedInfection]:
        """Infection in an unused row is answered as a failure would be, and mapping by any MDA."""
        rounds, has_begun = self.guideline.rounds_after_failure, self.mda.has_begun
        passes = [each.deciding.year for each in self.sites.passed]
        passed_in = max(passes) if self.sites.pre_tas == PreTas.PASSED else -math.inf

        def is_answered(row: UnusedInfection) -> bool:
            if row.is_mapping:
                is_old = 0 < row.year < _OLDEST_MAPPING_YEAR
                return is_old or has_begun or bool(self.parts or passes or self.endemic_site)
            if row.is_tas:
                return bool(self.staged.stage.passes) and (self.staged.year or 0) > row.year
            return max(self.staged.stop_year, passed_in) >= row.year + rounds

        return [row for row in self.unused if not is_answered(row)]
