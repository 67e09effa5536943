"""What the histories of a thinned set of states say of the risk."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Mask, Vector
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.performance.metrics import OUTAGE_DAYS
from netres.recovery.outages import Outages, Outlook
from netres.risk.assessment import Assessment
from netres.risk.estimates import Bounded, Estimate, Sampling
from netres.risk.losses import RETURN_PERIODS
from netres.risk.thinning import Thinned

_TYPICAL_STATES, _TYPICAL_RATIO = 5, 1.5  # the most states that show a level, and how far from it they may be
_JUST_OVER_DAYS = 1e-6


@dataclass(frozen=True)
class Course:
    """Service through time, and each customer's outage: a mean over some states."""

    outage_days: float
    curve: Vector
    node_days: Vector


@dataclass(frozen=True)
class Followed:
    outages: Outages
    assessment: Assessment
    missed: list[Estimate]  # the rate at which each goal is missed
    courses: dict[int | None, Course]  # by return period, or for the one event


def follow(
    outlook: Outlook,
    states: Thinned,
    damage: DamageSet,
    runner: Runner,
    label: str,
    courses: bool,
    known: tuple[Outages, Mask] | None = None,
) -> Followed:
    """`damage` is that of the thinned states, as it falls today or under a scheme.

    `known` is an earlier answer, and the states for which it no longer holds.
    """
    sampling = states.sampling
    if known is None or (courses and not sampling.annual):
        found = outlook.outages(damage, states.strong, runner, label)
    else:
        rows = np.flatnonzero(known[1])
        again = outlook.outages(damage.take(rows), states.strong[rows], runner, label) if len(rows) else None
        found = known[0].except_at(rows, again)
    values = [Bounded(low, high) for low, high in zip(found.low.T.copy(), found.high.T.copy(), strict=True)]
    metrics = dict(zip(found.metrics, values, strict=False))
    missed = [
        sampling.exceedance(taken, days + _JUST_OVER_DAYS)
        for taken, (_, days) in zip(values[len(metrics) :], outlook.goals, strict=True)
    ]
    shown: dict[int | None, Course] = {}
    if courses and sampling.annual:
        shown = {
            years: _typical(outlook, damage, states.strong, metrics[OUTAGE_DAYS], sampling, years, runner)
            for years in RETURN_PERIODS
        }
    elif courses:
        shown = {None: Course(sampling.total(metrics[OUTAGE_DAYS]).value, found.curve, found.node_days)}
    return Followed(found, Assessment(metrics, None, {}), missed, shown)


def _typical(
    outlook: Outlook,
    damage: DamageSet,
    strong: Mask,
    outage: Bounded,
    sampling: Sampling,
    years: int,
    runner: Runner,
) -> Course:
    """Histories are not kept, so those whose outage is nearest to the level are followed again."""
    level, days = sampling.return_level(outage, 1 / years, np.inf).value, outage.middle
    if level == 0:
        return Course(0.0, np.zeros(len(outlook.hours)), np.zeros(len(outlook.follower.customers.use)))
    apart = np.abs(np.log(np.maximum(days, 1e-12) / level))
    rows = np.argsort(apart, kind="stable")[: min(_TYPICAL_STATES, np.sum(apart <= np.log(_TYPICAL_RATIO)))]
    near = replace(damage.take(rows), rate=np.full(len(rows), 1 / len(rows)))
    found = outlook.outages(near, strong[rows], runner)
    return Course(float(days[rows].mean()), found.curve, found.node_days)
