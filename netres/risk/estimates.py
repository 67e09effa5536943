"""Expected values and exceedance rates from weighted states, with 95 % intervals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from netres.core.arrays import Index, Vector
from netres.hazard.maps import Catalogue
from netres.performance.metrics import SHARE, Metric

Z = 1.959964  # standard deviations on either side of a 95 % interval
_SHARE_LEVELS = np.concatenate([[0, 0.001, 0.002, 0.005], np.arange(1, 101) / 100])
_ROUND_NUMBERS = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8]
_LEVEL_RANGE = (1 / 1000, 1.25)  # of the largest value


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


@dataclass(frozen=True)
class Bounded:
    """A value for each state, known exactly unless the state was not solved."""

    low: Vector
    high: Vector

    @property
    def middle(self) -> Vector:
        return (self.low + self.high) / 2

    def __sub__(self, other: "Bounded") -> "Bounded":
        return Bounded(self.low - other.high, self.high - other.low)


def exact(values: Vector) -> Bounded:
    return Bounded(values, values)


@dataclass(frozen=True)
class Sampling:
    """How a set of states stands for the hazard."""

    rate: Vector
    map_rate: Vector  # of each state's map in the baseline; 0 where the baseline is exact
    annual: bool

    def margin(self, values: Vector) -> float:
        """Half the interval of the rate-weighted sum.

        States are drawn one to a stratum, in order, so differences between neighbours measure their
        scatter. The second term is the error of a baseline that is itself a finite sample of maps.
        """
        weighted = self.rate * values
        variance = np.sum(np.diff(weighted) ** 2) * len(values) / (2 * max(len(values) - 1, 1))
        centre = 0.0 if self.annual else weighted.sum() / self.rate.sum()
        # The product of neighbours stands for the square of a map's mean, without the scatter of its damage.
        of_maps = np.sum((self.rate * self.map_rate * (values - centre))[1:] * (values - centre)[:-1])
        return float(Z * np.sqrt(variance + max(of_maps, 0.0)))

    def total(self, values: Bounded) -> Estimate:
        margin = self.margin(values.middle)
        middle, low, high = (float(np.sum(self.rate * v)) for v in (values.middle, values.low, values.high))
        return Estimate(
            middle, max(low - margin, 0.0) if values.low.min() >= 0 else low - margin, high + margin
        )

    def reduction(self, before: Bounded, after: Bounded) -> Estimate:
        """The share of the total that is removed, paired state by state (the delta method)."""
        whole = float(np.sum(self.rate * before.middle))
        if whole <= 0:
            return Estimate(np.nan, np.nan, np.nan)
        left = float(np.sum(self.rate * after.middle)) / whole
        unsolved = np.sum(self.rate * (after.high - after.low + abs(left) * (before.high - before.low))) / 2
        margin = (self.margin(after.middle - left * before.middle) + float(unsolved)) / whole
        return Estimate(1 - left, 1 - left - margin, min(1 - left + margin, max(1.0, 1 - left)))

    def exceedance(self, values: Bounded, levels: Vector) -> pd.DataFrame:
        """The rate of reaching each level. An unsolved state counts half, and widens the band both ways."""
        rows = []
        for level in levels:
            surely, maybe = (1.0 * (bound >= level) for bound in (values.low, values.high))
            (least, spread_low), (most, spread_high) = (
                (np.sum(self.rate * v), self.margin(v)) for v in (surely, maybe)
            )
            # Intervals are symmetric in the logarithm. With no state at a level, the rule of three applies.
            low = least * np.exp(-spread_low / least) if least else 0.0
            high = most * np.exp(spread_high / most) if most else 3 * np.median(self.rate)
            rate = (least + most) / 2
            rows.append((level, rate, low, max(min(high, self.rate.sum()), rate)))
        return pd.DataFrame(rows, columns=["level", "rate", "rate_low", "rate_high"])


def sampling_of(catalogue: Catalogue, maps: Index, rate: Vector) -> Sampling:
    return Sampling(rate, catalogue.rate[maps] * catalogue.sampled, catalogue.annual)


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
