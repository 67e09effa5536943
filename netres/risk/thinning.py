"""Choosing which of the check states to follow through time.

A history costs as much as some hundreds of steady states, so not every state can have one. A cheap guess at
each state's outage puts the states in order, and they are cut into strata: narrow where the guess makes them
matter, and wide where it does not. One state is drawn from each, and takes the stratum's whole rate. A poor
guess widens the intervals, but cannot bias any figure.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netres.core import streams
from netres.core.arrays import Index, Mask, Vector, coarse, offsets
from netres.damage.states import NO_MAP, Sample
from netres.risk.assessment import StateSet
from netres.risk.estimates import Sampling
from netres.risk.variance import Design, ThinnedDesign

_BY_OUTAGE = (
    0.7  # the share of strata that follow expected outage; the rest follow the check set's own spread
)


@dataclass(frozen=True)
class Thinned:
    rows: Index  # of the check set
    sample: Sample  # those rows, with their new rates
    sampling: Sampling
    strong: Mask  # whether the shaking cuts the power and starts the fires


def _strata(rate: Vector, guess: Vector, count: int) -> tuple[Index, Index]:
    """The states in order of their guesses, and the stratum of each in that order."""
    order = np.argsort(coarse(guess), kind="stable")
    order = order[rate[order] > 0]
    if count >= len(order):
        return order, np.arange(len(order))
    weight = (rate * guess)[order]
    size = (1 - _BY_OUTAGE) / len(order) + _BY_OUTAGE * weight / (weight.sum() or 1)
    for _ in range(20):  # no state can fill more than a stratum
        size = np.minimum(size / size.sum(), 1 / count)
    middle = (np.cumsum(size) - size / 2) / size.sum()
    return order, np.unique((middle * count).astype(int), return_inverse=True)[1]


def thin(check: StateSet, guess: Vector, strong: Mask, count: int, seed: int) -> Thinned:
    """`guess` and `strong` are for each damaged state of the check set.

    Outcomes with no damage end the new set, as they do the old. Those with strong shaking get a state apart.
    """
    parent, drawn = check.sampling, len(check.sampling.spared_rate)
    assert isinstance(parent.design, Design) and check.sample.today.map[-1] == NO_MAP
    rate = parent.rate[:drawn]
    order, stratum = _strata(rate, guess, count)
    whole = np.bincount(stratum, rate[order])
    part, bounds = rate[order] / whole[stratum], offsets(np.bincount(stratum))
    points = np.arange(len(whole)) + streams.generator(seed, "histories").random(len(whole))
    rows = order[np.clip(np.searchsorted(np.cumsum(part), points, side="right"), bounds[:-1], bounds[1:] - 1)]
    is_strong, other = strong[rows], 1 - np.bincount(stratum, part**2)

    spared = np.flatnonzero(strong & (parent.spared_rate > 0))
    if spared_rate := parent.spared_rate[spared].sum():
        order, stratum = np.append(order, spared), np.append(stratum, np.full(len(spared), len(whole)))
        part = np.append(part, parent.spared_rate[spared] / spared_rate)
        rows, whole = np.append(rows, drawn), np.append(whole, spared_rate)
        is_strong, other = np.append(is_strong, True), np.append(other, 0.0)
    design = ThinnedDesign(
        parent.design, csr_array((part, (order, stratum)), (drawn, len(whole))), whole, other
    )

    rows, new_rate = np.append(rows, drawn), np.append(whole, max(parent.rate[-1] - spared_rate, 0.0))
    unseen = max(parent.unseen_rate, float(np.median(whole))) if len(whole) else 0.0
    sampling = Sampling(new_rate, parent.annual, design, np.zeros(len(whole)), unseen)
    return Thinned(rows, check.sample.take(rows).with_rate(new_rate), sampling, np.append(is_strong, False))
