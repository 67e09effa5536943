"""Lost service, state by state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netres.core.arrays import Arrays, Index, Mask, Matrix, Vector, blocks
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.performance.engine import Engine
from netres.performance.metrics import SATISFIED, Metric, service_metrics

_DECIMALS = 12  # a metric's further digits are rounding, which would tell equal states apart
_BLOCK_VALUES = 500_000  # states × nodes in a block
_BLOCK_STATES = (16, 256)  # the fewest and the most


@dataclass(frozen=True)
class Service:
    """The service in each state of a set."""

    low: dict[Metric, Vector]  # exact for a solved state; otherwise the least that it can be
    solved: Mask
    negative: Index  # junctions with negative pressure
    second_try: Mask
    outage_rate: Vector  # per node with a demand

    def high(self, metric: Metric) -> Vector:
        return np.where(self.solved, self.low[metric], metric.upper_bound)

    def value(self, metric: Metric) -> Vector:
        return np.where(self.solved, self.low[metric], np.nan)

    def middle(self, metric: Metric) -> Vector:
        return (self.low[metric] + self.high(metric)) / 2

    def columns(self) -> Arrays:
        """For a table of states. An unsolved state has no value, only bounds."""
        bounds = {
            f"{metric.name}_{side}": values
            for metric in service_metrics()
            for side, values in (("low", self.low[metric]), ("high", self.high(metric)))
        }
        return {metric.name: self.value(metric) for metric in self.low} | {"solved": self.solved} | bounds


@dataclass(frozen=True)
class Method:
    """How service is measured, with every default filled in. The rest is None without hydraulics."""

    method: str
    engine: str | None = None
    required_pressure_m: float | None = None
    minimum_pressure_m: float | None = None


NO_METHOD = Method("none")


@dataclass(frozen=True)
class Performance:
    """An engine, and how its answer is summed into metrics."""

    used: Method
    engine: Engine
    best_case: Engine  # reachability, which bounds the service of an unsolved state
    customers: Index  # the nodes with a demand
    demand: Vector  # per node
    node_weights: Vector | None = None  # per customer

    @property
    def metrics(self) -> list[Metric]:
        return [*self._summed_metrics, *self.engine.metrics]

    @property
    def _summed_metrics(self) -> list[Metric]:
        plain = service_metrics()
        return plain if self.node_weights is None else [*plain, *(metric.with_weights() for metric in plain)]

    def _summed(self, metric: Metric, served: Matrix) -> Vector:
        weight = self.node_weights if metric.weighted else np.ones(len(self.customers))
        assert metric.of_service and weight is not None
        values = metric.of_service(served, weight, self.demand[self.customers])
        return np.minimum(values.round(_DECIMALS), metric.upper_bound)

    def __call__(self, damage: DamageSet) -> Arrays:
        """One block of states, as arrays that can be stored."""
        outcome = self.engine.solve(damage)
        served, unsolved = outcome.served, np.flatnonzero(~outcome.solved)
        if len(unsolved):
            served[unsolved] = self.best_case.solve(damage.take(unsolved), service_only=True).served
        summed = [self._summed(metric, served) for metric in self._summed_metrics]
        without_service = (served < SATISFIED).astype(float)
        without_service[unsolved] = (without_service[unsolved] + 1) / 2  # the middle of its bounds
        return {
            "values": np.column_stack([*summed, *outcome.extra]),
            "solved": outcome.solved,
            "negative": outcome.negative,
            "second_try": outcome.second_try,
            "outage_rate": np.einsum("s,sn->n", damage.rate, without_service),
        }

    def service(
        self, damage: DamageSet, runner: Runner, label: str = "", block: int | None = None
    ) -> Service:
        block = block or int(np.clip(_BLOCK_VALUES // len(self.demand), *_BLOCK_STATES))
        found = runner.gather(self, _Blocks(damage, block), label, add=["outage_rate"])
        low = dict(zip(self.metrics, found["values"].T.copy(), strict=True))
        return Service(low, found["solved"], found["negative"], found["second_try"], found["outage_rate"])


class _Blocks(Sequence[DamageSet]):
    """The blocks of a damage set, cut only when they are asked for."""

    def __init__(self, damage: DamageSet, size: int) -> None:
        self._damage, self._rows = damage, blocks(np.arange(len(damage)), size)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, place: Any) -> Any:
        return self._damage.take(self._rows[place])
