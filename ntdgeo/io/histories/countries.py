"""Which country the boundaries show, and which rows of a file are that country's."""

import re
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.histories.columns import column_of
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.names import area_key
from ntdgeo.io.units.place_columns import read_places
from ntdgeo.runtime.wording import listed

Labels = frozenset[str]  # a country's folded names and codes

COUNTRY_CODES = (
    "ADMIN0ISO3",
    "ISO3",
    "ISO",
    "country_code",
    "shapeGroup",
    "GID_0",
    "ADMIN0ISO2",
    "ISO2",
)
_PREFIXED_ID = re.compile(r"([A-Za-z]{3})(?:\d{5}){1,2}")


def _labels(table: Table) -> pd.Series:
    names = [column_of(table, "country"), *map(table.find, COUNTRY_CODES)]
    cells = [table.text(name) for name in names if name] or [table.text(None)]
    rows = list(zip(*cells, strict=True))
    found = {row: frozenset(fold(cell) for cell in row if cell) for row in set(rows)}
    return pd.Series([found[row] for row in rows], table.frame.index, object)


def _kinds(labels: Labels) -> set[int]:
    """Two-letter codes, three-letter codes and names can each be compared only with their like."""
    return {min(len(label), 4) for label in labels}


def _commonest(values: Iterable[Labels]) -> Labels:
    counts = Counter(filter(None, values))
    return max(counts, key=counts.__getitem__, default=frozenset())


def _of_boundaries(boundaries: Boundaries, known: set[Labels]) -> Labels:
    found = set(filter(None, _labels(boundaries.fields)))
    if not found:
        ids = map(_PREFIXED_ID.fullmatch, read_places(boundaries.fields)["id"])
        prefixes = {match[1].casefold() for match in ids if match}
        if any(prefixes & labels for labels in known):
            found = {frozenset([prefix]) for prefix in prefixes}
    if len(found) > 1 and not frozenset.intersection(*found) and known:
        names = sorted(max(sorted(labels), key=len).upper() for labels in found)
        raise InputError(
            f"{boundaries.name} has units of {len(found)} countries ({listed(names)}). "
            "Keep one with --boundaries-where."
        )
    return frozenset().union(*found)


def _by_units(tables: list[Table], labels: list[pd.Series], boundaries: Boundaries) -> Labels:
    """The country that has most of the boundaries' units, by ID or else by name."""
    codes = set(read_places(boundaries.fields)["code"]) - {""}
    names = set(map(area_key, boundaries.unit_names))
    for table, each in zip(tables, labels, strict=True):
        places = read_places(table).assign(country=each).drop_duplicates()
        is_ours = places["code"].isin(codes) | places["name"].map(area_key).isin(names)
        country = _commonest(places["country"][is_ours])
        if country and 2 * sum(c == country for c in places["country"][is_ours]) > len(names):
            return country
    return frozenset()


def rows_of_country(
    tables: list[Table], boundaries: Boundaries, survey_places: pd.DataFrame
) -> list[Table]:
    """Each table, cut to the country of the boundaries."""
    labels = [_labels(table) for table in tables]
    known = {each for column in labels for each in column if each}

    def with_synonyms(country: Labels) -> Labels:
        for _ in range(2):  # a name leads to a code, and the code to other names
            country = country.union(*(each for each in known if each & country))
        return country

    ours = with_synonyms(_of_boundaries(boundaries, known))
    inside = survey_places["country"][survey_places["unit"] >= 0].dropna()
    surveyed = with_synonyms(_commonest(frozenset([fold(name)]) - {""} for name in inside))
    if not _kinds(ours) & _kinds(surveyed):
        ours |= surveyed
    if not any(ours & each for each in known):
        guessed = with_synonyms(_by_units(tables, labels, boundaries))
        # Names are spelt in many ways, but two codes that differ are two countries.
        ours |= frozenset() if _kinds(ours) & _kinds(guessed) & {2, 3} else guessed
    if not ours:
        alone = (each.iloc[0] for each in labels if each.nunique() == 1)
        ours = with_synonyms(_commonest(alone))
    return [_cut(table, each, ours) for table, each in zip(tables, labels, strict=True)]


def _cut(table: Table, labels: pd.Series, ours: Labels) -> Table:
    countries = set(filter(None, labels))
    if len(countries) <= 1 and not any(_kinds(c) & _kinds(ours) for c in countries if not c & ours):
        return table
    if not ours:
        raise InputError(
            f"{table.name} has {len(countries)} countries, and nothing says which is meant. "
            "Give the boundaries or the surveys a column country, or keep only its rows."
        )
    is_ours = labels.map(lambda each: bool(each & ours))
    if not is_ours.any():
        raise InputError(
            f"{table.name} has no rows for the country of the boundaries "
            f"({', '.join(sorted(ours))}). Leave the file out, or spell the country alike."
        )
    return table.rows(is_ours)
