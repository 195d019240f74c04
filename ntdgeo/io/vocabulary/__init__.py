"""Headings and words in each language, kept as data."""

import re
import tomllib
from importlib.resources import files
from typing import Any


def read_words(name: str) -> dict[str, dict[str, Any]]:
    """One of the files here, by section and key."""
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def read_patterns(name: str) -> dict[str, dict[str, re.Pattern[str]]]:
    """The same, of a file whose lists are the alternatives of regular expressions."""
    return {
        section: {key: re.compile("|".join(words)) for key, words in lists.items()}
        for section, lists in read_words(name).items()
    }


HEADINGS: dict[str, dict[str, list[str]]] = read_words("headings")  # by kind of table and role
_CELLS = read_patterns("cells")


def meaning_of(folded: str, kind: str) -> str | None:
    """What a cell of this kind says; None for a word that is not in the vocabulary."""
    return next((word for word, forms in _CELLS[kind].items() if forms.fullmatch(folded)), None)
