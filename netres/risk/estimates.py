"""Expected values, reductions, exceedance rates and return levels from weighted states, with 95 % intervals.

A loss often comes from a few states, and its estimate is then skewed. So a total gets the gamma interval of
Fay & Feuer (1997), and a share the beta interval of Korn & Graubard (1998). Both treat the estimate as a
count of equal events that has the same variance, and both become the normal interval as that count grows.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaincinv, stdtrit

from netres.core.arrays import Index, Mask, Vector
from netres.damage.states import NO_MAP, DamageSet
from netres.hazard.maps import Catalogue
from netres.hazard.subset import values_at
from netres.risk.variance import Design, ThinnedDesign, Variance, design_of

Z = 1.959964  # standard deviations on either side of a 95 % interval
_TAIL = 0.025
_UNSEEN = -np.log(_TAIL)  # the most events that could be expected, when none is seen
_ONE_SIGNED = 0.05  # values count as losses while their gains are no more than this share of their sum
_FREEDOM_PER_CLUSTER = 2 / 3  # of a variance from differences between neighbours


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

    @property
    def is_exact(self) -> bool:
        return np.array_equal(self.low, self.high)

    def __sub__(self, other: "Bounded") -> "Bounded":
        return Bounded(self.low - other.high, self.high - other.low)


def exact(values: Vector) -> Bounded:
    return Bounded(values, values)


@dataclass(frozen=True)
class Sampling:
    """How a set of states stands for the hazard."""

    rate: Vector
    annual: bool
    design: Design | ThinnedDesign
    # Per drawn state: the rate at which its map does no damage. The last state, if undamaged, has their sum.
    spared_rate: Vector
    unseen_rate: float  # what one more state would weigh, for an outcome that none shows

    @property
    def _drawn(self) -> int:
        return len(self.spared_rate)

    def _floor(self, values: Vector) -> float:
        """The value with no damage, where a state stands for that. Only what is above it is uncertain."""
        return float(values[-1]) if len(self.rate) > self._drawn else 0.0

    def _weighted(self, values: Vector) -> Vector:
        return (self.rate * (values - self._floor(values)))[: self._drawn]

    def variance(self, values: Vector) -> Variance:
        """Of the rate-weighted sum."""
        return self.design.variance(self._weighted(values))

    def _widened(self, variance: float) -> float:
        """A variance, raised as Student's t requires where it comes from only a few maps."""
        freedom = max(_FREEDOM_PER_CLUSTER * (len(self.design.first) - 1), 1)
        return variance * float(stdtrit(freedom, 1 - _TAIL) / Z) ** 2

    def _margin(self, values: Vector) -> float:
        """Half of a symmetric interval."""
        variance = self.variance(values)
        return float(stdtrit(variance.freedom, 1 - _TAIL) * np.sqrt(variance.total))

    def _interval(self, values: Vector, largest: float) -> Estimate:
        value, weighted = float(np.sum(self.rate * values)), self._weighted(values)
        if not weighted.any():
            return Estimate(value, value, value + _UNSEEN * self.unseen_rate * largest)
        if not _is_loss(weighted):
            margin = self._margin(values)
            return Estimate(value, value - margin, value + margin)
        excess = float(weighted.sum())
        # Even where all states agree, one more might not have.
        variance = max(self._widened(self.design.variance(weighted).total), (excess / self._drawn) ** 2)
        count, size = excess**2 / variance, variance / excess
        low, high = gammaincinv(count, _TAIL) * size, gammaincinv(count + 1, 1 - _TAIL) * size
        return Estimate(value, value - excess + float(low), value - excess + float(high))

    def total(self, values: Bounded, largest: float = 0.0) -> Estimate:
        """`largest` is the size of a loss that could happen although no state shows any."""
        least = self._interval(values.low, largest)
        most = least if values.is_exact else self._interval(values.high, largest)
        low = max(least.low, 0.0) if values.low.min() >= 0 else least.low
        return Estimate((least.value + most.value) / 2, low, most.high)

    def difference(self, values: Bounded) -> Estimate:
        """The total of values that may have either sign."""
        low, high, margin = (
            np.sum(self.rate * values.low),
            np.sum(self.rate * values.high),
            self._margin(values.middle),
        )
        return Estimate(float(low + high) / 2, float(low) - margin, float(high) + margin)

    def reduction(self, before: Bounded, after: Bounded) -> Estimate:
        """The share of the total that is removed, paired state by state (the delta method)."""
        whole = float(np.sum(self.rate * before.middle))
        if whole <= 0:
            return Estimate(np.nan, np.nan, np.nan)
        left = float(np.sum(self.rate * after.middle)) / whole
        share, residual = 1 - left, (after.middle - left * before.middle) / whole
        removed, remaining = self.rate * (before.middle - after.middle), self.rate * after.middle
        variance = self._widened(self.variance(residual).total)
        if not removed.any() or not remaining.any():
            low, high = _beta_interval(share, _effective_count(self.rate * before.middle))
        elif _is_loss(removed) and _is_loss(remaining) and variance > 0:
            low, high = _beta_interval(share, share * left / variance)
        else:
            low, high = share - self._margin(residual), min(share + self._margin(residual), max(1.0, share))
        unsolved = (
            np.sum(self.rate * (after.high - after.low + abs(left) * (before.high - before.low))) / 2 / whole
        )
        return Estimate(share, low - float(unsolved), min(high + float(unsolved), max(1.0, high)))

    def _rate(self, reached: Mask) -> Estimate:
        floor = self._floor(reached)
        value, low, high = self._interval(1.0 * reached, 1 - floor)
        short = ~reached & (np.arange(len(reached)) < self._drawn)
        if not floor and np.sum(self.rate * short) < value:  # the states that fall short are the rare ones
            missed = self._interval(1.0 * short, 1.0)
            low = min(low, value - (missed.high - missed.value))
        return Estimate(value, max(low, 0.0), max(min(high, float(self.rate.sum())), value))

    def exceedance(self, values: Bounded, level: float) -> Estimate:
        """The rate of reaching a level. An unsolved state counts half, and widens the band both ways."""
        least = self._rate(values.low >= level)
        most = least if values.is_exact else self._rate(values.high >= level)
        return Estimate((least.value + most.value) / 2, least.low, most.high)

    def return_level(self, values: Bounded, rate: float, upper_bound: float) -> Estimate:
        """The level reached at this rate. Its interval is where the curve's band crosses that rate."""
        levels = np.unique(np.append(values.low, values.high))
        if rate >= self.rate.sum():  # earthquakes themselves are rarer than that
            return Estimate(*[self._floor(values.middle)] * 3)
        value = float(values_at(values.middle[:, None], self.rate, np.array([rate])).item())
        surely = bisect_left(levels, True, key=lambda level: self._rate(values.low >= level).low < rate)
        at_most = bisect_left(levels, True, key=lambda level: self._rate(values.high > level).high < rate)
        low, high = levels[max(surely - 1, 0)], levels[at_most] if at_most < len(levels) else upper_bound
        return Estimate(value, min(float(low), value), max(float(high), value))


def _is_loss(weighted: Vector) -> bool:
    return bool(weighted.sum() > 0 and -weighted[weighted < 0].sum() <= _ONE_SIGNED * weighted.sum())


def _effective_count(weighted: Vector) -> float:
    """Kish's: how many equal terms would make a sum as steady as this one."""
    return float(weighted.sum() ** 2 / np.sum(weighted**2))


def _beta_interval(share: float, count: float) -> tuple[float, float]:
    """Clopper & Pearson's, as if this share of `count` trials had succeeded."""
    hits, misses = share * count, (1 - share) * count
    low = betaincinv(hits, misses + 1, _TAIL) if hits > 0 else 0.0
    high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses > 0 else 1.0
    return float(low), float(high)


def sampling_of(
    catalogue: Catalogue, damage: DamageSet, drawn_rate: Vector, order: Index | None = None
) -> Sampling:
    """`drawn_rate` is each state's rate before it was lowered for being drawn given some damage.

    `order` lists the baseline's maps as the states were drawn from it, or is None for a fitted subset.
    """
    is_drawn = damage.map != NO_MAP
    maps, rate = damage.map[is_drawn], damage.rate[is_drawn]
    unseen = np.median(rate[rate > 0]) if rate.any() else 0.0
    if catalogue.sampled and rate.any():
        unseen = max(unseen, np.median(catalogue.rate[maps] * rate / drawn_rate))
    design = design_of(catalogue, maps, drawn_rate, order)
    return Sampling(damage.rate, catalogue.annual, design, drawn_rate - rate, float(unseen))
