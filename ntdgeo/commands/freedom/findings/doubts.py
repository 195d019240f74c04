"""Rows that show infection but give no status, and the villages and units that they hold back."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ntdgeo.engine.freedom import standing
from ntdgeo.engine.freedom.standing import Hold
from ntdgeo.io.surveys.kinds import BEFORE, shows_infection
from ntdgeo.io.surveys.sites import possible_sites
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.pipelines.freedom.evidence import Evidence
from ntdgeo.runtime.clock import this_year


class UnusedRow(NamedTuple):
    """`row` says where it is in the file, and `name` its village or district, if it has one."""

    row: str
    name: str


@dataclass(frozen=True, eq=False)
class Doubts:
    """Holds by site, by unit, and for the whole area, which has them all."""

    by_site: dict[int, list[Hold]] = field(default_factory=lambda: defaultdict(list))
    by_unit: dict[int, list[Hold]] = field(default_factory=lambda: defaultdict(list))
    every: list[Hold] = field(default_factory=list)


def of(evidence: Evidence) -> Doubts:
    """Each holds until its village passes or, if it is from before treatment, its unit does."""
    rows, doubts = _rows_with_infection(evidence), Doubts()
    placer, surveys = evidence.records.districts.placer, evidence.rows
    if rows.empty:
        return doubts
    units = pd.Series([()] * len(rows), rows.index) if placer is None else placer.possible(rows)
    is_early = rows["phase"] == BEFORE
    outdated = evidence.later_pass_years(rows, units).where(is_early, standing.NEVER)
    passes = surveys[surveys["is_pass"] & ~surveys["is_projected"]]
    for row, sites in zip(rows.itertuples(), possible_sites(rows, surveys), strict=True):
        if row.Index in surveys.index:
            sites = [surveys["site"][row.Index]]
        retests = passes[passes["site"].isin(sites)]
        retests = retests[~retests["is_children_only"] | row.is_children_only]
        cause, until = UnusedRow(row.row_name, row.village or row.district or ""), []
        for site in sites:
            cleared = standing.first_after(row.year, retests["year"][retests["site"] == site])
            until.append(min(cleared, outdated[row.Index]))
            doubts.by_site[site].append(Hold(row.year, until[-1], cause))
        hold = Hold(row.year, max(until, default=outdated[row.Index]), cause)
        doubts.every.append(hold)
        for unit in {*units[row.Index], *evidence.sites["unit"][sites]} - {NO_UNIT}:
            doubts.by_unit[unit].append(hold)
    return doubts


def _rows_with_infection(evidence: Evidence) -> pd.DataFrame:
    """Those set aside, and the surveys of children or by day that neither pass nor fail."""
    read, surveys = evidence.records.surveys.as_read, evidence.rows
    in_a_tas = [row for each in evidence.records.tas for row in each.rows]
    is_open = (surveys["status"] == standing.UNCERTAIN) | surveys["misses_night_mf"]
    uncounted = surveys.index[is_open & (surveys["positive"] > 0) & ~surveys["is_counted"]]
    is_doubt = (evidence.records.surveys.is_lost & shows_infection(read)) | read.index.isin(
        uncounted
    )
    rows = read[is_doubt & ~read["is_projected"] & ~read.index.isin(in_a_tas)]
    return rows.assign(year=rows["year"].where(rows["year"] <= this_year()))
