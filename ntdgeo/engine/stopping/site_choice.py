"""Choosing sites that are likely to fail, and not all in one corner."""

import numpy as np


def spread_out(
    positions_km: np.ndarray, count: int, spacing_km: float, required: int = 0
) -> list[int]:
    """The first `required` candidates, and the next that are far enough from all before them.

    Candidates come in order of preference. There may be fewer than `count`, or more.
    """
    chosen, is_open = list[int](), np.ones(len(positions_km), bool)
    while len(chosen) < required or (len(chosen) < count and is_open.any()):
        chosen.append(len(chosen) if len(chosen) < required else int(is_open.argmax()))
        is_open &= np.linalg.norm(positions_km - positions_km[chosen[-1]], axis=1) >= spacing_km
        is_open[chosen[-1]] = False
    return chosen
