"""Boore, Stewart, Seyhan & Atkinson (2014), Earthquake Spectra 30(3): the global model.

Its basin term applies only from a period of 0.65 s, so not to PGA or PGV.
"""

from typing import Any

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model, style

# fmt: off
_COEFFICIENTS: dict[str, dict[str, Any]] = {
    "PGA": {"e": (0.4856, 0.2459, 0.4539), "e4": 1.431, "e5": 0.05053, "e6": -0.1662, "mh": 5.5,
            "c1": -1.134, "c2": 0.1917, "c3": -0.008088, "h": 4.5, "c": -0.6, "vc": 1500, "f4": -0.15,
            "f5": -0.00701, "r": (110, 270), "dphi_r": 0.1, "dphi_v": 0.07, "phi": (0.695, 0.495),
            "tau": (0.398, 0.348)},
    "PGV": {"e": (5.078, 4.849, 5.033), "e4": 1.073, "e5": -0.1536, "e6": 0.2252, "mh": 6.2,
            "c1": -1.243, "c2": 0.1489, "c3": -0.00344, "h": 5.3, "c": -0.84, "vc": 1300, "f4": -0.1,
            "f5": -0.00844, "r": (105, 272), "dphi_r": 0.082, "dphi_v": 0.08, "phi": (0.644, 0.552),
            "tau": (0.401, 0.346)},
}
# fmt: on


def _rock(c: dict[str, Any], at: Context) -> Vector:
    """Equations 2 to 4."""
    past = at.magnitude - c["mh"]
    source = c["e"][style(at.rake)] + (c["e4"] * past + c["e5"] * past**2 if past <= 0 else c["e6"] * past)
    distance = np.sqrt(at.rjb_km**2 + c["h"] ** 2)
    return source + (c["c1"] + c["c2"] * (at.magnitude - 4.5)) * np.log(distance) + c["c3"] * (distance - 1)


def predict(measure: str, at: Context) -> tuple[Vector, float, Vector]:
    c = _COEFFICIENTS[measure]
    linear = c["c"] * np.log(np.minimum(at.vs30, c["vc"]) / 760)
    f2 = c["f4"] * (np.exp(c["f5"] * (np.minimum(at.vs30, 760) - 360)) - np.exp(c["f5"] * 400))
    nonlinear = f2 * np.log1p(np.exp(_rock(_COEFFICIENTS["PGA"], at)) / 0.1)
    phi = (
        np.interp(at.magnitude, [4.5, 5.5], c["phi"])
        + np.interp(np.log(np.maximum(at.rjb_km, 1)), np.log(c["r"]), [0, c["dphi_r"]])
        - np.interp(np.log(at.vs30), np.log([225, 300]), [c["dphi_v"], 0])
    )
    return _rock(c, at) + linear + nonlinear, float(np.interp(at.magnitude, [4.5, 5.5], c["tau"])), phi


MODEL = Model("BSSA14", predict, magnitudes=(3, 8.5), max_distance_km=400, vs30=(150, 1500))
