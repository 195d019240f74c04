"""The shapes that marked pixels make on a grid."""

import numpy as np
from scipy import ndimage


def in_large_blocks(is_marked: np.ndarray, fewest: float) -> np.ndarray:
    """The marked pixels that lie in a connected block of at least `fewest`."""
    block, _ = ndimage.label(is_marked)
    return is_marked & (np.bincount(block.ravel()) >= fewest)[block]


def with_gaps_closed(is_marked: np.ndarray, radius: int) -> np.ndarray:
    """The marked pixels, and any gaps between them of up to twice `radius` pixels."""
    grown = ndimage.maximum_filter(is_marked, 2 * radius + 1, mode="nearest")
    return ndimage.minimum_filter(grown, 2 * radius + 1, mode="nearest")
