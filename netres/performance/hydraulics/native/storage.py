"""Tanks within a step of time, solved with the rest of the network.

A tank takes an inflow in proportion to the rise of its head, up to the room that it has, and gives water as
its head falls, up to what it holds. At either limit its node is an ordinary junction, whose head may pass the
tank's top or bottom. So an empty tank needs no status, and cannot chatter.
"""

from netres.performance.hydraulics.native.compiling import merged
from netres.performance.hydraulics.native.layout import Model, Solution, Work
from netres.performance.hydraulics.native.parts import members

_FLOW_TOLERANCE = 1e-7  # of the total demand
_LEAST_FLOW = 1e-5  # of the total demand: it keeps some slope at a limit, so that a step cannot be endless


@merged
def linearise_storage(model: Model, solution: Solution, work: Work, part: int, tolerance: float) -> int:
    """By a chord, as for a demand. Returns how many tanks are not yet on their law."""
    tanks, unsettled = work.storage, 0
    for tank in members(work.parts.tanks, part):
        node, rate = tanks.node[tank], tanks.rate[tank]
        if not solution.live[node]:
            tanks.inflow[tank] = tanks.due[tank] = tanks.slope[tank] = 0.0
            continue
        free = rate * (solution.head[node] - tanks.head[tank])
        due, inflow = min(max(free, tanks.least[tank]), tanks.most[tank]), tanks.inflow[tank]
        apart, gap = abs(due - inflow), abs(free - inflow)
        slope = rate if due == free else rate * min((apart + _LEAST_FLOW * model.total_demand) / gap, 1.0)
        unsettled += gap > tolerance * rate and apart > _FLOW_TOLERANCE * model.total_demand
        tanks.due[tank], tanks.slope[tank] = due, slope
        work.ground[node] += slope
        work.step[node] -= due
    return unsettled


@merged
def update_storage(work: Work, part: int, length: float) -> None:
    tanks = work.storage
    for tank in members(work.parts.tanks, part):
        target = tanks.due[tank] + tanks.slope[tank] * work.step[tanks.node[tank]]
        inflow = tanks.inflow[tank] + length * (target - tanks.inflow[tank])
        tanks.inflow[tank] = min(max(inflow, tanks.least[tank]), tanks.most[tank])
