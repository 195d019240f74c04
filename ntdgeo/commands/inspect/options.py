"""The options of `inspect`."""

from ntdgeo.io.files.sources import Assignments, RasterSource, TableSource
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import Need, advanced, main_input, option

KINDS = {
    "surveys": "surveys",
    "people": "a list of people or households",
    "series": "repeated measurements of sites",
    "history": "a treatment history",
    "nets": "net use",
    "interventions": "one place's coverage by year",
    "villages": "a list of places",
    "bank": "a bank of simulations",
    "prevalence": "a prevalence map",
    "population": "a population grid",
    "boundaries": "boundaries",
    "scenario": "a scenario",
}
# The flags that a reader may ask for, and those that stand for them here.
OWN_FLAGS = {
    **dict.fromkeys(("--prevalence-crs", "--population-crs", "--boundaries-crs"), "--crs"),
    **dict.fromkeys(("--prevalence-nodata", "--population-nodata"), "--nodata"),
    "--population-year": "--year",
    "--boundaries-layer": "--layer",
    "--boundaries-where": "--where",
    "--history-column": "--column",
}
OF_TABLES = Need("to a table")
OF_ROWS = Need("to a table or boundaries")
OF_BOUNDARIES = Need("to boundaries")
OF_MAPS = Need("to a prevalence map")
OF_POPULATION = Need("to a population grid")
OF_RASTERS = Need("to a raster")
_SCALE = shared.PrevalenceOptions.declared["prevalence_scale"].kind
_POPULATION_TYPE = shared.PopulationOptions.declared["population_type"].kind


class InspectOptions(
    shared.TableOptions,
    shared.OptionalReportOptions,
    needs={"column": OF_TABLES, "where": OF_ROWS, "layer": OF_ROWS},
):
    """What does ntdgeo take this file to be?

    Read one file as the other commands would, and run no model. Show what each column or band is
    taken for, what is set aside, what you would be asked, and which commands can use the file.

    ntdgeo inspect surveys.xlsx --where Country=Malawi
    """

    file: TableSource | RasterSource = main_input(kinds.FILE, kw_only=False)
    """A table, a raster or a folder of rasters, a GIS layer, a bank or a scenario."""
    kind: str | None = option(None, kinds.choice(KINDS), unset="from its name and contents")
    """What to read the file as."""
    name_field: str | None = advanced(None, kinds.text("FIELD"), OF_BOUNDARIES)
    """The field that names each unit."""
    bands: Assignments | None = advanced(None, kinds.text("ROLES"), OF_MAPS)
    """What the bands are: draws, or as in mean=1,lower=3,upper=4."""
    year: int | None = advanced(None, kinds.whole_number(1900, 2200), OF_RASTERS)
    """The year to read, if there is a band or a file for each."""
    variable: str | None = advanced(None, kinds.text("NAME"), OF_MAPS)
    """The variable of a NetCDF file."""
    nodata: float | None = advanced(None, kinds.ANY_NUMBER, OF_RASTERS)
    """A value that means no data."""
    prevalence_scale: str | None = advanced(None, _SCALE, unset="from the values")
    """The scale of prevalence."""
    population_type: str | None = advanced(
        None, _POPULATION_TYPE, OF_POPULATION, unset="from its name and values"
    )
    """What the population grid holds."""
