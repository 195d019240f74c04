"""Reading the columns of results and of people examined, as field teams write them."""

import numpy as np
import pandas as pd

from ntdgeo.io.surveys.columns import ROLES
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.vocabulary import read_patterns
from ntdgeo.runtime.run_log import RunLog

ID_NAMES = ("person_id", "participant_id", "individual_id", "barcode", "identifiant", "person")
# In a list of people, N is a row's number, and a sample size is the whole survey's.
EXAMINED_NAMES = tuple(name for name in ROLES["examined"] if name not in ("n", "sample_size"))
RESULT_NAMES = (
    "result", "test_result", "resultat", "resultado", "positives", "positive", "positif",
    "positivo",
)  # fmt: skip
_TEST_NAMES = ("ict", "fts", "antigen", "mf", "wb123")
_CELLS = read_patterns("results")["cells"]


def result_column(table: Table) -> str:
    """The column of results. Where several could be it, the user must choose."""
    if "result" not in table.chosen_columns:
        found = {column for name in (*RESULT_NAMES, *_TEST_NAMES) if (column := table.find(name))}
        if len(found) == 1:
            return found.pop()
    remedy = "Say which column holds the results with --column result=NAME."
    return table.require("result", remedy=remedy)


def read_results(table: Table, column: str, most: pd.Series, log: RunLog) -> pd.Series:
    """The positives in each row, at most `most`; NaN where there is no valid result."""
    cells = table.frame[column].map(lambda cell: "" if pd.isna(cell) else str(cell).strip())
    cells = cells.str.lstrip("'").str.replace("[−–]", "-", regex=True)
    words = cells.map(lambda cell: cell.casefold() if cell[:1] in "+-" else fold(cell))
    is_positive, is_negative, is_invalid, is_untested = (
        words.map(_CELLS[result].fullmatch).notna()
        for result in ("positive", "negative", "invalid", "not_tested")
    )
    # Elsewhere a dash means "no value". It means negative only where it is the opposite of a plus.
    if (words == "-").any():
        is_sign = (words == "+").any() and not is_negative.any()
        is_negative |= (words == "-") & is_sign
        reading = "negative" if is_sign else "not tested. If it means negative, write that"
        log.warn(f"{table.name}: a dash in the column {column} is read as {reading}.")
    counts = pd.to_numeric(cells.str.replace(r",0$", "", regex=True), errors="coerce").astype(float)
    counts = counts.mask(is_positive, 1).mask(is_negative, 0)
    is_blank = table.text(column).isna() | (words == "-") | is_invalid | is_untested
    if (is_wrong := ~((counts >= 0) & (counts % 1 == 0)) & ~is_blank).any():
        problem = "is not a result. Write positive or negative, or leave it empty if not tested"
        raise table.error(column, is_wrong, problem)
    if (is_wrong := counts > most).any():
        problem = (
            "is more positives than the row has people. Write positive (1) or negative (0); a "
            "row that is a household needs a column residents, or --by households"
        )
        raise table.error(column, is_wrong, problem)
    if is_invalid.any():
        log.note(f"{table.name}: {np.sum(is_invalid):,} invalid result(s) count as not tested.")
    return counts


def read_examined(
    table: Table, column: str | None, positives: pd.Series, most: pd.Series, log: RunLog
) -> pd.Series:
    """The people with a result in each row, of `most`; NaN if no column counts a household's.

    Where a household's cell is empty, only its positives are known to have been tested.
    """
    has_result = positives.notna()
    if column is None:
        return most.where(most == 1).where(has_result, 0)
    is_household = (most > 1) & np.isfinite(most)
    counted = table.rows(is_household).numbers(column, whole=True).reindex(most.index)
    # A person's cell may be a count, or yes or no, and a no undoes a negative result alone.
    words = table.text(column).map(lambda cell: fold(cell or ""))
    denial = "0+|no?|non|nao|false|faux|" + _CELLS["not_tested"].pattern
    is_denied = words.str.fullmatch(denial).astype(bool)
    is_denied &= ~is_household & (positives == 0)
    examined = counted.where(is_household, 1.0 - is_denied)
    is_wrong = (examined > most) | (examined < positives.fillna(0)) | (examined % 1 > 0)
    if (is_wrong := is_wrong & is_household).any():
        problem = "must be a whole number from the row's positives to its residents"
        raise table.error(column, is_wrong, problem)
    is_uncounted = has_result & examined.isna() & (positives < most)
    is_awaited = ~has_result & (counted > 0)
    is_several = (most == 1) & (table.numbers(column, lenient=True) > 1)
    doubts = {
        f"a result but nothing in {column}, so only their positives count as tested": is_uncounted,
        f"people in {column} but no result, so they count as untested": is_awaited,
        f"a negative result but nobody in {column}, so they count as untested": is_denied,
        f"several people in {column}, but count as one. If they are households, PEOPLE needs "
        "their residents": is_several,
    }
    for doubt, is_so in doubts.items():
        if is_so.any():
            first = table.row_name(is_so.idxmax())
            log.warn(f"{table.name}: {is_so.sum():,} row(s), from row {first}, have {doubt}.")
    return examined.fillna(positives).where(has_result, 0)
