"""Lost service, state by state."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netres.core.arrays import Arrays, Index, Mask, Matrix, Vector, blocks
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
        short, out = 1 - served, (served < SATISFIED).astype(np.float32)
        short[short < 1e-6] = 0  # rounding in a node that is fully served
        metrics = {
            NU: out.sum(axis=1, dtype=float) / out.shape[1],
            DU: _mean(short, self.demand[self.customers]),
        }
        if self.importance is not None:
            metrics[f"weighted_{NU}"] = _mean(out, self.importance)
            metrics[f"weighted_{DU}"] = _mean(short, self.importance * self.demand[self.customers])
        arrays = {f"metric {name}": values for name, values in (metrics | outcome.extra).items()}
        arrays["solved"] = outcome.solved
        if not variations:
            out[unsolved] = (out[unsolved] + 1) / 2
            outage = np.einsum("s,sn->n", damage.rate, out)
            arrays |= {"negative": outcome.negative, "second_try": outcome.second_try, "outage_rate": outage}
        return arrays

    def service(self, damage: DamageSet, runner: Runner, label: str = "", block: int = 64) -> Service:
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


def _mean(values: Matrix, weight: Vector) -> Vector:
    """Not through BLAS, whose rounding depends on how many rows and threads there are."""
    return np.minimum(np.einsum("sn,n->s", values, weight / weight.sum()).round(12), 1.0)


class _Blocks(Sequence[DamageSet]):
    """The blocks of a damage set, cut only when they are asked for."""

    def __init__(self, damage: DamageSet, size: int) -> None:
        self._damage, self._rows = damage, blocks(np.arange(len(damage)), size)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, place: Any) -> Any:
        return self._damage.take(self._rows[place])
