"""Choosing the surveys that belong on one map, and refusing those that cannot make one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.commands.geostat.inputs.covariates import Covariates
from ntdgeo.errors import InputError
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.io.survey_columns import UNKNOWN, column_of
from ntdgeo.io.surveys import Surveys, read_surveys
from ntdgeo.products.wording import counted, listed
from ntdgeo.runtime.run_log import RunLog

MIXABLE = ("indicators", "periods", "ages")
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
        return f"{self.indicator} prevalence" if is_named else "prevalence"


def read(
    settings: Mapping[str, Any],
    boundaries: Boundaries | None,
    covariates: Covariates,
    log: RunLog,
) -> ChosenSurveys:
    """Surveys outside the boundaries stay: infection does not stop at a border."""
    reading = {name: settings[name] for name in ("where", "column", "layer", "crs")}
    surveys = read_surveys(settings["surveys"], log, boundaries=boundaries, **reading)
    surveys = surveys.set_aside(surveys.frame["is_projected"], "projected, not surveyed")
    is_unplaced = surveys.frame["longitude"].isna()
    if is_unplaced.all():
        raise InputError(
            f"{surveys.name} has no coordinates, and a map needs them. Name their columns with "
            "--column longitude=NAME --column latitude=NAME."
        )
    if lost := int((is_unplaced & (surveys.frame["positive"] > 0)).sum()):
        log.warn(
            f"{surveys.name}: {counted(lost, 'survey')} with positives cannot be mapped for lack "
            "of coordinates (rejected.csv). Add them: a survey left out can hide infection."
        )
    surveys = surveys.set_aside(is_unplaced, "without coordinates")
    mix = settings["mix"]
    chosen = _one_indicator(surveys, settings["indicator"], mix, log)
    chosen = replace(chosen, surveys=covariates.without_uncovered(chosen.surveys, log))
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
        unused = f" Set aside: {surveys.reason_counts()}." if len(surveys.reasons) else ""
        raise InputError(
            f"Too few sites: {surveys.name} has usable surveys at {counted(places, 'place')}, and "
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
            f"{surveys.name}: at {counted(repeated, 'site')} surveyed more than once, the counts "
            "are added up (--where)."
        )
    if (is_doubtful := rows.duplicated(["site", "date"])).any():
        log.warn(
            f"{surveys.name}: {counted(int(is_doubtful.sum()), 'row')} with the site and date of "
            f"an earlier row, first row {is_doubtful.idxmax()}, are counted as other people. If "
            "they are the same people, remove them, or the map is too sure of those sites."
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
        _refuse_or_warn(
            f"{surveys.name} mixes indicators ({_tally(found)}), whose prevalences differ in the "
            "same people",
            "Choose one with --indicator mf or --indicator antigen, or with --where",
            "indicators",
            mix,
            log,
        )
        return ChosenSurveys(surveys, MIXED)
    if found.iloc[0] == UNKNOWN:
        log.warn(
            f"{surveys.name} does not say what was measured, so project will take the map as mf. "
            "Say which it is with --indicator mf or --indicator antigen."
        )
    return ChosenSurveys(surveys, found.iloc[0])


def _check_periods(chosen: ChosenSurveys, mix: Collection[str], log: RunLog) -> None:
    surveys, (first, last) = chosen.surveys, chosen.years or (0, 0)
    phases = set(surveys.frame["phase"])
    years = f"{surveys.name} has surveys from {first} to {last}"
    remedy = f"Choose one period with --where year=FIRST..LAST, as in --where year={first}"
    if {"before", "after"} <= phases:
        example = surveys.used_rows.text(column := column_of(surveys.table, "phase") or "")
        _refuse_or_warn(
            f"{surveys.name} mixes surveys from before and after treatment began "
            f"({_tally(surveys.frame['phase'])})",
            f"Choose one period, as with --where {column}="
            f"{example[surveys.frame['phase'] == 'before'].iloc[0]}",
            "periods",
            mix,
            log,
        )
    elif phases == {"before"}:
        if last - first > 2 * _LONGEST_PERIOD_YEARS:
            log.warn(f"{years}, and the map takes prevalence as unchanged over them. {remedy}.")
    elif last - first > _LONGEST_PERIOD_YEARS:
        problem = f"{years}, in which treatment may have changed prevalence"
        _refuse_or_warn(problem, remedy, "periods", mix, log)
    elif last > first:
        log.warn(f"{years}, and the map takes no account of any treatment between them. {remedy}.")
    if "after" in phases:
        log.warn(
            f"{surveys.name}: the map uses surveys from after treatment began, whereas project "
            "takes a map as prevalence before any treatment."
        )


def _check_ages(surveys: Surveys, mix: Collection[str], log: RunLog) -> None:
    is_children = surveys.frame["is_children_only"]
    if is_children.all():
        log.warn(
            f"{surveys.name}: the surveys examined children alone, so the map shows prevalence in "
            "children, whereas project takes a map as that of whole communities."
        )
    elif is_children.any():
        kinds = pd.Series(np.where(is_children, "of children alone", "of communities"))
        _refuse_or_warn(
            f"{surveys.name} mixes surveys of different ages ({_tally(kinds)}; the first of "
            f"children is row {is_children.idxmax()})",
            "Choose one kind with --where on the survey's type or ages",
            "ages",
            mix,
            log,
        )


def _refuse_or_warn(
    problem: str, remedy: str, kind: str, mix: Collection[str], log: RunLog
) -> None:
    if kind not in mix:
        raise InputError(
            f"{problem}. {remedy}. To map them together all the same, add --mix {kind}."
        )
    log.warn(f"{problem}. They are mapped as one, as --mix {kind} asks.")
