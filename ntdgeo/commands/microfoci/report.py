"""The summary of `microfoci`, and the tables of its report."""

from collections.abc import Iterator
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ntdgeo.commands.microfoci.findings import words
from ntdgeo.commands.microfoci.findings.simulations import Findings
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable
from ntdgeo.runtime.wording import chance, say, translated, whole

_TOP_ROWS = 20


class MicrofociSummary(TypedDict):
    """`cheapest` holds the rows of cheapest.csv."""

    area: str
    is_synthetic: bool
    people: dict[str, float]
    households: int
    villages: int | None
    protocols: int
    capped_protocols: int
    replicates: int
    confidence: float
    cheapest: list[dict[str, Any]]
    share_in_blind_spots: float


def summary(found: Findings) -> MicrofociSummary:
    """The headline numbers."""
    landscape = found.landscape
    has_villages = found.area.is_synthetic or found.area.villages_km is not None
    return {
        "area": found.area.name,
        "is_synthetic": found.area.is_synthetic,
        "people": {**found.area.people, "placed": landscape.people},
        "households": landscape.sizes.size,
        "villages": landscape.village_count if has_villages else None,
        "protocols": len(found.protocols),
        "capped_protocols": (found.protocols["capped_pct"] > 0).sum(),
        "replicates": found.replicates,
        "confidence": found.confidence,
        "cheapest": found.cheapest.to_dict("records"),
        "share_in_blind_spots": found.detection.people_in_blind_spots,
    }


def prose_of(found: Findings) -> Prose:
    """The template, with what it speaks of."""
    return Prose("microfoci", found=found, words=words, merge_km=MERGE_KM)


def tables(found: Findings, prose: Prose) -> Iterator[ReportTable]:
    """The best protocols, and what a focus holds."""
    yield prose.table("best_table", _protocol_columns(found.cheapest))
    if len(found.sweep.protocols) > 1:
        columns = _protocol_columns(found.protocols.head(_TOP_ROWS))
        yield prose.table("ranked_table", columns)
    yield prose.table("foci_table", _foci_columns(found.foci))


def _with_range(rows: pd.DataFrame, name: str) -> list[str | None]:
    triples = rows[[f"{name}_{part}_pct" for part in ("median", "lo", "hi")]].to_numpy() / 100
    return [
        None
        if np.isnan(middle)
        else say("{mid:percent} ({lo:percent} to {hi:percent})", mid=middle, lo=low, hi=high)
        for middle, low, high in triples
    ]


def _protocol_columns(rows: pd.DataFrame) -> Columns:
    short = "{:g}".format
    columns: Columns = {
        "Radius (km)": (rows["radius_km"], short),
        "Intensity": (rows["intensity"], short),
        "Foci": (rows["foci"], whole),
        "Protocol": ([words.protocol_label(row) for row in rows.itertuples()], str),
        "Chance to find a focus": (rows["p_detect"], chance),
        "Tests": (rows["tests_median"], whole),
        "Foci found": (_with_range(rows, "sens"), str),
        "PVP": (_with_range(rows, "pvp"), str),
    }
    if "reached" in rows:
        columns["Meets target"] = (np.where(rows["reached"], "Yes", "No"), translated)
    return columns


def _foci_columns(rows: pd.DataFrame) -> Columns:
    short = "{:g}".format
    return {
        "Test": (rows["test"].map(words.TEST_NAMES), translated),
        "Group": (rows["ages"].map(words.GROUP_NAMES), translated),
        "Radius (km)": (rows["radius_km"], short),
        "Intensity": (rows["intensity"], short),
        "People of the group": (rows["people_median"], whole),
        "Positives": (rows["positives_median"], whole),
        "Expected without a focus": (rows["expected_median"], "{:.1f}".format),
        "Foci that stand out": (rows["significant_pct"] / 100, chance),
    }
