"""report.html: one file that works offline and prints well."""

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import jinja2
import pandas as pd

from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import MISSING, say, translated
from ntdgeo.version import __version__

Columns: TypeAlias = dict[str, tuple[Iterable[Any], Callable[[Any], str]]]  # by heading
_MOST_ROWS = 2000


@dataclass(frozen=True, eq=False)
class ReportTable:
    """A sortable table. Its column names are the headings that readers see."""

    title: str
    frame: pd.DataFrame
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    caption: str = ""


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


def intervals(lows: pd.Series, highs: pd.Series, show: Callable[[Any], str]) -> list[str | None]:
    """A column of `LOW to HIGH`."""
    return [
        None if pd.isna(low) else say("{low} to {high}", low=show(low), high=show(high))
        for low, high in zip(lows, highs, strict=True)
    ]


def report_html(report: Report, figures: Sequence[ReportFigure], log: RunLog, credit: str) -> str:
    """The page. Every piece of text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ntdgeo.products", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template("report.html.j2").render(
        say=say,
        translated=translated,
        report=report,
        figures=figures,
        tables=[(table, _cells(table)) for table in report.tables],
        notes=log.notes,
        warnings=log.warnings,
        credit=credit,
        version=__version__,
    )


def _cells(table: ReportTable) -> list[list[tuple[str, float | str | None]]]:
    """Each cell's text and, in a column of numbers, what it sorts by."""
    columns = []
    for name, values in table.frame.head(_MOST_ROWS).items():
        is_number = pd.api.types.is_numeric_dtype(values)
        show = table.formats.get(name, "{:.6g}".format if is_number else str)
        missing = (MISSING, "" if is_number else None)
        columns.append(
            [missing if pd.isna(v) else (show(v), float(v) if is_number else None) for v in values]
        )
    return [list(row) for row in zip(*columns, strict=True)]
