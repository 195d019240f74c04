"""The message catalogues in `ntdgeo/locale`, and each language's numbers and dates."""

import datetime
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from gettext import GNUTranslations
from importlib.resources import files

from babel import Locale, dates, numbers
from babel.messages import Catalog, mofile, pofile

from ntdgeo.runtime.wording import catalogue

ENGLISH = "en"

_ENGLISH_DATES = "en_GB"
_FIXED_SPACE = "\N{NO-BREAK SPACE}"


class _Language(GNUTranslations):
    """A catalogue, with the `number_marks` that `wording` puts in place of the English ones."""

    def __init__(self, language: str) -> None:
        self.language, messages, compiled = language, messages_of(language), io.BytesIO()
        mofile.write_mo(compiled, messages)
        super().__init__(io.BytesIO(compiled.getvalue()))
        self.locale = Locale.parse(messages.locale)
        is_spaced = not self.locale.percent_formats[None].pattern.endswith("0%")
        marks = {
            ".": numbers.get_decimal_symbol(self.locale),
            ",": numbers.get_group_symbol(self.locale),
            "%": _FIXED_SPACE * is_spaced + "%",
        }
        self.number_marks = str.maketrans(marks)


def messages_of(language: str) -> Catalog:
    """The .po file of a language, such as `fr`."""
    with files("ntdgeo").joinpath(f"locale/{language}.po").open("rb") as file:
        return pofile.read_po(file, abort_invalid=True)


@cache
def _language(language: str) -> _Language | None:
    return None if language == ENGLISH else _Language(language)


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """Within it, `wording` writes sentences and numbers in this language."""
    before = catalogue.set(_language(language))
    try:
        yield
    finally:
        catalogue.reset(before)


def spoken() -> str:
    """The language in which `wording` is writing."""
    return getattr(catalogue.get(), "language", ENGLISH)


def long_date(day: datetime.date) -> str:
    """3 March 2026, in the language being spoken."""
    return dates.format_date(day, "long", getattr(catalogue.get(), "locale", _ENGLISH_DATES))
