"""The maps and charts of `geostat`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ntdgeo.commands.geostat import outputs as layers
from ntdgeo.commands.geostat.findings import Findings, Status
from ntdgeo.engine.geostat.model_checks import CrossValidation
from ntdgeo.io.formats.geotiff import NO_CLASS
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import BAD, FAIR, GOOD, Legend
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, Pixels, draw_maps
from ntdgeo.products.wording import plain_percent

_LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_SHADING: dict[str, Any] = {"color": FAIR, "alpha": 0.4, "linewidth": 0}


def write(products: Products, found: Findings) -> None:
    """Draw every figure, in the order of the report."""
    with products.stage("Drawing maps"):
        _add_maps(products, found)
        products.add_figure(
            "cross_validation",
            "How well does the map predict a site that it has not seen?",
            "Each site is left out in turn and predicted from the others.",
            partial(_draw_cross_validation, checked=found.cross_validation),
            "Left: points should scatter about the diagonal, with about one in twenty outside "
            "its interval. Right: a line below the shaded band means that the intervals are too "
            "narrow, and one above it that they are too wide. There, and in the summary above, a "
            "count on the edge of its interval is inside only in part.",
        )
        products.add_figure(
            "variogram",
            "How far does a survey's information reach?",
            "The fitted spatial correlation, against the differences between pairs of sites.",
            partial(_draw_variogram, found=found),
            "Left: near sites should differ less than far ones, and the points should lie in the "
            "shaded band. Right: a wide band means that the surveys say little about the range.",
        )


def _add_maps(products: Products, found: Findings) -> None:
    area, measure = found.inputs.area, found.inputs.chosen.measure
    is_outside = found.status == NO_CLASS
    frame = MapFrame.of_grid(area.grid, area.boundaries, ~is_outside)
    size = float(np.clip(3000 / len(found.sites), 3, 22))

    def add(name: str, title: str, subtitle: str, legend: Legend, panels: list[Panel]) -> None:
        draw = partial(draw_maps, frame=frame, legend=legend, panels=panels)
        products.add_figure(name, title, subtitle, draw)

    def panel(title: str, values: np.ndarray, *over: Features) -> Panel:
        return Panel(title, [Pixels(area.grid, values, is_outside), *over])

    legend, bands = layers.prevalence_legend(found), found.prevalence
    rising = found.sites.sort_values("prevalence")  # so that no focus is hidden under a neighbour
    add(
        "prevalence",
        f"Mean {measure}",
        "The mean of the draws in each pixel, beside what each survey found.",
        legend,
        [
            panel("The map", bands["mean"]),
            Panel("The surveys", [Features(rising.geometry, rising["prevalence"], size)]),
        ],
    )
    add(
        "prevalence_bounds",
        f"How low or high could {measure} be?",
        "Each pixel has a 95% chance of lying between its two bounds.",
        legend,
        [panel("Lower bound", bands["lower"]), panel("Upper bound", bands["upper"])],
    )
    add(
        "exceedance",
        f"Where is {measure} {plain_percent(found.threshold)} or more?",
        "Blue places are probably below it. Between 10% and 90%, the surveys do not settle it.",
        layers.exceedance_legend(found),
        [panel("", found.exceedance)],
    )
    sites = Features(rising.geometry, np.full(len(rising), Status.NEAR_SURVEY), max(size / 2, 9))
    add(
        "survey_reach",
        "Where does the map rest on surveys?",
        "Circles are the surveyed sites. Far from them, the map is mostly the model's guess.",
        layers.status_legend(found),
        [panel("", found.status, sites)],
    )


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
    bounds = [np.exp(-along_km / phi_km) for phi_km in found.summary["intervals"]["phi_km"]]
    right.fill_between(along_km, *bounds, label="95% interval", **_SHADING)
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
