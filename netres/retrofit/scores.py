"""Scores that rank each pipe once. Higher is more urgent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from netres.core import notes, streams
from netres.core.arrays import Mask, Matrix, Vector, weighted_quantile
from netres.damage.states import given_damage
from netres.performance.service import DU
from netres.retrofit.betweenness import edge_betweenness
from netres.retrofit.problem import Problem


def tppf(damage_probability: Matrix, rate: Vector, length_m: Vector) -> Vector:
    """Theoretical pipe participation factor, per metre (Wu & Baker 2017, eq. 6).

    `rate` is, for each map, the rate of its states of high disruption.
    """
    return np.einsum("m,mp->p", rate / rate.sum(), damage_probability) / length_m


def combined(first: Vector, second: Vector) -> Vector:
    """Our reading of Wu & Baker's eq. 8, which is lost from the text. Ties take their mean rank."""
    return 1 - (rankdata(-first) + rankdata(-second)) / (2 * len(first))


def disruptive(values: Vector, rate: Vector, threshold: float | None) -> tuple[Mask, float]:
    """The states of high disruption.

    By default, the worst quarter by rate of those that are disrupted at all.
    """
    if threshold is not None and not (values >= threshold).any():
        notes.warn(
            f"No design state reaches tppf_threshold = {threshold:g}, so the default threshold is used."
        )
        threshold = None
    if threshold is None:
        worse = values > values.min() + 1e-9
        threshold = (
            float(weighted_quantile(values[worse], rate[worse], 0.75)) if worse.any() else float(values.min())
        )
    return values >= threshold, threshold


@dataclass
class Scores:
    """Each score is worked out when it is first needed."""

    problem: Problem
    tppf_threshold: float | None

    @property
    def _metric(self) -> str:
        metric = self.problem.objective.metric
        return DU if metric == "repair_cost" and self.problem.assessor.performance else metric

    @cached_property
    def tppf(self) -> Vector:
        problem, rate = self.problem, self.problem.design.sample.today.rate
        states, threshold = disruptive(problem.base.metrics[self._metric].middle, rate, self.tppf_threshold)
        if threshold != self.tppf_threshold:
            notes.assume(
                f"TPPF counts the {states.sum():,} design states with {self._metric} of {threshold:.3g} "
                "or more."
            )
        probability = -np.expm1(-problem.design.means[0].sum(axis=0))
        return tppf(
            probability,
            np.bincount(problem.design.row_of_state, rate * states),
            problem.network.column("length_m"),
        )

    @cached_property
    def raw(self) -> Vector:
        """The rise in the metric when the pipe alone breaks. RAW is this over a divisor that is often 0."""
        pipes = np.arange(len(self.problem.network.pipes))
        breaks = given_damage(len(pipes), pipes, pipes, np.zeros(len(pipes)), pipes >= 0)
        found = self.problem.assessor.assess(breaks, "RAW: each pipe broken")
        if found.service and not found.service.solved.all():
            notes.warn(
                f"{np.sum(~found.service.solved):,} single breaks did not converge; "
                "their RAW is a lower bound."
            )
        return self.problem.assessor.added(found, self._metric).low.round(9)

    @property
    def combined(self) -> Vector:
        return combined(self.tppf, self.raw)

    @cached_property
    def betweenness(self) -> Vector:
        network = self.problem.network
        assert network.graph
        return edge_betweenness(network.graph, self.problem.assessor.runner, self.problem.seed)[
            : len(network.pipes)
        ]

    @cached_property
    def random(self) -> Vector:
        return streams.uniform(
            streams.keys(self.problem.seed, "random", streams.text_keys(self.problem.network.pipes.index))
        )

    @property
    def risk(self) -> Vector:
        return (
            self.problem.design.repairs_avoided * self.raw / np.maximum(self.problem.market.pipe_price, 1e-9)
        )

    @property
    def diameter(self) -> Vector:
        network = self.problem.network
        return (
            self.problem.design.repairs_avoided
            / (network.column("length_m") / 1000)
            * network.column("diameter_m")
        )
