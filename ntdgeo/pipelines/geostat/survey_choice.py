"""Choosing the surveys that belong on one map, and refusing those that cannot make one."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.surveys.columns import UNKNOWN, column_of
from ntdgeo.io.surveys.reading import without_daytime_negatives
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.pipelines.geostat.covariates import Covariates
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed, say

MIXED = "mixed"
FEWEST_PLACES, MOST_SITES = 10, 4000
_LONGEST_PERIOD_YEARS = 5
_SAME_PLACE_DECIMALS = 3  # of a degree: about 100 m


@dataclass(frozen=True, eq=False)
class ChosenSurveys:
    """The surveys of one map, and what they measure: an indicator, `mixed` or `unknown`."""

    surveys: Surveys
    indicator: str

    @property
    def years(self) -> list[int]:
        """The first and the last year, or nothing if no row has one."""
        years = self.surveys.frame["year"].dropna()
        return [int(years.min()), int(years.max())] if len(years) else []

    @property
    def measure(self) -> str:
        """What the map shows, in words."""
        is_named = self.indicator not in (UNKNOWN, MIXED)
        return say("{test} prevalence", test=self.indicator) if is_named else say("prevalence")


def choose(
    surveys: Surveys,
    covariates: Covariates,
    indicator: str | None,
    mixable: str | Collection[str] | None,
    log: RunLog,
) -> ChosenSurveys:
    """Surveys outside the boundaries stay: infection does not stop at a border."""
    surveys = surveys.set_aside(surveys.frame["is_projected"], "projected, not surveyed")
    surveys = without_daytime_negatives(surveys, log)
    is_unplaced = surveys.frame["longitude"].isna()
    if is_unplaced.all():
        raise InputError(
            f"{surveys.name} has no coordinates, and a map needs them. Name their columns with "
            "--column longitude=NAME --column latitude=NAME."
        )
    if lost := int((is_unplaced & (surveys.frame["positive"] > 0)).sum()):
        log.warn(
            "{file}: {count:# survey|# surveys} with positives cannot be mapped for lack of "
            "coordinates (rejected.csv). Add them: a survey left out can hide infection.",
            file=surveys.name,
            count=lost,
        )
    surveys = surveys.set_aside(is_unplaced, "without coordinates")
    mix = several(mixable)
    chosen = _one_indicator(surveys, indicator, mix, log)
    dated = _without_undated(chosen.surveys, mix, log)
    chosen = replace(chosen, surveys=covariates.without_uncovered(dated, log))
    _check_periods(chosen, mix, log)
    _check_ages(chosen.surveys, mix, log)
    return chosen


def pooled_sites(surveys: Surveys, log: RunLog) -> gpd.GeoDataFrame:
    """A row per site with its surveys' counts added up, if there are enough to make a map."""
    by_site = surveys.frame.groupby("site")
    sites = surveys.sites().join(by_site[["examined", "positive"]].sum())
    sites = sites.assign(n_surveys=by_site.size())
    places = len(sites[["longitude", "latitude"]].round(_SAME_PLACE_DECIMALS).drop_duplicates())
    if places < FEWEST_PLACES:
        at = say("{places:# place|# places}", places=places)
        unused = f" Set aside: {surveys.reason_counts()}." if len(surveys.reasons) else ""
        raise InputError(
            f"Too few sites: {surveys.name} has usable surveys at {at}, and "
            f"a map needs at least {FEWEST_PLACES}, better 30 or more. Widen --where, or add "
            f"surveys from neighbouring areas.{unused}"
        )
    if len(sites) > MOST_SITES:
        raise InputError(
            f"Too many sites: {surveys.name} has {len(sites):,}, and the limit is {MOST_SITES:,}, "
            "since time grows with the cube of their number. Map one country or region at a time "
            "with --where, as in --where Country=Malawi or --where latitude=-17..-9."
        )
    if not sites["positive"].any():
        raise InputError(
            f"No positives: none of the {sites['examined'].sum():,.0f} people examined in "
            f"{surveys.name} is positive, so there is no pattern to map. To ask whether the area "
            "is free of infection, use ntdgeo freedom; otherwise check --where and --column."
        )
    if (sites["positive"] == sites["examined"]).all():
        raise InputError(
            f"No negatives: everyone examined in {surveys.name} is positive, so there is no "
            "pattern to map. Check --column examined=NAME and --column positive=NAME."
        )
    _note_repeats(surveys, log)
    return sites


def _note_repeats(surveys: Surveys, log: RunLog) -> None:
    rows = surveys.frame
    if repeated := rows["site"][rows.duplicated("site")].nunique():
        log.note(
            "{file}: at {count:# site|# sites} surveyed more than once, the counts are added up "
            "(--where).",
            file=surveys.name,
            count=repeated,
        )
    is_doubtful = rows.duplicated(["site", "date"]) & (rows["examined"] > 1)
    if is_doubtful.any():
        log.warn(
            "{file}: {count:# row|# rows} with the site and date of an earlier row, first row "
            "{row}, {count:is|are} counted as other people. If they are the same people, remove "
            "them, or the map is too sure of those sites.",
            file=surveys.name,
            count=is_doubtful.sum(),
            row=rows["row_name"][is_doubtful.idxmax()],
        )


def _tally(values: pd.Series) -> str:
    return listed([f"{count:,} {value}" for value, count in values.value_counts().items()])


def _one_indicator(
    surveys: Surveys, wanted: str | None, mix: Collection[str], log: RunLog
) -> ChosenSurveys:
    found = surveys.frame["indicator"]
    if wanted is not None:
        if (found == UNKNOWN).all():
            return ChosenSurveys(surveys, wanted)
        if not (found == wanted).any():
            raise InputError(
                f"--indicator: {surveys.name} has no usable {wanted} survey; it has "
                f"{_tally(found)}. Check --where, or leave --indicator out."
            )
        return ChosenSurveys(surveys.set_aside(found != wanted, "of another indicator"), wanted)
    if found.nunique() > 1:
        problem = say(
            "{file} mixes indicators ({found}), whose prevalences differ in the same people",
            file=surveys.name,
            found=_tally(found),
        )
        remedy = say("Choose one with --indicator mf or --indicator antigen, or with --where")
        others = found[surveys.frame["is_other_disease"]]
        if len(others) and (column := column_of(surveys.table, "indicator")):
            name = surveys.table.text(column)[others.index[0]]
            remedy = say('Choose one, as with --where "{column}={name}"', column=column, name=name)
        _refuse_or_warn(problem, remedy, "indicators", mix, log)
        if len(others):  # the map must not pass for one of filariasis
            return ChosenSurveys(surveys, " + ".join(sorted(found.unique())))
        return ChosenSurveys(surveys, MIXED)
    if found.iloc[0] == UNKNOWN:
        log.warn(
            "{file} does not say what was measured, so project will take the map as mf. Say which "
            "it is with --indicator mf or --indicator antigen.",
            file=surveys.name,
        )
    return ChosenSurveys(surveys, found.iloc[0])


def _without_undated(surveys: Surveys, mix: Collection[str], log: RunLog) -> Surveys:
    """A row without a year may be from long after the others, unless all precede treatment."""
    is_undated = surveys.frame["year"].isna()
    if is_undated.all() or not is_undated.any():
        return surveys
    facts = {
        "file": surveys.name,
        "count": is_undated.sum(),
        "row": surveys.table.row_name(is_undated.idxmax()),
    }
    is_untreated = (surveys.frame["phase"] == "before").all()
    if "periods" in mix or is_untreated:
        log.warn(
            "{file}: {count:# row|# rows} without a year, first row {row}, {count:is|are} mapped "
            "with the others, as of the same period.",
            **facts,
        )
        return surveys
    log.warn(
        "{file}: {count:# row|# rows} without a year, first row {row}, may be of another period "
        "and {count:is|are} set aside. Fill in the years, or add --mix periods.",
        **facts,
    )
    return surveys.set_aside(is_undated, "without a year")


def _check_periods(chosen: ChosenSurveys, mix: Collection[str], log: RunLog) -> None:
    surveys, (first, last) = chosen.surveys, chosen.years or (0, 0)
    phases = set(surveys.frame["phase"])
    years = say(
        "{file} has surveys from {first} to {last}", file=surveys.name, first=first, last=last
    )
    remedy = say("Choose one period with --where year=FIRST..LAST, as in --where year={y}", y=first)
    facts = {"years": years, "remedy": remedy}
    if {"before", "after"} <= phases:
        column, phase = column_of(surveys.table, "phase"), surveys.frame["phase"]
        example = f"{column}={surveys.used_rows.text(column)[phase == 'before'].iloc[0]}"
        problem = say(
            "{file} mixes surveys from before and after treatment began ({found})",
            file=surveys.name,
            found=_tally(phase),
        )
        remedy = say("Choose one period, as with --where {example}", example=example)
        _refuse_or_warn(problem, remedy, "periods", mix, log)
    elif phases == {"before"}:
        if last - first > 2 * _LONGEST_PERIOD_YEARS:
            log.warn(
                "{years}, and the map takes prevalence as unchanged over them. {remedy}.", **facts
            )
    elif last - first > _LONGEST_PERIOD_YEARS:
        problem = say("{years}, in which treatment may have changed prevalence", years=years)
        _refuse_or_warn(problem, remedy, "periods", mix, log)
    elif last > first:
        log.warn(
            "{years}, and the map takes no account of any treatment between them. {remedy}.",
            **facts,
        )
    if "after" in phases:
        log.warn(
            "{file}: the map uses surveys from after treatment began, whereas project takes a map "
            "as prevalence before any treatment.",
            file=surveys.name,
        )


def _check_ages(surveys: Surveys, mix: Collection[str], log: RunLog) -> None:
    is_children = surveys.frame["is_children_only"]
    if is_children.all():
        log.warn(
            "{file}: the surveys examined children alone, so the map shows prevalence in children, "
            "whereas project takes a map as that of whole communities.",
            file=surveys.name,
        )
    elif is_children.any():
        kinds = pd.Series(np.where(is_children, say("of children alone"), say("of communities")))
        problem = say(
            "{file} mixes surveys of different ages ({found}; the first of children is row {row})",
            file=surveys.name,
            found=_tally(kinds),
            row=surveys.table.row_name(is_children.idxmax()),
        )
        remedy = say("Choose one kind with --where on the survey's type or ages")
        _refuse_or_warn(problem, remedy, "ages", mix, log)


def _refuse_or_warn(
    problem: str, remedy: str, kind: str, mix: Collection[str], log: RunLog
) -> None:
    if kind not in mix:
        raise InputError(
            f"{problem}. {remedy}. To map them together all the same, add --mix {kind}."
        )
    log.warn("{problem}. They are mapped as one, as --mix {kind} asks.", problem=problem, kind=kind)
