"""Gains, and what every way of measuring them offers.

Pipes fail independently given the map. So a set's gain is the chance of damage that it avoids, which is
known, times the mean harm that such damage adds to a state, which trials measure.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from netres.core.arrays import Index, Matrix, Vector
from netres.retrofit.choices import Sets

BREAK, LEAK, SHUT_BREAK = KINDS = range(3)  # of damage; only a history has the last
_OF_TRIALS = ("weight", "harm", "square")
_FEW = 1e-9

Terms = Callable[
    [Index], Vector
]  # from a choice: a value for each of some states, whose sum is the objective


@dataclass(frozen=True)
class Gains:
    """Each array is sets × options × kinds, or has 1 in place of what it does not depend on."""

    known: Matrix  # the part that needs no trial
    avoided: Matrix  # how much of such damage is avoided: its rate, or its days
    weight: Matrix  # of the trials that had such damage, each of which has 1 on average
    harm: Matrix  # these two are summed over them by weight
    square: Matrix

    @property
    def mean_harm(self) -> Matrix:
        return self.harm / np.maximum(self.weight, _FEW)

    def at(self, mean_harm: Matrix) -> Matrix:
        """Sets × options, as are the next two."""
        return self.known[:, :, 0] + np.sum(self.avoided * mean_harm, axis=2)

    @property
    def value(self) -> Matrix:
        return self.at(self.mean_harm)

    @property
    def error(self) -> Matrix:
        """The standard error that the trials leave."""
        spread = np.maximum(self.square / np.maximum(self.weight, _FEW) - self.mean_harm**2, 0)
        return np.sqrt(np.sum(self.avoided**2 * spread / np.maximum(self.weight - 1, 1), axis=2))

    def take(self, rows: Index | slice) -> "Gains":
        return Gains(*(getattr(self, item.name)[rows] for item in fields(self)))

    def put(self, rows: Index | slice, other: "Gains") -> "Gains":
        found = self.take(np.arange(len(self.known)))
        for item in fields(self):
            getattr(found, item.name)[rows] = getattr(other, item.name)
        return found

    def pooled(self, copies: int) -> "Gains":
        """For sets that were each measured as this many copies in a row."""
        sums = {
            n: np.add.reduceat(getattr(self, n), np.arange(0, len(self.known), copies)) for n in _OF_TRIALS
        }
        return replace(self.take(slice(None, None, copies)), **sums)

    def times(self, factor: float, plus: Matrix | float = 0.0) -> "Gains":
        """`plus` is sets × options."""
        known = factor * self.known + np.expand_dims(plus, -1)
        return replace(self, known=known, avoided=factor * self.avoided)

    def after(self, earlier: "Gains", kept: Matrix | float) -> "Gains":
        """With this share of the trials of an earlier measurement of the same sets."""
        sums = {n: getattr(self, n) + kept * getattr(earlier, n) for n in _OF_TRIALS}
        return replace(self, **sums)


def known_gains(value: Matrix) -> Gains:
    """`value` is sets × options."""
    avoided, harm, square = np.zeros((3, *value.shape, len(KINDS)))
    return Gains(value[:, :, None], avoided, np.zeros((len(value), 1, len(KINDS))), harm, square)


class Gauge(ABC):
    """Some states under one choice, on which gains are measured."""

    @abstractmethod
    def of_pipes(self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        """Each set's gain, given all that is `held` outside it. That may differ a little from the gauge's."""

    def of_sites(self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        """The same, where the first sets are the sites, with any on facilities."""
        return self.of_pipes(held, sets, trials, rng)


class Valuer(ABC):
    @abstractmethod
    def gauge(self, held: Index, rng: np.random.Generator) -> Gauge: ...

    def tail_terms(self, rng: np.random.Generator) -> Terms | None:
        """Gains take a tail's threshold as fixed, though a large purchase moves it. These do not."""
        return None
