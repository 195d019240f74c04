"""The names and codes of villages and units: when two are spellings of one."""

import re
import unicodedata
from functools import lru_cache

from ntdgeo.io.tables.table import fold

_SHORTEST_MISSPELT = 5
_GENERIC = {"village", "vge", "aldeia", "kijiji"}
# Words of five letters or more that are one letter away from their opposite.
_QUALIFIERS = {
    "north", "south", "norte", "leste", "oeste", "ouest", "upper", "lower", "primo", "prima",
    "velho", "velha", "baixo", "baixa", "mkubwa", "kubwa", "ndogo", "mdogo",
}  # fmt: skip
_TITLES = re.compile(
    r"^(?:ds|district(?: sanitaire)?|distrito|province|ue|eu)\b(?: d[eu]\b| of\b)?"
    r"|\b(?:health )?district$|\b(?:province|county|lga)$"
)
_SIDES = (
    "north|south|east|west|northern|southern|eastern|western|central|nord|sud|est|ouest|centre"
    "|norte|sul|leste|oeste"
)
_QUALIFIER = re.compile(
    rf"(?:[\s_(-]+(?:{_SIDES}|urban|rural|city|town|ville|cidade|municipal|municipality|islands?"
    rf"|[ivx]+|\d+)\)?)+$|^(?:(?:{_SIDES})[\s-]+)+",
    re.IGNORECASE,
)
_REGION_TITLES = {"region", "regiao", "state", "province", "provincia", "area", "de", "du", "des"}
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


def area_key(name: object) -> str:
    """A district's name without its title: DS de Po is Po."""
    if not isinstance(name, str):
        return ""
    return name_key(_TITLES.sub("", name.casefold().strip())) or fold(name)


def stem_key(name: str) -> str:
    """Mzimba for Mzimba North or Mzimba II; empty for a name with no such word."""
    stem = _QUALIFIER.sub("", name)
    return area_key(stem) if stem != name else ""


def region_key(name: str) -> str:
    """One form for Haut-Bassins and HAUTS BASSINS, or North and Northern Region."""
    words = (fold(word) for word in re.split(r"[\s_-]+", name))
    return "".join(re.sub("(ern|s)$", "", word) for word in words if word not in _REGION_TITLES)


def unit_code(text: str | None) -> str:
    """One form for 5312, 5312.0, BFA05312 and BFA0058805312, which are one unit to ESPEN."""
    code = fold(re.sub(r"[.,]0+$", "", text or ""))
    number = re.fullmatch(r"[a-z]{3}(?:\d{5})?(\d{5})|(\d+)", code)
    return str(int(number[1] or number[2])) if number else code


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
