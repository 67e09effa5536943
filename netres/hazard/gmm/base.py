"""What a ground-motion model is given, and what it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netres.core.arrays import Index, Vector
from netres.io.units import GRAVITY

PGV_PER_SA1 = 100 * GRAVITY / (2 * np.pi * 1.65)  # cm/s per g: Newmark & Hall's ratio, as Hazus uses it

_OF_RUPTURE = ("magnitude", "rake", "dip", "ztor_km", "hypocentre_depth_km", "width_km")
_OF_PLACE = ("hypocentre_lon", "hypocentre_lat")
_DISTANCES = ("rjb_km", "rrup_km", "rx_km", "repi_km", "ry0_km")


@dataclass(frozen=True)
class Context:
    """One rupture, seen from many sites. Angles are in degrees.

    A model that `takes_arrays` may get many ruptures at once: what describes a rupture is then a column,
    and each distance is ruptures × sites.
    """

    magnitude: Any
    rake: Any
    dip: Any
    ztor_km: Any
    hypocentre_depth_km: Any
    rjb_km: Vector
    rrup_km: Vector
    rx_km: Vector
    repi_km: Vector
    vs30: Vector
    vs30_measured: Any = False
    z1_m: Vector | None = None  # the depths at which shear waves reach 1 and 2.5 km/s, where they are known
    z2p5_km: Vector | None = None
    width_km: Any = 0.0  # down the dip
    ry0_km: Any = np.nan  # along strike from the rupture's nearer end; NaN where the strike is not known
    hypocentre_lon: Any = np.nan
    hypocentre_lat: Any = np.nan
    sites_km: Any = None  # on the sphere, as io.geodata.space_km gives them

    def take(self, rows: Index) -> "Context":
        """Some of many ruptures."""
        return replace(
            self, **{name: getattr(self, name)[rows] for name in _OF_RUPTURE + _OF_PLACE + _DISTANCES}
        )

    def each(self) -> Iterator["Context"]:
        """Many ruptures, one at a time."""
        for row in range(len(self.magnitude)):
            own: dict[str, Any] = {
                name: float(getattr(self, name)[row, 0]) for name in _OF_RUPTURE + _OF_PLACE
            }
            yield replace(self, **own, **{name: getattr(self, name)[row] for name in _DISTANCES})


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
    region: str = "active"  # one of regions.SETTINGS, or "any"
    assumes: str = ""  # what it takes for data that netres does not have, to follow its name in a sentence
    takes_arrays: bool = False
    pgv_from_sa1: bool = False


def style(rake: Any) -> Index:
    """0 for strike-slip, 1 for normal and 2 for reverse, by the 30-degree rule of Boore & Atkinson."""
    return np.where((np.abs(rake) <= 30) | (np.abs(rake) >= 150), 0, np.where(np.less(rake, 0), 1, 2))
