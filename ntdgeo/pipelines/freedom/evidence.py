"""From a survey file to judged surveys: what each is measured against, and whether it counts."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import special

from ntdgeo.engine.freedom import standing
from ntdgeo.engine.freedom.history import Rules, is_outdated_projection, judge_survey
from ntdgeo.engine.freedom.positives import Design, sensitivity_in
from ntdgeo.engine.freedom.posterior import survey_p_free
from ntdgeo.errors import InputError
from ntdgeo.io.surveys import repeats
from ntdgeo.io.surveys.columns import UNKNOWN
from ntdgeo.io.surveys.kinds import BEFORE, is_in_pacific_aedes_area
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.options.freedom import DEFAULT_INDICATOR, DesignOptions
from ntdgeo.pipelines.freedom.standards import Diagnostics
from ntdgeo.pipelines.freedom.thresholds import own_thresholds
from ntdgeo.pipelines.records.districts import UNNAMED
from ntdgeo.pipelines.records.surveys import SurveyRecords
from ntdgeo.pipelines.records.tas_rows import is_cluster
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.clock import this_year
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed

UNDATED = 0  # the year of every survey in a file without years
_LEAST_YEARS_TREATED = 2  # WHO's shortest course, of three drugs
_IMPLAUSIBLE = 0.001
_JUDGED = ["sse", "p_free", "verdict", "cutoff", "detection"]


@dataclass(frozen=True, eq=False)
class Evidence:
    """`rows` has a row per pooled survey of a site. `sites` is indexed from 0, as `rows.site` is.

    `rows` adds to the reader's columns the fields of `judge_survey`, `design`, `standard_design`
    (as it would be with enough blood), `status` (by the posterior), `is_pass`, `lacks_breakpoint`,
    `misses_night_mf`, `is_before_treatment`, `outdated_in` and `is_counted` and `who_result`.
    """

    records: SurveyRecords
    sites: gpd.GeoDataFrame
    rows: pd.DataFrame

    @property
    def observed(self) -> pd.DataFrame:
        """The surveys behind every status."""
        return self.rows[self.rows["is_counted"] & ~self.rows["is_projected"]]

    def later_pass_years(self, rows: pd.DataFrame, units: pd.Series) -> pd.Series:
        """For each row, the first later year in which its unit passed a TAS or a village survey.

        `units` are tuples, all of which must pass. A row in none goes by its district.
        """
        visits: dict[object, set[float]] = defaultdict(set)
        passes: dict[object, set[float]] = defaultdict(set)
        first_tas: dict[object, float] = {}
        observed = self.observed
        passed = observed[observed["is_pass"] & ~observed["is_before_treatment"]]
        for row, key in zip(
            passed.itertuples(), self.records.districts.keys[passed.index], strict=True
        ):
            visits[key].add(row.year)
            visits[row.unit].add(row.year)
        for each in self.records.tas:
            for place in (
                place for key in each.districts for place in self.records.districts.places_of(key)
            ):
                first_tas.setdefault(place, each.year)
                passes[place].update([each.year] * (each.verdict == Verdict.PASSED))

        def first_pass(row: Any, place: object) -> float:
            if row.is_phase_guessed and row.year >= first_tas.get(place, standing.NEVER):
                return standing.NEVER  # mapping again after treatment is no baseline
            treated = [year for year in visits[place] if year - row.year >= _LEAST_YEARS_TREATED]
            return standing.first_after(row.year, [*passes[place], *treated])

        keys = self.records.districts.keys[rows.index]
        keys = keys.mask((keys == UNNAMED) & (self.records.districts.placer is not None), None)
        years = [
            max(first_pass(row, place) for place in own or [key])
            for row, own, key in zip(rows.itertuples(), units, keys, strict=True)
        ]
        return pd.Series(years, rows.index, float)


def prepared(
    surveys: Surveys, log: RunLog, *, indicator: str | None, diagnostics: Diagnostics
) -> Surveys:
    """Every row gets a test and a year, or is set aside. `indicator` is for rows that name none."""
    surveys = _dated(_with_known_indicators(surveys, indicator, diagnostics, log), log)
    reason = "projected for a year that real surveys have reached"
    return surveys.set_aside(is_outdated_projection(surveys.frame), reason)


def judge(
    records: SurveyRecords,
    options: DesignOptions,
    diagnostics: Diagnostics,
    rules: Rules,
    log: RunLog,
) -> Evidence:
    """Read `--breakpoints`, and give each `prepared` survey its probabilities."""
    surveys = records.surveys
    rows = surveys.frame
    has_threshold = rows["indicator"].map(diagnostics.threshold) > 0
    rows = rows[(rows["tas"].isna() | rows["is_projected"] | is_cluster(rows)) & has_threshold]
    sites = replace(surveys, frame=rows).sites()
    rows = repeats.pooled(rows.assign(site=sites.index.get_indexer(rows["site"])))
    sites = sites.reset_index(drop=True)
    rows = rows.astype({"year": int, "examined": int, "positive": int}).join(records.verdicts)
    rows = _judged(rows, sites, options, diagnostics, rules, log)
    evidence = Evidence(records, sites, rows)
    early = rows[
        rows["is_before_treatment"] & (rows["positive"] > 0) & (rows["status"] != standing.FREE)
    ]
    units = early["unit"].map(lambda unit: () if unit == NO_UNIT else (unit,))
    outdated_in = evidence.later_pass_years(early, units).reindex(
        rows.index, fill_value=standing.NEVER
    )
    return replace(evidence, rows=rows.assign(outdated_in=outdated_in))


def _judged(
    rows: pd.DataFrame,
    sites: pd.DataFrame,
    options: DesignOptions,
    diagnostics: Diagnostics,
    rules: Rules,
    log: RunLog,
) -> pd.DataFrame:
    own = own_thresholds(rows, sites, options, diagnostics, log)
    sizes = _village_sizes(rows, options.village_size, log)
    usual = {name: diagnostics.design(name) for name in rows["indicator"].unique()}
    standard = [
        replace(
            usual[indicator],
            threshold=usual[indicator].threshold if np.isnan(threshold) else threshold,
            village_size=None if np.isnan(size) else int(size),
        )
        for indicator, threshold, size in zip(rows["indicator"], own, sizes, strict=True)
    ]
    is_mf = rows["indicator"] == "mf"
    designs = list(map(_with_blood_volume, standard, rows["blood_volume_ul"].where(is_mf)))
    each = zip(designs, rows["examined"], rows["positive"], strict=True)
    judged = pd.DataFrame([judge_survey(*s, rules.confidence) for s in each], rows.index, _JUDGED)
    rows = rows.join(judged.astype({"sse": float, "p_free": float}))
    is_subperiodic = is_in_pacific_aedes_area(rows)
    if options.periodicity:
        is_subperiodic[:] = options.periodicity == "subperiodic"
    rows = rows.assign(
        design=pd.Series(designs, rows.index, object),
        standard_design=pd.Series(standard, rows.index, object),
        status=rules.status(rows["p_free"], rules.is_above_threshold(rows)),
        lacks_breakpoint=own.isna() & (options.breakpoints is not None),
        misses_night_mf=rows["is_daytime"] & is_mf & ~is_subperiodic,
        is_before_treatment=rows["phase"] == BEFORE,
    )
    is_pass = rows["status"] == standing.FREE
    for row in rows[own.notna() & (rows["status"] == standing.UNCERTAIN)].itertuples():
        design = replace(row.design, threshold=usual[row.indicator].threshold)
        is_pass[row.Index] = survey_p_free(design, row.examined, row.positive) >= rules.confidence
    # A retest that passes by WHO's rule clears a failure, though it may be too small to be free.
    is_by_rule = (rows["who_result"] == Verdict.PASSED) & rows["tas"].isna()
    is_pass |= (
        is_by_rule
        & (rows["status"] == standing.UNCERTAIN)
        & rows["indicator"].map(diagnostics.is_usual).astype(bool)
    )
    rows = rows.assign(is_pass=is_pass & ~rows["misses_night_mf"])
    return rows.assign(is_counted=standing.counts_towards_status(rows))


def _with_blood_volume(design: Design, volume_ul: float) -> Design:
    if np.isnan(volume_ul):
        return design
    return replace(design, sensitivity=sensitivity_in(design, volume_ul))


def _with_known_indicators(
    surveys: Surveys, assumed: str | None, diagnostics: Diagnostics, log: RunLog
) -> Surveys:
    indicator = surveys.frame["indicator"]
    indicator = indicator.mask((indicator == UNKNOWN) & surveys.frame["tas"].notna(), "antigen")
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
    is_tas = surveys.frame["tas"].notna()  # WHO's cut-off needs no threshold
    others = [name for name in indicator[~is_tas].unique() if not diagnostics.threshold(name)]
    if others and indicator.isin(others).all() and surveys.frame["is_other_disease"].all():
        raise InputError(
            f"{surveys.name} has surveys of another disease ({listed(others)}), and the usual "
            "thresholds are for lymphatic filariasis. Give your own, as in --threshold "
            f'"{others[0]}=0.02".'
        )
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
    return surveys.set_aside(indicator.isin(others) & ~is_tas, reason)


def _dated(surveys: Surveys, log: RunLog) -> Surveys:
    rows = surveys.frame
    if rows["year"].isna().all():
        log.warn(
            "{file} gives no years, so its surveys are taken as one round. If it has them, use "
            "--column year=NAME.",
            file=surveys.name,
        )
        as_read = surveys.as_read.assign(year=UNDATED)
        return replace(surveys, frame=rows.assign(year=UNDATED), as_read=as_read)
    is_future = (rows["year"] > this_year()) & ~rows["is_projected"]
    if is_future.any():
        log.warn(
            "{file}: {count:# row is|# rows are} dated after this year (first row {row}). Correct "
            "the year, or mark a survey that was never done as projected.",
            file=surveys.name,
            count=is_future.sum(),
            row=rows["row_name"][is_future.idxmax()],
        )
    was_infected = rows["site"].isin(rows["site"][~is_future & (rows["positive"] > 0)])
    surveys = surveys.set_aside(
        is_future & was_infected & (rows["positive"] == 0), "retests in a year that is yet to come"
    )
    return surveys.set_aside(surveys.frame["year"].isna(), "without a year")


def _village_sizes(rows: pd.DataFrame, usual: int | None, log: RunLog) -> pd.Series:
    """NaN where unknown, as the number of children in a village is."""
    sizes = rows["village_size"].round().fillna(usual or np.nan).mask(rows["is_children_only"])
    if (is_short := sizes < rows["examined"]).any():
        log.warn(
            "In {count:# survey|# surveys} (first row {row}) more people were examined than the "
            "village is said to hold. Everyone is taken to have been tested, which overstates the "
            "confidence if the village is larger.",
            count=is_short.sum(),
            row=rows["row_name"][is_short.idxmax()],
        )
    if (is_unknown := sizes.isna() & ~rows["is_children_only"]).any():
        log.note(
            "Village size is unknown for {count:# survey|# surveys} and is taken as very large, "
            "which is cautious (--village-size, or a column village_size).",
            count=is_unknown.sum(),
        )
    return sizes.mask(is_short, rows["examined"])


def too_few_positives(rows: pd.DataFrame) -> list[dict[str, object]]:
    """Fewer positives than false ones alone would give show that the test is more specific."""
    found = []
    for indicator, tested in rows[~rows["is_projected"]].groupby("indicator"):
        specificity = tested["design"].iloc[0].specificity
        counts = tested[["year", "examined", "positive"]]
        # Each year's total, and each survey alone at a stricter level, since there are many.
        totals = counts.groupby("year", as_index=False).sum().assign(tried=1)
        both = pd.concat([totals, counts.assign(tried=len(counts))], ignore_index=True)
        chances = special.bdtr(both["positive"], both["examined"], 1 - specificity) * both["tried"]
        if chances.min() < _IMPLAUSIBLE:
            worst = both.loc[chances.idxmin()]
            found.append({**worst, "indicator": indicator, "specificity": specificity})
    return found
