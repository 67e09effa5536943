"""Abrahamson, Silva & Kamai (2014), Earthquake Spectra 30(3): the global model, for main shocks."""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model, style
from netres.hazard.gmm.soil import nonlinear_site, nonlinear_slope


class _Coefficients(NamedTuple):
    """Named as in the paper."""

    # Magnitude and distance
    a1: float
    a2: float
    a6: float
    a8: float
    a17: float
    # Hanging wall and depth
    a13: float
    a15: float
    # Site
    vlin: float  # m/s
    b: float
    c: float
    a10: float
    basin: tuple[float, float, float, float]  # a43 to a46, at _BASIN_VS30
    # Standard deviations: phi at M 4 and 6, and tau at M 5 and 7
    phi_inferred: tuple[float, float]
    phi_measured: tuple[float, float]
    tau: tuple[float, float]


# fmt: off
_COEFFICIENTS = {
    "PGA": _Coefficients(
        a1=0.587, a2=-0.79, a6=2.1541, a8=-0.015, a17=-0.0072, a13=0.6, a15=1.1,
        vlin=660, b=-1.47, c=2.4, a10=1.735, basin=(0.1, 0.05, 0.0, -0.05),
        phi_inferred=(0.754, 0.52), phi_measured=(0.741, 0.501), tau=(0.47, 0.36),
    ),
    "PGV": _Coefficients(
        a1=5.975, a2=-0.919, a6=2.3657, a8=-0.094, a17=-0.0005, a13=0.25, a15=0.3,
        vlin=330, b=-2.02, c=2400, a10=2.36, basin=(0.28, 0.15, 0.09, 0.07),
        phi_inferred=(0.662, 0.51), phi_measured=(0.66, 0.51), tau=(0.38, 0.38),
    ),
}
# fmt: on
_A3, _A4, _A5 = 0.275, -0.1, -0.41
_A12 = -0.1  # for normal faulting; a11, for reverse, is 0
_C4_KM = 4.5
_M1, _M2 = 6.75, 5.0
_N = 1.5
_V1, _V_ROCK = 1500, 1180  # m/s: where the site term stops falling, and the Vs30 of rock
_BASIN_VS30 = (150, 250, 400, 700)
_PHI_AMP = 0.4  # the part of phi that the site's amplification adds


def _base(c: _Coefficients, at: Context) -> Vector:
    """Equations 2 to 4."""
    held = np.maximum(at.magnitude, _M2)
    distance = np.hypot(at.rrup_km, np.interp(at.magnitude, [4, 5], [1, _C4_KM]))
    source = c.a1 + np.where(held > _M1, _A5, _A4) * (held - _M1) + c.a8 * (8.5 - held) ** 2
    source = source + c.a6 * np.minimum(at.magnitude - _M2, 0)
    return source + (c.a2 + _A3 * (held - _M1)) * np.log(distance) + c.a17 * at.rrup_km


def _hanging_wall(at: Context) -> Vector:
    """The five tapers of equations 11 to 15. Where Ry0 is not known, the last goes by Rjb."""
    by_dip = (90 - np.maximum(at.dip, 30)) / 45
    past = at.magnitude - 6.5
    by_magnitude = (1 + 0.2 * past - 0.8 * np.minimum(past, 0) ** 2) * (at.magnitude > 5.5)
    across = at.rx_km / np.maximum(at.width_km * np.cos(np.radians(at.dip)), 1e-9)
    by_rx = np.where(across < 1, 0.25 + 1.5 * across - 0.75 * across**2, np.maximum(1 - (across - 1) / 2, 0))
    by_depth = np.maximum(1 - at.ztor_km**2 / 100, 0)
    beyond = np.where(
        np.isnan(at.ry0_km), at.rjb_km / 30, (at.ry0_km - at.rx_km * np.tan(np.radians(20))) / 5
    )
    return (at.rx_km > 0) * by_dip * by_magnitude * by_rx * by_depth * np.clip(1 - beyond, 0, 1)


def _basin(c: _Coefficients, at: Context) -> Vector | float:
    """Equations 17 and 18."""
    if at.z1_m is None:
        return 0.0
    usual_m = np.exp(-7.67 / 4 * np.log((at.vs30**4.0 + 610.0**4) / (1360.0**4 + 610.0**4)))
    return np.interp(at.vs30, _BASIN_VS30, c.basin) * np.log((at.z1_m + 10) / (usual_m + 10))


def predict(measure: str, at: Context) -> tuple[Vector, Vector, Vector]:
    """The log of the median, tau and phi."""
    c = _COEFFICIENTS[measure]
    normal = _A12 * np.clip(at.magnitude - 4, 0, 1) * (style(at.rake) == 1)
    no_site = _base(c, at) + normal + c.a13 * _hanging_wall(at) + c.a15 * np.minimum(at.ztor_km / 20, 1)
    rock = np.exp(no_site + (c.a10 + c.b * _N) * np.log(_V_ROCK / c.vlin))
    ratio = np.minimum(at.vs30, _V1) / c.vlin
    ln_median = no_site + nonlinear_site(ratio, rock, c.a10, c.b, c.c, _N) + _basin(c, at)
    slope = 1 + nonlinear_slope(ratio, rock, c.b, c.c, _N)
    phi = np.interp(at.magnitude, [4, 6], c.phi_measured if at.vs30_measured else c.phi_inferred)
    tau = np.interp(at.magnitude, [5, 7], c.tau)
    return ln_median, tau * np.abs(slope), np.sqrt((phi**2 - _PHI_AMP**2) * slope**2 + _PHI_AMP**2)


MODEL = Model(
    "ASK14",
    predict,
    magnitudes=(3, 8.5),
    max_distance_km=300,
    vs30=(180, 1500),
    assumes="takes Vs30 as inferred, and the depth to 1 km/s from Vs30 unless `z1_m` is given",
    takes_arrays=True,
)
