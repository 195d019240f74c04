import ast
import gettext
import re
import string

import jinja2
import pandas as pd
import pytest
from jinja2.ext import extract_from_ast

import ntdgeo
from ntdgeo.commands import COMMANDS
from ntdgeo.products.prose import Prose, templates
from ntdgeo.runtime import wording
from ntdgeo.runtime.wording import say
from tests.places import ROOT, SAMPLE

SOURCES = ROOT / "ntdgeo"


class French(gettext.NullTranslations):
    """Synthetic: a few messages, or else every message marked, and French plurals."""

    def __init__(self, messages=None):
        super().__init__()
        self.messages, self.plural = messages, lambda count: int(count > 1)

    def gettext(self, message):
        return f"«{message}»" if self.messages is None else self.messages.get(message, message)


@pytest.fixture
def speak():
    yield wording.catalogue.set
    wording.catalogue.set(None)


def test_counts_agree_by_the_rule_of_the_language(speak):
    message = "{n:# village is|# villages are} free: {names:listed}."
    assert [say(message, n=n, names="AB") for n in (0, 1, 1200)] == [
        "0 villages are free: A and B.",
        "1 village is free: A and B.",
        "1,200 villages are free: A and B.",
    ]
    speak(
        French(
            {
                message: "{names:listed} : {n:# village|# villages} {n:indemne|indemnes}.",
                "{others} and {last}": "{others} et {last}",
            }
        )
    )
    assert say(message, n=0, names="AB") == "A et B : 0 village indemne."
    assert say(message, n=[7, 8], names="A") == "A : 2 villages indemnes."


def test_a_template_gives_paragraphs_and_tables_and_users_text_stays_text(monkeypatch):
    source = """
# title
- Toy

# answer
- In {name}, {share:percent}
  are positive.
% if share > 0.1
  + That is high.
% endif
- 5% {n:is|are} not a field.

# tables
- First
- Its caption.
| Share in {name} | [share, none] | percent
| Empty | [none, none]
| Kept | [none, none] | g | keep
- Second
| Count | [n] | whole
"""
    toy = templates().overlay(loader=jinja2.DictLoader({"toy/report.j2": source}))
    monkeypatch.setattr("ntdgeo.products.prose.templates", lambda: toy)
    name = "{0} %s {{ x }}\n- | #"
    report = Prose("toy", name=name, share=0.25, n=1).report()
    assert report.answer == [f"In {name}, 25% are positive. That is high.", "5% is not a field."]
    assert [(table.title, table.caption, list(table.frame)) for table in report.tables] == [
        ("First", "Its caption.", [f"Share in {name}", "Kept"]),
        ("Second", "", ["Count"]),
    ]


def python_messages():
    """Each constant message of `say`, `log.note` and `log.warn`, with the facts given for it."""
    for file in SOURCES.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(called, [ast.Constant(message), *_], facts):
                    if ast.unparse(called).endswith(("say", "log.note", "log.warn")):
                        yield message, {fact.arg for fact in facts}


def test_every_message_is_well_formed_and_is_given_its_facts():
    in_templates = [
        (found[0] if isinstance(found, tuple) else found, {None})
        for file in SOURCES.rglob("*.j2")
        if file.suffixes == [".j2"]
        for _, _, found in extract_from_ast(templates().parse(file.read_text("utf-8")), ["say"])
    ]
    assert len(in_templates) > 500
    for message, facts in [*in_templates, *python_messages()]:
        for _, field, spec, _ in string.Formatter().parse(message):
            if field is not None:
                assert None in facts or field.split(".")[0] in facts, message
                wording.formatted(["a"] if spec == "listed" else 1, "" if "|" in spec else spec)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_asks_only_for_parts_that_its_templates_have(name):
    folder = SOURCES / "commands" / name
    text = "\n".join(file.read_text(encoding="utf-8") for file in folder.glob("*.j2"))
    parts = set(re.findall(r"^# (\w+)", text, re.MULTILINE))
    asked = set()
    for file in folder.rglob("*.py"):
        code = file.read_text(encoding="utf-8")
        asked |= set(re.findall(r'\bprose\(\s*"(\w+)"', code))
        if file.stem == "cautions":
            asked |= set(re.findall(r'(?:^ +|raised\[)"(\w+)"(?::|\] =)', code, re.MULTILINE))
    assert asked <= parts


def test_all_that_a_report_says_passes_through_the_catalogue(speak, tmp_path):
    speak(French())
    rows = pd.read_csv(SAMPLE / "surveys.csv").head(10)
    result = ntdgeo.freedom(rows, boundaries=SAMPLE / "districts.gpkg", out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    shown = re.findall(r"<(?:h1|h2|th|li|p|figcaption)(?: (?!class=.credit)[^>]*)?>([^<]+)", page)
    assert len(shown) > 30
    assert [
        text for text in [*shown, *result.villages["reason"]] if "«" not in text and text.strip()
    ] == []
