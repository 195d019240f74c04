"""The chart of a hindcast: what each later survey found, beside what was predicted of it."""

import numpy as np
from matplotlib.figure import Figure

from ntdgeo.pipelines.forecast.hindcast import Hindcast
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.legends import BAD, FAIR, GOOD
from ntdgeo.products.ticks import root_scale
from ntdgeo.runtime.wording import say


def draw(check: Hindcast, heading: Heading) -> Figure:
    """A panel for each test, with its surveys in the order of their predictions."""
    titles = {"mf": say("Microfilariae"), "antigen": say("Antigen"), "tas": say("TAS")}
    groups = dict(
        list(check.rows.groupby(check.rows["indicator"].mask(check.rows["is_tas"], "tas")))
    )
    names = [name for name in titles if name in groups]
    figure, panels = chart(heading, len(names), 3, 3.8)
    for axes, name in zip(panels, names, strict=True):
        counts = groups[name][["expected", "lower", "upper", "positive"]]
        shares = counts.div(groups[name]["examined"], axis=0).sort_values("expected")
        order, is_above = np.arange(len(shares)), shares["positive"] > shares["upper"]
        axes.bar(
            order,
            shares["upper"] - shares["lower"],
            1,
            shares["lower"],
            color=FAIR,
            label=say("90% interval"),
        )
        axes.plot(order, shares["expected"], color=GOOD, linewidth=1.2, label=say("Predicted"))
        for is_shown, colour, label in (
            (~is_above, "black", say("Found")),
            (is_above, BAD, say("Found, above the interval")),
        ):
            axes.plot(
                order[is_shown],
                shares["positive"][is_shown],
                "o",
                color=colour,
                markersize=3,
                label=label,
                clip_on=False,
                in_layout=False,
            )
        root_scale(axes, shares.max().max())
        axes.set(title=titles[name], xticks=[], xlabel=say("Surveys, from the lowest prediction"))
    panels[0].legend(loc="upper left", fontsize=8)
    return figure
