"""Liquefaction by the Hazus method, from a susceptibility layer and each map's PGA."""

from functools import partial

import numpy as np

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.ground_failure.zones import class_legend, with_zones
from netres.hazard.maps import GroundFailure, Hazard
from netres.hazard.settings import LiquefactionSettings
from netres.hazard.sites import Segments
from netres.io.units import FOOT_M

_CLASSES = {  # slope, offset, share of the map unit, threshold in g, settlement in inches
    "none": (0.0, 1.0, 0.0, np.inf, 0.0),
    "very low": (4.16, 1.08, 0.02, 0.26, 0.0),
    "low": (5.57, 1.18, 0.05, 0.21, 1.0),
    "moderate": (6.67, 1.00, 0.10, 0.15, 2.0),
    "high": (7.67, 0.92, 0.20, 0.12, 6.0),
    "very high": (9.09, 0.82, 0.25, 0.09, 12.0),
}
_SPREAD_CURVE = ([1, 2, 3, 4], [0, 12, 30, 100])  # PGA over its threshold, and lateral spread in inches
_SPREAD_SLOPE_IN = 70  # of the curve's last part, which OpenQuake and SimCenter carry on
_INCH_CM = 2.54
_SPELLINGS = {"n": 0, "vl": 1, "l": 2, "m": 3, "medium": 3, "h": 4, "vh": 5}


def hazus_liquefaction(
    pga_g: Matrix, magnitude: Vector, level: Vector, water_depth_m: float, cap_spread: bool = True
) -> GroundFailure:
    """The liquefaction model of the Hazus Earthquake Model Technical Manual, chapter 4.

    `level` runs from 0 (none) to 5 (very high). PGD is the larger of lateral spread and settlement.
    `cap_spread` holds the spread at the end of its curve, before the factor for magnitude.
    """
    slope, offset, share, threshold_g, settlement_in = np.array(list(_CLASSES.values()))[level.astype(int)].T
    m = magnitude[:, None]
    k_magnitude = 0.0027 * m**3 - 0.0267 * m**2 - 0.2055 * m + 2.9188
    k_water = 0.022 * water_depth_m / FOOT_M + 0.93
    k_spread = np.maximum(0.0086 * m**3 - 0.0914 * m**2 + 0.4698 * m - 0.9835, 0)
    probability = np.clip(slope * pga_g - offset, 0, 1) * share / (k_magnitude * k_water)
    ratio = pga_g / threshold_g
    spread_in = np.interp(ratio, *_SPREAD_CURVE)
    if not cap_spread:
        spread_in += _SPREAD_SLOPE_IN * np.maximum(ratio - _SPREAD_CURVE[0][-1], 0)
    pgd_cm = _INCH_CM * np.maximum(spread_in * k_spread, settlement_in)
    return GroundFailure(pgd_cm.astype(np.float32), probability.astype(np.float32))


def with_liquefaction(
    hazard: Hazard, segments: Segments, site: Index, settings: LiquefactionSettings
) -> tuple[Hazard, Index]:
    if not settings.given("water_depth_m"):
        notes.assume("The water table is 1.5 m (5 ft) down, as Hazus assumes.")
    if settings.cap_spread:
        notes.assume(
            "Lateral spread stops at 100 in (2.54 m) times the factor for magnitude, where Hazus's curve "
            "ends. Set `cap_spread = false` to extrapolate, as OpenQuake and SimCenter do."
        )
    legend = class_legend("liquefaction", "liquefy", list(_CLASSES), _SPELLINGS, settings.classes)
    model = partial(hazus_liquefaction, water_depth_m=settings.water_depth_m, cap_spread=settings.cap_spread)
    return with_zones(hazard, segments, site, settings, legend, model)
