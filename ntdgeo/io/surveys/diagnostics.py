"""What a test measures, from its name. Only tests for lymphatic filariasis are mf or antigen."""

import re

import pandas as pd

from ntdgeo.io.tables.table import fold, words_of

MORBIDITY, UNKNOWN = "morbidity", "unknown"
FILARIAL = ("mf", "antigen", "antibody")

# The first pattern that fits a diagnostic's folded name decides it.
_INDICATORS = {
    MORBIDITY: re.compile("clinic|cliniq|lymphoe|lymphed|linfed|hydroc|hidroc|morbid|elephant"),
    "antibody": re.compile("antibod|anticor|wb123|bm14|bm33|bmr1|brugia|igg|^a[bc]$"),
    "antigen": re.compile(
        "^(ict|fts|qfat|cfa)|^ag$|antigen|og4c3|teststrip|immunochrom|serolog|sorolog"
    ),
    "mf": re.compile(
        "^mf|microfil|smear|nightblood|bloodfilm|filtration|chamber|knott|parasitolog"
        "|goutte|frottis|gotaespessa"
    ),
}
_VAGUE = re.compile("rapid|other|autre|outro")
_FAMILY = re.compile(r"(parasitolog|s[eo]rolog)\w*")
# These patterns are for folded words with a space between them.
_ANTIGEN_TEST = re.compile(r"\b(fts|ict|qfat|og4c3)\b")
_SEVERAL_TESTS = re.compile(r"[+/&]|\b(and|et|e)\b", re.IGNORECASE)
_ONCHOCERCIASIS = (
    r"skin|snip|biops|cutan|\bpele\b|\bpeau\b|nodul|\bonch?o|volvulus|\bov ?16|\brem[o]\b"
)
_OTHER_DISEASE = re.compile(
    rf"{_ONCHOCERCIASIS}|\bloa(loa)?\b|\blo[ai]+s[ei]|raploa|eye ?worm|mansonel|perstans|kato|urin"
    r"|stool|selles|\bfezes|\bfa?ec[ae]|\bc[ac]a\b|schisto|esquisto|bilhar|ha?ematob|mansoni|\bsth\b"
    r"|ascari|hookworm|trichur|malaria|palud|plasmod|falciparum|\bhrp|trach?om|\byaws\b|leish|trypano"
    r"|\bpf ?(pr|parasite)\b"
)
_LYMPHATIC = re.compile(
    r"\b(lf|fl|wb)\b|lymph|linf|bancroft|wucher|brugia|malayi|timori|^filari[ao]s"
)


def _spaced(text: str | None) -> str:
    return " ".join(words_of(text or ""))


def is_other_disease(name: str | None) -> bool:
    """Whether a test, or an indicator, is plainly not of lymphatic filariasis."""
    words = _spaced(name)
    is_shared = _ANTIGEN_TEST.search(words) or "wb123" in fold(words)
    return bool(_OTHER_DISEASE.search(words)) and not is_shared


def is_onchocerciasis(name: str | None) -> bool:
    """Whether a test, or an indicator, is of onchocerciasis."""
    return re.search(_ONCHOCERCIASIS, _spaced(name)) is not None


def indicator_of(diagnostic: str | None, family: str | None = None) -> str:
    """mf, antigen, antibody, morbidity or unknown; any other diagnostic keeps its own name."""
    if diagnostic and is_other_disease(diagnostic):
        return diagnostic.casefold()
    if _ANTIGEN_TEST.search(_spaced(diagnostic)) and _SEVERAL_TESTS.search(diagnostic or ""):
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
            and not _LYMPHATIC.search(_spaced(disease))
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
