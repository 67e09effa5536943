"""Gains for an objective of the first moment: a metric of service, or one that adds up over repairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.damage.states import Sample
from netres.performance.probing.running import probe
from netres.performance.probing.variations import Prober, unvaried
from netres.retrofit.choices import Choices, Sets
from netres.retrofit.gains.base import BREAK, KINDS, LEAK, Gains, Gauge, Terms, Valuer, known_gains
from netres.retrofit.gains.drawing import Backgrounds, draw_trials, shares_avoided
from netres.retrofit.gains.solving import Cases
from netres.retrofit.problem import RetrofitProblem
from netres.risk.estimates import Bounded

_NEAR_TAIL = 0.7  # for a tail objective, trials favour the states that reach this share of its threshold,
_OFF_TAIL = 0.1  # and give the others this weight
_SAME = 1e-4  # of a share
_MOST_TAIL_WORK, _MOST_TAIL_STATES = 3e6, 4000  # pipes × states that are solved to find the threshold


def tail_focus(values: Vector, threshold: float) -> Vector:
    """A factor on each state's rate, which its trials' harm is then divided by."""
    return np.where(values >= _NEAR_TAIL * threshold, 1.0, _OFF_TAIL)


def within_tail(values: Vector, rate: Vector, threshold: float, tail_rate: float | None) -> Vector:
    """The share of each state that is in the tail. Those at the threshold share what is left of it."""
    above: Mask = values > threshold
    if tail_rate is None:
        return 1.0 * above
    at = values == threshold
    return above + at * np.clip((tail_rate - rate @ above) / max(float(rate @ at), 1e-300), 0, 1)


def _terms(problem: RetrofitProblem, values: Vector, rate: Vector) -> Vector:
    return rate * problem.objective.terms(Bounded(values, values), rate).low


@dataclass(frozen=True)
class _Known(Gauge):
    gain: Matrix  # pipes × options

    def of_pipes(self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        return known_gains(sets.sums(self.gain))


@dataclass(frozen=True)
class RepairValuer(Valuer):
    problem: RetrofitProblem
    choices: Choices

    def _values(self, held: Index) -> Vector:
        problem = self.problem
        assert problem.objective.metric.of_damage
        states = self.choices.damage(held, problem.search_states.sample)
        return problem.objective.metric.of_damage(states, problem.assessor.assets)

    def gauge(self, held: Index, rng: np.random.Generator) -> Gauge:
        objective, design = self.problem.objective, self.problem.search_states
        values, rate = self._values(held), design.sample.today.rate
        counted = within_tail(values, rate, objective.threshold(values, rate), objective.tail_rate)
        avoided = design.avoided_in(rate * counted)[:, : len(self.choices.options)]
        assert objective.metric.per_repair
        return _Known(avoided * objective.metric.per_repair(self.problem.assessor.assets)[:, None])

    def tail_terms(self, rng: np.random.Generator) -> Terms | None:
        if self.problem.objective.tail_rate is None:
            return None
        rate = self.problem.search_states.sample.today.rate
        return lambda held: _terms(self.problem, self._values(held), rate)


@dataclass(frozen=True)
class ServiceValuer(Valuer):
    problem: RetrofitProblem
    choices: Choices
    prober: Prober

    def _some_states(self, rng: np.random.Generator) -> tuple[Sample, Index]:
        design, pipes = self.problem.search_states, len(self.problem.pipe_order)
        rows, rate = design.some_states(min(_MOST_TAIL_WORK / pipes, _MOST_TAIL_STATES), rng)
        return design.sample.take(rows).with_rate(rate), design.row_of_state[rows]

    def _values(self, held: Index, sample: Sample) -> Vector:
        states = unvaried(self.choices.damage(held, sample), np.zeros(len(sample.today)))
        values = probe(self.prober, states, len(self.problem.pipe_order), self.problem.assessor.runner)[0]
        return np.nan_to_num(values, nan=1)

    def gauge(self, held: Index, rng: np.random.Generator) -> Gauge:
        """Where most of the tail has one loss, such as the whole, nothing lies beyond its threshold. Harm is
        then counted from a lower one.
        """
        objective, design = self.problem.objective, self.problem.search_states
        if objective.tail_rate is None:
            row = design.row_of_state
            return _ServiceGauge(self, design.sample, row, -np.inf, np.ones(len(row)))
        sample, row = self._some_states(rng)
        values, rate = self._values(held, sample), sample.today.rate
        threshold = objective.threshold(values, rate)
        threshold *= _NEAR_TAIL if rate @ (values > threshold + _SAME) < objective.tail_rate / 2 else 1
        return _ServiceGauge(self, sample, row, threshold, tail_focus(values, threshold))

    def tail_terms(self, rng: np.random.Generator) -> Terms | None:
        if self.problem.objective.tail_rate is None:
            return None
        sample = self._some_states(rng)[0]
        return lambda held: _terms(self.problem, self._values(held, sample), sample.today.rate)


@dataclass(frozen=True)
class _ServiceGauge(Gauge):
    valuer: ServiceValuer
    sample: Sample
    row: Index
    threshold: float  # harm below this value does not count
    focus: Vector

    def of_pipes(self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        problem, choices, prober = self.valuer.problem, self.valuer.choices, self.valuer.prober
        backgrounds = Backgrounds(self.sample.today.rate * self.focus, self.row)
        drawn = draw_trials(problem, backgrounds, sets, trials, len(choices.options), prober.together, rng)
        used = choices.damage(held, self.sample.take(drawn.batch_state))
        cases = Cases(used, np.zeros(len(used)), used.pipe, drawn.batch, sets.take(drawn.set), drawn.damage)
        values = cases.solve(prober, len(problem.pipe_order), problem.assessor.runner)
        without, damaged = np.maximum(values, self.threshold)
        harm = (damaged - without) / self.focus[drawn.batch_state[drawn.batch]]
        kind = np.where(drawn.damage.per_state(drawn.damage.broken) > 0, BREAK, LEAK)
        share = shares_avoided(problem, sets, self._counts)
        return drawn.gains(harm, kind, kind[:, None] == KINDS, drawn.chances, share)

    @cached_property
    def _counts(self) -> Matrix:
        design, options = self.valuer.problem.search_states, len(self.valuer.choices.options)
        counts = design.expected(np.bincount(self.row, self.sample.today.rate * self.focus))[: 1 + options]
        return np.pad(np.transpose(counts, (2, 0, 1)), ((0, 0), (0, 0), (0, len(KINDS) - 2)))
