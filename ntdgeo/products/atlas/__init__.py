"""The interactive map at the top of a report: what a command puts in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from ntdgeo.products.legends import Legend
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Pixels
from ntdgeo.products.report import ReportTable


@dataclass(frozen=True, eq=False)
class Points:
    """Sites, each with a value of its layer's legend and a line of text. The last lie on top."""

    geometry: gpd.GeoSeries
    values: Any
    labels: Sequence[str]


@dataclass(frozen=True, eq=False)
class View:
    """A layer in one scenario and year, either of which it may lack."""

    pixels: Pixels | None = None
    units: Any = None  # a value for each
    points: Points | None = None
    scenario: str = ""
    year: str = ""


@dataclass(frozen=True, eq=False)
class Layer:
    """One choice in the list of layers. It opens on the last year of its first scenario."""

    title: str
    legend: Legend | None
    views: Sequence[View]


@dataclass(frozen=True, eq=False)
class Timelines:
    """`lines` has `unit`, `series`, `scenario`, `year`, `mean`, `low` and `high`.

    A line of no scenario is always drawn. `points` has `unit`, `series`, `year` and `value`.
    """

    title: str
    series: Mapping[str, tuple[str, str]]  # its label and its colour
    lines: pd.DataFrame
    threshold: float
    points: pd.DataFrame | None = None
    is_prevalence: bool = True  # and so on a square-root scale; otherwise from 0 to 1


@dataclass(frozen=True, eq=False)
class Atlas:
    """`facts` are by scenario, and "" for none; each has a row for every unit, in order.

    Each of `lists` is a table, with the unit that each of its rows belongs to.
    """

    frame: MapFrame
    layers: Sequence[Layer]
    caveat: str
    scenarios: Mapping[str, str] = field(default_factory=dict)  # name: words
    facts: Mapping[str, ReportTable] = field(default_factory=dict)
    lists: Sequence[tuple[ReportTable, Sequence[int]]] = ()
    timelines: Timelines | None = None
