"""Each unit's fitted past, with its surveys and rounds on top."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ntdgeo.pipelines.forecast.results import PAST, Forecast
from ntdgeo.products.figures import MARGIN_IN, PAGE_WIDTH_IN, Heading, Page
from ntdgeo.products.ticks import root_scale
from ntdgeo.runtime.wording import say

PER_PAGE = 12

_COLUMNS, _PANEL_HEIGHT_IN, _KEY_HEIGHT_IN = 3, 2.15, 0.35
COLOURS = {"antigen": "#d55e00", "mf": "#0072b2", "tas": "#009e73"}
PREFIXES = {"antigen": "ag", "mf": "prev", "tas": "child"}
_ROUND_COLOUR = "#777777"


def draw(found: Forecast, units: list[int], heading: Heading) -> Figure:
    """A page of panels, each on its own scale."""
    rows = -(-len(units) // _COLUMNS)
    page = Page(heading, PAGE_WIDTH_IN, rows * _PANEL_HEIGHT_IN + _KEY_HEIGHT_IN)
    width = (PAGE_WIDTH_IN - 2 * MARGIN_IN) / _COLUMNS
    for index, unit in enumerate(units):
        left = MARGIN_IN + index % _COLUMNS * width + 0.45
        bottom = page.body_bottom + (rows - 1 - index // _COLUMNS) * _PANEL_HEIGHT_IN + 0.3
        axes = page.add_axes(left, bottom, width - 0.6, _PANEL_HEIGHT_IN - 0.6)
        draw_unit(axes, found, unit)
        axes.set_title(
            found.inputs.programme.unit_names[unit], loc="left", size=9, weight="bold", y=1.02
        )
    top = (page.body_bottom + page.body_height) / page.height
    page.figure.legend(
        handles=key(), loc="upper center", bbox_to_anchor=(0.5, top), ncols=5, fontsize=8
    )
    return page.figure


def labels() -> dict[str, str]:
    """Of the three series."""
    return {
        "antigen": say("Antigen"),
        "mf": say("Microfilariae"),
        "tas": say("Antigen in children (TAS)"),
    }


def key() -> list[Line2D | Patch]:
    """What the colours and marks of `draw_unit` stand for."""
    return [
        *(
            Line2D([], [], color=COLOURS[n], marker="o", markersize=4, label=label)
            for n, label in labels().items()
        ),
        Line2D(
            [],
            [],
            color=_ROUND_COLOUR,
            marker="v",
            linestyle="",
            label=say("Round (pale: in doubt)"),
        ),
        Line2D(
            [],
            [],
            color="black",
            marker="o",
            fillstyle="none",
            linestyle="",
            label=say("Survey not used"),
        ),
    ]


def draw_unit(axes: Axes, found: Forecast, unit: int) -> None:
    """Lines and bands are the unit's mean, and points are single surveys."""
    timeline, surveys = found.timeline, found.predictions
    past = timeline[(timeline["scenario"] == PAST) & (timeline["unit_id"] == unit + 1)]
    surveys = surveys[surveys["units"].map(lambda units: unit in units)]
    kinds, shares = (
        surveys["indicator"].mask(surveys["is_tas"], "tas"),
        surveys["positive"] / surveys["examined"],
    )
    for name, colour in COLOURS.items():
        mean, low, high = (past[f"{PREFIXES[name]}_{end}"] for end in ("mean", "lo", "hi"))
        if name != "tas":
            axes.fill_between(past["year"], low, high, color=colour, alpha=0.15, linewidth=0)
        axes.plot(past["year"], mean, color=colour, linewidth=0.8 if name == "tas" else 1.4)
        own = kinds == name
        faces = np.where(surveys["used"][own], colour, "white")
        if own.any():
            axes.scatter(
                surveys["year"][own],
                shares[own],
                14,
                faces,
                edgecolors=colour,
                linewidths=0.8,
                zorder=3,
                clip_on=False,
            )
    _mark_rounds(axes, found.inputs.history.frame, unit, past["year"].min())
    axes.axhline(found.question.threshold, color="#555555", linestyle="--", linewidth=0.6)
    root_scale(axes, np.append(shares, past["ag_hi"]).max())
    axes.set_xlim(np.append(surveys["year"], past["year"]).min() - 1, found.inputs.as_of + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.tick_params(labelsize=7.5)


def _mark_rounds(axes: Axes, history: pd.DataFrame, unit: int, first_year: int) -> None:
    rounds = history[(history["unit"] == unit) & (history["rounds"] * history["chance"] > 0)]
    rounds = rounds[rounds["year"] >= first_year]
    if len(rounds):
        colours = np.where(rounds["chance"] < 1, "#d0d0d0", _ROUND_COLOUR)
        along_top = axes.get_xaxis_transform()
        axes.scatter(
            rounds["year"] + 0.4,
            [1] * len(rounds),
            12,
            colours,
            marker="v",
            linewidths=0,
            transform=along_top,
            clip_on=False,
        )
