"""The kinds of value that an option takes: how each is checked, and how it is asked for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.runtime import checks


@dataclass(frozen=True)
class Kind:
    """`check` takes a flag and a value, and returns the value in its standard form."""

    widget: str  # as the QGIS plugin names them
    metavar: str
    check: Callable[[str, Any], object] = lambda flag, value: value
    allows: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)  # value: meaning
    repeats: bool = False
    layer_option: str = ""  # picks a layer within this file, or names the layer of this field
    crs_option: str = ""  # declares this file's CRS


SWITCH = Kind("switch", "")
FILE = Kind("file", "FILE")
FOLDER = Kind("file", "FOLDER")
RASTER = Kind("raster", "RASTER")
TABLE = Kind("table", "TABLE")
MAIN_TABLE = replace(TABLE, layer_option="layer")
MAIN_TABLES = replace(MAIN_TABLE, repeats=True)
CRS = Kind("text", "CRS", allows="a code such as EPSG:4326")


def text(metavar: str) -> Kind:
    """Words that the reader of some file makes sense of."""
    return Kind("text", metavar)


def raster(crs_option: str, layer_option: str = "") -> Kind:
    """A raster whose CRS, and perhaps variable, other options can give."""
    return replace(RASTER, crs_option=crs_option, layer_option=layer_option)


def number(low: float, high: float = math.inf, *, exclusive: bool = False) -> Kind:
    """A finite number within bounds."""
    check = partial(checks.check_number, low=low, high=high, exclusive=exclusive)
    return Kind("number", "NUMBER", check, checks.number_range(low, high, exclusive))


def whole_number(low: int, high: float = math.inf) -> Kind:
    """An integer within bounds."""
    check = partial(checks.check_whole_number, low=low, high=high)
    return Kind("integer", "INTEGER", check, checks.whole_range(low, high))


def choice(meanings: Mapping[str, str]) -> Kind:
    """One of these words, in any case. Saved QGIS models rely on their order: add at the end."""
    check = partial(checks.check_choice, choices=meanings)
    return Kind("choice", "|".join(meanings), check, choices=meanings)


def _any_number(flag: str, value: object) -> float:
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"{flag} must be a number, not {value!r}.") from None


def repeated(kind: Kind) -> Kind:
    """One value or several, which code receives as a tuple."""

    def check(flag: str, given: object) -> object:
        if isinstance(given, Mapping):
            return given
        return tuple(kind.check(flag, value) for value in checks.several(given))

    return replace(kind, check=check, repeats=True)


ANY_NUMBER = Kind("number", "NUMBER", _any_number)
OPEN_FRACTION = number(0, 1, exclusive=True)
