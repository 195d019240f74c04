"""What to do next in a unit. It advises surveys, and never says to stop without one."""

from dataclasses import dataclass
from typing import NamedTuple

from ntdgeo.engine.freedom.tas import NO_TAS, STAGES, TAS_FAILED

GO_ON, STRENGTHEN, SURVEY_NOW = "go on", "strengthen", "survey now"
KEEP_WATCHING, LOOK_AGAIN = "keep watching", "look again"
ADVICE = LOOK_AGAIN, STRENGTHEN, GO_ON, SURVEY_NOW, KEEP_WATCHING  # the most pressing first
TREATING, STOPPED, NEVER_TREATED = "treating", "stopped", "never_treated"

WORTH_SURVEYING = 0.5  # the chance of passing
WORRYING_RETURN = 0.2
SOON_YEARS = 4
MANY_ROUNDS = 8


@dataclass(frozen=True)
class Standing:
    """A unit's records and forecasts. A year is None where there is no such thing."""

    phase: str
    stage: str
    has_history: bool
    is_estimated: bool
    failed_year: int | None  # of the last failed survey that nothing has cleared
    has_unused_infection: bool  # since its last pass, in a row that the model could not use
    is_next_tas_due: bool
    has_later_surveys: bool
    is_below: bool  # with the confidence asked for
    may_survey: bool
    effective_rounds: float
    has_low_coverage: bool
    responds_worse: bool
    p_pass: float
    p_stop_soon: float  # within SOON_YEARS, if it goes on as it is
    p_return: float


class Advice(NamedTuple):
    """`cause` names the reason, whose words are in the report's template."""

    action: str
    cause: str


def advise(unit: Standing) -> Advice:
    """TreatmentRecords come before forecasts, so that the model never overrules a failed survey."""
    if unit.failed_year is not None and unit.phase == STOPPED:
        return Advice(LOOK_AGAIN, "failed_since")
    if unit.has_unused_infection:
        return Advice(LOOK_AGAIN, "unused_infection")
    if not unit.has_history and unit.phase != STOPPED:
        return Advice(LOOK_AGAIN, "no_history")
    if not unit.is_estimated:
        return Advice(LOOK_AGAIN, "no_estimate")
    return {STOPPED: _stopped, NEVER_TREATED: _never_treated, TREATING: _treating}[unit.phase](unit)


def _stopped(unit: Standing) -> Advice:
    if unit.stage in (NO_TAS, TAS_FAILED):
        return Advice(SURVEY_NOW, "stopped_without_tas")
    if unit.p_return >= WORRYING_RETURN or unit.p_pass < WORTH_SURVEYING:
        return Advice(LOOK_AGAIN, "may_return")
    if unit.is_next_tas_due:
        return Advice(SURVEY_NOW, "tas_due")
    return Advice(KEEP_WATCHING, "all_passed" if unit.stage == STAGES[-1] else "tas_later")


def _never_treated(unit: Standing) -> Advice:
    if unit.failed_year is not None:
        return Advice(LOOK_AGAIN, "untreated_infection")
    if not unit.is_below:
        return Advice(LOOK_AGAIN, "untreated_doubt")
    return Advice(KEEP_WATCHING, "untreated_low")


def _treating(unit: Standing) -> Advice:
    if unit.may_survey and unit.p_pass >= WORTH_SURVEYING:
        return Advice(SURVEY_NOW, "likely_to_pass")
    if unit.may_survey and not unit.has_later_surveys:
        return Advice(SURVEY_NOW, "never_surveyed")
    if unit.stage == TAS_FAILED and not unit.may_survey:
        return Advice(STRENGTHEN, "failed_tas")
    if unit.has_low_coverage:
        return Advice(STRENGTHEN, "low_coverage")
    if unit.responds_worse:
        return Advice(STRENGTHEN, "responds_worse")
    if unit.effective_rounds >= MANY_ROUNDS and unit.failed_year is not None:
        return Advice(STRENGTHEN, "still_failing")
    if unit.may_survey and unit.p_stop_soon < WORTH_SURVEYING:
        return Advice(STRENGTHEN, "slow")
    return Advice(GO_ON, "unlikely_to_pass" if unit.may_survey else "more_rounds")
