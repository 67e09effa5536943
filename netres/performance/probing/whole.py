"""Variations solved on the whole network."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netres.core.arrays import Index, Matrix, Vector
from netres.damage.states import DamageSet
from netres.performance.hydraulics.native.driver import Block, new_block, solve_block
from netres.performance.hydraulics.native.layout import Model, Solution, Work
from netres.performance.hydraulics.native.workspace import with_room, workspace
from netres.performance.metrics import Metric
from netres.performance.probing.variations import Prober, Variations
from netres.performance.service import Performance

ROUGH = 300.0  # times the usual tolerances. A variation's harm is then right to about 2 %
_SMALL_PIPES = 200  # a smaller network is solved afresh, since that is quicker than a call for each state
_TIMES_PER_DOUBLING = 3
_SOONEST_S = 1800.0
_MEAN_DRAW = 0.5  # of the flow that would empty a tank just now


class Tanks(NamedTuple):
    """As the earthquake strikes."""

    node: Index  # in the solver's order
    head_m: Vector
    area_m2: Vector
    water_m3: Vector
    room_m3: Vector


NO_TANKS = Tanks(np.empty(0, dtype=np.int64), *np.empty((4, 0)))


class Solved(NamedTuple):
    block: Block
    solution: Solution  # these two are of the last state
    work: Work


@dataclass(frozen=True)
class Summing:
    """From what each customer gets to a metric."""

    metric: Metric
    weight: Vector
    demand: Vector

    def __call__(self, served: Matrix) -> Vector:
        assert self.metric.of_service
        return self.metric.of_service(served, self.weight, self.demand)

    @property
    def parts(self) -> Vector:
        """Each customer's share of the metric."""
        assert self.metric.counts
        counts = self.metric.counts(self.weight, self.demand)
        return counts / counts.sum()


def summing_of(performance: Performance, metric: Metric) -> Summing:
    weight = performance.node_weights if metric.weighted else np.ones(len(performance.customers))
    assert weight is not None
    return Summing(metric, weight, performance.demand[performance.customers])


@dataclass(frozen=True)
class EngineProber(Prober):
    """By any engine, with each variation solved afresh."""

    performance: Performance
    summing: Summing

    def values(self, variations: Variations) -> tuple[Vector, Vector]:
        outcome = self.performance.engine.solve(variations.in_full(), service_only=True)
        return variations.parted(np.where(outcome.solved, self.summing(outcome.served), np.nan))


@dataclass(frozen=True)
class NativeProber(Prober):
    """By the native solver, with each variation started from its state's solution."""

    model: Model
    start: Solution
    summing: Summing
    tanks: Tanks = NO_TANKS
    looseness: float = ROUGH
    watched: Index = field(default_factory=lambda: NO_TANKS.node)  # the nodes whose heads a block records

    def solve(self, damage: DamageSet, first: Index, time_s: Vector, anchor: bool = True) -> Solved:
        """In runs that start at the rows `first`, each with its time.

        With `anchor`, the first state of a run is solved closely, and the rest start from its solution.
        """
        model, block = self.model, new_block(self.model, damage, self.watched)
        cuts = block.most_cuts
        solution, start, usual = (with_room(self.start, cuts) for _ in range(3))
        work, looseness = workspace(model, cuts, self.tanks.node), self.looseness if anchor else 1.0
        for (low, high), now_s in zip(pairwise([*first.tolist(), len(damage)]), time_s.tolist(), strict=True):
            for values, own in zip(usual, start, strict=True):
                own[:] = values
            self._drain(work, max(now_s, _SOONEST_S))
            solve_block(model, solution, work, start, block.rows(low, high), anchor, looseness)
        return Solved(block, solution, work)

    def _drain(self, work: Work, time_s: float) -> None:
        """A tank's level is where its present flow would have brought it by now.

        A flow that it could not have kept up counts as stopped for part of the time, and so is limited.
        """
        tanks, storage = self.tanks, work.storage
        storage.head[:], storage.rate[:], storage.inflow[:] = tanks.head_m, tanks.area_m2 / time_s, 0.0
        storage.least[:], storage.most[:] = -_MEAN_DRAW * tanks.water_m3 / time_s, tanks.room_m3 / time_s

    def summed(self, block: Block) -> Vector:
        return np.where(block.steps >= 0, self.summing(block.served), np.nan)

    def values(self, variations: Variations) -> tuple[Vector, Vector]:
        """States with no variations are solved together, with their times rounded."""
        if len(variations) and (len(self.model.link_of_pipe) > _SMALL_PIPES or len(self.tanks.node)):
            solved = self.solve(variations.in_full(), variations.rows[0], variations.time_s)
            return variations.parted(self.summed(solved.block))
        damage = variations.in_full()
        time_s = np.maximum(variations.time_s, _SOONEST_S) if len(self.tanks.node) else np.ones(len(damage))
        level = np.rint(np.log2(time_s) * _TIMES_PER_DOUBLING)
        order, values = np.argsort(level, kind="stable"), np.empty(len(damage))
        levels, first = np.unique(level[order], return_index=True)
        solved = self.solve(damage.take(order), first, 2 ** (levels / _TIMES_PER_DOUBLING), anchor=False)
        values[order] = self.summed(solved.block)
        return variations.parted(values)
