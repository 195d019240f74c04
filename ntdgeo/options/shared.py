"""The groups of options that several commands inherit."""

from collections.abc import Sequence
from typing import Any

from ntdgeo.io.files.sources import Assignments, RasterSource, Reading, TableSource, VectorSource
from ntdgeo.options import kinds
from ntdgeo.options.declaration import (
    REQUIRED,
    Need,
    Options,
    advanced,
    given,
    option,
    required_input,
)
from ntdgeo.options.kinds import CRS, SWITCH, Kind, choice, repeated, text, whole_number
from ntdgeo.runtime.run_log import FilePath

DEFAULT_RESOLUTION_KM = 5
CONDITIONS = repeated(text("COLUMN=VALUE"))
FILARIAL_TESTS = {"mf": "microfilariae", "antigen": "antigen"}
MOSQUITO = choice({"anopheles": "Anopheles", "culex": "Culex"})
_YEAR, _NODATA = whole_number(1900, 2200), kinds.ANY_NUMBER
_REPORT = Need("when a report is written", lambda run: run.out is not None and run.report)
_BOUNDARIES, _POPULATION = required_input("boundaries"), required_input("population")


class OutputOptions(Options):
    out: FilePath | None = option(None, kinds.FOLDER, in_dialog=False, cli_default=REQUIRED)
    """The folder to write."""
    overwrite: bool = advanced(False, SWITCH, given("out"))
    """Replace an earlier output of that name."""
    quiet: bool = advanced(False, SWITCH, in_dialog=False)
    """Show only warnings and errors."""


class ReportOptions(OutputOptions):
    report: bool = advanced(True, SWITCH, in_dialog=False)
    """Draw maps/ and report.html, or write only data."""
    credit: str | None = advanced(None, text("TEXT"), _REPORT, unset="the file names")
    """The line that credits the data on maps."""


class OptionalReportOptions(ReportOptions):
    out: FilePath | None = option(None, kinds.FOLDER, in_dialog=False)
    """The folder to write. Without it, the answer is only shown."""


class SeedOptions(Options):
    seed: int = advanced(1, whole_number(0))
    """The random seed. The same seed gives the same results."""


class WorkerOptions(Options):
    workers: int | None = advanced(None, whole_number(1, 1024), unset="all")
    """Processor cores to use."""


class ClusterOptions(WorkerOptions):
    scheduler: Any = advanced(None, text("ADDRESS"), in_dialog=False)
    """A Dask scheduler to run on, such as tcp://127.0.0.1:8786. In Python, also a client."""


class SheetOptions(Options):
    where: Assignments | None = option(None, CONDITIONS)
    """Only rows where, as in Country=Malawi. LOW..HIGH is a range."""
    column: Assignments | None = advanced(None, repeated(text("ROLE=NAME")))
    """Which column is which, as in latitude=LAT_DD."""
    layer: str | None = advanced(None, text("NAME"), in_dialog=False)
    """The Excel sheet or GIS layer to read."""

    @property
    def reading(self) -> Reading:
        """As the readers of tables take them."""
        crs = self.crs if isinstance(self, TableOptions) else None
        return Reading(self.where, self.column, self.layer, crs)


class TableOptions(SheetOptions):
    crs: Any = advanced(None, CRS)
    """The CRS of the table's coordinates, if the file has none."""


class BoundaryOptions(Options):
    boundaries: VectorSource | None = option(
        None, Kind("polygons", "FILE", layer_option="boundaries_layer")
    )
    """Districts or other units. Polygons, in any GIS format."""
    name_field: str | None = option(
        None, Kind("column", "FIELD", layer_option="boundaries"), _BOUNDARIES
    )
    """The field that names each unit."""
    boundaries_where: Assignments | None = advanced(None, CONDITIONS, _BOUNDARIES)
    """Only boundaries where, as in IU_ID=BFA*. A * stands for any text, and ? for one character."""
    boundaries_layer: str | None = advanced(None, text("NAME"), _BOUNDARIES, in_dialog=False)
    """The layer to read, if the file has several."""
    boundaries_crs: Any = advanced(None, CRS, _BOUNDARIES, in_dialog=False)
    """The CRS of the boundaries, if the file has none."""


class GuidelineOptions(Options):
    guideline: FilePath | None = advanced(None, text("NAME|FILE"), unset="who2011")
    """WHO's rules. They are who2011, provisional for the later edition, or an edited copy of the
    guideline.toml that an assessment writes."""


class CoEndemicityOptions(Options):
    coendemicity: TableSource | Sequence[TableSource] | None = advanced(None, repeated(kinds.FILE))
    """Onchocerciasis and loiasis by unit. ESPEN's exports, or a table with those two columns."""


class RecordOptions(TableOptions, BoundaryOptions, GuidelineOptions):
    history: TableSource | Sequence[TableSource] | None = option(None, repeated(kinds.FILE))
    """Treatment by unit and year. ESPEN's exports, tables of rounds, or WHO's national table."""
    history_column: Assignments | None = advanced(None, repeated(text("ROLE=NAME")))
    """Which column of the history or the nets is which, as in coverage=COUV."""
    status: TableSource | None = advanced(None, kinds.TABLE)
    """Your last word on some units. A table of unit, status and optionally year, which overrides
    the records."""


class PopulationOptions(Options):
    population: RasterSource | None = option(None, kinds.raster("population_crs"))
    """A grid of people, such as WorldPop's."""
    population_type: str | None = advanced(
        None,
        choice({"count": "people per cell", "density": "people per km²"}),
        _POPULATION,
        unset="from its name and values",
    )
    """What the population grid holds."""
    population_year: int | None = advanced(None, _YEAR, _POPULATION)
    """The year to read, if the population grid has several."""
    population_nodata: float | None = advanced(None, _NODATA, _POPULATION)
    """A value that means no data in the population grid."""
    population_crs: Any = advanced(None, CRS, _POPULATION, in_dialog=False)
    """The CRS of the population grid, if the file has none."""


class StudyAreaOptions(PopulationOptions, BoundaryOptions):
    where: Assignments | None = advanced(None, CONDITIONS, _BOUNDARIES)
    """Only units where, as in name=Chikwawa. LOW..HIGH is a range."""


class PrevalenceOptions(Options):
    prevalence_scale: str | None = advanced(
        None,
        choice({"fraction": "from 0 to 1", "percent": "from 0 to 100"}),
        unset="from the values",
    )
    """The scale of prevalence."""
    prevalence_nodata: float | None = advanced(None, _NODATA)
    """A value that means no data in the map, such as 0 for masked land."""
    variable: str | None = advanced(None, text("NAME"), in_dialog=False)
    """The variable of a NetCDF file."""
    prevalence_crs: Any = advanced(None, CRS, in_dialog=False)
    """The CRS of the prevalence map, if the file has none."""


class MapOptions(PrevalenceOptions):
    sd: RasterSource | None = advanced(None, kinds.RASTER)
    """The standard deviation, if the map is a mean."""
    lower: RasterSource | None = advanced(None, kinds.RASTER)
    """The 2.5% bound, if the map is a mean."""
    upper: RasterSource | None = advanced(None, kinds.RASTER)
    """The 97.5% bound, if the map is a mean."""
    bands: Assignments | None = advanced(None, kinds.text("ROLES"))
    """What the bands are: draws, or as in mean=1,lower=3,upper=4."""
    year: int | None = advanced(None, _YEAR)
    """The year to read, if the map has a band or a file for each."""
