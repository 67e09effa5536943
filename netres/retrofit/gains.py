"""What replacing each pipe would gain, measured on damaged states.

Pipes fail independently given the map, so a pipe's gain is its chance of damage times the harm that its
damage adds to a state. A trial measures that harm: it solves a damaged state with and without the pipe
damaged. Trials share their state in batches, so each starts from a nearly right solution.
"""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Arrays, Index, Mask, Vector, blocks
from netres.damage.sampling import BREAK_SHARE
from netres.damage.states import DamageSet, given_damage
from netres.performance.service import Performance
from netres.retrofit.problem import Pool, Problem

_BATCH = 96
_BATCHES_PER_BLOCK = 8
_BREAK_TRIALS = 0.8  # breaks are rarer than leaks, but do far more harm


@dataclass(frozen=True)
class Trials:
    """For each batch: its state, and the pipe, leak area and break of each trial."""

    performance: Performance
    metric: str
    threshold: float

    def __call__(self, block: tuple[DamageSet, list[tuple[Index, Vector, Mask]]]) -> Arrays:
        states, batches = block
        return {
            "harm": np.concatenate([self._harm(states, row, *batch) for row, batch in enumerate(batches)])
        }

    def _harm(self, states: DamageSet, row: int, pipe: Index, area: Vector, broken: Mask) -> Vector:
        """Solves the state itself, then each trial, then the state without any pipe that it has damaged."""
        had = np.flatnonzero(np.isin(pipe, states.pipe[states.start[row] : states.start[row + 1]]))
        mended = np.concatenate([[-1], pipe, pipe[had]])
        copies = states.take(np.full(len(mended), row))
        copies = copies.where(copies.pipe != mended[copies.state])
        added = given_damage(len(mended), 1 + np.arange(len(pipe)), pipe, area, broken)
        found = self.performance(copies.plus(added), variations=True)
        value = np.where(found["solved"], np.maximum(found[f"metric {self.metric}"], self.threshold), np.nan)
        without = np.zeros(len(pipe), dtype=int)
        without[had] = 1 + len(pipe) + np.arange(len(had))
        return value[1 : 1 + len(pipe)] - value[without]


@dataclass(frozen=True)
class Measurement:
    gain: Vector  # per pipe: the sum over its trials
    trials: Vector


def measure(
    problem: Problem,
    pool: Pool,
    performance: Performance,
    replaced: Mask,
    trials: Index,
    rng: np.random.Generator,
    label: str,
) -> Measurement:
    """Run this many trials on each pipe, with the `replaced` pipes already retrofitted."""
    states = pool.sample.retrofitted(replaced)
    chance = states.rate * (pool.means[0].sum(axis=(0, 2))[pool.row_of_state] + 1e-12)
    threshold = -np.inf
    if problem.objective.tail_rate is not None:
        values = performance.service(states, problem.assessor.runner, label).middle(problem.objective.metric)
        threshold = problem.objective.threshold(values, states.rate)
        chance = chance * (0.05 + (values >= 0.7 * threshold))
    chance = chance / chance.sum()

    # Each pass over the pipes draws from its own stratum of severity, so a pipe's trials span them all.
    passes = [rng.permutation(np.flatnonzero(trials > done)) for done in range(trials.max())]
    size = int(np.clip(trials.sum() // 200, 8, _BATCH))
    batches = [(done, batch) for done, pipes in enumerate(passes) for batch in blocks(pipes, size)]
    order = np.argsort(chance / states.rate, kind="stable")
    level = (
        rng.random()
        + 0.618034 * np.array([done for done, _ in batches])
        + rng.random(len(batches)) / trials.max()
    ) % 1
    anchors = order[np.minimum(np.searchsorted(np.cumsum(chance[order]), level), len(order) - 1)]
    pipe = np.concatenate([batch for _, batch in batches])
    anchor = np.repeat(anchors, [len(batch) for _, batch in batches])
    turn = np.repeat([done for done, _ in batches], [len(batch) for _, batch in batches])
    broken = (rng.random(len(trials))[pipe] + 0.414214 * turn) % 1 < _BREAK_TRIALS

    break_chance, leak_chance, leaks_if_any = _chances_avoided(pool, pool.row_of_state[anchor], pipe)
    area = np.minimum(
        (problem.leaks.chance * problem.leaks.area_m2).sum(axis=1)[pipe] * leaks_if_any,
        problem.leaks.bore_m2[pipe],
    )
    cuts = np.cumsum([len(batch) for _, batch in batches])[:-1]
    each = list(zip(*(np.split(values, cuts) for values in (pipe, area, broken)), strict=True))
    items = [
        (states.take(anchors[rows]), [each[row] for row in rows])
        for rows in blocks(np.arange(len(each)), _BATCHES_PER_BLOCK)
    ]
    harm = problem.assessor.runner.gather(
        Trials(performance, problem.objective.metric, threshold), items, label
    )["harm"]

    weight = (
        states.rate[anchor]
        / chance[anchor]
        * np.where(broken, break_chance / _BREAK_TRIALS, leak_chance / (1 - _BREAK_TRIALS))
    )
    solved = np.isfinite(harm)
    return Measurement(
        *(np.bincount(pipe[solved], v[solved], len(trials)) for v in (weight * harm, np.ones(len(pipe))))
    )


def _chances_avoided(pool: Pool, row: Index, pipe: Index) -> tuple[Vector, Vector, Vector]:
    """How much a retrofit lowers the chance of a break and of leaks alone; and the mean leaks of
    a leaking pipe.
    """
    chances = []
    for means in pool.means:
        mean = means[:, row, pipe].astype(float)
        breaks = BREAK_SHARE[: len(mean)] @ mean
        leaks = np.maximum(mean.sum(axis=0) - breaks, 1e-300)
        chances.append(
            np.array([-np.expm1(-breaks), np.exp(-breaks) * -np.expm1(-leaks), leaks / -np.expm1(-leaks)])
        )
    avoided = chances[0] - sum(chances[1:])
    return avoided[0], avoided[1], chances[0][2]
