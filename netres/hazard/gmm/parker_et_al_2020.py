"""Parker, Stewart, Boore, Atkinson & Hassani (2020), PEER report 2020/03: subduction, in the forearc.

Each pair of coefficients is for PGA, then PGV. The interface's c6 for PGV is 1.844, as OpenQuake has it; one
revision of the authors' table has 1.336, which would halve the PGV of an M 9 in Cascadia.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import erf

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model

Pair = tuple[float, float]


class _Source(NamedTuple):
    c0: Pair
    a0: Pair
    mc: float  # the magnitude at which scaling changes


class _Basin(NamedTuple):
    """The usual depth to 2.5 km/s for a Vs30, and PGV's term for a departure from it. PGA has none."""

    theta: Pair
    mean_vs30: float
    spread: float
    e: tuple[float, float, float]  # the least term, the greatest, and the slope between


class _Region(NamedTuple):
    interface: _Source
    slab: _Source
    s2: Pair
    s1: Pair | None = None  # the slope below _V1, where it is not s2
    basin: _Basin | None = None


_JAPAN_SITE = ((-0.586, -0.738), (-0.586, -0.738), _Basin((3.05, -0.8), 500, 0.33, (-0.137, 0.137, 0.091)))
# fmt: off
_REGIONS = {
    "": _Region(
        _Source((4.082, 8.097), (-0.00657, -0.00395), 7.9),
        _Source((9.907, 13.194), (-0.00255, -0.0019), 7.6), (-0.498, -0.601)),
    "-Alaska": _Region(
        _Source((4.458796, 9.283796), (-0.00541, -0.00404), 8.6),
        _Source((9.404, 12.79), (-0.00227, -0.00238), 7.2), (-0.785, -1.031)),
    "-Cascadia": _Region(
        _Source((3.856, 7.728), (-0.00657, -0.00395), 7.7),
        _Source((9.6, 12.874), (-0.00354, -0.00109), 7.2), (-0.572, -0.671),
        basin=_Basin((3.94, -0.42), 200, 0.2, (0.0, 0.115, 0.068))),
    "-Japan-Pacific": _Region(
        _Source((5.373126, 8.772126), (-0.00862, -0.00239), 8.5),
        _Source((10.145, 13.248), (-0.00335, -0.00215), 7.65), *_JAPAN_SITE),
    "-Japan-Philippine": _Region(
        _Source((4.309126, 7.579126), (-0.00862, -0.00239), 7.7),
        _Source((10.145, 13.248), (-0.00335, -0.00215), 7.55), *_JAPAN_SITE),
    "-SouthAmerica-North": _Region(
        _Source((5.064671, 8.528671), (-0.00397, -0.000311), 8.5),
        _Source((9.254, 12.754), (-0.00238, -0.00192), 7.3), (-0.333, -0.681)),
    "-SouthAmerica-South": _Region(
        _Source((5.198671, 8.679671), (-0.00397, -0.000311), 8.6),
        _Source((9.991, 12.927), (-0.00238, -0.00192), 7.25), (-0.333, -0.681)),
}
_SCALING = {  # c1, c4, c5, c6
    "interface": ((-1.662, 1.246, -0.021, 1.128), (-1.661, 1.336, -0.039, 1.844)),
    "slab": ((-2.543, 1.84, -0.05, 0.4), (-2.422, 1.84, -0.05, 0.8)),
}
# fmt: on
_B4 = 0.1
_D, _M = (0.3004, 0.2693), (0.0314, 0.0252)  # the slab's term for depth, and its slope
_DEPTHS_KM = (20, 67)  # between which that term grows
_V1, _V2, _V_REF = 270, (1350, 850), 760  # m/s
_F3, _F4, _F5 = 0.05, (-0.44169, -0.31763), -0.0052
_TAU = (0.48, 0.477)
_PHI2_NEAR, _PHI2_FAR, _PHI2_SOFT = (0.396, 0.348), (0.565, 0.288), (-0.18, -0.179)
_PHI_RAMP = np.log([200, 500])  # both of distance in km and of Vs30 in m/s


def _ln_rock(setting: str, source: _Source, k: int, at: Context) -> Vector:
    """The terms for magnitude, path and depth. `k` is 0 for PGA and 1 for PGV."""
    c1, c4, c5, c6 = _SCALING[setting][k]
    past = at.magnitude - source.mc
    size = source.c0[k] + np.where(past > 0, c6 * past, c4 * past + c5 * past**2)
    if setting == "interface":
        h = 10 ** (-0.82 + 0.252 * at.magnitude)
    else:
        h = 35 * (35 / 3.12) ** (np.minimum(past, 0) / (source.mc - 4))
        size = size + _D[k] + _M[k] * (np.clip(at.hypocentre_depth_km, *_DEPTHS_KM) - _DEPTHS_KM[1])
    r = np.hypot(at.rrup_km, h)
    return size + c1 * np.log(r) + _B4 * at.magnitude * np.log(r / np.hypot(1, h)) + source.a0[k] * r


def _site(region: _Region, k: int, vs30: Vector, rock_pga: Vector) -> Vector:
    linear = region.s2[k] * np.log(np.clip(vs30, _V1, _V2[k]) / _V_REF)
    linear = linear + (region.s1 or region.s2)[k] * np.log(np.minimum(vs30, _V1) / _V1)
    softness = _F4[k] * (np.exp(_F5 * (np.minimum(vs30, _V_REF) - 200)) - np.exp(_F5 * (_V_REF - 200)))
    return linear + softness * np.log1p(rock_pga / _F3)


def _basin(basin: _Basin, vs30: Vector, z2p5_km: Vector) -> Vector:
    level = 1 + erf(np.log10(vs30 / basin.mean_vs30) / (basin.spread * np.sqrt(2)))
    usual_m = 10 ** (basin.theta[0] + basin.theta[1] * level)
    least, greatest, slope = basin.e
    return np.clip(slope * np.log(np.maximum(1000 * z2p5_km, 1) / usual_m), least, greatest)


def predict(setting: str, name: str, measure: str, at: Context) -> tuple[Vector, float, Vector]:
    """The log of the median, tau and phi, for an "interface" or "slab" event in the region of this name."""
    region, k = _REGIONS[name], int(measure == "PGV")
    source = region.interface if setting == "interface" else region.slab
    ln_pga = _ln_rock(setting, source, 0, at)
    ln_median = (_ln_rock(setting, source, k, at) if k else ln_pga) + _site(
        region, k, at.vs30, np.exp(ln_pga)
    )
    if k and region.basin and at.z2p5_km is not None:
        ln_median = ln_median + _basin(region.basin, at.vs30, at.z2p5_km)
    near = np.interp(np.log(np.maximum(at.rrup_km, 1)), _PHI_RAMP, [1, 0])
    soft = np.interp(np.log(at.vs30), _PHI_RAMP, [1, 0])
    phi2 = near * (_PHI2_NEAR[k] + soft * _PHI2_SOFT[k]) + (1 - near) * _PHI2_FAR[k]
    return ln_median, _TAU[k], np.sqrt(phi2)


MODELS = [
    Model(
        f"Parker20-{setting}{name}",
        partial(predict, setting, name),
        magnitudes=(4.5, largest),
        max_distance_km=1000,
        vs30=(150, 2000),
        region=setting,
        assumes="takes the depth of the basin from Vs30 unless `z2p5_km` is given" if region.basin else "",
        takes_arrays=True,
    )
    for setting, largest in (("interface", 9.5), ("slab", 8.5))
    for name, region in _REGIONS.items()
]
