"""How a model runs through time: its patterns, tanks, controls and rules, in SI."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netres.core.arrays import Index, Matrix, Vector
from netres.io.units import FOOT_M
from netres.network.epanet.hydraulic_model import CFS_M3_S, HydraulicModel
from netres.network.epanet.link_states import SimpleControl, enabled_controls
from netres.network.epanet.rules import Rule, Variable, read_rules
from netres.network.epanet.toolkit import ControlType, Count, Link, Node, NodeType, Option, Project, Time

_HOUR_S, _DAY_S, _WEEK_S = 3600, 86_400, 604_800
_MOST_PERIODS = 2016  # that are searched for the extremes of demand: a week of five minutes


@dataclass(frozen=True)
class Tank:
    node: int
    head_m: Vector  # from its lowest level to its highest
    volume_m3: Vector  # at those heads, above the lowest level
    overflows: bool


@dataclass(frozen=True)
class Operation:
    patterns: tuple[Vector, ...]  # the first is constant, and stands for none
    pattern_step_s: int
    pattern_start_s: int
    clock_start_s: int
    rule_step_s: int
    base_demand_m3_s: csr_array  # nodes × patterns
    head_pattern: Index  # per node
    speed_pattern: Index  # per link
    tanks: tuple[Tank, ...]
    controls: tuple[SimpleControl, ...]  # but for those on a junction's pressure
    rules: tuple[Rule, ...]

    @property
    def cycle_h(self) -> int:
        """The whole days after which every pattern repeats, in hours, or else a week."""
        used = {*self.base_demand_m3_s.indices, *self.head_pattern, *self.speed_pattern}
        spans = [len(self.patterns[k]) * self.pattern_step_s for k in used if np.ptp(self.patterns[k])]
        return min(math.lcm(_DAY_S, *spans), _WEEK_S) // _HOUR_S

    @property
    def last_timed_s(self) -> float:
        """Of the controls and rules that go by the time since the start, and so do not repeat."""
        times = [control.threshold for control in self.controls if control.trigger == ControlType.TIMER]
        times += [p.value for rule in self.rules for p in rule.premises if p.variable == Variable.TIME]
        return float(max(times, default=0))

    def multipliers(self, time_s: int) -> Vector:
        period = (time_s + self.pattern_start_s) // self.pattern_step_s
        return np.array([pattern[period % len(pattern)] for pattern in self.patterns])

    def use_and_inflow_m3_s(self) -> tuple[Vector, Vector]:
        """For each node, the mean of its positive demand, and the greatest flow that it gives as a well."""
        base = self.base_demand_m3_s
        use = base @ np.array([pattern.mean() for pattern in self.patterns])
        inflow = np.zeros(len(use))
        can_give = (base < 0) @ np.ones(len(self.patterns))
        can_give += abs(base) @ np.array([pattern.min() < 0 for pattern in self.patterns], dtype=float)
        if len(nodes := np.flatnonzero(can_give)):
            periods = min(math.lcm(*map(len, self.patterns)), _MOST_PERIODS)
            demand = base[nodes] @ np.array([np.resize(pattern, periods) for pattern in self.patterns])
            use[nodes], inflow[nodes] = np.maximum(demand, 0).mean(axis=1), np.maximum(-demand, 0).max(axis=1)
        return use, inflow


def read_operation(model: HydraulicModel) -> Operation:
    project, period = model.open(), model.start
    patterns = [np.ones(1), *(_pattern(project, k + 1) for k in range(project.count(Count.PATTERNS)))]
    is_junction = period.node_type == NodeType.JUNCTION
    controls = enabled_controls(project, period.link_type)
    return Operation(
        patterns=tuple(patterns),
        pattern_step_s=project.seconds(Time.PATTERN_STEP),
        pattern_start_s=project.seconds(Time.PATTERN_START),
        clock_start_s=project.seconds(Time.CLOCK_START) % _DAY_S,
        rule_step_s=max(project.seconds(Time.RULE_STEP), 1),
        base_demand_m3_s=_base_demands(project, int(is_junction.sum()), (len(is_junction), len(patterns))),
        head_pattern=project.nodes(Node.PATTERN).astype(int) * (period.node_type == NodeType.RESERVOIR),
        speed_pattern=project.links(Link.PATTERN).astype(int),
        tanks=tuple(
            _tank(project, node) for node in np.flatnonzero(period.node_type == NodeType.TANK).tolist()
        ),
        controls=tuple(control for control in controls if control.node < 0 or not is_junction[control.node]),
        rules=read_rules(project, period.link_type),
    )


def _pattern(project: Project, index: int) -> Vector:
    length = project.get("getpatternlen", index, out="i")
    return np.array([project.get("getpatternvalue", index, period + 1) for period in range(length)] or [1.0])


def _base_demands(project: Project, junctions: int, shape: tuple[int, int]) -> csr_array:
    default, rows = int(project.option(Option.DEFAULT_PATTERN)), []
    for node in range(1, junctions + 1):
        for category in range(1, project.get("getnumdemands", node, out="i") + 1):
            if base := project.get("getbasedemand", node, category):
                rows.append(
                    (node - 1, project.get("getdemandpattern", node, category, out="i") or default, base)
                )
    node_of, pattern, base_cfs = np.array(rows).reshape(-1, 3).T
    base_m3_s = base_cfs * CFS_M3_S * project.option(Option.DEMAND_MULTIPLIER)
    return csr_array((base_m3_s, (node_of.astype(int), pattern.astype(int))), shape=shape)


def _tank(project: Project, node: int) -> Tank:
    def value(what: Node) -> float:
        return float(project.get("getnodevalue", node + 1, what))

    level_ft: Matrix = np.array([value(Node.MIN_LEVEL), value(Node.MAX_LEVEL)])
    volume_ft3 = np.pi * value(Node.TANK_DIAMETER) ** 2 / 4 * level_ft
    if curve := int(value(Node.VOLUME_CURVE)):
        depth, held = project.curve(curve).T
        level_ft = np.insert(level_ft, 1, depth[(depth > level_ft[0]) & (depth < level_ft[1])])
        volume_ft3 = np.interp(level_ft, depth, held)
    head_m, volume_m3 = (value(Node.ELEVATION) + level_ft) * FOOT_M, (volume_ft3 - volume_ft3[0]) * FOOT_M**3
    return Tank(node, head_m, volume_m3, bool(value(Node.CAN_OVERFLOW)))
