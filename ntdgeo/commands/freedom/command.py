"""`freedom`: which villages and districts are free of infection."""

import math
from dataclasses import dataclass, field
from functools import partial

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.freedom import cautions, outputs
from ntdgeo.commands.freedom.findings import places
from ntdgeo.commands.freedom.findings.places import FreedomSummary
from ntdgeo.commands.freedom.options import FreedomOptions
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.io.surveys.columns import UNKNOWN
from ntdgeo.options.freedom import DAYTIME_BLOOD, UNKNOWN_SIZE, UNNAMED_TEST
from ntdgeo.pipelines.freedom import evidence
from ntdgeo.pipelines.freedom.standards import Diagnostics, rules_of
from ntdgeo.pipelines.records.cautions import warn_of_conflicts
from ntdgeo.pipelines.records.programme import Programme, read_files
from ntdgeo.pipelines.records.tables import tas_table
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.clock import this_year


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
    tas
        Each transmission assessment survey, once, with its verdict.
    """

    surveys: pd.DataFrame
    rejected: pd.DataFrame
    villages: gpd.GeoDataFrame
    units: gpd.GeoDataFrame
    timeline: pd.DataFrame
    tas: pd.DataFrame = field(default_factory=pd.DataFrame)


@command(FreedomOptions)
def freedom(options: FreedomOptions, run: Run) -> FreedomResult:
    """Give each village, each unit and the whole area a status, from prevalence surveys.

    The confidences of Smith et al. (2023) are always reported beside the posterior probability
    of being under the threshold. Projected surveys never enter a status.
    """
    log, rules = run.log, rules_of(options, options.method)
    diagnostics = Diagnostics(options, log)
    prepare = partial(evidence.prepared, indicator=options.indicator, diagnostics=diagnostics)
    files = read_files(options.surveys, options, prepare, log)
    programme = Programme.of(files, diagnostics.guideline, this_year(), math.inf, log)
    assert programme.surveys is not None
    surveys = programme.surveys.surveys
    if (surveys.as_read["indicator"] != UNKNOWN).all():
        run.lacks(UNNAMED_TEST)
    if (surveys.frame["village_size"].notna() | surveys.frame["is_children_only"]).all():
        run.lacks(UNKNOWN_SIZE)
    if not surveys.frame["is_daytime"].any():
        run.lacks(DAYTIME_BLOOD)
    judged = evidence.judge(programme.surveys, options, diagnostics, rules, log)
    rows = run.account_for_rows(judged.records.surveys)
    with log.stage("Judging villages") as advance:
        found = places.find(judged, programme, rules, options)
        advance(1)
    words = {
        "worst_first": places.worst_first,
        "all_statuses": places.STATUSES,
        "is_size_known": options.area_size or options.area_size_field,
    }
    prose = Prose(
        "freedom", found=found, old_years=places.OLD_YEARS, this_year=this_year(), **words
    )
    run.caution_maps(prose)
    for facts, hear in zip(cautions.of(found), (log.warn, log.note), strict=True):
        prose.tell(facts, hear)
    if files.treatment or files.overrides:
        warn_of_conflicts(programme, log)
    survey_table, tas = outputs.survey_table(judged), tas_table(programme.surveys)
    if run.products is not None:
        outputs.write(run.products, found, survey_table, tas)
        if options.report:
            from ntdgeo.commands.freedom import atlas, figures  # matplotlib is slow to import

            figures.write(run.products, prose, found)
            atlas.write(run.products, prose, found)
    return FreedomResult(
        **run.finish(places.summary(found, rows), prose.report()),
        surveys=survey_table,
        rejected=judged.records.surveys.rejected,
        villages=found.villages,
        units=found.units,
        timeline=found.timeline,
        tas=tas,
    )
