import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import netres
from netres.performance.hydraulics import epanet_engine
from netres.performance.hydraulics.native import fast_math
from tests.builders import damage_table, quick, random_states, two_pipe_inp, uniform, write_inp

ENGINES = pytest.mark.parametrize("engine", ["native", "epanet"])
NONE = damage_table((0, "1", 0.0, False))
DU, NU = "demand_unsatisfaction", "nodal_unsatisfaction"


def as_table(network, damage):
    columns = (damage.state, network.pipes.index[damage.pipe], damage.leak_area_m2, damage.broken)
    return damage_table(*zip(*columns, strict=True))


@ENGINES
def test_a_leak_against_a_hand_solution(tmp_path, engine):
    path = write_inp(
        tmp_path / "a.inp",
        junctions=[("A", 10, 20)],
        reservoirs=[("R", 40)],
        pipes=[(1, "R", "A", 2000, 200, 100)],
    )

    def loss(flow):
        return 10.667 * 1000 * flow**1.852 / (100**1.852 * 0.2**4.871)

    def head_to_spare(delivered):
        at_cut = 14 * (delivered / 0.02) ** 2 + loss(
            delivered
        )  # the cut is at A's elevation, not the reservoir's
        return 30 - at_cut - loss(delivered + 0.75 * 0.003 * np.sqrt(2 * 9.80665 * at_cut))

    found = netres.evaluate(netres.read_network(path), damage_table((0, "1", 0.003, False)), engine=engine)
    assert found[DU][0] == pytest.approx(1 - brentq(head_to_spare, 0, 0.02) / 0.02, abs=3e-4)
    assert found[NU][0] == 1


@ENGINES
def test_breaks_cut_off_what_lies_beyond(tmp_path, engine):
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp"))
    damage = damage_table(("far", "2", 0, True), ("near", "1", np.nan, True), ("none", "1", 0, False))
    found = netres.evaluate(network, damage, engine=engine)
    assert list(found.index) == ["far", "near", "none"]
    assert list(found[DU]) == pytest.approx([0.5, 1, 0], abs=1e-5)


@ENGINES
def test_a_siphon_runs_unless_air_enters(tmp_path, engine):
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp", junctions=[("A", 64, 0), ("B", 10, 10)]))
    siphon = netres.evaluate(network, NONE, engine=engine)
    assert (siphon[DU][0], siphon["negative_pressure_nodes"][0]) == (0, 1)
    assert netres.evaluate(network, NONE, engine=engine, air_entry=True)[DU][0] == 1
    assert netres.evaluate(network, NONE, engine=engine, method="giraffe")[DU][0] == 1


@ENGINES
def test_giraffe_removes_only_the_worst_junction_before_solving_again(tmp_path, engine):
    """Both are negative at first, and A recovers once B's large demand has gone."""
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp", junctions=[("A", 50, 10), ("B", 10, 190)]))
    found = netres.evaluate(network, NONE, engine=engine, method="giraffe")
    assert (found[NU][0], found[DU][0]) == pytest.approx((0.5, 0.95))


@ENGINES
@pytest.mark.parametrize("multiplier", [0.01, 1, 2.5])
def test_a_healthy_model_scores_zero_with_any_multiplier(tmp_path, engine, multiplier):
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp", options=f"DEMAND MULTIPLIER {multiplier}"))
    assert network.nodes["demand_m3_s"].sum() == pytest.approx(0.02 * multiplier, rel=1e-4)
    assert netres.evaluate(network, NONE, engine=engine)[[NU, DU]].to_numpy().tolist() == [[0, 0]]


@ENGINES
@pytest.mark.parametrize("name", ["Net3", "ky4"])
def test_us_and_si_files_give_one_result(tmp_path, name, engine):
    """ky4 has constant-power pumps, which EPANET by itself makes a third stronger in SI."""
    import wntr

    model, found = wntr.network.WaterNetworkModel(name), []
    for units in ("GPM", "LPS"):
        wntr.network.write_inpfile(model, str(tmp_path / "a.inp"), units=units)
        network = netres.read_network(tmp_path / "a.inp")
        found.append(
            netres.evaluate(network, as_table(network, random_states(network, 8, 0.1, 0.3)), engine=engine)[
                DU
            ]
        )
    assert found[0].max() > 0.05
    np.testing.assert_allclose(*found, atol=2e-4)


def test_the_hour_picks_the_pattern_and_no_demand_is_refused(tmp_path):
    junctions = [("A", 10, 10, "late"), ("B", 10, 10, "later")]
    path = two_pipe_inp(tmp_path / "a.inp", junctions=junctions, patterns=[("late", 0, 1), ("later", 0, 3)])
    network, damage = netres.read_network(path), damage_table((0, "2", 0, True))
    assert netres.evaluate(network, damage, hour=1)[DU][0] == pytest.approx(0.75)
    with pytest.raises(netres.InputError, match=r"no demand at hour 0.*`hour`"):
        netres.evaluate(network, damage)


@ENGINES
def test_workers_do_not_change_the_answer(engine):
    network = netres.read_network("wntr:Net3")
    damage = as_table(network, random_states(network, 200))
    one, two = (netres.evaluate(network, damage, engine=engine, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_an_unsolved_state_is_bounded_and_never_passed_off(tmp_path, monkeypatch):
    monkeypatch.setattr(epanet_engine, "TRIES", ((1e-8, 1, 0, 2, 10),))
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp"))
    with pytest.warns(netres.NetresWarning, match="1 of 1 states did not converge"):
        (row,) = netres.evaluate(network, damage_table((0, "2", 0, True)), engine="epanet").to_dict("records")
    assert not row["solved"] and np.isnan(row[DU]) and (row[f"{DU}_low"], row[f"{DU}_high"]) == (0.5, 1)

    results = netres.run(quick(network, uniform(), performance={"engine": "epanet"}))
    assert (
        results.summary["solver"]["unsolved"] == results.states[DU].isna().sum() > 0.9 * len(results.states)
    )
    expected = results.summary["expected"][DU]
    assert expected["mean_low"] < 0.15 and expected["mean_high"] >= 1


def test_a_model_with_leakage_goes_to_epanet_with_a_notice(tmp_path):
    dry, leaky = (
        netres.read_network(two_pipe_inp(tmp_path / "a.inp", leakage=[("2", area, 0)])) for area in (0, 300)
    )
    damage = damage_table((0, "2", 0.003, False))
    with pytest.warns(netres.NetresWarning, match=r"\[LEAKAGE\].*EPANET solves it"):
        assert netres.evaluate(leaky, damage)[DU][0] > netres.evaluate(dry, damage)[DU][0] + 0.01


@ENGINES
def test_failed_tanks_and_pumps_stop_supplying(engine):
    network = netres.read_network("wntr:Net1")
    damage = pd.DataFrame({"state": ["pump", "tank", "both", "both"], "facility": ["9", "2", "9", "2"]})
    found = netres.evaluate(network, damage.assign(pipe="", leak_area_m2=0, broken=False), engine=engine)
    assert list(found[DU]) == [0, 0, 1]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((0, "9", 0.1, False), "no such pipe"),
        ((0, "1", -1, False), "negative"),
        ((0, "1", 0.1, "maybe"), "true nor false"),
    ],
)
def test_bad_damage_names_its_row(tmp_path, row, words):
    with pytest.raises(netres.InputError, match=f"row 2 .*{words}"):
        netres.evaluate(
            netres.read_network(two_pipe_inp(tmp_path / "a.inp")), damage_table((0, "1", 0, True), row)
        )


@pytest.mark.parametrize("name", ["Net3", "ky4"])
def test_to_wntr_gives_a_model_with_the_same_answer(tmp_path, name):
    import wntr

    network = netres.read_network(f"wntr:{name}")
    damage = as_table(network, random_states(network, 1, 0.25, 0.25, seed=3))
    model = netres.to_wntr(network, damage)
    delivered = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["demand"].iloc[0]
    wanted = network.nodes["demand_m3_s"][lambda demand: demand > 0]
    ours = netres.evaluate(network, damage)[DU][0]
    assert ours > 0.02 and 1 - delivered[wanted.index].sum() / wanted.sum() == pytest.approx(ours, abs=0.002)


def test_the_vectorised_power_function():
    x = np.geomspace(1e-13, 1e9, 500)
    np.testing.assert_allclose([fast_math.power(value, 0.852) for value in x], x**0.852, rtol=3e-9)
