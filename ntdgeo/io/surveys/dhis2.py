"""DHIS2's plain export, which has a row for each data element of each place and period."""

import re
from dataclasses import replace

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.surveys.columns import column_of
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.vocabulary import read_words
from ntdgeo.runtime.run_log import RunLog

_WORDS = read_words("dhis2")
_NAMES = _WORDS["headings"]
_OF_ONE_VALUE = re.compile("|".join(_WORDS["patterns"]["of_one_value"]))


def has_row_per_element(table: Table) -> bool:
    """Whether one column names what another counts."""
    is_long = table.find(*_NAMES["value"]) and table.find(*_NAMES["element"])
    return bool(is_long and not (column_of(table, "positive") or column_of(table, "prevalence")))


def with_elements_as_columns(table: Table, log: RunLog) -> Table:
    """Each place and period becomes one row, which keeps the number of its first."""
    if not has_row_per_element(table):
        return table
    element, value = table.require(*_NAMES["element"]), table.require(*_NAMES["value"])
    if (is_unnamed := table.text(element).isna()).any():
        raise table.error(element, is_unnamed, "is missing. Name the data element in every row")
    category = table.text(table.find(*_NAMES["category"])).fillna("default")
    names = table.text(element) + (" " + category).where(category.map(fold) != "default", "")
    kept = [
        column
        for column in table.frame.columns
        if column not in (element, value) and not _OF_ONE_VALUE.fullmatch(fold(column))
    ]
    if not kept or not set(kept).isdisjoint(names):
        raise InputError(
            f"{table.name} has a row for each data element, but they cannot be laid side by "
            "side. Download the table layout, with the numbers examined and positive as columns."
        )
    keys = table.frame.index.to_series()
    first = keys.groupby([table.text(column).fillna("") for column in kept]).transform("first")
    cells = pd.DataFrame({"row": first, "name": names, "value": table.frame[value]})
    if (is_repeat := cells.duplicated(["row", "name"])).any():
        problem = "is given twice for one place and period. Keep one row, or add them up"
        raise table.error(element, is_repeat, problem)
    wide = cells.set_index(["row", "name"])["value"].unstack()[names.unique()]
    log.note(
        f"{table.name} has a row for each data element. Those of one place and period are read "
        "as one row, with a column for each element."
    )
    return replace(table, frame=table.frame.loc[first.unique(), kept].join(wide))
