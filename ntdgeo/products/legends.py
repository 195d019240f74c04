"""The one definition of classes and colours, shared by the figures and the QGIS styles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.runtime.wording import plain_percent

# Greys and white are kept for "nothing to show", so that no class of data looks like them.
NO_ESTIMATE_COLOUR = "#cfcfcf"
NO_ESTIMATE_LABEL = "No estimate"
UNINHABITED_COLOUR = "#ffffff"
OUTLINE_COLOUR = "#3a3a3a"
CAVEAT_COLOUR = "#8f2d00"

# Safe for the common kinds of colour blindness: Okabe and Ito's set, and ColorBrewer ramps.
DISTINCT = ("#0072b2", "#009e73", "#f0e442", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00", "#332288")
GOOD, FAIR, DOUBTFUL, BAD = "#2166ac", "#92c5de", "#fdd081", "#c2500a"
WARM_RAMP = ("#fff7bc", "#fee391", "#fec44f", "#fe9929", "#ec7014", "#b63b02", "#662506")
COOL_RAMP = ("#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84")


@dataclass(frozen=True)
class Legend:
    """Classes of numbers between `breaks`, or one class for each of `values`."""

    title: str
    labels: tuple[str, ...]
    colours: tuple[str, ...]
    breaks: tuple[float, ...] = ()  # a value on a break belongs to the class above it
    values: tuple[int | str, ...] = ()

    def classify(self, data: Any) -> np.ndarray:
        """Each value's class, or -1 where it is missing or has none."""
        if self.values:
            return pd.Index(self.values).get_indexer(np.ravel(data)).reshape(np.shape(data))
        numbers = np.asarray(data, np.float32)
        classes = np.searchsorted(np.array(self.breaks, np.float32), numbers, side="right")
        return np.where(np.isnan(numbers), -1, classes)


def spread_colours(ramp: Sequence[str], count: int) -> tuple[str, ...]:
    """`count` colours from one end of a ramp to the other."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    places = np.linspace(0, len(ramp) - 1, count)
    mixed = np.rint([np.interp(places, range(len(ramp)), channel) for channel in channels])
    return tuple(f"#{bytes(colour.tolist()).hex()}" for colour in mixed.T.astype(int))


def distinct_colours(count: int) -> tuple[str, ...]:
    """Colours for things that have no order."""
    return DISTINCT[:count] if count <= len(DISTINCT) else spread_colours(DISTINCT, count)


def line_colours(names: Sequence[str]) -> dict[str, str]:
    """`distinct_colours` without yellow, which is too faint for a line."""
    colours = [colour for colour in distinct_colours(len(names) + 1) if colour != "#f0e442"]
    return dict(zip(names, colours, strict=False))


def graduated(
    title: str,
    breaks: Sequence[float],
    ramp: Sequence[str],
    show: Callable[[float], str] = plain_percent,
) -> Legend:
    """A legend of the ranges below, between and above rising `breaks`."""
    between = [f"{show(low)} to {show(high)}" for low, high in pairwise(breaks)]
    labels = (f"Under {show(breaks[0])}", *between, f"{show(breaks[-1])} or more")
    return Legend(title, labels, spread_colours(ramp, len(labels)), tuple(breaks))


def categorical(title: str, classes: Mapping[Any, tuple[str, str]]) -> Legend:
    """A legend from `{value: (label, colour)}`. Values are integers or words."""
    labels, colours = zip(*classes.values(), strict=True)
    values = tuple(str(value) if isinstance(value, str) else int(value) for value in classes)
    return Legend(title, labels, colours, values=values)


def probability_legend(title: str) -> Legend:
    """Breaks at the decisions. Blue is good news and orange is bad."""
    return graduated(title, (0.5, 0.9, 0.95, 0.99), (BAD, DOUBTFUL, FAIR, "#4393c3", "#0b4a8b"))


def prevalence_legend(title: str, threshold: float = 0.01) -> Legend:
    """Blue below the threshold, and ever darker orange above it."""
    breaks = [threshold, *(b for b in (0.01, 0.02, 0.05, 0.1, 0.2, 0.4) if b > threshold)]
    legend = graduated(title, breaks, WARM_RAMP)
    colours = (FAIR, *spread_colours(WARM_RAMP[1:], len(breaks)))
    return Legend(title, legend.labels, colours, legend.breaks)
