"""The summary of `feasibility`, and the tables of its report."""

from collections.abc import Iterator
from typing import NotRequired, TypedDict

import pandas as pd

from ntdgeo.commands.feasibility.options import TrendOptions
from ntdgeo.commands.results import RowCounts
from ntdgeo.engine.feasibility.trend import FEWEST_RATES, Status
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable, intervals
from ntdgeo.runtime.wording import chance, say, translated, whole


class FeasibilitySummary(TypedDict):
    """`series`, `pixels` and `units` count each status. Rasters give `years` and `pixels`."""

    measure: str
    units: dict[str, int] | None
    rows: NotRequired[RowCounts]
    sites: NotRequired[int]
    series: NotRequired[dict[str, int]]
    years: NotRequired[list[int]]
    pixels: NotRequired[dict[str, int]]


def status_counts(rows: pd.DataFrame) -> dict[str, int]:
    """Of sites or of units."""
    return {status.word: int((rows["status"] == status.word).sum()) for status in Status}


def prose_of(
    summary: FeasibilitySummary, sites: pd.DataFrame | None, options: TrendOptions
) -> Prose:
    """The template, with what it speaks of."""
    return Prose("feasibility", summary=summary, sites=sites, options=options, fewest=FEWEST_RATES)


def tables(
    sites: pd.DataFrame | None, units: pd.DataFrame | None, confidence: float, prose: Prose
) -> Iterator[ReportTable]:
    """The units, and the sites that were surveyed more than once."""
    if units is not None:
        yield prose.table("unit_table", _unit_columns(units, confidence))
    if sites is not None:
        rows = sites[sites["surveys"] > 1] if (sites["surveys"] > 1).any() else sites
        yield prose.table("site_table", _site_columns(rows, confidence), len(sites) - len(rows))


def _trend_columns(rows: pd.DataFrame, confidence: float) -> Columns:
    interval = intervals(rows["eps_lo"], rows["eps_hi"], "{:+.3g}".format)
    return {
        "Status": (rows["status"], translated),
        "Epsilon": (rows["epsilon"], "{:+.3g}".format),
        say("{level:plain_percent} interval", level=confidence): (interval, str),
        "p (falling)": (rows["p_value"], lambda p: "<0.001" if p < 0.001 else f"{p:.3f}"),
    }


def _site_columns(sites: pd.DataFrame, confidence: float) -> Columns:
    rows = sites.sort_values(["epsilon", "rounds"], ascending=[True, False], kind="stable")
    return {
        "Site": (rows["site"], str),
        "Indicator": (rows["indicator"], str),
        "Rates": (rows["rounds"], whole),
        **_trend_columns(rows, confidence),
        "Latest rate": (rows["last_bbr"], "{:+.2f}".format),
        "Latest R_eff": (rows["last_r_eff"], "{:.2f}".format),
        "Why": (rows["reason"], str),
    }


def _unit_columns(units: pd.DataFrame, confidence: float) -> Columns:
    columns: Columns = {"Unit": (units["unit_name"], str), **_trend_columns(units, confidence)}
    headings = {
        "n_sites": ("Sites", whole),
        "n_used": ("Sites used", whole),
        "n_falling": ("Falling", whole),
        "n_contrary": ("Rising or persisting", whole),
        "est_share": ("Area used", chance),
        "falling": ("Area falling", chance),
        "contrary": ("Area rising or persisting", chance),
    }
    return columns | {
        title: (units[name], show) for name, (title, show) in headings.items() if name in units
    }
