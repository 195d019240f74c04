"""The charts of `schisto`: Figures 1 to 6 of the paper, and the fit."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter
from scipy import special

from ntdgeo.commands.schisto.findings.model import WITH_LIMIT, WITHOUT_LIMIT, SchistoSummary
from ntdgeo.models.schisto.fitting import INTERVAL_DROP
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import BAD, GOOD, NO_ESTIMATE_COLOUR, OUTLINE_COLOUR
from ntdgeo.products.prose import Prose

Tables = Mapping[str, pd.DataFrame]

_LINES: dict[str, dict[str, Any]] = {
    WITH_LIMIT: {"color": GOOD, "label": "Worms must find a mate"},
    WITHOUT_LIMIT: {"color": BAD, "label": "No mating limit", "linestyle": "--", "linewidth": 1.1},
}
_LAMBDA = "Lambda: snail-to-human transmission, per day"
_BURDEN = "Mean worms a person"


def write(products: Products, prose: Prose, tables: Tables, summary: SchistoSummary) -> None:
    """Draw whatever the tables allow."""
    figures: list[tuple[str, list[str], Any]] = []
    if "fit" in tables:
        figures.append(("fit", prose("fit_chart"), _draw_fit))
    figures.append(("profile", prose("profile_chart"), _draw_profile))
    for measure in ("burden", "prevalence") if len(tables["series"]) else ():
        draw = partial(_draw_campaign, measure=measure)
        figures.append((f"campaign_{measure}", prose("campaign_chart", measure), draw))
    if "relation" in summary:
        figures.append(("extinction", prose("extinction_chart"), _draw_extinction))
    if "surface" in tables:
        figures.append(("surface", prose("surface_chart"), _draw_surface))
    with products.stage("Drawing charts", len(figures)) as advance:
        for name, words, draw in figures:
            products.add_figure(name, words, partial(draw, tables=tables, summary=summary))
            advance(1)


def _plot(axes: Axes, table: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    for name, rows in table.groupby(table.columns[0]):
        axes.plot(rows[x], rows[y], **_LINES[name] | style)


def _add_key(figure: Figure, axes: Axes) -> None:
    entries = axes.get_legend_handles_labels()
    figure.legend(
        *entries, loc="upper right", bbox_to_anchor=(0.98, 0.99), ncols=len(entries[0]) // 4 + 1
    )


def _rule(axes: Axes, level: float) -> None:
    axes.axhline(level, color=OUTLINE_COLOUR, linewidth=0.6)


def _draw_profile(heading: Heading, tables: Tables, summary: SchistoSummary) -> Figure:
    figure, panels = chart(heading, 3, 3)
    labels = {"r_eff": "R_eff", "bbr": "Bounce-back per year", "growth": "Worms gained per year"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        _plot(axes, tables["profile"], "burden", column)
        level = float(column == "r_eff")
        _rule(axes, level)
        axes.set(xscale="log", xlabel=_BURDEN, ylabel=label)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        for name, burden, marker in (
            ("Breakpoint", summary["breakpoint"], "^"),
            ("Endemic burden", summary["endemic_burden"], "o"),
        ):
            if burden > 0:
                axes.plot(burden, level, marker, color=OUTLINE_COLOUR, label=f"{name} {burden:.3g}")
    if (fastest := tables["profile"]["growth"].max()) > 0:
        panels[2].set_ylim(-0.6 * fastest, 1.15 * fastest)
    _add_key(figure, panels[0])
    return figure


def _draw_campaign(
    heading: Heading, tables: Tables, summary: SchistoSummary, measure: str
) -> Figure:
    figure, (course, rates, path) = chart(heading, 3, 3)
    suffix = "" if measure == "burden" else "_prevalence"
    _plot(course, tables["timeline"], "year", measure)
    course.axvspan(1, summary["rounds"], color="#f0f0f0", zorder=0)
    course.set(xlabel="Year", ylabel=_BURDEN if measure == "burden" else "Prevalence")
    course.set_ylim(bottom=-0.02 * tables["timeline"][measure].max())
    if measure == "prevalence":
        course.yaxis.set_major_formatter(PercentFormatter(1))
    panels = (
        (rates, "bbr", "Bounce-back per year"),
        (path, "epsilon", "Epsilon so far, per year²"),
    )
    for axes, column, label in panels:
        rounds = tables["series"].dropna(subset=f"bbr{suffix}")
        _plot(axes, rounds, "year", column + suffix, marker=".")
        _rule(axes, 0)
        axes.set(xlabel="Round", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    _add_key(figure, course)
    return figure


def _draw_extinction(heading: Heading, tables: Tables, summary: SchistoSummary) -> Figure:
    figure, (axes,) = chart(heading, panel_height_in=4.4)
    cells, relation = tables["extinction"].iloc[1:], summary["relation"]
    points = axes.scatter(cells["epsilon"], cells["p_extinct"], 18, cells["kappa"], cmap="viridis")
    figure.colorbar(points, label="Kappa")
    if not np.isnan(relation["slope"]):
        x = np.linspace(cells["epsilon"].min(), cells["epsilon"].max(), 200)
        line = special.expit(relation["intercept"] + relation["slope"] * x)
        axes.plot(x, line, color=BAD, label=f"R² = {relation['r_squared']:.2f}")
        axes.legend()
    axes.axvline(0, color=OUTLINE_COLOUR, linewidth=0.6)
    axes.set(xlabel="Mean epsilon, per year²", ylabel="Runs that end in extinction")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _draw_surface(heading: Heading, tables: Tables, summary: SchistoSummary) -> Figure:
    figure, (axes,) = chart(heading, panel_height_in=5)
    epsilon, gone = (
        tables["surface"].pivot(index="kappa", columns="lambda", values=name)
        for name in ("epsilon", "is_eliminated")
    )
    colours = LinearSegmentedColormap.from_list("epsilon", [GOOD, "#fffdf0", BAD])
    grid = epsilon.columns, epsilon.index
    axes.set_facecolor(NO_ESTIMATE_COLOUR)
    mesh = axes.pcolormesh(*grid, epsilon, cmap=colours, norm=CenteredNorm(), rasterized=True)
    figure.colorbar(mesh, label="Epsilon, per year²")
    axes.contourf(*grid, gone.astype(float), [-1, 0.5], colors="none", hatches=["//"])
    if epsilon.min(axis=None) < 0 < epsilon.max(axis=None):
        axes.clabel(axes.contour(*grid, epsilon, [0], colors="black"), fmt=lambda _: "epsilon = 0")
    axes.set(xlabel=_LAMBDA, ylabel="Kappa: higher is less aggregated")
    return figure


def _draw_fit(heading: Heading, tables: Tables, summary: SchistoSummary) -> Figure:
    figure, (surveys, profile) = chart(heading, 2)
    rows, fit = tables["fit"], summary["fit"]
    reach = 2 * rows["standard_error"]
    surveys.errorbar(rows["day"], rows["predicted"], reach, fmt="_", color=GOOD, label="Model")
    surveys.scatter(rows["day"], rows["observed"], 20, BAD, label="Survey", zorder=3, clip_on=False)
    label = _BURDEN if fit["measure"] == "burden" else "Mean eggs in 10 mL"
    surveys.set(xlabel="Days since the earliest row", ylabel=label, ylim=(0, None))
    surveys.legend()
    curve = tables["fit_profile"]
    excess = curve["negative_log_likelihood"] - fit["negative_log_likelihood"]
    is_near = (excess < 4 * INTERVAL_DROP).rolling(3, 1, center=True).max() > 0
    profile.plot(curve["lambda"][is_near], excess[is_near], color=GOOD)
    profile.axhline(INTERVAL_DROP, color=BAD, linestyle="--", label="Limit of the 95% interval")
    profile.set(xlabel=_LAMBDA, ylabel="Log-likelihood below the best", ylim=(0, 4 * INTERVAL_DROP))
    profile.xaxis.set_major_locator(MaxNLocator(5))
    profile.legend()
    return figure
