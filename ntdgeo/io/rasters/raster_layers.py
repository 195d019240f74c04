"""The bands of one or more rasters as layers, each with its label and any year."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.rasters.axes import DRAW_LABEL
from ntdgeo.io.rasters.raster_base import AnyRaster
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Window

_YEAR = r"(19[5-9]\d|20\d\d)"
_YEAR_OR_DATE = re.compile(rf"(?<!\d){_YEAR}(?:[01]\d[0-3]\d)?(?!\d)")
_SPAN = re.compile(rf"(?<!\d)(?={_YEAR}(?:[-_. –]|[-_ ]?to[-_ ]?){_YEAR}(?!\d))")
_RELEASE_STAMP = re.compile(r"Y\d{4}M\d\dD\d\d|R\d{4}[A-Z]", re.IGNORECASE)


class Layer(NamedTuple):
    """One band of one raster."""

    raster: AnyRaster
    band: int
    label: str
    year: int | None = None

    @property
    def place(self) -> tuple[str, int, str]:
        """What tells it from the other layers of an input, however often that is opened."""
        return self.raster.name, self.band, self.label

    def describe(self) -> str:
        """The layer's place, for messages."""
        if len(self.raster.bands) == 1:
            return self.raster.name
        return f"{self.raster.name}, band {self.band}" + (f" ({self.label})" if self.label else "")


def layers_of(name: str, rasters: Sequence[AnyRaster], prefixes: Sequence[str] = ()) -> list[Layer]:
    """Every band. Labels start with `prefixes` or, for several rasters, their file names."""
    prefixes = prefixes or [Path(each.name).stem * (len(rasters) > 1) for each in rasters]
    layers = []
    for raster, prefix in zip(rasters, prefixes, strict=True):
        dated = next((years for axis in raster.axes if (years := axis.years())), None)
        for band in raster.bands:
            is_needed = len(raster.bands) > 1 or not prefix
            label = f"{prefix} {_label_of(raster, band) * is_needed}".strip()
            layers.append(Layer(raster, band, label, dated[band - 1] if dated else None))
    if all(layer.year for layer in layers):
        return layers
    named = years_in_labels([layer.label for layer in layers], name)
    return [layer._replace(year=year) for layer, year in zip(layers, named, strict=True)]


def _label_of(raster: AnyRaster, band: int) -> str:
    words = [raster.descriptions[band - 1]]
    for axis in raster.axes:
        if axis.values is not None and axis.values.dtype.kind in "OUS":
            value = axis.values[band - 1]
            words.append(value.decode() if isinstance(value, bytes) else str(value))
        if axis.is_draw:
            words.append(axis.name if DRAW_LABEL.search(axis.name) else "draw")
    return " ".join(filter(None, words))


def years_in_labels(labels: Sequence[str], name: str) -> Sequence[int | None]:
    """Each layer's year, or None for all.

    It is the year in which the labels differ: one that all share, such as that of the release,
    dates none of them. Failing that, a span in the name that is as long as the layers are many.
    """
    found = [[int(year) for year in _YEAR_OR_DATE.findall(label)] for label in labels]
    if all(found):
        if len(set(map(len, found))) == 1:
            varying = [years for years in zip(*found, strict=True) if len(set(years)) > 1]
            if len(set(varying)) == 1:
                return varying[0]
        found = [[int(y) for y in _YEAR_OR_DATE.findall(_RELEASE_STAMP.sub("", t))] for t in labels]
        shared = set.intersection(*map(set, found))
        own = [set(years) - shared or set(years) for years in found]
        if all(len(years) == 1 for years in own) and any(years != shared for years in own):
            return [min(years) for years in own]
    if len(labels) > 1 and not all(DRAW_LABEL.search(label) for label in labels):
        for first, last in _SPAN.findall(f"{labels[0]} {name}"):
            if int(last) - int(first) + 1 == len(labels):
                return range(int(first), int(last) + 1)
    return [None] * len(labels)


def distinct_years(layers: Sequence[Layer]) -> list[int]:
    """Rising."""
    return sorted({layer.year for layer in layers if layer.year})


def of_year(
    name: str, layers: list[Layer], year: int, option: str, remedy: str, log: RunLog
) -> list[Layer]:
    """The layers of the year that `option` picks. `remedy` is for layers that name no years."""
    years = distinct_years(layers)
    if not years:
        text = _RELEASE_STAMP.sub("", f"{name} {layers[0].label}")
        if len(layers) == 1 and (str(year) in text or not _YEAR_OR_DATE.search(text)):
            return layers
        if set(_YEAR_OR_DATE.findall(text)) == {str(year)}:
            return layers
        if len(layers) == 1:
            raise InputError(f"{option} is {year}, but {name} is one map, named for another year.")
        raise InputError(f"{option}: {name} does not name a year in each band or file. {remedy}")
    if year not in years:
        raise InputError(
            f"{option}: {name} has no map of {year}. Its years are {', '.join(map(str, years))}."
        )
    chosen = [layer for layer in layers if layer.year == year]
    which = f", {chosen[0].describe()}" if len(chosen) == 1 and len(layers) > 1 else ""
    log.note(f"{name}: read the year {year}{which.replace(f', {name}', '')} ({option}).")
    return chosen


def read_layers(layers: Sequence[Layer], window: Window) -> np.ndarray:
    """(layer, pixel) values."""
    parts = [
        raster.read(window, [layer.band for layer in members])
        for raster, members in groupby(layers, key=lambda layer: layer.raster)
    ]
    return (parts[0] if len(parts) == 1 else np.concatenate(parts)).reshape(len(layers), -1)
