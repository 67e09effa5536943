"""What replacing each pipe would gain, measured on damaged states.

Pipes fail independently given the map, so a pipe's gain is its chance of damage times the harm that its
damage adds to a state. A trial measures that harm: it solves a damaged state with and without the pipe
damaged. Trials share their state in batches, so each starts from a nearly right solution.
"""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import GOLDEN_STEP, Arrays, Index, Mask, Matrix, Vector, blocks
from netres.damage.leaks import LeakSizes
from netres.damage.sampling import BREAK_SHARE
from netres.damage.states import DamageSet, given_damage
from netres.performance.metrics import Metric
from netres.performance.service import Performance
from netres.retrofit.problem import DesignStates, RetrofitProblem

_BATCHES = 200  # trials are spread over about this many states, within the limits on a batch's size
_BATCH_SIZES = (8, 96)
_BATCHES_PER_BLOCK = 8
_BREAK_TRIALS = 0.8  # the share of trials that are breaks: they are rarer than leaks, but do far more harm
_NEAR_TAIL = 0.7  # for a tail objective, trials favour the states that reach this share of its threshold,
_OFF_TAIL = 0.05  # and give the others this weight
_SILVER_STEP = 0.414214  # √2 − 1: a second even sequence, out of step with the golden one
_BRONZE_STEP = 0.302776  # (√13 − 3) / 2: a third
_NO_REPAIRS = 1e-12  # so that a state has some chance even if its map damages nothing
_TINY = 1e-300


@dataclass(frozen=True)
class Trials:
    """A task. For each batch it takes a state, and each trial's pipe, leak area, break and positions."""

    performance: Performance
    metric: Metric
    threshold: float  # harm below this value does not count

    def __call__(self, block: tuple[DamageSet, list[tuple[Index, Vector, Mask, Matrix]]]) -> Arrays:
        states, batches = block
        harm = [self._harm(states, row, *batch) for row, batch in enumerate(batches)]
        return {"harm": np.concatenate(harm)}

    def _harm(
        self, states: DamageSet, row: int, pipe: Index, area: Vector, broken: Mask, position: Matrix
    ) -> Vector:
        """Solves the state itself, then each trial, then the state without any pipe that it has damaged."""
        had = np.flatnonzero(np.isin(pipe, states.pipe[states.start[row] : states.start[row + 1]]))
        mended = np.concatenate([[-1], pipe, pipe[had]])
        copies = states.take(np.full(len(mended), row))
        copies = copies.where(copies.pipe != mended[copies.state])
        trial, side = np.nonzero(np.isfinite(position))
        added = given_damage(
            len(mended), 1 + trial, pipe[trial], area[trial], broken[trial], position[trial, side]
        )
        value = np.maximum(self.performance.roughly(copies.plus(added), self.metric), self.threshold)
        without = np.zeros(len(pipe), dtype=int)
        without[had] = 1 + len(pipe) + np.arange(len(had))
        return value[1 : 1 + len(pipe)] - value[without]


@dataclass(frozen=True)
class Gains:
    """For each pipe."""

    total: Vector  # the sum of its trials' estimates
    trials: Vector


@dataclass(frozen=True)
class _Schedule:
    """Trials, batch after batch."""

    batch_state: Index
    batch_size: Index
    pipe: Index  # per trial
    broken: Mask
    level: Matrix  # per trial: two uniform numbers, which place its damage

    @property
    def state(self) -> Index:
        return np.repeat(self.batch_state, self.batch_size)


def estimate_gains(
    problem: RetrofitProblem,
    design: DesignStates,
    performance: Performance,
    replaced: Mask,
    trials: Index,
    rng: np.random.Generator,
) -> Gains:
    """Run this many trials on each pipe, with the `replaced` pipes already retrofitted."""
    states = design.sample.retrofitted(replaced)
    chance, threshold = _state_chances(problem, design, states, performance)
    schedule = _schedule(problem, trials, chance, states.rate, rng)
    pipe, state = schedule.pipe, schedule.state
    break_chance, leak_chance, leaks_if_any, mean_breaks = _chances_avoided(
        design, design.row_of_state[state], pipe
    )
    task = Trials(performance, problem.objective.metric, threshold)
    position = _positions(schedule, np.maximum(mean_breaks, _NO_REPAIRS), problem.from_end[pipe])
    items = _blocks(schedule, states, _mean_leak_area(problem.leaks, pipe, leaks_if_any), position)
    harm = problem.assessor.runner.gather(task, items, "Optimiser")["harm"]
    of_damage = np.where(schedule.broken, break_chance / _BREAK_TRIALS, leak_chance / (1 - _BREAK_TRIALS))
    estimate, solved = states.rate[state] / chance[state] * of_damage * harm, np.isfinite(harm)
    return Gains(
        total=np.bincount(pipe[solved], estimate[solved], len(trials)),
        trials=np.bincount(pipe[solved], minlength=len(trials)).astype(float),
    )


def _state_chances(
    problem: RetrofitProblem, design: DesignStates, states: DamageSet, performance: Performance
) -> tuple[Vector, float]:
    """The chance that a trial uses each state, by its expected damage; and the objective's threshold."""
    objective, threshold = problem.objective, -np.inf
    chance = states.rate * (design.means[0].sum(axis=(0, 2))[design.row_of_state] + _NO_REPAIRS)
    if objective.tail_rate is not None:
        values = performance.service(states, problem.assessor.runner, "Optimiser").middle(objective.metric)
        threshold = objective.threshold(values, states.rate)
        chance = chance * (_OFF_TAIL + (values >= _NEAR_TAIL * threshold))
    return chance / chance.sum(), threshold


def _schedule(
    problem: RetrofitProblem, trials: Index, chance: Vector, rate: Vector, rng: np.random.Generator
) -> _Schedule:
    """Each pass over the pipes draws from its own stratum of severity, so a pipe's trials span them all."""
    order = problem.pipe_order
    passes = [rng.permutation(order[trials[order] > done]) for done in range(trials.max())]
    size = int(np.clip(trials.sum() // _BATCHES, *_BATCH_SIZES))
    batches = [(number, batch) for number, pipes in enumerate(passes) for batch in blocks(pipes, size)]
    batch_pass = np.array([number for number, _ in batches])
    batch_size = np.array([len(batch) for _, batch in batches])
    by_severity = np.argsort(chance / rate, kind="stable")
    level = (rng.random() + GOLDEN_STEP * batch_pass + rng.random(len(batches)) / len(passes)) % 1
    place = np.minimum(np.searchsorted(np.cumsum(chance[by_severity]), level), len(chance) - 1)
    pipe = np.concatenate(passes)
    broken = (
        problem.per_pipe_draws(rng)[pipe] + _SILVER_STEP * np.repeat(batch_pass, batch_size)
    ) % 1 < _BREAK_TRIALS
    along = (problem.per_pipe_draws(rng)[pipe] + _BRONZE_STEP * np.repeat(batch_pass, batch_size)) % 1
    return _Schedule(
        by_severity[place], batch_size, pipe, broken, np.column_stack([along, rng.random(len(pipe))])
    )


def _positions(schedule: _Schedule, mean_breaks: Vector, from_end: Mask) -> Matrix:
    """Trials × 2: where each one's damage starts and ends. The second is NaN if it is all at one place.

    Breaks are a Poisson process along the pipe, given that there is one, and only the first and last matter.
    """
    along, back = schedule.level.T
    first = -np.log1p(along * np.expm1(-mean_breaks)) / mean_breaks
    last = 1 + np.log1p(-back) / mean_breaks
    found = [
        np.where(schedule.broken, first, along),
        np.where(schedule.broken & (last > first), last, np.nan),
    ]
    return np.abs(from_end - np.array(found)).T


def _blocks(
    schedule: _Schedule, states: DamageSet, area: Vector, position: Matrix
) -> list[tuple[DamageSet, list[tuple[Index, ...]]]]:
    ends = np.cumsum(schedule.batch_size)[:-1]
    batches = list(
        zip(
            *(np.split(values, ends) for values in (schedule.pipe, area, schedule.broken, position)),
            strict=True,
        )
    )
    return [
        (states.take(schedule.batch_state[rows]), [batches[row] for row in rows])
        for rows in blocks(np.arange(len(batches)), _BATCHES_PER_BLOCK)
    ]


def _mean_leak_area(sizes: LeakSizes, pipe: Index, leaks: Vector) -> Vector:
    return np.minimum((sizes.chance * sizes.area_m2).sum(axis=1)[pipe] * leaks, sizes.bore_m2[pipe])


def _chances_avoided(design: DesignStates, row: Index, pipe: Index) -> tuple[Vector, ...]:
    """How much a retrofit lowers the chance of a break, and of leaks alone.

    Then the mean leaks of a leaking pipe, and the mean breaks, both today. Breaks and leaks are independent
    Poisson counts.
    """
    chances = []
    for means in design.means[:2]:
        mean = means[:, row, pipe].astype(float)
        breaks = BREAK_SHARE[: len(mean)] @ mean
        leaks = np.maximum(mean.sum(axis=0) - breaks, _TINY)
        any_leak = -np.expm1(-leaks)
        chances.append(np.array([-np.expm1(-breaks), np.exp(-breaks) * any_leak, leaks / any_leak, breaks]))
    avoided = chances[0] - sum(chances[1:])
    return avoided[0], avoided[1], chances[0][2], chances[0][3]
