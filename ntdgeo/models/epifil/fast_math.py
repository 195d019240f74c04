"""Double-precision exp and log as polynomials, which vectorise where library calls do not.

Terms are paired (Estrin's scheme), so that the processor can work on several at once.
"""

import numpy as np

from ntdgeo.runtime.compiled import inner_kernel

_LN_2 = 0.6931471805599453
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@inner_kernel
def log_one_plus(x: float) -> float:
    """ln(1 + x) for finite x ≥ 0, to a relative error under 1e-12."""
    # Split 1 + x into 2^exponent × a mantissa within √2 of 1, then a series in atanh.
    bits = np.float64(1.0 + x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    excess = x if exponent == 0 else mantissa - 1.0  # 1 + x has lost the digits of a small x
    s = excess / (2.0 + excess)
    s2 = s * s
    s4 = s2 * s2
    early = (2.0 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    late = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15))
    return float(np.int32(exponent)) * _LN_2 + s * (early + s4 * s4 * late)


@inner_kernel
def one_minus_exp(x: float) -> float:
    """1 − exp(−x) for x ≥ 0, to a relative error under 1e-12."""
    # exp(−x) = 2^−halvings × exp(r), with r within ln(2)/2 of 0.
    capped = x if x < 40.0 else 40.0
    halvings = np.int32(capped * (1 / _LN_2) + 0.5)
    r = float(halvings) * _LN_2 - capped
    r2 = r * r
    r4 = r2 * r2
    early = (1.0 + r * (1 / 2)) + r2 * (1 / 6 + r * (1 / 24))
    middle = (1 / 120 + r * (1 / 720)) + r2 * (1 / 5040 + r * (1 / 40320))
    late = (1 / 362880 + r * (1 / 3628800)) + r2 * (1 / 39916800)
    scale = np.int64((1023 - halvings) << 52).view(np.float64)
    return (1.0 - scale) - scale * r * (early + r4 * (middle + r4 * late))
