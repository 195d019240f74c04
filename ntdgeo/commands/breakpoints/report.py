"""The summary of `breakpoints`, and the tables of its report."""

from collections.abc import Iterator
from typing import TypedDict

import pandas as pd

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.commands.breakpoints.findings.outlook import Outlook
from ntdgeo.commands.results import RowCounts
from ntdgeo.engine.breakpoints.melding import FEWEST_ACCEPTED
from ntdgeo.engine.breakpoints.paths import MOST_FOLLOWED
from ntdgeo.io.coverage_history import GAP_RULE
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable
from ntdgeo.runtime.wording import percent, small_percent, translated, whole

_CROSSING_HEADINGS = {
    "mf_year": "Mf, vector control",
    "cfa_year": "Antigen, vector control",
    "mf_year_abr": "Mf, own biting",
    "low_biting_year": "Biting below threshold",
    "surveys_later": "Later surveys",
    "surveys_above": "Above the model",
    "surveys_below": "Below the model",
}


class BreakpointsSummary(TypedDict, total=False):
    """Breakpoints and `tbr` are the villages' `min`, `median` and `max`.

    A run with `parameters` has the first two alone, and the last three need `interventions`.
    """

    parameter_sets: int
    endemic: int
    rows: RowCounts
    villages: int
    fitted: int
    draws: int
    endemic_draws: int
    regression: dict[str, float]
    mf_breakpoint: dict[str, float]
    cfa_breakpoint: dict[str, float]
    mf_breakpoint_abr: dict[str, float]
    cfa_breakpoint_abr: dict[str, float]
    tbr: dict[str, float]
    crossing_mf_breakpoint: int
    above_model: int
    projected_surveys: int


def summary(fit: Fit, outlook: Outlook | None, rows: RowCounts) -> BreakpointsSummary:
    """The headline numbers of a fit."""
    fitted, line = fit.fitted.villages, fit.regression

    def spread(name: str) -> dict[str, float]:
        return fitted[name].agg(["min", "median", "max"]).to_dict()

    found = BreakpointsSummary(
        rows=rows,
        villages=len(fit.villages),
        fitted=len(fitted),
        draws=fit.draws,
        endemic_draws=len(fit.fitted.draws),
        regression={"intercept": line.intercept, "slope": line.slope, "sites": len(line.pairs)},
        mf_breakpoint=spread("mf_breakpoint"),
        cfa_breakpoint=spread("cfa_breakpoint"),
        mf_breakpoint_abr=spread("mf_breakpoint_abr"),
        cfa_breakpoint_abr=spread("cfa_breakpoint_abr"),
        tbr=spread("tbr"),
    )
    if outlook is not None:
        found["crossing_mf_breakpoint"] = outlook.crossings["mf_year"].count()
        found["above_model"] = (outlook.crossings["surveys_above"] > 0).sum()
        found["projected_surveys"] = len(outlook.projected_surveys)
    return found


def prose_of(
    fit: Fit | None = None, outlook: Outlook | None = None, solved: pd.DataFrame | None = None
) -> Prose:
    """The template, for a fit to surveys or else for parameters that were `solved`."""
    rules = {"fewest": FEWEST_ACCEPTED, "followed": MOST_FOLLOWED, "gap_rule": translated(GAP_RULE)}
    return Prose("breakpoints", fit=fit, outlook=outlook, solved=solved, **rules)


def fit_tables(
    villages: pd.DataFrame, outlook: Outlook | None, prose: Prose
) -> Iterator[ReportTable]:
    """The villages and, with interventions, their crossings and the coverage."""
    columns: Columns = {
        "Village": (villages["village"], str),
        "Mf, vector control": (villages["mf_breakpoint"], small_percent),
        "Antigen, vector control": (villages["cfa_breakpoint"], small_percent),
        "Mf, own biting": (villages["mf_breakpoint_abr"], small_percent),
        "Antigen, own biting": (villages["cfa_breakpoint_abr"], small_percent),
        "Mf, from antigen alone": (villages["mf_breakpoint_antigen_only"], small_percent),
        "Threshold bites a year": (villages["tbr"], whole),
        "Own bites a year": (villages["abr"], whole),
        "Models accepted": (villages["accepted"], whole),
        "Note": (villages["note"], str),
    }
    yield prose.table("village_table", columns)
    if outlook is None:
        return
    coverage, (title, caption) = outlook.coverage, prose("crossing_table")
    crossings = outlook.crossings[list(_CROSSING_HEADINGS)].astype(float)
    crossings.insert(0, "Village", outlook.crossings["village"])
    yield ReportTable(title, crossings.rename(columns=_CROSSING_HEADINGS), caption=caption)
    columns = {
        "Year": (coverage.index, str),
        "Treatment (mda)": (coverage["mda"], percent),
        "Nets (itn)": (coverage["itn"], percent),
        "Spraying (irs)": (coverage["irs"], percent),
        "Not in your file": (coverage["filled"], str),
    }
    yield prose.table("coverage_table", columns)


def equilibria_table(solved: pd.DataFrame, prose: Prose) -> ReportTable:
    """The rows of `--parameters`."""
    columns: Columns = {
        "Case": (solved["case"], str),
        "Mosquito": (solved["vector"], str.capitalize),
        "Bites a year": (solved["abr"], whole),
        "Threshold bites a year": (solved["tbr"], whole),
        "Mf prevalence": (solved["mf_prev"], percent),
        "Antigen prevalence": (solved["cfa_prev"], percent),
        "Mf breakpoint, vector control": (solved["bp_mf_prev"], small_percent),
        "Mf breakpoint, own biting": (solved["abr_bp_mf_prev"], small_percent),
    }
    return prose.table("equilibria_table", columns)
