"""Following one state from the earthquake until service is back."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Index, Matrix, Vector
from netres.damage.states import DamageSet
from netres.performance.damage_table import Schedule
from netres.recovery.engines.base import Customers, HistoryEngine
from netres.recovery.response.plan import Plan
from netres.recovery.timeline.job import fixed_horizon, new_job, no_crews, undamaged_job
from netres.recovery.timeline.layout import DAY_S, HOUR_S, NOW, SKIPPED, Horizon, Job

_USUAL_H = 28 * 24  # for which the undamaged network is simulated; then its last cycles repeat
_NO_LOSS = 1e-5  # a smaller share of a node's demand is within the solver's tolerance
# The doubt from unsolved steps, past which the other engine tries: a share of the loss, plus days of demand.
_TOLERABLE_DOUBT = (0.05, 0.005)


@dataclass(frozen=True)
class Usual:
    """The undamaged network through time, against which a history is measured."""

    lost: Vector  # by hour
    stored: Vector
    short: Index  # the customers who ever go short
    short_lost: Matrix  # hours × those
    row: Index  # for each hour of the longest history, its row above


@dataclass(frozen=True)
class History:
    """Volumes by hour. They include the undamaged network's own shortfall, which is `usual`."""

    wanted: Vector
    lost: Vector  # at least
    doubt: Vector  # and at most this much more
    usual: Vector
    node_lost: Vector  # per customer, over the whole history
    node_usual: Vector
    job: Job
    second_try: bool = False

    @property
    def status(self) -> int:
        return int(self.job.ledger.status[0])

    @property
    def tasks(self) -> Matrix:
        return self.job.roster.tasks[: self.job.roster.taken[0]]


@dataclass(frozen=True)
class Follower:
    plan: Plan
    customers: Customers
    engine: HistoryEngine
    fallback: HistoryEngine | None
    horizon: Horizon
    usual: Usual | None = None  # none is needed for histories of a fixed length

    @property
    def daily_volume(self) -> float:
        return float(self.customers.use.sum()) * DAY_S

    def until_recovered(self, longest_days: float) -> "Follower":
        """Run the undamaged network, so that histories can tell when service is back."""
        usual, engine = self._usual(math.ceil(longest_days * 24) + 1), self.engine
        lost, stored, end_s = (
            usual.lost[usual.row],
            usual.stored[usual.row],
            float(round(longest_days * DAY_S)),
        )
        horizon = Horizon(
            end_s, False, engine.steady, self.customers.cycle_h, self.customers.periodic_s, lost, stored
        )
        return replace(self, horizon=horizon, usual=usual)

    def _usual(self, longest_h: int) -> Usual:
        hours = min(
            1 if self.engine.steady else _USUAL_H + int(self.customers.periodic_s // HOUR_S), longest_h
        )
        horizon, nodes = fixed_horizon(hours * HOUR_S, self.engine.steady), self.customers.nodes
        self.engine.play(job := undamaged_job(nodes, horizon))
        short = np.flatnonzero(job.ledger.node_lost > _NO_LOSS * self.customers.use * hours * HOUR_S)
        if len(short):
            self.engine.play(job := undamaged_job(nodes, horizon, short))
        cycle = self.customers.cycle_h
        repeated, row = min(hours, max(168 // cycle, 1) * cycle), np.arange(longest_h)
        row[hours:] = hours - repeated + (row[hours:] - hours) % repeated
        ledger = job.ledger
        return Usual(ledger.lost, ledger.stored, short, ledger.watched_lost.astype(np.float32), row)

    def job(self, state: DamageSet, strong: bool = True, schedule: Schedule | None = None) -> Job:
        """A `schedule` is followed as it stands, with no crews and no isolation."""
        plan = self.plan
        if schedule and schedule.of_facilities.shape[1]:
            plan = replace(plan, restoration_s=schedule.of_facilities[0] * HOUR_S)
        crews, damage, events = plan.crews, plan.damage(state), plan.events(state, strong)
        if schedule:
            crews, events.mended_s[:] = no_crews(crews.customers), np.rint(schedule.of_entries * HOUR_S)
            damage.segment[:] = -1
        return new_job(crews, damage, events, self.horizon)

    def follow(self, state: DamageSet, strong: bool = True, schedule: Schedule | None = None) -> History:
        self.engine.play(job := self.job(state, strong, schedule))
        history = self.read(job)
        tolerable = _TOLERABLE_DOUBT[0] * history.lost.sum() + _TOLERABLE_DOUBT[1] * self.daily_volume
        if self.fallback and history.doubt.sum() > tolerable:
            self.fallback.play(job := self.job(state, strong, schedule))
            second = self.read(job)
            return replace(min(history, second, key=lambda found: found.doubt.sum()), second_try=True)
        return history

    def read(self, job: Job) -> History:
        """Unfold the cycles that were skipped."""
        ledger, cycle = job.ledger, self.horizon.cycle_h
        hour = np.arange(math.ceil((ledger.clock[NOW] - ledger.clock[SKIPPED]) / HOUR_S))
        for at in np.flatnonzero(ledger.again[: len(hour) + 1])[::-1].tolist():
            hour = np.insert(hour, at, np.tile(np.arange(at - cycle, at), ledger.again[at]))
        usual, node_usual = np.zeros(len(hour)), np.zeros(len(ledger.node_lost))
        if self.usual:
            rows = self.usual.row[hour]
            usual, times = self.usual.lost[rows], np.bincount(rows, minlength=len(self.usual.lost))
            node_usual[self.usual.short] = np.einsum("h,hn->n", times, self.usual.short_lost)
        wanted, lost, doubt = ledger.wanted[hour], ledger.lost[hour], ledger.doubt[hour]
        return History(wanted, lost, doubt, usual, ledger.node_lost, node_usual, job)
