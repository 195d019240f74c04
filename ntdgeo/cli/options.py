"""Options that several commands share, declared once."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def option(*names: str, help: str, **settings: Any) -> Decorator:
    """A click option that shows its default. Values are checked by the API, not here."""
    return click.option(
        *names, help=help, show_default=settings.get("default") is not None, **settings
    )


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, listed in this order."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def crs(flag: str, of: str) -> Decorator:
    """The option that declares an input's CRS."""
    return option(flag, metavar="CRS", help=f"The CRS of {of}, if it has none, such as EPSG:4326.")


def where(rows: str) -> Decorator:
    """`--where`, for these rows."""
    return option(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help=f"Keep only the {rows} that match; LOW..HIGH is a range. Repeatable.",
    )


def output(help: str = "The folder to write.", metavar: str = "FOLDER", **out: Any) -> Decorator:
    """`--out` and the other options of every command."""
    return together(
        option("--out", metavar=metavar, help=help, **(out or {"required": True})),
        option("--overwrite", is_flag=True, help="Replace an earlier output of that name."),
        option("--quiet", is_flag=True, help="Print only warnings and errors."),
        option(
            "--progress",
            type=click.Choice(["bar", "json"]),
            default="bar",
            help="json prints one JSON object a line.",
        ),
        option("--debug", is_flag=True, help="Show a traceback when something fails."),
    )


seed = option("--seed", type=int, default=1, help="The same seed gives the same results.")
workers = option("--workers", type=int, help="Processor cores to use.  [default: all]")
scheduler = option(
    "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://127.0.0.1:8786."
)
report = together(
    option(
        "--report/--no-report", default=True, help="Draw maps/ and report.html, or write only data."
    ),
    option(
        "--credit",
        metavar="TEXT",
        help="The line that credits the data on maps.  [default: the file names]",
    ),
)
table_columns = together(
    option(
        "--column",
        multiple=True,
        metavar="ROLE=NAME",
        help="Which column is which, as in latitude=LAT_DD. Repeatable.",
    ),
    option("--layer", metavar="NAME", help="The Excel sheet or GIS layer to read."),
    crs("--crs", "the table's coordinates"),
)
boundaries = together(
    option(
        "--boundaries",
        metavar="FILE",
        help="Polygons of districts or other units, in any GIS format.",
    ),
    option(
        "--boundaries-layer", metavar="NAME", help="The layer to read, if the file has several."
    ),
    crs("--boundaries-crs", "the boundaries"),
    option(
        "--name-field", metavar="FIELD", help="The field of the boundaries that names each unit."
    ),
)
population = together(
    option("--population", metavar="RASTER", help="A WorldPop or similar grid of people."),
    option(
        "--population-type",
        metavar="count|density",
        help="People per cell, or per km2.  [default: from the file's name]",
    ),
    crs("--population-crs", "the population grid"),
)
scenarios = together(
    option(
        "--scenario",
        multiple=True,
        metavar="NAME|FILE",
        help=(
            "A name such as annual65, or a TOML file. Repeatable.  [default: none, annual65, "
            "annual80, biannual65]"
        ),
    ),
    option("--years", type=int, default=5, help="Years to project."),
    option(
        "--start-year",
        type=int,
        metavar="YEAR",
        help="The calendar year of the map and of the first round.",
    ),
)
transfil = together(
    option("--simulations", type=int, help="Simulations to draw from the prior.  [default: 10000]"),
    option(
        "--drug",
        metavar="IA|DA|IDA",
        help="Ivermectin (I), DEC (D), albendazole (A).  [default: IA]",
    ),
    option("--vector", metavar="anopheles|culex", help="The mosquito.  [default: anopheles]"),
    option(
        "--importation",
        metavar="declining|constant",
        help="Whether imported infection falls with prevalence.  [default: declining]",
    ),
    option("--prior", metavar="FILE", help="A TOML file that changes the prior."),
)
population_sd = option(
    "--population-sd",
    type=float,
    default=0.5,
    help="The SD of log community size about a pixel's people.",
)
