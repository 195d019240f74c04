"""The figures' font, and installed ones for the scripts, such as Ethiopic, that it lacks."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from ntdgeo.errors import InputError
from ntdgeo.io.files.whole_files import whole_file
from ntdgeo.runtime.cache import cache_path

_HOUSE_FAMILY, _SLIM_FAMILY = "DejaVu Sans", "ntdgeo Sans"
_HOUSE_FILES = "DejaVuSans.ttf", "DejaVuSans-Bold.ttf"
_SLIM_LETTERS = frozenset(
    [*map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x180)]), *"‐‑–—‘’“”•…\u202f−≤≥√↑■●εκλ"]
)
_SLIM_REVISION = 1  # raise it when `_write_slim_font` changes
_FAMILY_NAME_ID, _FULL_NAME_ID, _POSTSCRIPT_NAME_ID = 1, 4, 6


class Fonts(NamedTuple):
    """Families in the order to try them, and the files of those that matplotlib may not know."""

    families: tuple[str, ...]
    files: tuple[str, ...] = ()

    def register(self) -> None:
        """Make them known in this process."""
        known = {each.fname for each in font_manager.fontManager.ttflist}
        for file in self.files:
            if file not in known:
                font_manager.fontManager.addfont(file)


def slim_fonts() -> Fonts:
    """The house font's Latin letters alone, kept in the cache folder.

    A PDF embeds only the letters that it uses, and cutting them from the whole font takes longer
    than drawing the figure.
    """
    settings = {
        "letters": sorted(_SLIM_LETTERS),
        "version": [matplotlib.__version__, _SLIM_REVISION],
    }
    files = [cache_path("font", settings | {"file": n}).with_suffix(".ttf") for n in _HOUSE_FILES]
    try:
        for name, file in zip(_HOUSE_FILES, files, strict=True):
            if not file.is_file():
                _write_slim_font(Path(matplotlib.get_data_path(), "fonts", "ttf", name), file)
        slim, known = Fonts((_SLIM_FAMILY,), tuple(map(str, files))), font_manager.fontManager
        # An earlier cache folder may be gone.
        known.ttflist = [
            f for f in known.ttflist if f.name != _SLIM_FAMILY or f.fname in slim.files
        ]
        slim.register()
    except (InputError, OSError, RuntimeError):  # the cache is read-only, or damaged
        return Fonts((_HOUSE_FAMILY,))
    return slim


def fonts_for(texts: Iterable[str]) -> tuple[Fonts, list[str]]:
    """The fonts that the texts need, and the words that no installed font can print."""
    words = list(dict.fromkeys(word for text in texts for word in text.split()))
    letters = {letter for word in words for letter in word if letter.isprintable()}
    if letters <= _SLIM_LETTERS:
        return slim_fonts(), []
    lacking = {letter for letter in letters if ord(letter) not in _house_characters()}
    others: dict[str, str] = {}
    for letter in sorted(lacking):
        if found := _font_with(letter):
            lacking.remove(letter)
            others.setdefault(*found)
    fonts = Fonts(tuple(dict.fromkeys([_HOUSE_FAMILY, *others.values()])), tuple(others))
    return fonts, [word for word in words if not lacking.isdisjoint(word)]


def _write_slim_font(source: Path, target: Path) -> None:
    from fontTools import subset, ttLib  # only a first run needs them here

    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # it lists what it drops
    options = subset.Options(hinting=False, legacy_kern=True, name_IDs=[0, 1, 2, 4, 6, 13])
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "MATH"]
    with ttLib.TTFont(source, recalcTimestamp=False) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(text="".join(_SLIM_LETTERS))
        cutter.subset(font)
        for name in font["name"].names:
            if name.nameID in (_FAMILY_NAME_ID, _FULL_NAME_ID, _POSTSCRIPT_NAME_ID):
                name.string = str(name).replace("DejaVu", "ntdgeo")
        with whole_file(target) as partial:
            font.save(partial)


@cache
def _house_characters() -> frozenset[int]:
    return frozenset(FT2Font(font_manager.findfont(_HOUSE_FAMILY)).get_charmap())


@cache
def _font_with(letter: str) -> tuple[str, str] | None:
    return next((f for f in _installed() if FT2Font(f[0]).get_char_index(ord(letter))), None)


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
