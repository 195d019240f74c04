"""Reading the options that mean the same in every command."""

from collections.abc import Mapping
from typing import Any

from ntdgeo.io.formats.sources import Assignments
from ntdgeo.io.formats.vectors import Boundaries, read_boundaries
from ntdgeo.io.population import PopulationGrid
from ntdgeo.runtime.run_log import RunLog


def boundaries_of(
    settings: Mapping[str, Any], log: RunLog, where: Assignments | None = None
) -> Boundaries | None:
    """`--boundaries`, if given."""
    if settings["boundaries"] is None:
        return None
    return read_boundaries(
        settings["boundaries"],
        log,
        layer=settings["boundaries_layer"],
        crs=settings["boundaries_crs"],
        name_field=settings["name_field"],
        where=where,
    )


def population_of(settings: Mapping[str, Any], log: RunLog) -> PopulationGrid | None:
    """`--population`, if given."""
    if settings["population"] is None:
        return None
    kind, crs = settings["population_type"], settings["population_crs"]
    return PopulationGrid(settings["population"], log, kind=kind, crs=crs)
