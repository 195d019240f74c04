"""ESPEN's exports of implementation units, in the present layout and the older one."""

import numpy as np
import pandas as pd

from ntdgeo.io.histories.columns import (
    ELIGIBLE_SHARE,
    column_of,
    read_years,
    reported_coverages,
    required,
)
from ntdgeo.io.histories.drugs import read_drugs
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.vocabulary import meaning_of
from ntdgeo.programme.treatment_records import ReportedStatus
from ntdgeo.runtime.run_log import RunLog

_COUNTS = ("Cum_MDA", "LF_MDA_duration")
_EFFECTIVE_COUNT, _ROUNDS_LEFT = "EpiEffMDA_n", ("LF_MDA_left", "MDA_left")
OWN_COLUMNS = {
    "Endemicity": "status",
    "start_year": "first year",
    "PopReq": "people of the endemic part",
    _EFFECTIVE_COUNT: "effective rounds so far",
    **dict.fromkeys(_COUNTS, "rounds so far"),
    **dict.fromkeys(_ROUNDS_LEFT, "rounds left"),
}
_LEAST_CODE = 99  # 99 and 999 stand for no value


def is_espen_export(table: Table) -> bool:
    """Whether it has ESPEN's own columns."""
    return bool(table.find("Endemicity", *_COUNTS) and table.find("MDA"))


def _percent(table: Table, column: str | None) -> pd.Series:
    values = table.numbers(column)
    has_sign = table.text(column).fillna("").str.endswith("%")
    return values.where(has_sign, values.mask(values == 999) / 100)


def read_espen_rows(table: Table, log: RunLog) -> pd.DataFrame:
    """A row for each of the table's, with the columns of a `UnitFile`."""
    endemicity = table.text(table.find("Endemicity")).fillna("").map(fold)
    years = read_years(table)
    mda = table.numbers(required(table, "mda"))
    is_silent = (endemicity == "notreported") & (mda != 1)
    is_period = table.numbers(table.find("start_year")) < years
    treated = (mda > 0).astype(float).where((mda < _LEAST_CODE) & ~is_silent & ~is_period)
    status = endemicity.map(lambda words: meaning_of(words, "status") or "").replace("unknown", "")
    treated = treated.mask(status == ReportedStatus.TARGETED, 0)
    counted = table.numbers(table.find(*_COUNTS))
    population = table.numbers(column_of(table, "population"), whole=True).where(lambda n: n > 0)
    people = table.numbers(column_of(table, "treated"), whole=True)
    # Where only a part of a unit is endemic, WHO's coverage is of that part's whole population.
    in_need = table.numbers(table.find("PopReq"), whole=True).where(lambda n: n > 0)
    endemic_people = population.mask(in_need < population, in_need)
    of_all = np.fmin(_percent(table, column_of(table, "coverage")), people / endemic_people)
    of_targeted = _percent(table, column_of(table, "targeted_coverage"))
    if (is_scaled := (treated == 1) & of_all.isna() & (of_targeted > 0)).any():
        log.note(
            "{file} gives coverage only of those targeted, taken to be {share:plain_percent} of "
            "all people.",
            file=table.name,
            share=ELIGIBLE_SHARE,
        )
    coverage = of_all.mask(is_scaled, of_targeted.clip(upper=1) * ELIGIBLE_SHARE)
    drugs = read_drugs(table, column_of(table, "drug"), treated == 1, log)

    def count(*names: str) -> pd.Series:
        return table.numbers(table.find(*names)).where(lambda n: (n < _LEAST_CODE) & ~is_silent)

    # Surveillance follows treatment, so a count of 0 there is no count.
    is_blank = (counted == 0) & (is_silent | (status == ReportedStatus.SURVEILLANCE))
    return drugs[["drug", "rounds"]].assign(
        year=years,
        treated=treated,
        coverage=coverage.where((treated == 1) & (coverage > 0)),
        coverages=reported_coverages(of_all.where(treated == 1), drugs["rounds"]),
        counted=counted.where((counted < _LEAST_CODE) & ~is_blank),
        effective_so_far=count(_EFFECTIVE_COUNT),
        rounds_left=count(*_ROUNDS_LEFT),
        status=status,
        population=population,
    )
