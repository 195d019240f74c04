"""Joining the places of a history to the units of the boundaries: by ID, then by name."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from ntdgeo.io.formats.tables import fold
from ntdgeo.io.formats.vectors import Boundaries
from ntdgeo.io.histories.columns import read_places
from ntdgeo.io.histories.records import PARENT, PART, SAME
from ntdgeo.io.survey_columns import unit_code
from ntdgeo.io.survey_units import area_key
from ntdgeo.io.village_names import are_spellings
from ntdgeo.runtime.run_log import RunLog

_SIDES = (
    "north|south|east|west|northern|southern|eastern|western|central|nord|sud|est|ouest|centre"
    "|norte|sul|leste|oeste"
)
_QUALIFIER = re.compile(
    rf"(?:[\s_(-]+(?:{_SIDES}|urban|rural|city|town|ville|cidade|municipal|municipality|islands?"
    rf"|[ivx]+|\d+)\)?)+$|^(?:(?:{_SIDES})[\s-]+)+",
    re.IGNORECASE,
)
_REGION_TITLES = {"region", "regiao", "state", "province", "provincia", "area", "de", "du", "des"}
_TOUCHING = 0.02  # of a usual unit's width: coarse outlines leave gaps


def _stem(name: str) -> str:
    """Mzimba for Mzimba North or Mzimba II; empty for a name with no such word."""
    stem = _QUALIFIER.sub("", name)
    return area_key(stem) if stem != name else ""


def region_key(name: str) -> str:
    """One form for Haut-Bassins and HAUTS BASSINS, or North and Northern Region."""
    words = (fold(word) for word in re.split(r"[\s_-]+", name))
    return "".join(re.sub("(ern|s)$", "", word) for word in words if word not in _REGION_TITLES)


def neighbours_of(boundaries: Boundaries) -> list[list[int]]:
    """The units that touch each unit, the nearest first."""
    gap = _TOUCHING * float(np.median(np.sqrt(shapely.area(boundaries.polygons))))
    outlines = shapely.simplify(boundaries.polygons, gap / 4)
    first, second = shapely.STRtree(outlines).query(outlines, "dwithin", gap)
    centres = shapely.centroid(outlines)
    found: list[list[int]] = [[] for _ in outlines]
    for pair in np.lexsort((second, shapely.distance(centres[first], centres[second]))):
        if first[pair] != second[pair]:
            found[first[pair]].append(int(second[pair]))
    return found


def _positions(keys: Iterable[str]) -> dict[str, list[int]]:
    found = pd.Series(list(keys), dtype=object)
    return {str(key): at.tolist() for key, at in found.groupby(found).indices.items() if key}


class Joiner:
    """Finds the units of places, and learns each unit's regions on the way."""

    def __init__(self, boundaries: Boundaries, survey_places: pd.DataFrame, log: RunLog) -> None:
        fields = read_places(boundaries.fields)
        self.names, self.ids = boundaries.unit_names, fields["id"].tolist()
        self.neighbours = neighbours_of(boundaries)
        self._log = log
        self._by_code = _positions(fields["code"])
        self._by_name = _positions(map(area_key, self.names))
        self._by_stem = _positions(map(_stem, self.names))
        self._stated = [[name] if name else [] for name in fields["region"]]
        self._surveyed: dict[int, str] = {}
        inside = survey_places[survey_places["unit"] >= 0].dropna(subset="region")
        for unit, names in inside.groupby("unit")["region"]:
            self._surveyed[int(unit)] = str(names.mode().iloc[0])

    def regions(self, unit: int) -> list[str]:
        """The names of a unit's region, the most trusted first."""
        return [*self._stated[unit], *filter(None, [self._surveyed.get(unit)])]

    def join(self, places: pd.DataFrame, file: str) -> tuple[pd.Series, pd.DataFrame]:
        """Each row's place, and the links `place, unit, relation` of the places that have any."""
        codes = places["code"].mask(places["code"] == "", places["name"].map(unit_code))
        has_id = codes.isin(self._by_code)
        if has_id.any() and self._ids_clash(places.assign(code=codes)[has_id]):
            self._log.warn(f"{file} numbers its units unlike the boundaries, so names are used.")
            has_id &= False
        keys = places["name"].map(area_key) + "/" + places["region"].map(region_key)
        place = keys.mask(has_id | (places["name"] == ""), "#" + codes)
        distinct = places.assign(place=place, code=codes, has_id=has_id).drop_duplicates("place")
        links = [
            (row.place, unit, SAME)
            for row in distinct[distinct["has_id"]].itertuples()
            for unit in self._by_code[row.code]
        ]
        by_id = {unit for _, unit, _ in links}
        links += self._by_names(distinct[~distinct["has_id"]], by_id, file)
        links += self._to_offspring(distinct, links)
        regions = dict(zip(distinct["place"], distinct["region"], strict=True))
        for key, unit, _ in links:
            if regions[key] and regions[key] not in self._stated[unit]:
                self._stated[unit].append(regions[key])
        return place, pd.DataFrame(links, columns=["place", "unit", "relation"])

    def _ids_clash(self, places: pd.DataFrame) -> bool:
        """Whether most IDs lead to another unit than the names do."""
        pairs = places.drop_duplicates("code")
        agree = [
            bool({*self._by_code[code]} & {*self._by_name[key]})
            for code, key in zip(pairs["code"], pairs["name"].map(area_key), strict=True)
            if key in self._by_name
        ]
        return 2 * sum(agree) < len(agree)

    def _in_region(self, units: list[int], region: str) -> list[int]:
        return [u for u in units if region_key(region) in map(region_key, self.regions(u))]

    def _by_names(
        self, places: pd.DataFrame, taken: set[int], file: str
    ) -> list[tuple[str, int, int]]:
        links, left = [], []
        is_namesake = places["name"].map(area_key).duplicated(keep=False)
        for row, has_namesake in zip(places.itertuples(), is_namesake, strict=True):
            named = self._by_name.get(area_key(row.name), [])
            # A row that has an ID of its own is not the unit that another ID has claimed.
            units = [unit for unit in named if not (row.id and unit in taken)]
            if len(units) > 1 or (has_namesake and any(map(self.regions, units))):
                units = self._in_region(units, row.region)
            if len(units) == 1:
                links.append((row.place, units[0], SAME))
            elif not named and row.name:
                left.append(row)
        free = sorted(set(range(len(self.names))) - taken - {unit for _, unit, _ in links})
        misspelt = []
        for row in left:
            whole = self._by_name.get(_stem(row.name), [])
            alike = [] if whole else [u for u in free if are_spellings(row.name, self.names[u])]
            if len(whole) == 1 and not (row.id and whole[0] in taken):
                links.append((row.place, whole[0], PART))
            elif len(alike) == 1:
                links.append((row.place, alike[0], SAME))
                misspelt.append(f"{row.name} = {self.names[alike[0]]}")
        if misspelt:
            self._log.note(
                "Taken as two spellings of one name: {pairs:listed}.", pairs=sorted(misspelt)
            )
        return links

    def _to_offspring(
        self, places: pd.DataFrame, links: list[tuple[str, int, int]]
    ) -> list[tuple[str, int, int]]:
        """Links from X to X North, which must touch X if the boundaries still have that."""
        own = defaultdict(set)
        for place, unit, _ in links:
            own[place].add(unit)
        keys = places["name"].map(area_key)
        is_alone = ~keys.duplicated(keep=False)
        return [
            (place, unit, PARENT)
            for place, key in zip(places["place"][is_alone], keys[is_alone], strict=True)
            for unit in self._by_stem.get(key, [])
            if unit not in own[place] and (not own[place] or own[place] & {*self.neighbours[unit]})
        ]

    def problem(self, name: str) -> str:
        """Why a place has no unit."""
        is_shared = len(self._by_name.get(area_key(name), [])) > 1
        return "several units have this name" if is_shared else "no unit has this ID or name"
