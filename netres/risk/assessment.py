"""Every metric of a set of damage states."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core.arrays import Vector
from netres.core.runner import Runner
from netres.damage.states import DamageSet, undamaged
from netres.performance.service import Performance, Service
from netres.risk.estimates import FRACTION_LEVELS, Bounded, Sampling, amount_levels, exact


@dataclass(frozen=True)
class Assessment:
    metrics: dict[str, Bounded]
    service: Service | None


@dataclass(frozen=True)
class Assessor:
    performance: Performance | None
    repair_cost: Vector
    runner: Runner
    baseline: dict[str, float]  # each service metric with no damage

    def assess(self, damage: DamageSet, label: str = "") -> Assessment:
        service = self.performance.service(damage, self.runner, label) if self.performance else None
        metrics = (
            {name: Bounded(service.low[name], service.high[name]) for name in service.low} if service else {}
        )
        metrics["repairs"] = exact(damage.per_state(damage.repairs))
        metrics["repair_cost"] = exact(damage.per_state(damage.repairs * self.repair_cost[damage.pipe]))
        return Assessment(metrics, service)

    def added(self, assessment: Assessment, metric: str) -> Bounded:
        """What the earthquake adds to the undamaged network's value."""
        values, before = assessment.metrics[metric], self.baseline.get(metric, 0.0)
        return Bounded(values.low - before, values.high - before)


def assessor(performance: Performance | None, repair_cost: Vector, runner: Runner) -> Assessor:
    service = performance.service(undamaged(), Runner(1)) if performance else None
    baseline = {name: float(values[0]) for name, values in service.low.items()} if service else {}
    return Assessor(performance, repair_cost, runner, baseline)


def exceedance_table(assessment: Assessment, base: Assessment, sampling: Sampling) -> pd.DataFrame:
    """A curve for each metric, at the same levels as the network with no retrofit has."""
    curves = {}
    for name, values in assessment.metrics.items():
        is_share = name.endswith(("unsatisfaction", "loss"))
        curves[name] = sampling.exceedance(
            values, FRACTION_LEVELS if is_share else amount_levels(base.metrics[name].high)
        )
    return pd.concat(curves, names=["metric"]).reset_index(level=0)


def state_table(damage: DamageSet, assessment: Assessment, mean_repairs: Vector) -> pd.DataFrame:
    counts = {name: damage.per_state(getattr(damage, name)).astype(int) for name in ("leaks", "breaks")}
    table = pd.DataFrame({"state": np.arange(len(damage)), "map": damage.map, "rate": damage.rate} | counts)
    if assessment.service:
        table = table.assign(**assessment.service.columns())
    else:
        table = table.assign(nodal_unsatisfaction=np.nan, demand_unsatisfaction=np.nan)
    table = table.assign(repair_cost=assessment.metrics["repair_cost"].low, mean_repairs=mean_repairs)
    return table.assign(failed_facilities=damage.failed.sum(axis=1)) if damage.failed.shape[1] else table
