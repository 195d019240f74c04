"""The surveys as the model takes them: of sites, of a TAS, or set aside with a reason."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ntdgeo.engine.assessment.baseline import MF_PER_ANTIGEN
from ntdgeo.engine.assessment.unknowns import STANDARD_BLOOD_UL
from ntdgeo.io.surveys import repeats
from ntdgeo.io.surveys.kinds import BEFORE, shows_infection
from ntdgeo.io.surveys.reading import without_daytime_negatives
from ntdgeo.io.surveys.records import SetAside, Surveys
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.pipelines.forecast.starts import Starts
from ntdgeo.pipelines.records.surveys import SurveyRecords
from ntdgeo.pipelines.records.tas_rows import ReportedTas
from ntdgeo.programme.verdicts import most_positive
from ntdgeo.runtime.run_log import RunLog

_HIGH_RISK = re.compile(r"sentin|spot|pre.?(tas|eet)|contr[oô]le|\bss\b", re.IGNORECASE)
_MOST_RETESTED_SHARE = 0.5
_OVERTAKING_RATIO, _OVERTAKING_YEARS = 3, 3


@dataclass(frozen=True, eq=False)
class ModelSurveys:
    """`rows` are pooled surveys of communities in units, in the order of the file.

    They add `is_baseline`, `is_high_risk`, `fails_from` (positives) and `has_failed` to the
    reader's columns.
    """

    records: SurveyRecords
    surveys: Surveys
    rows: pd.DataFrame

    @property
    def weighed(self) -> list[ReportedTas]:
        """The TASs that the model can use."""
        return [
            each
            for each in self.records.tas
            if each.counted and each.indicator == "antigen" and each.units
            if each.positive <= each.examined and each.counted[0] not in self._misdated
        ]

    @property
    def _misdated(self) -> pd.Index:
        return self.surveys.reasons.index[self.surveys.reasons == SetAside.MISDATED]

    @property
    def unused_infection(self) -> pd.DataFrame:
        """Rows of communities, as read, that found infection and that the model cannot use."""
        rows, reasons = self.surveys.as_read, self.surveys.reasons
        is_other = rows["is_projected"] | rows["is_other_disease"] | rows["tas"].notna()
        is_other |= reasons.reindex(rows.index).isin([SetAside.TOO_OLD, SetAside.OVERTAKEN])
        return rows[self.surveys.is_lost & shows_infection(rows) & ~is_other]


def for_the_model(
    records: SurveyRecords, starts: Starts, oldest_year: int, log: RunLog
) -> ModelSurveys:
    """Pool the rows of each survey of a community, and set aside what the model cannot use."""
    surveys = without_daytime_negatives(records.dated, log)
    surveys = surveys.set_aside(surveys.frame["year"] < oldest_year, SetAside.TOO_OLD)
    # Nor is infection in an old row, set aside for another fault, worth a warning.
    is_old = (surveys.as_read["year"] < oldest_year) & surveys.is_lost
    is_old = is_old.reindex(surveys.reasons.index, fill_value=False)
    surveys = _in_units(
        replace(surveys, reasons=surveys.reasons.mask(is_old, SetAside.TOO_OLD)), records
    )
    rows = repeats.pooled(surveys.frame[surveys.frame["tas"].isna()])
    of_children = [key for keys in rows["rows"][rows["is_children_only"]] for key in keys]
    surveys = surveys.set_aside(surveys.frame.index.isin(of_children), "of children, but no TAS")
    rows = _with_whole_samples(rows[~rows["is_children_only"]].sort_index(), log)
    is_mapping = records.rows["is_mapping"].reindex(rows.index).fillna(rows["phase"] == BEFORE)
    fails_from = [
        most_positive(
            row.examined, records.guideline.resolved(row.year).threshold(row.indicator, mapping)
        )
        + 1
        for row, mapping in zip(rows.itertuples(), is_mapping, strict=True)
    ]
    rows = rows.astype({"year": int}).assign(
        blood_volume_ul=rows["blood_volume_ul"].fillna(STANDARD_BLOOD_UL),
        is_high_risk=rows["survey_type"].map(_HIGH_RISK.search).notna(),
        fails_from=np.array(fails_from, float),
        has_failed=rows["positive"] >= fails_from,
        is_baseline=starts.is_baseline(rows),
    )
    return _without_overtaken(ModelSurveys(records, surveys, rows))


def _without_overtaken(found: ModelSurveys) -> ModelSurveys:
    """Set aside a baseline survey of a site at which far more was found later, still untreated."""
    rows = found.rows[found.rows["is_baseline"]]
    antigen = rows["prevalence"] / np.where(rows["indicator"] == "mf", MF_PER_ANTIGEN, 1)
    each = rows[["site", "year", "has_failed"]].assign(antigen=antigen, key=rows.index)
    pairs = each.merge(each[each["has_failed"]], on="site", suffixes=("", "_later"))
    is_far_more = pairs["antigen_later"] > _OVERTAKING_RATIO * pairs["antigen"]
    is_later = pairs["year_later"] - pairs["year"] >= _OVERTAKING_YEARS
    keys = pairs["key"][is_far_more & is_later].unique()
    parts = [part for own in rows["rows"][keys] for part in own]
    surveys = found.surveys.set_aside(found.surveys.frame.index.isin(parts), SetAside.OVERTAKEN)
    return replace(found, surveys=surveys, rows=found.rows.drop(keys))


def tas_fails_from(tas: ReportedTas) -> int:
    """One more than WHO's cut-off or, for a sample too small to have one, its target."""
    return 1 + (most_positive(tas.examined, tas.target) if tas.cutoff is None else tas.cutoff)


def _in_units(surveys: Surveys, records: SurveyRecords) -> Surveys:
    """Outlines are often coarse, so a site just outside them joins a unit beside it."""
    rows, placer = surveys.frame, records.districts.placer
    assert placer is not None
    near = placer.nearby(rows[(rows["unit"] == NO_UNIT) & rows["longitude"].notna()])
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
