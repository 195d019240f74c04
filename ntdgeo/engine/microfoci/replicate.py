"""The chance events of one replicate: where foci lie, who is positive and who is sampled.

Each has a random stream of its own. Protocols therefore meet the same foci and the same people,
and a protocol's result does not depend on which others are run.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.microfoci.demography import Demography
from ntdgeo.engine.microfoci.landscape import Landscape
from ntdgeo.engine.microfoci.protocols import MOST_FOCI, PrimarySample, Protocol
from ntdgeo.engine.microfoci.sampling import SamplingFrame
from ntdgeo.engine.microfoci.survey import Homes
from ntdgeo.runtime.random_streams import generator


@dataclass(frozen=True, eq=False)
class Setting:
    """A landscape, made ready for some protocols."""

    landscape: Landscape
    homes: Homes
    frames: dict[str, SamplingFrame]  # by target group
    background: dict[str, np.ndarray]  # by test: each person's chance of a positive result

    @classmethod
    def of(
        cls, landscape: Landscape, demography: Demography, protocols: Iterable[Protocol]
    ) -> "Setting":
        """List the neighbours, target groups and chances that the protocols need."""
        tests, samples, followups, _ = zip(*protocols, strict=True)
        return cls(
            landscape,
            Homes.of(landscape, max(followups)),
            {ages: SamplingFrame.of(landscape, ages) for ages in {each.ages for each in samples}},
            {t: demography.background[t].astype(np.float32)[landscape.age] for t in set(tests)},
        )


class PlacedFoci(NamedTuple):
    """Discs on a landscape. Bit `n` of a household is set if it lies in focus `n`."""

    centres_km: np.ndarray
    bits: np.ndarray
    residents: np.ndarray

    @classmethod
    def at(cls, landscape: Landscape, centres_km: np.ndarray, radius_km: float) -> "PlacedFoci":
        """Foci with these centres."""
        bits = np.zeros(landscape.sizes.size, np.int64)
        for number, centre_km in enumerate(centres_km):
            bits[landscape.households_within(centre_km, radius_km)] |= 1 << number
        return cls(centres_km, bits, landscape.residents(np.flatnonzero(bits)))


@dataclass(frozen=True, eq=False)
class Replicate:
    """Replicate `number` of a seed."""

    setting: Setting
    seed: int
    number: int

    @cached_property
    def luck(self) -> np.ndarray:
        """A uniform number for each person, who is positive if it is below their chance."""
        rng = generator(self.seed, "infection", self.number)
        return rng.random(self.setting.landscape.people, np.float32)

    def foci(self, count: int, radius_km: float) -> PlacedFoci:
        """Foci centred on households chosen at random. They may overlap."""
        landscape, rng = self.setting.landscape, generator(self.seed, "foci", self.number)
        centres_km = landscape.focus_centres_km(MOST_FOCI, rng)[:count]
        return PlacedFoci.at(landscape, centres_km, radius_km)

    def is_positive_anyway(self, test: str) -> np.ndarray:
        """Everyone's result, were there no focus."""
        return self.luck < self.setting.background[test]

    def is_positive(self, test: str, foci: PlacedFoci, intensity: float) -> np.ndarray:
        """Everyone's result, were they tested. Overlapping foci do not compound."""
        background, inside = self.setting.background[test], foci.residents
        is_positive = self.is_positive_anyway(test)
        is_positive[inside] = self.luck[inside] < intensity * background[inside]
        return is_positive

    def primary(self, sample: PrimarySample) -> np.ndarray:
        """The people of the primary sample."""
        wanted = sample.wanted(self.setting.landscape.people)
        rng = generator(self.seed, f"sample {sample.sampling} {sample.ages}", wanted, self.number)
        return self.setting.frames[sample.ages].draw(sample.sampling, wanted, rng)
