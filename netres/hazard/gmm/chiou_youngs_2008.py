"""Chiou & Youngs (2008), Earthquake Spectra 24(1), for main shocks."""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model


class _Coefficients(NamedTuple):
    """Named as in the paper, where phi1 to phi8 are site coefficients and not standard deviations."""

    # Source
    c1: float
    c1a: float
    c1b: float
    c7: float
    cn: float
    cm: float
    # Path and hanging wall
    c5: float
    c6: float
    cg1: float
    cg2: float
    c9: float
    c9a: float
    # Vs30
    phi1: float
    phi2: float
    phi3: float
    phi4: float
    # Sediment depth
    phi5: float
    phi6: float
    phi7: float
    phi8: float
    # Between-event and within-event standard deviations
    tau: tuple[float, float]  # at _SIGMA_MAGNITUDES
    sigma: tuple[float, float]
    sigma3: float  # for an inferred Vs30


# fmt: off
_COEFFICIENTS = {
    "PGA": _Coefficients(
        c1=-1.2687, c1a=0.1, c1b=-0.255, c7=0.0512, cn=2.996, cm=4.184,
        c5=6.16, c6=0.4893, cg1=-0.00804, cg2=-0.00785, c9=0.79, c9a=1.5005,
        phi1=-0.4417, phi2=-0.1417, phi3=-0.00701, phi4=0.102151,
        phi5=0.2289, phi6=0.014996, phi7=580.0, phi8=0.07,
        tau=(0.3437, 0.2637), sigma=(0.4458, 0.3459), sigma3=0.8,
    ),
    "PGV": _Coefficients(
        c1=2.2884, c1a=0.1094, c1b=-0.0626, c7=0.0207, cn=1.648, cm=4.2979,
        c5=5.17, c6=0.4407, cg1=-0.00275, cg2=-0.00625, c9=0.3079, c9a=2.669,
        phi1=-0.7861, phi2=-0.0699, phi3=-0.008444, phi4=5.41,
        phi5=0.2899, phi6=0.006718, phi7=459.0, phi8=0.1138,
        tau=(0.2539, 0.2381), sigma=(0.4496, 0.3554), sigma3=0.7504,
    ),
}
# fmt: on
_C2, _C3 = 1.06, 3.45
_C4, _C4A = -2.1, -0.5
_CRB_KM = 50.0
_CHM, _CG3 = 3, 4
_V_REF = 1130  # m/s: the Vs30 of rock
_SIGMA_MAGNITUDES = (5, 7)
_SIGMA3_MEASURED = 0.7  # takes the place of sigma3 where Vs30 was measured


def _source(c: _Coefficients, at: Context) -> Vector:
    reverse = (at.rake >= 30) & (at.rake <= 150)
    normal = (at.rake >= -120) & (at.rake <= -60)
    source = c.c1 + c.c1a * reverse + c.c1b * normal
    source = source + c.c7 * (at.ztor_km - 4) + _C2 * (at.magnitude - 6)
    return source + (_C2 - _C3) / c.cn * np.log1p(np.exp(c.cn * (c.cm - at.magnitude)))


def _path(c: _Coefficients, at: Context) -> Vector:
    near_spreading = _C4 * np.log(at.rrup_km + c.c5 * np.cosh(c.c6 * np.maximum(at.magnitude - _CHM, 0)))
    far_spreading = (_C4A - _C4) * np.log(np.hypot(at.rrup_km, _CRB_KM))
    anelastic = (c.cg1 + c.cg2 / np.cosh(np.maximum(at.magnitude - _CG3, 0))) * at.rrup_km
    return near_spreading + (far_spreading + anelastic)


def _hanging_wall(c: _Coefficients, at: Context) -> Vector:
    across = c.c9 * np.tanh(np.maximum(at.rx_km, 0) * np.cos(np.radians(at.dip)) ** 2 / c.c9a)
    return across * (1 - np.hypot(at.rjb_km, at.ztor_km) / (at.rrup_km + 0.001))


def _ln_rock(c: _Coefficients, at: Context) -> Vector:
    """Equation 13a, whose terms are the three functions above."""
    return _source(c, at) + _path(c, at) + _hanging_wall(c, at)


def _typical_z1_m(vs30: Vector) -> Vector:
    """Equation 1: the depth at which shear waves reach 1 km/s."""
    return np.exp(28.5 - 3.82 / 8 * np.log(vs30**8.0 + 378.7**8))


def _sediment(c: _Coefficients, at: Context) -> Vector:
    """The terms of equation 13b for deep and for shallow sediment."""
    z1_m = _typical_z1_m(at.vs30) if at.z1_m is None else at.z1_m
    deep = c.phi5 * (1 - 1 / np.cosh(c.phi6 * np.maximum(0, z1_m - c.phi7)))
    # The term has vanished long before the cap of 300, which keeps cosh from overflowing.
    shallow = c.phi8 / np.cosh(0.15 * np.clip(z1_m - 15, 0, 300))
    return deep + shallow


def _tau_and_phi(c: _Coefficients, at: Context, nonlinearity: Vector) -> tuple[Vector, Vector]:
    """Equations 19 to 21. `nonlinearity` is the paper's 1 + NL."""
    tau = np.interp(at.magnitude, _SIGMA_MAGNITUDES, c.tau)
    sigma = np.interp(at.magnitude, _SIGMA_MAGNITUDES, c.sigma)
    site_variance = _SIGMA3_MEASURED if at.vs30_measured else c.sigma3
    return nonlinearity * tau, sigma * np.sqrt(site_variance + nonlinearity**2)


def predict(measure: str, at: Context) -> tuple[Vector, Vector, Vector]:
    """The log of the median (equation 13b), tau and phi."""
    c = _COEFFICIENTS[measure]
    ln_rock = _ln_rock(c, at)
    rock = np.exp(ln_rock)
    vs30 = np.minimum(at.vs30, _V_REF)
    linear = c.phi1 * np.log(vs30 / _V_REF)
    softness = c.phi2 * (np.exp(c.phi3 * (vs30 - 360)) - np.exp(c.phi3 * (_V_REF - 360)))
    ln_median = ln_rock + linear + softness * np.log1p(rock / c.phi4) + _sediment(c, at)
    tau, phi = _tau_and_phi(c, at, nonlinearity=1 + softness * rock / (rock + c.phi4))
    return ln_median, tau, phi


MODEL = Model(
    "CY08",
    predict,
    magnitudes=(4, 8.5),
    max_distance_km=200,
    vs30=(150, 1500),
    assumes="takes Vs30 as inferred, and the depth to 1 km/s from Vs30 unless `z1_m` is given",
    takes_arrays=True,
)
