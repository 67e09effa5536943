"""Tank levels from step to step."""

import numpy as np

from netres.core.arrays import Vector
from netres.core.jit import inner
from netres.recovery.engines.native.layout import ESCAPED, Plant, Running, Tanks

# A step is solved at this share of the way from its first level to its last. A half is the most accurate, and
# a little more damps the swings between tanks that are closely joined.
_IMPLICIT = 0.55
_BRIMMING_S = 1.0  # a tank that overflows holds its head, as if over so short a step
_SMALL = 1e-9  # of a tank's capacity


@inner
def _piece(values: Vector, first: int, last: int, at: float) -> int:
    while first < last - 2 and values[first + 1] < at:
        first += 1
    return first


@inner
def capacity(tanks: Tanks, tank: int) -> float:
    return tanks.volume[tanks.start[tank + 1] - 1]


@inner
def head_and_area(tanks: Tanks, tank: int, volume: float) -> tuple[float, float]:
    at = _piece(tanks.volume, tanks.start[tank], tanks.start[tank + 1], volume)
    area = (tanks.volume[at + 1] - tanks.volume[at]) / (tanks.head[at + 1] - tanks.head[at])
    return tanks.head[at] + (volume - tanks.volume[at]) / area, area


@inner
def flow_limits(plant: Plant, running: Running, tank: int, span_s: float) -> tuple[float, float]:
    """On its net inflow. A tank empties over no less than the shortest step, and fills over the whole one."""
    volume = running.volume[tank]
    room = np.inf if plant.tanks.overflows[tank] else capacity(plant.tanks, tank) - volume
    return -volume / plant.shortest_s, room / span_s


@inner
def set_storage(plant: Plant, running: Running, span_s: float) -> bool:
    """Give the solver each tank's law for a step of about this length. Says whether one has become empty, or
    has stopped being so.
    """
    storage, changed = running.work.storage, False
    for tank in range(len(running.volume)):
        node, volume = storage.node[tank], running.volume[tank]
        room, (head, area) = capacity(plant.tanks, tank) - volume, head_and_area(plant.tanks, tank, volume)
        brims = plant.tanks.overflows[tank] and room <= 0 and storage.inflow[tank] > 0
        storage.head[tank], storage.rate[tank] = head, area / (_BRIMMING_S if brims else _IMPLICIT * span_s)
        least, most = flow_limits(plant, running, tank, span_s)
        has_ports = plant.tanks.port_start[tank + 1] > plant.tanks.port_start[tank]
        storage.least[tank], storage.most[tank] = (
            -np.inf if has_ports else least,
            np.inf if has_ports else most,
        )
        storage.inflow[tank] = min(max(storage.inflow[tank], storage.least[tank]), storage.most[tank])
        changed |= running.work.spent[node] != (volume <= 0)
        running.work.spent[node] = volume <= 0
    return changed


@inner
def time_to_limit_s(plant: Plant, running: Running, filling: bool) -> float:
    """Until the first tank is empty or, if that is asked, full. It is rounded down to whole seconds."""
    soonest = np.inf
    for tank in range(len(running.volume)):
        inflow, volume = running.work.storage.inflow[tank], running.volume[tank]
        room = capacity(plant.tanks, tank) - volume
        if inflow < 0 < volume:
            soonest = min(soonest, volume / -inflow)
        elif filling and inflow > 0 and room > 0:
            soonest = min(soonest, room / inflow)
    return max(np.floor(soonest + 1e-6), 1.0)


@inner
def move_tanks(plant: Plant, running: Running, span_s: float) -> float:
    """Returns the water that they then hold.

    The last second's worth in a tank that empties is written off.
    """
    stored = 0.0
    for tank in range(len(running.volume)):
        inflow, most = running.work.storage.inflow[tank], capacity(plant.tanks, tank)
        moved = running.volume[tank] + inflow * span_s
        volume = (
            0.0 if moved <= max(-inflow, _SMALL * most) else most if moved >= most * (1 - _SMALL) else moved
        )
        running.tallies[ESCAPED] += moved - volume
        running.volume[tank] = volume
        stored += volume
    return stored
