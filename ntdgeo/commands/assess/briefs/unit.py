"""The one page of a unit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ntdgeo.commands.assess.briefs.contents import Contents
from ntdgeo.products.briefs.insets import Inset, risk_key
from ntdgeo.products.briefs.sheet import ALARM, GAP, GREY, LEFT, ROOM, ROW, Sheet, year_axis
from ntdgeo.products.figures import Heading
from ntdgeo.products.legends import NO_ESTIMATE_COLOUR
from ntdgeo.products.rulebook.styles import NEXT_STEP_LEGEND
from ntdgeo.runtime.wording import plain_percent

if TYPE_CHECKING:
    from ntdgeo.commands.assess.briefs.forecast import ForecastParts

_MAP_WIDTH, _SITES_WIDTH, _PICTURE_HEIGHT = 3.4, 4.05, 3.5
_MOST_SCENARIOS, _OUTLOOK_HEAD, _NOTE = 6, 0.8, 0.28
_GIVEN, _IN_DOUBT, _GROUND = "#777777", "#d0d0d0", "#f3f3f3"


def draw(contents: Contents, unit: int, heading: Heading) -> Figure:
    """The rule's step first, then the place and its past, where to go, and what is to come."""
    sheet, prose, now = contents.sheet(heading), contents.prose, contents.units.loc[unit]
    colour = NEXT_STEP_LEGEND.colours[NEXT_STEP_LEGEND.values.index(now["next_step"])]
    (step,) = prose("step", now)
    top = sheet.notice(step, now["reason"], contents.caveat, [now["conflict"]], colour) - 0.04
    top = sheet.paragraph(LEFT, top, ROOM, " ".join(prose("standing", now)), 8.5) + 0.05
    top = sheet.paragraph(LEFT, top, ROOM, " ".join(prose("model_adds", now)), 8.5)
    doubts = " ".join(prose("unit_doubts", now) + prose("model_doubts"))
    top = sheet.paragraph(LEFT, top, ROOM, doubts, 8, ALARM) + GAP
    model = contents.model if pd.notna(now.get("prev_mean")) else None
    lists_top = top + _PICTURE_HEIGHT + GAP
    _draw_past(sheet, contents, model, unit, top)
    if model is None:
        _draw_map(sheet, contents, None, unit, 0, top)
        _list_surveys(sheet, contents, unit, LEFT, lists_top, sheet.bottom - _NOTE)
        return sheet.figure
    outlook, sites = model.outlooks.loc[[unit]], model.sites[model.sites["unit"] == unit]
    shown = min(len(outlook), _MOST_SCENARIOS + 1)
    lists_bottom = sheet.bottom - _OUTLOOK_HEAD - ROW * shown - GAP - _NOTE
    sites_end, listed = _list_sites(sheet, contents, sites, lists_top, lists_bottom)
    left = LEFT + _SITES_WIDTH + 0.2
    top_of_outlook = max(
        sites_end, _list_surveys(sheet, contents, unit, left, lists_top, lists_bottom)
    )
    _draw_map(sheet, contents, model, unit, listed, top)
    table = prose.table("outlook", outlook.head(_MOST_SCENARIOS), now)
    top, count = sheet.table(LEFT, top_of_outlook + GAP, ROOM, table)
    note = prose("more_scenarios", len(outlook) - count)
    sheet.paragraph(LEFT, top, ROOM, " ".join(note), colour=GREY)
    return sheet.figure


def _list_sites(
    sheet: Sheet, contents: Contents, sites: pd.DataFrame, top: float, bottom: float
) -> tuple[float, int]:
    table, has_failed = contents.prose.table("sites", sites), sites["has_failed"].tolist()
    top, count = sheet.table(LEFT, top, _SITES_WIDTH, table, has_failed, bottom)
    note = " ".join(contents.prose("more_sites", sites.iloc[count:]))
    return sheet.paragraph(LEFT, top, _SITES_WIDTH, note, colour=ALARM), count


def _list_surveys(
    sheet: Sheet, contents: Contents, unit: int, left: float, top: float, bottom: float
) -> float:
    rows, room = _surveys_of(contents, unit), LEFT + ROOM - left
    if rows.empty:
        return sheet.section(left, top, room, *contents.prose("no_surveys"))
    table = contents.prose.table("surveys", rows, left == LEFT)
    top, count = sheet.table(left, top, room, table, rows["has_failed"].tolist(), bottom)
    note = " ".join(contents.prose("more_surveys", rows.iloc[count:]))
    return sheet.paragraph(left, top, room, note, colour=GREY)


def _surveys_of(contents: Contents, unit: int) -> pd.DataFrame:
    surveys = contents.found.surveys
    return surveys.loc[[unit in units for units in surveys["units"]]]


def _draw_map(
    sheet: Sheet,
    contents: Contents,
    model: "ForecastParts | None",
    unit: int,
    listed: int,
    top: float,
) -> None:
    boundaries, key_top = contents.found.boundaries, top + _PICTURE_HEIGHT - 0.39
    if not boundaries.has_polygon[unit]:
        sheet.section(LEFT, top, _MAP_WIDTH, *contents.prose("no_map"))
        return
    top = sheet.section(LEFT, top, _MAP_WIDTH, *contents.prose("risk_map" if model else "site_map"))
    whole = contents.frame
    inset = Inset(sheet, (LEFT, top, _MAP_WIDTH, key_top - top - 0.05), whole, whole.units[unit])
    near = np.flatnonzero(shapely.intersects(whole.units, shapely.box(*inset.frame.bounds)))
    shapes = inset.frame.project(boundaries.frame.geometry.iloc[near])
    own = shapes[near == unit]
    inset.polygons(shapes, "none", 0.2)
    inset.polygons(own, NO_ESTIMATE_COLOUR if model else _GROUND, 0)
    if model:
        sites = model.sites[model.sites["unit"] == unit]
        model.draw_risks(inset, unit, own)
        inset.sites(sites, sites["rank"].head(listed))
        sheet.key(LEFT, key_top, _MAP_WIDTH, risk_key())
    else:
        sites = _surveys_of(contents, unit).drop_duplicates("village")
        inset.sites(sites.iloc[::-1], pd.Series(dtype=float))
    inset.polygons(own, "none", 1, zorder=2)


def _draw_past(
    sheet: Sheet, contents: Contents, model: "ForecastParts | None", unit: int, top: float
) -> None:
    prose, programme, first_year = contents.prose, contents.found.programme, np.inf
    left, room = LEFT + _MAP_WIDTH + 0.25, ROOM - _MAP_WIDTH - 0.25
    bottom = top + _PICTURE_HEIGHT - (0.18 if model else 0.44)
    if model:
        chart_top, top = sheet.section(left, top, room, *prose("timeline")), bottom - 1.02
        first_year = model.draw_past(sheet, unit, left, chart_top, room, top)
    rounds = contents.rounds[contents.rounds["unit"] == unit]
    top = sheet.section(left, top, room, *prose("rounds", contents.units.loc[unit], rounds))
    if len(rounds):
        axes = sheet.axes(left + 0.45, top + 0.03, room - 0.5, bottom - top)
        _draw_rounds(axes, rounds, programme.guideline.effective_coverage)
        axes.set_xlim(min(first_year, rounds["year"].min() - 0.5), programme.as_of + 0.5)


def _draw_rounds(axes: Axes, rounds: pd.DataFrame, effective: float) -> None:
    middles, colours = rounds["year"] + 0.4, np.where(rounds["coverage"].isna(), _IN_DOUBT, _GIVEN)
    for middle, row, colour in zip(middles, rounds.itertuples(), colours, strict=True):
        if row.rounds > 1:
            count, style = f"×{row.rounds:g}", {"size": 5, "rotation": 90}
            shade = "white" if colour == _GIVEN else "black"
            axes.text(middle, 0.05, count, style, color=shade, ha="center", va="bottom")
    bars = [
        [(x - 0.4, 0), (x - 0.4, height), (x + 0.4, height), (x + 0.4, 0)]
        for x, height in zip(middles, rounds["coverage"].fillna(effective / 2), strict=True)
    ]
    axes.add_collection(PolyCollection(bars, facecolors=colours), autolim=False)
    axes.axhline(effective, color="black", linestyle="--", linewidth=0.6)
    axes.set_yticks([0, effective], [plain_percent(0), plain_percent(effective)])
    axes.set_ylim(0, 1)
    year_axis(axes)
