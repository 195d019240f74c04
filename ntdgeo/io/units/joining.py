"""The one joiner of IDs and names to the units of the boundaries."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.names import are_spellings, area_key, region_key, stem_key, unit_code
from ntdgeo.io.units.place_columns import read_places
from ntdgeo.programme.treatment_records import Relation
from ntdgeo.runtime.run_log import RunLog

Units = tuple[int, ...]  # positions in the boundaries
Link = tuple[str, int, Relation]  # a file's place, and a unit

_TOUCHING = 0.02  # of a usual unit's width: coarse outlines leave gaps
SEPARATORS = re.compile(r"[,;/&+-]| and | et ")


def _positions(keys: Iterable[str]) -> dict[str, Units]:
    found: dict[str, Units] = defaultdict(tuple)
    for position, key in enumerate(keys):
        if key:
            found[key] += (position,)
    return dict(found)


class UnitJoiner:
    """It learns each unit's regions from the files that it joins, to tell namesakes apart.

    `surveyed_regions` has the region that survey rows name, indexed by their units.
    """

    def __init__(self, boundaries: Boundaries, surveyed_regions: pd.Series | None = None) -> None:
        fields = read_places(boundaries.fields)
        self.boundaries, self.names = boundaries, boundaries.unit_names
        self.ids = fields["id"].tolist()
        self.by_code = _positions(fields["code"])
        self.by_name = _positions(map(area_key, self.names))
        self._stated = [[name] if name else [] for name in fields["region"]]
        surveyed = [] if surveyed_regions is None else surveyed_regions.dropna().groupby(level=0)
        self._surveyed = {unit: str(names.mode().iloc[0]) for unit, names in surveyed}

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """The units that touch each unit, the nearest first."""
        polygons = self.boundaries.polygons
        gap = _TOUCHING * float(np.median(np.sqrt(shapely.area(polygons))))
        outlines = shapely.simplify(polygons, gap / 4)
        first, second = shapely.STRtree(outlines).query(outlines, "dwithin", gap)
        centres = shapely.centroid(outlines)
        found: list[list[int]] = [[] for _ in outlines]
        for pair in np.lexsort((second, shapely.distance(centres[first], centres[second]))):
            if first[pair] != second[pair]:
                found[first[pair]].append(int(second[pair]))
        return found

    def regions(self, unit: int) -> list[str]:
        """The names of a unit's region, the most trusted first."""
        return [*self._stated[unit], *filter(None, [self._surveyed.get(unit)])]

    def named(self, name: str, region: str = "") -> Units:
        """Several for namesakes, unless a region tells them apart."""
        units = self.by_name.get(area_key(name), ())
        return tuple(unit for unit in units if region and self.lies_in(unit, region)) or units

    def lies_in(self, unit: int, region: str) -> bool:
        """Whether any file has put the unit there."""
        return region_key(region) in map(region_key, self.regions(unit))

    def alike(self, name: str) -> Units:
        """Those whose name may be another spelling of this one."""
        return tuple(unit for unit, own in enumerate(self.names) if are_spellings(name, own))

    def listed(self, name: str) -> list[Units]:
        """The units of each part of a name such as "Leo-Sapouy", which may list districts."""
        parts = [name] if self.named(name) else SEPARATORS.split(name)
        return [self.named(part) for part in parts if part.strip()]

    def ids_clash(self, codes: pd.Series, names: pd.Series, fewest: int = 1) -> bool:
        """Whether most of a file's IDs, and `fewest` of them, lead elsewhere than their names."""
        agree = [
            bool({*self.by_code[code]} & {*self.named(name)})
            for code, name in dict(zip(codes, names, strict=True)).items()
            if code in self.by_code and self.named(name)
        ]
        return agree.count(False) >= max(sum(agree) + 1, fewest)

    def join(self, places: pd.DataFrame, file: str, log: RunLog) -> tuple[pd.Series, pd.DataFrame]:
        """Each row's place, and the links `place, unit, relation` of the places that have any.

        `places` are as `read_places` gives them. An ID comes before a name.
        """
        codes = places["code"].mask(places["code"] == "", places["name"].map(unit_code))
        has_id = codes.isin(self.by_code)
        if self.ids_clash(codes, places["name"]):
            log.warn(f"{file} numbers its units unlike the boundaries, so names are used.")
            has_id &= False
        keys = places["name"].map(area_key) + "/" + places["region"].map(region_key)
        place = keys.mask(has_id | (places["name"] == ""), "#" + codes)
        distinct = places.assign(place=place, code=codes, has_id=has_id).drop_duplicates("place")
        links = [
            (row.place, unit, Relation.SAME)
            for row in distinct[distinct["has_id"]].itertuples()
            for unit in self.by_code[row.code]
        ]
        links += self._by_names(distinct[~distinct["has_id"]], {unit for _, unit, _ in links}, log)
        links += self._to_offspring(distinct, links)
        regions = dict(zip(distinct["place"], distinct["region"], strict=True))
        for key, unit, _ in links:
            if regions[key] and regions[key] not in self._stated[unit]:
                self._stated[unit].append(regions[key])
        return place, pd.DataFrame(links, columns=["place", "unit", "relation"])

    def _by_names(self, places: pd.DataFrame, taken: set[int], log: RunLog) -> list[Link]:
        links, left = list[Link](), []
        is_namesake = places["name"].map(area_key).duplicated(keep=False)
        for row, has_namesake in zip(places.itertuples(), is_namesake, strict=True):
            # A row that has an ID of its own is not the unit that another ID has claimed.
            units = [unit for unit in self.named(row.name) if not (row.id and unit in taken)]
            if len(units) > 1 or (has_namesake and any(map(self.regions, units))):
                units = [unit for unit in units if self.lies_in(unit, row.region)]
            if len(units) == 1:
                links.append((row.place, units[0], Relation.SAME))
            elif row.name and not self.named(row.name):
                left.append(row)
        free = sorted(set(range(len(self.names))) - taken - {unit for _, unit, _ in links})
        misspelt = []
        for row in left:
            whole = self.by_name.get(stem_key(row.name), ())
            alike = [] if whole else [u for u in free if are_spellings(row.name, self.names[u])]
            if len(whole) == 1 and not (row.id and whole[0] in taken):
                links.append((row.place, whole[0], Relation.PART))
            elif len(alike) == 1:
                links.append((row.place, alike[0], Relation.SAME))
                misspelt.append(f"{row.name} = {self.names[alike[0]]}")
        if misspelt:
            log.note("Taken as two spellings of one name: {pairs:listed}.", pairs=sorted(misspelt))
        return links

    def _to_offspring(self, places: pd.DataFrame, links: list[Link]) -> list[Link]:
        """Links from X to X North, which must touch X if the boundaries still have that."""
        own, by_stem = defaultdict(set), _positions(map(stem_key, self.names))
        for place, unit, _ in links:
            own[place].add(unit)
        keys = places["name"].map(area_key)
        is_alone = ~keys.duplicated(keep=False)
        return [
            (place, unit, Relation.PARENT)
            for place, key in zip(places["place"][is_alone], keys[is_alone], strict=True)
            for unit in by_stem.get(key, ())
            if unit not in own[place] and (not own[place] or own[place] & {*self.neighbours[unit]})
        ]

    def problem(self, name: str) -> str:
        """Why a place has no unit."""
        is_shared = len(self.named(name)) > 1
        return "several units have this name" if is_shared else "no unit has this ID or name"
