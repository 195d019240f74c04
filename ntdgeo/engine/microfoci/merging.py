"""Merging the triggers that reach the threshold into suspected foci."""

import numpy as np

from ntdgeo.runtime.compiled import inner_kernel

MERGE_KM = 1.5
OUTLINE_MARGIN_M = 100.0  # a suspected focus is drawn this far beyond its positives


@inner_kernel
def merge_triggers(
    positions_km: np.ndarray, passes: np.ndarray, openers_km: np.ndarray, focus_of: np.ndarray
) -> int:
    """Count the suspected foci, and write each trigger's into `focus_of` (-1 for none).

    In order, a passing trigger joins the latest focus that was opened within `MERGE_KM` of it, or
    else opens one. `openers_km` is working space shaped like the positions.
    """
    opened = 0
    for trigger in range(passes.size):
        focus = -1
        if passes[trigger]:
            focus = _focus_near(positions_km[trigger], openers_km, opened)
            if focus < 0:
                for axis in range(positions_km.shape[1]):
                    openers_km[opened, axis] = positions_km[trigger, axis]
                focus = opened
                opened += 1
        focus_of[trigger] = focus
    return opened


@inner_kernel
def _focus_near(position_km: np.ndarray, openers_km: np.ndarray, opened: int) -> int:
    for focus in range(opened - 1, -1, -1):
        if abs(position_km[0] - openers_km[focus, 0]) <= MERGE_KM:  # rules out most, cheaply
            squared = 0.0
            for axis in range(position_km.size):
                gap = position_km[axis] - openers_km[focus, axis]
                squared += gap * gap
            if squared <= MERGE_KM * MERGE_KM:
                return focus
    return -1


def suspected_focus_of(positions_km: np.ndarray, passes: np.ndarray) -> np.ndarray:
    """Each trigger's suspected focus, counted from 0, or -1 if it does not pass."""
    focus_of = np.empty(passes.size, np.int64)
    merge_triggers(positions_km, passes, np.empty_like(positions_km), focus_of)
    return focus_of
