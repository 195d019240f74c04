"""`breakpoints --parameters`: EPIFIL for the user's own rows, with no fitting."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ntdgeo.engine.breakpoints.solving import follow_draws, solve
from ntdgeo.io.model_files.epifil_files import SETTING_COLUMNS
from ntdgeo.models.epifil.interventions import Programme
from ntdgeo.models.epifil.parameters import PRIOR, Setting
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.runtime.run_log import RunLog


def _by_setting(rows: pd.DataFrame) -> Iterator[tuple[Setting, pd.DataFrame]]:
    for key, group in rows.groupby(list(SETTING_COLUMNS)):
        yield Setting(*key), group


def solve_rows(rows: pd.DataFrame, workers: int | None, log: RunLog) -> pd.DataFrame:
    """The rows with their endemic state, threshold biting rate and breakpoints."""
    with log.stage("Solving EPIFIL", len(rows)) as advance:
        solved = [
            solve(group[list(PRIOR)], setting, workers, advance, only_endemic=False)
            for setting, group in _by_setting(rows)
        ]
    rows = rows.drop(columns=list(PRIOR)).join(pd.concat(solved))
    if names := list(rows.loc[rows["tbr"].isna(), "case"]):
        log.warn(
            "No threshold for {names:# row|# rows} ({names:listed}): the least infection spreads "
            "most easily there, so there is no breakpoint.",
            names=names,
        )
    return rows


def monthly_paths(
    solved: pd.DataFrame, programme: Programme, workers: int | None, log: RunLog
) -> pd.DataFrame:
    """Each row through the programme, from its endemic state in month 0."""
    biting_left, paths = np.r_[1.0, programme.biting_left], []
    with log.stage("Following the rows", len(solved)) as advance:
        for setting, group in _by_setting(solved):
            outputs = follow_draws(group[[*PRIOR, "l3"]], setting, programme, 1, workers, advance)
            outputs["monthly_biting_rate"] = np.outer(group["abr"] / 12, biting_left)
            path = group.loc[group.index.repeat(len(biting_left)), ["case"]]
            path["month"] = np.tile(np.arange(len(biting_left)), len(group))
            paths.append(path.assign(**{name: v.ravel() for name, v in outputs.items()}))
    columns = list(field_meanings("breakpoints")["monthly_paths"])
    return pd.concat(paths).sort_index(kind="stable").reset_index(drop=True)[columns]
