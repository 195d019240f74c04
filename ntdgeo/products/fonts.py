"""Installed fonts for the scripts, such as Ethiopic, that the figures' own font lacks."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

HOUSE_FONT = "DejaVu Sans"


class FontChoice(NamedTuple):
    """Font families in the order to try them, and the words that none of them can print."""

    families: list[str]
    unprintable: list[str]


def fonts_for(texts: Iterable[str]) -> FontChoice:
    """The house font, and then as many installed ones as the texts need."""
    words = list(dict.fromkeys(word for text in texts for word in text.split()))
    letters = {letter for word in words for letter in word if letter.isprintable()}
    lacking = {letter for letter in letters if ord(letter) not in _house_characters()}
    families = [HOUSE_FONT]
    for letter in sorted(lacking):
        if found := _family_with(letter):
            lacking.remove(letter)
            families += [found] * (found not in families)
    return FontChoice(families, [word for word in words if not lacking.isdisjoint(word)])


@cache
def _house_characters() -> frozenset[int]:
    return frozenset(FT2Font(font_manager.findfont(HOUSE_FONT)).get_charmap())


@cache
def _family_with(letter: str) -> str | None:
    for path, family in _installed():
        if FT2Font(path).get_char_index(ord(letter)):
            if all(known.fname != path for known in font_manager.fontManager.ttflist):
                font_manager.fontManager.addfont(path)
            return family
    return None


@cache
def _installed() -> list[tuple[str, str]]:
    """File and family, the plainest first. matplotlib's own list misses newly installed fonts."""
    ranked = []
    for path in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or of bitmaps
            font = font_manager.ttfFontProperty(FT2Font(path))
            if "lastresort" not in font.name.replace(" ", "").casefold():  # it has only boxes
                is_plain = font.style == "normal" and font.weight in (400, "normal", "regular")
                ranked.append((not is_plain, "Sans" not in font.name, path, font.name))
    return [(path, family) for *_, path, family in sorted(ranked)]
