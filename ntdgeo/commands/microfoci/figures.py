"""The maps and charts of `microfoci`."""

from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from ntdgeo.commands.microfoci.findings import words
from ntdgeo.commands.microfoci.findings.simulations import Findings
from ntdgeo.commands.microfoci.outputs.layers import detection_legend, judged_title
from ntdgeo.engine.microfoci.scores import cheapest_first
from ntdgeo.products import legends
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, Pixels, draw_maps
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.wording import plain_percent

_OUTCOME_NAMES = {
    "sens_median_pct": "Foci found",
    "tested_median_pct": "People tested",
    "pvp_median_pct": "Suspicions that are true (PVP)",
}
_MOST_PANELS = 12
_KEY_HEIGHT_IN = 0.35
_TEST_COLOURS = {"ict": "#0072b2", "mf": "#e69f00", "wb123": "#009e73"}
_SAMPLING_MARKERS = {"SRS": "o", "CS": "s", "TAS": "^"}
_EXAMPLE_CLASSES = {
    "found": ("True focus, found", "#0b4a8b"),
    "missed": ("True focus, missed", "#d7191c"),
    "suspected": ("Suspected focus", "#f0e442"),
    "tested": ("Person tested", "#7fa8cc"),
}
_CHANGE_WORDS = {
    "foci": "{} foci, not {}",
    "radius_km": "Radius {} km, not {}",
    "intensity": "Intensity {}, not {}",
    "primary_pct": "Sample {}%, not {}%",
    "followup": "Follow up {}, not {}",
    "threshold": "Threshold {}, not {}",
}


def write(
    products: Products, prose: Prose, found: Findings, example: dict[str, gpd.GeoDataFrame]
) -> None:
    """Draw every figure, the most useful first."""
    frame = MapFrame.of_grid(found.detection.grid, found.area.boundaries)
    draw = partial(_detection_map, found, frame)
    products.add_figure("detection_probability", prose("detection_map"), draw)
    if len(found.sweep.protocols) > 1:
        products.add_figure("frontier", prose("frontier"), partial(_frontier, found))
    products.add_figure("example", prose("survey", example), partial(_example_map, frame, example))
    if found.regression["rr"].notna().any():
        products.add_figure("regression", prose("effects"), partial(_effects, found.regression))


def _detection_map(found: Findings, frame: MapFrame, heading: Heading) -> Figure:
    people = found.detection.focus_people
    pixels = Pixels(
        found.detection.grid,
        found.detection.probabilities[found.judged],
        np.isnan(people),
        people == 0,
    )
    return draw_maps(heading, frame, detection_legend(found), [Panel("", [pixels])])


def _example_map(frame: MapFrame, example: dict[str, gpd.GeoDataFrame], heading: Heading) -> Figure:
    homes, foci = example["tested"].geometry.drop_duplicates(), example["foci"]
    suspected = example["suspected_foci"].geometry.centroid
    layers = [
        Features(homes, ["tested"] * len(homes), point_size=0.8),
        Features(foci.geometry, foci["status"].to_numpy()),
        Features(suspected, np.full(len(suspected), "suspected"), point_size=11),
    ]
    legend = legends.categorical("One survey", _EXAMPLE_CLASSES)
    figure = draw_maps(heading, frame, legend, [Panel("", layers)])
    # As drawn, the people would hide the foci, and fill the PDF with thousands of shapes.
    people = figure.axes[0].collections[0]
    people.set(zorder=1, rasterized=True)
    return figure


def _frontier(found: Findings, heading: Heading) -> Figure:
    chosen = found.cheapest[found.cheapest["foci"] == found.headline.foci].head(_MOST_PANELS)
    height_in = 4.5 if len(chosen) == 1 else 2.9
    figure, panels = chart(heading, len(chosen), 2 if len(chosen) == 4 else 3, height_in)
    kinds = found.protocols.groupby(["foci", "radius_km", "intensity"])
    for axes, best in zip(panels, chosen.itertuples(), strict=True):
        rows = kinds.get_group((best.foci, best.radius_km, best.intensity))
        for (test, sampling), marks in rows.groupby(["test", "sampling"]):
            style: dict[str, Any] = {
                "c": _TEST_COLOURS[test],
                "marker": _SAMPLING_MARKERS[sampling],
            }
            size = 10 if len(rows) > 60 else 32
            axes.scatter(
                marks["tests_median"], marks[found.judged], size, alpha=0.75, lw=0, **style
            )
        edge = cheapest_first(rows[rows["frontier"]], found.judged)
        axes.step(edge["tests_median"], edge[found.judged], where="post", color="black", lw=0.8)
        axes.scatter(
            best.tests_median, getattr(best, found.judged), 150, fc="none", ec="black", lw=1.3
        )
        axes.axhline(found.confidence, color="#777777", linestyle="--", linewidth=0.8)
        axes.set(title=f"Radius {best.radius_km:g} km, intensity {best.intensity:g}")
        axes.set(xlabel="Tests (median)", ylabel=judged_title(found), ylim=(-0.04, 1.06))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        _log_axis(axes, "{x:,.0f}")
    _add_key_above(figure, _frontier_key(found))
    return figure


def _add_key_above(figure: Figure, key: list[Line2D]) -> None:
    """Take a strip from the top of the panels, so that the key hides no mark."""
    layout: Any = figure.get_layout_engine()
    left, bottom, width, height = layout.get()["rect"]
    layout.set(rect=(left, bottom, width, height - _KEY_HEIGHT_IN / figure.get_figheight()))
    figure.legend(
        handles=key, ncols=len(key), loc="upper left", bbox_to_anchor=(left, bottom + height)
    )


def _frontier_key(found: Findings) -> list[Line2D]:
    tests, samplings = (set(found.protocols[column]) for column in ("test", "sampling"))
    key = [
        Line2D([], [], color=colour, linewidth=5, label=words.TEST_NAMES[test])
        for test, colour in _TEST_COLOURS.items()
        if test in tests
    ]
    key += [
        Line2D([], [], color="#555555", marker=marker, ls="", label=words.SAMPLING_NAMES[name])
        for name, marker in _SAMPLING_MARKERS.items()
        if name in samplings
    ]
    target = f"target {plain_percent(found.confidence)}"
    return [*key, Line2D([], [], color="#777777", linestyle="--", linewidth=0.8, label=target)]


def _log_axis(axes: Axes, number_format: str) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1,) if high > 60 * low else (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(StrMethodFormatter(number_format))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _effects(regression: pd.DataFrame, heading: Heading) -> Figure:
    rows = regression[(regression["model"] == "all_tests") | (regression["variable"] == "ages")]
    names = words.TEST_NAMES | words.GROUP_NAMES | words.SAMPLING_NAMES
    rows = rows.assign(
        label=[
            _CHANGE_WORDS.get(row.variable, "{}, not {}").format(
                names.get(row.level, row.level), names.get(row.reference, row.reference)
            )
            for row in rows.itertuples()
        ]
    )
    rows["label"] = rows["label"].str.replace(r"^(?!mf)\w", lambda m: m[0].upper(), regex=True)
    labels = list(dict.fromkeys(rows["label"]))
    figure, panels = chart(heading, len(_OUTCOME_NAMES), 3, 0.9 + 0.26 * len(labels))
    for axes, (outcome, title) in zip(panels, _OUTCOME_NAMES.items(), strict=True):
        shown = rows[rows["outcome"] == outcome].dropna()
        heights = [labels.index(label) for label in shown["label"]]
        axes.hlines(heights, shown["rr_lo"], shown["rr_hi"], color=legends.GOOD)
        axes.scatter(shown["rr"], heights, 18, color=legends.GOOD)
        axes.axvline(1, color="#777777", linewidth=0.8)
        axes.set_yticks(range(len(labels)), labels if axes is panels[0] else [""] * len(labels))
        axes.set(title=title, xlabel="Rate ratio", ylim=(len(labels) - 0.5, -0.5))
        axes.grid(axis="y", color="#eeeeee")
        axes.set_axisbelow(True)
        _log_axis(axes, "{x:g}")
    return figure
