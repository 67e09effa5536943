"""Allocating the arrays of a history."""

import math

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.recovery.timeline.layout import (
    DAY_S,
    HOUR_S,
    Crews,
    Damage,
    Events,
    Horizon,
    Job,
    Ledger,
    Roster,
    Seen,
)

NO_FIRES = np.empty((0, 4))
_NONE = np.empty(0, dtype=np.int64)


def no_crews(customers: Index) -> Crews:
    return Crews(0, np.empty(0), _NONE, 0.0, DAY_S, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, customers, _NONE, _NONE)


def no_damage() -> Damage:
    kinds = dict.fromkeys(("pipe", "segment", "below"), np.int64)
    kinds |= dict.fromkeys(("severs", "broken", "obvious", "urgent"), np.bool_)  # type: ignore[arg-type]
    return Damage(
        *(np.empty((0, 2) if name == "xy_m" else 0, kinds.get(name, float)) for name in Damage._fields)
    )


def fixed_horizon(end_s: float, steady: bool = False) -> Horizon:
    return Horizon(float(end_s), True, steady, 24, 0.0, np.empty(0), np.empty(0))


def new_events(entries: int, back_s: Vector, wrecked: Mask, fires: Matrix = NO_FIRES) -> Events:
    """`fires` has rows of node, flow, volume and the latest end."""
    return Events(
        shut_s=np.full(entries, np.inf),
        mended_s=np.full(entries, np.inf),
        found=np.zeros(entries, dtype=bool),
        back_s=np.rint(back_s).astype(float),
        wrecked=np.array(wrecked, dtype=bool),
        fire_node=fires[:, 0].astype(np.int64),
        fire_m3_s=fires[:, 1].copy(),
        fire_left_m3=fires[:, 2].copy(),
        fire_end_s=np.rint(fires[:, 3]),
        shut=np.zeros(entries, dtype=bool),
        mended=np.zeros(entries, dtype=bool),
        out=np.zeros(len(back_s), dtype=bool),
        burning=np.zeros(len(fires), dtype=bool),
        changed=np.zeros(1, dtype=bool),
    )


def new_job(crews: Crews, damage: Damage, events: Events, horizon: Horizon, watched: Index = _NONE) -> Job:
    """Crews start from the origin of the damage's coordinates."""
    entries, customers, hours = len(damage.pipe), len(crews.customers), math.ceil(horizon.end_s / HOUR_S) + 1
    most = int(crews.number.max(initial=0))
    roster = Roster(
        free_s=np.zeros(most),
        xy_m=np.zeros((most, 2)),
        tasks=np.empty((2 * entries, 5)),
        taken=np.zeros(1, dtype=np.int64),
        lacking=np.zeros(len(crews.feeder) + 1),
    )
    ledger = Ledger(
        clock=np.zeros(4),
        status=np.zeros(1, dtype=np.int64),
        wanted=np.zeros(hours),
        lost=np.zeros(hours),
        doubt=np.zeros(hours),
        stored=np.zeros(hours),
        again=np.zeros(hours, dtype=np.int64),
        node_lost=np.zeros(customers),
        node_lost_before=np.zeros(customers),
        watched=watched,
        watched_lost=np.zeros((hours, len(watched))),
        leaked=np.zeros(2),
    )
    seen = Seen(np.zeros(customers), np.zeros(entries), np.zeros(len(events.burning)), np.zeros(3))
    return Job(crews, damage, events, roster, seen, horizon, ledger)


def undamaged_job(customers: Index, horizon: Horizon, watched: Index = _NONE) -> Job:
    events = new_events(0, np.empty(0), np.empty(0, dtype=bool))
    return new_job(no_crews(customers), no_damage(), events, horizon, watched)
