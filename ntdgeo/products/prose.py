"""A command's prose and tables, from the template `report.j2` beside it.

A template is Jinja with `%` before each statement, and four more marks at the start of a line:

    # name(facts)               begins a macro: a part of the report
    - message                   opens a paragraph; indented lines continue the message
    + message                   adds to the paragraph
    | heading | values | format is a column of the table whose title and caption precede it

Each message and heading goes whole through `wording.say`, and so can be translated.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from itertools import groupby
from typing import Any

import jinja2
import pandas as pd
from jinja2.ext import Extension

from ntdgeo.products.report import Report, ReportTable
from ntdgeo.runtime import wording

_PART = re.compile(r"^# (\w+)(?:\((.*?)\))?$(.*?)(?=\n# |\Z)", re.MULTILINE | re.DOTALL)
_MESSAGE = re.compile(r"^ *([-+]) (.*(?:\n +(?![-+%|] )\S.*)*)", re.MULTILINE)
_COLUMN = re.compile(r"^ *\| (.*)", re.MULTILINE)
_NEW_PARAGRAPH = "\x1e"


class Prose:
    """`facts` are the names that the whole template may use."""

    def __init__(self, command: str, template: str = "report", /, **facts: object) -> None:
        self._columns: list[tuple[str, list[Any], str, str]] = []
        found = templates().get_template(f"{command}/{template}.j2")
        self._macros = found.make_module(facts | {"column": self._add_column})

    def __call__(self, part: str, *facts: object) -> list[str]:
        """The paragraphs of a part. A figure's are its title, subtitle and caption."""
        text = getattr(self._macros, part)(*facts)
        return [paragraph.strip() for paragraph in text.split(_NEW_PARAGRAPH)[1:]]

    def tell(self, raised: Mapping[str, object], hear: Callable[[str], None]) -> None:
        """Pass on the paragraphs of each part whose fact is neither zero nor empty."""
        for part, fact in raised.items():
            for paragraph in self(part, fact) if fact else ():
                hear(paragraph)

    def report(self, links: Mapping[str, str] | None = None) -> Report:
        """The report, from the parts that are named after its own."""
        title, lead, answer, tables, *small_print = (
            self(part) if hasattr(self._macros, part) else []
            for part in ("title", "lead", "answer", "tables", "assumptions", "limits", "references")
        )
        assumed, limits, cited = small_print
        return Report(
            title[0], answer, list(self._tables(tables)), assumed, limits, cited, links or {}, lead
        )

    def table(self, part: str, *facts: object) -> ReportTable:
        """The one table of a part."""
        (found,) = self._tables(self(part, *facts))
        return found

    def _add_column(
        self, heading: str, values: Iterable[Any], spec: str = "", keep: str = ""
    ) -> str:
        """It leaves an empty paragraph in its place. With no values it is left out, unless kept."""
        self._columns.append((heading, list(values), spec, keep))
        return _NEW_PARAGRAPH

    def _tables(self, paragraphs: list[str]) -> Iterator[ReportTable]:
        runs = (list(run) for _, run in groupby(paragraphs, bool))
        for (title, *caption), places in zip(runs, runs, strict=True):
            columns = [self._columns.pop(0) for _ in places]
            shown = {h: v for h, v, _, keep in columns if keep or not v or not all(map(pd.isna, v))}
            formats = {heading: spec for heading, _, spec, _ in columns}
            yield ReportTable(title, pd.DataFrame(shown), formats, " ".join(caption))


class _Marks(Extension):
    """Rewrites the marks as Jinja, in which gettext's tools can find each call of `say`."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        source = _PART.sub(r"% macro \1(\2)\3% endmacro", source)
        return _COLUMN.sub(self._column, _MESSAGE.sub(self._message, source))

    def _message(self, found: re.Match[str]) -> str:
        opening = json.dumps(_NEW_PARAGRAPH if found[1] == "-" else " ")
        same_lines = "\n" * found[2].count("\n")  # so that an error names the right line
        return f"% print ({opening} ~ {self._say(found[2])}{same_lines})"

    def _column(self, found: re.Match[str]) -> str:
        heading, values, *more = found[1].split(" | ")
        return f"% print column({', '.join([self._say(heading), values, *map(json.dumps, more)])})"

    def _say(self, text: str) -> str:
        facts = "".join(f", {name}={name}" for name in dict.fromkeys(re.findall(r"{(\w+)", text)))
        return f"say({json.dumps(' '.join(text.split()), ensure_ascii=False)}{facts})"


def _intervals(lows: pd.Series, highs: pd.Series, spec: str) -> Iterator[str | None]:
    for ends in zip(lows, highs, strict=True):
        low, high = (wording.formatted(end, spec) for end in ends)
        yield None if pd.isna(ends[0]) else wording.say("{low} to {high}", low=low, high=high)


@cache
def templates() -> jinja2.Environment:
    """Their output is plain text, which the report's frame escapes."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader("ntdgeo", layer) for layer in ("commands", "products")]
        ),
        extensions=[_Marks, "jinja2.ext.do"],
        line_statement_prefix="%",
        undefined=jinja2.StrictUndefined,
    )
    environment.globals |= {"say": wording.say, "span": wording.span, "intervals": _intervals}
    environment.filters |= {"as": wording.formatted, "listed": wording.listed}
    environment.filters["in_words"] = lambda key, words: words[key]
    environment.tests["missing"] = pd.isna
    return environment
