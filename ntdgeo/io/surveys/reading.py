"""The one survey reader. Every row of the file is either used, or set aside with its reason."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import geopandas as gpd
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
from ntdgeo.io.surveys.totals import are_totals
from ntdgeo.io.surveys.units import RowPlacer
from ntdgeo.io.tables.selection import matching_rows
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.tables.table_files import read_with_roles
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.places import NO_UNIT, place_in_units, units_of_points
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.geodesy import LONLAT

NOT_SELECTED = "not selected by --where"
TOTALS, DUPLICATES = "totals of other rows", "duplicates"
_ROUNDING_POINTS = 0.2  # and half a point more where the stated percentage is a whole number


@dataclass(frozen=True, eq=False)
class Surveys:
    """The usable surveys of a file.

    `frame` is indexed by the rows' keys, as `table.frame` is, and has:

    - `row`, the number that a spreadsheet shows; its `sheet`, if there are several; and `row_name`,
      both in words. Rows of other sheets, and tests side by side, share a number but not a key.
    - `site`, a number for the village; `village`, a label that no other site has; and the
      site's `district` (or missing), `longitude` and `latitude` (or NaN).
    - `unit`: the position in the boundaries, or `NO_UNIT` (-1).
    - `year`, and `date` in decimal years (mid-year if only the year is known); NaN if unknown.
    - `indicator`: mf, antigen, antibody, unknown, or the lower-case name of another diagnostic;
      and `is_other_disease`, where that is plainly not of lymphatic filariasis.
    - `examined` and `positive`, as floats; `prevalence`, a fraction, from them or else as stated.
    - `village_size` and `blood_volume_ul`, or NaN.
    - `is_children_only` (such as a TAS), `is_daytime`, `is_projected`, and `phase`: before or after
      treatment began, or unknown.
    - `tas` (its number; NaN for other surveys), `decision`, `evaluation_unit` and `unit_id`.
    - `flags`: doubts about the row in words, or "".

    `table` is the whole file, for any other column; `reasons` says why each other row is unused.
    `as_read` has every selected row, used or not, with its own name and place and no site.
    """

    table: Table
    frame: pd.DataFrame
    reasons: pd.Series
    as_read: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def name(self) -> str:
        """The file's name."""
        return self.table.name

    @property
    def used_rows(self) -> Table:
        """The table's rows that are in `frame`."""
        return self.table.rows(self.table.frame.index.isin(self.frame.index))

    @property
    def rejected(self) -> pd.DataFrame:
        """The rows set aside: `row`, `reason`, any `sheet`, and the file's own main columns."""
        found = [self.table.recognised.get("sheet"), *(column_of(self.table, r) for r in ROLES)]
        columns = dict.fromkeys(filter(None, found))
        reasons = self.reasons.sort_index()
        own = self.table.frame.loc[
            reasons.index, [c for c in columns if c not in ("row", "reason")]
        ]
        return pd.DataFrame(
            {"row": self.table.row_numbers()[reasons.index], "reason": reasons}
        ).join(own)

    @property
    def is_lost(self) -> pd.Series:
        """For each row of `as_read`, whether it is unused though no other row stands for it."""
        reasons = self.reasons.reindex(self.as_read.index).fillna(TOTALS).astype(str)
        is_repeat = reasons.str.startswith(DUPLICATES) & self.as_read["tas"].isna()
        return ~is_repeat & (reasons != TOTALS)

    @cached_property
    def merges(self) -> pd.DataFrame:
        """The names, positions and rows that are taken as one village or one survey."""
        if self.as_read.empty:
            return pd.DataFrame()
        return repeats.merges(self.frame[self.frame["tas"].isna()], self.as_read)

    def reason_counts(self) -> str:
        """How many rows were set aside for each reason, in words."""
        counts = Counter(reason.partition(" (")[0] for reason in self.reasons)
        return "; ".join(f"{count:,} {reason}" for reason, count in counts.most_common())

    def set_aside(self, is_unusable: Any, reason: str | pd.Series) -> "Surveys":
        """Move rows to the rejected ones; having none left is an error.

        A reason reads well after a count ("3 without a year"); details follow in brackets.
        """
        is_unusable = np.asarray(is_unusable, bool)
        added = pd.Series(reason, self.frame.index, object)[is_unusable]
        reasons = pd.concat([self.reasons, added]) if len(self.reasons) else added
        surveys = replace(self, frame=self.frame[~is_unusable], reasons=reasons)
        if len(surveys.frame) == 0:
            raise InputError(
                f"{self.name} has no usable rows: {surveys.reason_counts()}. The last is row "
                f"{self.table.row_name(added.index[-1])}, {added.iloc[-1]}. Check the file, "
                "--where and --column."
            )
        return surveys

    def sites(self) -> gpd.GeoDataFrame:
        """A row per site in use, indexed by `site`. One without coordinates has no geometry."""
        columns = ["village", "district", "longitude", "latitude", "unit"]
        sites = self.frame.drop_duplicates("site").set_index("site").sort_index()[columns]
        points = gpd.GeoSeries.from_xy(sites["longitude"], sites["latitude"], crs=LONLAT)
        return gpd.GeoDataFrame(sites, geometry=points.where(sites["longitude"].notna(), None))


def read_surveys(
    source: TableSource,
    log: RunLog,
    reading: Reading = AS_IT_IS,
    boundaries: Boundaries | None = None,
) -> Surveys:
    """Read a survey table or a WHO ESPEN export as it was downloaded."""
    table = prepared(read_with_roles(source, "SURVEYS", reading, ROLES, log), log)
    return surveys_of(table, "counts", reading, boundaries, log)


def surveys_of(
    table: Table,
    needs: Literal["counts", "prevalence", "nothing"],
    reading: Reading,
    boundaries: Boundaries | None,
    log: RunLog,
) -> Surveys:
    """Rows without what the command `needs` are set aside: counts, or any kind of prevalence.

    Rows without a year or coordinates are kept, for the command to judge.
    """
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
    surveys = surveys.set_aside(are_totals(rows), TOTALS)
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
    surveys = surveys.set_aside(~matching_rows(table, where, ROLES), NOT_SELECTED)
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
    return surveys.set_aside(repeats.is_total_of_sexes(surveys.frame), TOTALS)


def _without_copies(surveys: Surveys, original: pd.Series) -> Surveys:
    reason = original.map(lambda key: f"{DUPLICATES} (of row {surveys.table.row_name(key)})")
    reason = reason.astype(object)
    return surveys.set_aside(surveys.frame.index.isin(original.index), reason)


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
    unit, is_by_point = by_id.fillna(NO_UNIT), is_located & by_id.isna()
    if by_id.notna().any():
        log.note(
            f"{name}: {by_id.count():,} row(s) are placed in units by ID (--column unit_id=NAME)."
        )
        held = units_of_points(rows["longitude"], rows["latitude"], boundaries)
        unit = unit.mask(is_by_point, held)
    elif is_located.any():
        unit[:] = place_in_units(rows, boundaries, name, log)
    rows = _with_flag(rows, is_located & (unit == NO_UNIT), "outside the boundaries")
    # Otherwise a failing village without coordinates could not hold back its district.
    is_named = ~is_located & by_id.isna() & named.notna()
    if is_named.any():
        log.note(
            f"{name}: {is_named.sum():,} row(s) without coordinates are placed in units by their "
            "district's name."
        )
    rows = _with_flag(rows, is_named, "placed in its unit by the district's name")
    return replace(surveys, frame=rows.assign(unit=unit.mask(is_named, named).astype(int)))
