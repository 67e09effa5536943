"""Poisson events with common random numbers.

A unit is anything that can be damaged, with a mean number of events in each state. Its draws are hashes of
its own key and the state's. Its events are the first n of a fixed sequence, with n from the inverse Poisson
distribution, so a lower mean only ever removes events.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtrik

from netres.core import streams
from netres.core.arrays import Index, Matrix, Vector, spans

_LARGE_MEAN, _MOST_TERMS = 30, 120  # up to this mean, the Poisson distribution is summed term by term
_BELOW_ONE = 1 - 1e-15


@dataclass(frozen=True)
class Arrivals:
    """One entry for each event, in no particular order."""

    state: Index
    unit: Index
    key: Index  # from which all else about the event is drawn

    def uniform(self, purpose: str) -> Vector:
        return streams.uniform(streams.derived(self.key, purpose))

    def where(self, kept: Index) -> "Arrivals":
        return Arrivals(self.state[kept], self.unit[kept], self.key[kept])


def poisson_count(level: Vector, mean: Vector) -> Index:
    """The least n at which the Poisson distribution function reaches `level`."""
    count = np.zeros(len(mean), dtype=np.int64)
    large = mean > _LARGE_MEAN
    count[large] = np.ceil(pdtrik(np.minimum(level[large], _BELOW_ONE), mean[large]))
    rows = np.flatnonzero(~large)
    term = np.exp(-mean[rows])
    short = level[rows] - term
    for n in range(1, _MOST_TERMS):
        rows, term, short = rows[short > 0], term[short > 0], short[short > 0]
        if not len(rows):
            break
        count[rows] = n
        term = term * mean[rows] / n
        short = short - term
    return count


def _cells(state_keys: Index, unit_keys: Index) -> Index:
    return streams.scramble(state_keys[:, None] ^ unit_keys)


def arrivals(state_keys: Index, unit_keys: Index, mean: Matrix) -> Arrivals:
    """`mean` is states × units."""
    cell, mean = _cells(state_keys, unit_keys).ravel(), mean.ravel()
    uniform = streams.uniform(cell)
    near = np.flatnonzero(uniform < mean)  # the chance of any event is below the mean
    count = poisson_count(1 - uniform[near], mean[near])
    place = np.repeat(near, count)
    key = streams.scramble(cell[place] + spans(np.ones_like(count), count).astype(np.uint64))
    return Arrivals(*divmod(place, len(unit_keys)), key)


def arrivals_given_any(state_keys: Index, unit_keys: Index, mean: Matrix) -> Arrivals:
    """The same, drawn on the condition that each state has an event, unless its means are all 0.

    Think of events as arriving over a time from 0 to 1. A state that would have had none is given a first
    event, on the unit where one would have come soonest, at a time drawn given that it is before 1. Further
    events then arrive as usual in the time that is left. That is exact, since the process has no memory.
    """
    plain, total = arrivals(state_keys, unit_keys, mean), mean.sum(axis=1)
    empty = np.flatnonzero((np.bincount(plain.state, minlength=len(total)) == 0) & (total > 0))
    keys, mean, total = state_keys[empty], mean[empty], total[empty]
    soonest = np.argmax(mean / -np.log1p(-streams.uniform(_cells(keys, unit_keys))), axis=1)
    time = -np.log1p(streams.uniform(streams.derived(keys, "first time")) * np.expm1(-total)) / total
    later = arrivals(streams.derived(keys, "later events"), unit_keys, mean * (1 - time[:, None]))
    return Arrivals(
        np.concatenate([plain.state, empty, empty[later.state]]),
        np.concatenate([plain.unit, soonest, later.unit]),
        np.concatenate([plain.key, streams.derived(keys, "first event"), later.key]),
    )
