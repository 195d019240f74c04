"""Checks of single values, from options and from settings files."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from ntdgeo.errors import InputError


def check_number(
    name: str, value: object, low: float, high: float = math.inf, *, exclusive: bool = False
) -> float:
    """Return `value` if it is a finite number from `low` to `high` (or strictly between them)."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        number = float(value)
        if low < number < high or (not exclusive and number in (low, high)):
            return number
    looks_like_percent = high == 1 and isinstance(value, int | float) and 1 < value <= 100
    hint = " Give a fraction, such as 0.65 for 65%." if looks_like_percent else ""
    raise InputError(f"{name} must be {number_range(low, high, exclusive)}, not {value!r}.{hint}")


def check_whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return `value` if it is an integer from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be {whole_range(low, high)}, not {value!r}.")


def number_range(low: float, high: float, exclusive: bool) -> str:
    """What `check_number` accepts, in words."""
    if high == math.inf:
        return f"a number {'above' if exclusive else 'of at least'} {low:g}"
    if exclusive:
        return f"a number above {low:g} and below {high:g}"
    return f"a number from {low:g} to {high:g}"


def whole_range(low: int, high: float) -> str:
    """What `check_whole_number` accepts, in words."""
    if high == math.inf:
        return f"a whole number of at least {low:,}"
    mark = "" if low >= 1000 else ","  # none in a year
    return f"a whole number from {low:{mark}} to {high:{mark}.0f}"


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return the one of `choices` that `value` spells, in any letter case."""
    for choice in choices:
        if str(value).strip().casefold() == choice.casefold():
            return choice
    raise InputError(
        f"{name} must be one of {', '.join(choices)}, not {value!r}."
        + suggestion(str(value), choices)
    )


def flag(name: str) -> str:
    """An option as the command line spells it."""
    return "--" + name.replace("_", "-")


def suggestion(word: str, known: Collection[str]) -> str:
    """A sentence that offers the closest known word, or nothing if none is close."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def several(given: Any) -> tuple[Any, ...]:
    """The values of a repeatable option, given as none, one or many. A table is one value."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if is_many and getattr(given, "ndim", 1) == 1:
        return tuple(given)
    return () if given is None else (given,)


def number_in(value: Any) -> Any:
    """Text as the number that it spells. Anything else is left for a check to judge."""
    if not isinstance(value, str):
        return value
    try:
        number = float(value)
    except ValueError:
        return value.strip()
    return int(number) if number.is_integer() else number
