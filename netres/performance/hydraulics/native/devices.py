"""Pumps and valves, linearised.

No device has a stored status. Closed, open and active are pieces of one monotone law, and the present
flow and heads say which piece applies. A solution is therefore always consistent with its statuses.
"""

import numpy as np

from netres.core.arrays import Vector
from netres.core.jit import inner
from netres.performance.hydraulics.damage_rules import BACKWARD, FORWARD
from netres.performance.hydraulics.native import fast_math
from netres.performance.hydraulics.native.compiling import merged
from netres.performance.hydraulics.native.layout import (
    CLOSED,
    CURVE_PUMP,
    FCV,
    FORMULA_PUMP,
    GPV,
    LEAST_SLOPE,
    PBV,
    PIPE,
    PORT,
    POWER_PUMP,
    PRV,
    PSV,
    THROTTLE,
    Model,
    Solution,
    Work,
)
from netres.performance.hydraulics.native.parts import members

Line = tuple[float, float, float]  # the flow at the present heads, its slope with the drop, and the error
_HIGHEST_LIFT = 5000.0  # m: a constant-power pump against a closed system would otherwise have no solution
_SHUT = 1e-9  # m³/s: more than a closed link passes at any drop that could open it
_SAME = 1e-9  # two points of a law this close give no chord, so the tangent serves
_NO_HEAD = 1e-7  # m
_USUAL_LIFT = 100.0  # m


@inner
def _shut(excess: float, bound: float) -> Line:
    """Closed, or held at a flow setting. What is left of the flow counts as an error in mass."""
    return bound + CLOSED * excess, CLOSED, 0.0


@inner
def _chord(flow: float, loss: float, drop: float, flow_at_drop: float, tangent: float) -> Line:
    apart = abs(flow_at_drop - flow) > _SAME * abs(flow) and abs(drop - loss) > _SAME
    conductance = 1 / max((drop - loss) / (flow_at_drop - flow) if apart else tangent, LEAST_SLOPE)
    return flow + conductance * (drop - loss), conductance, abs(drop - loss)


@inner
def _valve(minor: float, flow: float, drop: float) -> Line:
    """An open valve, with its minor loss."""
    loss = minor * flow * abs(flow)
    conductance = 1 / (minor * abs(flow) + np.sqrt(minor * abs(drop)) + LEAST_SLOPE)
    return flow + conductance * (drop - loss), conductance, abs(drop - loss)


@inner
def _along(x: Vector, y: Vector, first: int, last: int, at: float) -> tuple[float, float]:
    """The value and slope of a rising curve of straight pieces, carried on past its ends."""
    while first < last - 2 and x[first + 1] < at:
        first += 1
    slope = (y[first + 1] - y[first]) / (x[first + 1] - x[first])
    return y[first] + slope * (at - x[first]), slope


@merged
def _curve(model: Model, link: int, speed: float, flow: float, drop: float) -> Line:
    first, last = model.curve_start[link], model.curve_start[link + 1]
    loss, slope = _along(model.curve_flow, model.curve_loss, first, last, flow / speed)
    at_drop = _along(model.curve_loss, model.curve_flow, first, last, drop / speed**2)[0]
    return _chord(flow, loss * speed**2, drop, at_drop * speed, slope * speed)


@merged
def _pump(model: Model, link: int, speed: float, flow: float, drop: float) -> Line:
    kind, size = model.kind[link], model.pump[link, 0]
    shut_off = _HIGHEST_LIFT if kind == POWER_PUMP else size * speed**2
    flow = max(flow, 0.0)
    if -drop >= shut_off and flow <= _SHUT:
        return _shut(drop + shut_off, 0.0)
    if kind == CURVE_PUMP:
        return _curve(model, link, speed, flow, drop)
    if kind == FORMULA_PUMP:
        exponent = model.pump[link, 2]
        coefficient = model.pump[link, 1] * fast_math.power(speed, 2 - exponent)
        fall = coefficient * flow**exponent
        at_drop = (max(drop + shut_off, 0.0) / coefficient) ** (1 / exponent)
        return _chord(flow, fall - shut_off, drop, at_drop, exponent * fall / max(flow, 1e-12))
    power = size * speed**3
    lift = min(power / max(flow, 1e-30), shut_off)
    # Flow grows without bound as the lift falls, so the chord stops following it here.
    least = min(lift, _USUAL_LIFT) / 4
    if -drop < least:
        at_drop = flow + (drop + lift) * power / (least * lift)
    else:
        at_drop = 0.0 if -drop >= shut_off else power / -drop
    return _chord(flow, -lift, drop, at_drop, lift / max(flow, 1e-12) if lift < shut_off else 0.0)


@inner
def _pressure_valve(minor: float, flow: float, drop: float, spare: float) -> tuple[Line, bool]:
    """`spare` is how far the controlled node is from its setting, positive when more flow is allowed.

    Also says whether the valve is active, so that its flow depends on the controlled node alone.
    """
    flow = max(flow, 0.0)
    # Fixed demands beyond a closed valve draw through it, at pressures so low that they are then removed.
    if flow <= _SHUT + 2 * CLOSED * max(drop, 0.0) and min(drop, spare) <= _NO_HEAD:
        return _shut(drop, 0.0), False
    if spare < drop - minor * flow * flow:
        return (flow + spare / LEAST_SLOPE, 1 / LEAST_SLOPE, abs(spare)), True
    return _valve(minor, flow, drop), False


@inner
def _port(flow: float, drop: float, least: float, most: float) -> Line:
    """An opening with no loss, whose flow is held between two limits."""
    if flow >= most - _SHUT and drop >= 0:
        return _shut(drop, most)
    if flow <= least + _SHUT and drop <= 0:
        return _shut(drop, least)
    return _valve(0.0, min(max(flow, least), most), drop)


@merged
def _device(model: Model, link: int, setting: float, flow: float, drop: float) -> Line:
    """Any pump or valve but a PRV or PSV that has a setting."""
    kind, minor = model.kind[link], model.minor[link]
    if kind <= CURVE_PUMP:
        return _pump(model, link, setting, flow, drop)
    if kind == PORT:
        return _port(flow, drop, model.pump[link, 0], model.pump[link, 1])
    if kind == GPV:
        return _curve(model, link, 1.0, flow, drop)
    if np.isnan(setting):
        return _valve(minor, flow, drop)
    if kind == THROTTLE:
        return _valve(setting, flow, drop)
    if kind == PBV and setting > 0 and minor * flow * flow <= setting:
        return flow + (drop - setting) / LEAST_SLOPE, 1 / LEAST_SLOPE, abs(drop - setting)
    if kind == FCV and flow >= setting - _SHUT and drop >= minor * setting**2:
        return _shut(drop - minor * setting**2, setting)
    return _valve(minor, min(flow, setting) if kind == FCV else flow, drop)


@merged
def linearise_devices(model: Model, solution: Solution, work: Work, part: int) -> None:
    for place in members(work.parts.special, part):
        link = work.special[place]
        work.skew[place] = 0.0
        if work.active[link] == 0:
            continue
        kind = model.kind[link] if link < len(model.kind) else PIPE
        flow, drop = solution.flow[link], work.drop[link]
        line: Line = (work.base[link], work.conductance[link], np.float64(work.error[link]))
        if PRV <= kind <= PSV and not np.isnan(work.setting[link]):
            node = work.node2[link] if kind == PRV else work.node1[link]
            above = solution.head[node] - model.elevation[node] - work.setting[link]
            line, active = _pressure_valve(model.minor[link], flow, drop, -above if kind == PRV else above)
            if active:
                work.skew[place] = line[1] - CLOSED if kind == PRV else CLOSED - line[1]
                line = (line[0], CLOSED if kind == PRV else line[1], line[2])
        else:
            if kind != PIPE:
                line = _device(model, link, work.setting[link], flow, drop)
            sign = 1.0 if work.ways[link] == FORWARD else -1.0 if work.ways[link] == BACKWARD else 0.0
            if (
                sign != 0
                and (kind == PIPE or kind > CURVE_PUMP)
                and sign * flow <= _SHUT
                and sign * line[0] <= _SHUT
            ):
                line = _shut(drop, 0.0) if sign * drop <= 0 else line
        work.base[link], work.conductance[link], work.error[link] = line


@merged
def keep_within_bounds(model: Model, solution: Solution, work: Work, part: int) -> None:
    """Stop a flow at the point where its link closes, or its valve holds it."""
    for place in members(work.parts.special, part):
        link = work.special[place]
        flow = solution.flow[link]
        is_set = link < len(model.kind) and not np.isnan(work.setting[link])
        if work.ways[link] == FORWARD:
            flow = max(flow, min(0.0, CLOSED * work.drop[link]))
        elif work.ways[link] == BACKWARD:
            flow = min(flow, max(0.0, CLOSED * work.drop[link]))
        if link < len(model.kind) and model.kind[link] == PORT:
            seepage = CLOSED * work.drop[link]
            flow = min(
                max(flow, model.pump[link, 0] + min(seepage, 0.0)), model.pump[link, 1] + max(seepage, 0.0)
            )
        if is_set and model.kind[link] == FCV:
            flow = min(flow, work.setting[link] + max(0.0, CLOSED * work.drop[link]))
        solution.flow[link] = flow
