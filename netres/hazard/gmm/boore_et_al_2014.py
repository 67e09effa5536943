"""Boore, Stewart, Seyhan & Atkinson (2014), Earthquake Spectra 30(3): the global model.

Its basin term applies only from a period of 0.65 s, so not to PGA or PGV.
"""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model, style


class _Coefficients(NamedTuple):
    """Named as in the paper."""

    # Magnitude
    e: tuple[float, float, float]  # for strike-slip, normal and reverse faulting
    e4: float
    e5: float
    e6: float
    mh: float  # the hinge magnitude
    # Distance
    c1: float
    c2: float
    c3: float
    h: float  # km
    # Site
    c: float
    vc: float  # m/s
    f4: float
    f5: float
    # Standard deviations
    tau: tuple[float, float]  # at _SIGMA_MAGNITUDES
    phi: tuple[float, float]
    r: tuple[float, float]  # km: phi rises by dphi_r between these distances
    dphi_r: float
    dphi_v: float


# fmt: off
_COEFFICIENTS = {
    "PGA": _Coefficients(
        e=(0.4856, 0.2459, 0.4539), e4=1.431, e5=0.05053, e6=-0.1662, mh=5.5,
        c1=-1.134, c2=0.1917, c3=-0.008088, h=4.5,
        c=-0.6, vc=1500, f4=-0.15, f5=-0.00701,
        tau=(0.398, 0.348), phi=(0.695, 0.495), r=(110, 270), dphi_r=0.1, dphi_v=0.07,
    ),
    "PGV": _Coefficients(
        e=(5.078, 4.849, 5.033), e4=1.073, e5=-0.1536, e6=0.2252, mh=6.2,
        c1=-1.243, c2=0.1489, c3=-0.00344, h=5.3,
        c=-0.84, vc=1300, f4=-0.1, f5=-0.00844,
        tau=(0.401, 0.346), phi=(0.644, 0.552), r=(105, 272), dphi_r=0.082, dphi_v=0.08,
    ),
}
# fmt: on
_M_REF = 4.5
_R_REF_KM = 1
_V_REF = 760  # m/s: the Vs30 of rock
_V_SOIL = 360  # m/s: the Vs30 about which the nonlinear slope is written
_F3 = 0.1  # g: the PGA on rock at which soil turns nonlinear
_SIGMA_MAGNITUDES = (4.5, 5.5)
_SIGMA_VS30 = (225, 300)  # m/s: phi is lower by dphi_v below the first, and not at all above the second


def _ln_rock(c: _Coefficients, at: Context) -> Vector:
    """Equations 2 to 4."""
    past_hinge = at.magnitude - c.mh
    scaling = np.where(past_hinge <= 0, c.e4 * past_hinge + c.e5 * past_hinge**2, c.e6 * past_hinge)
    source = np.take(c.e, style(at.rake)) + scaling
    distance = np.sqrt(at.rjb_km**2 + c.h**2)
    spreading = (c.c1 + c.c2 * (at.magnitude - _M_REF)) * np.log(distance)
    return source + spreading + c.c3 * (distance - _R_REF_KM)


def _linear_site(c: _Coefficients, vs30: Vector) -> Vector:
    """The paper's ln F_lin."""
    return c.c * np.log(np.minimum(vs30, c.vc) / _V_REF)


def _nonlinear_site(c: _Coefficients, vs30: Vector, rock_pga: Vector) -> Vector:
    """The paper's ln F_nl, in which f1 is 0."""
    f2 = c.f4 * (np.exp(c.f5 * (np.minimum(vs30, _V_REF) - _V_SOIL)) - np.exp(c.f5 * (_V_REF - _V_SOIL)))
    return f2 * np.log1p(rock_pga / _F3)


def _phi(c: _Coefficients, at: Context) -> Vector:
    """The paper's φ(M, Rjb, Vs30): larger far away, and smaller on soft soil."""
    far = np.interp(np.log(np.maximum(at.rjb_km, 1)), np.log(c.r), [0, c.dphi_r])
    soft = np.interp(np.log(at.vs30), np.log(_SIGMA_VS30), [c.dphi_v, 0])
    return np.interp(at.magnitude, _SIGMA_MAGNITUDES, c.phi) + far - soft


def predict(measure: str, at: Context) -> tuple[Vector, Vector, Vector]:
    """The log of the median, tau and phi."""
    c = _COEFFICIENTS[measure]
    rock_pga = np.exp(_ln_rock(_COEFFICIENTS["PGA"], at))
    ln_median = _ln_rock(c, at) + _linear_site(c, at.vs30) + _nonlinear_site(c, at.vs30, rock_pga)
    tau = np.interp(at.magnitude, _SIGMA_MAGNITUDES, c.tau)
    return ln_median, tau, _phi(c, at)


MODEL = Model(
    "BSSA14", predict, magnitudes=(3, 8.5), max_distance_km=400, vs30=(150, 1500), takes_arrays=True
)
