"""What a column of results counts, and of whom, from the words of its heading."""

import re
from typing import NamedTuple

from ntdgeo.io.surveys.diagnostics import FILARIAL, indicator_of, is_other_disease
from ntdgeo.io.tables.table import Table, fold, words_of
from ntdgeo.io.vocabulary import read_patterns

_PATTERNS = read_patterns("measures")
_KINDS, _WORDS = _PATTERNS["kinds"], _PATTERNS["words"]
GROUP_PREFIX = re.compile(
    r"^(?:\S+[/:.]|(?:\w+-)+(?=\w)(?<!pre-)(?<!post-)(?<!non-)|.+ [-/] )", re.IGNORECASE
)


class Measure(NamedTuple):
    """What a column of results holds, and of whom. Parts that its heading omits are ""."""

    kind: str  # a key of _KINDS; or "number" or "bare", where only whose it is is said
    test: str = ""
    sex: str = ""
    year: str = ""
    ages: str = ""  # children or adults


def heading_words(text: str) -> list[str]:
    """Without small words, or the letter that marks a form's section, as in p_age."""
    text = re.sub(r"\(?\+(ve)?\)?$", " positive", text) if not re.search(r"\d ?\+$", text) else text
    words = words_of(re.sub("(?<=fts|ict)(?=\\d)", " ", text, flags=re.IGNORECASE))
    words = words[1:] if re.match("[a-eg-lo-z]_", text) else words
    return [word for word in words if not _WORDS["small"].fullmatch(word)]


def holds_results(table: Table, column: str) -> bool:
    """Whether a column says positive or negative, as a list of people does."""
    cells = table.text(column).dropna().map(fold)
    positive, negative = _KINDS["positive"].pattern, _KINDS["negative"].pattern
    is_result = cells.str.fullmatch(f"{positive}|{negative}|nonreactive")
    return bool(len(cells) and is_result.mean() > 0.5)


def measure_of(table: Table, column: str) -> Measure | None:
    """What a heading such as "Number positive (FTS)" or mf_examined counts, if anything."""
    parts = table.heading_parts.get(column, (column,))
    last, tag = parts[-1], table.tags.get(column, "")
    # Of a group's words, only those that say whose results these are matter.
    group = " ".join([*parts[:-1], *GROUP_PREFIX.findall(last)])
    telling = [
        word for word in heading_words(group) if _measure(["positive", word]) != Measure("positive")
    ]
    telling = [word for word in telling if _measure(["positive", word])]
    is_plain_group = not re.search("lymphoe|linfed|hydroc|hidroc|morbid|previous|base", fold(group))
    found = _measure(heading_words(" ".join(parts)))
    if found is None and group and is_plain_group:
        found = _measure([*telling, *heading_words(GROUP_PREFIX.sub("", last))])
    if not (found and found.kind) and tag.startswith(("#affected", "#indicator", "#reached")):
        found = _measure(list(words_of(tag)[1:])) or found
    if found and not found.kind:
        return found._replace(kind="bare") if found.test else None
    return found


def _meaning(word: str, section: str) -> str:
    return next((key for key, pattern in _PATTERNS[section].items() if pattern.fullmatch(word)), "")


def _measure(words: list[str]) -> Measure | None:
    kinds, test, sex, year, ages = set(), [], "", "", ""
    for word in words:
        if kind := _meaning(word, "kinds"):
            kinds.add(kind)
        elif _WORDS["test"].fullmatch(word) or _WORDS["with_test"].fullmatch(word):
            test.append(word)
        elif named := _meaning(word, "sexes"):
            sex = named
        elif named := _meaning(word, "ages"):
            ages = named
        elif re.fullmatch(r"(19|20)\d\d", word):
            year = word
        elif not (_WORDS["number"].fullmatch(word) or _WORDS["filler"].fullmatch(word)):
            return None
    if {"negative", "prevalence"} <= kinds or {"negative", "positive"} <= kinds:
        return None
    order = ("prevalence", "positive", "negative", "examined", "result", "count")
    kind = next((each for each in order if each in kinds), "")
    if not kind and any(map(_WORDS["number"].fullmatch, words)) and (test or sex):
        kind = "number"
    name = " ".join(dict.fromkeys(test)) if any(map(_WORDS["test"].fullmatch, test)) else ""
    return Measure(kind, name, sex, year, ages)


def indicator_in(test: str) -> str:
    """What the test of a heading measures. WHO's form has one block for "Ag/Ab"."""
    if is_other_disease(test):
        return test
    found = {indicator_of(word) for word in (test, *test.split())}
    return next((each for each in ("antigen", *FILARIAL) if each in found), test)
