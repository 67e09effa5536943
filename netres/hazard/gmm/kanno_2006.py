"""Kanno et al. (2006), BSSA 96(3), for events no deeper than 30 km."""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.io.units import PGA_G


class _Coefficients(NamedTuple):
    """Named as in the paper. They give log10 of PGA in cm/s², or of PGV in cm/s."""

    a: float
    b: float
    c: float
    d: float
    sigma: float  # total, of log10
    p: float  # p and q correct for the site
    q: float


_COEFFICIENTS = {
    "PGA": _Coefficients(a=0.556, b=-0.00307, c=0.256, d=0.00547, sigma=0.366, p=-0.5514, q=1.349),
    "PGV": _Coefficients(a=0.702, b=-0.000925, c=-1.93, d=0.00217, sigma=0.321, p=-0.7057, q=1.765),
}
_E = 0.5


def predict(measure: str, at: Context) -> tuple[Vector, float]:
    """The log of the median, and the total sigma.

    Faraji, Kiyono & Koike quote the median, without its site correction, as their eq. 5.1.
    Their exponent e + M is a misprint for e·M.
    """
    c = _COEFFICIENTS[measure]
    spreading = np.log10(at.rrup_km + c.d * 10 ** (_E * at.magnitude))
    log10_median = c.a * at.magnitude + c.b * at.rrup_km - spreading + c.c
    log10_median += c.p * np.log10(at.vs30) + c.q
    ln_unit = np.log(PGA_G["gal"]) if measure == "PGA" else 0
    return np.log(10) * log10_median + ln_unit, np.log(10) * c.sigma


MODEL = Model(
    "Kanno06",
    predict,
    (5.5, 8.2),
    450,
    (100, 1500),
    "the vector sum of the horizontal components",
    1,
    takes_arrays=True,
)
