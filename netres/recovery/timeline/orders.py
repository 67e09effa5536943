"""Which task a free crew takes. Each order gives a task a score, and the highest goes first."""

import numpy as np

from netres.core.jit import inner
from netres.recovery.timeline.layout import (
    BREAKS_FIRST,
    ISOLATE,
    LARGEST_FIRST,
    NEAREST_FIRST,
    REPAIR,
    Crews,
    Damage,
    Roster,
    Seen,
)

_SHORTEST_S = 60.0  # so that a task which takes no time has a finite gain
SPARE_WORTH = 0.02  # of the demand that a pipe normally feeds, when others are feeding it
USUAL_M_S = 1.0  # the speed at which a main would carry water to those who are short
_NOMINAL_PRESSURE_ROOT = 1.0  # a dry opening counts as if it had 1 m of pressure


@inner
def sum_lacking(crews: Crews, roster: Roster, seen: Seen) -> None:
    """For each node, the flow that it and all whom it feeds are short of. Last comes the whole shortfall."""
    lacking = roster.lacking
    for node in range(len(lacking)):
        lacking[node] = 0.0
    for place in range(len(crews.customers)):
        lacking[crews.customers[place]] = seen.lack[place]
        lacking[-1] += seen.lack[place]
    for place in range(len(crews.outward) - 1, -1, -1):
        node = crews.outward[place]
        if crews.feeder[node] >= 0:
            lacking[crews.feeder[node]] += lacking[node]


@inner
def _gain(
    crews: Crews, damage: Damage, roster: Roster, seen: Seen, entry: int, task: int, travel_s: float
) -> float:
    """The flow that a task saves or restores, for each second of the crew's time."""
    outflow = max(seen.outflow[entry], _NOMINAL_PRESSURE_ROOT * damage.orifice[entry])
    saved, busy_s = crews.water_worth * outflow, travel_s + _SHORTEST_S
    if task == REPAIR and not damage.severs[entry]:
        return saved / (busy_s + damage.work_s[entry])
    restored = SPARE_WORTH * damage.carried_m3_s[entry]
    restored += roster.lacking[damage.below[entry]] if damage.below[entry] >= 0 else 0.0
    bore_m2 = np.pi * damage.diameter_m[entry] ** 2 / 4
    helped = crews.bore_worth * min(bore_m2 * USUAL_M_S, roster.lacking[-1])
    if task != ISOLATE:
        return (restored + helped) / (busy_s + damage.work_s[entry])
    busy_s += damage.isolation_s[entry]
    alone = (saved - max(damage.cut_off_m3_s[entry] - restored, 0.0)) / busy_s
    return max(alone, (saved + restored + helped) / (busy_s + damage.work_s[entry]))


@inner
def score(
    crews: Crews, damage: Damage, roster: Roster, seen: Seen, entry: int, task: int, metres: float
) -> float:
    if crews.order == NEAREST_FIRST:
        return -metres
    if crews.order == LARGEST_FIRST:
        return damage.diameter_m[entry] + 1e-6 * task
    if crews.order == BREAKS_FIRST:
        return damage.diameter_m[entry] + 100.0 * (2 if task == ISOLATE else task - REPAIR)
    return _gain(crews, damage, roster, seen, entry, task, metres * crews.travel_s_per_m)
