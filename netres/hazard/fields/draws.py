"""The standard normal residuals of maps: eta between events, and the correlated field epsilon within one."""

from dataclasses import dataclass

import numpy as np

from netres.core import streams
from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.fields.correlation import Field


@dataclass(frozen=True)
class Draws:
    """Each is known by its number. PGV is the first measure, and PGA, if wanted, the second."""

    seed: int
    field: Field
    measures: int
    between_measures: float  # the correlation of PGA's residuals with PGV's

    def between_event(self, draws: Index, of_pgv: Vector | None = None) -> Matrix:
        """eta, as measures × maps. PGV's may have been chosen already."""
        keys = [streams.keys(self.seed, f"between {measure}", draws) for measure in range(self.measures)]
        normals = np.array([streams.normal(key) for key in keys])
        if of_pgv is not None:
            normals[0] = of_pgv
        return self._across_measures(normals)

    def within_event(self, draws: Index, records: int = 0) -> tuple[Matrix, Matrix]:
        """epsilon, as measures × maps × points, and each map's normals for the errors of its records."""
        measures, points = self.measures, len(self.field)
        normals = np.empty((len(draws), measures, points + records), dtype=np.float32)
        for row, number in enumerate(draws):
            streams.generator(self.seed, "within", number).standard_normal(dtype=np.float32, out=normals[row])
        epsilon = np.array([self.field.correlate(normals[:, m, :points]) for m in range(measures)], order="C")
        return self._across_measures(epsilon), normals[:, :, points:].reshape(len(draws), measures * records)

    def _across_measures(self, residual: Matrix) -> Matrix:
        """Correlate PGA's residuals, the second row if there is one, with PGV's."""
        if len(residual) == 1:
            return residual
        shared = self.between_measures
        of_pga = shared * residual[0] + np.sqrt(1 - shared**2) * residual[1]
        return np.array([residual[0], of_pga], dtype=residual.dtype)
