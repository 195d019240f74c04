"""What the files say, joined to the units, before any gap is filled."""

from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum

import pandas as pd

UNMATCHED_COLUMNS = ["file", "name", "id", "problem"]
EFFECTIVE = 0.65  # the coverage that files mean when they only count or mark effective rounds


class ReportedStatus(StrEnum):
    """What a programme reports of a unit in a year."""

    NON_ENDEMIC = "non_endemic"
    TREATING = "treating"
    AWAITING_SURVEY = "awaiting_survey"  # it has had its rounds: ESPEN's "pending IA"
    TARGETED = "targeted_treatment"  # around infected clusters, and no MDA of the whole unit
    SURVEILLANCE = "surveillance"


class Relation(IntEnum):
    """How a file's place stands to a unit."""

    SAME = 0
    PART = 1
    PARENT = 2  # the unit was split from it


@dataclass(frozen=True, eq=False)
class UnitFile:
    """One file's rows, with `unit, place, relation, year` and what was reported.

    That is `treated` (1, 0 or NaN), `rounds, drug, status, population`; the running `counted`,
    `effective_so_far` and `rounds_left`; `coverages`, as in an `MdaYear`; and a model's `coverage`,
    which is their mean or is scaled from that of those targeted.
    Places of this country that the boundaries lack are numbered after the boundaries' units.
    """

    name: str
    rows: pd.DataFrame
    lists_rounds: bool  # a year that it does not list for a unit had no round
    has_classes: bool  # its coverage says only whether a round was effective
    years: frozenset[int]  # of the whole file, other countries included


@dataclass(frozen=True, eq=False)
class NationalFile:
    """WHO's rows, by year: `units_covered, units_needing, treated, coverage, drug, has_ended`."""

    name: str
    rows: pd.DataFrame


@dataclass(frozen=True, eq=False)
class NetFile:
    """`rows` has `place, year, net_use`; `links` has `unit, place, origin`."""

    name: str
    rows: pd.DataFrame
    links: pd.DataFrame


@dataclass(frozen=True, eq=False)
class TreatmentRecords:
    """Every file's rows for this country."""

    unit_names: list[str]
    unit_ids: list[str]
    neighbours: list[list[int]]  # the nearest first
    files: list[UnitFile]
    national: NationalFile | None
    nets: NetFile | None
    unmatched: pd.DataFrame  # records with no unit

    @property
    def last_year(self) -> int | None:
        """The last year with a record of treatment, or of its absence, for these units."""
        years: list[int] = []
        for file in self.files:
            rows = file.rows[file.rows["unit"] < len(self.unit_names)]
            years += rows["year"][rows["treated"].notna() | (rows["status"] != "")].tolist()
        if self.national:
            treated = self.national.rows["treated"]
            years += treated.index[treated == 1 if years else treated.notna()].tolist()
        return max(years, default=None)

    def before(self, year: int) -> "TreatmentRecords":
        """Without anything dated `year` or later."""
        files = [
            replace(
                file,
                rows=file.rows[file.rows["year"] < year],
                years=frozenset(each for each in file.years if each < year),
            )
            for file in self.files
        ]
        national, nets = self.national, self.nets
        if national:
            national = replace(national, rows=national.rows[national.rows.index < year])
        if nets:
            nets = replace(nets, rows=nets.rows[nets.rows["year"] < year])
        return replace(self, files=files, national=national, nets=nets)
