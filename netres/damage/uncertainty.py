"""Lognormal, correlated multipliers on each pipe's repair rate (Alam et al. 2023, eq. 3 and 7 to 9)."""

from dataclasses import dataclass

import numpy as np

from netres.core import notes, streams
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
    beta: Vector  # per cause; a fault's offset has its own scatter
    material_correlation: float
    pipe_keys: Index
    # Each field is drawn over its pipes in order of their keys, and so never depends on the order of rows.
    shared: tuple[Index, Field] | None
    by_material: tuple[tuple[Index, Field], ...]

    @property
    def mean(self) -> Vector:
        """The median of a multiplier is 1, so its mean is greater."""
        return np.exp(self.beta**2 / 2)

    def multipliers(self, keys: Index, cause: int) -> Matrix:
        """States × pipes."""
        if not self.by_material:
            own = streams.derived(keys, f"multiplier {cause}")[:, None] ^ self.pipe_keys
            return np.exp(self.beta[cause] * streams.normal(streams.scramble(own)))
        pipes = len(self.pipe_keys)
        normals = np.empty((len(keys), 1 + (self.shared is not None), pipes), dtype=np.float32)
        for row, key in zip(normals, keys, strict=True):
            np.random.Generator(np.random.SFC64([int(key), cause])).standard_normal(dtype=np.float32, out=row)
        z, used = np.empty((len(keys), pipes), dtype=np.float32), 0
        for members, field in self.by_material:
            z[:, members] = field.correlate(normals[:, 0, used : used + len(members)])
            used += len(members)
        if self.shared is not None:  # eq. 9, as a sum of fields
            members, field = self.shared
            z *= (1 - self.material_correlation) ** 0.5
            z[:, members] += self.material_correlation**0.5 * field.correlate(normals[:, 1])
        return np.exp(float(self.beta[cause]) * z)


def rate_uncertainty(settings: UncertaintySettings, network: Network) -> RateUncertainty:
    beta, keys = (
        np.array([settings.beta_pgv, settings.beta_pgd, settings.beta_pgd, 0.0]),
        streams.text_keys(network.pipes.index),
    )
    if settings.slope_per_km is None:
        notes.assume(
            "Uncertain repair rates are independent between pipes, since no `slope_per_km` is given. "
            "Their spread then depends on how finely the mains are divided into pipes."
        )
        return RateUncertainty(beta, 0.0, keys, None, ())
    points = space_km(*network.midpoints()) if settings.slope_per_km else np.zeros((len(keys), 3))
    kernel, order = Circular(settings.slope_per_km), np.argsort(keys)
    material = network.column("material")[order]
    groups = [order[material == name] for name in np.unique(material)]
    by_material = tuple((members, make_field(points[members], kernel)) for members in groups)
    shared = (order, make_field(points[order], kernel)) if settings.material_correlation else None
    return RateUncertainty(beta, settings.material_correlation, keys, shared, by_material)
