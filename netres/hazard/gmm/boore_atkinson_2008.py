"""Boore & Atkinson (2008), Earthquake Spectra 24(1), for a specified fault type."""

from typing import Any

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model, style

# fmt: off
_COEFFICIENTS: dict[str, dict[str, Any]] = {
    "PGA": {"c1": -0.6605, "c2": 0.1197, "c3": -0.01151, "h": 1.35, "e": (-0.5035, -0.75472, -0.5097),
            "e5": 0.28805, "e6": -0.10164, "mh": 6.75, "blin": -0.36, "b1": -0.64, "b2": -0.14,
            "tau": 0.26, "phi": 0.502},
    "PGV": {"c1": -0.8737, "c2": 0.1006, "c3": -0.00334, "h": 2.54, "e": (5.04727, 4.63188, 5.0821),
            "e5": 0.18322, "e6": -0.12736, "mh": 8.5, "blin": -0.6, "b1": -0.5, "b2": -0.06,
            "tau": 0.256, "phi": 0.5},
}
# fmt: on


def _rock(c: dict[str, Any], at: Context) -> Vector:
    """Equations 3 to 5. e7 is 0 for both measures."""
    below_hinge = min(at.magnitude - c["mh"], 0.0)
    distance = np.sqrt(at.rjb_km**2 + c["h"] ** 2)
    source = c["e"][style(at.rake)] + c["e5"] * below_hinge + c["e6"] * below_hinge**2
    return source + (c["c1"] + c["c2"] * (at.magnitude - 4.5)) * np.log(distance) + c["c3"] * (distance - 1)


def _site(c: dict[str, Any], vs30: Vector, ln_rock_pga: Vector) -> Vector:
    """Equations 6 to 13."""
    slope = np.interp(np.log(vs30), np.log([180, 300, 760]), [c["b1"], c["b2"], 0.0])
    dx, dy = np.log(0.09 / 0.03), np.log(0.09 / 0.06)
    x = np.clip(ln_rock_pga - np.log(0.03), 0, dx)
    blend = x * x * ((3 * dy - dx) / dx**2 - x * (2 * dy - dx) / dx**3)
    shaking = np.log(0.06 / 0.1) + blend + np.maximum(ln_rock_pga - np.log(0.09), 0)
    return c["blin"] * np.log(vs30 / 760) + slope * shaking


def predict(measure: str, at: Context) -> tuple[Vector, float, float]:
    c = _COEFFICIENTS[measure]
    return _rock(c, at) + _site(c, at.vs30, _rock(_COEFFICIENTS["PGA"], at)), c["tau"], c["phi"]


MODEL = Model("BA08", predict, magnitudes=(5, 8), max_distance_km=200, vs30=(180, 1300))
