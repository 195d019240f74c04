"""The lattice's interpolation, with SciPy's."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator


def plain_read(table, logit, reach, biting, test_level):
    """From one family's logarithms, flat over (baseline, reach, biting, test)."""
    axes = (-5 + 0.7 * np.arange(11), *[np.arange(4.0)] * 3)
    point = [
        np.clip(x, a[0], a[-1])
        for x, a in zip((logit, reach, biting, test_level), axes, strict=True)
    ]
    logs = RegularGridInterpolator(axes, table.reshape(11, 4, 4, 4).astype(float))(point)[0]
    return max(np.exp(logs) - 0.0005, 0) * np.exp(min(logit + 5, 0))
