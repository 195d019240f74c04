"""One unit's prevalence through the years, pixel by pixel and as a whole, over posterior draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.assessment import unknowns
from ntdgeo.engine.assessment.baseline import UnitPixels
from ntdgeo.engine.assessment.curves import (
    ANTIGEN,
    CHILD_ANTIGEN,
    MF,
    Curves,
    Places,
    read_years,
    suppression,
)
from ntdgeo.engine.assessment.unknowns import PLACE_UNKNOWNS, Country
from ntdgeo.models.transfil.branches import Course
from ntdgeo.runtime.parallel import chunk_slices
from ntdgeo.runtime.random_streams import generator

TESTS = MF, ANTIGEN, CHILD_ANTIGEN
QUANTILES = 0.025, 0.5, 0.975
ANCHOR_RANGE_KM = 5.0  # beyond its own pixel, a site's results fade over this distance

_FEWEST_PLACES = 64  # a unit of few pixels still has many communities
_PLACES_PER_BLOCK = 32


class Years(NamedTuple):
    """For each test, a table whose columns are a unit's past and then each of its futures."""

    tables: dict[str, np.ndarray]
    suppression: np.ndarray

    @classmethod
    def of(cls, curves: Curves, past: Course, futures: Sequence[Course]) -> "Years":
        """Column `len(past)` is now."""
        courses = [(past, 0), *((past + future, len(past) + 1) for future in futures)]
        tables = {
            test: np.concatenate([curves.table(c, test, first) for c, first in courses], 2)
            for test in TESTS
        }
        return cls(tables, np.concatenate([suppression(c)[first:] for c, first in courses]))

    def only(self, columns: Sequence[int] | np.ndarray) -> "Years":
        """Some of its columns, which are quicker to read."""
        tables = {test: table.take(columns, axis=2) for test, table in self.tables.items()}
        return Years(tables, self.suppression[columns])


class Anchors(NamedTuple):
    """For each pixel, the chance that it is as its nearest surveyed site is, and that site."""

    chance: np.ndarray
    site: np.ndarray
    places: Places  # each array is (site, draw)


@dataclass(frozen=True, eq=False)
class UnitDraws:
    """A unit's communities. Place `n` is in pixel `n` modulo their number."""

    number: int
    ground: UnitPixels
    country: Country  # arrays of draws
    unknowns: np.ndarray  # (draw, unknown)
    history_doubt: float
    anchors: Anchors
    families: int
    seed: int

    @cached_property
    def shares(self) -> np.ndarray:
        """Of the unit's people, for each place."""
        copies = -(-_FEWEST_PLACES // self.ground.pixels.size)
        return np.tile(self.ground.shares, copies) / copies

    def places(self, numbers: np.ndarray) -> Places:
        """(place × draw), flat. A place's draws do not depend on which others are asked for."""
        count, pixels = len(self.unknowns), numbers % self.ground.pixels.size
        streams = [generator(self.seed, "place", self.number, int(n)) for n in numbers]
        own = np.array([rng.standard_normal((count, PLACE_UNKNOWNS)) for rng in streams])
        family, luck = np.array([rng.random((2, count)) for rng in streams]).transpose(1, 0, 2)
        places = unknowns.places_of(
            self.country,
            self.ground.baselines.at(pixels[:, None]),
            self.unknowns,
            np.array(self.history_doubt),
            own,
            (family * self.families).astype(np.int64),
        )
        if not self.anchors.chance[pixels].any():
            return places
        is_anchored = (luck < self.anchors.chance[pixels, None]).ravel()
        at_sites = (values[self.anchors.site[pixels]].ravel() for values in self.anchors.places)
        return Places(
            *(np.where(is_anchored, *pair) for pair in zip(at_sites, places, strict=True))
        )

    def prevalence(self, places: Places, years: Years, test: str) -> np.ndarray:
        """(place, draw, column): what the test would find."""
        country, count = self.country, len(self.unknowns)
        levels = country.mf_level() if test == MF else country.lag_level
        simulated = read_years(years.tables[test], places, np.resize(levels, places.logit.size))
        simulated = simulated.reshape(len(simulated) // count, count, simulated.shape[1])
        by_draw = Country(*np.array(country, np.float32)[..., None])
        if test == MF:
            return unknowns.mf_found(by_draw, simulated, years.suppression.astype(np.float32))
        return unknowns.antigen_found(by_draw, simulated, is_tas=test == CHILD_ANTIGEN)


class Outlook(NamedTuple):
    """`means` are (draw, column) by test. The rest are by pixel."""

    means: dict[str, np.ndarray]
    p_below: np.ndarray  # (pixel, column)
    mf: np.ndarray  # (pixel, mapped column, mean and QUANTILES)
    antigen: np.ndarray


def outlook_of(unit: UnitDraws, years: Years, mapped: Sequence[int], threshold: float) -> Outlook:
    """`mapped` are the columns in which pixels are summed up."""
    means = dict.fromkeys(TESTS, np.zeros((len(unit.unknowns), years.suppression.size)))
    p_below, summaries = [], {test: list[np.ndarray]() for test in (MF, ANTIGEN)}
    for block in chunk_slices(unit.shares.size, _PLACES_PER_BLOCK):
        places = unit.places(np.arange(block.start, block.stop))
        for test in TESTS:
            found = unit.prevalence(places, years, test)
            shares = unit.shares[block].astype(np.float32)
            means[test] = means[test] + np.einsum("p,pdc->dc", shares, found)
            own = found[: max(unit.ground.pixels.size - block.start, 0)]
            if test == MF:
                p_below.append((own < threshold).mean(axis=1, dtype=np.float32))
            if test in summaries:
                summaries[test].append(_summed_up(own[..., mapped]))
    each = (np.concatenate(parts) for parts in (p_below, *summaries.values()))
    return Outlook({test: mean.astype(np.float32) for test, mean in means.items()}, *each)


def _summed_up(draws: np.ndarray) -> np.ndarray:
    ordered = np.sort(draws.transpose(0, 2, 1), axis=2)
    ranks = np.rint(np.array(QUANTILES) * (ordered.shape[2] - 1)).astype(int)
    return np.concatenate([ordered.mean(axis=2, keepdims=True), ordered[..., ranks]], axis=2)


def chance_error(is_so: np.ndarray) -> float:
    """The standard error of a share of successive draws, from the means of their batches."""
    batches = [batch.mean() for batch in np.array_split(is_so, min(10, len(is_so)))]
    return float(np.std(batches, ddof=1) / np.sqrt(len(batches)))
