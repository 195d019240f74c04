"""The groups of options that several commands inherit."""

from typing import Any

from ntdgeo.commands import kinds
from ntdgeo.commands.declaration import REQUIRED, Need, Options, given, option, required_input
from ntdgeo.commands.kinds import CRS, SWITCH, Kind, choice, repeated, text, whole_number
from ntdgeo.io.formats.sources import Assignments, RasterSource, VectorSource
from ntdgeo.runtime.run_log import FilePath

CONDITIONS = repeated(text("COLUMN=VALUE"))
FILARIAL_TESTS = {"mf": "microfilariae", "antigen": "antigen"}
MOSQUITO = choice({"anopheles": "Anopheles", "culex": "Culex"})
_BOUNDARIES, _POPULATION = required_input("boundaries"), required_input("population")


def crs_option(of: str, *needs: Need, in_dialog: bool = False) -> Any:
    """The option that declares an input's CRS. QGIS fills it in from the layer."""
    words = f"The CRS of {of}, if the file has none. For example, EPSG:4326."
    return option(None, CRS, words, *needs, advanced=True, in_dialog=in_dialog)


class OutputOptions(Options):
    out: FilePath | None = option(
        None, kinds.FOLDER, "The folder to write.", in_dialog=False, cli_default=REQUIRED
    )
    overwrite: bool = option(
        False, SWITCH, "Replace an earlier output of that name.", given("out"), advanced=True
    )
    quiet: bool = option(
        False, SWITCH, "Show only warnings and errors.", advanced=True, in_dialog=False
    )


class ReportOptions(OutputOptions):
    report: bool = option(
        True,
        SWITCH,
        "Draw maps/ and report.html, or write only data.",
        advanced=True,
        in_dialog=False,
    )
    credit: str | None = option(
        None,
        text("TEXT"),
        "The line that credits the data on maps.",
        Need(
            "when a report is written", lambda options: options.out is not None and options.report
        ),
        advanced=True,
        unset="the file names",
    )


class OptionalReportOptions(ReportOptions):
    out: FilePath | None = option(
        None,
        kinds.FOLDER,
        "The folder to write. Without it, the answer is only shown.",
        in_dialog=False,
    )


class SeedOptions(Options):
    seed: int = option(
        1, whole_number(0), "The random seed. The same seed gives the same results.", advanced=True
    )


class WorkerOptions(Options):
    workers: int | None = option(
        None, whole_number(1, 1024), "Processor cores to use.", advanced=True, unset="all"
    )


class ClusterOptions(WorkerOptions):
    scheduler: Any = option(
        None,
        text("ADDRESS"),
        "A Dask scheduler to run on, such as tcp://127.0.0.1:8786. In Python, also a client.",
        advanced=True,
        in_dialog=False,
    )


class SheetOptions(Options):
    where: Assignments | None = option(
        None, CONDITIONS, "Only rows where, as in Country=Malawi. LOW..HIGH is a range."
    )
    column: Assignments | None = option(
        None,
        repeated(text("ROLE=NAME")),
        "Which column is which, as in latitude=LAT_DD.",
        advanced=True,
    )
    layer: str | None = option(
        None, text("NAME"), "The Excel sheet or GIS layer to read.", advanced=True, in_dialog=False
    )


class TableOptions(SheetOptions):
    crs: Any = crs_option("the table's coordinates", in_dialog=True)


class BoundaryOptions(Options):
    boundaries: VectorSource | None = option(
        None,
        Kind("polygons", "FILE", layer_option="boundaries_layer"),
        "Districts or other units. Polygons, in any GIS format.",
    )
    name_field: str | None = option(
        None,
        Kind("column", "FIELD", layer_option="boundaries"),
        "The field that names each unit.",
        _BOUNDARIES,
    )
    boundaries_layer: str | None = option(
        None,
        text("NAME"),
        "The layer to read, if the file has several.",
        _BOUNDARIES,
        advanced=True,
        in_dialog=False,
    )
    boundaries_crs: Any = crs_option("the boundaries", _BOUNDARIES)


class StudyAreaOptions(BoundaryOptions):
    where: Assignments | None = option(
        None,
        CONDITIONS,
        "Only units where, as in name=Chikwawa. LOW..HIGH is a range.",
        _BOUNDARIES,
        advanced=True,
    )
    population: RasterSource | None = option(
        None, kinds.raster("population_crs"), "A grid of people, such as WorldPop's."
    )
    population_type: str | None = option(
        None,
        choice({"count": "people per cell", "density": "people per km²"}),
        "What the population grid holds.",
        _POPULATION,
        advanced=True,
        unset="from the file's name",
    )
    population_crs: Any = crs_option("the population grid", _POPULATION)


class PrevalenceOptions(Options):
    prevalence_scale: str | None = option(
        None,
        choice({"fraction": "from 0 to 1", "percent": "from 0 to 100"}),
        "The scale of prevalence.",
        advanced=True,
        unset="from the values",
    )
    variable: str | None = option(
        None, text("NAME"), "The variable of a NetCDF file.", advanced=True, in_dialog=False
    )
    prevalence_crs: Any = crs_option("the prevalence map")
