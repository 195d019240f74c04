"""WHO's table of treatment by country and year."""

import numpy as np
import pandas as pd

from ntdgeo.io.histories.columns import ELIGIBLE_SHARE, column_of, read_years
from ntdgeo.io.histories.drugs import read_drugs
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.programme.regimens import weakest
from ntdgeo.programme.treatment_records import NationalFile
from ntdgeo.runtime.run_log import RunLog

_COVERED = "Number of IUs covered"
_STATUS, _SHARE = "Current status of MDA", "Geographical coverage"
_COVERAGE = "Programme (drug) coverage"
OWN_COLUMNS = {
    _STATUS: "status",
    _COVERED: "units covered",
    _SHARE: "share of units",
    _COVERAGE: "coverage",
}
_ENDED = "surveillance|eliminated"
_IDLE = f"nomda|notstarted|notrequired|nonendemic|pendingimpact|{_ENDED}"
_HIGHEST_OF_ALL = 0.9  # too many are ineligible for more, so it must be of those targeted


def is_national_table(table: Table) -> bool:
    """Whether it has WHO's own columns."""
    return table.find(_COVERED) is not None


def read_national(table: Table, log: RunLog) -> NationalFile:
    """One country's rows. A year has a row for each drug."""

    def number(name: str) -> pd.Series:
        return table.numbers(table.find(name), lenient=True)

    status = table.text(table.find(_STATUS)).fillna("").map(fold)
    covered, share = number(_COVERED), number(_SHARE) / 100
    coverage = number(_COVERAGE) / 100
    coverage = coverage.mask(coverage > _HIGHEST_OF_ALL, coverage.clip(upper=1) * ELIGIBLE_SHARE)
    is_treated = (covered > 0) | (coverage > 0)
    is_idle = status.str.contains(_IDLE) | (covered == 0)
    rows = read_drugs(table, column_of(table, "drug"), is_treated, log, lenient=True).assign(
        year=read_years(table),
        treated=np.select([is_treated, is_idle], [1.0, 0.0], np.nan),
        covered=covered.where(covered > 0),
        share=share.where(share > 0),
        coverage=coverage.where(coverage > 0),
        has_ended=status.str.contains(_ENDED) & ~is_treated,
    )
    years = rows.drop_duplicates().groupby("year")
    found = years.agg(
        treated=("treated", "max"),
        share=("share", "max"),
        coverage=("coverage", "min"),
        drug=("drug", weakest),
        rounds=("rounds", "min"),
        has_ended=("has_ended", "all"),
    )
    found["units_covered"] = years["covered"].sum(min_count=1)
    found["units_needing"] = found["units_covered"] / found.pop("share").clip(upper=1)
    return NationalFile(table.name, found)
