"""From a survey file to judged surveys: what each is measured against, and whether it counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.freedom.options import INDICATORS, Diagnostics, indicator_named
from ntdgeo.engine.freedom.history import Rules, judge_survey
from ntdgeo.io.breakpoint_tables import read_breakpoints
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.io.survey_columns import UNKNOWN
from ntdgeo.io.surveys import Surveys, read_surveys
from ntdgeo.products.wording import counted, listed, plain_percent
from ntdgeo.runtime.run_log import RunLog

UNDATED = 0  # the year of every survey in a file without years


@dataclass(frozen=True, eq=False)
class Evidence:
    """`sites` is indexed from 0, and `rows.site` points into it.

    `rows` adds to the reader's columns the fields of `judge_survey`, `design`, `status` (by the
    posterior), `lacks_breakpoint` and `is_counted`.
    """

    surveys: Surveys
    sites: gpd.GeoDataFrame
    rows: pd.DataFrame

    @property
    def observed(self) -> pd.DataFrame:
        """The surveys behind every status."""
        return self.rows[self.rows["is_counted"] & ~self.rows["is_projected"]]


def read(
    settings: Mapping[str, Any],
    diagnostics: Diagnostics,
    rules: Rules,
    boundaries: Boundaries | None,
    log: RunLog,
) -> Evidence:
    """Read SURVEYS and `--breakpoints`, and judge each survey."""
    reading = {key: settings[key] for key in ("where", "column", "layer", "crs")}
    surveys = read_surveys(settings["surveys"], log, boundaries=boundaries, **reading)
    surveys = _with_known_indicators(surveys, settings["indicator"], diagnostics, log)
    surveys = _without_outdated_projections(_dated(surveys, log))
    sites = surveys.sites()
    rows = surveys.frame.assign(site=sites.index.get_indexer(surveys.frame["site"]))
    rows = rows.astype({"year": int, "examined": int, "positive": int})
    sites = sites.reset_index(drop=True)
    own = _own_thresholds(settings["breakpoints"], rows, sites, diagnostics, log)
    sizes = _village_sizes(rows, settings["village_size"], log)
    usual = {indicator: diagnostics.design(indicator) for indicator in rows["indicator"].unique()}
    rows["design"] = [
        replace(
            usual[indicator],
            threshold=usual[indicator].threshold if np.isnan(threshold) else threshold,
            village_size=None if np.isnan(size) else int(size),
        )
        for indicator, threshold, size in zip(rows["indicator"], own, sizes, strict=True)
    ]
    each = zip(rows["design"], rows["examined"], rows["positive"], strict=True)
    rows = rows.join(pd.DataFrame([judge_survey(*s, rules.confidence) for s in each], rows.index))
    rows["status"] = rules.status(rows["p_free"], rules.is_above_threshold(rows))
    rows["lacks_breakpoint"] = own.isna() & (settings["breakpoints"] is not None)
    return Evidence(surveys, sites, rows.assign(is_counted=_counts_towards_status(rows)))


def _with_known_indicators(
    surveys: Surveys, assumed: str | None, diagnostics: Diagnostics, log: RunLog
) -> Surveys:
    indicator = surveys.frame["indicator"]
    is_unknown, taken = indicator == UNKNOWN, indicator_named(assumed or "mf")
    if is_unknown.any() and assumed is None:
        log.warn(
            f"{surveys.name}: no test is named in {counted(is_unknown.sum(), 'row')}, so mf is "
            "assumed. Say which it was with --indicator, or --column indicator=NAME."
        )
    indicator = indicator.mask(is_unknown, taken)
    diagnostics.check_names(indicator.unique())
    others = [name for name in indicator.unique() if diagnostics.value("threshold", name) is None]
    if others:
        log.warn(
            f"{surveys.name}: there is no threshold for {listed(others)}, so those surveys are set "
            f'aside. Give one, as in --threshold "{others[0]}=0.02".'
        )
    surveys = replace(surveys, frame=surveys.frame.assign(indicator=indicator))
    reason = "of a test that has no --threshold (" + indicator + ")"
    return surveys.set_aside(indicator.isin(others), reason)


def _dated(surveys: Surveys, log: RunLog) -> Surveys:
    is_undated = surveys.frame["year"].isna()
    if is_undated.all():
        log.warn(
            f"{surveys.name} gives no years, so its surveys are taken as one round. If it has "
            "them, use --column year=NAME."
        )
        return replace(surveys, frame=surveys.frame.assign(year=UNDATED))
    if (with_positives := is_undated & (surveys.frame["positive"] > 0)).any():
        log.warn(
            f"{surveys.name}: {counted(with_positives.sum(), 'survey')} with positives had no "
            "year and cannot be used (rejected.csv). Add the years: a survey left out can hide "
            "infection."
        )
    return surveys.set_aside(is_undated, "without a year")


def _without_outdated_projections(surveys: Surveys) -> Surveys:
    rows = surveys.frame
    is_observed = ~rows["is_projected"] & ~rows["is_children_only"]
    last_observed = rows["year"].where(is_observed).groupby(rows["site"]).transform("max")
    is_outdated = rows["is_projected"] & (rows["year"] <= last_observed)
    return surveys.set_aside(is_outdated, "projected for a year that real surveys have reached")


def _own_thresholds(
    source: Any, rows: pd.DataFrame, sites: pd.DataFrame, diagnostics: Diagnostics, log: RunLog
) -> pd.Series:
    """Each row's breakpoint, or NaN."""
    own = pd.Series(np.nan, rows.index)
    if source is None:
        return own
    breakpoints, unmatched = read_breakpoints(source, sites, log)
    for indicator in INDICATORS:
        is_tested = rows["indicator"] == indicator
        own = own.mask(is_tested, rows["site"].map(breakpoints[indicator]))
        threshold = diagnostics.design(indicator).threshold
        usual = plain_percent(threshold)
        if lenient := list(rows["village"][is_tested & (own > threshold)].unique()):
            log.warn(
                f"--breakpoints: the {indicator} value is more lenient than {usual} for "
                f"{counted(len(lenient), 'village')} ({listed(lenient)}). Do not stop treatment "
                "on it alone."
            )
        if lacking := list(rows["village"][is_tested & own.isna()].unique()):
            log.warn(
                f"--breakpoints has no {indicator} value for {counted(len(lacking), 'village')} "
                f"({listed(lacking)}). {usual} is used there (--threshold), which may be more "
                "lenient than the true breakpoint."
            )
    if unmatched:
        log.note(
            f"--breakpoints: no usable survey matches {counted(len(unmatched), 'village')} "
            f"({listed(unmatched)})."
        )
    return own


def _village_sizes(rows: pd.DataFrame, usual: int | None, log: RunLog) -> pd.Series:
    """NaN where unknown, as the number of children in a village is."""
    sizes = rows["village_size"].round().fillna(usual or np.nan).mask(rows["is_children_only"])
    if (is_short := sizes < rows["examined"]).any():
        log.warn(
            f"In {counted(is_short.sum(), 'survey')} (first row {is_short.idxmax()}) more people "
            "were examined than the village is said to hold. Everyone is taken to have been "
            "tested, which overstates the confidence if the village is larger."
        )
    if (is_unknown := sizes.isna() & ~rows["is_children_only"]).any():
        log.note(
            f"Village size is unknown for {counted(is_unknown.sum(), 'survey')} and is taken as "
            "very large, which is cautious (--village-size, or a column village_size)."
        )
    return sizes.mask(is_short, rows["examined"])


def _counts_towards_status(rows: pd.DataFrame) -> pd.Series:
    """Children can show that a village is infected, but not that its adults are free."""
    series = [rows[name] for name in ("site", "indicator", "is_children_only", "is_projected")]
    is_latest = rows["year"] == rows["year"].groupby(series).transform("max")
    return ~rows["is_children_only"] | (is_latest & (rows["status"] == "not_free"))
