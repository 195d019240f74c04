"""`plan`: how many people, sites and years it takes to show freedom from infection."""

from dataclasses import dataclass, field

import pandas as pd

from ntdgeo.commands.plan import findings, inputs, outputs
from ntdgeo.commands.plan.findings import PlanSummary
from ntdgeo.commands.plan.options import PlanOptions
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.engine.freedom import MOST_YEARS
from ntdgeo.engine.freedom.sample_sizes import MOST_PEOPLE
from ntdgeo.options.freedom import DEFAULT_INDICATOR, MOST_VILLAGES
from ntdgeo.pipelines.freedom.standards import Diagnostics
from ntdgeo.products.prose import Prose


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlanResult(Result[PlanSummary]):
    """What `plan` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    plan
        People, cut-off, sites and years, for a village and for an area, by each method.
    options
        Combinations of people and sites that give the area its posterior in one round.
    sites_by_years
        The sites a year that each length of programme needs.
    confidence_by_sites
        The area's CSe and posterior, by number of sites and area threshold.
    villages
        Each village's own survey. None without `surveys`.
    tas
        WHO's sample sizes and cut-offs for a transmission assessment survey.
    """

    plan: pd.DataFrame
    options: pd.DataFrame
    sites_by_years: pd.DataFrame
    confidence_by_sites: pd.DataFrame
    villages: pd.DataFrame | None
    tas: pd.DataFrame = field(default_factory=pd.DataFrame)


@command(PlanOptions)
def plan(options: PlanOptions, run: Run) -> PlanResult:
    """Work out the surveys that would show a village or an area free, if they all pass."""
    indicator, sites, rows = options.indicator or DEFAULT_INDICATOR, options.sites, None
    diagnostics = Diagnostics(options, run.log)
    planner = inputs.planner_for(indicator, options, diagnostics)
    judged = inputs.evidence_of(options, diagnostics, run.log)
    if judged is not None:
        rows = run.account_for_rows(judged.records.surveys)
        sites = sites or min(judged.observed["site"].nunique(), options.area_size or MOST_VILLAGES)
    tas = findings.tas_designs(options.children, diagnostics.guideline)
    plans = findings.make(planner, indicator, sites, options.years, judged, tas)
    limits = {"most_people": MOST_PEOPLE, "most_years": MOST_YEARS, "children": options.children}
    prose = Prose(
        "plan",
        plans=plans,
        guideline=diagnostics.guideline,
        method_words=findings.METHOD_WORDS,
        **limits,
    )
    if run.products is not None:
        outputs.write(run.products, plans)
        if options.report:
            from ntdgeo.commands.plan import figures  # matplotlib is slow to import

            figures.write(run.products, prose, plans)
    return PlanResult(
        **run.finish(findings.summary(plans, rows), prose.report()),
        plan=plans.plan,
        options=plans.options,
        sites_by_years=plans.sites_by_years,
        confidence_by_sites=plans.confidence_by_sites,
        villages=plans.villages,
        tas=plans.tas,
    )
