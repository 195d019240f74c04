"""Reading the inputs that the shared groups of options name."""

from ntdgeo.commands.shared_options import BoundaryOptions, StudyAreaOptions
from ntdgeo.io.formats.vectors import Boundaries, read_boundaries
from ntdgeo.io.population import PopulationGrid
from ntdgeo.runtime.run_log import RunLog


def boundaries_of(options: BoundaryOptions, log: RunLog) -> Boundaries | None:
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
    )


def population_of(options: StudyAreaOptions, log: RunLog) -> PopulationGrid | None:
    """`--population`, if given."""
    if options.population is None:
        return None
    kind, crs = options.population_type, options.population_crs
    return PopulationGrid(options.population, log, kind=kind, crs=crs)
