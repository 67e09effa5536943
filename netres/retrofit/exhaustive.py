"""Finishing the search on a small network by trying whole schemes, which finds pipes that help
only together.
"""

from itertools import product

import numpy as np

from netres.core import streams
from netres.core.arrays import Index, Mask, Vector
from netres.core.runner import Runner
from netres.damage.states import DamageSet, Sample
from netres.performance.service import Performance
from netres.retrofit.problem import Problem
from netres.risk.estimates import exact

_MOST_LOTS, _MOST_PIPES = 40, 150
_WINDOW = 12  # lots whose every combination is tried at once
_PASSES = 6
_STATES = 10_000
_FINAL_PIPE_STATES = 1_500_000


def _signatures(damage: DamageSet) -> Index:
    """A hash that is equal for states with the same damage."""
    size = np.where(damage.breaks > 0, -1.0, damage.leak_area_m2).view(np.uint64)
    running = np.append(np.uint64(0), np.cumsum(streams.keys(0, "entry", damage.pipe, size)))
    failed = damage.failed @ streams.keys(0, "facility", np.arange(damage.failed.shape[1]))
    return np.diff(running[damage.start]) + failed


class _Judge:
    """The objective of a scheme on a large set of states. Each distinct state is solved once."""

    def __init__(self, problem: Problem, performance: Performance | None, states: int) -> None:
        self.problem, self.performance = problem, performance
        sample = problem.fresh_states(states).sample
        both = _signatures(sample.today) + (
            streams.scramble(_signatures(sample.renewed)) if sample.renewed else np.uint64(0)
        )
        _, first, same = np.unique(both, return_index=True, return_inverse=True)
        self.sample: Sample = sample.take(first)
        self.rate = np.bincount(same, sample.today.rate)
        self.known, self.values = np.empty(0, dtype=np.uint64), np.empty(0)
        self.schemes: dict[bytes, float] = {}

    def __call__(self, bought: Mask) -> float:
        if (key := bought.tobytes()) not in self.schemes:
            values = self._values(self.sample.retrofitted(bought[self.problem.market.lot_of_pipe]))
            self.schemes[key] = float(
                np.sum(self.rate * self.problem.objective.terms(exact(values), self.rate).low)
            )
        return self.schemes[key]

    def _values(self, damage: DamageSet) -> Vector:
        if self.performance is None:
            return damage.per_state(damage.repairs * self.problem.assessor.repair_cost[damage.pipe])
        signature = _signatures(damage)
        distinct, first = np.unique(signature, return_index=True)
        place = np.searchsorted(self.known, distinct)
        fresh = np.append(self.known, np.uint64(1))[place] != distinct
        if fresh.any():
            service = self.performance.service(damage.take(first[fresh]), Runner(1), block=4096)
            self.known = np.insert(self.known, place[fresh], distinct[fresh])
            self.values = np.insert(self.values, place[fresh], service.middle(self.problem.objective.metric))
        return self.values[np.searchsorted(self.known, signature)]


def improve(
    problem: Problem,
    performance: Performance | None,
    bought: Mask,
    useful: Mask,
    ratio: Vector,
    rng: np.random.Generator,
) -> Mask:
    """The best scheme, if there are at most 12 lots to choose from.

    With more, the best of windows of lots.
    """
    lots, market = np.flatnonzero(useful), problem.market
    if not 1 < len(lots) <= _MOST_LOTS or len(problem.network.pipes) > _MOST_PIPES:
        return bought
    judge, price = _Judge(problem, performance, _STATES), market.price
    whole = len(lots) <= _WINDOW
    for _ in range(1 if whole else _PASSES):
        window = lots if whole else _window(lots, bought, ratio, rng)
        choices = np.array(list(product((False, True), repeat=len(window))))
        left = (
            market.budget * (1 + 1e-12)
            - price[bought].sum()
            + price[window] @ bought[window]
            - choices @ price[window]
        )
        full = (left >= 0) & (np.where(choices, np.inf, price[window]).min(axis=1) > left)
        for choice in choices[full]:
            other = bought.copy()
            other[window] = choice
            bought = other if judge(other) < judge(bought) else bought
    close = sorted((value, key) for key, value in judge.schemes.items() if value <= 1.15 * judge(bought))
    if len(close) < 2:
        return bought
    # The sampling error of so few states can still put the best few schemes in the wrong order.
    finer = _Judge(
        problem, performance, max(_STATES, _FINAL_PIPE_STATES // max(len(problem.network.pipes), 10))
    )
    return min((np.frombuffer(key, dtype=bool) for _, key in close[:8]), key=finer)


def _window(lots: Index, bought: Mask, ratio: Vector, rng: np.random.Generator) -> Index:
    """Mostly the weakest of the bought lots and the strongest of the rest."""
    rank = np.argsort(np.argsort(-ratio[lots])) + rng.normal(0, len(lots) / 3, len(lots))
    ordered = lots[np.argsort(rank)]
    inside = ordered[bought[ordered]][-4:]
    return np.append(inside, ordered[~bought[ordered]][: 10 - len(inside)])
