"""What `plan` plans for, and the surveys so far."""

from ntdgeo.commands.plan.options import PlanOptions
from ntdgeo.engine.freedom import standing
from ntdgeo.engine.freedom.planning import Planner
from ntdgeo.errors import InputError
from ntdgeo.io.surveys.reading import read_surveys
from ntdgeo.pipelines.freedom.evidence import Evidence, judge, prepared, too_few_positives
from ntdgeo.pipelines.freedom.standards import Diagnostics, rules_of
from ntdgeo.pipelines.records.surveys import survey_records
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.run_log import RunLog


def planner_for(indicator: str, options: PlanOptions, diagnostics: Diagnostics) -> Planner:
    """The design and the rules."""
    design = diagnostics.design(indicator, options.village_size)
    wanted = options.village_confidence or options.confidence
    return Planner(design, rules_of(options), wanted, options.area_size)


def evidence_of(options: PlanOptions, diagnostics: Diagnostics, log: RunLog) -> Evidence | None:
    """SURVEYS, judged as `freedom` would judge them."""
    if options.surveys is None:
        diagnostics.check_names(())
        return None
    surveys = read_surveys(options.surveys, log, options.reading, None)
    surveys = prepared(surveys, log, indicator=options.indicator, diagnostics=diagnostics)
    records = survey_records(surveys, None, diagnostics.guideline)
    judged = judge(records, options, diagnostics, rules_of(options), log)
    if judged.observed.empty:
        raise InputError(
            f"{surveys.name} has only children's, daytime or projected surveys, which say "
            "nothing of what more villages would add. Run plan without SURVEYS."
        )
    if count := int(judged.rows["is_projected"].sum()):
        log.note("Projected surveys, which no figure of the plan uses: {count:,}.", count=count)
    holds = standing.in_force(records.stages.holds[-1])
    failed = list(dict.fromkeys(hold.cause for hold in holds if hold.is_failure))
    facts = {"too_few_positives": too_few_positives(judged.rows), "tas_failed": failed}
    Prose("freedom").tell(facts, log.warn)
    return judged
