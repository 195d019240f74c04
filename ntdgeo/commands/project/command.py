"""`project`: where treatment will reach elimination, and when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.project import findings, options
from ntdgeo.commands.project import report as report_text
from ntdgeo.commands.project.inputs import study_area
from ntdgeo.commands.project.inputs.bank_choice import BankChoice
from ntdgeo.commands.project.outputs import layers
from ntdgeo.commands.run import RasterLayer, RasterLayers, Result, Run
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.io.formats.sources import Assignments, RasterSource, TableSource, VectorSource
from ntdgeo.io.prevalence_layers import MapSources
from ntdgeo.io.scenario_files import ScenarioSources
from ntdgeo.runtime.run_log import FilePath


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ProjectResult(Result):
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
    """

    rasters: Mapping[str, RasterLayer]
    units: gpd.GeoDataFrame | None
    scenario_units: dict[str, gpd.GeoDataFrame]
    timeline: pd.DataFrame
    bank: Bank


def project(
    prevalence: RasterSource | pd.DataFrame,
    *,
    sd: RasterSource | None = None,
    lower: RasterSource | None = None,
    upper: RasterSource | None = None,
    bands: Assignments | None = None,
    variable: str | None = None,
    prevalence_scale: str | None = None,
    prevalence_crs: Any = None,
    indicator: str | None = None,
    population: RasterSource | None = None,
    population_type: str | None = None,
    population_crs: Any = None,
    boundaries: VectorSource | None = None,
    boundaries_layer: str | None = None,
    boundaries_crs: Any = None,
    name_field: str | None = None,
    where: Assignments | None = None,
    scenario: ScenarioSources | None = None,
    years: int = 5,
    start_year: int | None = None,
    map_year: int | Sequence[int] | None = None,
    threshold: float = 0.01,
    confidence: float = 0.9,
    bank: TableSource | Bank | None = None,
    simulations: int | None = None,
    target_ess: float | None = None,
    max_simulations: int = 200_000,
    drug: str | None = None,
    vector: str | None = None,
    importation: str | None = None,
    prior: FilePath | None = None,
    estimator: str = "distance",
    delta: float | str = 0.01,
    unsupported: str = "nearest",
    population_sd: float = 0.5,
    dense: str = "cap",
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> ProjectResult:
    """Map the probability that prevalence falls below a threshold, under each scenario.

    Every pixel reweights one bank of simulations to match its own prevalence draws and population
    (Touloupou et al. 2020). Rasters are paths or open rasterio datasets.

    Parameters
    ----------
    prevalence, sd, lower, upper, bands, variable
        The map before treatment: a band or file per draw, a table of coordinates and draws, or a
        mean, alone or with `sd` or with 95% bounds. `bands` says which band is which, as in
        `"mean=1,lower=3,upper=4"` or `"draws"`; `variable` picks one from a NetCDF file.
    prevalence_scale, indicator
        `fraction` or `percent`, and `mf` or `antigen`, where the file does not settle them.
    population, population_type
        A grid of people, as `count` per cell or `density` per km².
    boundaries, boundaries_layer, name_field, where
        The units, their layer, the field that names them, and conditions such as `"name=Benin"`.
    prevalence_crs, population_crs, boundaries_crs
        The CRS of an input that has none.
    scenario, years, start_year
        Names such as `annual65` or TOML files; the horizon; the calendar year of the map.
    map_year
        Further years in which to map prevalence.
    threshold, confidence
        Elimination is prevalence below `threshold`, and is reached at probability `confidence`.
    bank
        Simulations from any model. Without it, TRANSFIL is run and cached, as `simulate` would run
        it with `simulations`, `drug`, `vector`, `importation` and `prior`.
    target_ess, max_simulations
        Add simulations in rounds until every supported pixel has this effective sample size.
    estimator, delta, unsupported
        `distance`, `histogram` or `discrepancy`; the width of its window, or `"auto"`; and what
        happens to draws that no simulation is near: `nearest`, `drop` or `mask`.
    population_sd, dense
        The SD of log community size about a pixel's people; and whether to `cap` pixels at 10,000
        people or `exclude` larger ones.
    scheduler
        A Dask scheduler's address, or a Dask client, to simulate and reweight on.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("project", locals()) as run:
        log, settings = run.log, run.settings
        options.check(settings)
        bank_choice = BankChoice(settings, log)
        sources = MapSources(prevalence, sd, lower, upper, bands, variable, prevalence_crs)
        area = study_area.read(sources, settings, bank_choice.outcome_count, log)
        simulated, method = bank_choice.bank_for(area)
        question = options.question(settings, simulated, log)
        found = findings.find(area, simulated, method, question, seed, workers, log)
        rasters = layers.raster_products(found)
        text = report_text.report(found)
        if run.products is not None:
            layers.write(run.products, found, rasters, keeps_bank=target_ess is not None)
            if report:
                from ntdgeo.commands.project import figures  # matplotlib is slow to import

                figures.write(run.products, found, rasters)
        return ProjectResult(
            **run.finish(found.summary, text),
            rasters=RasterLayers(area.grid, {name: r.bands for name, r in rasters.items()}),
            units=found.units,
            scenario_units=found.scenario_units,
            timeline=found.timeline,
            bank=simulated,
        )
