"""report.html: one file that works offline and prints well."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jinja2
import pandas as pd

from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import MISSING, formatted, say
from ntdgeo.version import __version__

_MOST_ROWS = 2000
_MOST_PICTURE_BYTES = 4e6
_LEAD_PARAGRAPHS = 3


@dataclass(frozen=True, eq=False)
class ReportTable:
    """A sortable table. Its column names are the headings that readers see."""

    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str]  # by heading, as `formatted` takes them
    caption: str


@dataclass(frozen=True)
class ReportFigure:
    """A figure that is also in maps/."""

    title: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class Report:
    """What a command has to say. Figures, notes and warnings come from the run."""

    title: str
    answer: Sequence[str]  # a few sentences, the most important first
    tables: Sequence[ReportTable]
    assumptions: Sequence[str]
    limits: Sequence[str]
    references: Sequence[str]
    links: Mapping[str, str] = field(default_factory=dict)  # text: path within the folder
    lead: Sequence[str] = ()  # three sentences for a manager, if the answer does not open with them
    previews: Mapping[str, ReportFigure] = field(default_factory=dict)  # make the links a gallery

    def followed_by(self, other: "Report") -> "Report":
        """With another's paragraphs and tables after its own."""
        parts = "answer", "tables", "assumptions", "limits", "references", "lead"
        joined: dict[str, Any] = {p: [*getattr(self, p), *getattr(other, p)] for p in parts}
        return replace(self, **joined)


def report_html(
    report: Report,
    figures: Sequence[ReportFigure],
    log: RunLog,
    credit: str,
    atlas: Mapping[str, object] | None = None,
) -> str:
    """The page. Every piece of text is escaped. `atlas` is as `atlas.encoding` gives it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ntdgeo.products", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    packed = _compact if sum(len(each.png) for each in figures) > _MOST_PICTURE_BYTES else bytes
    environment.filters["base64"] = lambda png: base64.b64encode(packed(png)).decode()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    lead = report.lead or report.answer[:_LEAD_PARAGRAPHS]
    return environment.get_template("report.html.j2").render(
        say=say,
        report=report,
        lead=lead,
        details=[paragraph for paragraph in report.answer if paragraph not in lead],
        atlas=atlas,
        figures=figures,
        tables=[(table, cells_of(table, _MOST_ROWS)) for table in report.tables],
        notes=log.notes,
        warnings=log.warnings,
        credit=credit,
        version=__version__,
    )


def _compact(png: bytes) -> bytes:
    """With a palette, in which a map takes a quarter of the room."""
    from PIL import Image

    image, smaller = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    image.quantize(method=Image.Quantize.FASTOCTREE).save(smaller, "png")
    return smaller.getvalue()


def cells_of(table: ReportTable, most_rows: int) -> list[list[tuple[str, float | str | None]]]:
    """Each cell's text and, in a column of numbers, what it sorts by."""
    columns = []
    for name, values in table.frame.head(most_rows).items():
        is_number = pd.api.types.is_numeric_dtype(values)
        show = partial(formatted, spec=table.formats[name])
        missing = (MISSING, "" if is_number else None)
        columns.append(
            [missing if pd.isna(v) else (show(v), float(v) if is_number else None) for v in values]
        )
    return [list(row) for row in zip(*columns, strict=True)]
