"""What a test measures, from its name. Only tests for lymphatic filariasis are mf or antigen."""

import re

import pandas as pd

from ntdgeo.io.tables.table import fold, words_of
from ntdgeo.io.vocabulary import read_patterns

MORBIDITY, UNKNOWN = "morbidity", "unknown"
FILARIAL = ("mf", "antigen", "antibody")

_PATTERNS = read_patterns("diagnostics")
_INDICATORS, _NAMES = _PATTERNS["indicators"], _PATTERNS["names"]
_VAGUE = re.compile("rapid|other|autre|outro")
_FAMILY = re.compile(r"(parasitolog|s[eo]rolog)\w*")
_SEVERAL_TESTS = re.compile(r"[+/&]|\b(and|et|e)\b", re.IGNORECASE)


def _spaced(text: str | None) -> str:
    return " ".join(words_of(text or ""))


def is_other_disease(name: str | None) -> bool:
    """Whether a test, or an indicator, is plainly not of lymphatic filariasis."""
    words = _spaced(name)
    is_shared = _NAMES["antigen_test"].search(words) or "wb123" in fold(words)
    is_other = _NAMES["onchocerciasis"].search(words) or _NAMES["other_disease"].search(words)
    return bool(is_other) and not is_shared


def is_onchocerciasis(name: str | None) -> bool:
    """Whether a test, or an indicator, is of onchocerciasis."""
    return _NAMES["onchocerciasis"].search(_spaced(name)) is not None


def indicator_of(diagnostic: str | None, family: str | None = None) -> str:
    """mf, antigen, antibody, morbidity or unknown; any other diagnostic keeps its own name."""
    if diagnostic and is_other_disease(diagnostic):
        return diagnostic.casefold()
    if _NAMES["antigen_test"].search(_spaced(diagnostic)) and _SEVERAL_TESTS.search(
        diagnostic or ""
    ):
        return "antigen"
    is_vague = diagnostic is None or _VAGUE.search(fold(diagnostic))
    for text in (diagnostic, family if is_vague or fold(family) == "clinical" else None):
        for indicator, pattern in _INDICATORS.items():
            if pattern.search(fold(text or "")):
                return indicator
    return (diagnostic or UNKNOWN).casefold()


def indicators_of(diagnostics: pd.Series, families: pd.Series, diseases: pd.Series) -> pd.DataFrame:
    """Each row's `indicator`, and whether it `is_other_disease`.

    "Parasitological" alone means mf, unless every test that the table names is of another disease.
    """
    cells = list(zip(diagnostics, families, diseases, strict=True))
    named = {name for name, _, _ in cells if name and not _FAMILY.fullmatch(fold(name))}
    are_others = any(map(is_other_disease, named)) and not any(
        indicator_of(name) in FILARIAL for name in named
    )

    def classify(name: str | None, family: str | None, disease: str | None) -> tuple[str, bool]:
        if (
            disease
            and not _NAMES["lymphatic"].search(_spaced(disease))
            and indicator_of(disease) != MORBIDITY
        ):
            return " ".join(filter(None, (disease, name or family))).casefold(), True
        if are_others and not disease and name not in named and (name or family):
            return str(name or family).casefold(), True
        return indicator_of(name, family), is_other_disease(name)

    found = {each: classify(*each) for each in set(cells)}
    rows = [found[each] for each in cells]
    frame = pd.DataFrame(rows, diagnostics.index, ["indicator", "is_other_disease"], object)
    return frame.astype({"is_other_disease": bool})
