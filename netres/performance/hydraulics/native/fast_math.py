"""A logarithm and a power that compile to vector instructions, where the C library's do not.

They take positive, normal numbers, and are right to about 1e-9.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from netres.core.arrays import Vector
from netres.core.jit import inline

_LN2 = float(np.log(2))
_ROOT_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a small whole number in the low bits
_BIAS, _MANTISSA = 1023, 2**52 - 1  # of a double's bits


def _series(function: Callable[[Vector], Vector], degree: int) -> tuple[float, ...]:
    """The coefficients of a polynomial that follows the function from -½ to ½.

    It is exact at both ends, so that a power has no jumps.
    """
    points = chebyshev.chebpts2(degree + 1) / 2
    return tuple(polynomial.polyfit(points, function(points), degree).tolist())


_TWO_TO_THE = _series(np.exp2, 7)


@inline
def log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # from √½ to √2
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    return np.int32(exponent) * _LN2 + s * (2 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9)))))


@inline
def _two_to_the(y: float) -> float:
    whole = np.rint(y)
    t, b = y - whole, _TWO_TO_THE
    series = b[0] + t * (b[1] + t * (b[2] + t * (b[3] + t * (b[4] + t * (b[5] + t * (b[6] + t * b[7]))))))
    return series * np.int64((np.float64(whole + _ROUNDER).view(np.int64) + _BIAS) << 52).view(np.float64)


@inline
def power(x: float, exponent: float) -> float:
    return _two_to_the(exponent / _LN2 * log(x))


def fixed_power(exponent: float) -> Callable[[float], float]:
    """A faster function for one exponent, from -1 to 1. It is right to 1e-9 at 0.852, and 1e-7 at -0.9."""
    a = _series(lambda m: (m + 1.5) ** exponent, 9)

    @inline
    def raised(x: float) -> float:
        bits = np.float64(x).view(np.int64)
        m = np.int64(bits & _MANTISSA | _BIAS << 52).view(np.float64) - 1.5
        z = m * m
        even = a[0] + z * (a[2] + z * (a[4] + z * (a[6] + z * a[8])))
        odd = a[1] + z * (a[3] + z * (a[5] + z * (a[7] + z * a[9])))
        return (even + m * odd) * _two_to_the(exponent * np.int32((bits >> 52) - _BIAS))

    return raised
