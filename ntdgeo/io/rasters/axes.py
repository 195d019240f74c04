"""What a dimension of a NetCDF file or a labelled array is: east, north, time or draws."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

DRAW_LABEL = re.compile(r"(draw|sample|realis|realiz|sim|iter)", re.IGNORECASE)
X_NAMES = ("lon", "longitude", "long", "lng", "x", "easting")
Y_NAMES = ("lat", "latitude", "y", "northing")
_TIME_NAME = re.compile(r"time|year|date|month|^(t|yr|ann[eé]e|ano)$", re.IGNORECASE)
_SINCE = re.compile(r"([a-z]+?)s? since (\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?")
_PER_DAY = {"day": 1, "hour": 24, "minute": 1440, "second": 86_400}
_PER_YEAR = {"year": 1, "month": 12}
_DAYS_A_YEAR = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension with its CF attributes. `values` are None if it has no coordinates."""

    name: str
    values: np.ndarray | None
    attributes: Mapping[str, Any] = field(default_factory=dict)

    def _said(self, *keys: str) -> str:
        return " ".join(str(self.attributes.get(key, "")) for key in keys).casefold().strip()

    @property
    def size(self) -> int:
        """The number of its coordinates."""
        return 0 if self.values is None else self.values.size

    @property
    def direction(self) -> str | None:
        """`x` or `y` for an axis of the map. What it declares counts for more than its name."""
        if self.values is None:
            return None
        declared = self._said("units", "standard_name")
        for direction, sign in (("x", "degrees?_?e|longitude"), ("y", "degrees?_?n|latitude")):
            if re.search(f"{sign}|projection_{direction}", declared):
                return direction
        name = self._said("axis") or self.name.casefold()
        return "x" if name in X_NAMES else "y" if name in Y_NAMES else None

    @property
    def is_longitude(self) -> bool:
        """Whether it is an x in degrees east."""
        said = f"{self.name.casefold()} {self._said('units', 'standard_name')}"
        return bool(re.search(r"^l(on|ng)|degrees?_?e|(?<!grid_)longitude", said))

    @property
    def is_draw(self) -> bool:
        """Whether it is named as running over draws."""
        named = f"{self.name} {self._said('standard_name')}"
        return not self.is_time and bool(DRAW_LABEL.search(named) or "member" in named)

    @property
    def is_time(self) -> bool:
        """Whether it runs over time, even if its values give no dates."""
        is_dated = self.values is not None and self.values.dtype.kind == "M"
        is_declared = self._said("axis") == "t" or self._said("standard_name") == "time"
        return bool(
            is_dated
            or is_declared
            or _TIME_NAME.search(self.name)
            or "since" in self._said("units")
        )

    def years(self) -> list[int] | None:
        """The calendar year of each value, if they are dates or years."""
        values = self.values
        if values is None or self.is_draw:
            return None
        if values.dtype.kind == "M":
            return (values.astype("datetime64[Y]").astype(int) + 1970).tolist()
        if hasattr(values[0], "year"):
            return [value.year for value in values]
        if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            return None
        if since := _SINCE.match(self._said("units")):
            return _years_since(values.astype(float), since, self._said("calendar"))
        return values.astype(int).tolist() if ((values >= 1900) & (values <= 2200)).all() else None

    def at(self, positions: np.ndarray) -> "Axis":
        """The axis with a value for each of these positions, such as one for each band."""
        values = positions + 1 if self.values is None else self.values[positions]
        return Axis(self.name, values, self.attributes)


def _years_since(counts: np.ndarray, since: re.Match[str], calendar: str) -> list[int] | None:
    unit, (year, month, day) = since[1], (int(part or 1) for part in since.groups()[1:])
    if unit in _PER_YEAR:
        elapsed = counts / _PER_YEAR[unit] + (month - 1) / 12
    elif unit not in _PER_DAY:
        return None
    elif length := _DAYS_A_YEAR.get(calendar):
        into_year = datetime.date(2000 + (length != 366), month, 1).timetuple().tm_yday
        before = (30 * (month - 1) if length == 360 else into_year - 1) + day - 1
        elapsed = (counts / _PER_DAY[unit] + before) / length
    else:
        start = np.datetime64(f"{year:04}-{month:02}-{day:02}")
        days = np.floor(counts / _PER_DAY[unit]).astype("timedelta64[D]")
        return Axis("time", start + days).years()
    return np.floor(year + elapsed + 1e-6).astype(int).tolist()


def attributes_of(name: str, tags: Mapping[str, str]) -> dict[str, str]:
    """A variable's attributes, from GDAL's tags of the form `variable#attribute`."""
    prefix = f"{name}#"
    return {key.removeprefix(prefix): tag for key, tag in tags.items() if key.startswith(prefix)}


def leading_dimensions(tags: Mapping[str, str]) -> list[str]:
    """The dimensions that GDAL turned into bands, in order: all but the last two."""
    return [name for name in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",") if name]


def numbers_or_words(texts: list[str]) -> np.ndarray:
    """Coordinates that GDAL gave as text."""
    try:
        return np.array(texts, float)
    except ValueError:
        return np.array(texts)
