"""`feasibility` on a table: the results by round, by site and by unit."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.feasibility.findings import doubts
from ntdgeo.commands.feasibility.inputs import biology_of, series_of
from ntdgeo.commands.feasibility.options import TrendOptions
from ntdgeo.engine.feasibility import trend
from ntdgeo.engine.feasibility.analysis import Analysis
from ntdgeo.engine.feasibility.trend import FEWEST_RATES, Status
from ntdgeo.engine.feasibility.units import unit_of_sites
from ntdgeo.io.surveys.series import SeriesTable
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.io.vectors.layer_files import with_results
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import formatted, listed, say, translated

_FIELDS = field_meanings("feasibility")


@dataclass(frozen=True, eq=False)
class SiteFindings:
    """`sites` has a row for each of `analyses`."""

    measure: str
    analyses: list[Analysis]
    sites: gpd.GeoDataFrame
    bounce_back: pd.DataFrame
    units: gpd.GeoDataFrame | None


def find(
    table: SeriesTable, boundaries: Boundaries | None, options: TrendOptions, log: RunLog
) -> SiteFindings:
    """Analyse every series."""
    all_series = series_of(table, options, log)
    pace = _rounds_per_year(table, options, log)
    places = table.surveys.sites().loc[[series.site for series in all_series]]
    analyses, results, stretches = [], [], []
    prose = doubts.wording()
    doubted: dict[str, list[str]] = defaultdict(list)
    with log.stage("Finding trends", len(all_series)) as advance:
        for series, name in zip(all_series, places["village"], strict=True):
            biology = biology_of(table.measure, series.diagnostic, options, log)
            analysis = Analysis.of(
                series.timeline, pace, options.killed, biology, options.confidence
            )
            raised = [doubt for doubt, is_so in doubts.of_values(analysis) if is_so[0]]
            raised += doubts.of_rounds(series.timeline, analysis, pace, options)
            raised = [prose(doubt)[0] for doubt in raised]
            for words in raised:
                doubted[words].append(name)
            key = {"site": name, "indicator": series.label}
            results.append(key | _result(analysis) | {"doubts": _headlines(raised)})
            stretches += [key | row for row in _stretches(analysis, options.confidence)]
            analyses.append(analysis)
            advance(1)
    for words, names in doubted.items():
        names = list(dict.fromkeys(names))
        log.warn(
            "At {names:# site|# sites} ({some}), {doubt}.",
            names=names,
            some=listed(names, 3),
            doubt=words,
        )
    sites = pd.DataFrame(results).assign(
        **{name: places[name].to_numpy() for name in ("district", "longitude", "latitude")}
    )
    units = None
    if boundaries is not None:
        unit = places["unit"].to_numpy()
        sites["unit_name"] = [None if n == NO_UNIT else boundaries.unit_names[n] for n in unit]
        units = _units(sites, unit, boundaries, options.confidence)
    sites = sites[[name for name in _FIELDS["sites"] if name in sites]]
    return SiteFindings(
        table.measure,
        analyses,
        gpd.GeoDataFrame(sites, geometry=places.geometry.array, crs=places.crs),
        pd.DataFrame(stretches, columns=list(_FIELDS["bounce_back"])),
        units,
    )


def _units(
    sites: pd.DataFrame, unit: np.ndarray, boundaries: Boundaries, confidence: float
) -> gpd.GeoDataFrame:
    rows = [
        {"unit_name": name} | unit_of_sites(sites[unit == index], confidence)
        for index, name in enumerate(boundaries.unit_names)
    ]
    results = pd.DataFrame(rows, columns=list(_FIELDS["units_of_sites"]))
    return with_results(boundaries.frame, results.astype({"indicator": object}))


def _rounds_per_year(table: SeriesTable, options: TrendOptions, log: RunLog) -> int:
    pace = options.rounds_per_year
    if pace is None:
        pace = 0 if table.lists_rounds else 1
    elif pace:
        options.require_treatment("--rounds-per-year adds rounds that the table does not describe")
    if pace:
        log.note(
            "Each survey is taken as just before a round, with {pace:# round|# rounds} a year "
            "between surveys too (--rounds-per-year; 0 for none).",
            pace=pace,
        )
    else:
        log.note("The table's rows are taken as all the rounds given (--rounds-per-year).")
    return pace


def _headlines(raised: list[str]) -> str | None:
    return "; ".join(words.partition(". ")[0] for words in raised) or None


def _result(analysis: Analysis) -> dict[str, Any]:
    timeline, rates = analysis.timeline, analysis.rates
    is_surveyed = ~np.isnan(timeline.pre[:, 0])
    years, values = (
        each[is_surveyed][[0, -1]] if is_surveyed.any() else (np.nan, np.nan)
        for each in (timeline.years, timeline.pre[:, 0])
    )
    return analysis.trend.fields(0) | {
        "status": Status(analysis.status[0]).word,
        "reason": _reason(analysis, int(is_surveyed.sum())),
        "last_bbr": analysis.latest(rates.bounce_back)[0],
        "last_r_eff": analysis.latest(rates.r_eff)[0],
        "surveys": int(is_surveyed.sum()),
        "first_year": years[0],
        "last_year": years[1],
        "first_pre": values[0],
        "last_pre": values[1],
    }


def _reason(analysis: Analysis, surveys: int) -> str | None:
    status, rounds = analysis.status[0], int(analysis.trend.rounds[0])
    reasons = [rise] if (rise := _rise_words(analysis)) else []
    if rounds < FEWEST_RATES:
        facts = {"rates": rounds, "surveys": surveys, "fewest": FEWEST_RATES}
        reasons.append(
            say(
                "{rates:# rate|# rates} from {surveys:# survey|# surveys}; a trend needs {fewest}",
                **facts,
            )
        )
    if zeros := int((analysis.rates.post == 0).sum()):
        reasons.append(say("no rate from {zeros:# value|# values} of zero", zeros=zeros))
    if trend.has_regrown_from_zero(analysis.rates)[0]:
        reasons.append(say("infection was found again after a zero"))
    if status != Status.TOO_FEW_ROUNDS and trend.has_not_fallen(analysis.timeline)[0]:
        reasons.append(say("infection has not fallen"))
    return "; ".join(reasons) or None


def _rise_words(analysis: Analysis) -> str | None:
    timeline, low, high = analysis.timeline, analysis.returns.low_row, analysis.returns.high_row
    if low[0] < 0:
        return None
    spec = "percent" if analysis.biology.is_prevalence else "rounded3"
    return say(
        "rose from {low} in {low_year} to {high} in {high_year}",
        low=formatted(timeline.pre[low[0], 0], spec),
        high=formatted(np.fmax(timeline.pre, timeline.post)[high[0], 0], spec),
        low_year=int(timeline.years[low[0]]),
        high_year=int(timeline.years[high[0]]),
    )


def _stretches(analysis: Analysis, confidence: float) -> Iterator[dict[str, Any]]:
    timeline, rates = analysis.timeline, analysis.rates
    if not rates.years.size:
        return
    path = trend.trend_path(rates.years, rates.bounce_back[:, 0], confidence)
    for index, (first, last) in enumerate(zip(rates.first_rows, rates.last_rows, strict=True)):
        post, next_pre, rate = (
            a[index, 0] for a in (rates.post, rates.next_pre, rates.bounce_back)
        )
        is_measured = not np.isnan(timeline.post[first, 0])
        is_missed = timeline.killed[first:last] == 0
        notes = {
            "no rate from zero": post == 0,
            "infection was found again": post == 0 and next_pre > 0,
            "well above an earlier low": analysis.returns.is_rise[last, 0],
            "nothing found: the lowest possible rate": post > 0 and next_pre == 0,
            "no survey before the next round": np.isnan(next_pre),
            "no rate: the effect of a round is unknown, or prevalence was 100%": np.isnan(rate)
            and post != 0
            and not np.isnan(next_pre),
            "a round was missed": is_missed.any(),
            "fell faster than worms die": rates.r_eff[index, 0] == 0 and next_pre > 0,
        }
        yield path.fields(index) | {
            "year": timeline.years[first],
            "next_year": timeline.years[last],
            "trend_year": rates.years[index],
            "treatments": int((~is_missed).sum()),
            "assumed": int(timeline.is_assumed[first:last].sum()),
            "pre": timeline.pre[first, 0],
            "post": post,
            "post_from": "measured" if is_measured else None if np.isnan(post) else "derived",
            "next_pre": next_pre,
            "bbr": rate,
            "r_eff": rates.r_eff[index, 0],
            "note": "; ".join(translated(words) for words, is_so in notes.items() if is_so) or None,
        }
