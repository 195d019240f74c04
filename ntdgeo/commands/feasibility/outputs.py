"""The styled layers and tables of `feasibility`."""

import geopandas as gpd

from ntdgeo.commands.feasibility.findings.pixels import PixelFindings
from ntdgeo.commands.feasibility.findings.sites import SiteFindings
from ntdgeo.engine.feasibility.trend import Status
from ntdgeo.products import legends
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Look, Products, RasterProduct, with_user_fields
from ntdgeo.products.legends import Legend

_FIELDS = field_meanings("feasibility")
STATUS_COLOURS = {
    Status.FALLING: legends.GOOD,
    Status.NO_CLEAR_TREND: legends.DOUBTFUL,
    Status.RISING: legends.BAD,
    Status.INFECTION_PERSISTS: "#762a83",
    Status.INFECTION_RETURNED: "#5c0011",
    Status.MIXED: "#cc79a7",
    Status.TOO_FEW_ROUNDS: "#9a9a9a",
    Status.NO_DATA: "#ececec",
}
_DIVERGING = (legends.GOOD, "#4393c3", legends.FAIR, legends.DOUBTFUL, "#ec7014", legends.BAD)
EPSILON_LEGEND = legends.graduated(
    "Epsilon, per year²", (-0.05, -0.01, 0, 0.01, 0.05), _DIVERGING, "{:g}".format
)
_RATE_LEGEND = legends.graduated(
    "Bounce-back per year", (-0.2, -0.1, 0, 0.3, 1), _DIVERGING, "{:g}".format
)


def status_legend(by_code: bool = False) -> Legend:
    """For the words of a table, or the codes of a raster."""
    classes = {
        status if by_code else status.word: (status.word.capitalize(), colour)
        for status, colour in STATUS_COLOURS.items()
        if not (by_code and status == Status.MIXED)
    }
    return legends.categorical("Trend", classes)


def write_sites(products: Products, found: SiteFindings) -> None:
    """Sites without any coordinates make a table alone."""
    if found.sites.geometry.notna().any():
        look = Look("Sites: trend of bounce-back", status_legend(), "status", is_visible=True)
        products.add_layer("sites", found.sites, look, _FIELDS["sites"])
    else:
        products.add_table("sites", found.sites, _FIELDS["sites"])
    products.add_table("bounce_back", found.bounce_back, _FIELDS["bounce_back"])
    if found.units is not None:
        _write_units(products, found.units, _FIELDS["units_of_sites"], is_visible=True)


def rasters(found: PixelFindings) -> dict[str, RasterProduct]:
    """Each raster, by its file name."""
    last_year = list(found.rasters["bounce_back"])[-1]
    looks = {
        "status": Look("Trend of bounce-back", status_legend(by_code=True), is_visible=True),
        "epsilon": Look("Epsilon", EPSILON_LEGEND),
        "bounce_back": Look(f"Bounce-back after {last_year}", _RATE_LEGEND, last_year),
    }
    return {
        name: RasterProduct(found.rasters[name].copy, look, _FIELDS["rasters"][name])
        for name, look in looks.items()
    }


def write_pixels(products: Products, found: PixelFindings) -> None:
    """The three rasters, and the units."""
    for name, raster in rasters(found).items():
        products.add_raster(name, found.grid, raster)
    if found.units is not None:
        _write_units(products, found.units, _FIELDS["units_of_pixels"], is_visible=False)
        products.add_outlines("units", found.units, "Units")


def _write_units(
    products: Products, units: gpd.GeoDataFrame, meanings: dict[str, str], is_visible: bool
) -> None:
    look = Look("Units: trend of bounce-back", status_legend(), "status", is_visible=is_visible)
    products.add_layer("units", units, look, with_user_fields(units, meanings))
