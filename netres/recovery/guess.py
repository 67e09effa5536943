"""A guess at each state's outage days, from its damage, its first moment and its facilities.

It decides which states are followed and helps to rank projects. No reported figure is taken from it.
"""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Mask, Vector
from netres.damage.states import DamageSet
from netres.recovery.histories import Follower
from netres.recovery.timeline.layout import DAY_S

_PRESSURE_M = 30.0
# For each day of the crews' work: the share of demand lost, per share lost at first and per share leaking.
OF_FIRST_LOSS, _OF_LEAKAGE = 0.25, 0.01
_OF_CARRIED = 0.05  # of the demand that a broken pipe normally feeds, while it is replaced
_TOGETHER = 1.0  # failures that are harmless alone: times their mean days out, and the share that fail


class Alone(NamedTuple):
    """Outage days in a network that is otherwise sound."""

    of_failure: Vector  # per facility: its share of that of its whole station
    of_strong_shaking: float  # which cuts the power and starts the fires


def terms(follower: Follower, damage: DamageSet) -> tuple[Vector, Vector, Vector]:
    """For each entry: the outage days of those whom it cuts off, what its leakage adds to the share of demand
    that is short, and the days for which it keeps all the crews busy.
    """
    entries, crews, whole = (
        follower.plan.damage(damage),
        follower.plan.crews,
        float(follower.customers.use.sum()),
    )
    days = (entries.work_s + entries.broken * entries.isolation_s) / crews.shift_s
    flow = entries.orifice * np.sqrt(_PRESSURE_M) * (1 + entries.severs) * (not follower.engine.steady)
    cut_off = entries.severs * (entries.cut_off_m3_s + _OF_CARRIED * entries.carried_m3_s) / whole
    return cut_off * days, _OF_LEAKAGE * flow / whole, days / crews.number.max()


def guess_outage_days(
    follower: Follower, damage: DamageSet, first_loss: Vector, strong: Mask, alone: Alone
) -> Vector:
    """`first_loss` is the share of demand that each state loses at once."""
    own_days, share, crew_days = map(damage.per_state, terms(follower, damage))
    of_pipes = own_days + (OF_FIRST_LOSS * first_loss + share) * crew_days
    failed = damage.failed if damage.failed.shape[1] else np.zeros((len(damage), len(alone.of_failure)))
    out_days = np.einsum("sf,f->s", failed, follower.plan.restoration_s) / DAY_S / max(failed.shape[1], 1)
    of_facilities = (
        np.einsum("sf,f->s", failed, alone.of_failure) + _TOGETHER * out_days * failed.mean(axis=1)
        if failed.size
        else 0.0
    )
    return of_pipes + of_facilities + strong * alone.of_strong_shaking
