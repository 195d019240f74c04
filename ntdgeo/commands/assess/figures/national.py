"""The units still treated in each year, and their doses."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.legends import line_colours
from ntdgeo.products.scenario_words import short_description
from ntdgeo.products.ticks import labelled_by
from ntdgeo.runtime.wording import say, whole


def draw(national: pd.DataFrame, heading: Heading) -> Figure:
    """A scenario in which nobody is treated is left out, unless all are."""
    labels = {"units": say("Units treated"), "doses": say("Doses")}
    shown = [name for name in labels if national[name].notna().any()]
    is_treating = national.groupby("scenario")["units"].transform("sum") > 0
    national = national[is_treating] if is_treating.any() else national
    figure, panels = chart(heading, len(shown))
    for axes, name in zip(panels, shown, strict=True):
        for scenario, colour in line_colours(national["scenario"].unique()).items():
            rows = national[national["scenario"] == scenario]
            low, high = rows[f"{name}_lo"], rows[f"{name}_hi"]
            axes.fill_between(rows["year"], low, high, color=colour, alpha=0.12, linewidth=0)
            axes.plot(
                rows["year"],
                rows[name],
                "o-",
                color=colour,
                markersize=3,
                label=short_description(scenario),
            )
        axes.set(ylabel=labels[name], ylim=(0, max(1.05 * national[f"{name}_hi"].max(), 1)))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(labelled_by(whole))
    panels[0].legend(fontsize=8)
    return figure
