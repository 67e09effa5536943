"""Water leaving the network: demands, emitters and the orifices of damaged pipes.

Each is linearised by the same kind of chord as a pipe, here across the corners where it runs dry or
is fully served.
"""

import numpy as np

from netres.core.jit import inline
from netres.performance.hydraulics.native.compiling import merged
from netres.performance.hydraulics.native.layout import Model, Solution, Work
from netres.performance.hydraulics.native.parts import members, span

# An outlet is on its law if its head is within tolerance, or if its flow is this close.
_SHARE_TOLERANCE = np.float32(1e-5)  # of a node's own demand
_OUTFLOW_TOLERANCE = 1e-7  # of the total demand
# The law of demand is worked out in single precision, as the results are.
_NONE, _ALL, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)


@inline
def _due_share(pressure: np.float32) -> np.float32:
    """`pressure` is 1 where the whole demand is met."""
    return np.sqrt(min(max(pressure, _NONE), _ALL))


@merged
def linearise_demands(model: Model, solution: Solution, work: Work, part: int, tolerance: float) -> int:
    """Start each node's row of the matrix. Returns how many demands are not yet on their law."""
    unsettled = 0
    for node in span(work.parts.division.node_start, part):
        per_metre, wanted = model.per_metre[node], work.wanted[node]
        pressure = np.float32((solution.head[node] - model.dry_head[node]) * per_metre)
        share, due = np.float32(solution.share[node]), _due_share(pressure)
        gap, apart = abs(pressure - share * share), abs(due - share)
        within = (pressure > _NONE) & (pressure < _ALL)
        slope = (_ALL if within else apart) / ((due + share if within else gap) + _TINY) * per_metre
        unsettled += (wanted > 0) & (apart > _SHARE_TOLERANCE) & (gap > tolerance * per_metre)
        work.share_slope[node] = slope
        work.ground[node] = work.floor[node] + wanted * slope
        work.step[node] = -work.fixed[node] - wanted * due
    return unsettled


@merged
def linearise_orifices(model: Model, solution: Solution, work: Work, part: int, tolerance: float) -> int:
    """Returns how many emitters and orifices are not yet on their law."""
    emitters, unsettled = len(model.emitter), 0
    for outlet in members(work.parts.outlets, part):
        node, coefficient = work.outlet_node[outlet], work.outlet_coefficient[outlet]
        if outlet >= emitters:
            work.ground[node], work.step[node] = work.floor[node], 0.0
        pressure, flow = solution.head[node] - work.outlet_elevation[outlet], solution.outflow[outlet]
        due = slope = 0.0
        if solution.live[node] and coefficient > 0:
            exponent = model.emitter_exponent if outlet < emitters else 0.5
            if exponent == 0.5:
                due, gap = coefficient * np.sqrt(max(pressure, 0.0)), pressure - (flow / coefficient) ** 2
            else:
                due, gap = (
                    coefficient * max(pressure, 0.0) ** exponent,
                    pressure - (flow / coefficient) ** (1 / exponent),
                )
            slope = abs((due - flow) / gap) if abs(gap) > 1e-9 else exponent * due / max(pressure, 1e-12)
            unsettled += abs(gap) > tolerance and abs(due - flow) > _OUTFLOW_TOLERANCE * model.total_demand
        work.outlet_slope[outlet], work.outlet_due[outlet] = slope, due
        work.ground[node] += slope
        work.step[node] -= due
    return unsettled


@merged
def update_outlets(model: Model, solution: Solution, work: Work, part: int, length: float) -> None:
    """Move the heads and outflows this share of the way to the linear solution."""
    for node in span(work.parts.division.node_start, part):
        pressure = np.float32((solution.head[node] - model.dry_head[node]) * model.per_metre[node])
        target = _due_share(pressure) + work.share_slope[node] * work.step[node]
        solution.share[node] = min(
            max(solution.share[node] + length * (target - solution.share[node]), 0.0), 1.0
        )
        solution.head[node] += length * work.step[node]
    for outlet in members(work.parts.outlets, part):
        target = work.outlet_due[outlet] + work.outlet_slope[outlet] * work.step[work.outlet_node[outlet]]
        solution.outflow[outlet] = max(
            solution.outflow[outlet] + length * (target - solution.outflow[outlet]), 0.0
        )
    for cut in members(work.parts.cuts, part):
        cut_node = np.uint64(len(model.elevation) + cut)
        solution.head[cut_node] += length * work.step[cut_node]
