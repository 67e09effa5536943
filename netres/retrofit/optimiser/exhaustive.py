"""Finishing the search on a small network by trying whole schemes.

That finds pipes which help only together.
"""

from itertools import product

import numpy as np

from netres.core import streams
from netres.core.arrays import Index, Mask, Vector, coarse
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.performance.service import Performance
from netres.retrofit.candidates import WITHIN
from netres.retrofit.problem import RetrofitProblem
from netres.risk.estimates import exact

_MOST_PROJECTS, _MOST_PIPES = 40, 150
_ALL_AT_ONCE = 12  # with up to this many projects, every combination is tried
_PASSES = 6  # with more, every combination within each of this many windows
_WINDOW, _WINDOW_BOUGHT = 10, 4  # the projects in a window, and how many of them are already bought
_WINDOW_NOISE = 1 / 3  # of the number of projects: how far a rank is shuffled to choose a window
_STATES = 10_000
_BLOCK_STATES = 4096
# The sampling error of so few states can put the best schemes in the wrong order, so they meet in a final.
_FINALISTS, _FINAL_MARGIN = 8, 1.15  # the most schemes, and the most risk as a multiple of the best's
_FINAL_PIPE_STATES, _FINAL_LEAST_PIPES = 1_500_000, 10


def _signatures(damage: DamageSet, by_place: bool) -> Index:
    """A hash that is equal for states with the same damage. Only hydraulics cares where on a pipe it is."""
    size = np.where(damage.broken, -1.0, damage.leak_area_m2).view(np.uint64)
    place = damage.position.view(np.uint32) * by_place
    running = np.append(np.uint64(0), np.cumsum(streams.keys(0, "entry", damage.pipe, size, place)))
    failed = damage.failed @ streams.keys(0, "facility", np.arange(damage.failed.shape[1]))
    return np.diff(running[damage.start]) + failed


class _SchemeRisk:
    """The objective of a scheme on a large set of states. Each distinct state is solved once."""

    def __init__(self, problem: RetrofitProblem, performance: Performance | None, states: int) -> None:
        self.problem, self.performance = problem, performance
        self.by_place = performance is not None and performance.used.engine is not None
        sample = problem.fresh_states(states).sample
        renewed = (
            streams.scramble(_signatures(sample.renewed, self.by_place)) if sample.renewed else np.uint64(0)
        )
        _, first, same = np.unique(
            _signatures(sample.today, self.by_place) + renewed, return_index=True, return_inverse=True
        )
        self.sample, self.rate = sample.take(first), np.bincount(same, sample.today.rate)
        self.known, self.values = np.empty(0, dtype=np.uint64), np.empty(0)  # in order of signature
        self.tried: dict[bytes, float] = {}

    def __call__(self, bought: Mask) -> float:
        if (key := bought.tobytes()) not in self.tried:
            values = self._values(self.problem.candidates.scheme("", bought).damage(self.sample))
            terms = self.problem.objective.terms(exact(values), self.rate)
            self.tried[key] = float(np.sum(self.rate * terms.low))
        return self.tried[key]

    def _values(self, damage: DamageSet) -> Vector:
        metric = self.problem.objective.metric
        if metric.of_damage:
            return metric.of_damage(damage, self.problem.assessor.assets)
        assert self.performance
        signature = _signatures(damage, self.by_place)
        distinct, first = np.unique(signature, return_index=True)
        place = np.searchsorted(self.known, distinct)
        fresh = np.append(self.known, np.uint64(1))[place] != distinct
        if fresh.any():
            service = self.performance.service(damage.take(first[fresh]), Runner(1), block=_BLOCK_STATES)
            self.known = np.insert(self.known, place[fresh], distinct[fresh])
            self.values = np.insert(self.values, place[fresh], service.middle(metric))
        return self.values[np.searchsorted(self.known, signature)]


def improve(
    problem: RetrofitProblem,
    performance: Performance | None,
    bought: Mask,
    useful: Mask,
    ratio: Vector,
    rng: np.random.Generator,
) -> Mask:
    """The best scheme that is found, starting from `bought`. A large network keeps that one."""
    shuffled = np.argsort(problem.candidates.tie_break)
    projects, pipes = shuffled[useful[shuffled]], len(problem.network.pipes)
    if not 1 < len(projects) <= _MOST_PROJECTS or pipes > _MOST_PIPES:
        return bought
    risk, whole = _SchemeRisk(problem, performance, _STATES), len(projects) <= _ALL_AT_ONCE
    for _ in range(1 if whole else _PASSES):
        window = projects if whole else _window(projects, bought, ratio, rng)
        for other in _variations(bought, window, problem):
            bought = other if risk(other) < risk(bought) else bought
    close = sorted((value, key) for key, value in risk.tried.items() if value <= _FINAL_MARGIN * risk(bought))
    if len(close) < 2:
        return bought
    finer = _SchemeRisk(
        problem, performance, max(_STATES, _FINAL_PIPE_STATES // max(pipes, _FINAL_LEAST_PIPES))
    )
    return min((np.frombuffer(key, dtype=bool) for _, key in close[:_FINALISTS]), key=finer)


def _variations(bought: Mask, window: Index, problem: RetrofitProblem) -> Mask:
    """Schemes × projects: each choice within the window that fits the budget and has no room for more."""
    price = problem.candidates.price
    choices = np.array(list(product((False, True), repeat=len(window))))
    room = problem.candidates.budget * WITHIN - price[bought].sum() + price[window] @ bought[window]
    left = room - choices @ price[window]
    full = (left >= 0) & (np.where(choices, np.inf, price[window]).min(axis=1) > left)
    schemes = np.tile(bought, (full.sum(), 1))
    schemes[:, window] = choices[full]
    return schemes


def _window(projects: Index, bought: Mask, ratio: Vector, rng: np.random.Generator) -> Index:
    """Mostly the weakest of the bought projects and the strongest of the rest."""
    noise = rng.normal(0, len(projects) * _WINDOW_NOISE, len(projects))
    ordered = projects[np.argsort(np.argsort(np.argsort(-coarse(ratio[projects]), kind="stable")) + noise)]
    inside = ordered[bought[ordered]][-_WINDOW_BOUGHT:]
    return np.append(inside, ordered[~bought[ordered]][: _WINDOW - len(inside)])
