"""The one number that a retrofit should lower."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from netres.core import notes
from netres.core.arrays import Vector, weighted_quantile
from netres.core.errors import InputError, listing
from netres.hazard.maps import Catalogue
from netres.io.cells import locate
from netres.io.tables import read_table
from netres.network.model import Network
from netres.performance.metrics import DU, METRICS, OUTAGE_DAYS, REPAIR_COST, Metric
from netres.performance.service import Performance
from netres.retrofit.settings import NET_BENEFIT, RetrofitSettings
from netres.risk.estimates import Bounded

_FITTED_YEARS = (100, 2500)  # the return periods that the map subset is fitted at


@dataclass(frozen=True)
class Objective:
    """The expected value of a metric, or its mean over the earthquakes rarer than `tail_rate`."""

    metric: Metric
    tail_rate: float | None = None

    def threshold(self, values: Vector, rate: Vector) -> float:
        """The value from which a state counts."""
        if self.tail_rate is None:
            return -np.inf
        return float(weighted_quantile(values, rate, max(1 - self.tail_rate / rate.sum(), 0.0)))

    def terms(self, values: Bounded, rate: Vector) -> Bounded:
        """Values whose rate-weighted sum is the objective (Rockafellar & Uryasev 2000 for the tail)."""
        if self.tail_rate is None:
            return values
        start = self.threshold(values.middle, rate)
        return Bounded(
            *(
                start / rate.sum() + np.maximum(v - start, 0) / self.tail_rate
                for v in (values.low, values.high)
            )
        )


def default_metric(measures_service: bool) -> Metric:
    return DU if measures_service else REPAIR_COST


def _metric(settings: RetrofitSettings, performance: Performance | None) -> Metric:
    name = OUTAGE_DAYS.name if settings.by_worth else settings.objective
    metric = METRICS[name] if name else default_metric(performance is not None)
    if performance is None and metric.of_service:
        raise InputError(
            f"retrofit.objective: no service is measured, so {metric.name} is unknown. "
            f'Use "{REPAIR_COST.name}".'
        )
    if settings.node_weights is None:
        return metric
    if not metric.of_service:
        raise InputError(
            f"retrofit.node_weights: they do not bear on {metric.label.lower()}. "
            "Remove them, or change `objective`."
        )
    return metric.with_weights()


def choose_objective(
    settings: RetrofitSettings, performance: Performance | None, catalogue: Catalogue
) -> Objective:
    metric = _metric(settings, performance)
    if settings.return_period is None:
        return Objective(metric)
    if not catalogue.annual:
        raise InputError(
            "retrofit.return_period: the hazard is a single event, with no annual rates. Remove it."
        )
    if settings.return_period * catalogue.rate.sum() < 1:
        raise InputError(
            f"retrofit.return_period: earthquakes come only every {1 / catalogue.rate.sum():,.0f} "
            "years. Raise it."
        )
    if not _FITTED_YEARS[0] <= settings.return_period <= _FITTED_YEARS[1]:
        notes.warn(
            "The design maps are fitted from 100 to 2,500 years, and `return_period` lies outside that."
        )
    if settings.objective == NET_BENEFIT:
        notes.assume(
            f"The optimiser buys what pays for itself in the earthquakes beyond {settings.return_period:,g} "
            "years alone. The benefits that are reported count all earthquakes."
        )
    return Objective(metric, 1 / settings.return_period)


def read_node_weights(given: dict[str, float] | Path, network: Network, performance: Performance) -> Vector:
    """A weight for each node with a demand: as given, or 1."""
    if isinstance(given, Path):
        table = read_table(given, {"node": ["node", "node_id", "id"], "weight": ["weight"]})
        nodes, values = table.locate("node", network.nodes.index, "node"), table.numbers("weight", least=0)
    else:
        nodes, values = locate(given, network.nodes.index), np.array(list(given.values()))
        if (nodes < 0).any():
            raise InputError(
                "retrofit.node_weights: the network has no node "
                f"{listing(np.array(list(given))[nodes < 0])}. Correct it."
            )
    if len(idle := np.setdiff1d(nodes, performance.customers)):
        notes.warn(
            f"Nodes {listing(network.nodes.index[idle])} have a weight but no demand, so it has no effect."
        )
    weight = np.ones(len(network.nodes))
    weight[nodes] = values
    if not weight[performance.customers].any():
        raise InputError(
            "retrofit.node_weights: every node with a demand has weight 0. Give some a positive weight."
        )
    return weight[performance.customers]
