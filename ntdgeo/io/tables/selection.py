"""The `--where` and `--column` options of every command that reads a table."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Assignments
from ntdgeo.io.tables.numbers import parse_number
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.runtime.checks import check_choice, several, suggestion


def split_assignments(given: Assignments | None, option: str) -> list[tuple[str, str]]:
    """The (name, value) pairs of an option."""
    if isinstance(given, Mapping):
        return [(str(name), str(value)) for name, value in given.items()]
    pairs = []
    for text in several(None if given is False else given):
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"{option} needs the form NAME=VALUE, not {text!r}.")
        pairs.append((name.strip(), value.strip()))
    return pairs


def by_table(
    tables: Sequence[Table],
    given: Assignments | None,
    option: str,
    applies: Callable[[Table, str, str], object],
) -> list[list[str]]:
    """The assignments that apply to each table. One that fits none goes to all, to be refused."""
    pairs = split_assignments(given, option)
    fits = [[bool(applies(table, *pair)) for table in tables] for pair in pairs]
    return [
        ["=".join(pair) for pair, fit in zip(pairs, fits, strict=True) if fit[at] or not any(fit)]
        for at in range(len(tables))
    ]


def choose_columns(table: Table, column: Assignments | None, roles: Collection[str]) -> Table:
    """Apply `--column ROLE=NAME`, after which `table.find(ROLE)` gives that column."""
    flag = f"{table.flag_prefix}column"
    chosen = {
        check_choice(f"The role in {flag}", role, roles): table.require(
            name, remedy=f"Check {flag}."
        )
        for role, name in split_assignments(column, flag)
    }
    return replace(table, chosen_columns=chosen)


def matching_rows(
    table: Table,
    where: Assignments | None,
    other_names: Mapping[str, Sequence[str]] | None = None,
    *,
    option: str = "--where",
    wildcards: bool = False,
) -> np.ndarray:
    """Which rows pass `--where COLUMN=VALUE`; none passing is an error.

    `LOW..HIGH` is a range, either end optional. Values given for one column are alternatives,
    and all columns must match. A role in `other_names` may stand for its column. With
    `wildcards`, `*` stands for any text and `?` for one character.
    """
    by_column: dict[str, np.ndarray] = {}
    pairs = split_assignments(where, option)
    for name, value in pairs:
        role = fold(name)
        column = table.find(name) or table.require(role, *(other_names or {}).get(role, ()))
        is_pattern = wildcards and re.search(r"[*?]", value)
        matches = (_matches_pattern if is_pattern else _matches)(table, column, value)
        if not matches.any():
            found = list(dict.fromkeys(table.text(column).dropna()))
            raise InputError(
                f"{option}: no row of {table.name} has {column} = "
                f"{value}.{suggestion(value, found)} "
                f"Its values include: {', '.join(found[:12])}."
            )
        by_column[column] = by_column.get(column, False) | matches
    keep = np.logical_and.reduce([np.ones(len(table.frame), bool), *by_column.values()])
    if not keep.any():
        conditions = " and ".join(f"{name}={value}" for name, value in pairs)
        raise InputError(f"{option}: no row of {table.name} has all of {conditions}.")
    return keep


def _matches_pattern(table: Table, column: str, pattern: str) -> np.ndarray:
    """Whatever the case and accents. An empty cell matches nothing."""
    literal = _unaccented(pattern).replace("[", "[[]")
    cells = table.text(column).fillna("")
    return np.array([bool(cell) and fnmatchcase(_unaccented(cell), literal) for cell in cells])


def _unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _matches(table: Table, column: str, value: str) -> np.ndarray:
    low, is_range, high = value.partition("..")
    try:
        bounds = [parse_number(end.strip(), ".") for end in (low, high if is_range else low)]
    except ValueError:
        bounds = [np.nan, np.nan]
    if np.isnan(bounds).all():
        cells = table.text(column).fillna("")
        is_exact = (cells.map(str.casefold) == value.casefold()).to_numpy(bool)
        return is_exact | (cells.map(fold) == (fold(value) or None)).to_numpy(bool)
    first, last = np.nan_to_num(bounds[0], nan=-np.inf), np.nan_to_num(bounds[1], nan=np.inf)
    return table.numbers(column, lenient=True).between(first, last).to_numpy(bool)
