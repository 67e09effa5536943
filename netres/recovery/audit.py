"""Checking the native engine's histories against EPANET's, on states of the run itself."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes, streams
from netres.core.arrays import Arrays, Index, Mask, Vector, stratified
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.recovery.engines.epanet import EpanetHistories
from netres.recovery.histories import Follower
from netres.recovery.timeline.job import fixed_horizon, new_job, no_crews
from netres.recovery.timeline.layout import HOUR_S

HOURS, _FEWEST_HOURS = 48, 3
_ACCURACY = 1e-3  # EPANET's default
_STEP_S, _TRIALS = 600, (2000, 60)  # EPANET's step, and what it may spend before it gives up
TOLERANCE = (0.03, 0.002)  # a share of the outage, plus days
_POOR_AGREEMENT = 0.7


@dataclass(frozen=True)
class HistoryAudit:
    states: Index
    hours: Vector  # for which EPANET solved each
    native: Vector  # outage days in those hours, with the undamaged network's shortfall
    epanet: Vector

    @property
    def compared(self) -> Mask:
        return self.hours >= _FEWEST_HOURS

    @property
    def difference(self) -> Vector:
        return np.abs(self.native - self.epanet)[self.compared]

    @property
    def agreement(self) -> float:
        return float(np.mean(self.difference <= TOLERANCE[0] * self.epanet[self.compared] + TOLERANCE[1]))


@dataclass(frozen=True)
class _Replay:
    """EPANET is given the times that the native engine's crews kept, so that only the hydraulics differ."""

    follower: Follower

    def __call__(self, item: tuple[DamageSet, bool]) -> Arrays:
        follower = self.follower
        assert isinstance(follower.fallback, EpanetHistories)
        follower.engine.play(first := follower.job(*item))
        events = follower.plan.events(*item)
        events.shut_s[:], events.mended_s[:] = first.events.shut_s, first.events.mended_s
        second = new_job(no_crews(first.crews.customers), first.damage, events, first.horizon)
        replace(follower.fallback, step_s=_STEP_S, accuracy=_ACCURACY, trials=_TRIALS).play(second)
        solved = np.cumsum(second.ledger.doubt[:HOURS]) <= TOLERANCE[1] / 2 * follower.daily_volume
        days = [job.ledger.lost[:HOURS][solved].sum() / follower.daily_volume for job in (first, second)]
        return {"days": np.array([[solved.sum(), *days]])}


def audit_histories(
    follower: Follower, damage: DamageSet, strong: Mask, count: int, seed: int, runner: Runner
) -> HistoryAudit | None:
    """None unless the native engine followed some damaged state."""
    damaged = np.flatnonzero((damage.count > 0) | damage.failed.any(axis=1))
    if follower.fallback is None or not len(damaged):
        return None
    # They span the range of damage, since EPANET may solve none of the worst.
    by_damage = damaged[np.argsort(damage.count[damaged], kind="stable")]
    rows = np.unique(
        by_damage[stratified(np.ones(len(damaged)), count, streams.generator(seed, "audit of histories"))]
    )
    replay = _Replay(replace(follower, horizon=fixed_horizon(HOURS * HOUR_S), usual=None))
    items = [(damage.take(np.array([row])), bool(strong[row])) for row in rows]
    found = HistoryAudit(rows, *runner.gather(replay, items, "EPANET audit of histories")["days"].T)
    if not found.compared.any():
        notes.warn(
            f"AUDIT: EPANET solved none of {len(rows)} histories, so the native ones could not be checked."
        )
    elif found.agreement < _POOR_AGREEMENT:
        notes.warn(
            f"POOR AUDIT: the native engine and EPANET agree on only {found.agreement:.0%} of "
            f"{found.compared.sum()} histories, and differ by up to {found.difference.max():.3f} outage "
            "days. "
            'Compare a run with engine = "epanet" before you rely on these results. '
            "EPANET can itself be wrong, where it stalls a constant-power pump."
        )
    return found
