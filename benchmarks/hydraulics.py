"""The native engine against EPANET's solver and the usual WNTR script; cores, network size and memory."""

import copy
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import wntr

import netres
from benchmarks.common import DATA, alone, seconds, show
from benchmarks.synthetic import town
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.network.epanet.toolkit import Project
from netres.performance.choosing import choose_performance
from netres.performance.service import Performance
from netres.performance.settings import PerformanceSettings
from tests.builders import random_states, reference_network


def model_of(network: netres.Network, engine: str = "native") -> Performance:
    """At the pressures of the reference answers and the residual test, whatever the model's own are."""
    settings = PerformanceSettings(engine=engine, required_pressure_m=14, minimum_pressure_m=0)
    model = choose_performance(settings, network)
    assert model
    return model


def per_state_ms(model: Performance, damage: DamageSet, workers: int = 1, repeats: int = 3) -> float:
    return 1000 * seconds(model.service, damage, Runner(workers), repeats=repeats) / len(damage)


def epanet_ms(network: netres.Network, damage: DamageSet) -> tuple[float, float]:
    """The whole engine, and EN_runH alone on the states that its first try solves."""
    real, spent = Project.attempt, []

    def timed(project: Project, function: str, *arguments: Any) -> int:
        start, code = time.perf_counter(), real(project, function, *arguments)
        spent.extend([time.perf_counter() - start] * (function == "runH"))
        return code

    model, first_tries = model_of(network, "epanet"), []
    whole = per_state_ms(model, damage, repeats=1)
    Project.attempt = timed
    for row in range(len(damage)):
        spent.clear()
        model.engine.solve(damage.take(np.array([row])))
        first_tries += spent if len(spent) == 1 else []
    Project.attempt = real
    return whole, 1000 * float(np.mean(first_tries))


def wntr_ms(network: netres.Network, damage: DamageSet, folder: Path) -> float:
    """Copy the model, split each damaged pipe at an emitter, and run EpanetSimulator."""
    base = wntr.network.WaterNetworkModel("Net6")
    base.options.time.duration = 0
    base.options.hydraulic.demand_model, base.options.hydraulic.required_pressure = "PDA", 14

    def script() -> None:
        for row in range(len(damage)):
            state, model = damage.take(np.array([row])), copy.deepcopy(base)
            for name, area, broken in zip(
                network.pipes.index[state.pipe], state.leak_area_m2, state.broken, strict=True
            ):
                ends = [f"{name}a", f"{name}b"][: 1 + broken]
                area = np.pi * model.get_link(name).diameter ** 2 / 4 if broken else area
                (wntr.morph.break_pipe if broken else wntr.morph.split_pipe)(
                    model, name, f"{name}_2", *ends, return_copy=False
                )
                for end in ends:
                    model.get_node(end).emitter_coefficient = 0.75 * area * np.sqrt(2 * 9.81)
            wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run"))

    return 1000 * seconds(script) / len(damage)


def speed(folder: Path) -> None:
    rows = {}
    for name in ("Net6", "bwsn2", "bwndma"):
        network = reference_network(DATA, name)
        model, few = model_of(network), random_states(network, 100, 0.01, 0.4)
        native, (engine, solver) = per_state_ms(model, few), epanet_ms(network, few)
        many = random_states(network, 1024, 0.01, 0.4)
        rows[name] = {
            "native ms": native,
            "EN_runH ms": solver,
            "runH / native": solver / native,
            "EPANET engine ms": engine,
        }
        placed = random_states(network, 100, 0.01, 0.4, placed=True)
        rows[name]["placed / at the middle"] = per_state_ms(model, placed) / native
        rows[name]["2 cores / 1"] = per_state_ms(model, many) / per_state_ms(model, many, 2)
        if name == "Net6":
            script = wntr_ms(network, few.take(np.arange(10)), folder)
            rows[name] |= {
                "WNTR ms": script,
                "WNTR / native": script / native,
                "WNTR / EPANET engine": script / engine,
            }
    show("Per state, with 0.01 to 0.4 repairs per km", rows)


def growth(folder: Path) -> None:
    rows = {}
    for pipes in (1_500, 15_000, 50_000, 150_000):
        network = netres.read_network(town(folder / "town.inp", pipes))
        model, damage = model_of(network), random_states(network, 24, 0.01, 0.4)
        ms, steps = per_state_ms(model, damage), model.engine.run(damage)[0].steps.mean()
        rows[len(network.pipes)] = {"ms": ms, "steps": steps, "µs per pipe": 1000 * ms / len(network.pipes)}
    show("Per state, by pipes in a generated town", rows)


def many_states(count: int) -> dict[str, Any]:
    network = netres.read_network("wntr:Net6")
    return {"ms": per_state_ms(model_of(network), random_states(network, count, 0.01, 0.02), 2, 1)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        growth(Path(scratch))
    show("Memory on Net6, by states", {count: alone(many_states, count) for count in (2_000, 40_000)})
