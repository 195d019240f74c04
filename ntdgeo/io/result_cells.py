"""Reading a column of individual results, as field teams write them."""

import re

import numpy as np
import pandas as pd

from ntdgeo.io.formats.tables import Table, fold
from ntdgeo.runtime.run_log import RunLog

RESULT_NAMES = (
    "result", "test_result", "resultat", "resultado", "positives", "positive", "positif",
    "positivo",
)  # fmt: skip
_TEST_NAMES = ("ict", "fts", "antigen", "mf", "wb123")
_POSITIVE = re.compile(r"\+(ve)?|p|pos|positi(ve|f|vo|va)|reactive|y|yes|oui|sim|true|vrai")
_NEGATIVE = re.compile(r"-ve|n|neg|negati(ve|f|vo|va)|nonreactive|no|non|nao|false|faux")
_INVALID = re.compile("invalid[eoa]?|indetermin(ate|e|ado)|inconclusive")
_NOT_TESTED = re.compile(
    "not(tested|done)|untested|pending|absente?|ausente|refus(ed|al|e)?|recusa"
)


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
        words.map(pattern.fullmatch).notna()
        for pattern in (_POSITIVE, _NEGATIVE, _INVALID, _NOT_TESTED)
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
