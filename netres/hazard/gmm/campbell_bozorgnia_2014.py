"""Campbell & Bozorgnia (2014), Earthquake Spectra 30(3): the global model."""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model, style
from netres.hazard.gmm.soil import nonlinear_site, nonlinear_slope, usual_z2p5_km


class _Coefficients(NamedTuple):
    """Named as in the paper."""

    # Magnitude, distance and style
    c0: float
    slopes: tuple[float, float, float, float]  # c1 to c4, which start at _HINGES
    c5: float
    c6: float
    c7: float
    c9: float  # for normal faulting; c8, for reverse, is 0
    c20: float
    # Hanging wall
    c10: float
    a2: float
    over: tuple[float, float, float]  # h1 to h3
    beyond: tuple[float, float, float]  # h4 to h6
    # Depth of the hypocentre, and dip
    c17: float
    c18: float
    c19: float
    # Site and basin
    c11: float
    k1: float  # m/s
    k2: float
    c14: float
    c16: float
    k3: float
    # Standard deviations at _SIGMA_MAGNITUDES, and the correlation with PGA
    phi: tuple[float, float]
    tau: tuple[float, float]
    rho: float


# fmt: off
_COEFFICIENTS = {
    "PGA": _Coefficients(
        c0=-4.416, slopes=(0.984, 0.537, -1.499, -0.496), c5=-2.773, c6=0.248, c7=6.768, c9=-0.212,
        c20=-0.0055, c10=0.72, a2=0.167, over=(0.241, 1.474, -0.715), beyond=(1, -0.337, -0.27),
        c17=0.0977, c18=0.0333, c19=0.00757, c11=1.09, k1=865, k2=-1.186, c14=-0.0064, c16=0.393, k3=1.839,
        phi=(0.734, 0.492), tau=(0.409, 0.322), rho=1,
    ),
    "PGV": _Coefficients(
        c0=-2.895, slopes=(1.51, 0.27, -1.299, -0.453), c5=-2.466, c6=0.204, c7=5.837, c9=-0.168,
        c20=-0.0017, c10=0.305, a2=0.596, over=(0.117, 1.616, -0.733), beyond=(1, -0.128, -0.756),
        c17=0.0517, c18=0.0327, c19=0.00613, c11=1.713, k1=400, k2=-1.955, c14=0.106, c16=0.585, k3=1.929,
        phi=(0.655, 0.494), tau=(0.317, 0.297), rho=0.684,
    ),
}
# fmt: on
_HINGES = (0, 4.5, 5.5, 6.5)
_C, _N = 1.88, 1.18
_V_ROCK = np.array(1100.0)  # m/s
_SIGMA_MAGNITUDES = (4.5, 5.5)
_PHI_AMP = 0.3  # the part of phi that the site's amplification adds


def _hanging_wall(c: _Coefficients, at: Context) -> Vector:
    """Equations 7 to 16."""
    r1, r2 = np.maximum(at.width_km * np.cos(np.radians(at.dip)), 1e-9), 62 * at.magnitude - 350
    over, beyond = at.rx_km / r1, (at.rx_km - r1) / np.where(r2 == r1, 1e-9, r2 - r1)
    by_rx = np.where(
        over < 1, np.polyval(c.over[::-1], over), np.maximum(np.polyval(c.beyond[::-1], beyond), 0)
    )
    by_distance = 1 - at.rjb_km / np.maximum(at.rrup_km, 1e-9)
    by_magnitude = np.clip(at.magnitude - 5.5, 0, 1) * (1 + c.a2 * (at.magnitude - 6.5))
    by_depth = np.maximum(1 - 0.06 * at.ztor_km, 0)
    return (at.rx_km >= 0) * by_rx * by_distance * (c.c10 * by_magnitude * by_depth * (90 - at.dip) / 45)


def _no_site(c: _Coefficients, at: Context) -> Vector:
    """Every term of equation 1 but those of the site and its basin."""
    m = at.magnitude
    source = c.c0 + sum(
        slope * np.maximum(m - hinge, 0) for slope, hinge in zip(c.slopes, _HINGES, strict=True)
    )
    source = source + c.c9 * (style(at.rake) == 1) * np.clip(m - 4.5, 0, 1)
    source = source + np.clip(at.hypocentre_depth_km - 7, 0, 13) * np.interp(m, [5.5, 6.5], [c.c17, c.c18])
    source = source + c.c19 * np.clip(5.5 - m, 0, 1) * at.dip
    path = (c.c5 + c.c6 * m) * np.log(np.hypot(at.rrup_km, c.c7)) + c.c20 * np.maximum(at.rrup_km - 80, 0)
    return source + path + _hanging_wall(c, at)


def _basin(c: _Coefficients, z2p5_km: Vector) -> Vector:
    """Equation 20."""
    deep = c.c16 * c.k3 * np.exp(-0.75) * -np.expm1(-0.25 * np.maximum(z2p5_km - 3, 0))
    return c.c14 * np.minimum(z2p5_km - 1, 0) + deep


def predict(measure: str, at: Context) -> tuple[Vector, Vector, Vector]:
    """The log of the median, tau and phi."""
    c, pga = _COEFFICIENTS[measure], _COEFFICIENTS["PGA"]
    ln_pga = _no_site(pga, at)
    on_rock = (pga.c11 + pga.k2 * _N) * np.log(_V_ROCK / pga.k1) + _basin(pga, usual_z2p5_km(_V_ROCK))
    rock, ratio = np.exp(ln_pga + on_rock), at.vs30 / c.k1
    site = nonlinear_site(ratio, rock, c.c11, c.k2, _C, _N)
    basin = _basin(c, usual_z2p5_km(at.vs30) if at.z2p5_km is None else at.z2p5_km)
    alpha = nonlinear_slope(ratio, rock, c.k2, _C, _N)

    def with_pga(own: Vector, of_pga: Vector) -> Vector:
        """The variances of equations 29 and 30."""
        return own**2 + (alpha * of_pga) ** 2 + 2 * alpha * c.rho * own * of_pga

    taus = (np.interp(at.magnitude, _SIGMA_MAGNITUDES, each.tau) for each in (c, pga))
    phis = (
        np.sqrt(np.interp(at.magnitude, _SIGMA_MAGNITUDES, each.phi) ** 2 - _PHI_AMP**2) for each in (c, pga)
    )
    ln_median = (ln_pga if c is pga else _no_site(c, at)) + site + basin
    return ln_median, np.sqrt(np.maximum(with_pga(*taus), 0)), np.sqrt(with_pga(*phis) + _PHI_AMP**2)


MODEL = Model(
    "CB14",
    predict,
    magnitudes=(3.3, 8.5),
    max_distance_km=300,
    vs30=(150, 1500),
    assumes="takes the depth to 2.5 km/s from Vs30 unless `z2p5_km` is given",
    takes_arrays=True,
)
