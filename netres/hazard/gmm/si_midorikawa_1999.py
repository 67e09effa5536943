"""Si & Midorikawa (1999, 2000), with the PGV sigmas of Japan's national hazard maps.

PGV is for Vs30 = 600 m/s, times 1.41 at 400 m/s; the power law through those two serves other sites.
PGA has no site term.
"""

from functools import partial

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.io.units import PGA_G

_COEFFICIENTS = {  # a, h, e, c1, k
    "PGA": (0.50, 0.0043, 0.61, 0.0055, 0.003),
    "PGV": (0.58, 0.0038, -1.29, 0.0028, 0.002),
}
_EVENT_TERM = {
    "crustal": {"PGA": 0.0, "PGV": 0.0},
    "interface": {"PGA": 0.01, "PGV": -0.02},
    "slab": {"PGA": 0.22, "PGV": 0.12},
}


def predict(setting: str, measure: str, at: Context) -> tuple[Vector, Vector | float]:
    a, h, e, c1, k = _COEFFICIENTS[measure]
    magnitude = min(at.magnitude, 8.3)
    source = a * magnitude + h * at.hypocentre_depth_km + _EVENT_TERM[setting][measure] + e
    log10 = source - np.log10(at.rrup_km + c1 * 10 ** (0.5 * magnitude)) - k * at.rrup_km
    if measure == "PGA":
        return np.log(10**log10 * PGA_G["gal"]), np.log(10) * 0.27
    sigma: Vector
    if setting == "crustal":
        sigma = np.interp(np.log(np.maximum(at.rrup_km, 1)), np.log([20, 30]), [0.23, 0.20])
    else:
        sigma = np.interp(10**log10, [25, 50], [0.20, 0.15])
    amplification = np.log(1.41) * np.log(600 / at.vs30) / np.log(600 / 400)
    return np.log(10) * log10 + amplification, np.log(10) * sigma


MODELS = [
    Model(
        name,
        partial(predict, setting),
        (5.8, 8.3),
        300,
        (100, 1500),
        "the larger horizontal component",
        1,
        region,
    )
    for name, setting, region in (
        ("SM99", "crustal", "active"),
        ("SM99-interface", "interface", "subduction"),
        ("SM99-slab", "slab", "subduction"),
    )
]
