"""Tanks with several links, through which water may pass while they are empty or full.

EPANET then shuts and opens the links in ever shorter steps. On average, that throttles the outlets of an
empty tank to what comes in, and the inlets of a full one to what goes out. Here each link has a port that
limits its flow, and the limits are set to give that average at once.
"""

import numpy as np

from netres.core.jit import inner
from netres.recovery.engines.native.layout import Plant, Running
from netres.recovery.engines.native.tanks import flow_limits

# Of the flow on a tank's other side, the share that is counted on in each round. The last cannot fail.
CREDIT = (0.998, 0.998, 0.998, 0.98, 0.9, 0.6, 0.0)
_RAISING_ROUNDS = 2
_NEAR_ENOUGH = 0.98
_NO_FLOW = 1e-5  # of the total demand


@inner
def _throttle_side(plant: Plant, running: Running, tank: int, side: int, limit: float, attempt: int) -> bool:
    """Side 0 is outflow and 1 inflow. `limit` is how far it may exceed the other side."""
    flow, bounds, sign = running.solution.flow, running.model.pump, 2.0 * side - 1
    ports = plant.tanks.port[plant.tanks.port_start[tank] : plant.tanks.port_start[tank + 1]]
    small = _NO_FLOW * running.model.total_demand
    own = other = held = 0.0
    for port in ports:
        own, other = own + max(sign * flow[port], 0.0), other + max(-sign * flow[port], 0.0)
        held += (sign * bounds[port, side] + small) if sign * (flow[port] - bounds[port, side]) >= 0 else 0.0
    allowed = limit + CREDIT[attempt] * other
    if own > limit + other + small:
        for port in ports:
            if sign * flow[port] > 0 or attempt + 1 == len(CREDIT):
                bounds[port, side] = sign * max(sign * flow[port], 0.0) * allowed / own
        return True
    if held > 0 and own < _NEAR_ENOUGH * allowed - small and attempt < _RAISING_ROUNDS:
        for port in ports:
            if sign * (flow[port] - bounds[port, side]) >= 0:
                bounds[port, side] += (allowed - own) * (bounds[port, side] + sign * small) / held
        return True
    return False


@inner
def throttle(plant: Plant, running: Running, span_s: float, attempt: int) -> bool:
    """After a solve, bring the ports' limits into line with the flows. Says whether any has changed."""
    changed = False
    for tank in range(len(running.volume)):
        if plant.tanks.port_start[tank + 1] > plant.tanks.port_start[tank]:
            least, most = flow_limits(plant, running, tank, span_s)
            changed |= _throttle_side(plant, running, tank, 0, -least, attempt)
            changed |= _throttle_side(plant, running, tank, 1, most, attempt)
    return changed


@inner
def open_idle_ports(plant: Plant, running: Running) -> None:
    """Before a step, lift each limit that held nothing back in the last."""
    flow, bounds = running.solution.flow, running.model.pump
    for port in plant.tanks.port:
        bounds[port, 0] = bounds[port, 0] if flow[port] <= bounds[port, 0] else -np.inf
        bounds[port, 1] = bounds[port, 1] if flow[port] >= bounds[port, 1] else np.inf
