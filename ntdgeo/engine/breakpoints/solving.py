"""Running EPIFIL over a table of draws, on every core."""

from functools import partial

import numpy as np
import pandas as pd

from ntdgeo.models.epifil.communities import Communities, Outputs
from ntdgeo.models.epifil.equilibrium import endemic_states, thresholds
from ntdgeo.models.epifil.interventions import Programme, follow
from ntdgeo.models.epifil.parameters import Setting
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.progress import Advance

_DRAWS_SOLVED_TOGETHER = 2560  # enough to hide the root finders' own cost
_DRAWS_FOLLOWED_TOGETHER = 128  # few enough for all their cohorts to stay in the cache


def _solve_chunk(setting: Setting, only_endemic: bool, draws: pd.DataFrame) -> pd.DataFrame:
    solved = draws.assign(**endemic_states(Communities(draws, setting)))
    if only_endemic:
        solved = solved[solved["l3"] > 0]
    return solved.assign(**thresholds(Communities(solved, setting))) if len(solved) else solved


def solve(
    draws: pd.DataFrame,
    setting: Setting,
    workers: int | None,
    advance: Advance,
    *,
    only_endemic: bool,
) -> pd.DataFrame:
    """The draws with their endemic state, threshold biting rate and breakpoints."""
    chunks = [draws.iloc[part] for part in chunk_slices(len(draws), _DRAWS_SOLVED_TOGETHER)]
    answers = map_chunks(partial(_solve_chunk, setting, only_endemic), chunks, workers)
    solved = []
    for chunk, answer in zip(chunks, answers, strict=True):
        solved.append(answer)
        advance(len(chunk))
    return pd.concat(solved)


def _follow_chunk(
    setting: Setting, programme: Programme, every_months: int, solved: pd.DataFrame
) -> Outputs:
    return follow(Communities(solved, setting), solved["l3"].to_numpy(), programme, every_months)


def follow_draws(
    solved: pd.DataFrame,
    setting: Setting,
    programme: Programme,
    every_months: int,
    workers: int | None,
    advance: Advance,
) -> Outputs:
    """(draw, time) outputs of solved draws under a programme, from their endemic state."""
    chunks = [solved.iloc[part] for part in chunk_slices(len(solved), _DRAWS_FOLLOWED_TOGETHER)]
    parts = []
    for part in map_chunks(
        partial(_follow_chunk, setting, programme, every_months), chunks, workers
    ):
        parts.append(part)
        advance(len(part["l3"]))
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
