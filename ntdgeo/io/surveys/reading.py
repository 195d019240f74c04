"""The one survey reader."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import AS_IT_IS, Assignments, Reading, TableSource
from ntdgeo.io.surveys import repeats
from ntdgeo.io.surveys import sites as survey_sites
from ntdgeo.io.surveys.columns import ROLES, column_of, read_columns, read_indicators
from ntdgeo.io.surveys.diagnostics import MORBIDITY
from ntdgeo.io.surveys.kinds import is_in_pacific_aedes_area
from ntdgeo.io.surveys.layouts import check_layout, prepared, with_positives
from ntdgeo.io.surveys.records import SetAside, Surveys, of_all_files
from ntdgeo.io.surveys.totals import are_totals
from ntdgeo.io.surveys.units import RowPlacer
from ntdgeo.io.tables.selection import by_table, choose_columns, matching_rows
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.places import NO_UNIT, place_in_units, units_of_points
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.run_log import RunLog

Needs = Literal["counts", "prevalence", "nothing"]

_ROUNDING_POINTS = 0.2  # and half a point more where the stated percentage is a whole number


def read_surveys(
    sources: TableSource | Sequence[TableSource],
    log: RunLog,
    reading: Reading = AS_IT_IS,
    boundaries: Boundaries | None = None,
) -> Surveys:
    """Read survey tables or WHO ESPEN exports as they were downloaded."""
    return checked(read_rows(sources, reading, log), "counts", boundaries, log)


def read_rows(
    sources: TableSource | Sequence[TableSource], reading: Reading, log: RunLog
) -> Surveys:
    """Each file is read by its own headings. A column that an option names must be in one."""
    tables = [
        read_table(source, "SURVEYS", log, layer=reading.layer, crs=reading.crs, flag_prefix="--")
        for source in several(sources)
    ]
    if not tables:
        raise InputError("SURVEYS names no file.")
    chosen = by_table(tables, reading.column, "--column", lambda table, _, name: table.find(name))
    where = by_table(
        tables,
        reading.where,
        "--where",
        lambda t, name, _: t.find(name, *ROLES.get(fold(name), ())),
    )
    files = []
    for table, column, conditions in zip(tables, chosen, where, strict=True):
        table = prepared(choose_columns(table, column, ROLES), log)
        own = reading._replace(where=conditions if len(tables) > 1 else reading.where)
        files.append(_rows_of(table, "counts", own, log))
    return of_all_files(files)


def surveys_of(
    table: Table, needs: Needs, reading: Reading, boundaries: Boundaries | None, log: RunLog
) -> Surveys:
    """The same for a table that is already read and prepared."""
    return checked(_rows_of(table, needs, reading, log), needs, boundaries, log)


def _rows_of(table: Table, needs: Needs, reading: Reading, log: RunLog) -> Surveys:
    if needs == "counts" or (needs == "prevalence" and column_of(table, "prevalence") is None):
        is_derived = column_of(table, "prevalence") is not None
        for role in ("examined",) if is_derived else ("examined", "positive"):
            table.require(role, *ROLES[role], remedy=f"Say which it is with --column {role}=NAME.")
    _note_columns(table, log)
    surveys = selected_rows(table, reading.where)
    rows = read_columns(surveys.used_rows, reading.crs, log)
    check_layout(surveys.used_rows, rows, log)
    if needs == "counts":
        rows = with_positives(surveys.used_rows, rows, log)
    surveys = replace(surveys, frame=rows, as_read=rows)
    return surveys.set_aside(are_totals(rows), SetAside.TOTAL)


def checked(surveys: Surveys, needs: Needs, boundaries: Boundaries | None, log: RunLog) -> Surveys:
    """Rows without what the command `needs` are set aside: counts, or any kind of prevalence.

    Rows without a year or coordinates are kept, for the command to judge.
    """
    surveys = _identify_sites(_check_counts(surveys, needs, log), needs)
    return _placed(replace(surveys, frame=_flagged(surveys, log)), boundaries, log)


def without_daytime_negatives(surveys: Surveys, log: RunLog) -> Surveys:
    """For a command that takes each survey at face value, and has no `--periodicity`."""
    rows = surveys.frame
    is_blind = rows["is_daytime"] & (rows["indicator"] == "mf") & ~is_in_pacific_aedes_area(rows)
    is_negative = rows["prevalence"] == 0
    if is_blind.any():
        log.warn(
            "{file}: in {count:# mf survey|# mf surveys} blood was taken by day, which misses "
            "most mf that circulate at night. Those without positives are set aside, and any "
            "others understate prevalence. If mf circulate by day here, drop the times' column.",
            file=surveys.name,
            count=is_blind.sum(),
        )
    return surveys.set_aside(is_blind & is_negative, "negative by day")


def selected_rows(table: Table, where: Assignments | None) -> Surveys:
    """The rows that pass `--where` and report on infection, with no column read yet."""
    surveys = Surveys(table, table.frame[[]], pd.Series([], dtype=object))
    surveys = surveys.set_aside(~matching_rows(table, where, ROLES), SetAside.NOT_SELECTED)
    indicators = read_indicators(surveys.used_rows)["indicator"]
    return surveys.set_aside(indicators == MORBIDITY, "morbidity reports")


def _note_columns(table: Table, log: RunLog) -> None:
    main_roles = ("village", "year", "indicator", "examined", "positive", "village_size")
    guessed = [
        f"{role}={column}"
        for role in dict.fromkeys([*main_roles, *table.recognised])
        if role in ROLES
        and (column := column_of(table, role))
        and fold(column).replace("asread", "") != fold(role)
        and role not in table.chosen_columns
    ]
    if guessed:
        log.note(f"{table.name}: took {', '.join(guessed)} (--column).")


def _check_counts(surveys: Surveys, needs: str, log: RunLog) -> Surveys:
    rows = surveys.frame
    counts = rows[["examined", "positive"]]
    is_counted = counts.notna().all(axis=1) & (rows["examined"] > 0)
    prevalence = (rows["positive"] / rows["examined"]).where(is_counted, rows["stated_prevalence"])
    positive, examined = (rows[name].map("{:g}".format) for name in ("positive", "examined"))
    found = " (" + positive + " of " + examined + ")"
    faults = {
        "with more positive than examined": rows["positive"] > rows["examined"],
        "with negative or fractional counts": ((counts < 0) | (counts % 1 > 0)).any(axis=1),
        "with a prevalence beyond 0 to 100%": ((prevalence < 0) | (prevalence > 1))
        & (needs == "prevalence"),
    }
    surveys = replace(surveys, frame=rows.assign(prevalence=prevalence))
    for reason, is_wrong in faults.items():
        is_wrong = is_wrong[surveys.frame.index]
        surveys = surveys.set_aside(is_wrong, reason + found.astype(object))
        if is_wrong.any():
            first = is_wrong.idxmax()
            log.warn(
                f"{surveys.name}: {is_wrong.sum():,} row(s) {reason} are set aside, first row "
                f"{rows['row_name'][first]}{found[first]}. Correct them: a survey left out can "
                "hide infection."
            )
    if needs == "counts":
        return surveys.set_aside(~is_counted[surveys.frame.index], "without counts")
    is_empty = surveys.frame["prevalence"].isna() & (needs == "prevalence")
    return surveys.set_aside(is_empty, "without counts or a prevalence")


def _identify_sites(surveys: Surveys, needs: str) -> Surveys:
    """Number and label the sites, and set aside rows that would count a survey twice."""
    surveys = _without_copies(surveys, repeats.recompiled(surveys.frame))
    rows = surveys.frame
    if rows["village"].isna().all() and rows["longitude"].isna().all():
        rows = rows.assign(village=rows["district"])  # a table of whole districts
    rows = survey_sites.with_sites(rows)
    # Where the command needs nothing, the measurement may be in any other column.
    cells = [
        column.astype(str) for _, column in surveys.used_rows.frame.items() if needs == "nothing"
    ]
    surveys = _without_copies(replace(surveys, frame=rows), repeats.copies(rows, cells))
    return surveys.set_aside(repeats.is_total_of_sexes(surveys.frame), SetAside.TOTAL)


def _without_copies(surveys: Surveys, original: pd.Series) -> Surveys:
    reason = original.map(
        lambda key: f"{SetAside.DUPLICATE} (of row {surveys.table.row_name(key)})"
    )
    surveys = replace(surveys, originals=original.combine_first(surveys.originals))
    return surveys.set_aside(surveys.frame.index.isin(original.index), reason.astype(object))


def _flagged(surveys: Surveys, log: RunLog) -> pd.DataFrame:
    rows = surveys.frame
    stated, counted = 100 * rows["stated_prevalence"], 100 * rows["prevalence"]
    is_whole = (stated - stated.round()).abs() < 1e-9
    contradicts = (stated - counted).abs() > _ROUNDING_POINTS + 0.5 * is_whole
    flags = pd.Series("", rows.index, object)
    for row in rows.index[contradicts]:
        flags[row] = (
            f"stated prevalence {stated[row]:.3g}% contradicts the counts ({counted[row]:.3g}%)"
        )
    if contradicts.any():
        examples = [
            f"row {row.row_name} ({row.village})" for row in rows[contradicts][:5].itertuples()
        ]
        shown = ", ".join(examples + ["..."] * int(contradicts.sum() > 5))
        log.warn(
            f"{surveys.name}: in {contradicts.sum():,} row(s) the stated prevalence contradicts "
            f"the counts, which are used: {shown}. Check them against the source."
        )
    rows = rows.assign(flags=flags).drop(columns=["stated_prevalence", "districts_named"])
    is_repeat = rows.duplicated(
        ["site", "date", "indicator", "is_children_only", "phase", "sex", "ages", "person"],
        keep=False,
    )
    return _with_flag(
        rows,
        is_repeat & (rows["examined"] != 1),
        "possible duplicate: same site, date and test as another row",
    )


def _with_flag(rows: pd.DataFrame, is_flagged: Any, flag: str) -> pd.DataFrame:
    both = (rows["flags"] + "; " + flag).str.removeprefix("; ")
    return rows.assign(flags=rows["flags"].mask(is_flagged, both))


def _placed(surveys: Surveys, boundaries: Boundaries | None, log: RunLog) -> Surveys:
    """A site is in the unit of its latest ID, or else of its coordinates, or else of its name."""
    rows, name = surveys.frame, surveys.name
    is_located = rows["longitude"].notna()
    rows = _with_flag(rows, ~is_located, "no coordinates")
    if boundaries is None:
        return replace(surveys, frame=rows.assign(unit=NO_UNIT))
    placer = RowPlacer(boundaries, surveys.as_read)
    if placer.has_own_ids:
        log.warn(f"{name} numbers its units unlike the boundaries, so its IDs are not used.")
    in_order = rows.sort_values("date", kind="stable", na_position="first")

    def by_site(units: pd.Series) -> pd.Series:
        only = units.map(lambda each: each[0] if len(each) == 1 else np.nan).astype(float)
        return only.groupby(in_order["site"]).transform("last").reindex(rows.index)

    by_id, named = by_site(placer.by_id(in_order)), by_site(placer.by_name(in_order))
    is_located &= ~named.isin(np.flatnonzero(~boundaries.has_polygon))
    unit, is_by_point = by_id.fillna(NO_UNIT), is_located & by_id.isna()
    if by_id.notna().any():
        log.note(
            f"{name}: {by_id.count():,} row(s) are placed in units by ID (--column unit_id=NAME)."
        )
        held = units_of_points(rows["longitude"], rows["latitude"], boundaries)
        unit = unit.mask(is_by_point, held)
    elif is_located.any() and boundaries.has_polygon.any():
        unit[is_located] = place_in_units(rows[is_located], boundaries, name, log)
    rows = _with_flag(rows, is_located & (unit == NO_UNIT), "outside the boundaries")
    # Otherwise a failing village without coordinates could not hold back its district.
    is_named = ~is_located & by_id.isna() & named.notna()
    if is_named.any() and boundaries.has_polygon.any():
        log.note(
            f"{name}: {is_named.sum():,} row(s) that no point can place are joined to units by "
            "their district's name."
        )
    rows = _with_flag(rows, is_named, "placed in its unit by the district's name")
    return replace(surveys, frame=rows.assign(unit=unit.mask(is_named, named).astype(int)))
