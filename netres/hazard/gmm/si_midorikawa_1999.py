"""Si & Midorikawa (1999, 2000), with the PGV sigmas of Japan's national hazard maps.

PGV is for Vs30 = 600 m/s, times 1.41 at 400 m/s; the power law through those two serves other sites.
PGA is for soil, and is 1.4 times less on rock. netres takes soil to end at 400 m/s and rock to start at 600.

The paper itself was not read. What was checked:
- The coefficients and the cap on magnitude match OpenQuake's code.
- Douglas's compendium of ground-motion models (gmpe.org.uk) gives PGA a sigma of 0.27 with rupture distance,
  and says that records on rock were multiplied by 1.4 before the fit. It lists these PGA coefficients under
  the paper's other measure of distance, with 0.28; OpenQuake uses them with rupture distance, as here.
- OpenQuake gives PGA the sigmas and the 1.41 that the national maps define for PGV. That amplifies a figure
  which is already for soil, so netres does not follow it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.io.units import PGA_G


class _Coefficients(NamedTuple):
    """Of log10 Y = a·M + h·depth + event term + e − log10(R + c1·10^(0.5·M)) − k·R.

    Y is PGA in cm/s² or PGV in cm/s, and R is the distance to the rupture in km.
    """

    a: float
    h: float
    e: float
    c1: float
    k: float


_COEFFICIENTS = {
    "PGA": _Coefficients(a=0.50, h=0.0043, e=0.61, c1=0.0055, k=0.003),
    "PGV": _Coefficients(a=0.58, h=0.0038, e=-1.29, c1=0.0028, k=0.002),
}
_EVENT_TERM = {
    "crustal": {"PGA": 0.0, "PGV": 0.0},
    "interface": {"PGA": 0.01, "PGV": -0.02},
    "slab": {"PGA": 0.22, "PGV": 0.12},
}
_SATURATION_MAGNITUDE = 8.3  # a larger earthquake shakes no harder
_PGA_LOG10_SIGMA = 0.27

_ROCK_VS30, _SOIL_VS30 = 600, 400
_SOIL_AMPLIFICATION = 1.41
_PGA_SOIL_OVER_ROCK = 1.4


def _log10_median(setting: str, measure: str, at: Context) -> Vector:
    c = _COEFFICIENTS[measure]
    magnitude = np.minimum(at.magnitude, _SATURATION_MAGNITUDE)
    source = c.a * magnitude + c.h * at.hypocentre_depth_km + _EVENT_TERM[setting][measure] + c.e
    return source - np.log10(at.rrup_km + c.c1 * 10 ** (0.5 * magnitude)) - c.k * at.rrup_km


def _pgv_log10_sigma(setting: str, rrup_km: Vector, rock_pgv_cm_s: Vector) -> Vector:
    """The national maps' sigma. It falls with distance for crustal events, and with PGV for the others."""
    if setting == "crustal":
        return np.interp(np.log(np.maximum(rrup_km, 1)), np.log([20, 30]), [0.23, 0.20])
    return np.interp(rock_pgv_cm_s, [25, 50], [0.20, 0.15])


def _ln_pgv_amplification(vs30: Vector) -> Vector:
    """The power law in Vs30 through rock and soil, which is netres's own."""
    return np.log(_SOIL_AMPLIFICATION) * np.log(_ROCK_VS30 / vs30) / np.log(_ROCK_VS30 / _SOIL_VS30)


def _ln_pga_amplification(vs30: Vector) -> Vector:
    """Relative to soil. The paper has only two classes of site; the ramp between them is netres's own."""
    return np.interp(np.log(vs30), np.log([_SOIL_VS30, _ROCK_VS30]), [0, -np.log(_PGA_SOIL_OVER_ROCK)])


def predict(setting: str, measure: str, at: Context) -> tuple[Vector, Vector | float]:
    """The log of the median, and the total sigma, for a "crustal", "interface" or "slab" event."""
    log10_median = _log10_median(setting, measure, at)
    if measure == "PGA":
        ln_soil_g = np.log(10**log10_median * PGA_G["gal"])
        return ln_soil_g + _ln_pga_amplification(at.vs30), np.log(10) * _PGA_LOG10_SIGMA
    log10_sigma = _pgv_log10_sigma(setting, at.rrup_km, 10**log10_median)
    return np.log(10) * log10_median + _ln_pgv_amplification(at.vs30), np.log(10) * log10_sigma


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
        takes_arrays=True,
    )
    for name, setting, region in (
        ("SM99", "crustal", "active"),
        ("SM99-interface", "interface", "interface"),
        ("SM99-slab", "slab", "slab"),
    )
]
