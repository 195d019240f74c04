"""Which column of a survey table is read as what, and which look as if they matter but are not."""

import re
from typing import NamedTuple

from ntdgeo.io.surveys.columns import ROLES, column_of, lesser_columns
from ntdgeo.io.surveys.diagnostics import is_other_disease
from ntdgeo.io.surveys.headings import recognise
from ntdgeo.io.surveys.measures import measure_of
from ntdgeo.io.surveys.shapes import result_blocks
from ntdgeo.io.tables.table import Table, fold, words_of
from ntdgeo.io.units.places import coordinate_columns, coordinate_parts
from ntdgeo.io.vocabulary import read_patterns
from ntdgeo.runtime.run_log import RunLog

_PATTERNS = read_patterns("likenesses")
_LOOKS, _UNLESS = _PATTERNS["roles"], _PATTERNS["unless"]
# Another role that, once read, leaves nothing to miss.
_AS_GOOD = {"age": "age_end", "date": "year", "district": "unit_id"}
_TAS, _CHILDREN = r"\b(tas|eet) ?[123]?\b", r"\b(child|enfant|crian|school.?(child|age))"
_SCHOOL_YEARS = ("grade", "class", "classe", "schoolgrade", "schoolclass")
_POSITIVE_CELL = re.compile(
    r"\s*(weak(ly)? |faint )?(pos|positi(ve|f|vo|va)|\+ve)\s*", re.IGNORECASE
)
_CELLS_SAMPLED, _LONGEST_LABEL = 50, 30


class ColumnUse(NamedTuple):
    """`role` is "" for a column that is not read. It may then still look like a role's."""

    column: str
    role: str
    looks_like: str = ""


def column_uses(table: Table) -> list[ColumnUse]:
    """What the survey reader makes of each column of a table, as `read_table` gives it.

    A role is one of `--column`'s, or one that tells rows apart. Results side by side have theirs
    in brackets, as in "positive (mf)", and a geopoint is "coordinates".
    """
    table = recognise(table)
    roles = {column: role for role in reversed(ROLES) if (column := column_of(table, role))}
    blocks = result_blocks(table)
    for key, block in blocks.items():
        whose = " ".join(filter(None, (key.test, key.sex, key.year, key.ages)))
        for kind, column in block.items():
            is_own = whose and (measure_of(table, column) or key)[1:4] == key[1:4]
            roles[column] = f"{kind} ({whose})" if is_own else kind
    x_column, y_column = coordinate_columns(table)
    axes = {x_column: "longitude", y_column: "latitude"}
    roles |= {c: "coordinates" if x_column == y_column else a for c, a in axes.items() if c}
    for column, axis in axes.items():
        roles |= dict.fromkeys(
            coordinate_parts(table, column, axis).values() if column else (), axis
        )
    roles = lesser_columns(table) | roles
    read = {role.partition(" (")[0] for role in roles.values()}
    read |= {"longitude", "latitude"} if "coordinates" in read else set()
    read |= {"indicator"} if any(key.test for key in blocks) else set()
    return [
        ColumnUse(
            column,
            roles.get(column, ""),
            "" if column in roles else _looks_like(table, column, read),
        )
        for column in table.frame.columns
    ]


def _looks_like(table: Table, column: str, read: set[str]) -> str:
    words = words_of(" ".join(table.heading_parts.get(column, [column])))

    def has(pattern: str | re.Pattern[str]) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    likenesses = [
        role
        for role, pattern in _LOOKS.items()
        if has(pattern) and role not in read and _AS_GOOD.get(role) not in read
        and not (role == "date" and has(_UNLESS["not_of_the_survey"]))
        and not (role not in ("age", "date", "survey_type") and has(_UNLESS["not_a_place"]))
    ]  # fmt: skip
    measure = measure_of(table, column)
    is_positives = has(r"positi(ve|f|vo)s?|pos") and not has("percent|pct|rate|control|cut|from")
    is_part = measure and (measure.sex or measure.ages or measure.kind == "prevalence")
    is_test = measure and measure.test and measure.kind in ("bare", "result")
    if (is_positives and not is_part) or is_test:
        likenesses.append("positive")
    if measure and measure.test and measure.kind == "examined":
        likenesses.append("examined")
    if fold(column) in _SCHOOL_YEARS and read.isdisjoint(("age", "age_end", "survey_type")):
        likenesses.append("age")
    if not likenesses and _says_positive(table, column):
        return "positive"
    if not likenesses and "survey_type" in read:
        return ""
    cells = table.without_uncalculated(column).text(column).dropna().unique()
    if len(cells) and likenesses:
        return likenesses[0]
    pattern = _TAS if read & {"age", "age_end"} else f"{_TAS}|{_CHILDREN}"
    short = (cell for cell in cells[:_CELLS_SAMPLED] if len(cell) < _LONGEST_LABEL)
    return "survey_type" if any(re.search(pattern, cell.casefold()) for cell in short) else ""


def _says_positive(table: Table, column: str) -> bool:
    """As the repeat of an invalid test may, under any heading."""
    if is_other_disease(column) or re.search("control|qc|hiv|vih", fold(column)):
        return False
    return any(_POSITIVE_CELL.fullmatch(str(cell)) for cell in set(table.frame[column].astype(str)))


def warn_of_unread(table: Table, log: RunLog) -> None:
    """A survey of children that is taken for one of all ages can make a village seem free."""
    if unread := [use for use in column_uses(table) if use.looks_like]:
        log.warn(
            "{file}: {names:the column|the columns} {names:listed} may matter, but {names:is|are} "
            "not read. If so, say what each holds, as in {flags}.",
            file=table.name,
            names=[use.column for use in unread],
            flags=" ".join(f'--column "{use.looks_like}={use.column}"' for use in unread[:3]),
        )
