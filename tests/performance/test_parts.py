"""Dividing a network into parts changes how fast it is solved, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

import netres
from netres.damage.states import undamaged
from netres.performance.choosing import choose_performance
from netres.performance.hydraulics.native import fast_math, ordering, workspace
from netres.performance.settings import PerformanceSettings
from tests.builders import random_states, write_inp
from tests.performance.residuals import worst_residual
from tests.performance.test_random_networks import random_network

SETTINGS = PerformanceSettings(engine="native", required_pressure_m=14, minimum_pressure_m=0)
PER_LINK = (
    *("kind", "node1", "node2", "slot", "resistance", "minor", "roughness", "viscous", "bore"),
    *("end_elevation", "ways_at_node1", "ways_at_node2", "pump", "is_open", "setting"),
)


def engine_of(network):
    return choose_performance(SETTINGS, network).engine


@pytest.fixture(scope="module")
def net6():
    return netres.read_network("wntr:Net6")


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("seed", range(12))
def test_tiny_parts_obey_the_equations(tmp_path, monkeypatch, seed, size):
    monkeypatch.setattr(ordering, "_PART_NODES", size)
    network = netres.read_network(random_network(tmp_path / "random.inp", seed))
    engine, damage = engine_of(network), random_states(network, 6, placed=True)
    for row in range(len(damage)):
        assert worst_residual(engine, network.hydraulics.start, damage.take(np.array([row]))) <= 1


@pytest.mark.parametrize("size", [16, 512])
def test_the_division_does_not_change_the_answer(net6, monkeypatch, size):
    damage = random_states(net6, 20, placed=True)
    monkeypatch.setattr(ordering, "_PART_NODES", size)
    divided = engine_of(net6).run(damage)[0]
    monkeypatch.setattr(ordering, "_PART_NODES", 0)
    whole = engine_of(net6).run(damage)[0]
    assert (divided.steps >= 0).all()
    assert np.abs(divided.served - whole.served).mean(axis=1).max() < 1e-5


def test_a_state_does_not_depend_on_its_block(net6):
    engine, damage = engine_of(net6), random_states(net6, 12, placed=True)
    together = engine.run(damage)[0].served
    for row in range(len(damage)):
        np.testing.assert_array_equal(engine.run(damage.take(np.array([row])))[0].served[0], together[row])


def test_links_in_any_order_are_solved_as_one_part(net6):
    engine, damage = engine_of(net6), random_states(net6, 5)
    model, last = engine.model, len(engine.model.node1) - 1
    assert not len(model.curve_flow) and not len(model.controls)
    backwards = model._replace(
        **{name: getattr(model, name)[::-1].copy() for name in PER_LINK},
        special=last - model.special,
        link_of_pipe=last - model.link_of_pipe,
        arc_link=2 * (last - model.arc_link // 2) + model.arc_link % 2,
    )
    assert len(workspace.workspace(backwards, 0).parts.stage) == 1
    cold = replace(engine, model=backwards, start=workspace.cold_start(backwards))
    found = replace(cold, start=cold.run(undamaged())[1]).run(damage)[0]
    assert np.abs(found.served - engine.run(damage)[0].served).mean(axis=1).max() < 1e-5


def test_columns_too_long_for_the_table(tmp_path):
    count, rng = ordering.SHORT + 6, np.random.default_rng(0)
    pairs = [(f"J{a}", f"J{b}") for a in range(count) for b in range(a)]
    path = write_inp(
        tmp_path / "dense.inp",
        junctions=[(f"J{k}", rng.uniform(0, 30), 2) for k in range(count)],
        reservoirs=[("R", 50)],
        pipes=[
            (f"P{k}", *ends, rng.uniform(100, 900), 50, 110) for k, ends in enumerate([("R", "J0"), *pairs])
        ],
        coordinates=[(name, *rng.uniform(0, 900, 2)) for name in ("R", *(f"J{k}" for k in range(count)))],
    )
    network = netres.read_network(path)
    engine, state = engine_of(network), random_states(network, 1, 0.02, 0.02)
    assert np.diff(engine.model.pattern.start).max() > ordering.SHORT
    assert worst_residual(engine, network.hydraulics.start, state) <= 1


@pytest.mark.parametrize(("exponent", "error"), [(0.852, 1e-9), (-0.9, 1e-7)])
def test_a_fixed_power(exponent, error):
    x, raised = np.geomspace(1e-13, 1e9, 2000), fast_math.fixed_power(exponent)
    np.testing.assert_allclose([raised(value) for value in x], x**exponent, rtol=error)
