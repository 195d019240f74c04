"""What is found out about a file, gathered as its readers go."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
from pyproj import CRS

from ntdgeo.errors import InputError
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.io.tables.table import Table
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.wording import say

UNKNOWN = "unknown"
_EXAMPLES, _LONGEST_EXAMPLE = 3, 24
_ROWS_SAMPLED = 2000


class Part(NamedTuple):
    """A column or a band. `read_as` is empty if it is not read."""

    name: str
    read_as: str
    values: str


@dataclass
class Description:
    """`uses` has, by command, how to give it the file. `hindrances` has why others cannot."""

    name: str
    kind: str
    facts: list[str] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    uses: dict[str, str] = field(default_factory=dict)
    hindrances: dict[str, str] = field(default_factory=dict)
    surveys: Surveys | None = None

    @contextmanager
    def asking(self) -> Iterator[None]:
        """What would stop a command ends the block, and is kept as a question."""
        try:
            yield
        except InputError as question:
            if str(question) not in self.questions:
                self.questions.append(str(question))

    def tell(self, message: str, /, **facts: object) -> None:
        """Add a sentence; see `say`."""
        self.facts.append(say(message, **facts))

    def tell_of(self, part: str, *facts: object) -> None:
        """Add the sentences of a part of `facts.j2`."""
        self.facts += Prose("inspect", "facts")(part, *facts)

    def list_columns(self, table: Table, roles: Mapping[str | None, str]) -> None:
        """Every column, with its role and its first few values."""
        self.parts = [
            Part(column, roles.get(column, ""), _examples(table, column))
            for column in table.frame.columns
        ]

    def tell_years(self, years: pd.Series) -> None:
        """Their span, if there are any."""
        if years.notna().any():
            first, last = int(years.min()), int(years.max())
            message = "Years: {first}." if first == last else "Years: {first} to {last}."
            self.tell(message, first=first, last=last)


def crs_name(crs: CRS) -> str:
    """Its own name or, if it has none, its projection's."""
    if crs.name in ("unknown", "unnamed") and crs.coordinate_operation:
        return crs.coordinate_operation.method_name
    return crs.name


def tally(values: pd.Series) -> list[str]:
    """Each value with its count, the commonest first."""
    return [f"{value} ({count:,})" for value, count in values.value_counts().items()]


def _examples(table: Table, column: str) -> str:
    own = Table(table.name, table.frame[[column]])
    cells = Table(table.name, own.frame.head(_ROWS_SAMPLED)).text(column).dropna()
    cells = own.text(column).dropna() if cells.empty else cells
    distinct = [
        " ".join(re.sub(r"(\.\d{5})\d+$", r"\1", cell).split())
        for cell in cells.unique()[: _EXAMPLES + 1]
    ]
    shown = [
        cell if len(cell) <= _LONGEST_EXAMPLE else cell[: _LONGEST_EXAMPLE - 3] + "..."
        for cell in distinct[:_EXAMPLES]
    ]
    return ", ".join(shown + ["..."] * (len(distinct) > _EXAMPLES)) or say("empty")
