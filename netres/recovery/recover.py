"""Service through time, in damage states of the user's own."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Arrays
from netres.core.errors import InputError, listing, suggest
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.network.model import Network
from netres.network.reading import read_network
from netres.performance.choosing import choose_performance
from netres.performance.damage_table import Schedule, read_timed_damage
from netres.performance.metrics import DAYS_TO_90, DAYS_TO_FULL, DU, OUTAGE_DAYS
from netres.performance.settings import PerformanceSettings
from netres.recovery import idle
from netres.recovery.choosing import choose_follower, note_endings, note_restoration, note_shortfall
from netres.recovery.histories import Follower, History
from netres.recovery.measures import Measures, days_to, shares
from netres.recovery.settings import RecoverySettings
from netres.recovery.timeline.job import fixed_horizon
from netres.recovery.timeline.layout import DAY_S, HOUR_S, LAST_EVENT, OUT_OF_TIME, RECOVERED

_TASKS = np.array(["isolate", "repair", "replace"])
_MOST_HOURS = 87_600


@dataclass(frozen=True, repr=False)
class Recovery:
    """What `recover` returns. docs/python.md lists the columns of its tables."""

    states: pd.DataFrame
    history: pd.DataFrame
    work: pd.DataFrame
    nodes: pd.DataFrame
    assumptions: list[str]

    def __repr__(self) -> str:
        return f"<Recovery of {len(self.states):,} states: .states, .history, .work, .nodes, .assumptions>"


def recover(
    network: Any, damage: Any, hours: float | None = None, workers: int | None = None, **keys: Any
) -> Recovery:
    """Follow each damage state through time, for `hours` or else until service is back.

    `damage` is the table that `evaluate` takes. If it has a column `repaired_h`, that schedule is followed as
    it stands, with no crews and no isolation; a blank is never repaired. The other arguments are the keys of
    [performance] and [recovery]. As with `evaluate`, figures include any shortfall of the undamaged model.
    """
    network = network if isinstance(network, Network) else read_network(network)
    runner = Runner(workers)
    if hours is not None and not (isinstance(hours, Real) and 1 / HOUR_S <= float(hours) <= _MOST_HOURS):
        raise InputError(f"recover: hours is {hours!r}. Give a number above 0, up to {_MOST_HOURS:,}.")
    with notes.collect() as noted:
        measuring, settings = _settings(keys)
        labels, states, schedule = read_timed_damage(damage, network)
        _check_use(settings, labels, states, schedule, hours)
        if states.failed.any() and not schedule:
            note_restoration(settings, network)
        follower = choose_follower(
            settings, measuring, network, choose_performance(measuring, network), not schedule
        )
        if hours is None:
            note_shortfall(follower := follower.until_recovered(settings.longest_days))
        else:
            follower = replace(follower, horizon=fixed_horizon(round(hours * HOUR_S), follower.engine.steady))
        task = _Follow(follower, Measures(settings.population, follower.plan.critical), states, schedule)
        found = runner.gather(task, range(len(labels)), add=["node_days"]) if len(labels) else task.nothing()
        _check_endings(found, labels, settings, hours)
    return Recovery(*_tables(found, task, labels, network), noted.assumptions)


def _settings(keys: dict[str, Any]) -> tuple[PerformanceSettings, RecoverySettings]:
    known = PerformanceSettings.model_fields | RecoverySettings.model_fields
    if unknown := [key for key in keys if key not in known]:
        raise InputError(f"recover: unknown key '{unknown[0]}'. {suggest(unknown[0], known)}")
    own = {key: value for key, value in keys.items() if key in RecoverySettings.model_fields}
    others = {key: value for key, value in keys.items() if key not in own}
    measuring = PerformanceSettings.parse(others, "recover", table="performance")
    measuring.warn_idle("`recover` does not use it", "audit_states", "sinks", "connectivity_losses")
    return measuring, RecoverySettings.parse(own, "recover", table="recovery")


def _check_use(
    settings: RecoverySettings,
    labels: pd.Index,
    states: DamageSet,
    schedule: Schedule | None,
    hours: float | None,
) -> None:
    settings.warn_idle("only a study uses it", *idle.STUDY_KEYS)
    if hours is not None:
        settings.warn_idle("`hours` is given", "longest_days")
    if not states.failed.any():
        settings.warn_idle("no tank or pump has failed", *idle.TANK_KEYS, *idle.PUMP_KEYS)
    if schedule is None:
        return
    settings.warn_idle("the damage has `repaired_h`", *idle.CREW_KEYS, *idle.TANK_KEYS, *idle.PUMP_KEYS)
    never = (states.per_state(np.isinf(schedule.of_entries)) > 0) | np.isinf(schedule.of_facilities).any(
        axis=1
    )
    if hours is None and never.any():
        raise InputError(
            f"damage: in state {listing(labels[never])}, some `repaired_h` is blank, so the history would "
            "never end. Fill it in, or give `hours`."
        )


def _check_endings(found: Arrays, labels: pd.Index, settings: RecoverySettings, hours: float | None) -> None:
    if hours is None and (unended := found["status"] == OUT_OF_TIME).any():
        raise InputError(
            f"recover: in state {listing(labels[unended])}, the history has not ended after "
            f"{settings.longest_days:g} days. Add crews, raise `longest_days`, or give `hours`."
        )
    if hours is None:
        note_endings(found["status"], settings.longest_days)
    if unsolved := int(np.sum(found["values"][:, -2] < found["values"][:, -1])):
        notes.warn(
            f"{unsolved:,} of {len(labels):,} histories have periods that did not converge. Their figures "
            "take the middle of the bounds on those periods, which are in the columns that end in _low and "
            "_high."
        )


@dataclass(frozen=True)
class _Follow:
    follower: Follower
    measures: Measures
    states: DamageSet
    schedule: Schedule | None

    def nothing(self) -> Arrays:
        widths = {"values": len(self.measures.metrics) + 3, "history": 5, "work": 6}
        found = {name: np.empty((0, width)) for name, width in widths.items()}
        return found | {"status": np.empty(0), "node_days": np.zeros(len(self.follower.customers.use))}

    def __call__(self, row: int) -> Arrays:
        follower, state, schedule = self.follower, self.states.take(np.array([row])), self.schedule
        if schedule:
            entries = slice(self.states.start[row], self.states.start[row + 1])
            schedule = Schedule(schedule.of_entries[entries], schedule.of_facilities[[row]])
        history = follower.follow(state, True, schedule)
        hours, daily = _hours_shown(history), follower.daily_volume
        wanted, low, doubt = history.wanted[:hours], history.lost[:hours], history.doubt[:hours]
        if follower.horizon.fixed and follower.horizon.end_s >= DAY_S:
            daily = wanted.sum() / follower.horizon.end_s * DAY_S or daily
        lost = [low + part * doubt for part in (0.5, 0, 1)]
        node_days = history.node_lost / (follower.customers.use * DAY_S) + doubt.sum() / 2 / daily
        values = self.measures.values(lost[0].sum() / daily, shares(lost[0], wanted), node_days)
        more = [history.job.ledger.leaked[0], lost[1].sum() / daily, lost[2].sum() / daily]
        crew, task, entry, start_s, end_s = history.tasks.T
        work = [np.full(len(crew), row), crew, task, state.pipe[entry.astype(int)], start_s, end_s]
        return {
            "values": np.array([values + more]),
            "status": np.array([history.status]),
            "node_days": node_days,
            "history": np.column_stack(
                [np.full(hours, row), np.arange(hours), *(shares(v, wanted) for v in lost)]
            ),
            "work": np.column_stack(work),
        }


def _hours_shown(history: History) -> int:
    """The quiet hours that showed service to be back are left off, but for the first."""
    if history.status != RECOVERED:
        return len(history.lost)
    short_h = 24 * days_to(1.0, shares(history.lost - history.usual, history.wanted))
    last_h = math.ceil(history.job.ledger.clock[LAST_EVENT] / HOUR_S)
    return min(max(round(short_h), last_h) + 1, len(history.lost))


def _tables(
    found: Arrays, task: _Follow, labels: pd.Index, network: Network
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    bounds = [f"{OUTAGE_DAYS.name}_{side}" for side in ("low", "high")]
    names = [*(metric.name for metric in task.measures.metrics), "water_lost_m3", *bounds]
    states = pd.DataFrame(found["values"], labels, names)
    states["solved"] = states[bounds[0]] == states[bounds[1]]
    if task.follower.engine.steady:
        states = states.drop(columns="water_lost_m3")

    row, hour, middle, low, high = found["history"].T
    history = pd.DataFrame({"state": labels[row.astype(int)], "hour": hour.astype(int), DU.name: middle})
    history = history.assign(**{f"{DU.name}_low": low, f"{DU.name}_high": high})
    end_days = np.bincount(row.astype(int), minlength=len(labels)) / 24
    for metric in (DAYS_TO_90, DAYS_TO_FULL):  # a level that is not reached by the end has no time
        states.loc[(states[metric.name] >= end_days) & (end_days > 0), metric.name] = np.nan

    row, crew, kind, pipe = found["work"][:, :4].astype(int).T
    work = pd.DataFrame(
        {"state": labels[row], "crew": crew + 1, "task": _TASKS[kind], "pipe": network.pipes.index[pipe]}
    )
    work[["start_h", "end_h"]] = found["work"][:, 4:] / HOUR_S
    ids = network.nodes.index[task.follower.customers.nodes]
    nodes = pd.DataFrame({OUTAGE_DAYS.name: found["node_days"] / max(len(labels), 1)}, ids)
    return states, history, work, nodes
