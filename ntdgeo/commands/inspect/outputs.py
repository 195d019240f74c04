"""The columns or bands, as lines for the screen and as a table."""

import re
from itertools import groupby

import pandas as pd

from ntdgeo.commands.inspect.findings.description import Description, Part
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Products
from ntdgeo.runtime.wording import say

_LONGEST_RUN_SHOWN, _WIDEST_NAME = 4, 40


def parts_table(found: Description) -> pd.DataFrame:
    """A row for each column or band."""
    return pd.DataFrame(found.parts, columns=list(Part._fields))


def part_lines(found: Description) -> list[str]:
    """Aligned. Of many numbered alike, as draws are, only the first and the last are shown."""
    rows = []
    for _, alike in groupby(found.parts, lambda p: re.sub(r"\d+", "", f"{p.name} {p.read_as}")):
        run = [part._replace(name=" ".join(part.name.split())) for part in alike]
        if len(run) > _LONGEST_RUN_SHOWN:
            run[1:-1] = [Part(say("({count:,} more)", count=len(run) - 2), run[0].read_as, "")]
        rows += [part._replace(read_as=part.read_as or "-") for part in run]
    if not rows:
        return []
    rows.insert(0, Part(say("In the file"), say("Read as"), say("Values")))
    name = min(max(len(row.name) for row in rows), _WIDEST_NAME)
    role = max(len(row.read_as) for row in rows)
    return [f"  {row.name:{name}}  {row.read_as:{role}}  {row.values}".rstrip() for row in rows]


def write(products: Products, found: Description) -> None:
    """columns.csv, whose rows may be bands."""
    products.add_table("columns", parts_table(found), field_meanings("inspect")["columns"])
