"""Lognormal, correlated multipliers on each pipe's repair rate (Alam et al. 2023, eq. 3 and 7 to 9)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.damage.settings import UncertaintySettings
from netres.hazard.fields.correlation import Field, make_field
from netres.io.geodata import space_km
from netres.network.model import Network


@dataclass(frozen=True)
class Circular:
    """The circular correlation model: the overlap of two discs whose centres are a distance apart.

    Alam et al. use max(0, 1 − slope·h), the overlap of two intervals. That is a valid correlation along a
    line but not over a plane. This one is valid there, and has the same slope at 0.
    """

    slope_per_km: float

    def __call__(self, distance_km: Matrix) -> Matrix:
        t = np.minimum(distance_km * self.slope_per_km * np.pi / 4, 1.0)
        return 2 / np.pi * (np.arccos(t) - t * np.sqrt(1 - t * t))


@dataclass(frozen=True)
class RateUncertainty:
    beta: Vector  # per cause
    material_correlation: float
    shared: Field | None
    by_material: tuple[tuple[Index, Field], ...]
    pipes: int

    @property
    def mean(self) -> Vector:
        """The median of a multiplier is 1, so its mean is greater."""
        return np.exp(self.beta**2 / 2)

    def multipliers(self, keys: Index, cause: int) -> Matrix:
        """States × pipes."""
        normals = np.empty((len(keys), 1 + (self.shared is not None), self.pipes), dtype=np.float32)
        for row, key in zip(normals, keys, strict=True):
            np.random.Generator(np.random.SFC64([int(key), cause])).standard_normal(dtype=np.float32, out=row)
        z = normals[:, 0]
        for members, field in self.by_material:
            z[:, members] = field.correlate(z[:, members])
        if self.shared is not None:
            z *= (1 - self.material_correlation) ** 0.5
            z += self.material_correlation**0.5 * self.shared.correlate(normals[:, 1])
        return np.exp(float(self.beta[cause]) * z)


def rate_uncertainty(settings: UncertaintySettings, network: Network) -> RateUncertainty:
    beta, count = np.array([settings.beta_pgv, settings.beta_pgd]), len(network.pipes)
    if settings.slope_per_km is None:
        notes.assume(
            "Uncertain repair rates are independent between pipes, since no `slope_per_km` is given."
        )
        return RateUncertainty(beta, 0.0, None, (), count)
    points = space_km(*network.midpoints()) if settings.slope_per_km else np.zeros((count, 3))
    kernel = Circular(settings.slope_per_km)
    groups = pd.Series(np.arange(count)).groupby(network.column("material")).indices.values()
    by_material = tuple((members, make_field(points[members], kernel)) for members in groups)
    shared = make_field(points, kernel) if settings.material_correlation else None
    return RateUncertainty(beta, settings.material_correlation, shared, by_material, count)
