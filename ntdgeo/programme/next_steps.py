"""What WHO's rules ask of a unit next, and when. No model has any part in it."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from ntdgeo.programme.histories import MID_YEAR
from ntdgeo.programme.regimens import IA, IDA
from ntdgeo.programme.sites import PreTas
from ntdgeo.programme.stages import LAST_TAS, Stage
from ntdgeo.programme.treatment_records import ReportedStatus
from ntdgeo.programme.units import Override, UnitRecords
from ntdgeo.programme.verdicts import Verdict

STOPPED_STATUSES = ReportedStatus.SURVEILLANCE, ReportedStatus.TARGETED

_LAPSED_YEARS = 3  # reported without a round


class NextStep(StrEnum):
    """In the order of a programme's course, after the one that interrupts it."""

    REVIEW = "review"
    MAPPING = "mapping"
    TREAT = "treat"
    PRE_TAS = "pre_tas"
    TAS1 = "tas1"
    IIS = "iis"
    TAS2 = "tas2"
    TAS3 = "tas3"
    SURVEILLANCE = "surveillance"
    NONE = "none"

    @property
    def is_survey(self) -> bool:
        """Whether it is one of the surveys for stopping."""
        return self in (self.PRE_TAS, self.TAS1, self.IIS, self.TAS2, self.TAS3)


class Cause(StrEnum):
    """Which rule gave the step. Each names its sentence in the template `rulebook/words.j2`."""

    NOT_MAPPED = "not_mapped"
    NON_ENDEMIC = "non_endemic"
    INFECTED_NON_ENDEMIC = "infected_non_endemic"
    NOT_BEGUN = "not_begun"
    MORE_ROUNDS = "more_rounds"
    ROUNDS_AFTER_FAILURE = "rounds_after_failure"
    ROUNDS_DONE = "rounds_done"
    SITES_INCOMPLETE = "sites_incomplete"
    PRE_TAS_PASSED = "pre_tas_passed"
    TAS_PASSED = "tas_passed"
    ALL_PASSED = "all_passed"
    LATER_TAS_FAILED = "later_tas_failed"
    SITE_FAILED_BESIDE_TAS = "site_failed_beside_tas"
    STOPPED_WITHOUT_TAS = "stopped_without_tas"
    RECORDS_IN_DOUBT = "records_in_doubt"
    USER_STATUS = "user_status"


class Phase(StrEnum):
    """Whether a unit is under MDA."""

    TREATING = "treating"
    STOPPED = "stopped"
    NEVER_TREATED = "never_treated"
    UNKNOWN = "unknown"


class Due(NamedTuple):
    """A step, from `year` up to `last_year`. Without a year, it is due now or never."""

    step: NextStep
    cause: Cause
    year: int | None = None
    last_year: int | None = None


@dataclass(frozen=True, eq=False)
class Standing:
    """Where a unit stands at the start of `as_of`."""

    records: UnitRecords
    as_of: int
    stage: Stage
    stage_year: int | None
    phase: Phase
    due: Due
    overridden: NextStep | None = None  # the records' own step, where the user's status changed it

    @property
    def next_step(self) -> NextStep:
        """The rule's."""
        return self.due.step

    @property
    def due_year(self) -> int | None:
        """The first year in which the step is, or was, due; None where nothing falls due."""
        is_done = self.next_step in (NextStep.SURVEILLANCE, NextStep.NONE)
        return None if is_done else self.due.year or self.as_of

    @property
    def drug(self) -> str:
        """The safe regimen of a unit that may yet be treated; empty if nothing says which."""
        others = self.records.co_endemicity
        usual = IA if others.safe_drug(IDA) == IA else ""
        is_over = self.phase == Phase.STOPPED or self.next_step == NextStep.NONE
        return "" if is_over else others.safe_drug(self.records.mda.drug or usual)

    @property
    def overdue(self) -> int:
        """Years since the last one in which the step was on time."""
        return max(self.as_of - (self.due.last_year or self.due_year or self.as_of), 0)


def standing_of(unit: UnitRecords, as_of: int) -> Standing:
    """By the records, and then by the user's status if there is one."""
    due = _by_records(unit, as_of)
    if unit.unanswered and due.step in (NextStep.TAS1, NextStep.SURVEILLANCE, NextStep.NONE):
        due = Due(NextStep.REVIEW, Cause.RECORDS_IN_DOUBT)
    found = Standing(unit, as_of, unit.staged.stage, unit.staged.year, _phase(unit), due)
    found = found if unit.override is None else _overridden(found, unit.override)
    is_tas = found.next_step in (NextStep.TAS1, NextStep.TAS2, NextStep.TAS3)
    if is_tas and unit.guideline.iis_after_ida and unit.mda.drug == IDA:
        return replace(found, due=found.due._replace(step=NextStep.IIS))
    return found


def has_lapsed(unit: UnitRecords) -> bool:
    """Whether MDA ended years ago, with no status or TAS to say why."""
    mda = unit.mda
    idle = sum(each.year > mda.last_round_year for each in mda.years)
    is_explained = unit.staged.tas is not None or any(each.status for each in mda.years)
    is_explained |= mda.status in STOPPED_STATUSES
    return bool(mda.treated) and idle >= _LAPSED_YEARS and not is_explained


def is_treated_after_tas(unit: UnitRecords) -> bool:
    """One more round is usual, while the results are awaited."""
    staged = unit.staged
    return (
        bool(staged.stage.passes and staged.year)
        and unit.mda.last_round_year > staged.stop_year + 1
    )


def _phase(unit: UnitRecords) -> Phase:
    mda, staged = unit.mda, unit.staged
    if staged.stage == Stage.TAS_FAILED:
        return Phase.TREATING
    if mda.years and not mda.has_begun and mda.status != ReportedStatus.TREATING:
        return Phase.NEVER_TREATED
    has_passed = staged.stage.passes and not mda.last_round_year > (staged.year or math.inf) + 1
    if has_passed or mda.status in (*STOPPED_STATUSES, ReportedStatus.NON_ENDEMIC):
        return Phase.STOPPED
    return Phase.TREATING if mda.years and not has_lapsed(unit) else Phase.UNKNOWN


def _by_records(unit: UnitRecords, as_of: int) -> Due:
    mda, staged, failed_year = unit.mda, unit.staged, unit.failed_year
    is_infected = unit.endemic_site is not None or failed_year is not None
    if mda.status == ReportedStatus.NON_ENDEMIC:
        if failed_year is not None or (is_infected and not staged.stage.passes):
            return Due(NextStep.REVIEW, Cause.INFECTED_NON_ENDEMIC)
        if not (staged.stage.passes and mda.has_begun):
            return Due(NextStep.NONE, Cause.NON_ENDEMIC)
    if not (is_infected or mda.has_begun or mda.status):
        is_surveyed = staged.tas or any(not each.deciding.is_mapping for each in unit.site_results)
        if mda.years or not is_surveyed:
            if any(each.verdict == Verdict.PASSED for each in unit.mapping):
                return Due(NextStep.NONE, Cause.NON_ENDEMIC)
            if not staged.stage.passes:
                return Due(NextStep.MAPPING, Cause.NOT_MAPPED)
    if staged.stage.passes and (failed_year is None or failed_year < staged.stop_year):
        return _after_tas(unit, staged.stage, staged.year)
    # Once MDA has stopped, WHO leaves it to experts whether to begin again.
    is_restarted = failed_year is not None and mda.years_treated(failed_year + MID_YEAR) > 0
    if staged.stage.passes and not (is_restarted and is_treated_after_tas(unit)):
        return Due(NextStep.REVIEW, Cause.SITE_FAILED_BESIDE_TAS)
    has_failed_tas = staged.stage == Stage.TAS_FAILED
    if has_failed_tas and staged.number > 1 and not is_restarted:
        return Due(NextStep.REVIEW, Cause.LATER_TAS_FAILED)
    due = _towards_stopping(unit, as_of)
    if mda.status in STOPPED_STATUSES and not (has_failed_tas and due.step == NextStep.TREAT):
        return Due(NextStep.REVIEW, Cause.STOPPED_WITHOUT_TAS)
    return due


def _towards_stopping(unit: UnitRecords, as_of: int) -> Due:
    """Rounds, then the pre-TAS, then TAS 1. With no history at all, rounds cannot be checked."""
    guideline, mda = unit.guideline, unit.mda
    has_had_rounds = unit.progress().may_survey(guideline)
    if unit.is_pre_tas_in_time and (has_had_rounds or unit.history is None):
        year = max(each.deciding.year for each in unit.sites.passed)
        return Due(NextStep.TAS1, Cause.PRE_TAS_PASSED, year and year + 1)
    if has_had_rounds:
        year, first = as_of, mda.years[0].year
        while year > first and unit.progress(year - 1).may_survey(guideline):
            year -= 1
        return Due(NextStep.PRE_TAS, Cause.ROUNDS_DONE, year)
    if unit.failure_dates and (unit.progress().owed or unit.history is None):
        return Due(NextStep.TREAT, Cause.ROUNDS_AFTER_FAILURE)
    if unit.history is None and any(not each.deciding.is_mapping for each in unit.site_results):
        return Due(NextStep.PRE_TAS, Cause.SITES_INCOMPLETE)
    is_missing = unit.history is not None and not mda.years
    if has_lapsed(unit) or is_missing:
        return Due(NextStep.REVIEW, Cause.RECORDS_IN_DOUBT)
    return Due(NextStep.TREAT, Cause.MORE_ROUNDS if mda.has_begun else Cause.NOT_BEGUN)


def _after_tas(unit: UnitRecords, stage: Stage, year: int | None) -> Due:
    if stage.passes == LAST_TAS:
        return Due(NextStep.SURVEILLANCE, Cause.ALL_PASSED)
    step, least = NextStep(f"tas{stage.passes + 1}"), unit.guideline.years_between_tas
    most = max(least, unit.guideline.most_years_between_tas)
    return Due(step, Cause.TAS_PASSED, year and year + least, year and year + most)


def _overridden(found: Standing, override: Override) -> Standing:
    unit, status, stage, year = found.records, override.status, found.stage, found.stage_year
    if isinstance(status, Stage):
        stage, year = status, override.year or (year if status == stage else None)
    is_stopped = status in STOPPED_STATUSES or (isinstance(status, Stage) and status.passes > 0)
    phase, step = Phase.STOPPED if is_stopped else Phase.TREATING, NextStep.TREAT
    if status == ReportedStatus.NON_ENDEMIC:
        phase, step = Phase.STOPPED if unit.mda.has_begun else Phase.NEVER_TREATED, NextStep.NONE
    elif status == ReportedStatus.AWAITING_SURVEY:
        step = NextStep.TAS1 if unit.sites.pre_tas == PreTas.PASSED else NextStep.PRE_TAS
    due = Due(NextStep.SURVEILLANCE if is_stopped else step, Cause.USER_STATUS)
    if is_stopped and stage.passes:
        due = _after_tas(unit, stage, year)._replace(cause=Cause.USER_STATUS)
    if (due.step, stage, year) == (found.next_step, found.stage, found.stage_year):
        return replace(found, phase=phase)
    return Standing(unit, found.as_of, stage, year, phase, due, found.next_step)
