"""Filling a budget in order of added gain for added price. What is bought is a site, or a chain of sites."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector, coarse
from netres.core.jit import kernel
from netres.retrofit.choices import NONE, Sets
from netres.retrofit.measures import WITHIN

_TINY = 1e-30
_LIKE_WHOLE = 0.7  # the rest of a chain that is partly bought must keep this share of the whole one's ratio


@dataclass(frozen=True)
class Room:
    """The limits on a choice."""

    budget: float
    floor: Index  # what is bought in any case
    offered: Mask  # sites × options
    least_ratio: float = 0.0
    largest: float = 0.0  # the budget in the end, if this one is only a stage on the way

    @property
    def open_sites(self) -> Mask:
        return self.offered.sum(axis=1) > 0

    def without(self, sites: Index) -> "Room":
        offered = self.offered.copy()
        offered[sites] = False
        return replace(self, offered=offered)


class Packed(NamedTuple):
    held: Index
    gain: float  # beyond that of the start, less what the least ratio asks for the price
    taken: Index  # the steps, in order
    margin: float  # the ratio of the first step that did not fit, or else of the last that did


class _Steps(NamedTuple):
    """From an option, or none, to a better one; the best for their price first."""

    row: Index
    before: Index
    after: Index
    ratio: Vector


@kernel
def _take_steps(
    steps: _Steps,
    start: Index,
    site: Index,
    price: Matrix,
    gain: Matrix,
    offered: Mask,
    held: Index,
    left: float,
    enough: float,
    least_ratio: float,
) -> tuple[float, Index, float]:
    """`held` is changed in place. It stops once `enough` has been spent."""
    taken, count, total, margin, full = np.empty(len(steps.row), dtype=np.int64), 0, 0.0, np.inf, False
    for _ in range(price.shape[1]):  # a step that came too early may be open in the next pass
        for step in range(len(steps.row)):
            row, before, after = steps.row[step], steps.before[step], steps.after[step]
            if steps.ratio[step] < least_ratio or enough <= 0:
                break
            more_price, more_gain, is_open, moved = 0.0, gain[row, after], True, 0
            for own in site[start[row] : start[row + 1]]:
                if held[own] == before:
                    is_open &= offered[own, after]
                    more_price += price[own, after] - (price[own, before] if before != NONE else 0.0)
                    moved += 1
                if held[own] != NONE:
                    more_gain -= gain[own, held[own]]
            wanted = max(_LIKE_WHOLE * steps.ratio[step], least_ratio) * more_price
            if not (is_open and moved > 0 and more_gain * WITHIN >= wanted):
                continue
            margin = margin if full else steps.ratio[step]
            full |= more_price > left
            if more_price <= left:
                for own in site[start[row] : start[row + 1]]:
                    held[own] = after if held[own] == before else held[own]
                left, enough = left - more_price, enough - more_price
                total += more_gain - least_ratio * more_price
                taken[count] = step
                count += 1
    return total, taken[:count], margin


@dataclass(frozen=True)
class Knapsack:
    """Each row is a site, or after those a chain."""

    sites: Sets
    price: Matrix  # rows × options, as is the next
    gain: Matrix
    steps: _Steps

    @property
    def ratio(self) -> Matrix:
        return self.gain / (self.price + _TINY)

    def spent(self, held: Index) -> float:
        return float(self.price[np.flatnonzero(held != NONE), held[held != NONE]].sum())

    def pack(self, room: Room, start: Index | None = None, enough: float = np.inf) -> Packed:
        held = (room.floor if start is None else start).astype(np.int64)
        left = room.budget * WITHIN - self.spent(held)
        tables = (self.sites.start, self.sites.member, self.price, self.gain, room.offered)
        gain, taken, margin = _take_steps(
            self.steps, *tables, held, left, float(enough), float(room.least_ratio)
        )
        return Packed(held, gain, taken, max(margin if margin < np.inf else 0.0, room.least_ratio))


def make_knapsack(price: Matrix, gain: Matrix, chains: Sets) -> Knapsack:
    """`price` is for the sites, and `gain` for those and the chains. A chain is bought only from nothing."""
    sites, options = price.shape
    price = np.ascontiguousarray(np.vstack([price, chains.sums(price)]))
    padded_price, padded_gain = (np.pad(values, ((0, 0), (0, 1))) for values in (price, gain))
    with np.errstate(invalid="ignore"):
        more_price, more_gain = (v[:, None, :options] - v[:, :, None] for v in (padded_price, padded_gain))
    useful = (more_gain > 0) & np.isfinite(more_price)
    useful[:, :options] &= (more_price[:, :options] > 0) & (np.arange(len(price)) < sites)[:, None, None]
    row, before, after = np.nonzero(useful)
    ratio = more_gain[useful] / (more_price[useful] + _TINY)
    order = np.argsort(-coarse(ratio), kind="stable")
    steps = _Steps(row[order], np.where(before == options, NONE, before)[order], after[order], ratio[order])
    every = Sets(np.ones(sites, dtype=np.int64), np.arange(sites)).then(chains)
    return Knapsack(every, price, np.ascontiguousarray(gain), steps)
