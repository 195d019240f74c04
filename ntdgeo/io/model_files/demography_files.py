"""Reading `--demography`: age bands with their people and their background prevalence."""

from collections.abc import Collection

import numpy as np

from ntdgeo.engine.microfoci.demography import (
    OLDEST_AGE,
    OPEN_BAND_END,
    TESTS,
    Demography,
    age_shares,
    by_year_of_age,
    paper_demography,
)
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.tables.table import Table
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.runtime.run_log import RunLog

# A mean above these is no setting where treatment has stopped, and was probably meant as percent.
_PLAUSIBLE_BACKGROUND = {"ict": 0.1, "mf": 0.05, "wb123": 0.4}


def read_demography(source: TableSource, tests_used: Collection[str], log: RunLog) -> Demography:
    """Read `age_from`, `age_to` and any of `people`, `ict`, `mf` and `wb123`.

    What the table lacks stays as in the paper, with a warning if the run needs it.
    """
    table, paper = read_table(source, "--demography", log), paper_demography()
    first_ages, last_age = _bands(table)
    people_column = table.find("people", "population", "share")
    columns = {test: column for test in TESTS if (column := table.find(test))}
    if people_column is None and not columns:
        raise InputError(f"{table.name} needs one or more of the columns people, ict, mf, wb123.")
    shares, background = paper.shares, dict(paper.background)
    if people_column is None:
        log.warn(f"{table.name} has no column people, so the age structure is the paper's.")
    else:
        people = table.checked_numbers(people_column, 0, np.inf).to_numpy()
        if not people.any():
            raise InputError(f"{table.name}: the column {people_column} is zero in every row.")
        shares = age_shares(first_ages, last_age, people)
    if shares[last_age + 1 :].any() and table.numbers(table.require("age_to")).notna().all():
        raise InputError(
            f"{table.name} stops at age {last_age}. Add the older ages, or leave the last age_to "
            "empty to mean 'and over'."
        )
    for test, column in columns.items():
        background[test] = by_year_of_age(
            first_ages, table.checked_numbers(column, 0, 1).to_numpy()
        )
    demography = Demography(shares, background)
    for test in tests_used:
        if test not in columns:
            log.warn(f"{table.name} has no column {test}, so that prevalence is the paper's.")
        elif (mean := demography.mean_background(test)) > _PLAUSIBLE_BACKGROUND[test]:
            log.warn(
                f"{table.name}: background {test} prevalence averages {mean:.0%}. Values are read "
                "as fractions: write 0.004 or 0.4% for four in a thousand."
            )
    if last_age < OPEN_BAND_END - 30:
        log.warn(f"{table.name} has nobody older than {last_age}. It should cover everyone.")
    return demography


def _bands(table: Table) -> tuple[np.ndarray, int]:
    """The first age of each band, and the last age of all."""
    remedy = "Each row needs age_from and age_to, in completed years."
    from_column, to_column = (table.require(name, remedy=remedy) for name in ("age_from", "age_to"))
    first = table.checked_numbers(from_column, 0, OLDEST_AGE, whole=True).to_numpy(int)
    last = table.numbers(to_column).to_numpy(copy=True)
    if np.isnan(last[-1]):
        last[-1] = max(OPEN_BAND_END, first[-1])
    if (is_wrong := ~((last >= first) & (last <= OLDEST_AGE) & (last % 1 == 0))).any():
        raise table.error(to_column, is_wrong, f"must be a whole age from age_from to {OLDEST_AGE}")
    if (is_wrong := first != np.r_[0, last[:-1] + 1]).any():
        problem = "leaves a gap or an overlap. Bands start at 0 and follow on, as in 0-4, 5-9"
        raise table.error(from_column, is_wrong, problem)
    return first, int(last[-1])
