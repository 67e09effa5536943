"""Scatter that is cut off at some number of standard deviations."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from netres.core.arrays import Matrix


@dataclass(frozen=True)
class Truncation:
    """The total residual is normal between these bounds, and what lay outside is spread over what is left."""

    low: float = -np.inf
    high: float = np.inf

    def chance_above(self, z: Matrix) -> Matrix:
        if self.low == self.high:
            return 1.0 * (z < self.low)
        lost = ndtr(-self.high)
        return np.clip((ndtr(-z) - lost) / (ndtr(-self.low) - lost), 0, 1)

    def applied(self, residual: Matrix, sigma: Matrix) -> Matrix:
        """Normal residuals, each moved to the same quantile of the truncated scatter."""
        if self == Truncation():
            return residual
        lost, above = ndtr(-self.high), ndtr(-np.maximum(residual / np.maximum(sigma, 1e-12), -8.0))
        return -sigma * ndtri(lost + above * (ndtr(-self.low) - lost))
