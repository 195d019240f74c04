"""`assess`: where each district is now, from its real history and all its surveys."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.assess import cautions, findings, inputs, outputs
from ntdgeo.commands.assess.findings import AssessSummary
from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.commands.results import RasterLayer, RasterLayers, Result
from ntdgeo.commands.run import Run, command
from ntdgeo.products import scenario_words
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.parallel import one_matrix_thread


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class AssessResult(Result[AssessSummary]):
    """What `assess` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    rasters
        Every raster by its file name without `.tif`, such as `now/prevalence`.
    units, scenario_units
        The units now and, by scenario, at its end.
    timeline
        Each unit and the whole area, from the baseline to now and on under each scenario.
    history
        The treatment and nets as understood.
    surveys
        Each survey, with the positives predicted.
    national
        The units treated and their doses, by scenario and year.
    next_sites
        The places of each unit that are most likely to fail a survey.
    """

    rasters: Mapping[str, RasterLayer]
    units: gpd.GeoDataFrame
    scenario_units: dict[str, gpd.GeoDataFrame]
    timeline: pd.DataFrame
    history: pd.DataFrame
    surveys: pd.DataFrame
    national: pd.DataFrame
    next_sites: gpd.GeoDataFrame


@command(AssessOptions)
def assess(options: AssessOptions, run: Run) -> AssessResult:
    """Map today's prevalence from a programme's surveys and its history of treatment and nets.

    TRANSFIL simulates each unit's own history. The surveys then say how well rounds reached people,
    how far biting fell, and what the tests find. The latest surveys are also predicted from the
    earlier ones, beside carrying the last result forward.
    """
    given = inputs.read(options, run.log)
    with one_matrix_thread():
        found = findings.find(given, run.account_for_rows(given.programme.surveys), run.log)
    prose = Prose("assess", found=found, words=scenario_words)
    run.caution_maps(prose)
    prose.tell(cautions.of(found), run.log.warn)
    rasters = outputs.raster_products(found)
    if run.products is not None:
        outputs.write(run.products, found, rasters)
        if options.report:
            from ntdgeo.commands.assess import atlas, briefs, figures  # matplotlib loads slowly

            figures.write(run.products, prose, found, rasters)
            atlas.write(run.products, prose, found, rasters)
            if options.briefs:
                briefs.write(run.products, prose, found, rasters)
    return AssessResult(
        **run.finish(found.summary, prose.report()),
        rasters=RasterLayers(given.area.grid, rasters),
        units=found.units,
        scenario_units=found.scenario_units,
        timeline=found.timeline,
        history=outputs.history_table(found),
        surveys=outputs.survey_table(found, found.predictions),
        national=found.plans.national,
        next_sites=found.plans.next_sites,
    )
