"""The files' dated statements, merged into one calendar of units and years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.programme.histories import History, MdaYear
from ntdgeo.programme.regimens import weakest
from ntdgeo.programme.treatment_records import (
    EFFECTIVE,
    Relation,
    ReportedStatus,
    TreatmentRecords,
    UnitFile,
)
from ntdgeo.runtime.run_log import RunLog

_RECENT_YEARS = 2
_REPORTED, _LISTED, _INHERITED, _NOT_LISTED = range(4)  # the most trusted first


@dataclass(eq=False)
class Calendar:
    """Arrays by unit and year. The boundaries' units come first, then the country's others."""

    years: np.ndarray
    chance: np.ndarray  # NaN until a file or a rule settles it
    origin: np.ndarray
    rounds: np.ndarray
    drug: np.ndarray
    coverage: np.ndarray
    cov_origin: np.ndarray
    is_class: np.ndarray
    is_silent: np.ndarray  # a row says that the year was not reported
    coverages: np.ndarray  # tuples, of what was reported of the total population
    month: np.ndarray
    counted: np.ndarray
    effective_so_far: np.ndarray
    rounds_left: np.ndarray
    status: np.ndarray
    population: np.ndarray
    has_row: np.ndarray
    is_in_list: np.ndarray  # by unit: a table of rounds names it
    places: np.ndarray  # by unit: how many of the files' places it holds

    def settle(self, where: np.ndarray, chance: float | np.ndarray, origin: str) -> None:
        """Give a chance to those of these cells that have none yet."""
        where = where & np.isnan(self.chance)
        self.chance[where] = np.broadcast_to(chance, where.shape)[where]
        self.origin[where] = origin

    def latest_count(self) -> tuple[np.ndarray, np.ndarray]:
        """Each unit's last cumulative count (or NaN), and the position of its year (or -1)."""
        at = np.where(np.isnan(self.counted), -1, np.arange(len(self.years))).max(axis=1)
        return self.counted[np.arange(len(at)), at], at

    def latest_status(self) -> np.ndarray:
        """In each year, the last status reported. A later round means treating again."""
        stated = np.where(
            (self.status == "") & (self.chance == 1), ReportedStatus.TREATING, self.status
        )
        return pd.DataFrame(stated).mask(stated == "").ffill(axis=1).fillna("").to_numpy(object)

    def final_status(self, records: TreatmentRecords) -> np.ndarray:
        """By unit. One whose rounds merely end is not thereby under surveillance."""
        status, is_treated = self.latest_status()[:, -1].copy(), self.chance == 1
        is_treating = status == ReportedStatus.TREATING
        is_stated = (self.status != "").any(axis=1)
        status[is_treating & ~is_treated[:, -_RECENT_YEARS:].any(axis=1) & ~is_stated] = ""
        national = national_rows(records, self.years)
        if national is not None and national["has_ended"].iloc[-1]:
            has_ended = (is_treated.any(axis=1) | is_treating) & ~is_treated[:, -1]
            status[has_ended & (status != ReportedStatus.NON_ENDEMIC)] = ReportedStatus.SURVEILLANCE
        return status

    def histories(self, records: TreatmentRecords) -> list[History]:
        """Those of the boundaries' units. Take them before any gap is filled."""
        is_reported = ~np.isnan(self.chance) | (self.status != "") | (self.counted > 0)
        return [
            History(
                [self._year(unit, at) for at in np.flatnonzero(is_reported[unit]).tolist()], status
            )
            for unit, status in enumerate(self.final_status(records)[: len(records.unit_names)])
        ]

    def _year(self, *cell: int) -> MdaYear:
        is_treated = self.chance[cell] == 1
        return MdaYear(
            int(self.years[cell[1]]),
            None if np.isnan(self.chance[cell]) else int(self.rounds[cell] * is_treated),
            self.drug[cell] if is_treated else "",
            (is_treated and self.coverages[cell]) or (),
            self.status[cell],
            self.counted[cell],
            self.effective_so_far[cell],
            self.rounds_left[cell],
            self.population[cell],
            self.origin[cell],
            self.month[cell],
        )


def national_rows(records: TreatmentRecords, years: np.ndarray) -> pd.DataFrame | None:
    """WHO's rows for these years. No round precedes its first row, or follows a final end."""
    if records.national is None or records.national.rows.empty:
        return None
    stated = records.national.rows
    rows = stated.reindex(years)
    rows["has_ended"] = rows["has_ended"].astype(float).ffill() == 1
    rows.loc[rows["has_ended"] | (years < stated.index.min()), "treated"] = 0.0
    return rows


def _without_outdated_parents(rows: pd.DataFrame, reports: pd.DataFrame) -> pd.DataFrame:
    """A parent speaks for a unit that has no rows of its own, or whose rows follow its last."""
    is_parent = rows["relation"] == Relation.PARENT
    own_start = rows["unit"].map(rows[~is_parent].groupby("unit")["year"].min())
    is_own = rows.groupby("place")["year"].transform("max") >= own_start
    never = reports["unit"][
        (reports["status"] == ReportedStatus.NON_ENDEMIC) & (reports["relation"] != Relation.PARENT)
    ]
    return rows[~(is_parent & (is_own | rows["unit"].isin(never)))]


def _worst_of_parts(rows: pd.DataFrame, lists_rounds: bool) -> pd.DataFrame:
    """One row a year for a unit that holds several places: that of the worst served."""
    # Places that never share a year with the rest came before or after a split.
    is_together = (rows.groupby("year")["relation"].nunique() > 1).any()
    era = rows["relation"] * (not is_together)
    rows = rows.assign(expected=rows.groupby(era)["place"].transform("nunique"))
    found = []
    for _, parts in rows.groupby("year"):
        for status in (ReportedStatus.NON_ENDEMIC, ReportedStatus.SURVEILLANCE):
            if (parts["status"] != status).any():
                parts = parts[parts["status"] != status]
        is_missed = lists_rounds and len(parts) < parts["expected"].max()
        is_untreated = is_missed or (parts["treated"] == 0).any()
        found.append(
            parts.iloc[0].to_dict()
            | parts[["rounds", "coverage", "counted", "effective_so_far"]].min().to_dict()
            | {
                "coverages": min(parts["coverages"]),
                "rounds_left": parts["rounds_left"].max(),
                "treated": 0.0 if is_untreated else parts["treated"].min(skipna=False),
                "drug": weakest(parts["drug"]),
                "status": ReportedStatus.TREATING
                if (parts["status"] == ReportedStatus.TREATING).any()
                else parts["status"].min(),
                "population": np.nan,
                "remark": ", its worst part" if parts["expected"].max() > 1 else "",
            }
        )
    return pd.DataFrame(found)


def _statements(file: UnitFile, reports: pd.DataFrame) -> pd.DataFrame:
    """At most one row for each unit and year."""
    rows = _without_outdated_parents(file.rows, reports)
    rows = rows.assign(
        remark=np.where(rows["relation"] == Relation.PARENT, ", before its split", "")
    )
    is_shared = rows.groupby("unit")["place"].transform("nunique") > 1
    combined = [_worst_of_parts(r, file.lists_rounds) for _, r in rows[is_shared].groupby("unit")]
    places = rows.groupby(["unit", "year"]).size().groupby("unit").max()
    rows = pd.concat([rows[~is_shared], *combined])
    rank = np.where(rows["relation"] == Relation.PARENT, _INHERITED, int(file.lists_rounds))
    rows = rows.assign(rank=rank, origin=[file.name + remark for remark in rows["remark"]])
    if file.lists_rounds:
        grid = pd.MultiIndex.from_product([rows["unit"].unique(), file.rows["year"].unique()])
        absent = grid.difference(pd.MultiIndex.from_frame(rows[["unit", "year"]]))
        unlisted = absent.to_frame(index=False, name=["unit", "year"])
        origin = f"not listed in {file.name}"
        rows = pd.concat([rows, unlisted.assign(treated=0.0, rank=_NOT_LISTED, origin=origin)])
    return rows.assign(
        file=file.name,
        is_class=file.has_classes,
        is_in_list=file.lists_rounds,
        places=rows["unit"].map(places),
    )


def calendar_of(records: TreatmentRecords, first_year: int, as_of: int, log: RunLog) -> Calendar:
    """From `first_year` or any earlier record, of records that end before `as_of`.

    A unit's own report beats a table of rounds. Of two equals, the less treatment counts.
    """
    dated = [year for file in records.files for year in file.rows["year"].unique()]
    dated += list(records.national.rows.index) if records.national else []
    years = np.arange(min([first_year, as_of - 1, *dated]), as_of)
    files = [file for file in records.files if not file.rows.empty]
    size = max([len(records.unit_names), *(file.rows["unit"].max() + 1 for file in files)])
    rows = pd.DataFrame(columns=["unit", "year", "treated", "coverage", "coverages", "rank"])
    rows = rows.assign(is_class=False, is_in_list=False)
    if files:
        reports = pd.concat([file.rows for file in files])
        rows = pd.concat([_statements(file, reports) for file in files], ignore_index=True)
        _note_conflicts(rows[rows["unit"] < len(records.unit_names)], log)
    rows = rows.sort_values(["rank", "treated", "coverage"], kind="stable")

    def spread(chosen: pd.DataFrame, column: str, blank: object, dtype: type) -> np.ndarray:
        values = np.full((size, len(years)), blank, dtype)
        if column in chosen:
            chosen = chosen[chosen[column].notna() & (chosen[column] != "")]
            chosen = chosen.drop_duplicates(["unit", "year"])
            at = chosen["unit"].to_numpy(int), chosen["year"].to_numpy(int) - years[0]
            values[at] = chosen[column].to_numpy(dtype)
        return values

    known, given = rows.dropna(subset="treated"), rows[rows["treated"] == 1]
    measured = given.dropna(subset="coverage").sort_values("is_class", kind="stable")
    listed = rows[rows["rank"] != _NOT_LISTED].assign(yes=True)
    has_row = spread(listed, "yes", False, bool)
    # A place outside the boundaries whose rows are all later is not yet known of.
    exists = has_row.any(axis=1) | (np.arange(size) < len(records.unit_names))
    return Calendar(
        years=years,
        chance=spread(known, "treated", np.nan, float),
        origin=spread(known, "origin", "", object),
        rounds=spread(given, "rounds", 0, int),
        drug=spread(given, "drug", "", object),
        coverage=spread(measured, "coverage", np.nan, float),
        cov_origin=spread(measured, "origin", "", object),
        is_class=spread(measured, "is_class", False, bool),
        is_silent=spread(listed[listed["treated"].isna()], "yes", False, bool),
        coverages=spread(
            measured[measured["coverages"].map(bool).astype(bool)], "coverages", None, object
        ),
        month=spread(given[~given["is_class"].astype(bool)], "month", np.nan, float),
        counted=spread(rows, "counted", np.nan, float),
        effective_so_far=spread(rows, "effective_so_far", np.nan, float),
        rounds_left=spread(rows, "rounds_left", np.nan, float),
        status=spread(rows, "status", "", object),
        population=spread(rows, "population", np.nan, float),
        has_row=has_row,
        is_in_list=np.isin(np.arange(size), rows["unit"][rows["is_in_list"]]),
        places=spread(rows, "places", 1, int).max(axis=1) * exists,
    )


def _note_conflicts(rows: pd.DataFrame, log: RunLog) -> None:
    said = rows.dropna(subset="treated").groupby(["unit", "year"])["treated"].nunique()
    if count := int((said > 1).sum()):
        log.note(
            "The histories disagree on whether a unit was treated in {count:# case|# cases}. A "
            "unit's own report counts before a table of rounds.",
            count=count,
        )
    measured = rows[~rows["is_class"] & (rows["treated"] == 1)].dropna(subset="coverage")
    is_effective = (measured["coverage"] >= EFFECTIVE).groupby([measured["unit"], measured["year"]])
    if count := int((is_effective.nunique() > 1).sum()):
        log.warn(
            "The histories disagree on whether a round was effective in {count:# case|# cases}. A "
            "unit's own report counts before a table of rounds, and otherwise the lower coverage.",
            count=count,
        )
