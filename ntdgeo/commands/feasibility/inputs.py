"""From a table's rows to a timeline for each site and diagnostic, and the worms behind it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ntdgeo.commands.feasibility.options import FILARIAL_LIFESPAN_YEARS, TrendOptions
from ntdgeo.engine.feasibility.bounce_back import Biology, Timeline
from ntdgeo.errors import InputError
from ntdgeo.io.surveys.diagnostics import FILARIAL, UNKNOWN, is_onchocerciasis
from ntdgeo.io.surveys.series import SeriesTable
from ntdgeo.models.schisto.parameters import HOST_LIFESPAN_YEARS, WORM_LIFESPAN_YEARS
from ntdgeo.programme.histories import MID_YEAR
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say

SAME_SURVEY_YEARS = 0.2


@dataclass(frozen=True, eq=False)
class Series:
    """Surveys that can be compared: one site, one diagnostic and one age group."""

    site: int
    diagnostic: str
    label: str
    timeline: Timeline


def biology_of(measure: str, indicator: str | None, options: TrendOptions, log: RunLog) -> Biology:
    """What is assumed of the worms behind this indicator; the log is told."""
    lifespan = options.worm_lifespan_years
    if lifespan is None:
        is_filarial = indicator in FILARIAL or is_onchocerciasis(indicator)
        lifespan = FILARIAL_LIFESPAN_YEARS if is_filarial else WORM_LIFESPAN_YEARS
        log.note(
            "R_eff takes the worms to be {worms}, living {years:g} years (--worm-lifespan-years).",
            worms=say("filarial worms (mf, antigen, antibody)")
            if is_filarial
            else say("schistosomes"),
            years=lifespan,
        )
    is_prevalence, loss = measure == "prevalence", 1 / lifespan + 1 / HOST_LIFESPAN_YEARS
    if is_prevalence:
        log.note(
            "Prevalence is the share with {options.worms_to_detect} or more worms "
            "(--worms-to-detect), under a negative binomial with kappa {options.kappa:g} "
            "(--kappa).",
            options=options,
        )
    return Biology(
        is_prevalence, options.kappa, options.worms_to_detect, loss, options.never_treated
    )


def series_of(table: SeriesTable, options: TrendOptions, log: RunLog) -> list[Series]:
    """Every series of the table, with only the rounds that its rows stand for."""
    rows = table.surveys.frame
    options.check_coverage(rows["coverage"].max())
    coverage = rows["coverage"].fillna(np.nan if options.coverage is None else options.coverage)
    killed = coverage * rows["efficacy"].fillna(
        np.nan if options.efficacy is None else options.efficacy
    )
    rows = rows.assign(killed=killed.mask(rows["coverage"] == 0, 0))
    if rows["post"].isna().all() and not (rows["killed"] >= 0)[rows["coverage"] != 0].any():
        options.require_treatment(f"{table.surveys.name} has no values after treatment")
    is_bare = (rows["date"] % 1 == MID_YEAR) & table.is_calendar
    # A baseline survey stands for the settled level on the eve of the first round.
    began = rows.groupby("site")["first_round"].transform("min")
    is_early = np.floor(rows["date"]) < began
    if is_early.any():
        log.note(
            "{count:# survey|# surveys} from before treatment began {count:is|are} dated to the "
            "year of the site's first round (--column first_round=NAME).",
            count=is_early.sum(),
        )
    rows = rows.assign(
        date=rows["date"].mask(is_early, began + MID_YEAR * table.is_calendar)
        - MID_YEAR * is_bare.all(),
        is_bare=is_bare | is_early,
    )
    groups: dict[tuple[int, str, bool], list[Any]] = {}
    for row in rows.sort_values(["site", "date", "is_after"], kind="stable").itertuples():
        groups.setdefault((row.site, row.indicator, row.is_children_only), []).append(row)
    found, pooled = [], 0
    for (site, diagnostic, is_children), members in groups.items():
        visits = list(_visits(members, table.surveys.name))
        pooled += sum(len(before) - 1 for before, _ in visits)
        words = [] if diagnostic == UNKNOWN else [diagnostic]
        if table.measure != "prevalence" or not words:
            words.insert(0, table.measure)
        label = ", ".join([*words, *["children"] * is_children])
        found.append(Series(site, diagnostic, label, _timeline(visits, table)))
    if pooled:
        log.note(
            "{count:# row repeats|# rows repeat} a site's survey within ten weeks, or within a "
            "year that has no dates, and {count:is|are} pooled with it by the numbers examined.",
            count=pooled,
        )
    return found


def _visits(rows: list[Any], file: str) -> Iterator[tuple[list[Any], list[Any]]]:
    """The rows of each round: those before or at it, and those marked as after it."""
    before: list[Any] = []
    after: list[Any] = []
    for row in rows:
        if row.is_after and not (before and (not after or _is_same_survey(after[0], row))):
            raise InputError(
                f"{file}, row {row.row_name}: a survey marked post needs a row marked pre for its "
                "round. Add one, or mark it pre if it was made just before the next round."
            )
        if row.is_after:
            after.append(row)
        elif before and not after and _is_same_survey(before[0], row):
            before.append(row)
        else:
            if after and row.date <= after[-1].date:
                raise InputError(
                    f"{file}, row {row.row_name}: it must be later than the last survey."
                )
            if before:
                yield before, after
            before, after = [row], []
    yield before, after


def _is_same_survey(first: Any, later: Any) -> bool:
    if later.date - first.date < SAME_SURVEY_YEARS:
        return True
    return bool((first.is_bare or later.is_bare) and int(first.date) == int(later.date))


def _timeline(visits: list[tuple[list[Any], list[Any]]], table: SeriesTable) -> Timeline:
    columns = []
    for before, after in visits:
        year = np.mean([row.date for row in before])
        given = [row.killed for row in before + after if row.coverage >= 0]
        columns.append(
            (
                year,
                _pooled(before, "pre", table),
                _pooled(after or before, "post", table),
                np.mean([row.date for row in after]) - year if after else 0,
                np.mean(given) if given else before[0].killed,
            )
        )
    years, pre, post, delay, killed = np.array(columns, float).T
    return Timeline(years, pre[:, None], post[:, None], delay, killed, np.zeros(years.size, bool))


def _pooled(rows: list[Any], field: str, table: SeriesTable) -> float:
    measured = [row for row in rows if not np.isnan(getattr(row, field))]
    if len(measured) < 2:
        return float(getattr(measured[0], field)) if measured else np.nan
    weights = np.array([row.examined for row in measured])
    if not (weights > 0).all():
        # An export often lacks some counts; in a programme's own table a repeat is a mistake.
        if table.surveys.frame["examined"].isna().all():
            raise InputError(
                f"{table.surveys.name}, rows {measured[0].row_name} and {measured[1].row_name}: "
                "two surveys "
                f"of {measured[0].village} at the same time. Keep one, give each a date, add a "
                "column examined so that they can be pooled, or a column timing with pre or post."
            )
        weights = np.ones(weights.size)
    return float(np.average([getattr(row, field) for row in measured], weights=weights))
