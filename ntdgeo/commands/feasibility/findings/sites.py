"""`feasibility` on a table: the results by round, by site and by unit."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.feasibility.findings import fields
from ntdgeo.commands.feasibility.inputs import Series, series_of
from ntdgeo.commands.feasibility.options import Options
from ntdgeo.engine.feasibility import trend
from ntdgeo.engine.feasibility.analysis import Analysis
from ntdgeo.engine.feasibility.trend import FEWEST_RATES, Status
from ntdgeo.engine.feasibility.units import units_of_sites
from ntdgeo.io.formats.places import NO_UNIT
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.io.series import SeriesTable
from ntdgeo.products.wording import counted, listed
from ntdgeo.runtime.run_log import RunLog

_LONG_GAP, _SHORT_GAP = 1.5, 0.6  # in usual intervals between rounds


@dataclass(frozen=True, eq=False)
class SiteFindings:
    """`sites` has a row for each of `analyses`."""

    measure: str
    analyses: list[Analysis]
    sites: gpd.GeoDataFrame
    bounce_back: pd.DataFrame
    units: gpd.GeoDataFrame | None


def find(
    table: SeriesTable, boundaries: Boundaries | None, options: Options, log: RunLog
) -> SiteFindings:
    """Analyse every series."""
    all_series = series_of(table, options, log)
    pace = _rounds_per_year(table, options, log)
    places = table.surveys.sites().loc[[series.site for series in all_series]]
    analyses, results, stretches = [], [], []
    doubted: dict[str, list[str]] = defaultdict(list)
    with log.stage("Finding trends", len(all_series)) as advance:
        for series, name in zip(all_series, places["village"], strict=True):
            biology = options.biology(table.measure, series.diagnostic, log)
            analysis = Analysis.of(series.timeline, pace, biology, options)
            doubts = [words for words, is_raised in analysis.doubts() if is_raised[0]]
            doubts += _doubts_about_rounds(series, analysis, pace, options)
            for words in doubts:
                doubted[words].append(name)
            key = {"site": name, "indicator": series.label}
            results.append(key | _result(analysis) | {"doubts": _headlines(doubts)})
            stretches += [key | row for row in _stretches(analysis, options.confidence)]
            analyses.append(analysis)
            advance(1)
    for words, names in doubted.items():
        names = list(dict.fromkeys(names))
        log.warn(f"At {counted(len(names), 'site')} ({listed(names, 3)}), {words}.")
    sites = pd.DataFrame(results).assign(
        **{name: places[name].to_numpy() for name in ("district", "longitude", "latitude")}
    )
    units = None
    if boundaries is not None:
        unit = places["unit"].to_numpy()
        sites["unit_name"] = [None if n == NO_UNIT else boundaries.unit_names[n] for n in unit]
        units = units_of_sites(sites, unit, boundaries, options.confidence)
    sites = sites[[name for name in fields.SITES if name in sites]]
    return SiteFindings(
        table.measure,
        analyses,
        gpd.GeoDataFrame(sites, geometry=places.geometry.array, crs=places.crs),
        pd.DataFrame(stretches, columns=list(fields.BOUNCE_BACK)),
        units,
    )


def _rounds_per_year(table: SeriesTable, options: Options, log: RunLog) -> int:
    pace = options.rounds_per_year
    if pace is None:
        pace = 0 if table.lists_rounds else 1
    elif pace:
        options.require_treatment("--rounds-per-year adds rounds that the table does not describe")
    if pace:
        log.note(
            f"Each survey is taken as just before a round, with {counted(pace, 'round')} a year "
            "between surveys too (--rounds-per-year; 0 for none)."
        )
    else:
        log.note("The table's rows are taken as all the rounds given (--rounds-per-year).")
    return pace


def _headlines(doubts: list[str]) -> str | None:
    return "; ".join(words.partition(". ")[0] for words in doubts) or None


def _doubts_about_rounds(
    series: Series, analysis: Analysis, pace: int, options: Options
) -> list[str]:
    """The file cannot say what happened in a gap, so the other reading is tried as well."""
    gaps, doubts = np.diff(series.timeline.years), []
    if np.isnan(analysis.rates.bounce_back[analysis.rates.next_pre >= 0]).any() and np.any(
        np.isnan(series.timeline.killed[:-1]) & np.isnan(series.timeline.post[:-1, 0])
    ):
        doubts.append(
            "a round has neither a value after treatment nor a coverage and efficacy, so it has "
            "no rate. Fill it in, or give --coverage and --efficacy"
        )
    if np.isnan(analysis.trend.epsilon[0]):
        return doubts
    if analysis.timeline.is_assumed.any():
        doubts.append(
            "the trend assumes rounds between surveys. If none were given, use "
            "--rounds-per-year 0; if some were missed, list every round with its coverage"
        )
    elif options.rounds_per_year is None and gaps.max() > _LONG_GAP * min(np.median(gaps), 1):
        doubts.append(
            "a long gap between rows is taken as untreated. If rounds were given in it, add "
            "their rows or give --rounds-per-year; if not, --rounds-per-year 0 confirms it"
        )
    if pace and gaps.min() < _SHORT_GAP / pace:
        doubts.append(
            "surveys are closer together than the rounds, yet each is taken to be followed by "
            "one. Check --rounds-per-year, or mark surveys as pre or post in a column timing"
        )
    can_try = options.rounds_per_year is None and options.coverage * options.efficacy >= 0
    if can_try and analysis.status[0] == Status.FALLING:
        other = Analysis.of(series.timeline, 1 - pace, analysis.biology, options)
        if other.status[0] != Status.FALLING:
            doubts.append(
                "bounce-back is falling only under that reading of the gaps between surveys. "
                "Find out which rounds were given"
            )
    return doubts


def _result(analysis: Analysis) -> dict[str, Any]:
    timeline, rates = analysis.timeline, analysis.rates
    is_surveyed = ~np.isnan(timeline.pre[:, 0])
    years, values = (
        each[is_surveyed][[0, -1]] if is_surveyed.any() else (np.nan, np.nan)
        for each in (timeline.years, timeline.pre[:, 0])
    )
    return fields.trend_fields(analysis.trend, 0) | {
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
    reasons = []
    if status == Status.TOO_FEW_ROUNDS:
        reasons.append(
            f"{counted(rounds, 'rate')} from {counted(surveys, 'survey')}; a trend needs "
            f"{FEWEST_RATES}"
        )
    if zeros := int((analysis.rates.post == 0).sum()):
        reasons.append(f"no rate from {counted(zeros, 'value')} of zero")
    if trend.has_returned(analysis.rates)[0]:
        reasons.append("infection was found again after a zero")
    if status != Status.TOO_FEW_ROUNDS and trend.has_not_fallen(analysis.timeline)[0]:
        reasons.append("infection has not fallen")
    return "; ".join(reasons) or None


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
            "nothing found: the lowest possible rate": post > 0 and next_pre == 0,
            "no survey before the next round": np.isnan(next_pre),
            "no rate: the effect of a round is unknown, or prevalence was 100%": np.isnan(rate)
            and post != 0
            and not np.isnan(next_pre),
            "a round was missed": is_missed.any(),
            "fell faster than worms die": rates.r_eff[index, 0] == 0 and next_pre > 0,
        }
        yield fields.trend_fields(path, index) | {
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
            "note": "; ".join(words for words, is_so in notes.items() if is_so) or None,
        }
