"""Water leaving the network: demands, emitters and the orifices of damaged pipes.

Each is linearised by the same kind of chord as a pipe, here across the corners where it runs dry or
is fully served.
"""

import numpy as np

from netres.core.jit import inner
from netres.performance.hydraulics.native.layout import Model, Solution, Work

# An outlet is on its law if its head is within tolerance, or if its flow is this close.
_SHARE_TOLERANCE = 1e-5  # of a node's own demand
_OUTFLOW_TOLERANCE = 1e-7  # of the total demand


@inner
def linearise_demands(model: Model, solution: Solution, work: Work, tolerance: float) -> int:
    """Start each node's row of the matrix. Returns how many demands are not yet on their law."""
    unsettled = 0
    for node in range(len(model.elevation)):
        per_metre = model.per_metre[node]
        pressure = (solution.head[node] - model.dry_head[node]) * per_metre
        share, due = solution.share[node], np.sqrt(min(max(pressure, 0.0), 1.0))
        gap, apart = pressure - share * share, due - share
        within = (pressure > 0) & (pressure < 1)
        slope = (1.0 if within else abs(apart)) / ((due + share if within else abs(gap)) + 1e-12) * per_metre
        wanted = work.wanted[node]
        unsettled += (wanted > 0) & (abs(apart) > _SHARE_TOLERANCE) & (abs(gap) > tolerance * per_metre)
        work.share_slope[node] = slope
        work.ground[node] = work.floor[node] + wanted * slope
        work.step[node] = -work.fixed[node] - wanted * due
    return unsettled


@inner
def linearise_orifices(model: Model, solution: Solution, work: Work, tolerance: float) -> int:
    """Returns how many emitters and orifices are not yet on their law."""
    emitters, unsettled = len(model.emitter), 0
    for outlet in range(emitters + work.size[0]):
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


@inner
def update_outlets(model: Model, solution: Solution, work: Work, length: float) -> None:
    """Move the heads and outflows this share of the way to the linear solution."""
    for node in range(len(model.elevation)):
        per_metre = model.per_metre[node]
        pressure = (solution.head[node] - model.dry_head[node]) * per_metre
        target = np.sqrt(min(max(pressure, 0.0), 1.0)) + work.share_slope[node] * work.step[node]
        solution.share[node] = min(
            max(solution.share[node] + length * (target - solution.share[node]), 0.0), 1.0
        )
    for outlet in range(len(model.emitter) + work.size[0]):
        target = work.outlet_due[outlet] + work.outlet_slope[outlet] * work.step[work.outlet_node[outlet]]
        solution.outflow[outlet] = max(
            solution.outflow[outlet] + length * (target - solution.outflow[outlet]), 0.0
        )
    for node in range(len(model.elevation) + work.size[0]):
        solution.head[node] += length * work.step[node]
