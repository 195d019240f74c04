"""From a survey file to judged surveys: what each is measured against, and whether it counts."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.freedom.inputs.standards import Diagnostics
from ntdgeo.commands.freedom.options import DEFAULT_INDICATOR, DesignOptions
from ntdgeo.commands.shared_options import FILARIAL_TESTS
from ntdgeo.engine.freedom.history import (
    Rules,
    counts_towards_status,
    is_outdated_projection,
    judge_survey,
)
from ntdgeo.io.breakpoint_tables import read_breakpoints
from ntdgeo.io.formats.sources import TableSource
from ntdgeo.io.survey_columns import UNKNOWN
from ntdgeo.io.surveys import Surveys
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


def judge(
    surveys: Surveys, indicator: str | None, options: DesignOptions, rules: Rules, log: RunLog
) -> Evidence:
    """Read `--breakpoints`, and judge each survey. `indicator` is for rows that name none."""
    diagnostics = Diagnostics(options)
    surveys = _dated(_with_known_indicators(surveys, indicator, diagnostics, log), log)
    surveys = surveys.set_aside(
        is_outdated_projection(surveys.frame), "projected for a year that real surveys have reached"
    )
    sites = surveys.sites()
    rows = surveys.frame.assign(site=sites.index.get_indexer(surveys.frame["site"]))
    rows = rows.astype({"year": int, "examined": int, "positive": int})
    sites = sites.reset_index(drop=True)
    own = _own_thresholds(options.breakpoints, rows, sites, diagnostics, log)
    sizes = _village_sizes(rows, options.village_size, log)
    usual = {name: diagnostics.design(name) for name in rows["indicator"].unique()}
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
    rows["lacks_breakpoint"] = own.isna() & (options.breakpoints is not None)
    return Evidence(surveys, sites, rows.assign(is_counted=counts_towards_status(rows)))


def _with_known_indicators(
    surveys: Surveys, assumed: str | None, diagnostics: Diagnostics, log: RunLog
) -> Surveys:
    indicator = surveys.frame["indicator"]
    is_unknown = indicator == UNKNOWN
    if is_unknown.any() and assumed is None:
        log.warn(
            "{file}: no test is named in {count:# row|# rows}, so mf is assumed. Say which it was "
            "with --indicator, or --column indicator=NAME.",
            file=surveys.name,
            count=is_unknown.sum(),
        )
    indicator = indicator.mask(is_unknown, assumed or DEFAULT_INDICATOR)
    diagnostics.check_names(indicator.unique())
    others = [name for name in indicator.unique() if not diagnostics.threshold(name)]
    if others:
        log.warn(
            "{file}: there is no threshold for {tests:listed}, so those surveys are set aside. "
            'Give one, as in --threshold "{first}=0.02".',
            file=surveys.name,
            tests=others,
            first=others[0],
        )
    surveys = replace(surveys, frame=surveys.frame.assign(indicator=indicator))
    reason = "of a test that has no --threshold (" + indicator + ")"
    return surveys.set_aside(indicator.isin(others), reason)


def _dated(surveys: Surveys, log: RunLog) -> Surveys:
    is_undated = surveys.frame["year"].isna()
    if is_undated.all():
        log.warn(
            "{file} gives no years, so its surveys are taken as one round. If it has them, use "
            "--column year=NAME.",
            file=surveys.name,
        )
        return replace(surveys, frame=surveys.frame.assign(year=UNDATED))
    if (with_positives := is_undated & (surveys.frame["positive"] > 0)).any():
        log.warn(
            "{file}: {count:# survey|# surveys} with positives had no year and cannot be used "
            "(rejected.csv). Add the years: a survey left out can hide infection.",
            file=surveys.name,
            count=with_positives.sum(),
        )
    return surveys.set_aside(is_undated, "without a year")


def _own_thresholds(
    source: TableSource | None,
    rows: pd.DataFrame,
    sites: pd.DataFrame,
    diagnostics: Diagnostics,
    log: RunLog,
) -> pd.Series:
    """Each row's breakpoint, or NaN."""
    own = pd.Series(np.nan, rows.index)
    if source is None:
        return own
    breakpoints, unmatched = read_breakpoints(source, sites, log)
    for indicator in FILARIAL_TESTS:
        is_tested = rows["indicator"] == indicator
        own = own.mask(is_tested, rows["site"].map(breakpoints[indicator]))
        threshold = diagnostics.design(indicator).threshold
        if lenient := list(rows["village"][is_tested & (own > threshold)].unique()):
            log.warn(
                "--breakpoints: the {test} value is more lenient than {usual:plain_percent} for "
                "{names:# village|# villages} ({names:listed}). Do not stop treatment on it alone.",
                test=indicator,
                usual=threshold,
                names=lenient,
            )
        if lacking := list(rows["village"][is_tested & own.isna()].unique()):
            log.warn(
                "--breakpoints has no {test} value for {names:# village|# villages} "
                "({names:listed}). {usual:plain_percent} is used there (--threshold), which may be "
                "more lenient than the true breakpoint.",
                test=indicator,
                usual=threshold,
                names=lacking,
            )
    if unmatched:
        log.note(
            "--breakpoints: no usable survey matches {names:# village|# villages} "
            "({names:listed}).",
            names=unmatched,
        )
    return own


def _village_sizes(rows: pd.DataFrame, usual: int | None, log: RunLog) -> pd.Series:
    """NaN where unknown, as the number of children in a village is."""
    sizes = rows["village_size"].round().fillna(usual or np.nan).mask(rows["is_children_only"])
    if (is_short := sizes < rows["examined"]).any():
        log.warn(
            "In {count:# survey|# surveys} (first row {row}) more people were examined than the "
            "village is said to hold. Everyone is taken to have been tested, which overstates the "
            "confidence if the village is larger.",
            count=is_short.sum(),
            row=is_short.idxmax(),
        )
    if (is_unknown := sizes.isna() & ~rows["is_children_only"]).any():
        log.note(
            "Village size is unknown for {count:# survey|# surveys} and is taken as very large, "
            "which is cautious (--village-size, or a column village_size).",
            count=is_unknown.sum(),
        )
    return sizes.mask(is_short, rows["examined"])
