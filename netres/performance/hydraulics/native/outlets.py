"""Water leaving the network: demands, emitters and the orifices of damaged pipes.

Each is linearised by the same kind of chord as a pipe, here across the corners where it runs dry or
is fully served.
"""

import numpy as np

from netres.core.jit import inline
from netres.performance.hydraulics.native.layout import Model, Solution, Work
from netres.performance.hydraulics.native.merging import merged
from netres.performance.hydraulics.native.parts import members, span

# An outlet is on its law if its head is within tolerance, or if its flow is this close.
_SHARE_TOLERANCE = 1e-5  # of a node's own demand
_OUTFLOW_TOLERANCE = 1e-7  # of the total demand


@inline
def _due_share(pressure: float) -> float:
    """In single precision, as the results are. `pressure` is 1 where the whole demand is met."""
    return np.float64(np.sqrt(np.float32(min(max(pressure, 0.0), 1.0))))


@merged
def linearise_demands(model: Model, solution: Solution, work: Work, part: int, tolerance: float) -> int:
    """Start each node's row of the matrix. Returns how many demands are not yet on their law."""
    unsettled = 0
    for node in span(work.parts.division.node_start, part):
        per_metre = model.per_metre[node]
        pressure = (solution.head[node] - model.dry_head[node]) * per_metre
        share, due = solution.share[node], _due_share(pressure)
        gap, apart = pressure - share * share, due - share
        within = (pressure > 0) & (pressure < 1)
        rise, run = 1.0 if within else abs(apart), due + share if within else abs(gap)
        slope = np.float32(rise) / np.float32(run + 1e-12) * per_metre
        wanted = work.wanted[node]
        unsettled += (wanted > 0) & (abs(apart) > _SHARE_TOLERANCE) & (abs(gap) > tolerance * per_metre)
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
        per_metre = model.per_metre[node]
        pressure = (solution.head[node] - model.dry_head[node]) * per_metre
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
        solution.head[len(model.elevation) + cut] += length * work.step[len(model.elevation) + cut]
