"""The maps and charts of `geostat`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ntdgeo.commands.geostat import outputs
from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.engine.geostat.model_checks import CrossValidation
from ntdgeo.engine.geostat.support import Status
from ntdgeo.io.rasters.geotiff import NO_CLASS
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.ground import Ground
from ntdgeo.products.legends import BAD, FAIR, GOOD, Legend
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.prose import Prose

_LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_SHADING: dict[str, Any] = {"color": FAIR, "alpha": 0.4, "linewidth": 0}


def write(products: Products, prose: Prose, found: Findings) -> None:
    """Draw every figure, in the order of the report."""
    with products.stage("Drawing maps"):
        _add_maps(products, prose, found)
        draw = partial(_draw_cross_validation, checked=found.cross_validation)
        products.add_figure("cross_validation", prose("cross_validation"), draw)
        products.add_figure("variogram", prose("variogram"), partial(_draw_variogram, found=found))


def ground_of(found: Findings) -> Ground:
    """Every pixel of the study area."""
    return Ground(found.inputs.area.grid, found.inputs.area.boundaries, found.status == NO_CLASS)


def _add_maps(products: Products, prose: Prose, found: Findings) -> None:
    ground = ground_of(found)
    size = float(np.clip(3000 / len(found.sites), 3, 22))

    def add(name: str, legend: Legend, *panels: Panel) -> None:
        draw = partial(draw_maps, frame=ground.frame, legend=legend, panels=panels)
        products.add_figure(name, prose(name), draw)

    def panel(title: str, values: np.ndarray, *over: Features) -> Panel:
        return Panel(title, [ground.pixels(values), *over])

    legend, bands = outputs.prevalence_legend(found), found.prevalence
    rising = found.sites.sort_values("prevalence")  # so that no focus is hidden under a neighbour
    surveys = Panel("The surveys", [Features(rising.geometry, rising["prevalence"], size)])
    add("prevalence", legend, panel("The map", bands["mean"]), surveys)
    bounds = panel("Lower bound", bands["lower"]), panel("Upper bound", bands["upper"])
    add("prevalence_bounds", legend, *bounds)
    add("exceedance", outputs.exceedance_legend(found), panel("", found.exceedance))
    sites = Features(rising.geometry, np.full(len(rising), Status.NEAR_SURVEY), max(size / 2, 9))
    add("survey_reach", outputs.status_legend(found), panel("", found.status, sites))


def _draw_cross_validation(heading: Heading, checked: CrossValidation) -> Figure:
    figure, (scatter, coverage) = chart(heading, 2, panel_height_in=4)
    is_outside = (checked.observed < checked.lower) | (checked.observed > checked.upper)
    scatter.vlines(
        checked.predicted, checked.lower, checked.upper, "#dddddd", lw=1, label="95% interval"
    )
    for chosen, colour, label in ((~is_outside, GOOD, "Inside"), (is_outside, BAD, "Outside")):
        points = checked.predicted[chosen], checked.observed[chosen]
        scatter.scatter(*points, 12, colour, zorder=3, label=f"{label} ({chosen.sum():,})")
    scatter.set(xlabel="Predicted from the other sites", ylabel="Found by the survey")
    count = len(checked.observed)
    margin = 1.96 * np.sqrt(_LEVELS * (1 - _LEVELS) / count)
    band = np.clip([_LEVELS - margin, _LEVELS + margin], 0, 1)
    coverage.fill_between(_LEVELS, *band, label="Expected by chance", **_SHADING)
    shares = [checked.coverage(level) for level in _LEVELS]
    coverage.plot(_LEVELS, shares, "o-", color=GOOD, markersize=4, label="Found")
    coverage.set(xlabel="Level of the interval", ylabel="Sites inside their interval")
    for axes in (scatter, coverage):
        axes.axline((0, 0), slope=1, color="#555555", linewidth=0.8, linestyle="--")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        _legend_above(axes)
    return figure


def _draw_variogram(heading: Heading, found: Findings) -> Figure:
    figure, (left, right) = chart(heading, 2, panel_height_in=3.8)
    variogram = found.variogram
    distance_km = variogram.distance_km
    left.fill_between(
        distance_km, variogram.lower, variogram.upper, label="95% of simulations", **_SHADING
    )
    left.plot(distance_km, variogram.fitted, color=GOOD, label="Fitted model")
    left.scatter(distance_km, variogram.observed, 18, "black", zorder=3, label="Surveys")
    left.set(ylabel="Semivariance of logit prevalence")
    along_km = np.linspace(0, max(distance_km.max(), found.model_sites.spacing_km), 200)
    low, high = [np.exp(-along_km / phi_km) for phi_km in found.summary["intervals"]["phi_km"]]
    right.fill_between(along_km, low, high, label="95% interval", **_SHADING)
    right.plot(
        along_km, np.exp(-along_km / found.fit.covariance.phi_km), color=GOOD, label="Fitted model"
    )
    right.set(ylabel="Correlation of the smooth surface")
    for axes in (left, right):
        axes.set(xlabel="Distance between sites (km)", xlim=(0, None), ylim=(0, None))
        _legend_above(axes)
    return figure


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, columnspacing=1.2)
