"""A sketch of each of some states' histories: its queue of work, and its loss of service at a few moments."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.damage.states import DamageSet
from netres.network.model import Network
from netres.performance.probing.variations import Prober, Variations, unvaried
from netres.recovery.histories import Follower
from netres.recovery.sketch.moments import Closures, list_closures
from netres.recovery.sketch.queue import Queues, Tasks, Times, list_tasks, queue_up
from netres.recovery.timeline.layout import DAY_S, HOUR_S, ISOLATE, REPAIR

# Moments, as shares of the time until the last repair. They are closest at first, when most changes.
_MOMENTS = 5
_SHARES = np.append(((np.arange(_MOMENTS) + 0.5) / _MOMENTS) ** 2, 1.0)
_SPANS = np.diff((np.arange(_MOMENTS + 1) / _MOMENTS) ** 2)
_SCALE_S = 2 * HOUR_S  # a drawn time is even in the logarithm of itself plus this


@dataclass(frozen=True)
class Sketcher:
    tasks: Tasks
    closures: Closures
    prober: Prober
    cut_off: Vector  # per pipe: the share of demand that shutting its segment cuts off
    leaks_sever: bool


def make_sketcher(follower: Follower, network: Network, prober: Prober, leak_area_m2: Vector) -> Sketcher:
    plan, demand = follower.plan, float(follower.customers.use.sum())
    tasks, closures = list_tasks(plan, leak_area_m2, demand), list_closures(plan, network)
    return Sketcher(tasks, closures, prober, plan.pipes.cut_off / demand, plan.leaks_sever)


@dataclass(frozen=True)
class Outlines:
    sketcher: Sketcher
    states: DamageSet
    unpowered: Mask  # states × facilities
    queues: Queues
    times: Times  # of the states' own damage
    end_s: Vector  # of each state's last repair
    loss: Matrix  # states × moments: the share of demand that its pipes lose

    @property
    def outage_days(self) -> Vector:
        return np.einsum("sm,m->s", self.loss[:, :-1], _SPANS) * self.end_s / DAY_S

    def with_damage(self, states: DamageSet) -> "Outlines":
        """For nearly the same states. Their queues are their own, but their losses are taken to be these."""
        queues, times = queue_up(self.sketcher.tasks, states)
        return replace(self, states=states, queues=queues, times=times)

    def at(self, rows: Index, time_s: Vector) -> tuple[DamageSet, Index]:
        """These states at these times, and the pipe that causes each entry."""
        closures, entries = self.sketcher.closures, self.states.entries_of(rows)
        times = Times(self.times.shut_s[entries], self.times.started_s[entries], self.times.mended_s[entries])
        found, cause = closures.at(self.states.take(rows), times, time_s)
        return replace(found, failed=closures.out_at(found.failed, self.unpowered[rows], time_s)), cause

    def draw_times(self, rows: Index, level: Vector) -> tuple[Vector, Vector]:
        """A time while one more repair could still be waiting, and the days that it stands for."""
        tasks = self.sketcher.tasks
        last_s = (
            np.maximum(self.queues.last_free_s[rows], tasks.found_s.max()) + tasks.work_s.sum(axis=0).max()
        )
        width = np.log1p(tasks.clock_s(last_s) / _SCALE_S)
        time_s = _SCALE_S * np.expm1(level * width)
        return time_s, (time_s + _SCALE_S) * width / DAY_S

    def delay_s(self, state: Index, pipe: Index, broken: Mask, times: Times) -> Vector:
        """The outage that one more repair adds by keeping a crew from the tasks behind it."""
        tasks = self.sketcher.tasks
        task, isolated = tasks.of(pipe, broken)
        mending = tasks.work_s[task, pipe] * self._per_crew(state, times.started_s)
        shutting = tasks.work_s[ISOLATE, pipe] * self._per_crew(
            state, np.where(isolated, times.shut_s, np.inf)
        )
        return (mending + shutting) * self.queues.waits[state]

    def _per_crew(self, state: Index, time_s: Vector) -> Vector:
        """The loss that tasks not yet started will end, with each part divided by the crews who end it."""
        tasks = self.sketcher.tasks
        ended = -np.diff(self.loss, axis=1) / tasks.crews_at(self.end_s[:, None] * _SHARES[1:])
        to_come = np.pad(np.maximum(np.cumsum(ended[:, ::-1], axis=1)[:, ::-1], 0), ((0, 0), (0, 1)))
        under_way_s = float(np.median(tasks.work_s[REPAIR])) * DAY_S / tasks.crews.shift_s
        moment = np.interp((time_s + under_way_s) / self.end_s[state], _SHARES, np.arange(_MOMENTS + 1))
        before = np.minimum(moment.astype(np.int64), _MOMENTS - 1)
        return to_come[state, before] + (moment - before) * (
            to_come[state, before + 1] - to_come[state, before]
        )


def outline(
    sketcher: Sketcher, states: DamageSet, unpowered: Mask, solve: Callable[[Variations], Vector]
) -> Outlines:
    """`solve` gives the loss in each state. Facilities stand throughout as they do at the last repair."""
    queues, times = queue_up(sketcher.tasks, states)
    end_s, loss = np.full(len(states), HOUR_S), np.zeros((len(states), len(_SHARES)))
    np.maximum.at(end_s, states.state, times.mended_s)
    found, damaged = (
        Outlines(sketcher, states, unpowered, queues, times, end_s, loss),
        np.flatnonzero(states.count),
    )
    rows, time_s = np.repeat(damaged, len(_SHARES)), np.outer(end_s[damaged], _SHARES).ravel()
    out = sketcher.closures.out_at(states.failed[rows], unpowered[rows], end_s[rows])
    values = solve(unvaried(replace(found.at(rows, time_s)[0], failed=out), time_s)).reshape(-1, len(_SHARES))
    loss[damaged] = np.maximum(np.nan_to_num(values - values[:, -1:]), 0)
    return found
