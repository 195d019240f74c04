"""The maps and timelines of `freedom`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ntdgeo.commands.freedom.findings.places import OLD_YEARS, Findings
from ntdgeo.commands.freedom.findings.timeline import PROJECTED
from ntdgeo.commands.freedom.outputs import STATUS_CLASSES, status_legend, year_legend
from ntdgeo.products.figures import MARGIN_IN, PAGE_WIDTH_IN, Heading, Page, chart
from ntdgeo.products.folder import Products
from ntdgeo.products.legends import DISTINCT, OUTLINE_COLOUR
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.prose import Prose
from ntdgeo.products.rulebook.styles import STAGE_LEGEND
from ntdgeo.runtime.clock import this_year
from ntdgeo.runtime.wording import plain_percent

_CURVES = {
    "p_free": ("Chance of being free (posterior)", DISTINCT[7]),
    "vse": ("Published confidence (VSe)", DISTINCT[1]),
    "cse": ("Published confidence (CSe)", DISTINCT[1]),
    "p_martin": ("Martin's probability", DISTINCT[4]),
}
_BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, -0.18),
    "ncols": 2,
    "fontsize": 8,
}
_OBSERVED_STYLE: dict[str, Any] = {
    "marker": "o",
    "markersize": 3.5,
    "linewidth": 1.3,
    "drawstyle": "steps-post",
}
_PROJECTED_STYLE = _OBSERVED_STYLE | {"linestyle": "--", "markerfacecolor": "white"}
_MOST_PANELS, _COLUMNS, _PANEL_HEIGHT_IN, _KEY_HEIGHT_IN = 24, 6, 1.35, 0.35
_MANY_VILLAGES = 400


def write(products: Products, prose: Prose, found: Findings) -> None:
    """Draw every figure, in the order of the report."""
    steps = (_maps, _area_timeline, _place_timelines)
    with products.stage("Drawing maps", len(steps)) as advance:
        for step in steps:
            step(products, prose, found)
            advance(1)


def frame_of(found: Findings) -> MapFrame | None:
    """Around the units, or else the located villages, if there are any."""
    if found.boundaries is not None:
        return MapFrame.of_layers(boundaries=found.boundaries)
    located = found.villages[found.villages.geometry.notna()]
    return None if located.empty else MapFrame.of_layers(located)


def _maps(products: Products, prose: Prose, found: Findings) -> None:
    located, has_units = found.villages[found.villages.geometry.notna()], bool(found.boundaries)
    if (frame := frame_of(found)) is None:
        return
    size = 30 if len(located) < _MANY_VILLAGES else 12 if has_units else 5
    unmapped = len(found.villages) - len(located)

    def status_map(field: str) -> Callable[[Heading], Figure]:
        worst_on_top = located.iloc[drawing_order(located[field])]
        panels = [Panel("Villages", [Features(worst_on_top.geometry, worst_on_top[field], size)])]
        panels = panels if len(located) else []
        if has_units:
            panels.insert(0, Panel("Units", [Features(found.units.geometry, found.units[field])]))
        legend = status_legend("Status", has_units, field != "status")
        return partial(draw_maps, frame=frame, legend=legend, panels=panels)

    if has_units and found.evidence.records.tas:
        panel = Panel("", [Features(found.units.geometry, found.units["stage"])])
        draw = partial(draw_maps, frame=frame, legend=STAGE_LEGEND, panels=[panel])
        products.add_figure("stage", prose("stage_map"), draw)
    products.add_figure("status", prose("status_map", unmapped), status_map("status"))
    if found.is_old.any() and located["year"].nunique() > 1:
        dated = located.dropna(subset="year").sort_values("year")
        legend = year_legend([this_year() - age for age in (20, 15, 10, OLD_YEARS, 2)])
        panel = Panel("", [Features(dated.geometry, dated["year"].to_numpy(float), size)])
        draw = partial(draw_maps, frame=frame, legend=legend, panels=[panel])
        products.add_figure("latest_survey", prose("age_map"), draw)
    if "proj_state" in found.villages:
        words = prose("projected_map", unmapped)
        products.add_figure("projected_status", words, status_map("proj_state"))


def drawing_order(statuses: pd.Series) -> pd.Series:
    """Positions that put the worst last, and so on top."""
    ranks = {"not_retested": 1, "free": 2, "uncertain": 3, "not_free": 4}
    return statuses.map(lambda status: ranks.get(str(status).removeprefix(PROJECTED), 0)).argsort(
        kind="stable"
    )


def _area_timeline(products: Products, prose: Prose, found: Findings) -> None:
    rows = found.timeline[found.timeline["level"] == "area"]
    if rows["year"].isna().all():
        return

    def draw(heading: Heading) -> Figure:
        figure, (left, right) = chart(heading, 2, panel_height_in=3.8)
        _draw_curves(left, rows, found.rules.confidence)
        left.set(title="Confidence that the area is free", xlabel="Year")
        left.legend(handles=_key(rows, found.rules.confidence), **_BELOW)
        _draw_tallies(right, rows)
        for axes in (left, right):
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        return figure

    products.add_figure("area_timeline", prose("area_timeline"), draw)


def _draw_tallies(axes: Axes, rows: pd.DataFrame) -> None:
    rows = rows.drop_duplicates("year")  # an observed year, where there is one
    is_projected = (rows["projected"] == 1).to_numpy()
    uncertain = rows["n_sites"] - rows["n_free"] - rows["n_not_free"]
    years, bottom = rows["year"].to_numpy(int), 0.0
    counts = {"not_free": rows["n_not_free"], "uncertain": uncertain, "free": rows["n_free"]}
    for status, count in counts.items():
        label, colour = STATUS_CLASSES[status]
        heights = count.to_numpy(float)
        bars = axes.bar(years, heights, bottom=bottom, color=colour, label=label)
        for bar in (bar for bar, hatched in zip(bars, is_projected, strict=True) if hatched):
            bar.set(hatch="////", alpha=0.55)
        bottom = bottom + heights
    title = "Villages by status"
    if is_projected.any():
        title = "Villages by status (hatched: projected, not observed)"
    axes.set(title=title, xlabel="Year", ylabel="Villages")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(**_BELOW | {"ncols": 3})


def _place_timelines(products: Products, prose: Prose, found: Findings) -> None:
    for level in ("village", "unit"):
        rows = found.timeline[(found.timeline["level"] == level) & found.timeline["year"].notna()]
        rounds = rows.groupby("id")["last_survey"].nunique()
        if rounds.empty or rounds.max() < 2:
            continue
        chosen = rounds.sort_values(ascending=False, kind="stable").index[:_MOST_PANELS]
        words = prose("place_timelines", level, len(chosen), len(rounds))
        rows = rows[rows["id"].isin(chosen) & (rows["year"] == rows["last_survey"])]
        draw = partial(_small_multiples, rows=rows, confidence=found.rules.confidence)
        products.add_figure(f"{level}_timelines", words, draw)


def _small_multiples(heading: Heading, rows: pd.DataFrame, confidence: float) -> Figure:
    """Placed by hand, since an automatic layout of so many panels takes seconds."""
    places = [place for _, place in rows.groupby("id")]
    columns = min(_COLUMNS, max(len(places), 3))
    lines = -(-len(places) // columns)
    page = Page(heading, PAGE_WIDTH_IN, lines * _PANEL_HEIGHT_IN + _KEY_HEIGHT_IN)
    left, top = MARGIN_IN + 0.45, page.body_bottom + page.body_height
    width = (PAGE_WIDTH_IN - left - MARGIN_IN) / columns
    first, last = int(rows["year"].min()), int(rows["year"].max())
    pad = 0.12 * max(last - first, 1)
    for index, place in enumerate(places):
        line, column = divmod(index, columns)
        bottom = top - (line + 1) * _PANEL_HEIGHT_IN + 0.28
        axes = page.add_axes(left + column * width, bottom, width - 0.12, _PANEL_HEIGHT_IN - 0.52)
        _draw_curves(axes, place, confidence)
        name, room = place["name"].iloc[0], int(width * 14)
        axes.set_title(name if len(name) <= room else f"{name[: room - 1]}…", size=8.5, y=1, pad=3)
        axes.set(xlim=(first - pad, last + pad), yticks=[] if column else [0, 0.5, 1])
        axes.set_xticks([first, last], [str(first), str(last)])
        axes.tick_params(labelsize=7.5)
    at = (0.5, page.body_bottom / page.height)
    key = _key(rows, confidence)
    page.figure.legend(handles=key, loc="lower center", bbox_to_anchor=at, ncols=5, fontsize=8)
    return page.figure


def _curves_in(rows: pd.DataFrame) -> list[str]:
    return [field for field in _CURVES if field in rows and rows[field].notna().any()]


def _draw_curves(axes: Axes, rows: pd.DataFrame, confidence: float) -> None:
    observed, projected = rows[rows["projected"] == 0], rows[rows["projected"] == 1]
    if len(projected):
        joining = observed[observed["year"] < projected["year"].min()].tail(1)
        projected = pd.concat([joining, projected])
    for field in reversed(_curves_in(rows)):
        for part, style in ((projected, _PROJECTED_STYLE), (observed, _OBSERVED_STYLE)):
            if len(part):
                axes.plot(part["year"].to_numpy(int), part[field], color=_CURVES[field][1], **style)
    axes.axhline(confidence, color=OUTLINE_COLOUR, linewidth=0.7, linestyle=":", zorder=0)
    axes.set_ylim(-0.06, 1.06)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _key(rows: pd.DataFrame, confidence: float) -> list[Line2D]:
    entries = [(*_CURVES[field], _OBSERVED_STYLE) for field in _curves_in(rows)]
    entries.append((plain_percent(confidence), OUTLINE_COLOUR, {"linestyle": ":"}))
    if rows["projected"].any():
        entries.append(("Projected, not observed", OUTLINE_COLOUR, _PROJECTED_STYLE))
    return [Line2D([], [], label=label, color=colour, **style) for label, colour, style in entries]
