"""The maps and charts of `feasibility`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ntdgeo.commands.feasibility.findings.pixels import PixelFindings
from ntdgeo.commands.feasibility.findings.sites import SiteFindings
from ntdgeo.commands.feasibility.outputs import EPSILON_LEGEND, STATUS_COLOURS, status_legend
from ntdgeo.engine.feasibility.analysis import Analysis
from ntdgeo.engine.feasibility.trend import Status, trend_path
from ntdgeo.io.rasters.geotiff import NO_CLASS
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import BAD, GOOD, OUTLINE_COLOUR, Legend
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, Pixels, draw_maps
from ntdgeo.products.prose import Prose

_RINGED: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.5, "zorder": 3}
_ON_TOP: dict[str, Any] = {"zorder": 3, "clip_on": False}
_MOST_INTERVALS, _MOST_HISTORIES = 40, 4
# Where points coincide, bad news is drawn last and so stays in sight.
_DRAWING_ORDER = (
    Status.TOO_FEW_ROUNDS,
    Status.FALLING,
    Status.NO_CLEAR_TREND,
    Status.INFECTION_PERSISTS,
    Status.RISING,
    Status.INFECTION_RETURNED,
)


def write_sites(
    products: Products,
    prose: Prose,
    found: SiteFindings,
    boundaries: Boundaries | None,
    confidence: float,
) -> None:
    """The map, every site's epsilon, and the histories of a few."""
    sites = found.sites
    located = sites[sites.geometry.notna()]
    if len(located) or found.units is not None:
        order = {status.word: place for place, status in enumerate(_DRAWING_ORDER)}
        located = located.sort_values("status", key=lambda words: words.map(order), kind="stable")
        is_short = located["status"] == Status.TOO_FEW_ROUNDS.word
        sizes = [(is_short, 8), (~is_short, 46)]
        layers = [
            Features(located.geometry[chosen], located["status"][chosen], size)
            for chosen, size in sizes
            if chosen.any()
        ]
        panels = [Panel("Sites", layers)] if layers else []
        if found.units is not None:
            panels.append(Panel("Units", [Features(found.units.geometry, found.units["status"])]))
        frame = MapFrame.of_layers(located, boundaries=boundaries)
        draw = partial(draw_maps, frame=frame, legend=status_legend(), panels=panels)
        products.add_figure("status", prose("map", "status"), draw)
    estimated = sites[sites["epsilon"].notna()]
    returned = sites[sites["status"] == Status.INFECTION_RETURNED.word]
    if len(estimated):
        shown = estimated.nlargest(_MOST_INTERVALS, "rounds").sort_values("epsilon")
        words = prose(
            "epsilons", len(shown), len(estimated), len(returned.index.difference(shown.index))
        )
        products.add_figure("epsilon", words, partial(_draw_intervals, sites=shown))
    if len(chosen := _histories_to_show(sites, returned)):
        draw = partial(_draw_histories, found=found, sites=chosen, confidence=confidence)
        products.add_figure("histories", prose("histories", len(chosen), len(returned)), draw)


def _histories_to_show(sites: pd.DataFrame, returned: pd.DataFrame) -> pd.DataFrame:
    """The highest returns, and then long series that span the range of epsilon."""
    others = sites[sites["rounds"] > 0].drop(returned.index, errors="ignore")
    if others["epsilon"].notna().any():
        others = others[others["epsilon"].notna()]
    longest = others.nlargest(_MOST_INTERVALS, "rounds").sort_values("epsilon")
    first = returned.nlargest(_MOST_HISTORIES - min(len(longest), _MOST_HISTORIES // 2), "last_pre")
    count = min(_MOST_HISTORIES - len(first), len(longest))
    places = np.linspace(0, len(longest) - 1, count).round().astype(int)
    return sites.loc[[*first.index, *longest.index[places]]]


def write_pixels(
    products: Products, prose: Prose, found: PixelFindings, boundaries: Boundaries | None
) -> None:
    """The maps of the verdict and of epsilon, and the units."""
    is_outside = found.status == NO_CLASS
    frame = MapFrame.of_grid(found.grid, boundaries, ~is_outside)
    epsilon = found.rasters["epsilon"]["epsilon"]
    maps: dict[str, tuple[Legend, Pixels | Features]] = {
        "status": (status_legend(True), Pixels(found.grid, found.status, is_outside)),
        "epsilon": (EPSILON_LEGEND, Pixels(found.grid, epsilon, is_outside)),
    }
    if found.units is not None:
        maps["units"] = status_legend(), Features(found.units.geometry, found.units["status"])
    for name, (legend, layer) in maps.items():
        draw = partial(draw_maps, frame=frame, legend=legend, panels=[Panel("", [layer])])
        products.add_figure(name, prose("map", name), draw)


def _names(sites: pd.DataFrame) -> list[str]:
    if sites["indicator"].nunique() == 1:
        return list(sites["site"])
    return [f"{row.site} ({row.indicator})" for row in sites.itertuples()]


def _draw_intervals(heading: Heading, sites: pd.DataFrame) -> Figure:
    figure, (axes,) = chart(heading, panel_height_in=1.3 + 0.2 * len(sites))
    for status, colour in STATUS_COLOURS.items():
        places = np.flatnonzero(sites["status"] == status.word)
        if places.size:
            rows = sites.iloc[places]
            axes.hlines(places, rows["eps_lo"], rows["eps_hi"], colour, linewidth=2)
            label = status.word.capitalize()
            axes.scatter(rows["epsilon"], places, 30, colour, label=label, **_RINGED)
    axes.axvline(0, color=OUTLINE_COLOUR, linewidth=0.8)
    axes.set_yticks(range(len(sites)), _names(sites))
    axes.set(xlabel="Epsilon: change of the bounce-back rate, per year²", ylim=(len(sites), -1))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_histories(
    heading: Heading, found: SiteFindings, sites: pd.DataFrame, confidence: float
) -> Figure:
    figure, panels = chart(heading, 3 * len(sites), 3, 2.1)
    for place, (index, name) in enumerate(zip(sites.index, _names(sites), strict=True)):
        analysis, (levels, rates, path) = found.analyses[index], panels[3 * place : 3 * place + 3]
        _draw_levels(levels, analysis)
        levels.set(title=name, ylabel=found.measure.capitalize())
        _draw_rates(rates, path, analysis, confidence)
        rates.set_title(sites["status"][index].capitalize())
        for axes in (levels, rates, path):
            axes.set_xlim(analysis.timeline.years[[0, -1]] + [-0.5, 0.5])
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.ticklabel_format(axis="x", useOffset=False)
    panels[0].legend(fontsize=8)
    for axes in panels[-3:]:
        axes.set_xlabel("Year")
    return figure


def _draw_levels(axes: Axes, analysis: Analysis) -> None:
    timeline, rates = analysis.timeline, analysis.rates
    treated_at = (timeline.years + timeline.post_delay_years)[rates.first_rows]
    regrown_at, post = timeline.years[rates.last_rows], rates.post[:, 0]
    axes.plot([treated_at, regrown_at], [post, rates.next_pre[:, 0]], "#aaaaaa", linewidth=0.8)
    axes.scatter(timeline.years, timeline.pre[:, 0], 14, BAD, label="Before a round", **_ON_TOP)
    axes.scatter(treated_at, post, 14, GOOD, marker="v", label="After it", **_ON_TOP)
    axes.set_ylim(bottom=0)
    if analysis.biology.is_prevalence:
        axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_rates(axes: Axes, path_axes: Axes, analysis: Analysis, confidence: float) -> None:
    years, rates = analysis.rates.years, analysis.rates.bounce_back[:, 0]
    known = years[~np.isnan(rates)]
    axes.scatter(years, rates, 14, OUTLINE_COLOUR)
    if not np.isnan(epsilon := analysis.trend.epsilon[0]):
        axes.plot(known, np.nanmean(rates) + epsilon * (known - known.mean()), GOOD)
    axes.set_ylabel("Bounce-back per year")
    path = trend_path(years, rates, confidence)
    path_axes.vlines(years, path.lower, path.upper, "#aaaaaa")
    path_axes.plot(years, path.epsilon, "o-", color=GOOD, markersize=3)
    path_axes.set(title="Epsilon as rounds accrue", ylabel="Per year²")
    if np.isnan(path.epsilon).all():
        path_axes.set(yticks=[], ylabel="")
        path_axes.text(0.5, 0.7, "Too few rates", ha="center", transform=path_axes.transAxes)
    if np.count_nonzero(~np.isnan(path.epsilon)) > 2:  # the first interval would hide all the rest
        later = path.rounds > path.rounds[~np.isnan(path.epsilon)][0]
        ends = np.r_[path.lower[later], path.upper[later], path.epsilon, 0]
        low, high = np.nanmin(ends), np.nanmax(ends)
        path_axes.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))
    for each in (axes, path_axes):
        each.axhline(0, color=OUTLINE_COLOUR, linewidth=0.6)
