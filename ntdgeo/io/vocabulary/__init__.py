"""Headings and words in each language, kept as data."""

import re
import tomllib
from importlib.resources import files


def _read(name: str) -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


HEADINGS = _read("headings")  # by kind of table and role
_CELLS = _read("cells")


def meaning_of(folded: str, kind: str) -> str | None:
    """What a cell of this kind says; None for a word that is not in the vocabulary."""
    fits = (word for word, forms in _CELLS[kind].items() if re.fullmatch("|".join(forms), folded))
    return next(fits, None)
