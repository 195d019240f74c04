"""What kind of survey a row reports, from the words in its cells."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.io.formats.tables import fold

PASSED, FAILED = "passed", "failed"
BEFORE, AFTER = "before", "after"
UNNUMBERED = 0  # a TAS that does not say which of the three it is

_TAS = re.compile(
    r"\b(?:repeated|repeat|re|stop|school)?(?:tas|eet|iat)(?![a-z])|transmission assess"
    r"|evaluation de la transmission|avaliacao d[ae] transmissao"
)
_BEFORE_TAS = re.compile(r"\bpre ?(?:re ?)?(?:tas|eet|iat|transmission)|\bpost ?(?:tas|eet)")
_MINI_TAS = re.compile(r"\bmini ?(?:tas|eet)")
_OF_CHILDREN = re.compile(r"\b(?:school|scolaire|escolar|ecole|child|enfant|crianca)")
_ROMAN = {"i": 1, "ii": 2, "iii": 3}
# The first pattern that fits a folded decision decides it.
_DECISIONS = {
    FAILED: re.compile(
        "fail|echec|echou|falh|reprov|restart|resum|repris|repren|reinici|retom|not(stop|pass)"
        "|nonreussi|nepasarret|(continu|poursui)[a-z]*(mda|tdm|dmm|amm|treat|trait|trat)"
    ),
    PASSED: re.compile("pass|reussi|succe|aprova|stop|arret|parar|surveil|vigil"),
}
_DAYTIME = re.compile("^(day|jour|dia|diurn)(?!.*(night|nuit|noite))")
_PACIFIC_AEDES = (
    "fiji", "samoa", "americansamoa", "tonga", "tuvalu", "niue", "cookislands", "frenchpolynesia",
    "polynesiefrancaise", "wallisandfutuna", "wallisetfutuna", "newcaledonia", "nouvellecaledonie",
)  # fmt: skip


def _spaced(text: Any) -> str:
    return " ".join(fold(word) for word in re.split(r"[\W_]+", text or ""))


def tas_number(survey_type: str | None) -> float:
    """1, 2, 3 or UNNUMBERED for a transmission assessment survey, and NaN for any other.

    A pre-TAS is of communities, and a mini-TAS is a mapping survey that stops no treatment.
    """
    words = _spaced(survey_type)
    found = _TAS.search(words)
    if not found or _BEFORE_TAS.search(words) or _MINI_TAS.search(words):
        return np.nan
    number = re.search(r"(?<!\d)[123](?!\d)|\bi{1,3}\b", words)
    if number:
        return _ROMAN.get(number[0]) or int(number[0])
    return 1 if "stop" in words else UNNUMBERED


def is_of_children(survey_type: str | None) -> bool:
    """Whether a survey of this type leaves out adults."""
    words = _spaced(survey_type)
    is_named = _MINI_TAS.search(words) or _OF_CHILDREN.search(words)
    return bool(is_named) or not np.isnan(tas_number(survey_type))


def decision_in(text: str | None) -> str:
    """PASSED, FAILED or "", from what a programme recorded."""
    return next((name for name, words in _DECISIONS.items() if words.search(fold(text or ""))), "")


def is_daytime(text: str | None) -> bool:
    """Whether blood was taken by day, as a word or a time of the clock says."""
    if clock := re.match(r"\s*(\d{1,2})\s*[:h]\s*\d{0,2}\s*(pm|am)?", (text or "").casefold()):
        hour = int(clock[1]) % 12 + 12 * (clock[2] == "pm") if clock[2] else int(clock[1])
        return 6 <= hour < 18
    return bool(_DAYTIME.search(fold(text or "")))


def is_in_pacific_aedes_area(rows: pd.DataFrame) -> pd.Series:
    """New Caledonia, and the islands from Fiji to French Polynesia, where mf circulate by day."""
    longitude = rows["longitude"] % 360
    is_inside = longitude.between(172, 230) & rows["latitude"].between(-28, -5)
    return is_inside | rows["country"].fillna("").map(fold).isin(_PACIFIC_AEDES)


def shows_infection(rows: pd.DataFrame) -> pd.Series:
    """Whether anything in a row, as it was read, says that infection was found."""
    has_failed = rows["tas"].notna() & (rows["decision"] == FAILED)
    return (rows["positive"] > 0) | (rows["stated_prevalence"] > 0) | has_failed
