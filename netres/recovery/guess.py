"""A guess at each state's outage days, from its damage and its first moment. It costs no further solve.

It only decides which states are followed, so its rough weights bear on the width of intervals alone.
"""

import numpy as np

from netres.core.arrays import Mask, Vector
from netres.damage.states import DamageSet
from netres.recovery.histories import Follower
from netres.recovery.timeline.layout import DAY_S

_PRESSURE_M = 30.0
# For each day of the crews' work: the share of demand lost, per share lost at first and per share leaking.
_OF_FIRST_LOSS, _OF_LEAKAGE = 0.25, 0.01
_OF_CARRIED = 0.05  # of the demand that a broken pipe normally feeds, while it is replaced
_OF_FACILITIES = 0.25  # of the mean time that they are out


def guess_outage_days(follower: Follower, damage: DamageSet, first_loss: Vector, strong: Mask) -> Vector:
    """`first_loss` is the share of demand that each state loses at once."""
    plan, whole = follower.plan, float(follower.customers.use.sum())
    entries = plan.damage(damage)
    own_days = (entries.work_s + entries.broken * entries.isolation_s) / plan.crews.shift_s
    flow = entries.orifice * np.sqrt(_PRESSURE_M) * (1 + entries.severs) * (not follower.engine.steady)
    share = _OF_FIRST_LOSS * first_loss + _OF_LEAKAGE * damage.per_state(flow) / whole
    cut_off = entries.severs * (entries.cut_off_m3_s + _OF_CARRIED * entries.carried_m3_s) / whole
    of_pipes = share * damage.per_state(own_days) / plan.crews.number.max() + damage.per_state(
        cut_off * own_days
    )

    out_days = strong[:, None] * plan.unpowered_s / DAY_S
    if damage.failed.shape[1]:
        out_days = np.maximum(out_days, damage.failed * plan.restoration_s / DAY_S)
    mean_days = out_days.sum(axis=1) / max(out_days.shape[1], 1)
    return of_pipes + first_loss * out_days.max(axis=1, initial=0) + _OF_FACILITIES * mean_days
