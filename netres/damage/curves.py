"""The shapes of repair-rate functions. Each gives repairs per km, as maps × sites."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.maps import MapSet

CAUSES = ("shaking", "ground failure", "landslide", "fault crossing")
SHAKING, GROUND, LANDSLIDE, FAULT = range(len(CAUSES))

_ALMOST_ZERO_CM_S = 1e-9  # keeps the log of PGV finite
# The grid of PGV on which a posterior's mean is worked out.
_LEAST_PGV_CM_S, _GREATEST_PGV_CM_S = 1e-3, 5e3
_GRID_POINTS = 200


class Curve(Protocol):
    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        """Repairs per km, as maps × sites.

        `draw` matters only to a curve that is itself uncertain. It is one uniform number per map,
        which picks that map's version of the curve, or None for the mean of all versions.
        """


@dataclass(frozen=True)
class Term:
    """A repair rate is a sum of terms, each a factor per pipe times a curve of the intensity."""

    factor: Vector
    curve: Curve
    cause: int = SHAKING


@dataclass(frozen=True)
class Power:
    """scale·(PGV − threshold)^exponent, and zero below the threshold."""

    scale: float
    exponent: float
    threshold_cm_s: float = 0.0

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        return self.scale * np.maximum(maps.pgv_cm_s - self.threshold_cm_s, 0) ** self.exponent


@dataclass(frozen=True)
class Lognormal:
    """ceiling·Φ((ln PGV − ln_median)/beta), where Φ is the standard normal distribution function."""

    ceiling: float
    ln_median: float
    beta: float

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        ln_pgv = np.log(np.maximum(maps.pgv_cm_s, _ALMOST_ZERO_CM_S))
        return self.ceiling * ndtr((ln_pgv - self.ln_median) / self.beta)


@dataclass(frozen=True)
class Deformation:
    """A power of the permanent ground deformation in cm, times the probability that the ground fails."""

    kind: str  # of ground failure, such as "liquefaction"
    scale: float
    exponent: float

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        failure = maps.ground[self.kind]
        scatter = float(
            np.exp((self.exponent * failure.ln_sigma) ** 2 / 2)
        )  # the mean of a lognormal's power
        return scatter * self.scale * failure.probability * failure.pgd_cm**self.exponent


@dataclass(frozen=True)
class Tabulated:
    """Straight lines between points, from the origin, with the last line carried on."""

    pgv_cm_s: Vector
    per_km: Vector

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        x, y = self.pgv_cm_s, self.per_km
        last_slope = max((y[-1] - y[-2]) / (x[-1] - x[-2]), 0.0)
        return np.interp(maps.pgv_cm_s, x, y) + last_slope * np.maximum(maps.pgv_cm_s - x[-1], 0)


@dataclass(frozen=True)
class Posterior:
    """Equally likely draws of a·PGV^b (Gehl et al. 2020, eq. 4), from a calibration."""

    ln_a: Vector
    b: Vector

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        ln_pgv = np.log(np.maximum(maps.pgv_cm_s, _LEAST_PGV_CM_S))
        if draw is None:
            return self._mean(ln_pgv)
        row = (draw * len(self.b)).astype(int)[:, None]
        return np.exp(self.ln_a[row] + self.b[row] * ln_pgv)

    def _mean(self, ln_pgv: Matrix) -> Matrix:
        """Interpolated from a grid, since every draw at every site of every map would be too many."""
        grid = np.linspace(np.log(_LEAST_PGV_CM_S), np.log(_GREATEST_PGV_CM_S), _GRID_POINTS)
        mean_on_grid = np.exp(self.ln_a + np.outer(grid, self.b)).mean(axis=1)
        return np.exp(np.interp(ln_pgv, grid, np.log(mean_on_grid)))


@dataclass(frozen=True)
class OwnFunction:
    """The user's function, for one material and diameter."""

    function: Callable[[Matrix, str, float], Matrix]
    material: str
    diameter_m: float

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        per_km = np.asarray(self.function(maps.pgv_cm_s, self.material, self.diameter_m), dtype=float)
        if per_km.shape not in ((), maps.pgv_cm_s.shape) or not (np.isfinite(per_km) & (per_km >= 0)).all():
            raise InputError(
                f"damage.repair_rate: for {self.material}, "
                "the function does not give one finite, non-negative rate for each PGV. "
                "It is called as f(pgv_cm_s, material, diameter_m) and returns repairs per km."
            )
        return np.broadcast_to(per_km, maps.pgv_cm_s.shape)
