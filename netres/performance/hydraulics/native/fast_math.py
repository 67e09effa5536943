"""A logarithm and a power that compile to vector instructions, where the C library's do not.

They take positive, normal numbers, and are right to about 1e-9.
"""

import numpy as np

from netres.core.jit import inline

_LN2 = float(np.log(2))
_ROOT_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a small whole number in the low bits


@inline
def log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # from √½ to √2
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    return np.int32(exponent) * _LN2 + s * (2 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9)))))


@inline
def exp(y: float) -> float:
    whole = np.rint(y * (1 / _LN2))
    t = y - whole * _LN2
    series = 1 + t * (
        1
        + t
        * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040 + t / 40320))))))
    )
    return series * np.int64((np.float64(whole + _ROUNDER).view(np.int64) + 1023) << 52).view(np.float64)


@inline
def power(x: float, exponent: float) -> float:
    return exp(exponent * log(x))
