"""Which of a survey row's ID, names and coordinates place it in a unit."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ntdgeo.io.surveys.columns import AREA_COLUMNS
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.joining import UnitJoiner, Units
from ntdgeo.io.units.names import area_key
from ntdgeo.io.units.places import NO_UNIT, units_of_points

NEAR_KM = 10.0  # coordinates and outlines can disagree by this much
_KM_PER_DEGREE = 111.2
_BEARINGS = np.linspace(0, 2 * np.pi, 12, endpoint=False)


def _each(values: pd.Series, find: Callable[[str], Units]) -> pd.Series:
    found = {value: find(value) for value in values.dropna().unique()}
    return pd.Series([found.get(value, ()) for value in values], values.index, object)


def regions_of(rows: pd.DataFrame) -> pd.Series:
    """The widest area that each row names, or ""."""
    return rows["region"].fillna(rows["province"]).fillna("").astype(object)


def first_found(*choices: pd.Series) -> pd.Series:
    """For each row, the first of these series' values that is not empty."""
    found = [next(filter(None, each), ()) for each in zip(*choices, strict=True)]
    return pd.Series(found, choices[0].index, object)


class RowPlacer:
    """The units that rows of one file point to. Each method gives a tuple of units per row."""

    def __init__(self, boundaries: Boundaries, as_read: pd.DataFrame) -> None:
        self._boundaries, self._as_read = boundaries, as_read
        self.joiner, codes = UnitJoiner(boundaries), as_read["unit_id"]
        self.has_own_ids = self.joiner.ids_clash(codes, as_read["district"], fewest=2)
        is_shared = codes.isin(self.joiner.by_code).any() and not self.has_own_ids
        self._by_id = self.joiner.by_code if is_shared else {}

    @cached_property
    def _level(self) -> str:
        """The column that names most of the boundaries: districts, or something wider."""

        def matched(column: str) -> int:
            return len(
                {*map(area_key, self._as_read[column].unique())} & self.joiner.by_name.keys()
            )

        return max(AREA_COLUMNS, key=matched)

    def by_id(self, rows: pd.DataFrame) -> pd.Series:
        """Several only if the boundaries repeat an ID."""
        return _each(rows["unit_id"], lambda code: self._by_id.get(code, ()))

    def by_name(self, rows: pd.DataFrame) -> pd.Series:
        """Several for namesakes that no region tells apart."""
        columns = dict.fromkeys([self._level, "district"])
        named = first_found(*(_each(rows[column], self.joiner.named) for column in columns))
        for key, region in regions_of(rows[named.map(len) > 1]).items():
            named[key] = self.joiner.named(rows["district"][key], region) or named[key]
        return pd.Series(
            [
                units * keep
                for units, keep in zip(named, self.may_be_inside(rows).tolist(), strict=True)
            ],
            rows.index,
            object,
        )

    def may_be_inside(self, rows: pd.DataFrame) -> pd.Series:
        """False for a row whose ID shows that its unit is not in the boundaries."""
        return rows["unit_id"].isin(["", *self._by_id]) | (not self._by_id)

    def is_by_wider_name(self, rows: pd.DataFrame) -> pd.Series:
        """Whether a row's district is only a part of the unit that it is joined to."""
        return ~self.by_id(rows).astype(bool) & (self._level != "district")

    def listed_in(self, names: pd.Series) -> pd.Series:
        """Those that the names list beyond doubt."""
        listed = self.joiner.listed
        return _each(names, lambda name: tuple(u[0] for u in listed(name) if len(u) == 1))

    def by_position(self, rows: pd.DataFrame) -> pd.Series:
        """The unit that holds the point."""
        return self._holding(rows, [(rows["longitude"].to_numpy(), rows["latitude"].to_numpy())])

    def nearby(self, rows: pd.DataFrame) -> pd.Series:
        """Units within NEAR_KM, and the one that would hold the point with its axes swapped."""
        longitude, latitude = rows["longitude"].to_numpy(), rows["latitude"].to_numpy()
        points = [(latitude, np.where(np.abs(longitude) <= 90, longitude, np.nan))]
        for km in (NEAR_KM / 4, NEAR_KM / 2, NEAR_KM):
            east, north = km / _KM_PER_DEGREE / np.cos(np.radians(latitude)), km / _KM_PER_DEGREE
            points += [
                (longitude + east * np.sin(b), latitude + north * np.cos(b)) for b in _BEARINGS
            ]
        return self._holding(rows, points)

    def _holding(
        self, rows: pd.DataFrame, points: list[tuple[np.ndarray, np.ndarray]]
    ) -> pd.Series:
        longitude, latitude = (np.concatenate(axis) for axis in zip(*points, strict=True))
        units = units_of_points(longitude, latitude, self._boundaries).reshape(
            len(points), len(rows)
        )
        found = [tuple(sorted({*each.tolist()} - {NO_UNIT})) for each in units.T]
        return pd.Series(found, rows.index, object)

    def possible(self, rows: pd.DataFrame) -> pd.Series:
        """Every unit that a row may belong to: all of them, if nothing says where it is."""
        held = self.by_position(rows)
        near = self.nearby(rows[~held.astype(bool) & rows["longitude"].notna()]).reindex(rows.index)
        found, has_polygon = [], np.asarray(self._boundaries.has_polygon)
        for row, by_id, named, around in zip(
            rows.itertuples(),
            self.by_id(rows),
            self.by_name(rows),
            near.fillna(held),
            strict=True,
        ):
            # Of several namesakes, the coordinates say which is meant.
            units = by_id or tuple({*around, *(() if {*named} & {*around} else named)})
            units = named if named and not by_id and not has_polygon[[*named]].any() else units
            is_lost = not units and np.isnan(row.longitude) and not (row.unit_id and self._by_id)
            found.append(self._of_district(row.district or "") if is_lost else units)
        return pd.Series(found, rows.index, object)

    @cached_property
    def _by_district(self) -> dict[str, set[int]]:
        located = self._as_read.dropna(subset=["longitude", "district"])
        found = defaultdict(set)
        for name, units in zip(located["district"], self.by_position(located), strict=True):
            found[area_key(name)].update(units)
        return found

    def _of_district(self, name: str) -> Units:
        """Where the district's other rows lie, or else in units spelt alike, or else anywhere."""
        if area_key(name) in self._by_district:
            return tuple(self._by_district[area_key(name)])
        return self.joiner.alike(name) or tuple(range(len(self._boundaries.unit_names)))
