"""Drawing the primary sample."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.engine.microfoci.landscape import Landscape, joined_ranges
from ntdgeo.engine.microfoci.protocols import CLUSTERS


@dataclass(frozen=True, eq=False)
class SamplingFrame:
    """A target group, listed by household and village."""

    members: np.ndarray
    first_member: np.ndarray  # of each household that has any, and then the number of members
    first_household: np.ndarray  # of each village, among those households, and then their number

    @classmethod
    def of(cls, landscape: Landscape, ages: str) -> "SamplingFrame":
        """The frame of the group `ages`."""
        members = landscape.group(ages)
        households, first = np.unique(landscape.household_of[members], return_index=True)
        first_household = np.searchsorted(households, landscape.first_household)
        return cls(members, np.r_[first, members.size], first_household)

    def draw(self, sampling: str, wanted: int, rng: np.random.Generator) -> np.ndarray:
        """Distinct people, in order. There are fewer than `wanted` only if no more are eligible."""
        if sampling == "SRS":
            count = min(wanted, self.members.size)
            chosen = rng.choice(self.members.size, count, replace=False, shuffle=False)
        else:
            chosen = self._clusters(wanted, rng)
        return self.members[np.sort(chosen)]

    def _clusters(self, wanted: int, rng: np.random.Generator) -> np.ndarray:
        """Villages with equal chance, then their households in random order up to each quota."""
        village_count = self.first_household.size - 1
        villages = rng.choice(village_count, min(CLUSTERS, village_count), replace=False)
        first, end = self.first_household[villages], self.first_household[villages + 1]
        eligible = self.first_member[end] - self.first_member[first]
        households = np.concatenate(
            [
                start + rng.permutation(count)
                for start, count in zip(first, end - first, strict=True)
            ]
        )
        starts = self.first_member[households]
        queue = joined_ranges(starts, self.first_member[households + 1] - starts)
        return queue[joined_ranges(np.cumsum(eligible) - eligible, quotas(eligible, wanted))]


def quotas(eligible: np.ndarray, wanted: int) -> np.ndarray:
    """Equal shares of the sample. What a small village cannot give passes to the larger ones."""
    shares = np.zeros_like(eligible)
    for done, village in enumerate(np.argsort(eligible, kind="stable")):
        shares[village] = min(eligible[village], wanted // (eligible.size - done))
        wanted -= shares[village]
    return shares
