"""`freedom`: which villages and districts are free of infection."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.freedom import cautions, options
from ntdgeo.commands.freedom import inputs as evidence
from ntdgeo.commands.freedom import outputs as layers
from ntdgeo.commands.freedom import report as report_text
from ntdgeo.commands.freedom.findings import places as findings
from ntdgeo.commands.freedom.options import ByIndicator
from ntdgeo.commands.run import Result, Run
from ntdgeo.commands.shared_inputs import boundaries_of
from ntdgeo.commands.survey_outputs import account_for_rows
from ntdgeo.io.formats.sources import Assignments, TableSource, VectorSource
from ntdgeo.runtime.run_log import FilePath


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FreedomResult(Result):
    """What `freedom` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    surveys, rejected
        The rows that were used, and the others with their reasons.
    villages, units
        The status of each. Without boundaries, the one unit is the whole area.
    timeline
        Each village, each unit and the whole area, by year.
    """

    surveys: pd.DataFrame
    rejected: pd.DataFrame
    villages: gpd.GeoDataFrame
    units: gpd.GeoDataFrame
    timeline: pd.DataFrame


def freedom(
    surveys: TableSource,
    *,
    where: Assignments | None = None,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    indicator: str | None = None,
    boundaries: VectorSource | None = None,
    boundaries_layer: str | None = None,
    boundaries_crs: Any = None,
    name_field: str | None = None,
    breakpoints: TableSource | None = None,
    threshold: ByIndicator | None = None,
    sensitivity: ByIndicator | None = None,
    specificity: ByIndicator | None = None,
    village_size: int | None = None,
    area_threshold: float | None = None,
    confidence: float = 0.95,
    method: str = "posterior",
    prior_free: float = 0.5,
    introduction_risk: float = 0.01,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> FreedomResult:
    """Give each village, each unit and the whole area a status, from prevalence surveys.

    The confidences of Smith et al. (2023) are always reported beside the posterior probability
    of being under the threshold. Projected surveys never enter a status.

    Parameters
    ----------
    surveys, where, column, layer, crs
        A table or point layer with a row per survey; conditions such as `"Country=Malawi"`; which
        column is which; the sheet or layer; and the CRS of its coordinates.
    indicator
        `mf` or `antigen`, for rows that name no test.
    boundaries, boundaries_layer, boundaries_crs, name_field
        The units, their layer, their CRS if they have none, and the field that names them.
    breakpoints
        A table of each village's own thresholds, as the command `breakpoints` writes it.
    threshold, sensitivity, specificity
        Fractions: one for all tests, or by indicator as in `{"mf": 0.9}`. The defaults are a
        threshold of 0.01 for mf and 0.02 for antigen, sensitivity 0.95 and specificity 1.
    village_size
        People in each village whose size the table does not give. Very many, by default.
    area_threshold
        A free area has under this share of its villages above threshold. By default 0.1, and
        for the published CSe one over the number of villages.
    confidence, method
        The probability that counts as free, and what sets the status: `posterior`, `smith2023`
        or `martin2007`.
    prior_free, introduction_risk
        For `martin2007`: the probability of freedom before any survey, and the yearly risk that
        infection returns.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("freedom", locals()) as run:
        log, settings = run.log, run.settings
        diagnostics, rules = options.diagnostics(settings), options.rules(settings)
        units = boundaries_of(settings, log)
        judged = evidence.read(settings, diagnostics, rules, units, log)
        row_counts = account_for_rows(run, judged.surveys)
        with log.stage("Judging villages") as advance:
            found = findings.find(judged, rules, units)
            advance(1)
        cautions.tell(found, log)
        survey_table = layers.survey_table(judged)
        if run.products is not None:
            layers.write(run.products, found, survey_table)
            if report:
                from ntdgeo.commands.freedom import figures  # matplotlib is slow to import

                figures.write(run.products, found)
        return FreedomResult(
            **run.finish(report_text.summary(found, row_counts), report_text.report(found)),
            surveys=survey_table,
            rejected=judged.surveys.rejected,
            villages=found.villages,
            units=found.units,
            timeline=found.timeline,
        )
