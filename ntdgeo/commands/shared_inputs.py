"""Reading the inputs that the shared groups of options name."""

from ntdgeo.commands.shared_options import BoundaryOptions, StudyAreaOptions, TableOptions
from ntdgeo.io.formats.sources import TableSource
from ntdgeo.io.formats.vectors import Boundaries, read_boundaries
from ntdgeo.io.population import PopulationGrid
from ntdgeo.io.surveys import Surveys, read_surveys
from ntdgeo.runtime.run_log import RunLog


def boundaries_of(options: BoundaryOptions, log: RunLog) -> Boundaries | None:
    """`--boundaries`, if given. For a study area, only the units that pass `--where`."""
    if options.boundaries is None:
        return None
    return read_boundaries(
        options.boundaries,
        log,
        layer=options.boundaries_layer,
        crs=options.boundaries_crs,
        name_field=options.name_field,
        where=options.where if isinstance(options, StudyAreaOptions) else None,
    )


def population_of(options: StudyAreaOptions, log: RunLog) -> PopulationGrid | None:
    """`--population`, if given."""
    if options.population is None:
        return None
    kind, crs = options.population_type, options.population_crs
    return PopulationGrid(options.population, log, kind=kind, crs=crs)


def surveys_in(
    source: TableSource, options: TableOptions, boundaries: Boundaries | None, log: RunLog
) -> Surveys:
    """The surveys of a file, read as the options say."""
    return read_surveys(
        source,
        log,
        where=options.where,
        column=options.column,
        layer=options.layer,
        crs=options.crs,
        boundaries=boundaries,
    )
