"""A command's prose, from the template `report.j2` beside it.

A template is Jinja with `%` before each statement. A heading, `# name` or `# name(facts)`, begins a
macro: a part of the report. A line that begins with `- ` opens a paragraph, and one with `+ ` adds
to it. Each, with the indented lines after it, is one message for `wording.say`, translated whole.
"""

import json
import re
from collections.abc import Iterable, Mapping
from functools import cache

import jinja2
import pandas as pd
from jinja2.ext import Extension

from ntdgeo.products.report import Columns, Report, ReportTable
from ntdgeo.runtime import wording

_MESSAGE = re.compile(r"^ *([-+]) (.*(?:\n +(?![-+%] )\S.*)*)", re.MULTILINE)
_PART = re.compile(r"^# (\w+)(?:\((.*?)\))?$(.*?)(?=\n# |\Z)", re.MULTILINE | re.DOTALL)
_NEW_PARAGRAPH = "\x1e"


class Prose:
    """`facts` are the names that the whole template may use."""

    def __init__(self, command: str, **facts: object) -> None:
        self._macros = templates().get_template(f"{command}/report.j2").make_module(facts)

    def __call__(self, part: str, *facts: object) -> list[str]:
        """The paragraphs of a macro. A figure's are its title, subtitle and caption."""
        text = getattr(self._macros, part)(*facts)
        return [paragraph.strip() for paragraph in text.split(_NEW_PARAGRAPH)[1:]]

    def table(self, part: str, columns: Columns, *facts: object) -> ReportTable:
        """A table under this part's title and caption. Columns with no value are left out."""
        title, *caption = self(part, *facts)
        frame = pd.DataFrame({heading: list(values) for heading, (values, _) in columns.items()})
        formats = {heading: show for heading, (_, show) in columns.items()}
        shown = frame.dropna(axis=1, how="all") if len(frame) else frame
        return ReportTable(title, shown, formats, *caption)

    def report(
        self, tables: Iterable[ReportTable], links: Mapping[str, str] | None = None
    ) -> Report:
        """The report, from the macros that are named after its parts."""
        answer, assumptions, limits, references = (
            self(part) if hasattr(self._macros, part) else []
            for part in ("answer", "assumptions", "limits", "references")
        )
        return Report(
            self("title")[0], answer, list(tables), assumptions, limits, references, links or {}
        )


class Messages(Extension):
    """Rewrites headings as macros, and messages as calls of `say` that gettext's tools can find."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return _MESSAGE.sub(self._call, _PART.sub(r"% macro \1(\2)\3% endmacro", source))

    def _call(self, found: re.Match[str]) -> str:
        text = " ".join(found[2].split())
        facts = "".join(f", {name}={name}" for name in dict.fromkeys(re.findall(r"{(\w+)", text)))
        opening = json.dumps(_NEW_PARAGRAPH if found[1] == "-" else " ")
        same_lines = "\n" * found[2].count("\n")  # so that an error names the right line
        return f"% print {opening} ~ say({json.dumps(text, ensure_ascii=False)}{facts}{same_lines})"


@cache
def templates() -> jinja2.Environment:
    """Their output is plain text, which the report's frame escapes."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ntdgeo", "commands"),
        extensions=[Messages, "jinja2.ext.do"],
        line_statement_prefix="%",
        undefined=jinja2.StrictUndefined,
    )
    shared = (wording.say, wording.span, wording.percent, wording.small_percent, wording.whole)
    environment.globals |= {each.__name__: each for each in shared}
    environment.tests["missing"] = pd.isna
    return environment
