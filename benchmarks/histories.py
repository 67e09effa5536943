"""Three-day histories: the native engine's speed against EPANET's solver, its accuracy, and its memory."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

import netres
from benchmarks.common import DATA, alone, seconds, show
from netres.core.runner import Runner
from netres.network.epanet.toolkit import Project
from netres.performance.damage_table import Schedule, read_timed_damage
from netres.recovery.measures import Measures
from netres.recovery.outages import Outlook
from tests.builders import RECOVERY_NETWORKS, follower_of, random_states, recovery_states, reference_network

PRESSURES = {"required_pressure_m": 14, "minimum_pressure_m": 0}


def solver_seconds(play: Any, job: Any) -> tuple[float, int]:
    """The time in EN_runH alone, and the number of calls."""
    real, spent = Project.attempt, []

    def timed(project: Project, function: str, *arguments: Any) -> int:
        start, code = time.perf_counter(), real(project, function, *arguments)
        spent.extend([time.perf_counter() - start] * (function == "runH"))
        return code

    Project.attempt = timed
    play(job)
    Project.attempt = real
    return sum(spent), len(spent)


def speed(name: str) -> dict[str, float]:
    """On the reference states that have an answer. EPANET has one-hour steps and its default accuracy."""
    network, (damage, expected) = reference_network(DATA, name), recovery_states(DATA, name)
    follower = follower_of(network, 72, PRESSURES)
    epanet, rows = replace(follower.fallback, step_s=3600, accuracy=1e-3), []
    for state in expected.dropna().index:
        _, one, schedule = read_timed_damage(damage[damage["state"] == state], network)
        assert isinstance(schedule, Schedule)
        native = seconds(follower.follow, one, True, schedule, repeats=3)
        rows.append((native, *solver_seconds(epanet.play, follower.job(one, True, schedule))))
    native, solver, steps = np.array(rows).T
    return {
        "native ms": 1000 * native.mean(),
        "EN_runH ms": 1000 * solver.mean(),
        "EPANET's steps": steps.mean(),
        "ratio of totals": solver.sum() / native.sum(),
        "median ratio": np.median(solver / native),
    }


def accuracy(name: str) -> dict[str, float]:
    damage, expected = recovery_states(DATA, name)
    found = netres.recover(reference_network(DATA, name), damage, hours=72, **PRESSURES).states
    error = ((found["outage_days"] - expected).abs() / (0.03 * expected + 0.002)).dropna()
    return {
        "with an answer": len(error),
        "within": (error <= 1).sum(),
        "worst / allowed": error.max(),
        "unsolved": (~found["solved"]).sum(),
    }


def many_histories(count: int) -> dict[str, float]:
    network = reference_network(DATA, "ctown")
    follower, damage = follower_of(network), random_states(network, count)
    outlook = Outlook(follower, Measures(None, follower.plan.critical), ())
    return {"ms": 1000 * seconds(outlook.outages, damage, np.zeros(count, dtype=bool), Runner(2)) / count}


if __name__ == "__main__":
    show(
        "Outage days against EPANET's at five-minute steps",
        {name: accuracy(name) for name in RECOVERY_NETWORKS},
    )
    show("A history on one core", {name: speed(name) for name in ("Net6", "ky4", "ctown")})
    show("Memory on ctown, by histories", {count: alone(many_histories, count) for count in (500, 10_000)})
