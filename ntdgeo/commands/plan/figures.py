"""The charts of `plan`."""

from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ntdgeo.commands.plan.findings import METHOD_WORDS, Plans
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import DISTINCT, OUTLINE_COLOUR
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.wording import say

_COLOURS = (DISTINCT[0], DISTINCT[3], DISTINCT[1], DISTINCT[4])


def write(products: Products, prose: Prose, plans: Plans) -> None:
    """Draw the charts that have something to show."""
    if len(plans.options) or plans.sites_by_years["sites"].notna().any():
        products.add_figure("trade_offs", prose("trade_offs"), partial(_trade_offs, plans=plans))
    if len(plans.confidence_by_sites):
        draw = partial(_confidence_by_sites, plans=plans)
        products.add_figure("confidence_by_sites", prose("confidence_by_sites"), draw)


def _trade_offs(heading: Heading, plans: Plans) -> Figure:
    figure, (left, right) = chart(heading, 2)
    options = plans.options
    left.set(title="In one round, by the posterior", xlabel="People per village", ylabel="Villages")
    if len(options):
        best = plans.row("area", "posterior")
        left.plot(options["people"], options["sites"], "o-", color=_COLOURS[0], markersize=4)
        label = say(
            "Fewest tests: {best.people:,} people in {best.sites:# village|# villages}", best=best
        )
        left.plot(best["people"], best["sites"], "*", color=DISTINCT[6], markersize=13, label=label)
        left.legend()
    else:
        left.text(0.5, 0.5, "Out of reach", ha="center", transform=left.transAxes)
    by_method = plans.sites_by_years.dropna().astype({"years": int, "sites": int}).groupby("method")
    for (method, rows), colour in zip(by_method, _COLOURS[1:], strict=False):
        label = METHOD_WORDS[method]
        right.plot(rows["years"], rows["sites"], "o-", color=colour, markersize=4, label=label)
        right.legend()
    right.set(title="With yearly classical surveys", xlabel="Years", ylabel="Villages a year")
    for axes in (left, right):
        axes.set_ylim(bottom=0)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return figure


def _confidence_by_sites(heading: Heading, plans: Plans) -> Figure:
    figure, panels = chart(heading, 2)
    titles = {"cse": "Published confidence (CSe)", "p_free": "Chance of being free (posterior)"}
    confidence = plans.planner.rules.confidence
    curves = plans.confidence_by_sites.groupby("area_threshold", sort=False)
    for axes, (field, title) in zip(panels, titles.items(), strict=True):
        for (share, rows), colour in zip(curves, _COLOURS, strict=False):
            label = say("Under {share:plain_percent} of villages above threshold", share=share)
            axes.plot(rows["sites"], rows[field], color=colour, label=label)
        axes.axhline(confidence, color=OUTLINE_COLOUR, linewidth=0.7, linestyle=":")
        axes.set(title=title, xlabel="Villages surveyed", xlim=(0, None), ylim=(-0.02, 1.02))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    panels[1].legend(loc="upper left", bbox_to_anchor=(0, 0.92), fontsize=8)
    return figure
