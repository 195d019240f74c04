"""The simulations behind an assessment, laid out so that values between them can be read off.

A family is a community for each level of baseline antigen, drawn from TRANSFIL's prior given that
baseline. Each community lives through every history at each level of `reach`, which is how well
rounds reach people, and of `biting`, which is how far it has fallen.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ntdgeo.models.transfil.branches import ANTIGEN, Response, Tree, Walk
from ntdgeo.models.transfil.community import Setting
from ntdgeo.models.transfil.prior import PARAMETERS, Prior
from ntdgeo.runtime.random_streams import generator

REVISION = 1  # raise it whenever a change here alters the numbers: it retires cached lattices
LOWEST_LOGIT, LOGIT_STEP, BASELINES = -5.0, 0.7, 11
LEVELS = 4  # of reach, of biting, and of a test
COMMUNITY_SIZE = 1000
FULL_SCALE = np.iinfo(np.uint16).max  # prevalence is stored in whole steps

# From the worst level to the best.
COVERAGE_RATIOS, NEVER_TREATED = (0.35, 0.6, 0.8, 1.0), (0.35, 0.2, 0.08, 0.01)
NET_EFFECTS, BITING_CHANGES = (0.0, 0.3, 0.7, 1.0), (0.0, -0.02, -0.08, -0.25)

BASELINE_ANTIGEN = special.expit(LOWEST_LOGIT + LOGIT_STEP * np.arange(BASELINES))
_CANDIDATES_PER_FAMILY = 80


def response_at(reach: float, biting: float) -> Response:
    """What two levels, from 0 to 3, stand for."""
    settings = COVERAGE_RATIOS, NEVER_TREATED, NET_EFFECTS, BITING_CHANGES
    levels = reach, reach, biting, biting
    each = zip(levels, settings, strict=True)
    return Response(*(float(np.interp(level, range(LEVELS), values)) for level, values in each))


@dataclass(frozen=True)
class Communities:
    """Numbered draws from the prior. A community's burn-in depends on its number and the seed."""

    parameters: pd.DataFrame
    is_anopheles: bool
    seed: int

    @classmethod
    def for_families(cls, families: int, is_anopheles: bool, seed: int) -> "Communities":
        """Enough candidates to choose so many families from."""
        shape = families * _CANDIDATES_PER_FAMILY, len(PARAMETERS)
        points = generator(seed, "assessment prior").random(shape)
        return cls(Prior().parameters(points), is_anopheles, seed)

    def simulate(self, number: int, walk: Walk, responses: list[Response]) -> np.ndarray:
        """(response, node, measure) for one community."""
        v_to_h, k, importation = self.parameters.iloc[number][["v_to_h", "k", "importation"]]
        setting = Setting(v_to_h, k, importation, COMMUNITY_SIZE, self.is_anopheles, True)
        return walk.simulate(setting, responses, generator(self.seed, "assessment", number))

    def baselines(self, numbers: range) -> np.ndarray:
        """Antigen prevalence after the burn-in."""
        walk, responses = Tree([]).walk(), [response_at(0, 0)]
        return np.array([self.simulate(n, walk, responses)[0, 0, ANTIGEN] for n in numbers])

    def nearest(self, baselines: np.ndarray, families: int) -> np.ndarray:
        """(family, baseline) numbers. A family has the same rank of k at every baseline."""
        logits = special.logit(np.clip(baselines, 1e-9, 1 - 1e-9))
        apart = np.abs(logits - special.logit(BASELINE_ANTIGEN)[:, None])
        chosen = np.argsort(apart, axis=1, kind="stable")[:, :families]
        by_k = np.argsort(self.parameters["k"].to_numpy()[chosen], axis=1)
        return np.take_along_axis(chosen, by_k, axis=1).T


@dataclass(frozen=True)
class Branching:
    """The work of simulating a tree of histories, a community at a time."""

    communities: Communities
    walk: Walk

    def simulate(self, place: tuple[int, int]) -> np.ndarray:
        """For a community's number and its baseline level: (node, measure, reach × biting).

        Prevalence is scaled by the little that the community's baseline is off that level.
        """
        number, level = place
        responses = [response_at(*levels) for levels in np.ndindex(LEVELS, LEVELS)]
        record = self.communities.simulate(number, self.walk, responses)
        record *= BASELINE_ANTIGEN[level] / record[0, 0, ANTIGEN]
        return np.rint(FULL_SCALE * record.clip(0, 1)).astype(np.uint16).transpose(1, 2, 0).copy()
