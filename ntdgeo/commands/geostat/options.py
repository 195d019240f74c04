"""The options of `geostat`."""

from collections.abc import Sequence
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import RasterSource, TableSource
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import absent, advanced, main_input, option, required_input
from ntdgeo.runtime.checks import several

_MIXABLE = {"indicators": "their tests", "periods": "their years", "ages": "who was examined"}


class GeostatOptions(
    shared.TableOptions,
    shared.BoundaryOptions,
    shared.SeedOptions,
    shared.WorkerOptions,
    shared.ReportOptions,
):
    """I have surveys but no map.

    Turn surveys into posterior draws of a prevalence map, ready for project. It covers every pixel
    that the boundaries touch or, without them, the rectangle around the sites, water included.

    ntdgeo geostat surveys.csv --indicator antigen --where year=2000..2003
        --boundaries districts.shp --out map
    """

    surveys: TableSource = main_input(kinds.MAIN_TABLE, kw_only=False)
    """Surveys, as points or a table. They need coordinates and counts."""
    indicator: str | None = option(
        None,
        kinds.choice(shared.FILARIAL_TESTS | {"antibody": "antibody"}),
        unset="the only one in the surveys",
    )
    """The test to map. Surveys of others are set aside. If the table names none, it says what they
    all measure."""
    resolution_km: float | None = option(
        None,
        kinds.number(0.01, 500),
        absent("like", "--like sets the size of the pixels, so leave {flag} out."),
        unset=shared.DEFAULT_RESOLUTION_KM,
    )
    """The side of a pixel in km. The projection is equal-area, and centred on the map."""
    mix: str | Sequence[str] | None = advanced(None, kinds.repeated(kinds.choice(_MIXABLE)))
    """What may differ among the surveys of one map."""
    like: RasterSource | None = advanced(None, kinds.raster("like_crs"))
    """A raster whose grid to use. It is cut to the boundaries, and its values play no part."""
    like_crs: Any = advanced(None, kinds.CRS, required_input("like"), in_dialog=False)
    """The CRS of that raster, if the file has none."""
    covariate: RasterSource | Sequence[RasterSource] | None = advanced(
        None, kinds.repeated(kinds.raster("covariate_crs"))
    )
    """Rasters that help to predict prevalence, such as elevation. Each has one band, and a pixel
    that lacks one has no estimate."""
    covariate_crs: Any = advanced(None, kinds.CRS, required_input("covariate"), in_dialog=False)
    """The CRS of a covariate, if the file has none."""
    draws: int = advanced(1000, kinds.whole_number(2, 10_000))
    """Maps to draw from the posterior. Each takes 4 bytes a pixel, in the output and in the
    temporary folder."""
    nugget: bool = advanced(True, kinds.SWITCH)
    """Let each pixel vary as a village does. Without it the draws are the smooth surface alone: do
    not give those to project, whose pixels are communities."""
    threshold: float = advanced(0.01, kinds.OPEN_FRACTION)
    """Map the chance that prevalence is at least this fraction."""

    def check_together(self) -> None:
        if self.indicator is not None and "indicators" in several(self.mix):
            raise InputError("--indicator keeps one indicator, so leave --mix indicators out.")
