"""Every measure of an earthquake's harm. For each of them, more is worse."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from netres.core.arrays import Matrix, Vector
from netres.core.jit import kernel
from netres.core.numbers import figure, money, percent
from netres.damage.states import DamageSet

SATISFIED = 0.99  # a node that gets less than this share of its demand is without full service
_ROUNDING = 1e-6  # a smaller shortfall is rounding in a node that is fully served


@dataclass(frozen=True)
class Unit:
    symbol: str  # for an axis; it may name the {currency}
    scale: float  # from the stored value to the one on that axis
    text: Callable[[float, str], str] = field(compare=False)  # a value in words, given the currency


SHARE = Unit("%", 100.0, lambda value, currency: percent(value))
NUMBER = Unit("", 1.0, lambda value, currency: figure(value))
DAYS = Unit("days", 1.0, lambda value, currency: f"{figure(value, 2)} days")
MONEY = Unit("{currency}", 1.0, money)


@dataclass(frozen=True)
class Assets:
    """What a metric of damage may know of the network."""

    pipes: pd.DataFrame
    repair_cost: Vector  # of one repair on each pipe
    facility_cost: Vector | None = None  # of restoring each tank and pump, where that is counted


@dataclass(frozen=True)
class Metric:
    """A number for each damage state. With neither function, it is for an engine to supply."""

    name: str  # in study files and tables
    label: str
    unit: Unit
    upper_bound: float = math.inf
    # From the share of its demand that each node gets (states × nodes), and the nodes' weights and demands.
    of_service: Callable[[Matrix, Vector, Vector], Vector] | None = field(default=None, compare=False)
    # From the same weights and demands: what each node counts for, if the metric is a mean over nodes of a
    # shortfall from 0 to 1. A large network can then be probed a district at a time.
    counts: Callable[[Vector, Vector], Vector] | None = field(default=None, compare=False)
    of_damage: Callable[[DamageSet, Assets], Vector] | None = field(default=None, compare=False)
    # What one repair on each pipe adds to it. The optimiser needs this for an objective of damage.
    per_repair: Callable[[Assets], Vector] | None = field(default=None, compare=False)
    from_histories: bool = False  # whether it needs service through time
    can_be_objective: bool = False
    weighted: bool = False  # whether nodes count by the user's `node_weights`
    node: str | None = None  # the one node that it is measured at, if any
    preposition: str = "from"  # before that node, in a label
    needs: str = "Choose a `method`."  # what to tell a user whose study does not measure it

    def with_weights(self) -> "Metric":
        return replace(
            self, name=f"weighted_{self.name}", label=f"Weighted {self.label.lower()}", weighted=True
        )

    def at(self, node: str) -> "Metric":
        return replace(
            self, name=f"{self.name}:{node}", label=f"{self.label} {self.preposition} {node}", node=node
        )


METRICS: dict[str, Metric] = {}


def define(metric: Metric) -> Metric:
    """List a metric. Tables give metrics in the order in which they are listed."""
    if metric.name in METRICS:
        raise ValueError(f"there are two metrics named '{metric.name}'")
    if metric.can_be_objective and not (metric.of_service or metric.per_repair):
        raise ValueError(f"to be an objective, '{metric.name}' needs `of_service` or `per_repair`")
    METRICS[metric.name] = metric
    return metric


def metric_named(name: str) -> Metric:
    """The metric that a results table means by this name."""
    name, _, node = name.partition(":")
    weighted = {found.name: found for found in map(Metric.with_weights, service_metrics())}
    metric = (METRICS | weighted).get(name) or Metric(name, name, NUMBER)  # from another version of netres
    return metric.at(node) if node else metric


def service_metrics() -> list[Metric]:
    return [metric for metric in METRICS.values() if metric.of_service]


def damage_metrics() -> list[Metric]:
    return [metric for metric in METRICS.values() if metric.of_damage]


@kernel
def _nodal_unsatisfaction(served: Matrix, weight: Vector, demand: Vector) -> Vector:
    """NU of Wu & Baker (2017): the share of nodes without full service."""
    found, whole = np.empty(len(served)), weight.sum()
    for state in range(len(served)):
        short = 0.0
        for node in range(len(weight)):
            short += weight[node] * (served[state, node] < SATISFIED)
        found[state] = short / whole
    return found


@kernel
def _demand_unsatisfaction(served: Matrix, weight: Vector, demand: Vector) -> Vector:
    """DU of Wu & Baker (2017): the share of demand that is not delivered."""
    wanted = weight * demand
    found, whole = np.empty(len(served)), wanted.sum()
    for state in range(len(served)):
        short = 0.0
        for node in range(len(wanted)):
            lacking = 1.0 - served[state, node]
            short += wanted[node] * lacking * (lacking >= _ROUNDING)
        found[state] = short / whole
    return found


def _repairs(damage: DamageSet, assets: Assets) -> Vector:
    return damage.count.astype(float)


def _repair_cost(damage: DamageSet, assets: Assets) -> Vector:
    of_pipes = damage.per_state(assets.repair_cost[damage.pipe])
    if assets.facility_cost is None or not damage.failed.shape[1]:
        return of_pipes
    return of_pipes + np.einsum("sf,f->s", damage.failed, assets.facility_cost)


NU = define(
    Metric(
        "nodal_unsatisfaction",
        "Nodes without full service",
        SHARE,
        1.0,
        of_service=_nodal_unsatisfaction,
        counts=lambda weight, demand: weight,
        can_be_objective=True,
    )
)
DU = define(
    Metric(
        "demand_unsatisfaction",
        "Demand not met",
        SHARE,
        1.0,
        of_service=_demand_unsatisfaction,
        counts=lambda weight, demand: weight * demand,
        can_be_objective=True,
    )
)
REPAIRS = define(Metric("repairs", "Repairs", NUMBER, of_damage=_repairs))
REPAIR_COST = define(
    Metric(
        "repair_cost",
        "Repair cost",
        MONEY,
        of_damage=_repair_cost,
        per_repair=lambda assets: assets.repair_cost,
        can_be_objective=True,
    )
)

# The connectivity engine supplies these.
SOURCES_CUT_OFF = define(
    Metric("sources_cut_off", "Sources cut off", NUMBER, needs='Use method = "connectivity" with `sinks`.')
)
CONNECTIVITY_LOSSES = tuple(
    define(
        Metric(
            f"{kind}_connectivity_loss",
            f"{kind.capitalize()} connectivity loss",
            SHARE,
            1.0,
            needs='Use method = "connectivity" with `connectivity_losses`.',
        )
    )
    for kind in ("complete", "partial", "weighted")
)


def _of_histories(name: str, label: str, unit: Unit, upper_bound: float = math.inf) -> Metric:
    needs = "It comes from `netres run` with a [recovery] table."
    return define(Metric(name, label, unit, upper_bound, from_histories=True, preposition="at", needs=needs))


OUTAGE_DAYS = _of_histories("outage_days", "Outage", DAYS)
PERSON_DAYS = _of_histories("person_days", "Person-days without service", NUMBER)
PEAK_LOSS = _of_histories("peak_demand_unsatisfaction", "Peak demand not met", SHARE, 1.0)
DAYS_TO_90 = _of_histories("days_to_90_percent", "Time to 90 % service", DAYS)
DAYS_TO_FULL = _of_histories("days_to_full_service", "Time to full service", DAYS)
