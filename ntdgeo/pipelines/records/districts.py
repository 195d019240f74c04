"""The districts that a survey file names, and the units of the boundaries that each lies in.

A TAS is passed or failed by a district. One unit of the boundaries can hold several.
"""

from collections import Counter

import pandas as pd

from ntdgeo.io.surveys.units import RowPlacer, first_found, regions_of
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.joining import Units
from ntdgeo.io.units.names import area_key, region_key

UNNAMED = ""
_LEAST_SHARE_OF_SITES = 0.3  # fewer are taken to be misplaced
_ID, _NAME, _OWN, _UNIT = "id ", "name ", "own ", "unit "


class Districts:
    """`names`, `units` and `possible_units` are by a district's key.

    `units` is empty for one that cannot be joined. `parts` are those that are joined by a wider
    area's name, or by where their sites are.
    """

    def __init__(self, rows: pd.DataFrame, boundaries: Boundaries | None) -> None:
        self.placer = None if boundaries is None else RowPlacer(boundaries, rows)
        self.names: dict[str, str] = {UNNAMED: "TAS"}
        self.units: dict[str, Units] = {}
        self.possible_units: dict[str, Units] = {}
        self.parts: set[str] = set()
        self._unit_names = [] if boundaries is None else boundaries.unit_names
        self.keys = _keys(rows, self.placer)
        named = rows[self.keys != UNNAMED].sort_values("year", kind="stable")
        latest = named.groupby(self.keys).tail(1)
        for key, row in zip(self.keys[latest.index], latest.itertuples(), strict=True):
            self.names[key] = row.district or row.unit_id
        if self.placer is not None and len(latest):
            is_part = self.placer.is_by_wider_name(latest)
            self.parts = set(self.keys[latest.index[is_part]])
            self._join(self.keys[latest.index], latest.assign(longitude=float("nan")), None)
            self._join_by_villages(named[self.placer.may_be_inside(named)])

    def _join_by_villages(self, rows: pd.DataFrame) -> None:
        """A district that the boundaries do not name is part of the units where its sites are."""
        assert self.placer is not None
        is_open = ~self.keys[rows.index].map(self.units).astype(bool)
        sites = rows[is_open].dropna(subset="longitude").drop_duplicates(["longitude", "latitude"])
        for key, held in self.placer.by_position(sites).groupby(self.keys):
            counts = Counter(unit for units in held for unit in units)
            least = _LEAST_SHARE_OF_SITES * len(held)
            self.units[str(key)] = tuple(unit for unit, count in counts.items() if count >= least)
            self.parts.add(str(key))

    def _join(self, keys: pd.Series, rows: pd.DataFrame, names: pd.Series | None) -> None:
        """By ID, by a name that one unit has, by the names that `names` lists, or by position."""
        assert self.placer is not None
        named = self.placer.by_name(rows)
        ways = [self.placer.by_id(rows), named.map(lambda units: units * (len(units) == 1))]
        if names is not None:
            ways += [self.placer.listed_in(names), self.placer.by_position(rows)]
        found = zip(keys, first_found(*ways), self.placer.possible(rows), strict=True)
        for key, units, possible in found:
            self.units[key] = self.units.get(key) or units
            self.possible_units[key] = self.units[key] or possible

    def of_tas(self, rows: pd.DataFrame, is_cluster: pd.Series) -> pd.Series:
        """Each TAS row's district. One that names none stands for a district of its own."""
        own = rows["evaluation_unit"].fillna(rows["village"].mask(is_cluster))
        keys = self.keys[rows.index]
        is_own = (keys == UNNAMED) & own.notna()
        keys = keys.mask(is_own, _OWN + own.map(area_key).astype(object))
        self.names.update(zip(keys[is_own], own[is_own], strict=True))
        if self.placer is not None:
            for row, held in self.placer.by_position(rows[keys == UNNAMED]).items():
                if held:
                    keys[row] = f"{_UNIT}{held[0]}"
                    self.names[keys[row]] = self._unit_names[held[0]]
            self._join(keys, rows, rows["district"].fillna(own))
        return keys

    def others_listed_in(self, name: str, keys: list[str]) -> Units:
        """Units that a TAS's name lists and its rows do not. A misspelt one could be any."""
        listed = [] if self.placer is None else self.placer.joiner.listed(name)
        if len(listed) < 2 or not any(listed):
            return ()
        joined = {unit for key in keys for unit in self.units.get(key, ())}
        is_short = not all(listed) and len(joined) < len(listed)
        units = range(len(self._unit_names)) if is_short else [u for each in listed for u in each]
        return tuple({*units} - joined)

    def is_whole_unit(self, key: str) -> bool:
        """Whether a district is the very unit that it is joined to, by its ID or name."""
        names = [area_key(self._unit_names[unit]) for unit in self.units[key]]
        return key not in self.parts and (key.startswith(_ID) or area_key(self.names[key]) in names)

    def places_of(self, key: str) -> list[object]:
        """Where a pass by this district counts: in itself and in its units.

        A TAS of no named district is taken to be of the villages of no named district.
        """
        return [key, *self.units.get(key, ()), *[UNNAMED] * key.startswith(_OWN)]

    def without_summaries(self, keys: list[str]) -> list[str]:
        """The districts of one TAS. Beside rows that name districts, one that does not is a sum."""
        keys = list(dict.fromkeys(keys))
        for kinds in ((_ID,), (_ID, _NAME)):
            if surest := [key for key in keys if key.startswith(kinds)]:
                covered = {unit for key in surest for unit in self.units.get(key, ())}
                others = [key for key in keys if key.startswith(_NAME) and key not in surest]
                return surest + [key for key in others if {*self.units.get(key, ())} - covered]
        return keys


def _keys(rows: pd.DataFrame, placer: RowPlacer | None) -> pd.Series:
    """A district's ID, which a row may borrow from others of the same name, or else its name."""
    name = rows["district"].map(area_key).astype(object)
    place = rows["country"].fillna("") + " " + name
    if placer is not None:
        is_namesake = name.isin([key for key, u in placer.joiner.by_name.items() if len(u) > 1])
        place += regions_of(rows).where(is_namesake, "").map(region_key).astype(object)
    ids = rows["unit_id"].mask(rows["unit_id"] == "").groupby(place)
    borrowed = ids.transform("first").where((ids.transform("nunique") == 1) & (name != ""))
    code = rows["unit_id"].mask(rows["unit_id"] == "", borrowed.fillna(""))
    return (_ID + code).where(code != "", (_NAME + place).where(name != "", UNNAMED))
