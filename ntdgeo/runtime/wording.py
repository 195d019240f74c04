"""Sentences that can be translated, and numbers and lists as a reader wants them."""

import math
import string
from collections.abc import Callable, Iterable, Sized
from contextvars import ContextVar
from functools import partial
from gettext import NullTranslations
from numbers import Real
from typing import Any

MISSING = "–"
catalogue: ContextVar[NullTranslations | None] = ContextVar("catalogue", default=None)


def _local(number: str) -> str:
    """A number written in English, with the marks of the catalogue's language."""
    return number.translate(getattr(catalogue.get(), "number_marks", {}))


def plain_percent(fraction: float) -> str:
    """A setting or a break, with only the digits that it has: 1%, 97.5%."""
    return _local(f"{100 * fraction:.6g}%")


def percent(fraction: float) -> str:
    """A prevalence, to about two figures: 23%, 4.1%, 0.35%."""
    if math.isnan(fraction):
        return MISSING
    if 0 < fraction < 0.00005:
        return _local("<0.01%")
    decimals = 0 if fraction >= 0.1 or fraction == 0 else 1 if fraction >= 0.01 else 2
    return _local(f"{100 * fraction:.{decimals}f}%")


def small_percent(fraction: float) -> str:
    """Two figures, however small the prevalence."""
    return _local(f"{100 * fraction:.2g}%") if 1e-6 <= fraction < 0.001 else percent(fraction)


def chance(probability: float) -> str:
    """A probability or share, rounded down so that it never seems to pass a mark that it missed."""
    if math.isnan(probability):
        return MISSING
    if 0.0001 < probability < 0.01:
        return _local("<1%")
    return _local(f"{math.floor(100 * probability + 1e-5)}%")


def odds(probability: float) -> str:
    """A probability that no survey makes certain, and so never 0% or 100%."""
    if probability > 0.99:
        return _local(">99%")
    return _local("<1%") if probability < 0.01 else chance(probability)


def p_value(probability: float) -> str:
    """To three decimals."""
    return _local("<0.001" if probability < 0.001 else f"{probability:.3f}")


def rounded(number: float, figures: int = 2) -> str:
    """So many significant figures, with thousands separators."""
    return _local(f"{float(f'{number:.{figures}g}'):,g}")


def whole(number: float) -> str:
    """A count with thousands separators."""
    return MISSING if math.isnan(number) else _local(f"{number:,.0f}")


def span(low: float, high: float, spec: str = "") -> str:
    """`2 to 5`, or one value if both ends look alike."""
    ends = formatted(low, spec), formatted(high, spec)
    return ends[0] if ends[0] == ends[1] else say("{low} to {high}", low=ends[0], high=ends[1])


def listed(words: Iterable[str], most: int = 5) -> str:
    """`A, B and C`, cut short after `most`."""
    shown = list(words)
    if len(shown) > most:
        shown[most:] = [say("{count:,} more", count=len(shown) - most)]
    if len(shown) < 2:
        return "".join(shown)
    return say("{others} and {last}", others=", ".join(shown[:-1]), last=shown[-1])


def translated(text: str) -> str:
    """The text in the language of the gettext `catalogue`, if one is set."""
    language = catalogue.get()
    return language.gettext(text) if language and text else text


def say(message: str, /, **facts: object) -> str:
    """Translate a whole message, and then fill in its `{fields}`.

    A field may reach into a fact, as in `{row.year}`. Its format is one that `formatted`
    takes (`{share:percent}`), or the forms that agree with a count or a list's length,
    in which # is the number (`{count:# village is|# villages are}`). A translation gives as many
    forms as its language has.
    """
    return _Message().vformat(translated(message), (), facts)


class _Message(string.Formatter):
    def get_field(self, field_name: str, args: Any, kwargs: Any) -> tuple[Any, str]:
        value = kwargs
        for name in field_name.split("."):
            is_key = hasattr(value, "keys") and name in value  # of a dictionary or a table's row
            value = value[name] if is_key else getattr(value, name)
        return value, field_name

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            forms, rule = format_spec.split("|"), getattr(catalogue.get(), "plural", None)
            value = len(value) if isinstance(value, Sized) else value
            form = rule(int(value)) if rule else int(value != 1)
            # A message that is not yet translated has only the two English forms.
            return forms[min(form, len(forms) - 1)].replace("#", whole(value))
        return formatted(value, format_spec)


def formatted(value: Any, spec: str) -> str:
    """`spec` is one of Python's formats, or the name of a function here."""
    if spec in _FORMATS:
        return _FORMATS[spec](value)
    return _local(format(value, spec)) if isinstance(value, Real) else format(value, spec)


_FORMATS: dict[str, Callable[[Any], str]] = {
    each.__name__: each
    for each in (
        chance,
        listed,
        odds,
        p_value,
        percent,
        plain_percent,
        rounded,
        small_percent,
        translated,
        whole,
    )
} | {"rounded3": partial(rounded, figures=3)}
