"""Kanno et al. (2006), BSSA 96(3), for events no deeper than 30 km."""

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.io.units import PGA_G

_COEFFICIENTS = {  # a, b, c, d, sigma, p, q
    "PGA": (0.556, -0.00307, 0.256, 0.00547, 0.366, -0.5514, 1.349),
    "PGV": (0.702, -0.000925, -1.93, 0.00217, 0.321, -0.7057, 1.765),
}


def predict(measure: str, at: Context) -> tuple[Vector, float]:
    a, b, c, d, sigma, p, q = _COEFFICIENTS[measure]
    log10 = a * at.magnitude + b * at.rrup_km - np.log10(at.rrup_km + d * 10 ** (0.5 * at.magnitude)) + c
    log10 += p * np.log10(at.vs30) + q
    return np.log(10) * log10 + (np.log(PGA_G["gal"]) if measure == "PGA" else 0), np.log(10) * sigma


MODEL = Model(
    "Kanno06", predict, (5.5, 8.2), 450, (100, 1500), "the vector sum of the horizontal components", 1
)
