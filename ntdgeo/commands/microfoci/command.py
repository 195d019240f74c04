"""`microfoci`: which surveillance protocol finds hidden foci."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.microfoci import cautions, findings, outputs
from ntdgeo.commands.microfoci import report as report_text
from ntdgeo.commands.microfoci.inputs import study_area
from ntdgeo.commands.microfoci.inputs import sweep as options
from ntdgeo.commands.microfoci.inputs.sweep import Levels
from ntdgeo.commands.microfoci.outputs import example as example_layers
from ntdgeo.commands.run import RasterLayer, RasterLayers, Result, Run
from ntdgeo.engine.microfoci.demography import Demography, paper_demography
from ntdgeo.engine.microfoci.sweep import Sweep
from ntdgeo.errors import InputError
from ntdgeo.io.demography_files import read_demography
from ntdgeo.io.formats.sources import Assignments, RasterSource, TableSource, VectorSource
from ntdgeo.runtime.run_log import FilePath


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MicrofociResult(Result):
    """What `microfoci` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    protocols
        Every protocol against every kind of foci, best first.
    cheapest
        For each kind of foci, the cheapest protocol that reaches the confidence or, where
        `reached` is false, the nearest to it. The rasters and the example show its first row.
    foci, regression
        What a focus holds, and the rate ratios of a sweep (empty if the sweep is too small).
    rasters
        `detection_probability` and `focus_population`.
    example
        The layers of one replicate: `foci`, `tested`, `triggers` and `suspected_foci`.
    """

    protocols: pd.DataFrame
    cheapest: pd.DataFrame
    foci: pd.DataFrame
    regression: pd.DataFrame
    rasters: Mapping[str, RasterLayer]
    example: dict[str, gpd.GeoDataFrame]


def microfoci(
    villages: TableSource | None = None,
    *,
    column: Assignments | None = None,
    layer: str | None = None,
    crs: Any = None,
    population: RasterSource | None = None,
    population_type: str | None = None,
    population_crs: Any = None,
    boundaries: VectorSource | None = None,
    boundaries_layer: str | None = None,
    boundaries_crs: Any = None,
    name_field: str | None = None,
    where: Assignments | None = None,
    demography: TableSource | None = None,
    test: Levels | None = None,
    sampling: Levels | None = None,
    primary_pct: Levels | None = None,
    ages: Levels | None = None,
    followup: Levels | None = None,
    threshold: Levels | None = None,
    radius_km: Levels | None = None,
    intensity: Levels | None = None,
    foci: Levels | None = None,
    paper_grid: bool = False,
    confidence: float = 0.8,
    replicates: int = 1000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    report: bool = True,
    credit: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> MicrofociResult:
    """Simulate surveys for small foci of infection, and rank protocols (Harris and Wiegand 2017).

    Each option from `test` to `foci` takes one value or a list, and every combination is run.
    With neither `villages` nor `population`, the landscape is the paper's synthetic square.

    Parameters
    ----------
    villages, column, layer, crs
        Village points, which cluster surveys need; and how to read them. Without `population`,
        they need a column `population`.
    population, population_type, population_crs
        A grid of people, as `count` per cell or `density` per km².
    boundaries, boundaries_layer, boundaries_crs, name_field, where
        The study area: the units that pass `where`, as in `"shapeName=Chikwawa"`, taken as one.
    demography
        A table of `age_from`, `age_to`, `people`, and background `ict`, `mf` and `wb123` as
        fractions. The default is the paper's.
    test, sampling
        `ict` (default), `mf` or `wb123`; and `SRS` (default), `CS` or `TAS`.
    primary_pct, ages
        The primary sample as a percent of everyone (default 2), drawn from `0-5`, `6-7`, `wcba`
        or `adults` (default: adults, or 0-5 for Wb123).
    followup, threshold
        The people tested around each positive (default 20), and the positives among them that
        make a suspected focus: a number, or a share such as `"50%"`. The default is 1; 2 for ICT
        with over 20 people; and 50% for Wb123.
    radius_km, intensity, foci
        The foci's radius (default 1), prevalence as a multiple of the background (default 3) and
        number (default 5).
    paper_grid
        Give each of these options that is not set its values in the paper: 6,804 combinations.
    confidence, replicates
        The probability of finding a focus that a protocol must reach; surveys simulated for each.
    scheduler
        A Dask scheduler's address, or a Dask client, to simulate on.
    report, credit
        Whether to draw maps/ and report.html, and the line that credits the data on them.
    """
    with Run("microfoci", locals()) as run:
        sweep = options.read_sweep(run.settings, run.log)
        _check_clusters(run.settings, sweep)
        people = _demography(run, sweep)
        area = study_area.read(run.settings, run.log)
        found = findings.find(area, people, sweep, run.settings, run.log)
        cautions.warn(found, run.log)
        example, bands = example_layers.example_layers(found), outputs.raster_bands(found)
        if run.products is not None:
            example_layers.write(run.products, example)
            outputs.write(run.products, found)
            if report:
                from ntdgeo.commands.microfoci import figures  # matplotlib is slow to import

                figures.write(run.products, found, example)
        return MicrofociResult(
            **run.finish(report_text.summary(found), report_text.report(found)),
            protocols=outputs.in_order(found.protocols),
            cheapest=outputs.in_order(found.cheapest),
            foci=found.foci,
            regression=found.regression,
            rasters=RasterLayers(found.detection.grid, {n: b.copy for n, b in bands.items()}),
            example=example,
        )


def _check_clusters(settings: Mapping[str, Any], sweep: Sweep) -> None:
    has_clusters = any(protocol.sample.sampling != "SRS" for protocol in sweep.protocols)
    if has_clusters and settings["population"] is not None and settings["villages"] is None:
        raise InputError("CS and TAS sample villages. Give --villages, or use --sampling SRS.")


def _demography(run: Run, sweep: Sweep) -> Demography:
    if run.settings["demography"] is None:
        run.log.note(
            "Ages and background prevalence are the paper's, with ICT 1% at ages 6-7. Detection "
            "depends strongly on the background: give your own with --demography."
        )
        return paper_demography()
    tests = dict.fromkeys(protocol.test for protocol in sweep.protocols)
    return read_demography(run.settings["demography"], tests, run.log)
