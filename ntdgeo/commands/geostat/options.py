"""The options of `geostat`."""

from collections.abc import Sequence
from typing import Any

from ntdgeo.commands.declaration import absent, main_input, option, required_input
from ntdgeo.commands.kinds import (
    MAIN_TABLE,
    OPEN_FRACTION,
    SWITCH,
    choice,
    number,
    raster,
    repeated,
    whole_number,
)
from ntdgeo.commands.shared_options import (
    FILARIAL_TESTS,
    BoundaryOptions,
    ReportOptions,
    SeedOptions,
    TableOptions,
    WorkerOptions,
    crs_option,
)
from ntdgeo.errors import InputError
from ntdgeo.io.formats.sources import RasterSource, TableSource
from ntdgeo.runtime.checks import several

DEFAULT_RESOLUTION_KM = 5
_MIXABLE = {"indicators": "their tests", "periods": "their years", "ages": "who was examined"}


class GeostatOptions(TableOptions, BoundaryOptions, SeedOptions, WorkerOptions, ReportOptions):
    """I have surveys but no map.

    Turn surveys into posterior draws of a prevalence map, ready for project. It covers every pixel
    that the boundaries touch or, without them, the rectangle around the sites, water included.

    ntdgeo geostat surveys.csv --indicator antigen --where year=2000..2003
        --boundaries districts.shp --out map
    """

    surveys: TableSource = main_input(
        MAIN_TABLE,
        "Surveys, as points or a table. They need coordinates and counts.",
        kw_only=False,
    )
    indicator: str | None = option(
        None,
        choice(FILARIAL_TESTS | {"antibody": "antibody"}),
        "The test to map. Surveys of others are set aside. If the table names none, it says what "
        "they all measure.",
        unset="the only one in the surveys",
    )
    resolution_km: float | None = option(
        None,
        number(0.01, 500),
        "The side of a pixel in km. The projection is equal-area, and centred on the map.",
        absent("like", "--like sets the size of the pixels, so leave {flag} out."),
        unset=DEFAULT_RESOLUTION_KM,
    )
    mix: str | Sequence[str] | None = option(
        None,
        repeated(choice(_MIXABLE)),
        "What may differ among the surveys of one map.",
        advanced=True,
    )
    like: RasterSource | None = option(
        None,
        raster("like_crs"),
        "A raster whose grid to use. It is cut to the boundaries, and its values play no part.",
        advanced=True,
    )
    like_crs: Any = crs_option("that raster", required_input("like"))
    covariate: RasterSource | Sequence[RasterSource] | None = option(
        None,
        repeated(raster("covariate_crs")),
        "Rasters that help to predict prevalence, such as elevation. Each has one band, and a "
        "pixel that lacks one has no estimate.",
        advanced=True,
    )
    covariate_crs: Any = crs_option("a covariate", required_input("covariate"))
    draws: int = option(
        1000,
        whole_number(2, 10_000),
        "Maps to draw from the posterior. Each takes 4 bytes a pixel, in the output and in the "
        "temporary folder.",
        advanced=True,
    )
    nugget: bool = option(
        True,
        SWITCH,
        "Let each pixel vary as a village does. Without it the draws are the smooth surface "
        "alone: do not give those to project, whose pixels are communities.",
        advanced=True,
    )
    threshold: float = option(
        0.01,
        OPEN_FRACTION,
        "Map the chance that prevalence is at least this fraction.",
        advanced=True,
    )

    def check_together(self) -> None:
        if self.indicator is not None and "indicators" in several(self.mix):
            raise InputError("--indicator keeps one indicator, so leave --mix indicators out.")
