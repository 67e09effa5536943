"""Finding damage, and sending crews to it."""

import numpy as np

from netres.core.arrays import GOLDEN_STEP
from netres.core.jit import inner
from netres.recovery.timeline.layout import (
    DAY_S,
    ISOLATE,
    MOST_GAIN,
    NEXT_EVENT,
    NOW,
    REPAIR,
    REPLACE,
    Crews,
    Damage,
    Events,
    Ledger,
    Roster,
    Seen,
)
from netres.recovery.timeline.orders import score, sum_lacking

_SAME = 1e-6  # scores this close, as a share, are equal


@inner
def _after_work(crews: Crews, start_s: float, work_s: float) -> float:
    """When this much work ends, with a pause at the end of each shift."""
    days, into = divmod(start_s - crews.start_s, DAY_S)
    done = min(into, crews.shift_s) + np.rint(work_s)
    more = max(np.ceil(done / crews.shift_s) - 1, 0.0)
    return max(crews.start_s + (days + more) * DAY_S + done - more * crews.shift_s, start_s)


@inner
def _next_shift(crews: Crews, now: float) -> float:
    """Now, if crews are at work."""
    days, into = divmod(now - crews.start_s, DAY_S)
    return crews.start_s if days < 0 else now if into < crews.shift_s else crews.start_s + (days + 1) * DAY_S


@inner
def _discover(crews: Crews, damage: Damage, events: Events, seen: Seen, now: float) -> None:
    for entry in range(len(damage.pipe)):
        if events.found[entry]:
            continue
        if damage.obvious[entry] or seen.outflow[entry] > crews.visible_m3_s or now >= crews.hidden_s:
            events.found[entry] = True
            for other in range(len(damage.pipe) if damage.segment[entry] >= 0 else 0):
                if damage.segment[other] == damage.segment[entry] and events.mended_s[other] > now:
                    events.shut_s[entry] = min(events.shut_s[entry], max(events.shut_s[other], now))


@inner
def _task(damage: Damage, events: Events, entry: int, now: float) -> int:
    """What can be done about this entry now, or -1."""
    if not events.found[entry] or events.mended_s[entry] < np.inf:
        return -1
    if damage.segment[entry] < 0 or events.shut_s[entry] <= now:
        return REPLACE if damage.broken[entry] else REPAIR
    return ISOLATE if events.shut_s[entry] == np.inf else -1


@inner
def _distance_m(damage: Damage, roster: Roster, crew: int, entry: int) -> float:
    east, north = damage.xy_m[entry, 0] - roster.xy_m[crew, 0], damage.xy_m[entry, 1] - roster.xy_m[crew, 1]
    return np.sqrt(east * east + north * north)


@inner
def _choose(
    crews: Crews, damage: Damage, events: Events, roster: Roster, seen: Seen, crew: int, now: float
) -> int:
    best, highest = -1, 0.0
    for entry in range(len(damage.pipe)):
        task = _task(damage, events, entry, now)
        if task < 0 or (best >= 0 and damage.urgent[best] > damage.urgent[entry]):
            continue
        value = score(crews, damage, roster, seen, entry, task, _distance_m(damage, roster, crew, entry))
        if best < 0 or damage.urgent[entry] > damage.urgent[best]:
            better = True
        elif abs(value - highest) <= _SAME * abs(highest):
            better = damage.tie[entry] > damage.tie[best]
        else:
            better = value > highest
        if better:
            best, highest = entry, value
    return best


@inner
def _assign(
    crews: Crews, damage: Damage, events: Events, roster: Roster, crew: int, entry: int, now: float
) -> None:
    task = _task(damage, events, entry, now)
    arrival = _after_work(crews, now, _distance_m(damage, roster, crew, entry) * crews.travel_s_per_m)
    arrival = _next_shift(crews, arrival)
    end = _after_work(crews, arrival, damage.isolation_s[entry] if task == ISOLATE else damage.work_s[entry])
    if crews.grain_s > 1:  # up or down by chance, so that on average no time is gained or lost
        grains = np.floor(end / crews.grain_s + (damage.tie[entry] + roster.taken[0] * GOLDEN_STEP) % 1)
        end = max(grains, np.floor(arrival / crews.grain_s) + 1) * crews.grain_s
    if task == ISOLATE:
        for other in range(len(damage.pipe)):
            waiting = events.found[other] and events.mended_s[other] == np.inf
            if waiting and damage.segment[other] == damage.segment[entry]:
                events.shut_s[other] = end
    else:
        events.mended_s[entry] = end
    roster.free_s[crew] = end
    roster.xy_m[crew, 0], roster.xy_m[crew, 1] = damage.xy_m[entry, 0], damage.xy_m[entry, 1]
    row = roster.tasks[roster.taken[0]]
    row[0], row[1], row[2], row[3], row[4] = crew, task, entry, arrival, end
    roster.taken[0] += 1


@inner
def _next_chance(crews: Crews, damage: Damage, events: Events, now: float) -> float:
    """When work that now waits might start, other than by a task ending."""
    soonest, waits = np.inf, False
    for entry in range(len(damage.pipe)):
        waits |= _task(damage, events, entry, now) >= 0
        soonest = soonest if events.found[entry] else crews.hidden_s
    if waits:
        shift = _next_shift(crews, now)
        if shift > now:
            soonest = min(soonest, shift)
        for step in range(len(crews.from_s)):
            soonest = min(soonest, crews.from_s[step]) if crews.from_s[step] > now else soonest
    return soonest


@inner
def send_crews(
    crews: Crews, damage: Damage, events: Events, roster: Roster, seen: Seen, ledger: Ledger, span_s: float
) -> float:
    """Give every free crew a task. Returns `span_s`, shortened to the next event."""
    now, present = ledger.clock[NOW], 0
    soonest = ledger.clock[NEXT_EVENT]
    if len(roster.free_s):
        _discover(crews, damage, events, seen, now)
        for step in range(len(crews.from_s)):
            present = crews.number[step] if crews.from_s[step] <= now else present
        summed = crews.order != MOST_GAIN
        for crew in range(present if _next_shift(crews, now) == now else 0):
            if roster.free_s[crew] > now:
                continue
            if not summed and _any_task(damage, events, now):
                sum_lacking(crews, roster, seen)
                summed = True
            entry = _choose(crews, damage, events, roster, seen, crew, now)
            if entry < 0:
                break
            _assign(crews, damage, events, roster, crew, entry, now)
            soonest = min(soonest, roster.free_s[crew])
        soonest = min(soonest, _next_chance(crews, damage, events, now))
    for fire in range(len(events.fire_node)):
        if events.burning[fire] and seen.fire_flow[fire] > 0:
            soonest = min(soonest, now + np.ceil(events.fire_left_m3[fire] / seen.fire_flow[fire]))
    ledger.clock[NEXT_EVENT] = soonest
    return min(span_s, soonest - now)


@inner
def _any_task(damage: Damage, events: Events, now: float) -> bool:
    found = False
    for entry in range(len(damage.pipe)):
        found |= _task(damage, events, entry, now) >= 0
    return found
