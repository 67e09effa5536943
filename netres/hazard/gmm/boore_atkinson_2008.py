"""Boore & Atkinson (2008), Earthquake Spectra 24(1), for a specified fault type."""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model, style


class _Coefficients(NamedTuple):
    """Named as in the paper."""

    # Magnitude
    e: tuple[float, float, float]  # for strike-slip, normal and reverse faulting
    e5: float
    e6: float
    mh: float  # the hinge magnitude
    # Distance
    c1: float
    c2: float
    c3: float
    h: float  # km
    # Site
    blin: float
    b1: float
    b2: float
    # Between-event and within-event standard deviations
    tau: float
    phi: float


# fmt: off
_COEFFICIENTS = {
    "PGA": _Coefficients(
        e=(-0.5035, -0.75472, -0.5097), e5=0.28805, e6=-0.10164, mh=6.75,
        c1=-0.6605, c2=0.1197, c3=-0.01151, h=1.35,
        blin=-0.36, b1=-0.64, b2=-0.14,
        tau=0.26, phi=0.502,
    ),
    "PGV": _Coefficients(
        e=(5.04727, 4.63188, 5.0821), e5=0.18322, e6=-0.12736, mh=8.5,
        c1=-0.8737, c2=0.1006, c3=-0.00334, h=2.54,
        blin=-0.6, b1=-0.5, b2=-0.06,
        tau=0.256, phi=0.5,
    ),
}
# fmt: on
_M_REF = 4.5
_R_REF_KM = 1
_V_REF = 760  # m/s: the Vs30 of rock
_V1, _V2 = 180, 300  # m/s: where the nonlinear slope is b1 and b2
_A1, _A2 = 0.03, 0.09  # g: the PGA on rock over which soil turns from linear to nonlinear
_PGA_LOW, _PGA_REF = 0.06, 0.1  # g


def _ln_rock(c: _Coefficients, at: Context) -> Vector:
    """Equations 3 to 5. e7 is 0 for both measures."""
    below_hinge = np.minimum(at.magnitude - c.mh, 0.0)
    source = np.take(c.e, style(at.rake)) + c.e5 * below_hinge + c.e6 * below_hinge**2
    distance = np.sqrt(at.rjb_km**2 + c.h**2)
    spreading = (c.c1 + c.c2 * (at.magnitude - _M_REF)) * np.log(distance)
    return source + spreading + c.c3 * (distance - _R_REF_KM)


def _ln_amplification(c: _Coefficients, vs30: Vector, ln_rock_pga: Vector) -> Vector:
    """Equations 6 to 13, with the nonlinear slope taken out as a common factor."""
    slope = np.interp(np.log(vs30), np.log([_V1, _V2, _V_REF]), [c.b1, c.b2, 0.0])
    dx, dy = np.log(_A2 / _A1), np.log(_A2 / _PGA_LOW)
    x = np.clip(ln_rock_pga - np.log(_A1), 0, dx)
    transition = x * x * ((3 * dy - dx) / dx**2 - x * (2 * dy - dx) / dx**3)
    shaking = np.log(_PGA_LOW / _PGA_REF) + transition + np.maximum(ln_rock_pga - np.log(_A2), 0)
    return c.blin * np.log(vs30 / _V_REF) + slope * shaking


def predict(measure: str, at: Context) -> tuple[Vector, float, float]:
    """The log of the median, tau and phi."""
    c = _COEFFICIENTS[measure]
    ln_rock_pga = _ln_rock(_COEFFICIENTS["PGA"], at)
    return _ln_rock(c, at) + _ln_amplification(c, at.vs30, ln_rock_pga), c.tau, c.phi


MODEL = Model("BA08", predict, magnitudes=(5, 8), max_distance_km=200, vs30=(180, 1300), takes_arrays=True)
