"""Surveys of communities: mapping, and the sentinel and spot-check sites of a pre-TAS."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.stages import Stage, TasStanding
from ntdgeo.programme.verdicts import Verdict, most_positive

MF, ANTIGEN = "mf", "antigen"

_MOST_SLIDES_PER_STRIP = 0.2  # so few are of the antigen-positives, and no survey of their own


class PreTas(StrEnum):
    """The worst first."""

    FAILED = "failed"
    NONE = "none"
    PASSED = "passed"


class SiteSurvey(NamedTuple):
    """One test at one site in one year. `date` is in decimal years, and mid-year if unknown."""

    key: int  # of its first row
    site: int
    village: str
    date: float
    indicator: str
    examined: int
    positive: int
    is_mapping: bool = False
    can_pass: bool = True  # not if only children were tested, or blood for mf was taken by day
    is_traceable: bool = True  # it has a name or coordinates, and so can be retested
    village_size: float = math.nan

    @property
    def year(self) -> int:
        """The calendar year."""
        return math.floor(self.date)


@dataclass(frozen=True, eq=False)
class SiteResult:
    """The verdict on a site's `surveys` of one year, and the one that decided it."""

    verdict: Verdict
    deciding: SiteSurvey
    surveys: Sequence[SiteSurvey]
    overruled: SiteSurvey | None = None  # antigen that failed, where mf decided


def _verdict(survey: SiteSurvey, guideline: Guideline, strips: SiteSurvey | None = None) -> Verdict:
    """Mf of the antigen-positives alone are counted over all the `strips`.

    An antigen-positive without a slide may have had mf.
    """
    sample, missing = survey, 0
    is_mf = survey.indicator == MF
    if strips and is_mf and survey.examined <= _MOST_SLIDES_PER_STRIP * strips.examined:
        sample, missing = strips, max(strips.positive - survey.examined, 0)
    least = guideline.least_sample_share * min(guideline.site_sample, sample.village_size)
    least = min(guideline.least_mapping_sample, least) if survey.is_mapping else least
    most = most_positive(sample.examined, guideline.threshold(survey.indicator, survey.is_mapping))
    if survey.positive > most:
        return Verdict.FAILED
    is_enough = survey.can_pass and sample.examined >= least and survey.positive + missing <= most
    return Verdict.PASSED if is_enough else Verdict.UNCLEAR


def _result(surveys: Sequence[SiteSurvey], guideline: Guideline) -> SiteResult:
    """The worst test decides, except that mf which pass can outweigh the same people's antigen."""
    surveys = sorted(surveys, key=lambda survey: (survey.indicator, -survey.examined))
    strips = next((s for s in surveys if s.indicator == ANTIGEN and s.can_pass), None)
    failed, passed = (
        [survey for survey in surveys if _verdict(survey, guideline, strips) == wanted]
        for wanted in (Verdict.FAILED, Verdict.PASSED)
    )
    mf_passed = [survey for survey in passed if survey.indicator == MF and not survey.is_mapping]
    if guideline.mf_decides and mf_passed and failed == [strips]:
        return SiteResult(Verdict.PASSED, mf_passed[0], surveys, strips)
    verdict = Verdict.FAILED if failed else Verdict.PASSED if passed else Verdict.UNCLEAR
    return SiteResult(verdict, (failed or passed or surveys)[0], surveys)


def judge_sites(surveys: Iterable[SiteSurvey], guideline: Guideline) -> list[SiteResult]:
    """A result for each site and year, the earliest first."""
    visits = defaultdict(list)
    for survey in surveys:
        visits[survey.year, survey.site, survey.is_mapping].append(survey)
    return [_result(own, guideline.resolved(key[0])) for key, own in sorted(visits.items())]


def clears(retest: SiteResult, failure: SiteResult, guideline: Guideline) -> bool:
    """A later pass at the same site. Mf alone answer antigen only after time for more rounds."""
    new, old = retest.deciding, failure.deciding
    is_like = old.indicator == MF or any(each.indicator == ANTIGEN for each in retest.surveys)
    least_years = 1 if is_like else guideline.rounds_after_failure
    is_later = new.site == old.site and new.year - old.year >= least_years
    return retest.verdict == Verdict.PASSED and is_later


class SiteStanding(NamedTuple):
    """What a unit's sentinel and spot-check sites say."""

    pre_tas: PreTas
    failed: list[SiteSurvey]  # the last failure of each site, where nothing has cleared it
    passed: list[SiteResult]  # the last pass of each other site, since any failed TAS
    superseded: list[SiteSurvey]  # failures that were never retested, but lie well before TAS 1


def site_standing(
    results: Sequence[SiteResult], staged: TasStanding, guideline: Guideline
) -> SiteStanding:
    """A failed site stands until it passes a retest, or its unit passes TAS 1 after more rounds.

    One with no name or place cannot be retested, so a later pre-TAS answers it too.
    """
    results = [result for result in results if not result.deciding.is_mapping]
    unretested = {
        result.deciding.site: result.deciding
        for result in results
        if result.verdict == Verdict.FAILED
        and not any(clears(retest, result, guideline) for retest in results)
    }
    since = (staged.year or 0) if staged.stage == Stage.TAS_FAILED else -math.inf
    until = staged.stop_year if staged.stage.passes else math.inf
    passed = {
        result.deciding.site: result
        for result in results
        if result.verdict == Verdict.PASSED and since < result.deciding.year <= until
        if result.deciding.site not in unretested
    }

    def has_passed_from(year: float) -> bool:
        return sum(each.deciding.year >= year for each in passed.values()) >= guideline.sites

    failed, superseded, has_failed = [], [], False
    for each in unretested.values():
        treated_by = each.year + guideline.rounds_after_failure
        if staged.stop_year >= treated_by:
            superseded.append(each)
            has_failed |= not has_passed_from(each.year + 1)
        elif each.is_traceable or not has_passed_from(treated_by):
            failed.append(each)
            has_failed |= each.year <= until
    verdict = PreTas.PASSED if has_passed_from(-math.inf) else PreTas.NONE
    return SiteStanding(
        PreTas.FAILED if has_failed else verdict, failed, list(passed.values()), superseded
    )
