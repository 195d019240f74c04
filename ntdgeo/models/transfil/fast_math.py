"""Single-precision exp and log as polynomials, which vectorise where library calls do not."""

import numpy as np
from numpy import float32

from ntdgeo.runtime.compiled import kernel_part


@kernel_part
def one_minus_exp(x: float32) -> float32:
    """1 − exp(−x) for x ≥ 0, to a relative error under 1e-6."""
    # A short series at x/16, then four doublings: 1 − exp(−2z) = y(2 − y) where y = 1 − exp(−z).
    z = min(x, float32(16.0)) * float32(1 / 16)
    tail = float32(1 / 6) - z * (float32(1 / 24) - z * float32(1 / 120))
    y = z * (float32(1.0) - z * (float32(0.5) - z * tail))
    y = y * (float32(2.0) - y)
    y = y * (float32(2.0) - y)
    y = y * (float32(2.0) - y)
    return y * (float32(2.0) - y)


@kernel_part
def negative_log(x: float32) -> float32:
    """−ln(x) for 0 < x ≤ 1, to a relative error under 1e-6."""
    # Split x into 2^exponent × mantissa with the mantissa within √2 of 1, then a series in atanh.
    bits = float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))
    mantissa = np.int32(bits - (exponent << np.int32(23))).view(np.float32)
    s = (mantissa - float32(1.0)) / (mantissa + float32(1.0))
    s2 = s * s
    series = float32(2.0) + s2 * (float32(2 / 3) + s2 * (float32(2 / 5) + s2 * float32(2 / 7)))
    return float32(exponent) * float32(-0.6931471805599453) - s * series
