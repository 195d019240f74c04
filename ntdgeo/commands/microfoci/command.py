"""`microfoci`: which surveillance protocol finds hidden foci."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.microfoci import cautions
from ntdgeo.commands.microfoci.findings import simulations, words
from ntdgeo.commands.microfoci.findings.simulations import MicrofociSummary
from ntdgeo.commands.microfoci.inputs import landscapes, risk
from ntdgeo.commands.microfoci.inputs.sweep import demography_for, read_sweep
from ntdgeo.commands.microfoci.options import MicrofociOptions
from ntdgeo.commands.microfoci.outputs import example, layers
from ntdgeo.commands.results import RasterLayer, RasterLayers, Result
from ntdgeo.commands.run import Run, command
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.products.prose import Prose


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MicrofociResult(Result[MicrofociSummary]):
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
        `detection_probability` (bands `p_detect`, `p_chance` and `p_above_chance`) and
        `focus_population`.
    example
        The layers of one replicate: `foci`, `tested`, `triggers` and `suspected_foci`.
    """

    protocols: pd.DataFrame
    cheapest: pd.DataFrame
    foci: pd.DataFrame
    regression: pd.DataFrame
    rasters: Mapping[str, RasterLayer]
    example: dict[str, gpd.GeoDataFrame]


@command(MicrofociOptions)
def microfoci(options: MicrofociOptions, run: Run) -> MicrofociResult:
    """Simulate surveys for small foci of infection, and rank protocols (Harris and Wiegand 2017).

    Each option of the protocol or the foci takes one value or a list, and every combination is run.
    With neither `villages` nor `population`, the landscape is the paper's synthetic square.
    """
    sweep = read_sweep(options, run.log)
    people = demography_for(sweep, options.demography, run.log)
    area = risk.with_risk(landscapes.read(options, run.log), options, run.log)
    found = simulations.find(area, people, sweep, options, run.log)
    prose = Prose("microfoci", found=found, words=words, merge_km=MERGE_KM)
    run.caution_maps(prose)
    prose.tell(cautions.of(found), run.log.warn)
    survey = example.example_layers(found)
    if run.products is not None:
        example.write(run.products, survey)
        layers.write(run.products, found)
        if options.report:
            from ntdgeo.commands.microfoci import figures  # matplotlib is slow to import

            figures.write(run.products, prose, found, survey)
    return MicrofociResult(
        **run.finish(simulations.summary(found), prose.report()),
        protocols=layers.in_order(found.protocols),
        cheapest=layers.in_order(found.cheapest),
        foci=found.foci,
        regression=found.regression,
        rasters=RasterLayers(found.detection.grid, layers.rasters(found)),
        example=survey,
    )
