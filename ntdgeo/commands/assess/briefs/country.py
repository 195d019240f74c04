"""The country's pages: what to do, where to look, and then every unit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ntdgeo.commands.assess.briefs.contents import Contents
from ntdgeo.products.briefs.insets import Inset, risk_key
from ntdgeo.products.briefs.sheet import ALARM, GAP, GREY, LEFT, ROOM, ROW, Sheet, year_axis
from ntdgeo.products.figures import Heading
from ntdgeo.products.folder import RasterProduct
from ntdgeo.products.legends import FAIR, NO_ESTIMATE_COLOUR
from ntdgeo.products.map_labels import name_units
from ntdgeo.products.rulebook.styles import NEXT_STEP_LEGEND
from ntdgeo.products.ticks import labelled_by
from ntdgeo.runtime.wording import whole

_UNITS_PER_PAGE, _MOST_SITES, _MOST_SCENARIOS = 54, 25, 8
_FEWEST_YEARS_SHOWN = 5
_CHART_HEIGHT, _RISK_MAP_HEIGHT = 1.55, 4.6


def pages(
    contents: Contents, rasters: dict[str, RasterProduct]
) -> list[Callable[[Heading], Figure]]:
    """The page of next sites needs a forecast."""
    units = contents.units.loc[contents.found.most_pressing_first.index]
    return [
        partial(_overview, contents),
        *[partial(_next_sites, contents, rasters)] * (contents.model is not None),
        *(
            partial(_units, contents, units.iloc[first : first + _UNITS_PER_PAGE])
            for first in range(0, len(units), _UNITS_PER_PAGE)
        ),
    ]


def _overview(contents: Contents, heading: Heading) -> Figure:
    sheet, prose, found = contents.sheet(heading), contents.prose, contents.found
    title, lead = prose("country_lead")
    doubts = prose("country_doubts") + prose("model_doubts")
    top = sheet.notice(title, lead, contents.caveat, doubts, GREY)
    charts_top = _outlook(sheet, contents) - _CHART_HEIGHT - GAP
    top = sheet.section(LEFT, top, ROOM, *prose("step_map"))
    colours = dict(zip(NEXT_STEP_LEGEND.values, NEXT_STEP_LEGEND.colours, strict=True))
    shown = [step for step, count in found.summary["next_steps"].items() if count]
    key = zip(shown, prose("step_key", shown), strict=True)
    top = sheet.key(LEFT, top, ROOM, [("■", colours[step], label) for step, label in key])
    if found.boundaries.has_polygon.any():
        frame = contents.frame
        inset = Inset(sheet, (LEFT, top, ROOM, charts_top - top - GAP), frame, frame.units)
        inset.polygons(frame.units, contents.units["next_step"].map(colours).tolist(), 0.4)
        name_units(inset.axes, replace(inset.frame, boundaries=frame.boundaries))
    treated = contents.rounds.groupby("year")["unit"].nunique()
    _bars(sheet, contents, LEFT, charts_top, prose("treated_chart"), {"#777777": treated})
    by_year = found.surveys.groupby("year")["has_failed"]
    counts = {FAIR: by_year.size(), ALARM: by_year.sum()}
    _bars(sheet, contents, LEFT + ROOM / 2 + 0.1, charts_top, prose("surveys_chart"), counts)
    return sheet.figure


def _outlook(sheet: Sheet, contents: Contents) -> float:
    """At the foot of the page, if there is a forecast. Returns the height at which it begins."""
    if contents.model is None:
        return sheet.bottom
    totals = contents.model.outlooks.drop(index=len(contents.units))
    totals = totals.assign(p_treated=1 - totals["p_stop"]).groupby("scenario", sort=False)
    totals = totals[["p_stop", "p_treated", "doses"]].sum(min_count=1).reset_index()
    outlook_top = sheet.bottom - 0.75 - ROW * min(len(totals), _MOST_SCENARIOS)
    table = contents.prose.table("country_outlook", totals.head(_MOST_SCENARIOS))
    top, count = sheet.table(LEFT, outlook_top, ROOM, table)
    note = " ".join(contents.prose("more_scenarios", len(totals) - count))
    sheet.paragraph(LEFT, top, ROOM, note, colour=GREY)
    return outlook_top


def _bars(
    sheet: Sheet,
    contents: Contents,
    left: float,
    top: float,
    words: list[str],
    by_colour: dict[str, pd.Series],
) -> None:
    room, bottom = ROOM / 2 - 0.1, top + _CHART_HEIGHT - 0.2
    top = sheet.section(left, top, room, *words) + 0.04
    axes = sheet.axes(left + 0.45, top, room - 0.5, bottom - top)
    for colour, counts in by_colour.items():
        axes.bar(counts.index, counts, color=colour)
    as_of = contents.found.programme.as_of
    first = min([as_of - _FEWEST_YEARS_SHOWN, *counts.index])
    axes.set(xlim=(first - 1, as_of), ylim=(0, max(axes.get_ylim()[1], 1)))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.yaxis.set_major_formatter(labelled_by(whole))
    year_axis(axes)


def _next_sites(contents: Contents, rasters: dict[str, RasterProduct], heading: Heading) -> Figure:
    model = contents.model
    assert model is not None
    risks = rasters["now/failure_probability"].bands()["probability"].ravel()
    sheet, prose, frame = contents.sheet(heading), contents.prose, contents.frame
    top = sheet.paragraph(LEFT, sheet.top, ROOM, contents.caveat, 8, is_bold=True) + GAP
    top = sheet.key(LEFT, sheet.section(LEFT, top, ROOM, *prose("risk_map")), ROOM, risk_key())
    inset = Inset(sheet, (LEFT, top, ROOM, _RISK_MAP_HEIGHT), frame, frame.units)
    sites = model.sites.assign(
        rank=np.arange(len(model.sites)) + 1,
        unit_name=model.sites["unit"].map(contents.units["unit_name"]),
    )
    table, has_failed = prose.table("sites", sites.head(_MOST_SITES)), sites["has_failed"].tolist()
    top += _RISK_MAP_HEIGHT + GAP
    top, count = sheet.table(LEFT, top, ROOM, table, has_failed, sheet.bottom - ROW)
    note = " ".join(prose("more_sites", sites.iloc[count:]))
    sheet.paragraph(LEFT, top, ROOM, note, colour=ALARM)
    pixels = np.flatnonzero(~np.isnan(risks))
    inset.polygons(frame.units, NO_ESTIMATE_COLOUR, 0)
    inset.risks(model.found.inputs.area.grid, pixels, risks[pixels], frame.units)
    inset.polygons(frame.units, "none", 0.3, zorder=2)
    inset.sites(sites[(sites["rank"] <= count) | sites["has_failed"]], sites["rank"].head(count))
    return sheet.figure


def _units(contents: Contents, units: pd.DataFrame, heading: Heading) -> Figure:
    sheet = contents.sheet(heading)
    top = sheet.paragraph(LEFT, sheet.top, ROOM, contents.caveat, 8, is_bold=True) + GAP
    sheet.table(LEFT, top, ROOM, contents.prose.table("every_unit", units))
    return sheet.figure
