"""Turning a model's patterns, tanks, controls and rules into the arrays of hydraulics in time."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from netres.core.arrays import Index, Matrix, Vector, offsets
from netres.io.units import FOOT_M
from netres.network.epanet.hydraulic_model import Period
from netres.network.epanet.operation import Operation, Tank
from netres.network.epanet.rules import Action, Premise, Variable
from netres.network.epanet.toolkit import LinkType, NodeType
from netres.performance.hydraulics.damage_rules import Rules
from netres.performance.hydraulics.native.build import build_model, minor_factor, solver_setting
from netres.performance.hydraulics.native.layout import PORT, Model
from netres.recovery.engines.base import Customers, Parts
from netres.recovery.engines.native.layout import ALWAYS, Logic, Patterns, Plant, Tanks

_SHORTEST_S, _LONGEST_S = 900.0, 3600.0
_BRIEF_PERIOD_S = 1800.0  # patterns with shorter periods are averaged over steps of this length
_LEVEL_SLACK = 0.1
# Times the steady solver's tolerances. Where tanks move, the error of a step in time is larger than this.
_LOOSENESS = 300.0
_LEAST_RISE = 1e-6  # in head and in volume, between the points of a tank's table


def unsupported(period: Period, operation: Operation) -> str | None:
    """What the model has that only EPANET can follow in time, if anything."""
    tested = [p.link for rule in operation.rules for p in rule.premises if p.variable == Variable.SETTING]
    return (
        "a rule that tests a positional valve's setting" if LinkType.PCV in period.link_type[tested] else None
    )


def _with_ports(period: Period, tanks: tuple[Tank, ...]) -> tuple[Period, list[int]]:
    """Each link of a tank that has several is moved to a new node, which a port joins to the tank.

    Also gives the tank's node for each port. Ports and their nodes come last.
    """
    ends = np.array([period.start, period.end])
    places = [
        (tank, place) for tank in tanks if len(at := np.argwhere(ends == tank.node)) > 1 for place in at
    ]
    count, inside = len(places), np.array([tank.node for tank, _ in places], dtype=int)
    outside = len(period.elevation_m) + np.arange(count)
    for node, (_, (side, link)) in zip(outside, places, strict=True):
        ends[side, link] = node
    added = {
        "node_type": NodeType.JUNCTION,
        "elevation_m": period.elevation_m[inside],
        "source_head_m": np.nan,
    }
    added |= {"link_type": LinkType.TCV, "start": outside, "end": inside, "is_open": True, "setting": np.nan}
    period = replace(period, start=ends[0], end=ends[1])
    grown: dict[str, Any] = {
        item.name: np.append(values, np.full(count, added.get(item.name, 0), values.dtype))
        for item in fields(period)
        if isinstance(values := getattr(period, item.name), np.ndarray)
    }
    return replace(period, **grown), inside.tolist()


def _model(period: Period, operation: Operation, rules: Rules, parts: Parts) -> tuple[Model, Tanks]:
    use, inflow = operation.use_and_inflow_m3_s()
    neither = np.zeros(len(use), dtype=bool)
    period = replace(
        period, demand_m3_s=np.where(inflow > 0, -inflow, use), tank_full=neither, tank_empty=neither
    )
    links, (period, ports) = len(period.start), _with_ports(period, operation.tanks)
    rules = replace(
        rules,
        node_minimum_m=np.pad(rules.node_minimum_m, (0, len(ports))),
        node_required_m=np.pad(rules.node_required_m, (0, len(ports)), constant_values=1),
        demand_driven=False,
    )
    link_of_graph = np.append(period.graph_links[:links], -1)
    facilities = pd.DataFrame({"node": parts.facility_node, "link": link_of_graph[parts.facility_link]})
    model = build_model(period, rules, facilities)
    port_links = model.link_place[links:]
    model.kind[port_links], model.pump[port_links, :2] = PORT, (-np.inf, np.inf)
    return model._replace(total_demand=float(use.sum())), _tanks(operation.tanks, ports, port_links)


def _patterns(period: Period, operation: Operation, model: Model) -> Patterns:
    uses, heads = operation.base_demand_m3_s.tocoo(), np.flatnonzero(operation.head_pattern)
    pumps = np.flatnonzero(operation.speed_pattern)
    order = np.argsort(model.node_place[uses.row], kind="stable")
    return Patterns(
        start=offsets(np.array([len(pattern) for pattern in operation.patterns])),
        values=np.concatenate(operation.patterns),
        step_s=float(operation.pattern_step_s),
        start_s=float(operation.pattern_start_s),
        ends_steps=bool(operation.pattern_step_s >= _BRIEF_PERIOD_S or len(pumps)),
        use_node=model.node_place[uses.row][order].astype(np.uint32),
        use_base=uses.data[order],
        use_pattern=uses.col[order].astype(np.uint32),
        head_node=model.node_place[heads],
        head_base=period.elevation_m[heads],
        head_pattern=operation.head_pattern[heads],
        speed_link=model.link_place[pumps],
        speed_pattern=operation.speed_pattern[pumps],
    )


def _rising(values: Vector) -> Vector:
    return values[0] + np.append(0, np.cumsum(np.maximum(np.diff(values), _LEAST_RISE)))


def _tanks(tanks: tuple[Tank, ...], of_port: list[int], port_links: Index) -> Tanks:
    return Tanks(
        start=offsets(np.array([len(tank.head_m) for tank in tanks], dtype=int)),
        head=np.concatenate([[], *(_rising(tank.head_m) for tank in tanks)]),
        volume=np.concatenate([[], *(_rising(tank.volume_m3) for tank in tanks)]),
        overflows=np.array([tank.overflows for tank in tanks], dtype=bool),
        port_start=offsets(np.array([of_port.count(tank.node) for tank in tanks], dtype=int)),
        port=port_links,
    )


def volume_at(tank: Tank, head_m: float) -> float:
    """A head that the tank cannot reach gives a volume that it cannot hold."""
    within = float(np.interp(head_m, tank.head_m, tank.volume_m3))
    beyond = head_m - float(np.clip(head_m, tank.head_m[0], tank.head_m[-1]))
    return within if abs(beyond) < _LEAST_RISE else float(np.copysign(1e30, beyond))


@dataclass(frozen=True)
class _LogicRows:
    """The columns of each row are named in controls.py and rules.py."""

    period: Period
    operation: Operation
    model: Model
    unit_minor: Vector

    def _tank_of(self, node: int) -> int:
        return next((k for k, tank in enumerate(self.operation.tanks) if tank.node == node), -1)

    def _setting(self, link: int, setting: float) -> float:
        return solver_setting(self.period, link, setting, self.unit_minor)

    def controls(self) -> Matrix:
        rows = []
        for c in self.operation.controls:
            tank, trigger, threshold = self._tank_of(c.node), c.trigger, c.threshold
            if tank >= 0:
                head_m = self.period.elevation_m[c.node] + threshold * FOOT_M
                threshold = volume_at(self.operation.tanks[tank], head_m)
            elif c.node >= 0:
                trigger = ALWAYS  # as EPANET treats a control on a reservoir
            link = self.model.link_place[c.link]
            rows.append((link, tank, trigger, threshold, c.opens, self._setting(c.link, c.setting)))
        return np.array(rows, dtype=float).reshape(-1, 6)

    def premise(self, p: Premise) -> tuple[float, ...]:
        node = self.model.node_place[p.node] if p.node >= 0 else -1
        link = self.model.link_place[p.link] if p.link >= 0 else -1
        value, tolerance = (
            self._setting(p.link, amount) if p.variable == Variable.SETTING else amount
            for amount in (p.value, p.tolerance)
        )
        return (
            p.alternative,
            node,
            self._tank_of(p.node),
            link,
            p.variable,
            p.relation,
            p.status,
            value,
            tolerance,
        )

    def action(self, a: Action, priority: float) -> tuple[float, ...]:
        return self.model.link_place[a.link], a.status, self._setting(a.link, a.setting), priority


def _logic(period: Period, operation: Operation, model: Model) -> Logic:
    rows, rules = (
        _LogicRows(period, operation, model, minor_factor(period, np.ones(len(period.start)))),
        operation.rules,
    )
    premises = [rows.premise(premise) for rule in rules for premise in rule.premises]
    actions = [rows.action(action, rule.priority) for rule in rules for action in rule.then + rule.otherwise]
    counts = np.array([(len(r.premises), len(r.then), len(r.otherwise)) for r in rules], dtype=int).reshape(
        -1, 3
    )
    then = offsets(counts[:, 1] + counts[:, 2])
    return Logic(
        controls=rows.controls(),
        premises=np.array(premises, dtype=float).reshape(-1, 9),
        actions=np.array(actions, dtype=float).reshape(-1, 4),
        rules=np.column_stack([offsets(counts[:, 0]), then, then + np.append(counts[:, 1], 0)]),
        clock_start_s=float(operation.clock_start_s),
        rule_step_s=float(operation.rule_step_s),
    )


def _longest_s(period: Period, operation: Operation, patterns: Patterns) -> float:
    """Pressures and flows drift as tanks drain, and a control on them sees that only at a solve."""
    premises = [premise for rule in operation.rules for premise in rule.premises]
    on_flow = any(premise.variable == Variable.FLOW for premise in premises)
    on_pressure = NodeType.JUNCTION in period.node_type[[p.node for p in premises if p.node >= 0]]
    if operation.tanks and (period.controls or on_flow or on_pressure):
        return _SHORTEST_S
    return _LONGEST_S if patterns.ends_steps else _BRIEF_PERIOD_S


def _placed(values: Index, place: Index, rest: int) -> Index:
    found = np.full(len(place), rest)
    found[place[: len(values)]] = values
    return found


def build_plant(
    period: Period, operation: Operation, rules: Rules, customers: Customers, parts: Parts
) -> tuple[Model, Plant]:
    """The model's tanks are still fixed heads. Ports are in one more segment, which is never shut."""
    model, tanks = _model(period, operation, rules, parts)
    patterns, logic = _patterns(period, operation, model), _logic(period, operation, model)
    switched = np.concatenate([patterns.speed_link, logic.controls[:, 0], logic.actions[:, 0]])
    return model, Plant(
        patterns=patterns,
        tanks=tanks,
        logic=logic,
        customers=model.node_place[customers.nodes].astype(np.uint32),
        switched=np.unique(switched).astype(np.int64),
        wells=np.flatnonzero(model.demand < 0),
        reservoirs=model.node_place[np.flatnonzero(period.node_type == NodeType.RESERVOIR)],
        segment_of_node=_placed(parts.segment_of_node, model.node_place, parts.segments),
        segment_of_link=_placed(
            parts.segment_of_link[np.argsort(period.graph_links)], model.link_place, parts.segments
        ),
        shortest_s=_SHORTEST_S,
        longest_s=_longest_s(period, operation, patterns),
        level_slack=_LEVEL_SLACK,
        looseness=_LOOSENESS if operation.tanks else 1.0,
    )
