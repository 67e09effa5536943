"""What a ground-motion model is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from netres.core.arrays import Vector


@dataclass(frozen=True)
class Context:
    """One rupture, seen from many sites. Angles are in degrees."""

    magnitude: float
    rake: float
    dip: float
    ztor_km: float
    hypocentre_depth_km: float
    rjb_km: Vector
    rrup_km: Vector
    rx_km: Vector
    repi_km: Vector
    vs30: Vector
    vs30_measured: bool = False
    z1_m: Vector | None = None


@dataclass(frozen=True)
class Model:
    """A published model.

    `predict(measure, context)` takes "PGV" (cm/s) or "PGA" (g), and returns the natural log of the
    median with either tau and phi, or one total sigma, or no sigma at all.
    """

    name: str
    predict: Callable[[str, Context], tuple[Any, ...]]
    magnitudes: tuple[float, float] = (0.0, 10.0)
    max_distance_km: float = float("inf")
    vs30: tuple[float, float] = (0.0, float("inf"))
    component: str = "the geometric mean of the horizontal components"
    sigmas: int = 2  # how many it returns
    region: str = "active"
    assumes: str = ""  # what it takes for data that netres does not have, to follow its name in a sentence


def style(rake: float) -> int:
    """0 for strike-slip, 1 for normal and 2 for reverse, by the 30-degree rule of Boore & Atkinson."""
    return 0 if abs(rake) <= 30 or abs(rake) >= 150 else 1 if rake < 0 else 2
