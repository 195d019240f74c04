"""Equilibria, threshold biting rates and breakpoints, by root-finding over many draws at once.

People feel biting and larvae only through their product, the exposure y, and a lifetime at y
puts F(y) larvae in each mosquito. So y is an equilibrium at the annual biting rate 12y/F(y). The
least such rate is the threshold. Above it, the largest y is the endemic state, and the smallest is
the breakpoint. A `place` is a value of ln y, and its `gap` is ln(that rate / the draw's own).
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import elementwise

from ntdgeo.errors import NtdgeoError
from ntdgeo.models.epifil.communities import Communities, Outputs

_FLOOR = np.log(1e-7)  # an exposure far below one worm in a million people
_LEAST_STEP = 0.5
_NEAR_MISS = 0.06  # a dip that steps of _LEAST_STEP jump over leaves a far smaller gap beside it
_ROOT_TOLERANCES = {"xatol": 1e-9, "xrtol": 0.0}
_MINIMUM_TOLERANCES = {"xatol": 1e-6, "xrtol": 0.0, "fatol": 1e-13}


def _gap(communities: Communities, place: np.ndarray, rows: np.ndarray) -> np.ndarray:
    rows, exposure = rows.astype(np.intp), np.exp(place)
    larvae = communities.steady_state(rows, exposure, is_surveyed=False)["l3"]
    return np.log(12 * exposure / communities.abr[rows]) - np.log(np.maximum(larvae, 1e-300))


def _root(
    communities: Communities, rows: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    if not len(rows):
        return np.empty(0)
    found = elementwise.find_root(
        partial(_gap, communities), (low, high), args=(rows,), tolerances=_ROOT_TOLERANCES
    )
    if not found.success.all():
        raise NtdgeoError("EPIFIL found no equilibrium where there must be one.")
    return found.x


def _saturated(communities: Communities) -> np.ndarray:
    """The exposure if every mosquito were full. No equilibrium lies above it."""
    return np.log(communities.abr / 12 * communities.most_larvae)


def _walk_down(
    communities: Communities, rows: np.ndarray, start: np.ndarray, *, to_first_root: bool
) -> tuple[np.ndarray, np.ndarray]:
    """(draw, step) places and gaps from `start` to the floor, NaN once a draw has finished.

    F rises with y, so the gap falls no faster than ln y does. A step as long as the gap's height
    above the level sought therefore jumps over nothing: towards a root, it is a turn of plain
    iteration. The least step keeps the walk from crawling, as iteration does near a threshold.
    """
    places, gaps = [], []
    place, lowest = np.maximum(start, _FLOOR), np.full(len(rows), np.inf)
    while (is_walking := ~np.isnan(place)).any():
        gap = np.full(len(rows), np.nan)
        gap[is_walking] = _gap(communities, place[is_walking], rows[is_walking])
        places.append(place)
        gaps.append(gap)
        lowest = np.fmin(lowest, gap)
        step = np.maximum(gap - (0 if to_first_root else np.maximum(lowest, 0)), _LEAST_STEP)
        is_done = (place <= _FLOOR) | (to_first_root & (gap <= 0))
        place = np.where(is_done, np.nan, np.maximum(place - step, _FLOOR))
    return np.column_stack(places), np.column_stack(gaps)


def _profile(communities: Communities, rows: np.ndarray) -> pd.DataFrame:
    """Each draw's gap at many places and at every local minimum, by `row` and rising `place`."""
    # The threshold is no more than any rate seen, which bounds the exposure at the threshold.
    top = _saturated(communities)[rows]
    top += np.maximum(_gap(communities, top, rows), 0) + 2 * _LEAST_STEP
    places, gaps = _walk_down(communities, rows, top, to_first_root=False)
    draw, step = np.nonzero((gaps[:, 1:-1] < gaps[:, :-2]) & (gaps[:, 1:-1] <= gaps[:, 2:]))
    points = [np.repeat(rows, places.shape[1]), places.ravel(), gaps.ravel()]
    if len(draw):
        minima = elementwise.find_minimum(
            partial(_gap, communities),
            (places[draw, step + 2], places[draw, step + 1], places[draw, step]),
            args=(rows[draw],),
            tolerances=_MINIMUM_TOLERANCES,
        )
        found = (rows[draw], minima.x, minima.f_x)
        points = [np.concatenate(pair) for pair in zip(points, found, strict=True)]
    frame = pd.DataFrame(dict(zip(("row", "place", "gap"), points, strict=True))).dropna()
    return frame.sort_values(["row", "place"], ignore_index=True)


def endemic_exposure(communities: Communities) -> np.ndarray:
    """Each draw's exposure at its endemic state, or NaN where transmission cannot last."""
    rows, top = np.arange(len(communities)), _saturated(communities)
    places, gaps = _walk_down(communities, rows, top, to_first_root=True)
    last = np.isfinite(gaps).sum(axis=1) - 1
    is_endemic = gaps[rows, last] <= 0
    low, high = places[rows, last], np.where(last > 0, places[rows, last - 1], top + _LEAST_STEP)
    # Where the gap came close to zero and rose again, two roots may lie within one step.
    came_close = (gaps[:, :-1] < _NEAR_MISS) & (gaps[:, 1:] > gaps[:, :-1])
    doubtful = np.flatnonzero(came_close.any(axis=1))
    if len(doubtful):
        points = _profile(communities, doubtful)
        dips = points[points["gap"] <= 0].groupby("row").tail(1)
        rows = dips["row"].to_numpy()
        is_endemic[rows], low[rows] = True, dips["place"]
        high[rows] = points["place"].to_numpy()[dips.index + 1]
    exposure, rows = np.full(len(communities), np.nan), np.flatnonzero(is_endemic)
    exposure[rows] = np.exp(_root(communities, rows, low[rows], high[rows]))
    return exposure


def endemic_states(communities: Communities) -> Outputs:
    """`l3`, prevalences and mean intensities at each draw's endemic state; zeros without one."""
    return _states_at(communities, endemic_exposure(communities), otherwise=0.0)


def thresholds(communities: Communities) -> Outputs:
    """`tbr`, and the breakpoints at that biting rate (`bp_`) and at the draw's own (`abr_bp_`).

    A value is NaN where there is none: at a biting rate below the threshold, or where the least
    infection would spread.
    """
    points = _profile(communities, np.arange(len(communities)))
    is_inside = points["place"] > _FLOOR
    lowest = points.where(is_inside).loc[points.groupby("row")["gap"].idxmin()]
    at_tbr = _states_at(communities, np.exp(lowest["place"].to_numpy()))

    first_dips = points[points["gap"] <= 0].groupby("row").head(1)
    first_dips = first_dips[first_dips["place"] > _FLOOR]
    rows, high = first_dips["row"].to_numpy(), first_dips["place"].to_numpy()
    low = points["place"].to_numpy()[first_dips.index - 1]
    exposure = np.full(len(communities), np.nan)
    exposure[rows] = np.exp(_root(communities, rows, low, high))
    at_abr = _states_at(communities, exposure)
    return {"tbr": communities.abr * np.exp(lowest["gap"].to_numpy())} | {
        f"{prefix}_{name}": state[name]
        for prefix, state in (("bp", at_tbr), ("abr_bp", at_abr))
        for name in ("l3", "mf_prev", "cfa_prev")
    }


def _states_at(
    communities: Communities, exposure: np.ndarray, otherwise: float = np.nan
) -> Outputs:
    rows = np.flatnonzero(~np.isnan(exposure))
    states = {}
    for name, values in communities.steady_state(rows, exposure[rows]).items():
        states[name] = np.full(len(communities), otherwise)
        states[name][rows] = values
    return states
