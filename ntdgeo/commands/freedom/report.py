"""The summary of `freedom`, and the tables of its report."""

from collections.abc import Iterator
from typing import Any, TypedDict

import pandas as pd

from ntdgeo.commands.freedom.findings.phrases import PROJECTED
from ntdgeo.commands.freedom.findings.places import OLD_YEARS, Findings
from ntdgeo.commands.results import RowCounts
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable
from ntdgeo.runtime.wording import (
    listed,
    odds,
    say,
    translated,
    whole,
)

_WORST_FIRST = ("not_free", "uncertain", "sites_free", "free", "no_data")
_STATUS_WORDS = {
    "free": "free",
    "sites_free": "surveyed villages free",
    "uncertain": "uncertain",
    "not_free": "not free",
    "no_data": "no data",
}


class FreedomSummary(TypedDict):
    """`area` is a row like those of units.csv. `villages` and `units` count each status."""

    method: str
    area: dict[str, Any]
    villages: dict[str, int]
    units: dict[str, int]
    villages_disagreeing: int
    projected: dict[str, Any] | None
    rows: RowCounts


def summary(found: Findings, rows: RowCounts) -> FreedomSummary:
    """The headline numbers. Those from projected surveys stand apart."""
    area = {name: None if pd.isna(value) else value for name, value in found.area.items()}
    projected = {name: area.pop(name) for name in list(area) if name.startswith("proj_")}
    return {
        "method": found.rules.method,
        "area": area,
        "villages": _status_counts(found.villages),
        "units": _status_counts(found.units),
        "villages_disagreeing": int(found.villages["disagrees"].sum()),
        "projected": projected or None,
        "rows": rows,
    }


def prose_of(found: Findings) -> Prose:
    """The template, with what it speaks of."""
    return Prose("freedom", found=found, tally=_tally, old_years=OLD_YEARS, projected=PROJECTED)


def tables(found: Findings, prose: Prose) -> Iterator[ReportTable]:
    """The units, if there are any, and the villages."""
    if found.boundaries is not None:
        yield prose.table("unit_table", _unit_columns(found.units))
    yield prose.table("village_table", _village_columns(found.villages))


def _status_counts(places: pd.DataFrame) -> dict[str, int]:
    return {status: int((places["status"] == status).sum()) for status in _STATUS_WORDS}


def _tally(statuses: pd.Series) -> str:
    counts = statuses.value_counts()
    words = {
        "free": say("{n:,} free", n=counts.get("free", 0)),
        "sites_free": say(
            "{n:,} with only the surveyed villages shown free", n=counts.get("sites_free", 0)
        ),
        "uncertain": say("{n:,} uncertain", n=counts.get("uncertain", 0)),
        "not_free": say("{n:,} not free", n=counts.get("not_free", 0)),
        "no_data": say("{n:,} without a community survey", n=counts.get("no_data", 0)),
    }
    return listed(words[status] for status in words if status in counts)


def _status_words(status: str) -> str:
    words = translated(_STATUS_WORDS[status.removeprefix(PROJECTED)])
    return say("projected: {status}", status=words) if status.startswith(PROJECTED) else words


def _worst_first(places: pd.DataFrame) -> pd.DataFrame:
    rank = places["status"].map(_WORST_FIRST.index)
    return places.assign(rank=rank).sort_values(["rank", "p_free"], kind="stable")


def _closing_columns(places: pd.DataFrame) -> Columns:
    columns: Columns = {}
    if "p_martin" in places:
        columns["Martin"] = places["p_martin"], odds
    words = places["reason"] + " " + places.get("note", "")
    columns |= {"Why": (words, str), "What would settle it": (places["next_step"], str)}
    if "proj_state" in places:
        columns["Projected, not observed"] = places["proj_state"], _status_words
    return columns


def _village_columns(villages: pd.DataFrame) -> Columns:
    villages = _worst_first(villages)
    columns: Columns = {
        "Village": (villages["village"], str),
        "Unit": (villages["unit_name"], str),
        "Status": (villages["status"], _status_words),
        "Year": (villages["year"].astype(float), "{:.0f}".format),
        "Chance free": (villages["p_free"], odds),
        "Published VSe": (villages["vse"], odds),
    }
    return columns | _closing_columns(villages)


def _unit_columns(units: pd.DataFrame) -> Columns:
    units = _worst_first(units)
    columns: Columns = {
        "Unit": (units["unit_name"], str),
        "Status": (units["status"], _status_words),
        "Villages": (units["n_sites"], whole),
        "Chance free": (units["p_free"], odds),
        "Published CSe": (units["cse"], odds),
    }
    return columns | _closing_columns(units)
