"""The surveys as an assessment takes them: of sites, of a TAS, or set aside with a reason."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.assessment.baseline import MF_PER_ANTIGEN
from ntdgeo.engine.assessment.unknowns import STANDARD_BLOOD_UL
from ntdgeo.engine.freedom import tas
from ntdgeo.errors import InputError
from ntdgeo.io.model_files.stopping_rules import read_rule
from ntdgeo.io.surveys import repeats
from ntdgeo.io.surveys.columns import UNKNOWN, column_of
from ntdgeo.io.surveys.kinds import shows_infection
from ntdgeo.io.surveys.reading import TOTALS, Surveys, surveys_of, without_daytime_negatives
from ntdgeo.io.surveys.units import RowPlacer
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.pipelines.freedom.evidence import counting_each_tas_once
from ntdgeo.pipelines.records.districts import Districts
from ntdgeo.pipelines.records.tas_rows import Assessment, assessments_in
from ntdgeo.runtime.clock import this_year
from ntdgeo.runtime.run_log import RunLog, silent_log

SITE_THRESHOLDS = {"mf": 0.01, "antigen": 0.02}  # WHO's, at or over which a site fails
TOO_OLD = "from long before the baseline"

_HIGH_RISK = re.compile(r"sentin|spot|pre.?(tas|eet)|contr[oô]le|\bss\b", re.IGNORECASE)
_MOST_RETESTED_SHARE = 0.5
_OVERTAKING_RATIO, _OVERTAKING_YEARS = 3, 3
_OVERTAKEN = "overtaken by a higher baseline at their site"


@dataclass(frozen=True, eq=False)
class Programme:
    """`rows` are pooled surveys of communities in units, in the order of the file.

    They add `is_high_risk`, `fails_from` (positives) and `has_failed` to the reader's columns.
    """

    surveys: Surveys
    rows: pd.DataFrame
    assessments: list[Assessment]
    districts: Districts

    def units_of(self, assessment: Assessment) -> list[int]:
        """The units in which a TAS was made."""
        found = (self.districts.units.get(key, ()) for key in assessment.districts)
        return sorted({unit for units in found for unit in units})

    @property
    def weighed(self) -> list[Assessment]:
        """The TASs that the model can use."""
        return [
            each
            for each in self.assessments
            if each.counted and each.indicator == "antigen" and self.units_of(each)
            if each.positive <= each.examined
        ]

    @property
    def unused_infection(self) -> pd.DataFrame:
        """Rows of communities, as read, that found infection and that the model cannot use."""
        rows = self.surveys.as_read
        is_other = rows["is_projected"] | rows["is_other_disease"] | rows["tas"].notna()
        is_other |= self.surveys.reasons.reindex(rows.index).isin([TOO_OLD, _OVERTAKEN])
        return rows[self.surveys.is_lost & shows_infection(rows) & ~is_other]


def up_to(
    surveys: Surveys, year: int, boundaries: Boundaries, options: AssessOptions
) -> Surveys | None:
    """The file read again as if it ended in this year, so that later rows can shape nothing."""
    years = surveys.as_read["year"]
    later = years.index[years > year]
    if later.empty:
        return surveys
    if not (surveys.frame["year"] <= year).any():
        return None
    earlier = surveys.table.rows(~surveys.table.frame.index.isin(later))
    found = surveys_of(earlier, "counts", options.reading, boundaries, silent_log())
    left_out = pd.Series(f"from after {year}", later, object)
    return replace(found, table=surveys.table, reasons=pd.concat([found.reasons, left_out]))


def gather(
    surveys: Surveys, boundaries: Boundaries, options: AssessOptions, log: RunLog
) -> Programme:
    """Count each TAS once, pool the rows of each other survey, and set the rest aside."""
    surveys = _usable(_with_tests(surveys, options.indicator, log), log)
    as_read, districts = surveys.as_read, Districts(surveys.as_read, boundaries)
    is_total = surveys.reasons.reindex(as_read.index) == TOTALS
    is_real = (as_read["year"] <= this_year()) & ~as_read["is_projected"] & ~is_total
    of_tas = as_read[as_read["tas"].notna() & is_real]
    is_strict = bool(options.rule and read_rule(options.rule, log).tas_target < tas.USUAL_TARGET)
    assessments = assessments_in(of_tas, districts, pd.Series(is_strict, of_tas.index))
    surveys = _in_units(counting_each_tas_once(surveys, assessments), boundaries)
    rows = repeats.pooled(surveys.frame[surveys.frame["tas"].isna()])
    of_children = [key for keys in rows["rows"][rows["is_children_only"]] for key in keys]
    surveys = surveys.set_aside(surveys.frame.index.isin(of_children), "of children, but no TAS")
    rows = _with_whole_samples(rows[~rows["is_children_only"]].sort_index(), log)
    kinds = surveys.table.text(column_of(surveys.table, "survey_type"))[rows.index].fillna("")
    fails_from = np.ceil((rows["indicator"].map(SITE_THRESHOLDS) * rows["examined"]).round(9))
    rows = rows.assign(
        blood_volume_ul=rows["blood_volume_ul"].fillna(STANDARD_BLOOD_UL),
        is_high_risk=kinds.map(_HIGH_RISK.search).notna(),
        fails_from=fails_from,
        has_failed=rows["positive"] >= fails_from,
    )
    return Programme(surveys, rows.astype({"year": int}), assessments, districts)


def without_overtaken(programme: Programme) -> Programme:
    """Set aside a baseline survey of a site at which far more was found later, still untreated."""
    rows = programme.rows[programme.rows["is_baseline"]]
    antigen = rows["prevalence"] / np.where(rows["indicator"] == "mf", MF_PER_ANTIGEN, 1)
    each = rows[["site", "year", "has_failed"]].assign(antigen=antigen, key=rows.index)
    pairs = each.merge(each[each["has_failed"]], on="site", suffixes=("", "_later"))
    is_far_more = pairs["antigen_later"] > _OVERTAKING_RATIO * pairs["antigen"]
    keys = pairs["key"][
        is_far_more & (pairs["year_later"] - pairs["year"] >= _OVERTAKING_YEARS)
    ].unique()
    parts = [part for own in rows["rows"][keys] for part in own]
    surveys = programme.surveys.set_aside(programme.surveys.frame.index.isin(parts), _OVERTAKEN)
    return replace(programme, surveys=surveys, rows=programme.rows.drop(keys))


def tas_fails_from(assessment: Assessment) -> float:
    """One more than WHO's cut-off or, for a sample too small to have one, its target."""
    most = tas.cutoff(assessment.examined, assessment.target)
    return np.ceil(assessment.target * assessment.examined) if most is None else most + 1


def _with_tests(surveys: Surveys, assumed: str | None, log: RunLog) -> Surveys:
    rows = surveys.frame
    is_unnamed = (rows["indicator"] == UNKNOWN) & rows["tas"].isna()
    if is_unnamed.any() and assumed is None:
        raise InputError(
            f"{surveys.name}, row {rows['row_name'][is_unnamed].iloc[0]} names no test, and mf "
            "and antigen tell very different things. Say which it was with --indicator, or "
            "--column indicator=NAME."
        )
    indicator = rows["indicator"].mask(is_unnamed, assumed).replace(UNKNOWN, "antigen")
    surveys = replace(surveys, frame=rows.assign(indicator=indicator))
    is_other = ~indicator.isin(SITE_THRESHOLDS) & rows["tas"].isna()
    return surveys.set_aside(is_other, "of a test that the model lacks (" + indicator + ")")


def _usable(surveys: Surveys, log: RunLog) -> Surveys:
    surveys = surveys.set_aside(surveys.frame["year"].isna(), "without a year")
    surveys = surveys.set_aside(surveys.frame["is_projected"], "projected")
    surveys = surveys.set_aside(surveys.frame["year"] > this_year(), "dated after this year")
    return without_daytime_negatives(surveys, log)


def _in_units(surveys: Surveys, boundaries: Boundaries) -> Surveys:
    """Outlines are often coarse, so a site just outside them joins a unit beside it."""
    rows = surveys.frame
    outside = rows[(rows["unit"] == NO_UNIT) & rows["longitude"].notna()]
    near = RowPlacer(boundaries, surveys.as_read).nearby(outside)
    units = near.map(lambda units: units[0] if units else NO_UNIT).reindex(rows.index)
    rows = rows.assign(unit=units.fillna(rows["unit"]).astype(int))
    is_outside = (rows["unit"] == NO_UNIT) & rows["tas"].isna()
    return replace(surveys, frame=rows).set_aside(is_outside, "in no unit")


def _with_whole_samples(rows: pd.DataFrame, log: RunLog) -> pd.DataFrame:
    """Where only the antigen-positive gave night blood, mf are counted out of everyone tested."""
    antigen = rows[rows["indicator"] == "antigen"].drop_duplicates(["site", "year"])
    beside = antigen.set_index(["site", "year"])[["examined", "positive"]]
    beside = beside.reindex(pd.MultiIndex.from_frame(rows[["site", "year"]])).set_axis(rows.index)
    is_retest = (rows["indicator"] == "mf") & (rows["examined"] <= beside["positive"])
    is_retest &= rows["examined"] < _MOST_RETESTED_SHARE * beside["examined"]
    if is_retest.any():
        log.note(
            "{count:# mf survey is|# mf surveys are} taken to be of antigen-positives alone, and "
            "counted out of all who were tested (first row {row}).",
            count=is_retest.sum(),
            row=rows["row_name"][is_retest].iloc[0],
        )
    whole = (rows["examined"] * beside["examined"] / beside["positive"]).round()
    return rows.assign(examined=rows["examined"].mask(is_retest, whole))
