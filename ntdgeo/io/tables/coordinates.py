"""Coordinates as people and phones write them: degrees, minutes and seconds, and geopoints."""

import re

from ntdgeo.io.tables.table import fold
from ntdgeo.io.vocabulary import read_words

_HEMISPHERES = read_words("dates_and_directions")
_PART = r"\d+(?:[.,]\d+)?"
_LETTERED = re.compile(rf"({_PART}) ?d ?({_PART}) ?m(?: ?({_PART}) ?s)?")
_MARKS = re.compile(r"[°º˚'’‘′´`\"”“″:]|deg(?:rees?)?|min|sec")
_ANGLE = re.compile(rf"([a-z]*)\.? ?([-+]?) ?({_PART})(?: ({_PART}))?(?: ({_PART}))? ?([a-z]*)\.?")
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e-?\d+)?"
_LONGITUDE_FIRST = re.compile(
    rf"(?:(?:srid=4326;)?point ?z? ?\(|(?:\{{.*)?\[) ?({_NUMBER})[ ,]+({_NUMBER})[^\])]*[\])].*"
)
_NUMBERS = re.compile(rf"\(?({_NUMBER})[ ,;/]+({_NUMBER})(?:[ ,;]+{_NUMBER}){{0,2}}\)?")
_COMMA_NUMBERS = re.compile(r"([-+]?\d+,\d+)[ ;/]+([-+]?\d+,\d+)(?:[ ;]+[-\d,]+){0,2}")
_TWO_ANGLES = (
    re.compile(r"(\d.*?[a-z]+)[ ,;/]+(\d.*[a-z])"),
    re.compile(r"([a-z].*?\d\W*?)[ ,;/]+([a-z].*)"),
)


def hemisphere_sign(word: str, axis: str) -> int | None:
    """1 or -1 for a hemisphere of `latitude` or `longitude`, in English, French or Portuguese."""
    sides, word = _HEMISPHERES[axis], fold(word)
    return 1 if word in sides["positive"] else -1 if word in sides["negative"] else None


def parse_angle(text: str, axis: str) -> float:
    """Degrees from 13°50'01.3"S, S 13 50.02 or 3.44 O. Anything else is a ValueError."""
    words = text.casefold().replace("−", "-")
    words = _LETTERED.sub(lambda found: " ".join(found.groups("")) + " ", words)
    found = _ANGLE.fullmatch(" ".join(_MARKS.sub(" ", words).split()))
    if not found or (found[1] and found[6]):
        raise ValueError(text)
    parts = [float(part.replace(",", ".")) for part in found.group(3, 4, 5) if part]
    side = hemisphere_sign(found[1] or found[6], axis) if found[1] or found[6] else 0
    is_sound = all(part % 1 == 0 for part in parts[:-1]) and all(part <= 60 for part in parts[1:])
    if side is None or not is_sound or (side == 1 and found[2] == "-"):
        raise ValueError(text)
    degrees = float(sum(part / 60**place for place, part in enumerate(parts)))
    return -degrees if side == -1 or found[2] == "-" else degrees


def parse_point(text: str, is_longitude_first: bool = False) -> tuple[float, float] | None:
    """Longitude and latitude from one cell, if it holds them.

    Bare numbers have latitude first, as ODK and KoboToolbox write them. WKT and the square
    brackets of GeoJSON and DHIS2 have longitude first.
    """
    words = " ".join(text.casefold().replace("−", "-").split())
    if found := _LONGITUDE_FIRST.fullmatch(words):
        return float(found[1]), float(found[2])
    if found := _COMMA_NUMBERS.fullmatch(words) or _NUMBERS.fullmatch(words):
        first, second = (float(part.replace(",", ".")) for part in found.group(1, 2))
        if not re.search(r"\d[.,]\d", words) and (first or second):
            return None  # a code, or a range
        return (first, second) if is_longitude_first else (second, first)
    for found in filter(None, (pattern.fullmatch(words) for pattern in _TWO_ANGLES)):
        for east, north in (found.group(2, 1), found.group(1, 2)):
            try:
                return parse_angle(east, "longitude"), parse_angle(north, "latitude")
            except ValueError:
                continue
    return None
