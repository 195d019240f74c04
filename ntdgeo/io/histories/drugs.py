"""The names of drugs and their combinations."""

import re

import pandas as pd

from ntdgeo.io.tables.table import Table, fold
from ntdgeo.runtime.run_log import RunLog

_INGREDIENTS = {"I": "ivm|iver|mectizan", "D": "dec|diet", "A": "alb"}
_SHORT = {"a": "A", "aa": "A", "ia": "IA", "da": "DA", "ida": "IDA", "tripletherapy": "IDA"}
_WITHOUT_ALBENDAZOLE = {"I": "IA", "D": "DA", "ID": "DA"}
_TWICE = re.compile(r"[x*×]\s*2|2\s*[x*×]|twice|biannual", re.IGNORECASE)
_NONE = ("notdelivered", "none", "nomda", "notstarted", "aucun", "nenhum")
_UNKNOWN = ("", "notreported", "unknown", "nodata", "inconnu", "desconhecido")


def _ingredients(text: str) -> str:
    key = fold(_TWICE.sub("", text))
    return _SHORT.get(key) or "".join(k for k, v in _INGREDIENTS.items() if re.search(v, key))


def read_drugs(
    table: Table, column: str | None, is_treated: pd.Series, log: RunLog, *, lenient: bool = False
) -> pd.DataFrame:
    """`drug`, `rounds` (2 for ALBx2, else 1) and `is_none` (the cell says that none was given)."""
    text = table.text(column).fillna("")
    keys = text.map(fold)
    drug = text.map({each: _ingredients(each) for each in set(text)})
    is_wrong = is_treated & (drug == "") & ~keys.isin(_NONE + _UNKNOWN)
    if column and is_wrong.any() and not lenient:
        problem = "is not a drug for filariasis. Write IA, DA, IDA, or A for albendazole alone"
        raise table.error(column, is_wrong, problem)
    for given, taken in _WITHOUT_ALBENDAZOLE.items():
        if (is_partial := is_treated & (drug == given)).any():
            log.warn(
                "{file}: '{given}' has no albendazole, but is modelled as {taken}, which may "
                "overstate its effect.",
                file=table.name,
                given=text[is_partial].iloc[0],
                taken=taken,
            )
    return pd.DataFrame(
        {
            "drug": drug.replace(_WITHOUT_ALBENDAZOLE),
            "rounds": text.map(lambda each: 2 if _TWICE.search(each) else 1),
            "is_none": keys.isin(_NONE),
        }
    )
