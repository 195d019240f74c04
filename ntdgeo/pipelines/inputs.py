"""Reading the inputs that the shared groups of options name."""

from dataclasses import replace

from ntdgeo.io.files.sources import RasterSource, TableSource
from ntdgeo.io.maps.population import PopulationGrid
from ntdgeo.io.maps.prevalence_layers import MapSources
from ntdgeo.io.units.boundaries import Boundaries, read_boundaries
from ntdgeo.options.shared import (
    BoundaryOptions,
    MapOptions,
    PopulationOptions,
    PrevalenceOptions,
    StudyAreaOptions,
)
from ntdgeo.runtime.run_log import RunLog


def boundaries_of(
    options: BoundaryOptions, log: RunLog, keeps_all: bool = False
) -> Boundaries | None:
    """The units of `--boundaries` that pass `--boundaries-where` and a study area's `--where`."""
    if options.boundaries is None:
        return None
    return read_boundaries(
        options.boundaries,
        log,
        layer=options.boundaries_layer,
        crs=options.boundaries_crs,
        name_field=options.name_field,
        where=options.where if isinstance(options, StudyAreaOptions) else None,
        boundaries_where=options.boundaries_where,
        keeps_all=keeps_all,
    )


def population_of(options: PopulationOptions, log: RunLog) -> PopulationGrid | None:
    """`--population`, if given."""
    if options.population is None:
        return None
    return PopulationGrid(
        options.population,
        log,
        kind=options.population_type,
        crs=options.population_crs,
        nodata=options.population_nodata,
        year=options.population_year,
    )


def map_sources_of(
    prevalence: RasterSource | TableSource, options: PrevalenceOptions
) -> MapSources:
    """A prevalence map, with all that the options say of it."""
    sources = MapSources(
        prevalence,
        variable=options.variable,
        crs=options.prevalence_crs,
        nodata=options.prevalence_nodata,
    )
    if not isinstance(options, MapOptions):
        return sources
    return replace(
        sources,
        sd=options.sd,
        lower=options.lower,
        upper=options.upper,
        bands=options.bands,
        year=options.year,
    )
