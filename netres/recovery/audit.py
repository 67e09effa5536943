"""Checking the native engine's histories against EPANET's, on states of the run itself."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes, streams
from netres.core.arrays import Arrays, Index, Mask, Vector
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.recovery.histories import Follower
from netres.recovery.timeline.job import fixed_horizon, new_job, no_crews
from netres.recovery.timeline.layout import HOUR_S

HOURS = 48
TOLERANCE = (0.03, 0.002)  # a share of the outage, plus days
_POOR_AGREEMENT = 0.7


@dataclass(frozen=True)
class HistoryAudit:
    states: Index
    native: Vector  # outage days in the first hours, with the undamaged network's shortfall
    epanet_low: Vector
    epanet_high: Vector

    @property
    def allowed(self) -> Vector:
        return TOLERANCE[0] * self.native + TOLERANCE[1]

    @property
    def compared(self) -> Mask:
        """Where EPANET's unsolved periods are too short to matter."""
        return self.epanet_high - self.epanet_low <= self.allowed

    @property
    def difference(self) -> Vector:
        return np.abs(self.native - np.clip(self.native, self.epanet_low, self.epanet_high))[self.compared]

    @property
    def agreement(self) -> float:
        return float(np.mean(self.difference <= self.allowed[self.compared]))


@dataclass(frozen=True)
class _Replay:
    """EPANET is given the times that the native engine's crews kept, so that only the hydraulics differ."""

    follower: Follower

    def __call__(self, item: tuple[DamageSet, bool]) -> Arrays:
        follower = self.follower
        assert follower.fallback
        follower.engine.play(first := follower.job(*item))
        events = follower.plan.events(*item)
        events.shut_s[:], events.mended_s[:] = first.events.shut_s, first.events.mended_s
        follower.fallback.play(
            second := new_job(no_crews(first.crews.customers), first.damage, events, first.horizon)
        )
        native, least, doubt = first.ledger.lost.sum(), second.ledger.lost.sum(), second.ledger.doubt.sum()
        return {"days": np.array([[native, least, least + doubt]]) / follower.daily_volume}


def audit_histories(
    follower: Follower, damage: DamageSet, strong: Mask, count: int, seed: int, runner: Runner
) -> HistoryAudit | None:
    """None unless the native engine followed some damaged state."""
    damaged = np.flatnonzero((damage.count > 0) | damage.failed.any(axis=1))
    if follower.fallback is None or not len(damaged):
        return None
    rows = np.sort(streams.generator(seed, "audit of histories").permutation(damaged)[:count])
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
            'Compare a run with engine = "epanet" before you rely on these results.'
        )
    return found
