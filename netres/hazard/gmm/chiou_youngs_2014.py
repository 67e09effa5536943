"""Chiou & Youngs (2014), Earthquake Spectra 30(3): the model for California, with no directivity."""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.hazard.gmm.soil import usual_z1_m


class _Coefficients(NamedTuple):
    """Named as in the paper, where phi1 to phi5 are site coefficients and not standard deviations."""

    # Source. In a pair, the second is divided by cosh(2·(M − 4.5)).
    c1: float
    reverse: tuple[float, float]  # c1a, c1c
    normal: tuple[float, float]  # c1b, c1d
    depth: tuple[float, float]  # c7, c7b
    c11b: float
    c3: float
    cn: float
    cm: float
    # Path and hanging wall
    c5: float
    c6: float
    chm: float
    gamma: tuple[float, float, float]
    c9: float
    c9a: float
    c9b: float
    # Site
    phi1: float
    phi2: float
    phi3: float
    phi4: float
    phi5: float
    # Standard deviations at _SIGMA_MAGNITUDES
    tau: tuple[float, float]
    sigma: tuple[float, float]
    sigma3: float  # for an inferred Vs30


# fmt: off
_COEFFICIENTS = {
    "PGA": _Coefficients(
        c1=-1.5065, reverse=(0.165, -0.165), normal=(-0.255, 0.255), depth=(0.0352, 0.0462), c11b=-0.4536,
        c3=1.9636, cn=16.0875, cm=4.9993, c5=6.4551, c6=0.4908, chm=3.0956,
        gamma=(-0.007146, -0.006758, 4.2542), c9=0.9228, c9a=0.1202, c9b=6.8607,
        phi1=-0.521, phi2=-0.1417, phi3=-0.00701, phi4=0.102151, phi5=0.0,
        tau=(0.4, 0.26), sigma=(0.4912, 0.3762), sigma3=0.8,
    ),
    "PGV": _Coefficients(
        c1=2.3549, reverse=(0.165, -0.165), normal=(-0.0626, 0.0626), depth=(0.0324, 0.0097), c11b=-0.3834,
        c3=2.3152, cn=3.3024, cm=5.423, c5=5.8096, c6=0.4407, chm=3.0514,
        gamma=(-0.001852, -0.007403, 4.3439), c9=0.3079, c9a=0.1, c9b=6.5,
        phi1=-0.7936, phi2=-0.0699, phi3=-0.008444, phi4=5.41, phi5=0.0202,
        tau=(0.3894, 0.2578), sigma=(0.4785, 0.3629), sigma3=0.7504,
    ),
}
# fmt: on
_C2 = 1.06
_C4, _C4A = -2.1, -0.5
_CRB_KM = 50.0
_PHI6_M = 300.0
_V_REF = 1130  # m/s: the Vs30 of rock
_SIGMA_MAGNITUDES = (5, 6.5)
_SIGMA3_MEASURED = 0.7


def _usual_ztor_km(magnitude: Vector, reverse: Vector) -> Vector:
    """Equations 4 and 5."""
    of_reverse = 2.704 - 1.226 * np.maximum(magnitude - 5.849, 0)
    return np.maximum(np.where(reverse, of_reverse, 2.673 - 1.136 * np.maximum(magnitude - 4.97, 0)), 0) ** 2


def _source(c: _Coefficients, at: Context) -> Vector:
    reverse, normal = (at.rake >= 30) & (at.rake <= 150), (at.rake >= -120) & (at.rake <= -60)
    small = 1 / np.cosh(2 * np.maximum(at.magnitude - 4.5, 0))
    facts = (reverse, normal, at.ztor_km - _usual_ztor_km(at.magnitude, reverse))
    pairs = (c.reverse, c.normal, c.depth)
    source = sum(
        (always + if_small * small) * fact for (always, if_small), fact in zip(pairs, facts, strict=True)
    )
    source = source + c.c1 + c.c11b * small * np.cos(np.radians(at.dip)) ** 2 + _C2 * (at.magnitude - 6)
    return source + (_C2 - c.c3) / c.cn * np.logaddexp(0, c.cn * (c.cm - at.magnitude))


def _path(c: _Coefficients, at: Context) -> Vector:
    near = _C4 * np.log(at.rrup_km + c.c5 * np.cosh(c.c6 * np.maximum(at.magnitude - c.chm, 0)))
    far = (_C4A - _C4) * np.log(np.hypot(at.rrup_km, _CRB_KM))
    return (
        near
        + far
        + (c.gamma[0] + c.gamma[1] / np.cosh(np.maximum(at.magnitude - c.gamma[2], 0))) * at.rrup_km
    )


def _hanging_wall(c: _Coefficients, at: Context) -> Vector:
    across = (at.rx_km >= 0) * (c.c9a + (1 - c.c9a) * np.tanh(at.rx_km / c.c9b))
    return (
        c.c9 * np.cos(np.radians(at.dip)) * across * (1 - np.hypot(at.rjb_km, at.ztor_km) / (at.rrup_km + 1))
    )


def predict(measure: str, at: Context) -> tuple[Vector, Vector, Vector]:
    """The log of the median (equations 11 and 12), tau and phi (equation 13)."""
    c = _COEFFICIENTS[measure]
    ln_rock = _source(c, at) + _path(c, at) + _hanging_wall(c, at)
    rock, vs30 = np.exp(ln_rock), np.minimum(at.vs30, _V_REF)
    softness = c.phi2 * (np.exp(c.phi3 * (vs30 - 360)) - np.exp(c.phi3 * (_V_REF - 360)))
    basin = 0.0 if at.z1_m is None else c.phi5 * -np.expm1((usual_z1_m(at.vs30) - at.z1_m) / _PHI6_M)
    ln_median = ln_rock + c.phi1 * np.log(vs30 / _V_REF) + softness * np.log1p(rock / c.phi4) + basin
    slope = 1 + softness * rock / (rock + c.phi4)
    tau, sigma = (np.interp(at.magnitude, _SIGMA_MAGNITUDES, pair) for pair in (c.tau, c.sigma))
    of_site = _SIGMA3_MEASURED if at.vs30_measured else c.sigma3
    return ln_median, np.abs(slope) * tau, sigma * np.sqrt(of_site + slope**2)


MODEL = Model(
    "CY14",
    predict,
    magnitudes=(3.5, 8.5),
    max_distance_km=300,
    vs30=(180, 1500),
    assumes="takes Vs30 as inferred, and the depth to 1 km/s from Vs30 unless `z1_m` is given",
    takes_arrays=True,
)
