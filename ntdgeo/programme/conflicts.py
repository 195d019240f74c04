"""Where a unit's records disagree with each other, or leave its next step in doubt."""

from enum import StrEnum

from ntdgeo.programme.next_steps import (
    STOPPED_STATUSES,
    NextStep,
    Standing,
    has_lapsed,
    is_treated_after_tas,
)
from ntdgeo.programme.sites import PreTas
from ntdgeo.programme.stages import Stage
from ntdgeo.programme.treatment_records import ReportedStatus
from ntdgeo.programme.units import UnitRecords
from ntdgeo.programme.verdicts import Verdict


class Conflict(StrEnum):
    """Each names its words in `rulebook/words.j2`: both sides, and what would settle it."""

    OVERRIDDEN = "overridden"
    FAILURE_OVERRIDDEN = "failure_overridden"
    UNUSED_INFECTION = "unused_infection"
    NOT_RETESTED = "not_retested"
    EARLY_RETEST = "early_retest"
    EARLY_TAS = "early_tas"
    TAS_OVERRULED = "tas_overruled"
    TAS_UNCLEAR = "tas_unclear"
    STOPPED_BUT_FAILED = "stopped_but_failed"
    PARTLY_PASSED = "partly_passed"
    TREATED_AFTER_TAS = "treated_after_tas"
    FEW_ROUNDS_BEFORE_TAS = "few_rounds_before_tas"
    MF_DECIDED = "mf_decided"
    EARLY_PRE_TAS = "early_pre_tas"
    SITE_UNCLEAR = "site_unclear"
    NO_HISTORY = "no_history"
    YEARS_UNREPORTED = "years_unreported"
    LAPSED = "lapsed"
    ROUNDS_LEFT = "rounds_left"
    NO_ROUNDS_LEFT = "no_rounds_left"
    UNKNOWN_COVERAGE = "unknown_coverage"
    TARGETED = "targeted"
    UNSAFE_DRUG = "unsafe_drug"


def conflicts_of(standing: Standing) -> list[Conflict]:
    """The gravest first."""
    unit, step = standing.records, standing.next_step
    mda, staged, guideline = unit.mda, unit.staged, unit.guideline
    is_treating = step in (NextStep.TREAT, NextStep.PRE_TAS, NextStep.TAS1)
    is_short = step == NextStep.TREAT and not unit.progress().owed
    last_tas = max(unit.tas, key=lambda tas: tas.year, default=None)
    left = [each.rounds_left for each in mda.years if each.rounds_left >= 0]
    found = {
        Conflict.OVERRIDDEN: standing.overridden,
        Conflict.FAILURE_OVERRIDDEN: standing.overridden
        and unit.failed_year is not None
        and step != NextStep.TREAT,
        Conflict.UNUSED_INFECTION: unit.unanswered,
        Conflict.NOT_RETESTED: unit.not_retested,
        Conflict.EARLY_RETEST: unit.retested_early,
        Conflict.EARLY_TAS: _is_early(unit),
        Conflict.TAS_OVERRULED: staged.tas
        and (staged.tas.decision, staged.tas.verdict) == (Verdict.PASSED, Verdict.FAILED),
        Conflict.TAS_UNCLEAR: last_tas
        and last_tas.verdict == Verdict.UNCLEAR
        and last_tas.year > (staged.year or 0),
        Conflict.STOPPED_BUT_FAILED: mda.status in STOPPED_STATUSES
        and not staged.stage.passes
        and unit.failed_year is not None,
        Conflict.PARTLY_PASSED: staged.stage == Stage.NO_TAS
        and any(part.tas for part in unit.parts),
        Conflict.TREATED_AFTER_TAS: is_treated_after_tas(unit)
        and mda.last_round_year > (staged.year or 0),
        Conflict.FEW_ROUNDS_BEFORE_TAS: staged.stage == Stage.TAS1_PASSED
        and mda.years
        and not mda.progress(guideline).may_survey(guideline),
        Conflict.MF_DECIDED: staged.stage.passes <= 1
        and unit.sites.pre_tas == PreTas.PASSED
        and any(each.overruled for each in unit.sites.passed),
        Conflict.EARLY_PRE_TAS: step in (NextStep.TREAT, NextStep.PRE_TAS)
        and unit.sites.pre_tas == PreTas.PASSED
        and not unit.is_pre_tas_in_time,
        Conflict.SITE_UNCLEAR: step == NextStep.PRE_TAS and unit.unclear_sites,
        Conflict.NO_HISTORY: not mda.years
        and (is_treating or (unit.history is not None and not staged.stage.passes)),
        Conflict.YEARS_UNREPORTED: step == NextStep.TREAT
        and mda.years
        and mda.years[-1].year < standing.as_of - 1,
        Conflict.LAPSED: has_lapsed(unit),
        Conflict.ROUNDS_LEFT: step == NextStep.TREAT
        and mda.reported_left(guideline)
        and mda.effective_rounds(guideline) >= guideline.rounds,
        Conflict.NO_ROUNDS_LEFT: is_short and left[-1:] == [0] and mda.has_begun,
        Conflict.UNKNOWN_COVERAGE: step == NextStep.TREAT
        and any(each.is_open for each in mda.treated),
        Conflict.TARGETED: mda.status == ReportedStatus.TARGETED,
        Conflict.UNSAFE_DRUG: (is_treating or step == NextStep.REVIEW)
        and mda.drug
        and unit.co_endemicity.safe_drug(mda.drug) != mda.drug,
    }
    return [conflict for conflict, applies in found.items() if applies]


def _is_early(unit: UnitRecords) -> bool:
    """Whether TAS 2 or 3 came sooner than it could, after TAS 1 or after the last round."""
    staged = unit.staged
    if staged.stage.passes < 2 or not (staged.tas and staged.year):
        return False
    own = [each for each in unit.tas if each.part in ("", staged.tas.part) and each.number == 1]
    first = [each.year for each in own if each.verdict == Verdict.PASSED]
    waited = staged.year - min(first, default=unit.mda.last_round_year)
    return 0 <= waited < unit.guideline.years_between_tas * (staged.number - 1)
