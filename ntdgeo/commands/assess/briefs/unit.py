"""The one page of a unit."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ntdgeo.commands.assess.briefs.contents import Contents
from ntdgeo.commands.assess.briefs.insets import Inset, risk_key
from ntdgeo.commands.assess.figures import timelines
from ntdgeo.commands.assess.outputs import ADVICE_LEGEND
from ntdgeo.pipelines.forecast.courses import CURRENT
from ntdgeo.products.briefs.sheet import ALARM, GAP, GREY, LEFT, ROOM, ROW, Sheet, year_axis
from ntdgeo.products.figures import Heading
from ntdgeo.products.legends import NO_ESTIMATE_COLOUR
from ntdgeo.runtime.wording import plain_percent

_MAP_WIDTH, _SITES_WIDTH, _PICTURE_HEIGHT = 3.4, 4.05, 3.5
_MOST_SCENARIOS, _OUTLOOK_HEAD, _NOTE = 6, 0.8, 0.28
_GIVEN, _IN_DOUBT = "#777777", "#d0d0d0"


def draw(contents: Contents, unit: int, heading: Heading) -> Figure:
    """Advice first, then the place and its past, where to go, and what is to come."""
    sheet, prose, now = contents.sheet(heading), contents.prose, contents.units.loc[unit]
    colour = ADVICE_LEGEND.colours[ADVICE_LEGEND.values.index(now["advice"])]
    (action,), doubts = prose("action", now), prose("unit_doubts", now) + prose("model_doubts")
    top = sheet.notice(action, now["reason"], contents.caveat, doubts, colour)
    top = sheet.paragraph(LEFT, top - 0.04, ROOM, " ".join(prose("standing", now)), 8.5) + GAP
    lists_top, outlook = top + _PICTURE_HEIGHT + GAP, contents.outlooks.loc[[unit]]
    shown = min(len(outlook), _MOST_SCENARIOS + 1)
    lists_bottom = sheet.bottom - _OUTLOOK_HEAD - ROW * shown - GAP - _NOTE
    sites = contents.sites[contents.sites["unit"] == unit]
    sites_end, listed = _list_sites(sheet, contents, sites, lists_top, lists_bottom)
    surveys_end = _list_surveys(sheet, contents, unit, lists_top, lists_bottom)
    _draw_map(sheet, contents, unit, sites, listed, top)
    _draw_past(sheet, contents, unit, top)
    top = max(sites_end, surveys_end) + GAP
    if unit in contents.found.outlooks.of_units:
        table = prose.table("outlook", outlook.head(_MOST_SCENARIOS), now)
        top, count = sheet.table(LEFT, top, ROOM, table)
        note = prose("more_scenarios", len(outlook) - count)
        sheet.paragraph(LEFT, top, ROOM, " ".join(note), colour=GREY)
    return sheet.figure


def _list_sites(
    sheet: Sheet, contents: Contents, sites: pd.DataFrame, top: float, bottom: float
) -> tuple[float, int]:
    if sites.empty:
        return sheet.section(LEFT, top, _SITES_WIDTH, *contents.prose("no_sites")), 0
    table, has_failed = contents.prose.table("sites", sites), sites["has_failed"].tolist()
    top, count = sheet.table(LEFT, top, _SITES_WIDTH, table, has_failed, bottom)
    note = " ".join(contents.prose("more_sites", sites.iloc[count:]))
    return sheet.paragraph(LEFT, top, _SITES_WIDTH, note, colour=ALARM), count


def _list_surveys(sheet: Sheet, contents: Contents, unit: int, top: float, bottom: float) -> float:
    rows = contents.surveys[contents.surveys["units"].map(lambda units: unit in units)]
    left, room = LEFT + _SITES_WIDTH + 0.2, ROOM - _SITES_WIDTH - 0.2
    if rows.empty:
        return sheet.section(left, top, room, *contents.prose("no_surveys"))
    table = contents.prose.table("surveys", rows)
    top, count = sheet.table(left, top, room, table, rows["has_failed"].tolist(), bottom)
    note = " ".join(contents.prose("more_surveys", rows.iloc[count:]))
    return sheet.paragraph(left, top, room, note, colour=GREY)


def _draw_map(
    sheet: Sheet, contents: Contents, unit: int, sites: pd.DataFrame, listed: int, top: float
) -> None:
    found, whole, key_top = contents.found, contents.frame, top + _PICTURE_HEIGHT - 0.39
    top = sheet.section(LEFT, top, _MAP_WIDTH, *contents.prose("risk_map"))
    if not shapely.area(whole.units[unit]) > 0:
        return
    inset = Inset(sheet, (LEFT, top, _MAP_WIDTH, key_top - top - 0.05), whole, whole.units[unit])
    near = np.flatnonzero(shapely.intersects(whole.units, shapely.box(*inset.frame.bounds)))
    shapes = inset.frame.project(found.inputs.boundaries.frame.geometry.iloc[near])
    own = shapes[near == unit]
    inset.polygons(shapes, "none", 0.2)
    inset.polygons(own, NO_ESTIMATE_COLOUR, 0)
    if risks := found.plans.forecasts.risks.get(unit):
        pixels = found.fit.model.baseline.map.units[unit].pixels
        inset.risks(found.inputs.area.grid, pixels, risks.pixels, own)
        inset.sites(sites, sites["rank"].head(listed))
    inset.polygons(own, "none", 1, zorder=2)
    sheet.key(LEFT, key_top, _MAP_WIDTH, risk_key())


def _draw_past(sheet: Sheet, contents: Contents, unit: int, top: float) -> None:
    found, prose, bottom = contents.found, contents.prose, top + _PICTURE_HEIGHT
    left, room = LEFT + _MAP_WIDTH + 0.25, ROOM - _MAP_WIDTH - 0.25
    rounds_top, years = bottom - 1.2, None
    if unit in found.outlooks.of_units:
        top = sheet.section(left, top, room, *prose("timeline"))
        labels = timelines.labels().items()
        top = sheet.key(left, top, room, [("●", timelines.COLOURS[n], each) for n, each in labels])
        axes = sheet.axes(left + 0.45, top + 0.08, room - 0.5, rounds_top - top - 0.33)
        timelines.draw_unit(axes, found, unit)
        years = axes.get_xlim()
    else:
        rounds_top = sheet.section(left, top, room, *prose("no_timeline")) + GAP
    history = found.inputs.history.frame
    rounds = history[(history["unit"] == unit) & (history["rounds"] * history["chance"] > 0)]
    top = sheet.section(left, rounds_top, room, *prose("rounds", contents.units.loc[unit], rounds))
    if len(rounds):
        axes = sheet.axes(left + 0.45, top + 0.03, room - 0.5, rounds_top + 1.02 - top)
        _draw_rounds(axes, rounds, found.inputs.courses.rules[CURRENT].effective_coverage)
        first = min(years[0] if years else np.inf, rounds["year"].min() - 0.5)
        axes.set_xlim(first, found.inputs.as_of + 0.5)


def _draw_rounds(axes: Axes, rounds: pd.DataFrame, effective: float) -> None:
    middles, colours = rounds["year"] + 0.4, np.where(rounds["chance"] < 1, _IN_DOUBT, _GIVEN)
    for middle, row, colour in zip(middles, rounds.itertuples(), colours, strict=True):
        if row.rounds > 1:
            count, style = f"×{row.rounds:g}", {"size": 5, "rotation": 90}
            shade = "white" if colour == _GIVEN else "black"
            axes.text(middle, 0.05, count, style, color=shade, ha="center", va="bottom")
    bars = [
        [(x - 0.4, 0), (x - 0.4, height), (x + 0.4, height), (x + 0.4, 0)]
        for x, height in zip(middles, rounds["coverage"], strict=True)
    ]
    axes.add_collection(PolyCollection(bars, facecolors=colours), autolim=False)
    axes.axhline(effective, color="black", linestyle="--", linewidth=0.6)
    axes.set_yticks([0, effective], [plain_percent(0), plain_percent(effective)])
    axes.set_ylim(0, 1)
    year_axis(axes)
