"""The headline numbers of `breakpoints`."""

from typing import TypedDict

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.commands.breakpoints.findings.outlook import Outlook
from ntdgeo.pipelines.summaries import RowCounts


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


def summary_of(fit: Fit, outlook: Outlook | None, rows: RowCounts) -> BreakpointsSummary:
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
