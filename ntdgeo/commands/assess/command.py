"""`assess`: where each district stands by WHO's rules, and what a forecast adds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.assess import inputs, outputs
from ntdgeo.commands.assess.findings import AssessSummary, Findings
from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.commands.results import RasterLayer, RasterLayers, Result
from ntdgeo.commands.run import Run, command
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.io.units.boundaries import zones_on
from ntdgeo.pipelines.inputs import population_of
from ntdgeo.pipelines.records.cautions import warn_of_conflicts, warn_of_surveys
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.records.tables import tas_table
from ntdgeo.pipelines.records.unit_facts import tell_of_unknown_safety
from ntdgeo.pipelines.study_area import StudyArea, census_of, local_grid
from ntdgeo.products import scenario_words
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.parallel import one_matrix_thread
from ntdgeo.runtime.run_log import silent_log


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class AssessResult(Result[AssessSummary]):
    """What `assess` found. The tables have the fields that fields.csv describes.

    With no forecaster there are no rasters or scenarios, and the tables of forecasts are empty.

    Attributes
    ----------
    rasters
        Every raster by its file name without `.tif`, such as `now/prevalence`.
    units, scenario_units
        The units now and, by scenario, at its end.
    timeline
        Each unit and the whole area, from the baseline to now and on under each scenario.
    history
        The treatment and nets as the forecaster takes them or, with none, as they were reported.
    surveys
        Each survey, with WHO's verdict and the positives predicted.
    national
        The units treated and their doses, by scenario and year.
    next_sites
        The places of each unit that are most likely to fail a survey.
    tas
        Each transmission assessment survey, once, with its verdict.
    """

    rasters: Mapping[str, RasterLayer]
    units: gpd.GeoDataFrame
    scenario_units: dict[str, gpd.GeoDataFrame]
    timeline: pd.DataFrame
    history: pd.DataFrame
    surveys: pd.DataFrame
    national: pd.DataFrame
    next_sites: gpd.GeoDataFrame
    tas: pd.DataFrame = field(default_factory=pd.DataFrame)


@command(AssessOptions)
def assess(options: AssessOptions, run: Run) -> AssessResult:
    """Give each unit its stage and next step, from its records and WHO's rules alone.

    Unless `forecaster` is none, TRANSFIL then simulates each unit's own history, and the surveys
    say how well rounds reached people, how far biting fell, and what the tests find. The latest
    surveys are also predicted from the earlier ones, beside carrying the last result forward.
    """
    programme, rule = inputs.read(options, run.log)
    warn_of_conflicts(programme, run.log)
    if programme.surveys is not None:
        warn_of_surveys(programme.surveys, run.log)
    found = _find(programme, rule, options, run)
    forecast, prose = found.forecast, Prose("assess", found=found)
    report, rasters, model_prose = prose.report(), {}, None
    run.caution_maps(prose)
    if forecast is not None:
        from ntdgeo.commands.assess import cautions
        from ntdgeo.pipelines.forecast import layers

        model_prose = Prose("assess", "forecast", found=forecast, words=scenario_words)
        model_prose.tell(cautions.of(forecast), run.log.warn)
        report, rasters = report.followed_by(model_prose.report()), layers.raster_products(forecast)
    if run.products is not None:
        outputs.write(run.products, found, options.guideline)
        if forecast is not None:
            layers.write(run.products, forecast, rasters)
        if options.report:
            from ntdgeo.commands.assess import atlas, briefs, figures  # matplotlib loads slowly

            if found.boundaries.has_polygon.any():
                figures.write(run.products, prose, model_prose, found, rasters)
                atlas.write(run.products, prose, model_prose, found, rasters)
            if options.briefs:
                briefs.write(run.products, prose, found, rasters, options.language)
    return AssessResult(
        **run.finish(found.summary, report),
        rasters=RasterLayers(forecast.inputs.area.grid, rasters) if forecast else {},
        units=found.units,
        scenario_units=forecast.scenario_units if forecast else {},
        timeline=forecast.timeline if forecast else pd.DataFrame(),
        history=outputs.history_table(found),
        surveys=outputs.survey_table(found),
        national=forecast.plans.national if forecast else pd.DataFrame(),
        next_sites=forecast.plans.next_sites if forecast else gpd.GeoDataFrame(),
        tas=tas_table(programme.surveys),
    )


def _find(programme: Programme, rule: StoppingRule, options: AssessOptions, run: Run) -> Findings:
    boundaries, log, area = programme.files.boundaries, run.log, None
    assert boundaries is not None
    if options.forecaster != "none":
        from ntdgeo.pipelines.forecast import inputs, results  # the model loads slowly

        given = inputs.read(programme, rule, options, log)
        rows = run.account_for_rows(given.surveys.surveys)
        with one_matrix_thread():
            return Findings(programme, boundaries, rows, given.area, results.find(given, log))
    standings = programme.standings
    others = [each.records.co_endemicity for each in standings]
    tell_of_unknown_safety([{e.drug} - {""} for e in standings], others, programme.unit_names, log)
    if boundaries.has_polygon.any() and (population := population_of(options, log)):
        zones = zones_on(local_grid(boundaries, None, silent_log()), boundaries)
        census = census_of(population, zones, boundaries.name, options.workers)
        area = StudyArea(boundaries, zones, census, np.arange(zones.grid.size))
    elif options.population is not None:
        log.warn("--population has no effect here: it applies only with --boundaries.")
    counts = run.account_for_rows(programme.surveys.dated) if programme.surveys else None
    return Findings(programme, boundaries, counts, area, None)
