"""What a forecast adds to the rule's next step. It can add caution, and can hide nothing."""

from enum import StrEnum
from typing import NamedTuple

from ntdgeo.programme.conflicts import Conflict, conflicts_of
from ntdgeo.programme.next_steps import NextStep, Phase, Standing
from ntdgeo.programme.stages import Stage

WORTH_SURVEYING = 0.5  # the chance of passing
WORRYING_RETURN = 0.2
SOON_YEARS = 4
MANY_ROUNDS = 8

_GRAVE = {
    Conflict.UNUSED_INFECTION,
    Conflict.NOT_RETESTED,
    Conflict.EARLY_RETEST,
    Conflict.FAILURE_OVERRIDDEN,
}


class Advice(StrEnum):
    """The most pressing first."""

    LOOK_AGAIN = "look again"
    STRENGTHEN = "strengthen"
    GO_ON = "go on"
    SURVEY_NOW = "survey now"
    KEEP_WATCHING = "keep watching"


class Remark(StrEnum):
    """Each names its sentence in the template `reasons.j2`."""

    NO_ESTIMATE = "no_estimate"
    MAY_RETURN = "may_return"
    CHANCE_OF_RETURN = "chance_of_return"
    CHANCE_OF_PASSING = "chance_of_passing"
    UNLIKELY_TO_PASS = "unlikely_to_pass"
    NEVER_SURVEYED = "never_surveyed"
    UNTREATED_DOUBT = "untreated_doubt"
    UNTREATED_LOW = "untreated_low"
    LOW_COVERAGE = "low_coverage"
    RESPONDS_WORSE = "responds_worse"
    STILL_FAILING = "still_failing"
    CHANCE_OF_STOPPING = "chance_of_stopping"

    @property
    def doubts_the_records(self) -> bool:
        """Whether the model doubts a recorded pass, or that an untreated unit needs nothing."""
        return self in (self.MAY_RETURN, self.UNTREATED_DOUBT)


class Chances(NamedTuple):
    """What a forecast says of a unit that goes on as it is."""

    has_later_surveys: bool
    is_below: bool  # with the confidence asked for
    responds_worse: bool
    p_below: float
    p_pass: float
    p_stop_soon: float  # within SOON_YEARS
    p_return: float


def advise(standing: Standing, chances: Chances | None) -> tuple[Advice, Remark]:
    """A survey that is due is always advised, with any doubt beside it."""
    step, remark = standing.next_step, _remark(standing, chances)
    if step.is_survey and (standing.due_year or 0) <= standing.as_of:
        return Advice.SURVEY_NOW, remark
    is_in_doubt = remark.doubts_the_records or _GRAVE.intersection(conflicts_of(standing))
    is_unbegun = step == NextStep.TREAT and standing.phase == Phase.NEVER_TREATED
    if is_in_doubt or is_unbegun or chances is None or step in (NextStep.REVIEW, NextStep.MAPPING):
        return Advice.LOOK_AGAIN, remark
    if step != NextStep.TREAT:
        return Advice.KEEP_WATCHING, remark
    is_on_course = remark == Remark.CHANCE_OF_STOPPING and standing.stage != Stage.TAS_FAILED
    return Advice.GO_ON if is_on_course else Advice.STRENGTHEN, remark


def _remark(standing: Standing, chances: Chances | None) -> Remark:
    unit, step = standing.records, standing.next_step
    if chances is None:
        return Remark.NO_ESTIMATE
    if standing.phase == Phase.NEVER_TREATED or step in (NextStep.NONE, NextStep.MAPPING):
        return Remark.UNTREATED_LOW if chances.is_below else Remark.UNTREATED_DOUBT
    is_unlikely = chances.p_pass < WORTH_SURVEYING
    if standing.phase == Phase.STOPPED:
        if is_unlikely or chances.p_return >= WORRYING_RETURN:
            return Remark.MAY_RETURN
        return Remark.CHANCE_OF_RETURN
    if step.is_survey:
        if not chances.has_later_surveys:
            return Remark.NEVER_SURVEYED
        return Remark.UNLIKELY_TO_PASS if is_unlikely else Remark.CHANCE_OF_PASSING
    if unit.mda.has_low_coverage(unit.guideline):
        return Remark.LOW_COVERAGE
    if chances.responds_worse:
        return Remark.RESPONDS_WORSE
    is_still_failing = unit.failed_year and unit.progress().effective >= MANY_ROUNDS
    return Remark.STILL_FAILING if is_still_failing else Remark.CHANCE_OF_STOPPING
