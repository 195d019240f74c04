"""The figures of `breakpoints`: the map, the breakpoints, the fit and the paths."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.commands.breakpoints.findings.outlook import Outlook
from ntdgeo.commands.breakpoints.outputs import LEGEND
from ntdgeo.engine.breakpoints.melding import INDICATORS
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import BAD, FAIR, GOOD
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.prose import Prose
from ntdgeo.products.ticks import labelled_by
from ntdgeo.runtime.parallel import chunk_slices
from ntdgeo.runtime.wording import plain_percent

_TITLES = {"mf": "Microfilariae (mf)", "cfa": "Antigen"}
_COLOURS = {"mf": GOOD, "cfa": BAD}
_MOST_NAMED = 40
_PATHS_PER_PAGE, _MOST_PATHS = 24, 96
_PERCENT = labelled_by(plain_percent)


def write(
    products: Products,
    prose: Prose,
    fit: Fit,
    outlook: Outlook | None,
    boundaries: Boundaries | None,
) -> None:
    """Draw whatever there is something to show in."""
    located = fit.villages[fit.villages["longitude"].notna()]
    if len(located):
        words = prose("map", len(fit.villages) - len(located))
        products.add_figure("breakpoints", words, partial(_map, located, boundaries))
    fitted = fit.fitted.villages.sort_values(["mf_baseline", "cfa_baseline"])
    if fitted.empty:
        return
    products.add_figure("biting_rates", prose("biting_rates"), partial(_both_rates, fitted))
    products.add_figure("fit", prose("baselines"), partial(_fit, fitted))
    if outlook is not None:
        _write_paths(products, prose, fitted, outlook)


def _map(villages: pd.DataFrame, boundaries: Boundaries | None, heading: Heading) -> Figure:
    size = 45 if len(villages) <= 200 else 10
    panels = [
        Panel(title, [Features(villages.geometry, villages[f"{field}_breakpoint"], size)])
        for field, title in _TITLES.items()
    ]
    return draw_maps(heading, MapFrame.of_layers(villages, boundaries=boundaries), LEGEND, panels)


def _village_rows(heading: Heading, villages: pd.DataFrame) -> tuple[Figure, list[Axes]]:
    """Panels for mf and antigen, with a row for each village."""
    height = 1.3 + 0.19 * min(len(villages), _MOST_NAMED)
    figure, panels = chart(heading, 2, panel_height_in=height)
    for axes, title in zip(panels, _TITLES.values(), strict=True):
        axes.set(title=title, ylim=(-1, len(villages)), yticks=[])
        axes.grid(axis="x", color="#e8e8e8")
    if len(villages) <= _MOST_NAMED:
        panels[0].set_yticks(range(len(villages)), villages["village"].str[:32])
    else:
        panels[0].set_ylabel(f"{len(villages):,} villages, from low to high baseline mf")
    return figure, panels


def _key_below(axes: Axes) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=2.4, ncols=2, fontsize=8)


def _both_rates(villages: pd.DataFrame, heading: Heading) -> Figure:
    figure, panels = _village_rows(heading, villages)
    rows, size = np.arange(len(villages)), 5 if len(villages) <= _MOST_NAMED else 2.5
    for axes, field in zip(panels, _TITLES, strict=True):
        name = f"{field}_breakpoint"
        axes.plot(villages[f"{name}_abr"], rows, "s", color=BAD, ms=size, label="Own biting rate")
        axes.hlines(rows, villages[f"{name}_lower"], villages[f"{name}_upper"], color=FAIR)
        axes.plot(villages[name], rows, "o", color=GOOD, ms=size, label="Threshold biting rate")
        axes.set_xscale("log")
        axes.set_xlim(min(axes.get_xlim()[0], 1e-4), max(axes.get_xlim()[1], 0.02))
        axes.xaxis.set_major_formatter(_PERCENT)
        axes.xaxis.set_minor_locator(NullLocator())
        _key_below(axes)
    return figure


def _fit(villages: pd.DataFrame, heading: Heading) -> Figure:
    figure, panels = _village_rows(heading, villages)
    rows, size = np.arange(len(villages)), 4 if len(villages) <= _MOST_NAMED else 1.5
    for axes, field in zip(panels, _TITLES, strict=True):
        band = villages[f"{field}_fit_lower"], villages[f"{field}_fit_upper"]
        axes.hlines(rows, *band, color=FAIR, linewidth=2 * size, label="95% of fitted models")
        bounds = villages[f"{field}_lower"], villages[f"{field}_upper"]
        axes.hlines(rows, *bounds, color="black", linewidth=size / 5, label="95% interval")
        is_predicted = ((villages["mf_source"] == "predicted") & (field == "mf")).to_numpy()
        for chosen, face, label in (
            (~is_predicted, "black", "Surveyed"),
            (is_predicted, "white", "Predicted from antigen"),
        ):
            values = villages[f"{field}_baseline"][chosen]
            if values.notna().any():
                axes.plot(values, rows[chosen], "ko", mfc=face, ms=size, label=label)
        axes.set_xlim(left=0)
        axes.xaxis.set_major_formatter(_PERCENT)
        _key_below(axes)
    return figure


def _write_paths(
    products: Products, prose: Prose, villages: pd.DataFrame, outlook: Outlook
) -> None:
    later = outlook.crossings["surveys_later"]
    count = np.clip((later > 0).sum(), _PATHS_PER_PAGE, _MOST_PATHS)
    shown = villages.loc[later.nlargest(count).sort_index().index]
    for page, part in enumerate(chunk_slices(len(shown), _PATHS_PER_PAGE), 1):
        name, words = "paths" if page == 1 else f"paths_{page}", prose("paths", page, len(shown))
        products.add_figure(name, words, partial(_paths, shown.iloc[part], outlook))


def _paths(villages: pd.DataFrame, outlook: Outlook, heading: Heading) -> Figure:
    figure, panels = chart(heading, len(villages), 4, 1.65 if len(villages) > 3 else 3.0)
    years = outlook.paths.loc[villages.index, "year"]
    for axes, (site, village) in zip(panels, villages.iterrows(), strict=True):
        _village_paths(axes, village, outlook, site)
        axes.set_xlim(years.min() - 0.8, years.max() + 0.5)
    return figure


def _village_paths(axes: Axes, village: pd.Series, outlook: Outlook, site: int) -> None:
    path, projected = outlook.paths.loc[[site]], outlook.projected_surveys.loc[[site]]
    observed, years = outlook.observed[outlook.observed["site"] == site], path["year"]
    axes.axvspan(observed["year"].max() + 0.5, years.max() + 0.5, color="#efefef", linewidth=0)
    for (indicator, field), shift in zip(INDICATORS.items(), (-0.15, 0.15), strict=True):
        colour = _COLOURS[field]
        band = path[f"{field}_lower"], path[f"{field}_upper"]
        axes.fill_between(years, *band, color=colour, alpha=0.2, linewidth=0)
        axes.plot(years, path[f"{field}_median"], color=colour, linewidth=1.1)
        axes.axhline(village[f"{field}_breakpoint"], color=colour, linestyle=":", linewidth=1)
        real = observed[observed["indicator"] == indicator]
        axes.vlines(real["year"] + shift, real["lower"], real["upper"], colour, linewidth=0.8)
        axes.plot(real["year"] + shift, real["prevalence"], "o", color=colour, ms=3.5)
        ahead = projected[projected["indicator"] == indicator]
        share = ahead["positive"] / ahead["examined"]
        axes.plot(ahead["year"] + shift, share, "D", color=colour, mfc="white", ms=3)
    is_hopeful = observed["is_above"].any()
    title = village["village"][:24] + ("\nmodel too hopeful" if is_hopeful else "")
    axes.set_title(title, size=8.5, y=1, color=BAD if is_hopeful else "black")
    axes.set_yscale("symlog", linthresh=0.001, linscale=0.5)
    axes.set(ylim=(-0.0004, 1), yticks=[0, 0.001, 0.01, 0.1, 1])
    axes.yaxis.set_major_formatter(_PERCENT)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=7)
