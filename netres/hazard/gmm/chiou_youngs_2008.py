"""Chiou & Youngs (2008), Earthquake Spectra 24(1), for main shocks."""

from typing import Any

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model

# fmt: off
_COEFFICIENTS: dict[str, dict[str, Any]] = {
    "PGA": {"c1": -1.2687, "c1a": 0.1, "c1b": -0.255, "cn": 2.996, "cm": 4.184, "c5": 6.16, "c6": 0.4893,
            "c7": 0.0512, "c9": 0.79, "c9a": 1.5005, "cg1": -0.00804, "cg2": -0.00785,
            "site": (-0.4417, -0.1417, -0.00701, 0.102151, 0.2289, 0.014996, 580.0, 0.07),
            "tau": (0.3437, 0.2637), "sigma": (0.4458, 0.3459), "sigma3": 0.8},
    "PGV": {"c1": 2.2884, "c1a": 0.1094, "c1b": -0.0626, "cn": 1.648, "cm": 4.2979, "c5": 5.17, "c6": 0.4407,
            "c7": 0.0207, "c9": 0.3079, "c9a": 2.669, "cg1": -0.00275, "cg2": -0.00625,
            "site": (-0.7861, -0.0699, -0.008444, 5.41, 0.2899, 0.006718, 459.0, 0.1138),
            "tau": (0.2539, 0.2381), "sigma": (0.4496, 0.3554), "sigma3": 0.7504},
}
# fmt: on
_C2, _C3, _C4, _C4A, _CRB = 1.06, 3.45, -2.1, -0.5, 50.0


def _rock(c: dict[str, Any], at: Context) -> Vector:
    """Equation 13a."""
    m, rrup = at.magnitude, at.rrup_km
    source = c["c1"] + c["c1a"] * (30 <= at.rake <= 150) + c["c1b"] * (-120 <= at.rake <= -60)
    source += c["c7"] * (at.ztor_km - 4) + _C2 * (m - 6)
    source += (_C2 - _C3) / c["cn"] * np.log1p(np.exp(c["cn"] * (c["cm"] - m)))
    path = _C4 * np.log(rrup + c["c5"] * np.cosh(c["c6"] * max(m - 3, 0)))
    path += (_C4A - _C4) * np.log(np.hypot(rrup, _CRB)) + (
        c["cg1"] + c["cg2"] / np.cosh(max(m - 4, 0))
    ) * rrup
    hanging_wall = c["c9"] * np.tanh(np.maximum(at.rx_km, 0) * np.cos(np.radians(at.dip)) ** 2 / c["c9a"])
    return source + path + hanging_wall * (1 - np.hypot(at.rjb_km, at.ztor_km) / (rrup + 0.001))


def predict(measure: str, at: Context) -> tuple[Vector, Vector, Vector]:
    c = _COEFFICIENTS[measure]
    p1, p2, p3, p4, p5, p6, p7, p8 = c["site"]
    ln_rock = _rock(c, at)
    rock, vs30 = np.exp(ln_rock), np.minimum(at.vs30, 1130)
    z1 = np.exp(28.5 - 3.82 / 8 * np.log(at.vs30**8.0 + 378.7**8)) if at.z1_m is None else at.z1_m  # eq. 1
    softness = p2 * (np.exp(p3 * (vs30 - 360)) - np.exp(p3 * 770))
    depth = p5 * (1 - 1 / np.cosh(p6 * np.maximum(0, z1 - p7))) + p8 / np.cosh(
        0.15 * np.clip(z1 - 15, 0, 300)
    )
    ln_median = ln_rock + p1 * np.log(vs30 / 1130) + softness * np.log1p(rock / p4) + depth  # eq. 13b
    nonlinear = 1 + softness * rock / (rock + p4)  # eq. 19 to 21
    tau, sigma = (np.interp(at.magnitude, [5, 7], c[name]) for name in ("tau", "sigma"))
    return (
        ln_median,
        nonlinear * tau,
        sigma * np.sqrt((0.7 if at.vs30_measured else c["sigma3"]) + nonlinear**2),
    )


MODEL = Model("CY08", predict, magnitudes=(4, 8.5), max_distance_km=200, vs30=(150, 1500))
