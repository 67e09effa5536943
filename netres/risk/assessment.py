"""Every metric of a set of damage states."""

import math
from dataclasses import dataclass

from netres.core.runner import Runner
from netres.damage.states import DamageSet, Sample, undamaged
from netres.performance.metrics import Assets, Metric, damage_metrics
from netres.performance.service import Performance, Service
from netres.risk.estimates import Bounded, Estimate, Sampling, exact


@dataclass(frozen=True)
class Assessment:
    metrics: dict[Metric, Bounded]
    service: Service | None
    undamaged: dict[Metric, float]  # each service metric with no damage

    def added(self, metric: Metric) -> Bounded:
        """What the earthquake adds to the undamaged network's value."""
        values, before = self.metrics[metric], self.undamaged.get(metric, 0.0)
        return Bounded(values.low - before, values.high - before)


@dataclass(frozen=True)
class StateSet:
    """States that stand for the hazard, and how the network fares in them as it is today."""

    name: str
    sample: Sample
    sampling: Sampling
    today: Assessment

    def total(self, metric: Metric, values: Bounded) -> Estimate:
        """The expected value, with an interval that stays within what the metric can be."""
        found = self.sampling.total(values, self.largest(metric))
        most = metric.upper_bound * float(self.sampling.rate.sum())
        return found._replace(high=max(min(found.high, most), found.value))

    def largest(self, metric: Metric) -> float:
        """How large a loss could be that no state shows: as large as can be, or else as any today."""
        return (
            metric.upper_bound
            if metric.upper_bound < math.inf
            else float(self.today.metrics[metric].high.max())
        )


@dataclass(frozen=True)
class Assessor:
    performance: Performance | None
    assets: Assets
    runner: Runner
    undamaged: dict[Metric, float]

    def assess(self, damage: DamageSet, label: str = "") -> Assessment:
        service = self.performance.service(damage, self.runner, label) if self.performance else None
        of_service = {m: Bounded(low, service.high(m)) for m, low in service.low.items()} if service else {}
        of_damage = {m: exact(m.of_damage(damage, self.assets)) for m in damage_metrics() if m.of_damage}
        return Assessment(of_service | of_damage, service, self.undamaged)


def make_assessor(performance: Performance | None, assets: Assets, runner: Runner) -> Assessor:
    low = performance.service(undamaged(), Runner(1)).low if performance else {}
    return Assessor(performance, assets, runner, {m: float(values[0]) for m, values in low.items()})
