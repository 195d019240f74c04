"""Checks of option values, so that the API and the command line refuse the same things."""

import difflib
import math
from collections.abc import Collection, Mapping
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
    if high == math.inf:
        wanted = f"above {low:g}" if exclusive else f"of at least {low:g}"
    else:
        wanted = f"above {low:g} and below {high:g}" if exclusive else f"from {low:g} to {high:g}"
    looks_like_percent = high == 1 and isinstance(value, int | float) and 1 < value <= 100
    hint = " Give a fraction, such as 0.65 for 65%." if looks_like_percent else ""
    raise InputError(f"{name} must be a number {wanted}, not {value!r}.{hint}")


def check_whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return `value` if it is an integer from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    wanted = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,.0f}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r}.")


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


def check_needs(settings: Mapping[str, Any], needs: Mapping[str, Collection[str]]) -> None:
    """Refuse an option that would be ignored. `needs` gives each input's dependent options."""
    for needed, dependants in needs.items():
        for name in dependants:
            if settings.get(name) is not None and settings[needed] is None:
                raise InputError(f"{flag(name)} applies to {flag(needed)}, which was not given.")


def suggestion(word: str, known: Collection[str]) -> str:
    """A sentence that offers the closest known word, or nothing if none is close."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""
