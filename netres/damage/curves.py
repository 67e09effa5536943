"""The shapes of repair-rate functions. Each gives repairs per km, as maps × sites."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.maps import MapSet

SHAKING, GROUND = 0, 1


class Curve(Protocol):
    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        """`draw` is one uniform number per map for a curve that is itself uncertain; None asks
        for its mean.
        """


@dataclass(frozen=True)
class Term:
    """A repair rate is a sum of terms, each a factor per pipe times a curve of the intensity."""

    factor: Vector
    curve: Curve
    cause: int = SHAKING


@dataclass(frozen=True)
class Power:
    scale: float
    exponent: float
    threshold_cm_s: float = 0.0

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        return self.scale * np.maximum(maps.pgv_cm_s - self.threshold_cm_s, 0) ** self.exponent


@dataclass(frozen=True)
class Lognormal:
    ceiling: float
    ln_median: float
    beta: float

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        return self.ceiling * ndtr((np.log(np.maximum(maps.pgv_cm_s, 1e-9)) - self.ln_median) / self.beta)


@dataclass(frozen=True)
class Deformation:
    """A power of PGD in cm, times the probability that the ground fails."""

    kind: str
    scale: float
    exponent: float

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        failure = maps.ground[self.kind]
        return self.scale * failure.probability * failure.pgd_cm**self.exponent


@dataclass(frozen=True)
class Tabulated:
    """Straight lines between points, from the origin, with the last line carried on."""

    pgv_cm_s: Vector
    per_km: Vector

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        x, y = self.pgv_cm_s, self.per_km
        slope = max((y[-1] - y[-2]) / (x[-1] - x[-2]), 0.0)
        return np.interp(maps.pgv_cm_s, x, y) + slope * np.maximum(maps.pgv_cm_s - x[-1], 0)


@dataclass(frozen=True)
class Posterior:
    """Equally likely draws of a·PGV^b."""

    ln_a: Vector
    b: Vector

    def __call__(self, maps: MapSet, draw: Vector | None) -> Matrix:
        ln_pgv = np.log(np.maximum(maps.pgv_cm_s, 1e-3))
        if draw is None:
            grid = np.linspace(np.log(1e-3), np.log(5e3), 200)
            return np.exp(
                np.interp(ln_pgv, grid, np.log(np.exp(self.ln_a + np.outer(grid, self.b)).mean(axis=1)))
            )
        row = (draw * len(self.b)).astype(int)[:, None]
        return np.exp(self.ln_a[row] + self.b[row] * ln_pgv)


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
                f"damage.repair_rate: for {self.material}, the function does not give one finite, "
                "non-negative "
                "rate for each PGV. It is called as f(pgv_cm_s, material, diameter_m) and returns "
                "repairs per km."
            )
        return np.broadcast_to(per_km, maps.pgv_cm_s.shape)
