"""Landslides: Jibson's (2007) displacement of a sliding block, on ground that Hazus's classes describe."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.ground_failure.zones import Legend, class_legend, with_zones
from netres.hazard.maps import GroundFailure, Hazard
from netres.hazard.settings import LandslideSettings
from netres.hazard.sites import Segments

_CLASSES = {  # critical acceleration in g, and the share of the map unit that can slide
    "none": (np.inf, 0.0),
    "I": (0.60, 0.01),
    "II": (0.50, 0.02),
    "III": (0.40, 0.03),
    "IV": (0.35, 0.05),
    "V": (0.30, 0.08),
    "VI": (0.25, 0.10),
    "VII": (0.20, 0.15),
    "VIII": (0.15, 0.20),
    "IX": (0.10, 0.25),
    "X": (0.05, 0.30),
}
_LN_SIGMA = 0.454 * np.log(10)
_CRITICAL_RANGE_G = (0.005, 5.0)


def jibson_2007(pga_g: Matrix, magnitude: Vector, critical_g: Vector, share: Vector | float) -> GroundFailure:
    """His equation 7. Nothing moves until PGA passes the critical acceleration."""
    ratio = np.minimum(critical_g / np.maximum(pga_g, 1e-9), 1)
    median_cm = 10 ** (-2.710 + 0.424 * magnitude[:, None]) * (1 - ratio) ** 2.335 * ratio**-1.478
    return GroundFailure(median_cm.astype(np.float32), (share * (ratio < 1)).astype(np.float32), _LN_SIGMA)


def _by_class(pga_g: Matrix, magnitude: Vector, level: Vector) -> GroundFailure:
    return jibson_2007(pga_g, magnitude, *np.array(list(_CLASSES.values()))[level.astype(int)].T)


def _by_acceleration(pga_g: Matrix, magnitude: Vector, level: Vector, share: float) -> GroundFailure:
    return jibson_2007(pga_g, magnitude, 1 / np.maximum(level, 1e-9), share)


def _inverse_acceleration(written: Vector) -> Vector:
    """To two digits, so that a raster does not make a site of every cell."""
    low, high = _CRITICAL_RANGE_G
    values = pd.to_numeric(pd.Series(written), errors="coerce")
    return np.array([1 / float(f"{value:.2g}") if low <= value <= high else np.nan for value in values])


def with_landslides(
    hazard: Hazard, segments: Segments, site: Index, settings: LandslideSettings
) -> tuple[Hazard, Index]:
    if settings.holds == "classes":
        settings.warn_idle("each class has its own share", "share")
        spellings = {str(level): level for level in range(len(_CLASSES))}
        legend = class_legend("landslide", "slide", list(_CLASSES), spellings, settings.classes)
        by_name = legend.remedy
        hint = ' If they are accelerations, set holds = "critical_acceleration_g".'
        legend, model = replace(legend, remedy=lambda name: by_name(name) + hint), partial(_by_class)
        notes.assume(
            f"{settings.file.name} holds Hazus's classes of landslide susceptibility; 1 to 10 are I to X."
        )
    else:
        settings.warn_idle(
            "the map holds accelerations", "classes", *(f"classes.{name}" for name in settings.classes)
        )
        if not settings.given("share"):
            notes.assume("All the ground that has a critical acceleration can slide. Set `share` for less.")
        low, high = _CRITICAL_RANGE_G
        remedy = (
            f"Give critical accelerations from {low:g} to {high:g} g, with {high:g} for ground that cannot "
            "slide."
        )
        legend = Legend(
            "landslide", "slide", _inverse_acceleration, lambda name: remedy, (), "values", "are out of range"
        )
        model = partial(_by_acceleration, share=settings.share)
    found, site = with_zones(hazard, segments, site, settings, legend, model)
    return replace(found, catalogue=replace(found.catalogue, slides_apart=True)), site
