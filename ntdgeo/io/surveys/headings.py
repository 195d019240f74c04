"""Headings that are not a role's usual name: WHO's forms, KoboToolbox, ODK, DHIS2 and HXL tags."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ntdgeo.io.surveys.columns import ROLES, column_of
from ntdgeo.io.surveys.diagnostics import is_other_disease
from ntdgeo.io.surveys.kinds import is_kind, is_of_children
from ntdgeo.io.surveys.measures import GROUP_PREFIX, heading_words, holds_results, measure_of
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.units.places import holds_points
from ntdgeo.io.vocabulary import read_words

_PATTERNS = read_words("heading_patterns")
_NAME, _TAGS = _PATTERNS["words"]["name"], _PATTERNS["tags"]
_HEADINGS = {
    role: [tuple(pattern.format_map(_PATTERNS["words"]) for pattern in rule) for rule in rules]
    for role, rules in _PATTERNS["roles"].items()
}
_MOST_KINDS = 20
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")


def _readings(table: Table, column: str) -> Iterator[list[str]]:
    """The words of a heading: all of them, and then without its group or what is in brackets."""
    parts = table.heading_parts.get(column, (column,))
    for text in dict.fromkeys((" ".join(parts), parts[-1], GROUP_PREFIX.sub("", parts[-1]))):
        yield heading_words(text)
        if "(" in text and not re.search(r"\((month|mois|mes|day|jour|dia)s?\)", text.casefold()):
            yield heading_words(_BRACKETS.sub(" ", text))


def _fits(words: list[str], rule: tuple[str, ...]) -> bool:
    has_each = all(any(re.fullmatch(wanted, word) for word in words) for wanted in rule[:-1])
    return has_each and all(re.fullmatch("|".join(rule), word) for word in words)


def recognise(table: Table) -> Table:
    """Give each role that has no column of a usual name the one column whose heading fits it."""
    table = _without_false_names(table)
    found = dict(table.recognised)
    named = {role: column_of(table, role) for role in ROLES}
    free = [column for column in table.frame.columns if column not in named.values()]
    readings = {column: list(_readings(table, column)) for column in free}
    for role in dict.fromkeys([*_HEADINGS, *_TAGS]):
        if named[role] or (role == "date" and (named["year"] or "year" in found)):
            continue
        choices = [
            [c for c in free if any(_fits(words, rule) for words in readings[c])]
            for rule in _HEADINGS.get(role, ())
        ]
        tags = {c: table.tags.get(c, "").replace(" ", "") for c in free}
        choices.append([c for c in free if role in _TAGS and re.match(_TAGS[role], tags[c])])
        for columns in choices:
            columns = [column for column in columns if _suits(table, column, role)]
            if len(columns) > 1 and role == "village":
                columns = [c for c in columns if re.search(_NAME, fold(c))]
            if len(columns) == 1:
                found[role] = columns[0]
                free.remove(columns[0])
                break
    kinds = found.get("survey_type", named["survey_type"])
    has_kinds = kinds and any(map(is_kind, table.text(kinds).dropna().unique()))
    if "survey_type" not in table.chosen_columns and not has_kinds:
        # WHO's form has both "Type of survey", such as TAS1, and "Survey type", such as cluster.
        others = [column for column in free if column != table.find("TAS")]
        if column := next((c for c in others if names_surveys(table, c)), ""):
            found["survey_type"] = column
    return replace(table, recognised=found)


def _without_false_names(table: Table) -> Table:
    """Look anew for a role whose usual name misleads.

    "% positive" is no count, "N°" numbers the rows, ODK's `location` is a geopoint, DHIS2's `Data`
    is no date, and `name` may be a person's.
    """
    found = dict(table.recognised)

    def without(*columns: str) -> Table:
        return replace(table, frame=table.frame.drop(columns=list(columns)))

    if shares := [column for column in table.frame.columns if "%" in column]:
        counts = without(*shares)
        found |= {role: column_of(counts, role) or "" for role in ("examined", "positive")}
        table = replace(table, recognised=found)
    for role in ("village", "date", "village_size", "examined"):
        column = column_of(table, role)
        if column is None or role in table.chosen_columns:
            continue
        if role == "examined":
            found |= {role: ""} if _is_not_examined(table, column) else {}
        elif not _suits(table, column, role):
            found[role] = column_of(recognise(without(column)), role) or ""
        elif re.fullmatch(_NAME, fold(column)):
            found[role] = column_of(recognise(without(column)), role) or column
    return replace(table, recognised=found)


def _is_not_examined(table: Table, column: str) -> bool:
    """N may number the rows, and a sample size beside those tested is the target."""
    if fold(column) not in ("n", "samplesize"):
        return False
    others = (measure_of(table, other) for other in table.frame.columns if other != column)
    if any(each and each.kind == "examined" and not any(each[1:]) for each in others):
        return True
    steps = table.numbers(column, lenient=True).diff().dropna()
    return bool(fold(column) == "n" and len(steps) > 1 and (steps == 1).mean() > 0.5)


def _suits(table: Table, column: str, role: str) -> bool:
    """Whether the cells could be what the heading suggests."""
    if role == "village":
        return not holds_points(table, column)
    if role not in ("date", "village_size", "indicator", "disease"):
        return True
    cells = table.text(column).dropna().head(50)
    if role == "disease":
        return "spec" not in fold(column) or any(map(is_other_disease, table.text(column).unique()))
    if role == "indicator":
        return bool(cells.str.contains("[a-zA-Z]{2}").any()) and not holds_results(table, column)
    if role == "village_size":
        return not any(map(is_of_children, cells))
    return bool(cells.empty or cells.str.contains(r"(?<![a-zA-Z])\d\d").any())


def names_surveys(table: Table, column: str) -> bool:
    """Whether most of a column's cells are kinds of survey, such as TAS1 or spot check."""
    if table.frame[column].nunique() > _MOST_KINDS:
        return False
    cells = table.without_uncalculated(column).text(column).dropna().value_counts()
    if cells.empty:
        return False
    return bool(np.average([is_kind(cell) for cell in cells.index], weights=cells) > 0.5)
