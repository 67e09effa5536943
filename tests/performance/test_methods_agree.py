"""Connectivity and both hydraulic engines see the same sources, barriers and pressures."""

import numpy as np
import pandas as pd
import pytest

import netres
from netres.core.runner import Runner
from netres.performance.choosing import choose_performance
from netres.performance.metrics import DU as DEMAND
from netres.performance.settings import PerformanceSettings
from tests.builders import damage_table, random_states, two_pipe_inp, write_inp
from tests.performance.test_random_networks import random_network

DU, NONE = "demand_unsatisfaction", damage_table((0, "1", 0.0, False))
WAYS = [{"engine": "native"}, {"engine": "epanet"}, {"method": "giraffe"}, {"method": "connectivity"}]
ENGINES = pytest.mark.parametrize("engine", ["native", "epanet"])
FEED = ("1", "R", "A", 1000, 300, 100)
CURVE = [("c", 10, 20)]


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize(
    ("sections", "lost"),
    [
        ({"valves": [("v", "A", "B", 200, "TCV", 1)]}, 0),
        ({"valves": [("v", "A", "B", 200, "TCV", 1)], "status": [("v", "CLOSED")]}, 0.5),
        ({"valves": [("v", "A", "B", 200, "TCV", 1)], "controls": [("LINK v CLOSED AT TIME 0",)]}, 0.5),
        ({"valves": [("v", "B", "A", 200, "PRV", 30)]}, 0.5),
        ({"pumps": [("p", "A", "B", "HEAD c")], "curves": CURVE}, 0),
        ({"pumps": [("p", "A", "B", "HEAD c")], "curves": CURVE, "status": [("p", "CLOSED")]}, 0.5),
        ({"pumps": [("p", "B", "A", "HEAD c")], "curves": CURVE}, 0.5),
        ({"pipes": [FEED, ("2", "B", "A", 100, 200, 100, 0, "CV")]}, 0.5),
        ({"pipes": [FEED, ("2", "T", "B", 100, 200, 100)], "tanks": [("T", 40, 2, 1, 5, 10, 0)]}, 0),
        ({"pipes": [FEED, ("2", "T", "B", 100, 200, 100)], "tanks": [("T", 40, 1, 1, 5, 10, 0)]}, 0.5),
        (
            {
                "pipes": [FEED, ("2", "W", "B", 100, 200, 100)],
                "junctions": [("A", 10, 10), ("B", 10, 10), ("W", 10, -25)],
            },
            0,
        ),
    ],
)
def test_an_undamaged_model_by_inspection(tmp_path, way, sections, lost):
    path = two_pipe_inp(tmp_path / "a.inp", **{"pipes": [FEED]} | sections)
    assert netres.evaluate(path, NONE, **way)[DU].item() == pytest.approx(lost, abs=1e-4)


def test_connectivity_never_loses_more_than_hydraulics(tmp_path):
    for seed in range(30):
        network = netres.read_network(random_network(tmp_path / "a.inp", seed, controls=True))
        damage = random_states(network, 6, 0.05, 0.6, seed, placed=True)
        reach, flow = (
            choose_performance(PerformanceSettings(method=method), network)
            .service(damage, Runner(1))
            .value(DEMAND)
            for method in ("connectivity", "pressure-driven")
        )
        assert not (reach > flow + 1e-6).any()


@ENGINES
@pytest.mark.parametrize(("well", "lost", "by_giraffe"), [(40, 0, 0), (30, 0, 0), (12, 0.6, 2 / 3)])
def test_a_well_gives_at_most_its_flow(tmp_path, engine, well, lost, by_giraffe):
    path = write_inp(
        tmp_path / "a.inp",
        junctions=[("A", 0, 10), ("B", 0, 20), ("W", 0, -well)],
        tanks=[("T", 30, 3, 0, 5, 10, 0)],
        pipes=[(1, "T", "A", 1000, 200, 100), (2, "A", "B", 1000, 150, 100), (3, "W", "A", 100, 150, 100)],
    )
    damage = NONE.assign(pipe="", facility="T")
    assert netres.evaluate(path, damage, engine=engine)[DU].item() == pytest.approx(lost, abs=1e-4)
    if well != 30:  # with demands that are fixed too, that balance leaves the pressure undecided
        found = netres.evaluate(path, damage, engine=engine, method="giraffe")
        assert found[DU].item() == pytest.approx(by_giraffe, abs=1e-4)


def wntr_model(tmp_path):
    import wntr

    model = wntr.network.WaterNetworkModel(str(two_pipe_inp(tmp_path / "a.inp", reservoirs=[("R", 32)])))
    model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = "PDD", 14
    return model


def by_wntrs_own_simulator(model):
    import wntr

    return 1 - wntr.sim.WNTRSimulator(model).run_sim().node["demand"].iloc[0][["A", "B"]].sum() / 0.02


@ENGINES
@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.get_node("B").add_leak(model, 0.003, start_time=0),
        lambda model: setattr(model.get_node("B"), "required_pressure", 40),
        lambda model: (
            setattr(model.get_node("B"), "required_pressure", 5)
            or setattr(model.get_node("A"), "required_pressure", 30)
        ),
        lambda model: (
            setattr(model.get_node("A"), "minimum_pressure", 12)
            or setattr(model.get_node("A"), "required_pressure", 26)
        ),
    ],
)
def test_a_wntr_models_own_leaks_and_pressures(tmp_path, engine, change):
    model = wntr_model(tmp_path)
    change(model)
    ours = netres.evaluate(model, NONE, engine=engine)[DU].item()
    assert ours > 0.05 and ours == pytest.approx(by_wntrs_own_simulator(model), abs=0.002)
    assert not model.get_node("B").emitter_coefficient


def test_a_leak_that_starts_later_is_named(tmp_path):
    model = wntr_model(tmp_path)
    model.get_node("B").add_leak(model, 0.003, start_time=3600)
    with pytest.warns(netres.NetresWarning, match="leaks at B are left out"):
        assert netres.evaluate(model, NONE)[DU].item() == 0


def test_a_node_table_gives_required_pressures(tmp_path):
    import wntr

    model = wntr_model(tmp_path)
    model.get_node("B").required_pressure = 40
    nodes = pd.DataFrame({"node": ["B", "A"], "required_pressure_kPa": [40 * 9.80665, np.nan]})
    network, expected = netres.read_network(tmp_path / "a.inp", nodes=nodes), by_wntrs_own_simulator(model)
    assert netres.evaluate(network, NONE)[DU].item() == pytest.approx(expected, abs=0.002)
    exported = wntr.sim.EpanetSimulator(netres.to_wntr(network, NONE)).run_sim(str(tmp_path / "run"))
    assert 1 - exported.node["demand"].iloc[0][["A", "B_tap"]].sum() / 0.02 == pytest.approx(
        expected, abs=0.002
    )
    with pytest.raises(netres.InputError, match="no clear unit"):
        netres.read_network(
            tmp_path / "a.inp", nodes=nodes.rename(columns={"required_pressure_kPa": "required_pressure"})
        )
    with pytest.raises(netres.InputError, match="at nodes B, the required pressure is not above"):
        netres.evaluate(network, NONE, minimum_pressure_m=45, required_pressure_m=50)


@pytest.mark.parametrize(
    ("node", "method"), [("B", "giraffe"), ("B", "connectivity"), ("R", "pressure-driven")]
)
def test_a_pressure_that_is_not_used_is_warned_of_and_not_refused(tmp_path, node, method):
    nodes = pd.DataFrame({"node": [node], "minimum_pressure_m": [20]})
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp"), nodes=nodes)
    with pytest.warns(netres.NetresWarning, match=f"pressures of nodes {node} have no effect"):
        netres.evaluate(network, NONE, method=method)


@pytest.mark.parametrize("engine", ["native", "epanet"])
@pytest.mark.parametrize(("status", "action", "lost"), [("OPEN", "CLOSED", 1), ("CLOSED", "OPEN", 0)])
def test_a_failed_tank_s_control_has_already_acted(tmp_path, engine, status, action, lost):
    network = write_inp(
        tmp_path / "a.inp",
        junctions=[("A", 10, 10)],
        reservoirs=[("R", 0)],
        tanks=[("T", 40, 4, 0, 5, 10, 0)],
        pipes=[("p", "T", "A", 100, 200, 100)],
        pumps=[("P", "R", "A", "HEAD", "C")],
        curves=[("C", 20, 50)],
        status=[("P", status)],
        controls=[(f"LINK P {action} IF NODE T ABOVE 3",)],
    )
    found = netres.evaluate(network, pd.DataFrame({"facility": ["T"]}), engine=engine)
    assert found["demand_unsatisfaction"].item() == pytest.approx(lost, abs=1e-4)
