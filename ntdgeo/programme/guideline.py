"""Every figure in WHO's rules. The values are in the guideline files, and nowhere in the code."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple


class TasTable(NamedTuple):
    """WHO's samples for one target. `rows` are a unit's children, its sample and its cut-off."""

    target: float
    clusters_from: int  # children
    doubled_from: int  # children; the design effect goes from 1.5 to 2
    rows: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Guideline:
    """The fields are the keys of a guideline file, which says what each means."""

    name: str
    provisional: bool
    mapping_threshold: float
    least_mapping_sample: int
    effective_coverage: float
    rounds: int
    ida_rounds: int
    da_rounds_for_one_ida: int
    rounds_after_failure: int
    months_after_round: int
    sites: int
    site_sample: int
    least_sample_share: float
    site_youngest: int
    mf_threshold: float
    antigen_threshold: float
    mf_decides: bool
    tas_target: float
    aedes_tas_target: float
    tas_youngest: int
    tas_oldest: int
    years_between_tas: int
    most_years_between_tas: int
    most_people_per_eu: int
    iis_after_ida: bool
    tas_tables: tuple[TasTable, ...]
    applies_from: int
    earlier: "Guideline | None" = None  # judges the surveys from before `applies_from`

    def resolved(self, year: float = math.inf, is_aedes: bool = False) -> "Guideline":
        """As it applies to a survey of this year, where Aedes is or is not the vector."""
        if self.earlier is not None and year < self.applies_from:
            return self.earlier.resolved(year, is_aedes)
        target = min(self.tas_target, self.aedes_tas_target)
        return replace(self, tas_target=target) if is_aedes else self

    def changed(self, **values: Any) -> "Guideline":
        """With other values, for the surveys of every year."""
        return replace(self, earlier=self.earlier and self.earlier.changed(**values), **values)

    def threshold(self, test: str, is_mapping: bool = False) -> float:
        """The prevalence of mf or antigen at or over which a site fails."""
        if is_mapping:
            return self.mapping_threshold
        return self.mf_threshold if test == "mf" else self.antigen_threshold

    @property
    def tas_table(self) -> TasTable:
        """That of `tas_target`."""
        return next(table for table in self.tas_tables if table.target == self.tas_target)
