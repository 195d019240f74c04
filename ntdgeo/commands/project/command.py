"""`project`: where treatment will reach elimination, and when."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.project import cautions, outputs
from ntdgeo.commands.project.inputs import study_area
from ntdgeo.commands.project.inputs.bank_choice import BankChoice, question_for
from ntdgeo.commands.project.options import ProjectOptions
from ntdgeo.commands.results import RasterLayer, RasterLayers, Result
from ntdgeo.commands.run import Run, command
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.pipelines.projection import findings
from ntdgeo.pipelines.projection.findings import ProjectSummary
from ntdgeo.pipelines.records.unit_facts import refuse_unsafe_drugs
from ntdgeo.products import scenario_words
from ntdgeo.products.prose import Prose


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ProjectResult(Result[ProjectSummary]):
    """What `project` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    rasters
        Every raster by its file name without `.tif`, such as `annual65/elimination_probability`.
    units, scenario_units
        The units' overview and, by scenario, their results. None and empty without boundaries.
    timeline
        Each unit and the whole area, by scenario and year.
    bank
        The simulations that were used.
    national
        The units treated and their doses in each year, as units stop. None without a stopping rule.
    """

    rasters: Mapping[str, RasterLayer]
    units: gpd.GeoDataFrame | None
    scenario_units: dict[str, gpd.GeoDataFrame]
    timeline: pd.DataFrame
    bank: Bank
    national: pd.DataFrame | None = None


@command(ProjectOptions)
def project(options: ProjectOptions, run: Run) -> ProjectResult:
    """Map the probability that prevalence falls below a threshold, under each scenario.

    Every pixel reweights one bank of simulations to match its own prevalence draws and population
    (Touloupou et al. 2020). Rasters are paths or open rasterio datasets.
    """
    bank_choice = BankChoice(options, run.log)
    area = study_area.read(options, bank_choice.outcome_count, run.log)
    refuse_unsafe_drugs(bank_choice.drugs, area.boundaries, options.coendemicity, run.log)
    bank, method = bank_choice.bank_for(area)
    question = question_for(bank, options, run.log)
    found = findings.find(
        area, bank, method, question, options.seed, options.workers, run.log, bank_choice.plans
    )
    prose = Prose("project", found=found, words=scenario_words, least_ess=cautions.LEAST_ESS)
    run.caution_maps(prose)
    prose.tell(cautions.of(found), run.log.warn)
    rasters = outputs.raster_products(found)
    if run.products is not None:
        if options.report:  # first, so that the figures are printed while the layers are written
            from ntdgeo.commands.project import atlas, figures  # matplotlib is slow to import

            figures.write(run.products, prose, found, rasters)
            atlas.write(run.products, prose, found, rasters)
        outputs.write(run.products, found, rasters, keeps_bank=options.target_ess is not None)
    return ProjectResult(
        **run.finish(found.summary, prose.report()),
        rasters=RasterLayers(area.grid, rasters),
        units=found.units,
        scenario_units=found.scenario_units,
        timeline=found.timeline,
        bank=bank,
        national=None if found.stops is None else found.stops.national,
    )
