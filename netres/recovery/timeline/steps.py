"""The start and end of each step of a history: what has changed, what was lost, and when to stop."""

import numpy as np

from netres.core.jit import inner
from netres.recovery.timeline.layout import (
    DOUBT,
    HOUR_S,
    LAST_EVENT,
    NEXT_EVENT,
    NOW,
    OUT_OF_TIME,
    RECOVERED,
    RUNNING,
    SKIPPED,
    STILL_SHORT,
    STORED,
    WANTED,
    Events,
    Horizon,
    Ledger,
    Seen,
)

_QUIET_H = 24  # service is back after this long with no loss of the earthquake's making
_QUIET_SHARE, _QUIET_OF_UNDAMAGED = 2e-4, 0.05  # the loss that counts as none: of demand, and of the usual
_REFILLED = 0.9  # of the water that the undamaged network holds
LONGEST_REFILL_H = 14 * 24
_SAME_LOSS = 0.01  # two cycles whose losses are this close repeat each other
_SAFE_DRAIN = 0.25  # of the stored water, which may be drained in the cycles that are skipped
_LONGEST_SETTLING_H = 28 * 24


@inner
def _update(events: Events, now: float) -> float:
    """Bring the flags up to now. Returns the time of the next change that is already known."""
    changed, soonest = False, np.inf
    for entry in range(len(events.mended)):
        shut_s, mended_s = events.shut_s[entry], events.mended_s[entry]
        mended, shut = mended_s <= now, shut_s <= now < mended_s
        changed |= (mended != events.mended[entry]) | (shut != events.shut[entry])
        events.mended[entry], events.shut[entry] = mended, shut
        soonest = min(soonest, shut_s if shut_s > now else np.inf, np.inf if mended else mended_s)
    for facility in range(len(events.out)):
        out = events.back_s[facility] > now
        changed |= out != events.out[facility]
        events.out[facility], soonest = out, min(soonest, events.back_s[facility] if out else np.inf)
    for fire in range(len(events.burning)):
        burning = events.fire_end_s[fire] > now and events.fire_left_m3[fire] > 0
        changed |= burning != events.burning[fire]
        events.burning[fire], soonest = burning, min(soonest, events.fire_end_s[fire] if burning else np.inf)
    events.changed[0] = changed
    return soonest


@inner
def _all_done(events: Events) -> bool:
    done = True
    for entry in range(len(events.mended)):
        done &= events.mended[entry]
    for facility in range(len(events.out)):
        done &= not events.out[facility]
    return done and not _any_burning(events)


@inner
def _sums(horizon: Horizon, ledger: Ledger, first: int, last: int) -> tuple[float, float]:
    """Over these hours: the loss that the earthquake adds, and the most that counts as none."""
    lost = usual = wanted = 0.0
    for hour in range(max(first, 0), last):
        lost, usual, wanted = (
            lost + ledger.lost[hour],
            usual + horizon.lost[hour],
            wanted + ledger.wanted[hour],
        )
    return lost - usual, _QUIET_SHARE * wanted + _QUIET_OF_UNDAMAGED * usual


@inner
def _ending(horizon: Horizon, ledger: Ledger, hour: int, calm_h: int) -> int:
    """Once all is mended. Tanks that are still low could yet run dry, so they are given a day."""
    added, none = _sums(horizon, ledger, hour - _QUIET_H, hour)
    if (
        calm_h > 0
        and added <= none
        and (calm_h >= _QUIET_H or ledger.stored[hour] >= _REFILLED * horizon.stored[hour])
    ):
        return RECOVERED
    return STILL_SHORT if calm_h >= LONGEST_REFILL_H else RUNNING


@inner
def _start_cycle(ledger: Ledger) -> None:
    ledger.leaked[1] = ledger.leaked[0]
    for place in range(len(ledger.node_lost)):
        ledger.node_lost_before[place] = ledger.node_lost[place]


@inner
def _any_burning(events: Events) -> bool:
    found = False
    for fire in range(len(events.burning)):
        found |= events.burning[fire]
    return found


@inner
def _skip_cycles(horizon: Horizon, ledger: Ledger, hour: int, calm_h: int) -> None:
    """In a long wait, repeat the last cycle of the patterns, once it repeats the one before."""
    cycle, clock = horizon.cycle_h, ledger.clock
    cycles = int((min(clock[NEXT_EVENT], horizon.end_s) - clock[NOW]) // (cycle * HOUR_S))
    calm_h = min(calm_h, int(hour - horizon.periodic_s / HOUR_S))
    if cycles > 0 and calm_h >= 2 * cycle:
        last, none = _sums(horizon, ledger, hour - cycle, hour)
        repeats = (
            abs(last - _sums(horizon, ledger, hour - 2 * cycle, hour - cycle)[0]) <= _SAME_LOSS * last + none
        )
        fall = (ledger.stored[hour - 2 * cycle] - ledger.stored[hour]) / 2
        fall = min(fall, ledger.stored[hour - cycle] - ledger.stored[hour])
        if (repeats and fall * cycles <= _SAFE_DRAIN * ledger.stored[hour]) or calm_h >= _LONGEST_SETTLING_H:
            ledger.again[hour] = cycles
            clock[NOW] += cycles * cycle * HOUR_S
            clock[SKIPPED] += cycles * cycle * HOUR_S
            ledger.leaked[0] += cycles * (ledger.leaked[0] - ledger.leaked[1])
            for place in range(len(ledger.node_lost)):
                ledger.node_lost[place] += cycles * (ledger.node_lost[place] - ledger.node_lost_before[place])
    _start_cycle(ledger)


@inner
def begin_step(horizon: Horizon, events: Events, seen: Seen, ledger: Ledger) -> float:
    """Returns the longest that the step may be, or 0 if the history is over."""
    clock = ledger.clock
    hour, into = divmod(clock[NOW] - clock[SKIPPED], HOUR_S)
    calm_h = int((clock[NOW] - clock[LAST_EVENT]) // HOUR_S)
    adaptive = into == 0 and not horizon.fixed and not horizon.steady
    if into == 0:
        ledger.stored[int(hour)] = seen.totals[STORED]
    if adaptive and calm_h % horizon.cycle_h == 0 and clock[NEXT_EVENT] < np.inf and not _any_burning(events):
        _skip_cycles(horizon, ledger, int(hour), calm_h)
    clock[NEXT_EVENT] = _update(events, clock[NOW])
    if events.changed[0]:
        clock[LAST_EVENT], calm_h = clock[NOW], 0
        _start_cycle(ledger)
    if not horizon.fixed and _all_done(events):
        if horizon.steady and into == 0 and clock[NOW] >= clock[LAST_EVENT] + HOUR_S:
            ledger.status[0] = RECOVERED
        elif adaptive:
            ledger.status[0] = _ending(horizon, ledger, int(hour), calm_h)
    if ledger.status[0] == RUNNING and clock[NOW] >= horizon.end_s:
        ledger.status[0] = OUT_OF_TIME
    if ledger.status[0] != RUNNING:
        return 0.0
    span = min(clock[NEXT_EVENT], horizon.end_s) - clock[NOW]
    return span if horizon.steady and not _all_done(events) else min(span, HOUR_S - into)


@inner
def end_step(events: Events, seen: Seen, ledger: Ledger, span_s: float) -> None:
    lack = 0.0
    for place in range(len(seen.lack)):
        lack += seen.lack[place]
        ledger.node_lost[place] += seen.lack[place] * span_s
    for entry in range(len(seen.outflow)):
        ledger.leaked[0] += seen.outflow[entry] * span_s
    for fire in range(len(events.burning)):
        events.fire_left_m3[fire] -= events.burning[fire] * seen.fire_flow[fire] * span_s
    time = ledger.clock[NOW] - ledger.clock[SKIPPED]
    end = time + span_s
    while time < end:
        hour = int(time // HOUR_S)
        part = min(end, (hour + 1) * HOUR_S) - time
        ledger.wanted[hour] += seen.totals[WANTED] * part
        ledger.lost[hour] += lack * part
        ledger.doubt[hour] += seen.totals[DOUBT] * part
        for place in range(len(ledger.watched)):
            ledger.watched_lost[hour, place] += seen.lack[ledger.watched[place]] * part
        time += part
    ledger.clock[NOW] += span_s
