"""Rule-based controls, with EPANET's meaning: they are tried at each rule step between two solves."""

import numpy as np

from netres.core.arrays import Vector
from netres.core.jit import inner
from netres.network.epanet.rules import (
    ABOVE,
    AT_LEAST,
    AT_MOST,
    BELOW,
    EQUAL,
    IS_ACTIVE,
    IS_CLOSED,
    IS_OPEN,
    NO_STATUS,
    UNEQUAL,
    Variable,
)
from netres.performance.hydraulics.damage_rules import BOTH
from netres.performance.hydraulics.native.layout import CURVE_PUMP, FCV, GPV, PRV, PSV
from netres.recovery.engines.native.controls import set_link
from netres.recovery.engines.native.layout import Plant, Running
from netres.recovery.engines.native.tanks import capacity, head_and_area
from netres.recovery.timeline.layout import DAY_S

ALTERNATIVE, NODE, TANK, LINK, VARIABLE, RELATION, STATUS, VALUE, TOLERANCE = range(9)  # of a premise
ACTS_ON, NEW_STATUS, NEW_SETTING, PRIORITY = range(4)  # of an action
PREMISES, THEN, OTHERWISE = range(3)  # of a rule: where each starts. One more row closes the last rule.
_DEMAND, _GRADE, _PRESSURE, _FLOW, _SETTING, _TIME, _CLOCK_TIME, _FILL_TIME, _DRAIN_TIME = (
    int(Variable[name])
    for name in (
        "DEMAND",
        "GRADE",
        "PRESSURE",
        "FLOW",
        "SETTING",
        "TIME",
        "CLOCK_TIME",
        "FILL_TIME",
        "DRAIN_TIME",
    )
)
_NO_FLOW = 1e-8  # m³/s
_AT_SETTING_M = 0.05


@inner
def _status(running: Running, link: int) -> int:
    """A pump or one-way link that passes nothing is closed."""
    model, work, flow = running.model, running.work, running.solution.flow[link]
    kind, setting = model.kind[link], model.setting[link]
    if not model.is_open[link] or (work.is_open[link] and work.ways[link] != BOTH and abs(flow) < _NO_FLOW):
        return IS_CLOSED
    if kind <= CURVE_PUMP or kind == GPV or np.isnan(setting):
        return IS_OPEN
    if kind in (PRV, PSV):
        node = model.node2[link] if kind == PRV else model.node1[link]
        held = abs(running.solution.head[node] - model.elevation[node] - setting) < _AT_SETTING_M
        return IS_ACTIVE if held else IS_OPEN
    return IS_OPEN if kind == FCV and flow < setting - _NO_FLOW else IS_ACTIVE


@inner
def _node_demand(running: Running, node: int) -> float:
    if not np.isnan(running.model.source_head[node]):
        return running.work.excess[node]
    return running.work.fixed[node] + running.work.wanted[node] * running.solution.share[node]


@inner
def _measure(plant: Plant, running: Running, row: Vector, elapsed_s: float) -> float:
    """NaN, which fails every test, where there is no such value."""
    variable, node, tank, link = row[VARIABLE], int(row[NODE]), int(row[TANK]), int(row[LINK])
    if link >= 0:
        if variable == _FLOW:
            return abs(running.solution.flow[link])
        return running.model.setting[link] if variable == _SETTING else np.nan
    if node < 0:
        total = 0.0
        for other in range(len(running.use)):
            total += max(running.use[other], 0.0)
        return total
    head, inflow, volume, room = running.solution.head[node], _node_demand(running, node), np.nan, np.nan
    if tank >= 0:
        inflow, most = running.work.storage.inflow[tank], capacity(plant.tanks, tank)
        volume = min(max(running.volume[tank] + inflow * elapsed_s, 0.0), most)
        head, room = head_and_area(plant.tanks, tank, volume)[0], most - volume
    if variable == _FILL_TIME:
        return room / inflow if inflow > _NO_FLOW else np.nan
    if variable == _DRAIN_TIME:
        return volume / -inflow if inflow < -_NO_FLOW else np.nan
    return (
        inflow
        if variable == _DEMAND
        else head
        if variable <= _GRADE
        else head - running.model.elevation[node]
    )


@inner
def _time_holds(plant: Plant, row: Vector, time_s: float) -> bool:
    relation, value, step_s = row[RELATION], row[VALUE], plant.logic.rule_step_s
    now = (time_s + plant.logic.clock_start_s) % DAY_S if row[VARIABLE] == _CLOCK_TIME else time_s
    if relation <= UNEQUAL:
        since = (now - value) % DAY_S if row[VARIABLE] == _CLOCK_TIME else now - value
        return (0 <= since < step_s) == (relation == EQUAL)
    if relation in (AT_MOST, BELOW):
        return now < value or (relation == AT_MOST and now == value)
    return now > value or (relation == AT_LEAST and now == value)


@inner
def _holds(plant: Plant, running: Running, row: Vector, time_s: float, elapsed_s: float) -> bool:
    relation, tolerance = row[RELATION], row[TOLERANCE]
    if row[VARIABLE] == _TIME or row[VARIABLE] == _CLOCK_TIME:
        return _time_holds(plant, row, time_s)
    if row[STATUS] != NO_STATUS:
        return (_status(running, int(row[LINK])) == row[STATUS]) == (relation == EQUAL)
    over = _measure(plant, running, row, elapsed_s) - row[VALUE]
    if relation <= UNEQUAL:
        return abs(over) <= tolerance if relation == EQUAL else abs(over) >= tolerance
    # EPANET's tolerance widens the strict tests, and narrows the others.
    margin = tolerance if relation in (BELOW, ABOVE) else -tolerance
    return over <= margin if relation in (AT_MOST, BELOW) else over >= -margin


@inner
def _premises_hold(plant: Plant, running: Running, rule: int, time_s: float, elapsed_s: float) -> bool:
    result, rules = True, plant.logic.rules
    for place in range(rules[rule, PREMISES], rules[rule + 1, PREMISES]):
        row = plant.logic.premises[place]
        if not row[ALTERNATIVE] and not result:
            return False
        if not (row[ALTERNATIVE] and result):
            result = _holds(plant, running, row, time_s, elapsed_s)
    return result


@inner
def _act(running: Running, action: Vector) -> bool:
    model, link, setting = running.model, int(action[ACTS_ON]), action[NEW_SETTING]
    is_pump = 0 < model.kind[link] <= CURVE_PUMP
    if action[NEW_STATUS] == IS_OPEN:
        return _status(running, link) == IS_CLOSED and set_link(model, link, True, 1.0 if is_pump else np.nan)
    if action[NEW_STATUS] == IS_CLOSED:
        return set_link(model, link, False, 0.0 if is_pump else np.nan)
    return not np.isnan(setting) and set_link(model, link, setting > 0 or not is_pump, setting)


@inner
def _try_rules(plant: Plant, running: Running, time_s: float, elapsed_s: float) -> bool:
    """Of the actions on one link, that of the first rule with the highest priority is taken."""
    rules, actions, winner = plant.logic.rules, plant.logic.actions, running.winner
    for place in range(len(actions)):
        winner[int(actions[place, ACTS_ON])] = -1
    for rule in range(len(rules) - 1):
        holds = _premises_hold(plant, running, rule, time_s, elapsed_s)
        first = rules[rule, THEN] if holds else rules[rule, OTHERWISE]
        for place in range(first, rules[rule, OTHERWISE] if holds else rules[rule + 1, THEN]):
            link = int(actions[place, ACTS_ON])
            if winner[link] < 0 or actions[place, PRIORITY] > actions[winner[link], PRIORITY]:
                winner[link] = place
    changed = False
    for place in range(len(actions)):
        if winner[int(actions[place, ACTS_ON])] == place:
            changed |= _act(running, actions[place])
    return changed


@inner
def run_rules(plant: Plant, running: Running, time_s: float, span_s: float) -> float:
    """Returns `span_s`, shortened to when a rule changes something."""
    step_s = plant.logic.rule_step_s
    elapsed_s = step_s - time_s % step_s
    while len(plant.logic.actions) and elapsed_s <= span_s:
        if _try_rules(plant, running, time_s + elapsed_s, elapsed_s):
            return elapsed_s
        elapsed_s += step_s
    return span_s
