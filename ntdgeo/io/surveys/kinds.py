"""What kind of survey a row reports, from the words in its cells."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.io.tables.table import fold
from ntdgeo.programme.verdicts import Verdict

BEFORE, AFTER = "before", "after"
UNNUMBERED = 0  # a TAS that does not say which of the three it is
OLDEST_CHILD = 15

_MOST_WORDS = 5
_AGE_CODES = ("777", "888", "998", "999")  # unknown or refused
_LARGEST_ML = 5  # no test takes this few microlitres

# These patterns are for text whose words are folded and have one space between them.
_TAS_NAME = (
    r"(?:tas|eet|iat)(?![a-z])|transmission assess\w*|evaluation de la transmission"
    r"|avaliacao d[ae] transmissao"
)
_TAS = re.compile(rf"\b(?:repeated|repeat|re|stop|school|i)?(?:{_TAS_NAME})")
_NOT_ITSELF = re.compile(
    r"\b(?:pre|post|pos|mini|before|after|avant|apres|antes|apos|depois) ?"
    rf"(?:(?:re|failed|a|the|le|la|l|do|da) ?)*(?:{_TAS_NAME})"
)
_OF_COMMUNITIES = re.compile(r"\b(?:sentinel|spot ?check|follow|suivi|seguimento)")
_OF_CHILDREN = re.compile(
    r"\b(?:mini ?(?:tas|eet)|school|scolaire|escolar|ecole|child|enfant|crianca)"
)
_NUMBERS = {
    1: r"1|i|1st|first|1ere?|premiere?|primeir[ao]",
    2: r"2|ii|2nd|second|2e(?:me)?|deuxieme|segund[ao]",
    3: r"3|iii|3rd|third|3e(?:me)?|troisieme|terceir[ao]",
}
_NEGATION = re.compile(r"\b(?:not?|non|pas|nao|don ?t|didn ?t|cannot|never)\b")
_BAD_NEWS = re.compile(
    r"\b(?:fail|echec|echou|falh|reprov|unsucc|insucc|insucess|depass|ultrapass|exceed"
    r"|re ?start|resum|repris|repren|relanc|recommenc|reinici|retom)"
)
_GOOD_NEWS = re.compile(
    r"\b(?:pass|reussi|succe|sucesso|aprova|stop|arret|parar|discontinu|interromp|surveil|vigil)"
)
_MORE_TREATMENT = re.compile(
    r"\b(?:continu|poursui|repe[at]|maint|manter)\w* (?:\w{1,4} )*(?<!post )(?<!pos )"
    r"(?:mda|tdm|dmm|amm|tmm|treat|trait|trat)"
)
_DAY = re.compile(r"\b(?:day|jour|dia\b|diurn|morning|matin|manha|afternoon|noon|midi|tarde)")
_NIGHT = re.compile(r"night|nuit|noite|noctur|notur")
_BEFORE = re.compile(
    r"^(?:pre|before|baseline|avant|antes)(?!.*(?:tas|eet|stop|arret|transmi|evalu|avali|valid))"
)
_AFTER = re.compile(r"^(?:pos|after|apres|depois|during|pre)")
_MAPPING = re.compile(
    r"^(?:mapping|baseline|cartographie|mapeamento)(?!.*(?:pos|after|apres|apos|confirm|mda|tdm))"
)
_PACIFIC_AEDES = (
    "fiji", "samoa", "americansamoa", "tonga", "tuvalu", "niue", "cookislands", "frenchpolynesia",
    "polynesiefrancaise", "wallisandfutuna", "wallisetfutuna", "newcaledonia", "nouvellecaledonie",
)  # fmt: skip


def _spaced(text: Any) -> str:
    return " ".join(fold(word) for word in re.split(r"[\W_]+", text or ""))


def tas_number(survey_type: str | None) -> float:
    """1, 2, 3 or UNNUMBERED for a transmission assessment survey, and NaN for any other.

    Surveys before and after a TAS are of communities, and a mini-TAS stops no treatment.
    """
    words = _NOT_ITSELF.sub(" ", _spaced(survey_type))
    found = _TAS.search(words)
    if not found or _OF_COMMUNITIES.search(words):
        return np.nan
    before, after = words[: found.start()], words[found.end() :]
    for number, spelt in _NUMBERS.items():
        if re.match(rf" ?(?:survey )?(?:{spelt})\b", after):
            return number
    for number, spelt in _NUMBERS.items():
        if re.search(rf"\b(?!\d |i+ )(?:{spelt}) $", before):
            return number
    return 1 if "stop" in words else UNNUMBERED


def is_of_children(survey_type: str | None) -> bool:
    """Whether a survey of this type leaves out adults."""
    return bool(_OF_CHILDREN.search(_spaced(survey_type))) or not np.isnan(tas_number(survey_type))


def titles_children(title: str) -> bool:
    """Whether a title or a file's name announces children. Ministries have child in theirs."""
    words = _spaced(title)
    if _OF_COMMUNITIES.search(words) or re.search(r"\b(?:adult|commun|comun|all ages)", words):
        return False
    named = (
        r"\b(?:(?:school ?)?children|enfants|criancas|pupils|eleves|school (?:based|surveys?))\b"
    )
    return bool(re.search(named, words)) or not np.isnan(tas_number(title))


def is_kind(text: str) -> bool:
    """Whether a few words name a kind of survey, such as TAS1, sentinel site or mapping."""
    words = _spaced(text)
    is_named = _TAS.search(words) or _NOT_ITSELF.search(words) or _OF_COMMUNITIES.search(words)
    return len(words.split()) <= _MOST_WORDS and bool(is_named or is_mapping(text))


def is_mapping(survey_type: str | None) -> bool:
    """Whether surveys of this type come before any treatment, as a rule."""
    return bool(_MAPPING.search(fold(survey_type or "")))


def is_impact_survey(survey_type: str) -> bool:
    """Whether it is an IDA impact survey (IIS), which is of a whole unit and no site's."""
    return bool(re.search(r"\b(?:iis\d?|ida impact)\b", _spaced(survey_type)))


def phase_in(text: str | None) -> str:
    """BEFORE or AFTER treatment began, or "". A pre-TAS or pre-stop survey is after."""
    words = fold(text or "")
    return BEFORE if _BEFORE.search(words) else AFTER if _AFTER.search(words) else ""


def decision_in(text: str | None) -> str:
    """A `Verdict` or "", from what a programme recorded. Denied bad news is no pass."""
    words = _spaced(text)
    is_bad = _BAD_NEWS.search(words) or _MORE_TREATMENT.search(words)
    is_good, is_denied = _GOOD_NEWS.search(words), _NEGATION.search(words)
    if is_bad:
        return "" if is_denied and not is_good else Verdict.FAILED
    return "" if not is_good else Verdict.FAILED if is_denied else Verdict.PASSED


def says_census(text: str) -> bool:
    """Whether words say that everyone was tested."""
    return re.search("census|recensement|censo", fold(text)) is not None


def says_day(text: str | None) -> bool:
    """Whether words say that blood was taken by day, and not by night too."""
    words = _spaced(text)
    return bool(_DAY.search(words)) and not _NIGHT.search(words)


def is_daytime(text: str | None) -> bool:
    """`says_day`, or else whether the first time of the clock in it is from 6:00 to 18:00."""
    pattern = r"\s*(\d{1,2})(?:\s*[:h.]\s*\d{0,2})?(?::\d\d)?\s*(?:([ap])\.?m)?(?![\d/])(?!-\d\d-)"
    if clock := re.match(pattern, (text or "").casefold()):
        half = clock[2] or "p" * ("pm" in fold(text) and "am" not in fold(text))
        hour = int(clock[1]) % 12 + 12 * (half == "p") if half else int(clock[1])
        return 6 <= hour < 18
    return says_day(text)


def microlitres(text: str | None) -> float:
    """A volume of blood, with or without its unit; NaN if it cannot be read."""
    found = re.match(
        r"\s*(\d{1,2}[ ,]000|\d+(?:[.,]\d+)?)\s*(ml|cc|[uμ]l|mm3|micro)?", (text or "").casefold()
    )
    if not found:
        return np.nan
    volume = float(re.sub(r"[ ,](?=000$)", "", found[1]).replace(",", ".")) or np.nan
    is_ml = found[2] in ("ml", "cc") if found[2] else volume <= _LARGEST_ML
    return 1000 * volume if is_ml else volume


def age_range(text: str | None) -> tuple[float, float]:
    """The youngest and oldest of an age group such as "5-14 years", "<15" or "15+"."""
    words = (text or "").casefold()
    ages = [float(age) for age in re.findall(r"\d+", words)]
    if len(ages) == 2 and np.isnan(single_age(text)):
        return ages[0], ages[1]
    if len(ages) == 1 and re.search(r"<|≤|under|moins|menos", words):
        return 0, ages[0]
    if len(ages) == 1 and re.search(r"[>≥+]|over|plus|mais", words):
        return ages[0], np.nan
    if re.match(r"child|enfant|crian", words):
        return 0, OLDEST_CHILD
    return (OLDEST_CHILD, np.nan) if words.startswith("adult") else (np.nan, np.nan)


def single_age(text: str | None) -> float:
    """The years of a cell such as 7 or "7 ans"; NaN for an age group."""
    found = re.fullmatch(r"(\d{1,3})(?:[.,]\d+)? ?(?:y\w*|ans?|anos?)?", (text or "").casefold())
    return float(found[1]) if found and found[1] not in _AGE_CODES else np.nan


def is_in_pacific_aedes_area(rows: pd.DataFrame) -> pd.Series:
    """New Caledonia, and the islands from Fiji to French Polynesia, where mf circulate by day."""
    longitude = rows["longitude"] % 360
    is_inside = longitude.between(172, 230) & rows["latitude"].between(-28, -5)
    return is_inside | rows["country"].fillna("").map(fold).isin(_PACIFIC_AEDES)


def shows_infection(rows: pd.DataFrame) -> pd.Series:
    """Whether anything in a row, as it was read, says that infection was found."""
    has_failed = rows["decision"] == Verdict.FAILED
    return (rows["positive"] > 0) | (rows["stated_prevalence"] > 0) | has_failed
