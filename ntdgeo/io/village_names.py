"""Whether two names are spellings of one village's."""

import re
import unicodedata
from functools import lru_cache

from ntdgeo.io.formats.tables import fold

_SHORTEST_MISSPELT = 5
_GENERIC = {"village", "vge", "aldeia", "kijiji"}
# Words of five letters or more that are one letter away from their opposite.
_QUALIFIERS = {
    "north", "south", "norte", "leste", "oeste", "ouest", "upper", "lower", "primo", "prima",
    "velho", "velha", "baixo", "baixa", "mkubwa", "kubwa", "ndogo", "mdogo",
}  # fmt: skip
_NUMERAL = re.compile(r"\d+|[ivx]+")


def _words(name: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = [fold(word) for word in re.findall(r"\d+|[^\W\d_]+", plain)]
    return [word for word in words if word not in _GENERIC] or words


@lru_cache(maxsize=2**15)
def name_key(name: object) -> str:
    """What is left of a name without case, accents and punctuation. Site 1.1 is not Site 11."""
    words = _words(name) if isinstance(name, str) else []
    return "".join(f"<{word}>" if word.isdigit() else word for word in words)


def are_spellings(first: str, second: str) -> bool:
    """Mizumu and Mizimu; but not Mbeya I and II, Kalemba and Kalemba North, or Bana and Fana."""
    these, those = _words(first), _words(second)
    if len(these) != len(those):
        return False
    differing = [pair for pair in zip(these, those, strict=True) if pair[0] != pair[1]]
    return len(differing) == 1 and _is_one_slip(*differing[0])


def is_short_form(first: str, second: str) -> bool:
    """Kalembo and Kalembo Masanjala; but not Kalembo and Kalembo North, or Kalembo II."""
    short, long = sorted((_words(first), _words(second)), key=len)
    further = long[len(short) :]
    is_a_name = all(len(word) >= _SHORTEST_MISSPELT and word not in _QUALIFIERS for word in further)
    return bool(short and further) and long[: len(short)] == short and is_a_name


def _is_one_slip(first: str, second: str) -> bool:
    """One inner letter changed, added or dropped. The ends are what tell neighbours apart."""
    short, long = sorted((first, second), key=len)
    if any(word in _QUALIFIERS or _NUMERAL.fullmatch(word) for word in (short, long)):
        return False
    if len(long) < _SHORTEST_MISSPELT or (short[0], short[-1]) != (long[0], long[-1]):
        return False
    if len(short) == len(long):
        return sum(a != b for a, b in zip(short, long, strict=True)) == 1
    return any(long[:at] + long[at + 1 :] == short for at in range(len(long)))
