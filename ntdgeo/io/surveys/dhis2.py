"""DHIS2's plain export, which has a row for each data element of each place and period."""

import re
from dataclasses import replace

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.surveys.columns import column_of
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.runtime.run_log import RunLog

_ELEMENT_NAMES = ("dataname", "data_element_name", "data_element", "dx", "data", "donnees", "dados")
_VALUE_NAMES = ("value", "valeur", "valor")
_CATEGORY_NAMES = ("category_option_combo_name", "category_option_combo", "cat_opt_combo")
# These differ between the values of one survey, and say nothing of it.
_OF_ONE_VALUE = re.compile(
    r"(data(element)?|dx|cat(egory)?opt(ion)?combo)(u?id|code|name|description)?|storedby|created"
    "|lastupdated|comments?|followup|deleted|numerator|denominator|factor|multiplier|divisor"
)


def has_row_per_element(table: Table) -> bool:
    """Whether one column names what another counts."""
    is_long = table.find(*_VALUE_NAMES) and table.find(*_ELEMENT_NAMES)
    return bool(is_long and not (column_of(table, "positive") or column_of(table, "prevalence")))


def with_elements_as_columns(table: Table, log: RunLog) -> Table:
    """Each place and period becomes one row, which keeps the number of its first."""
    if not has_row_per_element(table):
        return table
    element, value = table.require(*_ELEMENT_NAMES), table.require(*_VALUE_NAMES)
    if (is_unnamed := table.text(element).isna()).any():
        raise table.error(element, is_unnamed, "is missing. Name the data element in every row")
    category = table.text(table.find(*_CATEGORY_NAMES)).fillna("default")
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
