"""Lost service, state by state."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netres.core.arrays import Arrays, Index, Mask, Matrix, Vector, blocks
from netres.core.jit import kernel
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.performance.engine import Engine

NU, DU = "nodal_unsatisfaction", "demand_unsatisfaction"
SATISFIED = 0.99  # a node that gets less than this share of its demand counts toward NU


@dataclass(frozen=True)
class Service:
    """Each metric's least and greatest possible value per state. They differ only for an unsolved state."""

    low: Arrays
    high: Arrays
    solved: Mask
    negative: Index
    second_try: Mask
    outage_rate: Vector  # per node with a demand

    def value(self, metric: str) -> Vector:
        return np.where(self.solved, self.low[metric], np.nan)

    def middle(self, metric: str) -> Vector:
        return (self.low[metric] + self.high[metric]) / 2

    def columns(self) -> Arrays:
        """For a table of states. An unsolved state has no value, only bounds."""
        bounds = {f"{m}_{side}": getattr(self, side)[m] for m in (NU, DU) for side in ("low", "high")}
        return {metric: self.value(metric) for metric in self.low} | {"solved": self.solved} | bounds


@dataclass(frozen=True)
class Performance:
    """An engine, and how its answer is summed into metrics."""

    method: str
    engine: Engine
    best_case: Engine  # reachability, which bounds the service of an unsolved state
    customers: Index  # the nodes with a demand
    demand: Vector  # per node
    importance: Vector | None = None  # per customer: the user's weights
    settings: dict[str, object] = field(default_factory=dict)

    def __call__(self, damage: DamageSet, variations: bool = False) -> Arrays:
        outcome = self.engine.solve(damage, variations)
        served, unsolved = outcome.served, np.flatnonzero(~outcome.solved)
        if len(unsolved):
            served[unsolved] = self.best_case.solve(damage.take(unsolved), True).served
        demand, metrics = self.demand[self.customers], {}
        weights = {"": np.ones(len(demand))} | (
            {} if self.importance is None else {"weighted_": self.importance}
        )
        for prefix, weight in weights.items():
            metrics[prefix + NU], metrics[prefix + DU] = np.minimum(
                _unsatisfaction(served, weight, weight * demand).round(12), 1
            )
        arrays = {f"metric {name}": values for name, values in (metrics | outcome.extra).items()}
        arrays["solved"] = outcome.solved
        if not variations:
            out = (served < SATISFIED).astype(float)
            out[unsolved] = (out[unsolved] + 1) / 2
            outage = np.einsum("s,sn->n", damage.rate, out)
            arrays |= {"negative": outcome.negative, "second_try": outcome.second_try, "outage_rate": outage}
        return arrays

    def service(
        self, damage: DamageSet, runner: Runner, label: str = "", block: int | None = None
    ) -> Service:
        block = block or int(np.clip(500_000 // len(self.demand), 16, 256))
        found = runner.gather(self, _Blocks(damage, block), label, add=["outage_rate"])
        low = {
            name.removeprefix("metric "): v.astype(float)
            for name, v in found.items()
            if name.startswith("metric ")
        }
        high = {name: np.where(found["solved"], values, 1.0) for name, values in low.items()}
        return Service(
            low, high, found["solved"], found["negative"], found["second_try"], found["outage_rate"]
        )


@kernel
def _unsatisfaction(served: Matrix, weight: Vector, demand: Vector) -> Matrix:
    """NU and DU of each state."""
    found, all_weight, all_demand = np.empty((2, len(served))), weight.sum(), demand.sum()
    for state in range(len(served)):
        nodal = short = 0.0
        for node in range(len(weight)):
            lacking = 1.0 - served[state, node]
            nodal += weight[node] * (served[state, node] < SATISFIED)
            short += (
                demand[node] * lacking * (lacking >= 1e-6)
            )  # less is rounding in a node that is fully served
        found[0, state], found[1, state] = nodal / all_weight, short / all_demand
    return found


class _Blocks(Sequence[DamageSet]):
    """The blocks of a damage set, cut only when they are asked for."""

    def __init__(self, damage: DamageSet, size: int) -> None:
        self._damage, self._rows = damage, blocks(np.arange(len(damage)), size)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, place: Any) -> Any:
        return self._damage.take(self._rows[place])
