"""Kuehn, Bozorgnia, Campbell & Gregor (2020), PEER report 2020/04: subduction, for sites in the forearc.

The coefficients are the authors' of September 2021. Each pair is for PGA, then PGV.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.hazard.gmm.soil import nonlinear_site

Pair = tuple[float, float]


class _Setting(NamedTuple):
    theta2: Pair
    theta4: Pair
    theta9: Pair
    z_break_km: Pair
    z_ref_km: float


class _Basin(NamedTuple):
    depth: str  # the field of Context that it goes by
    metres: float  # in that field's unit
    usual: tuple[
        float, float, float
    ]  # ln of the depth in m under the softest ground; ln Vs30's middle and scale
    theta11: Pair
    theta12: Pair


class _Region(NamedTuple):
    theta1: dict[str, Pair]
    m_break: dict[str, Pair]
    theta6: Pair
    theta7: Pair
    basin: _Basin | None = None


def _both(interface: Pair, slab: Pair) -> dict[str, Pair]:
    return {"interface": interface, "slab": slab}


# fmt: off
_SETTINGS = {
    "interface": _Setting(
        (-2.460896, -2.217436), (0.952187, 1.014483), (0.025481, 0.016151), (46.816058, 42.566095), 15),
    "slab": _Setting(
        (-2.438099, -2.669506), (1.105012, 1.307578), (0.022385, 0.015521), (64.158747, 66.640934), 50),
}
_REGIONS = {
    "": _Region(
        _both((3.715307, 6.433543), (4.78908, 9.435733)), _both((7.9, 7.9), (7.6, 7.6)),
        (-0.002635, -0.001348), (0.887679, 1.687675)),
    "-Cascadia": _Region(
        _both((3.600305, 6.433418), (4.48616, 9.441571)), _both((8.0, 8.0), (7.2, 7.2)),
        (-0.003789, -0.00131), (0.662527, 1.558877),
        _Basin("z2p5_km", 1000, (8.29405, 6.39693, 0.270815), (-0.033754, -0.012278), (0.020801, 0.118442))),
    "-Japan": _Region(
        _both((4.008987, 6.505276), (5.360941, 9.561717)), _both((8.5, 8.3), (7.6, 7.6)),
        (-0.002812, -0.001961), (0.869726, 1.539524),
        _Basin("z2p5_km", 1000, (7.68937, 6.30919, 0.75287), (-0.000553, -0.016288), (-0.027347, 0.10124))),
    "-NewZealand": _Region(
        _both((3.943338, 6.460452), (4.822427, 9.442427)), _both((8.3, 8.3), (7.6, 7.6)),
        (-0.001984, -0.00055), (1.005783, 1.786085),
        _Basin("z1_m", 1, (6.85979, 5.745693, 0.915635), (-0.029315, 0.007889), (-0.083453, -0.011142))),
    "-SouthAmerica": _Region(
        _both((4.05121, 6.439995), (5.079649, 9.366311)), _both((8.6, 8.4), (7.3, 7.3)),
        (-0.002095, -0.001124), (1.131304, 2.098709)),
}
# fmt: on
_THETA3, _THETA5 = (0.103931, 0.127884), (0.128151, 0.123716)
_NEAR_1, _NEAR_2 = (0.894589, 0.936379), (0.198851, 0.210943)
_M_REF = 6.0
_M_BEND, _Z_BEND_KM = 0.1, 1.0  # how gradually the two hinges turn
_K1, _K2, _C, _N = (865, 400), (-1.186, -1.955), 1.88, 1.18
_V_ROCK = 1100  # m/s
_LN_LEAST_DEPTH_M = np.log(10)
_TAU, _PHI = (0.488745, 0.450985), (0.595755, 0.511486)


def _hinged(x: Vector, hinge: float, zero: float, below: float, above: float, bend: float) -> Vector:
    """A line through `zero`, which bends from one slope to the other at the hinge."""
    return below * (x - zero) + (above - below) * bend * np.logaddexp(0, (x - hinge) / bend)


def _no_site(setting: str, region: _Region, k: int, at: Context) -> Vector:
    """`k` is 0 for PGA and 1 for PGV."""
    c = _SETTINGS[setting]
    size = _hinged(at.magnitude, region.m_break[setting][k], _M_REF, c.theta4[k], _THETA5[k], _M_BEND)
    depth = _hinged(at.ztor_km, c.z_break_km[k], c.z_ref_km, c.theta9[k], 0, _Z_BEND_KM)
    h = 10 ** (_NEAR_1[k] + _NEAR_2[k] * (at.magnitude - _M_REF))
    path = (c.theta2[k] + _THETA3[k] * at.magnitude) * np.log(at.rrup_km + h) + region.theta6[k] * at.rrup_km
    return region.theta1[setting][k] + size + depth + path


def _basin(basin: _Basin | None, k: int, at: Context) -> Vector | float:
    if basin is None:
        return 0.0
    if (depth := getattr(at, basin.depth)) is None:
        return basin.theta11[k]
    softest, middle, scale = basin.usual
    ln_usual = softest + (_LN_LEAST_DEPTH_M - softest) * expit((np.log(at.vs30) - middle) / scale)
    return basin.theta11[k] + basin.theta12[k] * (np.log(np.maximum(depth * basin.metres, 1)) - ln_usual)


def predict(setting: str, name: str, measure: str, at: Context) -> tuple[Vector, float, float]:
    """The log of the median, tau and phi, for an "interface" or "slab" event in the region of this name."""
    region, k = _REGIONS[name], int(measure == "PGV")
    ln_pga = _no_site(setting, region, 0, at)
    rock = np.exp(ln_pga + (region.theta7[0] + _K2[0] * _N) * np.log(_V_ROCK / _K1[0]))
    site = nonlinear_site(at.vs30 / _K1[k], rock, region.theta7[k], _K2[k], _C, _N)
    ln_median = (_no_site(setting, region, k, at) if k else ln_pga) + site + _basin(region.basin, k, at)
    return ln_median, _TAU[k], _PHI[k]


MODELS = [
    Model(
        f"Kuehn20-{setting}{name}",
        partial(predict, setting, name),
        magnitudes=(5, largest),
        max_distance_km=1000,
        vs30=(150, 1500),
        region=setting,
        assumes=f"takes the depth of the basin from Vs30 unless `{region.basin.depth}` is given"
        if region.basin
        else "",
        takes_arrays=True,
    )
    for setting, largest in (("interface", 9.5), ("slab", 8.5))
    for name, region in _REGIONS.items()
]
