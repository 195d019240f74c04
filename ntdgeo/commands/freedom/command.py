"""`freedom`: which villages and districts are free of infection."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.freedom import cautions, outputs, report
from ntdgeo.commands.freedom.findings import places
from ntdgeo.commands.freedom.inputs import evidence
from ntdgeo.commands.freedom.inputs.standards import rules_of
from ntdgeo.commands.freedom.options import UNKNOWN_SIZE, UNNAMED_TEST, FreedomOptions
from ntdgeo.commands.freedom.report import FreedomSummary
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.commands.shared_inputs import boundaries_of, surveys_in
from ntdgeo.io.survey_columns import UNKNOWN


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FreedomResult(Result[FreedomSummary]):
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


@command(FreedomOptions)
def freedom(options: FreedomOptions, run: Run) -> FreedomResult:
    """Give each village, each unit and the whole area a status, from prevalence surveys.

    The confidences of Smith et al. (2023) are always reported beside the posterior probability
    of being under the threshold. Projected surveys never enter a status.
    """
    log, rules = run.log, rules_of(options, options.method)
    units = boundaries_of(options, log)
    surveys = surveys_in(options.surveys, options, units, log)
    if (surveys.frame["indicator"] != UNKNOWN).all():
        run.lacks(UNNAMED_TEST)
    if (surveys.frame["village_size"].notna() | surveys.frame["is_children_only"]).all():
        run.lacks(UNKNOWN_SIZE)
    judged = evidence.judge(surveys, options.indicator, options, rules, log)
    rows = run.account_for_rows(judged.surveys)
    with log.stage("Judging villages") as advance:
        found = places.find(judged, rules, units)
        advance(1)
    cautions.warn(found, log)
    prose, survey_table = report.prose_of(found), outputs.survey_table(judged)
    if run.products is not None:
        outputs.write(run.products, found, survey_table)
        if options.report:
            from ntdgeo.commands.freedom import figures  # matplotlib is slow to import

            figures.write(run.products, prose, found)
    return FreedomResult(
        **run.finish(report.summary(found, rows), prose.report(report.tables(found, prose))),
        surveys=survey_table,
        rejected=judged.surveys.rejected,
        villages=found.villages,
        units=found.units,
        timeline=found.timeline,
    )
