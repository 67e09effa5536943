"""Exceedance curves."""

import numpy as np
import pandas as pd

from netres.core.arrays import Vector
from netres.performance.metrics import SHARE, Metric
from netres.risk.estimates import Bounded, Sampling

_SHARE_LEVELS = np.concatenate([[0, 0.001, 0.002, 0.005], np.arange(1, 101) / 100])
_ROUND_NUMBERS = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8]
_LEVEL_RANGE = (1 / 1000, 1.25)  # of the largest value


def curve_levels(metric: Metric, values: Vector) -> Vector:
    """The levels of an exceedance curve: percentages for a share, or else round numbers past the largest."""
    if metric.unit == SHARE:
        return _SHARE_LEVELS
    top = float(values.max()) or 1.0
    decades = np.arange(np.floor(np.log10(_LEVEL_RANGE[0] * top)), np.ceil(np.log10(top)) + 1)
    steps = np.array([float(f"{step:.6g}") for step in np.outer(10.0**decades, _ROUND_NUMBERS).ravel()])
    if (values % 1 == 0).all():
        steps = np.unique(np.ceil(steps))
    return np.append(0.0, steps[(steps >= _LEVEL_RANGE[0] * top) & (steps <= _LEVEL_RANGE[1] * top)])


def exceedance_curve(sampling: Sampling, values: Bounded, levels: Vector) -> pd.DataFrame:
    rows = [(level, *sampling.exceedance(values, level)) for level in levels]
    return pd.DataFrame(rows, columns=["level", "rate", "rate_low", "rate_high"])
