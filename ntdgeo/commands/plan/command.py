"""`plan`: how many people, sites and years it takes to show freedom from infection."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ntdgeo.commands.freedom import cautions, options
from ntdgeo.commands.freedom import inputs as evidence
from ntdgeo.commands.freedom.inputs import Evidence
from ntdgeo.commands.freedom.options import ByIndicator, Diagnostics
from ntdgeo.commands.plan import findings as tables
from ntdgeo.commands.plan import report as report_text
from ntdgeo.commands.run import Result, Run
from ntdgeo.commands.survey_outputs import account_for_rows
from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.planning import MOST_YEARS, Planner
from ntdgeo.errors import InputError
from ntdgeo.io.formats.sources import Assignments, TableSource
from ntdgeo.runtime.checks import check_number, check_whole_number
from ntdgeo.runtime.run_log import FilePath, RunLog

_TABLES = ("plan", "options", "sites_by_years", "confidence_by_sites", "villages")
_MOST_VILLAGES = 1_000_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlanResult(Result):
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
    """

    plan: pd.DataFrame
    options: pd.DataFrame
    sites_by_years: pd.DataFrame
    confidence_by_sites: pd.DataFrame
    villages: pd.DataFrame | None


def plan(
    surveys: TableSource | None = None,
    *,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    indicator: str | None = None,
    breakpoints: TableSource | None = None,
    threshold: ByIndicator | None = None,
    sensitivity: ByIndicator | None = None,
    specificity: ByIndicator | None = None,
    village_size: int | None = None,
    area_threshold: float | None = None,
    confidence: float = 0.95,
    village_confidence: float | None = None,
    area_size: int | None = None,
    sites: int | None = None,
    years: int = 10,
    prior_free: float = 0.5,
    introduction_risk: float = 0.01,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> PlanResult:
    """Work out the surveys that would show a village or an area free, if they all pass.

    Options that are not listed here are those of `freedom`.

    Parameters
    ----------
    surveys
        Surveys so far. They give each village's own survey size, and what more sites like them
        would add (Figure 6 of Smith et al. 2023).
    indicator
        The test to plan for, `mf` (the default) or `antigen`, and that of rows that name none.
    confidence, village_confidence
        The confidence wanted for the area, and in each village if that differs.
    area_size
        Villages in the whole area. Very many, by default.
    sites, years
        Villages that can be surveyed each year, by default as many as in `surveys`; and the
        longest programme to tabulate.
    """
    with Run("plan", locals()) as run:
        settings = run.settings
        diagnostics, rules = options.diagnostics(settings), options.rules(settings)
        tested_for = options.indicator_named(indicator or "mf")
        planner = _planner(settings, diagnostics, tested_for, rules)
        judged = _evidence(settings, diagnostics, rules, run.log)
        summary: dict[str, Any] = {"indicator": tested_for, "village": {}, "area": {}}
        if judged is not None:
            summary["rows"] = account_for_rows(run, judged.surveys)
            sites = sites or min(judged.observed["site"].nunique(), area_size or _MOST_VILLAGES)
        plans = tables.make(planner, tested_for, sites, years, judged)
        for row in plans.plan.to_dict("records"):
            summary[row.pop("level")][row.pop("method")] = row
        found = {name: getattr(plans, name) for name in _TABLES}
        if run.products is not None:
            for name, table in found.items():
                if table is not None:
                    run.products.add_table(name, table, tables.FIELDS)
            if report:
                from ntdgeo.commands.plan import figures  # matplotlib is slow to import

                figures.write(run.products, plans)
        return PlanResult(**run.finish(summary, report_text.report(plans)), **found)


def _planner(
    settings: Mapping[str, Any], diagnostics: Diagnostics, indicator: str, rules: Rules
) -> Planner:
    check_whole_number("--years", settings["years"], 1, MOST_YEARS)
    area_size, wanted = settings["area_size"], settings["village_confidence"]
    if area_size is not None:
        check_whole_number("--area-size", area_size, 1, _MOST_VILLAGES)
    if settings["sites"] is not None:
        check_whole_number("--sites", settings["sites"], 1, area_size or _MOST_VILLAGES)
    if wanted is not None:
        check_number("--village-confidence", wanted, 0, 1, exclusive=True)
    design = diagnostics.design(indicator, settings["village_size"])
    return Planner(design, rules, wanted or rules.confidence, area_size)


def _evidence(
    settings: Mapping[str, Any], diagnostics: Diagnostics, rules: Rules, log: RunLog
) -> Evidence | None:
    if settings["surveys"] is None:
        for option in ("breakpoints", "where", "column", "layer", "crs"):
            if settings[option] is not None:
                raise InputError(
                    f"--{option} needs SURVEYS. Name the survey file, or leave it out."
                )
        diagnostics.check_names(())
        return None
    judged = evidence.read(settings, diagnostics, rules, None, log)
    if judged.observed.empty:
        raise InputError(
            f"{judged.surveys.name} has only children's or projected surveys, which say nothing of "
            "what more villages would add. Run plan without SURVEYS."
        )
    if projected := int(judged.rows["is_projected"].sum()):
        log.note(f"Projected surveys, which no figure of the plan uses: {projected:,}.")
    cautions.warn_of_too_few_positives(judged, log)
    return judged
