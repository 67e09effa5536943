"""The chance that a pipe breaks where a fault crosses it (American Lifelines Alliance 2001)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri

from netres.core import notes
from netres.core.arrays import Mask, Matrix, Vector
from netres.hazard.maps import Faulting
from netres.io.units import INCH_M

_SEGMENTED_STEPS_M, _SEGMENTED_CHANCES = INCH_M * np.array([1, 12, 24]), np.array([0, 0.5, 0.8, 0.95])
_CONTINUOUS_PER_M, _GREATEST_CHANCE = 0.70 / (60 * INCH_M), 0.95
_CONTINUOUS = ("STEEL", "HDPE", "ERDI")
_LN_SIGMA = 0.36 * np.log(10)


def chance_of_surface_rupture(magnitude: Vector) -> Vector:
    """Wells & Coppersmith (1993), for all styles of faulting."""
    return expit(-12.51 + 2.053 * magnitude)


def ln_median_offset_m(magnitude: Vector) -> Vector:
    """Wells & Coppersmith's (1994) average displacement, for all styles of faulting."""
    return np.log(10) * (-4.80 + 0.69 * magnitude)


def _given_offset(offset_m: Vector) -> Matrix:
    """Offsets × (segmented, continuous)."""
    segmented = _SEGMENTED_CHANCES[np.digitize(offset_m, _SEGMENTED_STEPS_M)]
    return np.column_stack([segmented, np.minimum(_CONTINUOUS_PER_M * offset_m, _GREATEST_CHANCE)])


def _over_all_offsets(ln_median: Vector) -> Matrix:
    """The mean of that, over a lognormal offset."""
    segmented = ndtr((ln_median[:, None] - np.log(_SEGMENTED_STEPS_M)) / _LN_SIGMA) @ np.diff(
        _SEGMENTED_CHANCES
    )
    to_cap = (np.log(_GREATEST_CHANCE / _CONTINUOUS_PER_M) - ln_median) / _LN_SIGMA
    below_cap = _CONTINUOUS_PER_M * np.exp(ln_median + _LN_SIGMA**2 / 2) * ndtr(to_cap - _LN_SIGMA)
    return np.column_stack([segmented, below_cap + _GREATEST_CHANCE * ndtr(-to_cap)])


@dataclass(frozen=True)
class CrossingRule:
    continuous: Mask  # per pipe

    def chances(self, faulting: Faulting, draw: Vector | None) -> Matrix:
        """Maps × pipes.

        `draw` is one uniform number per map, which settles whether the ground breaks and by how much, for
        all its pipes together. None gives the mean over all draws.
        """
        tears, ln_median = (
            chance_of_surface_rupture(faulting.magnitude),
            ln_median_offset_m(faulting.magnitude),
        )
        if draw is None:
            by_kind = tears[:, None] * _over_all_offsets(ln_median)
        else:  # the offset falls to nothing as the draw nears the chance that the ground breaks
            by_kind = _given_offset(np.exp(ln_median - _LN_SIGMA * ndtri(np.clip(draw / tears, 1e-12, 1))))
        chances = np.zeros(faulting.position.shape)
        row, pipe = faulting.position.nonzero()
        chances[row, pipe] = by_kind[row, self.continuous[pipe].astype(int)]
        return chances


def crossing_rule(pipes: pd.DataFrame) -> CrossingRule:
    if pipes["material"].isin(_CONTINUOUS[1:]).any():
        notes.assume(
            "At a fault, HDPE and ERDI take ALA's rule for welded steel, since it has none for them."
        )
    return CrossingRule(pipes["material"].isin(_CONTINUOUS).to_numpy())
