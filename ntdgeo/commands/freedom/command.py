"""`freedom`: which villages and districts are free of infection."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.freedom import cautions, outputs
from ntdgeo.commands.freedom.findings import places
from ntdgeo.commands.freedom.findings.places import FreedomSummary
from ntdgeo.commands.freedom.inputs import evidence
from ntdgeo.commands.freedom.inputs.standards import rules_of
from ntdgeo.commands.freedom.options import UNKNOWN_SIZE, UNNAMED_TEST, FreedomOptions
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.commands.shared_inputs import boundaries_of
from ntdgeo.io.survey_columns import UNKNOWN
from ntdgeo.io.surveys import read_surveys
from ntdgeo.products.prose import Prose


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
    surveys = read_surveys(options.surveys, log, options.reading, units)
    if (surveys.frame["indicator"] != UNKNOWN).all():
        run.lacks(UNNAMED_TEST)
    if (surveys.frame["village_size"].notna() | surveys.frame["is_children_only"]).all():
        run.lacks(UNKNOWN_SIZE)
    judged = evidence.judge(surveys, options.indicator, options, rules, log)
    rows = run.account_for_rows(judged.surveys)
    with log.stage("Judging villages") as advance:
        found = places.find(judged, rules, units)
        advance(1)
    words = {"worst_first": places.worst_first, "all_statuses": places.STATUSES}
    prose = Prose("freedom", found=found, old_years=places.OLD_YEARS, **words)
    for facts, hear in zip(cautions.of(found), (log.warn, log.note), strict=True):
        prose.tell(facts, hear)
    survey_table = outputs.survey_table(judged)
    if run.products is not None:
        outputs.write(run.products, found, survey_table)
        if options.report:
            from ntdgeo.commands.freedom import figures  # matplotlib is slow to import

            figures.write(run.products, prose, found)
    return FreedomResult(
        **run.finish(places.summary(found, rows), prose.report()),
        surveys=survey_table,
        rejected=judged.surveys.rejected,
        villages=found.villages,
        units=found.units,
        timeline=found.timeline,
    )
