"""When each leak or break would be shut off and mended, if every task had a priority fixed beforehand."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector, coarse, offsets
from netres.core.jit import kernel
from netres.damage.states import DamageSet, given_damage
from netres.recovery.response.plan import Plan
from netres.recovery.timeline.layout import (
    BREAKS_FIRST,
    DAY_S,
    ISOLATE,
    LARGEST_FIRST,
    NEAREST_FIRST,
    REPAIR,
    REPLACE,
    Crews,
    Damage,
)
from netres.recovery.timeline.orders import SPARE_WORTH, USUAL_M_S

# Crews in a history see the flows of the moment. Here they are given these.
_PRESSURE_M = 20.0
_SHORT = 0.3  # the share of demand that is not met
_TRIP = 0.7  # of the network's radius


@dataclass(frozen=True)
class Times:
    """For each leak or break, in seconds after the earthquake."""

    shut_s: Vector  # inf if no valves are closed for it
    started_s: Vector  # when a crew starts to mend it
    mended_s: Vector


@dataclass(frozen=True)
class Tasks:
    """Each matrix is tasks × pipes, in the order ISOLATE, REPAIR, REPLACE."""

    crews: Crews
    rank: Matrix  # 0 goes first
    work_s: Matrix  # with the trip there
    found_s: Matrix  # in working time, as is the next
    arrival_s: Vector  # per crew
    isolated: Mask  # per pipe: whether a break needs valves closed

    def clock_s(self, worked_s: Vector) -> Vector:
        days, into = np.divmod(worked_s, self.crews.shift_s)
        return self.crews.start_s + days * DAY_S + into

    def crews_at(self, time_s: Vector) -> Vector:
        """How many work through a whole day, on average."""
        present = np.searchsorted(self.clock_s(self.arrival_s), time_s, side="right")
        return np.maximum(present, 1) * self.crews.shift_s / DAY_S

    def in_turn(self, damage: DamageSet, alone: Times) -> Times:
        """From each entry's times as one more task. Where they outnumber the crews, they take turns."""
        place, rank = (
            np.empty(len(damage.pipe)),
            self.rank[self.of(damage.pipe, damage.broken)[0], damage.pipe],
        )
        place[np.lexsort((rank, ~damage.broken, damage.state))] = (
            np.arange(len(place)) - damage.start[damage.state]
        )
        crews = np.rint(self.crews_at(alone.started_s) * DAY_S / self.crews.shift_s)
        wait_s = place // crews * (alone.mended_s - alone.started_s)
        return Times(alone.shut_s, alone.started_s + wait_s, alone.mended_s + wait_s)

    def of(self, pipe: Index, broken: Mask) -> tuple[Index, Mask]:
        """The task that mends each of these, and whether it must first be isolated."""
        return np.where(broken, REPLACE, REPAIR), broken & self.isolated[pipe]


def _worked_s(crews: Crews, time_s: Vector) -> Vector:
    days, into = np.divmod(np.maximum(time_s - crews.start_s, 0), DAY_S)
    return days * crews.shift_s + np.minimum(into, crews.shift_s)


def _gains(crews: Crews, leaks: Damage, breaks: Damage, work_s: Matrix, demand: float) -> Matrix:
    """As the order "most-gain" has them."""
    saved = [crews.water_worth * np.sqrt(_PRESSURE_M) * d.orifice * (1 + d.severs) for d in (leaks, breaks)]
    restored = breaks.cut_off_m3_s + (SPARE_WORTH + _SHORT) * breaks.carried_m3_s
    restored += crews.bore_worth * np.minimum(np.pi * breaks.diameter_m**2 / 4 * USUAL_M_S, _SHORT * demand)
    whole = (saved[1] + restored) / (work_s[ISOLATE] + work_s[REPLACE])
    isolating = np.maximum((saved[1] - breaks.cut_off_m3_s) / work_s[ISOLATE], whole)
    repairing = np.where(leaks.severs, restored, saved[0]) / work_s[REPAIR]
    return np.array([isolating, repairing, np.minimum(restored / work_s[REPLACE], isolating)])


def list_tasks(plan: Plan, leak_area_m2: Vector, demand: float) -> Tasks:
    """`leak_area_m2` is each pipe's mean, and `demand` is that of the whole network."""
    crews, facts, pipes = plan.crews, plan.pipes, np.arange(len(leak_area_m2))
    leaks, breaks = (
        plan.damage(given_damage(1, 0 * pipes, pipes, leak_area_m2, np.full(len(pipes), broken)))
        for broken in (False, True)
    )
    trip_s = 1 + crews.travel_s_per_m * _TRIP * np.sqrt(np.mean(np.sum(breaks.xy_m**2, axis=1)))
    work_s = trip_s + np.array([facts.isolation_s, facts.repair_s, facts.replacement_s])
    priority = {
        NEAREST_FIRST: np.zeros_like(work_s),
        LARGEST_FIRST: np.tile(facts.diameter_m, (3, 1)),
        BREAKS_FIRST: facts.diameter_m + 100 * np.array([[2], [0], [1]]),
    }.get(crews.order)
    priority = _gains(crews, leaks, breaks, work_s, demand) if priority is None else priority
    urgent = np.array([breaks.urgent, leaks.urgent, breaks.urgent])
    order = np.lexsort((-np.tile(facts.tie, 3), -coarse(priority).ravel(), ~urgent.ravel()))
    shows = [
        d.obvious | (d.orifice * np.sqrt(_PRESSURE_M) > crews.visible_m3_s) for d in (breaks, leaks, breaks)
    ]
    first = np.searchsorted(np.maximum.accumulate(crews.number), np.arange(crews.number.max()), side="right")
    return Tasks(
        crews=crews,
        rank=np.argsort(order).reshape(3, -1),
        work_s=work_s,
        found_s=np.where(shows, 0.0, _worked_s(crews, np.array(crews.hidden_s))),
        arrival_s=_worked_s(crews, crews.from_s[first]),
        isolated=facts.segment >= 0,
    )


@kernel
def _free_times(start: Index, work_s: Vector, arrival_s: Vector) -> Vector:
    """For each state: when a crew is free for each of its tasks in turn, and then for one more."""
    found = np.empty(len(work_s) + len(start) - 1)
    for state in range(len(start) - 1):
        free_s = arrival_s.copy()
        for task in range(start[state], start[state + 1]):
            crew = np.argmin(free_s)
            found[task + state] = free_s[crew]
            free_s[crew] += work_s[task]
        found[start[state + 1] + state] = free_s.min()
    return found


@dataclass(frozen=True)
class Queues:
    """The tasks of some states, in the order in which crews take them."""

    tasks: Tasks
    key: Index  # per task: from its state and its rank
    start: Index  # of each state's tasks
    free_s: Vector

    def _turn_s(self, state: Index, task: Index | int, pipe: Index, behind: Index | int) -> Vector:
        place = np.searchsorted(self.key, state * self.tasks.rank.size + self.tasks.rank[task, pipe]) + behind
        return np.maximum(self.free_s[place + state], self.tasks.found_s[task, pipe])

    def times(self, state: Index, pipe: Index, broken: Mask, behind: Index | int = 0) -> Times:
        """Of damage that the states have, or of one more. `behind` counts its like that go before it."""
        tasks = self.tasks
        task, isolated = tasks.of(pipe, broken)
        shut_s = isolated * (self._turn_s(state, ISOLATE, pipe, 0) + tasks.work_s[ISOLATE, pipe])
        started_s = np.maximum(self._turn_s(state, task, pipe, behind), shut_s)
        return Times(
            np.where(isolated, tasks.clock_s(shut_s), np.inf),
            tasks.clock_s(started_s),
            tasks.clock_s(started_s + tasks.work_s[task, pipe]),
        )

    @property
    def last_free_s(self) -> Vector:
        """For each state, in working time: when a crew is free for a task behind all the others."""
        return self.free_s[self.start[1:] + np.arange(len(self.start) - 1)]

    @property
    def waits(self) -> Mask:
        """For each state, whether one more task would keep some task waiting."""
        return self.last_free_s > self.tasks.arrival_s.min()


def queue_up(tasks: Tasks, states: DamageSet) -> tuple[Queues, Times]:
    """Also gives the times of the states' own damage."""
    state, pipe = states.state, states.pipe
    task, isolated = tasks.of(pipe, states.broken)
    every = (np.append(task, np.full(isolated.sum(), ISOLATE)), np.append(pipe, pipe[isolated]))
    of_state = np.append(state, state[isolated])
    key = of_state * tasks.rank.size + tasks.rank[every]
    order, start = np.argsort(key, kind="stable"), offsets(np.bincount(of_state, minlength=len(states)))
    queues = Queues(tasks, key[order], start, _free_times(start, tasks.work_s[every][order], tasks.arrival_s))
    behind = (np.argsort(order) - np.searchsorted(queues.key, key))[: len(pipe)]
    return queues, queues.times(state, pipe, states.broken, behind)
