"""Tanks, patterns, controls and rules in time: against hand calculations, and against plain EPANET."""

import numpy as np
import pandas as pd
import pytest

import netres
from netres.network.epanet.toolkit import Node, Time
from tests.builders import damage_table, write_inp

ENGINES = ["native", "epanet"]
NONE = damage_table((0, "p", 0, False))
AREA_M2 = np.pi * 10**2 / 4


def tank_alone(path, tank=("T", 50, 4, 1, 5, 10, 0), **more):
    """A tank that feeds 10 L/s, with ample pressure."""
    sections = {"junctions": [("A", 0, 10)], "tanks": [tank], "pipes": [("p", "T", "A", 100, 300, 130)]}
    return write_inp(path, **sections | more)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_tank_gives_what_it_holds_and_no_more(tmp_path, engine):
    recovery = netres.recover(tank_alone(tmp_path / "a.inp"), NONE, hours=24, engine=engine)
    lasts_h = 3 * AREA_M2 / 36
    assert recovery.states["outage_days"].item() == pytest.approx(1 - lasts_h / 24, abs=2e-4)
    expected = np.clip(np.arange(1, 25) - lasts_h, 0, 1)
    assert recovery.history["demand_unsatisfaction"].to_numpy() == pytest.approx(expected, abs=0.003)
    assert recovery.states[["days_to_90_percent", "days_to_full_service"]].isna().all(axis=None)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_volume_curve(tmp_path, engine):
    curve = [("V", 0, 0), ("V", 2, 100), ("V", 5, 1000)]
    network = tank_alone(tmp_path / "a.inp", ("T", 50, 4, 1, 5, 10, 0, "V"), curves=curve)
    found = netres.recover(network, NONE, hours=24, engine=engine).states["outage_days"].item()
    assert found == pytest.approx(1 - (700 - 50) / 36 / 24, abs=2e-4)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_network_runs_undamaged_until_the_hour(tmp_path, engine):
    found = netres.recover(tank_alone(tmp_path / "a.inp"), NONE, hours=24, hour=2.5, engine=engine)
    assert found.states["outage_days"].item() == pytest.approx(1 - (3 * AREA_M2 / 36 - 2.5) / 24, abs=2e-4)


def test_an_empty_tank_passes_on_what_flows_in(tmp_path):
    """The valve lets in 4 L/s of the 10 that are wanted."""
    network = tank_alone(
        tmp_path / "a.inp",
        junctions=[("A", 0, 10), ("B", 0, 0), ("C", 0, 0)],
        reservoirs=[("R", 90)],
        pipes=[("p", "T", "A", 100, 300, 130), ("q", "R", "B", 9, 300, 130), ("r", "C", "T", 9, 300, 130)],
        valves=[("v", "B", "C", 300, "FCV", 4, 0)],
    )
    found = netres.recover(network, NONE, hours=48).states["outage_days"].item()
    assert found == pytest.approx(0.6 * (2 - 3 * AREA_M2 / 0.006 / 86_400), rel=0.005)


def town(path, **more):
    """A pump lifts into a tank and a zone, which a small main also feeds through a valve."""
    sections = {
        "junctions": [("S", 0, 0), ("A", 25, 14, "D"), ("B", 30, 12, "D"), ("V", 10, 0), ("W", 10, 0)],
        "reservoirs": [("R", 10), ("H", 70)],
        "tanks": [("T", 45, 3, 0, 6, 9, 0)],
        "pipes": [
            *[("p", "S", "A", 900, 200, 110), ("q", "A", "B", 700, 150, 110), ("t", "A", "T", 300, 200, 110)],
            *[("h", "H", "V", 2500, 100, 110), ("w", "W", "B", 100, 100, 110)],
        ],
        "pumps": [("P", "R", "S", "HEAD", "C")],
        "valves": [("v", "V", "W", 100, "PRV", 28, 0)],
        "curves": [("C", 35, 50)],
        "patterns": [("D", 0.4, 0.7, 1.6, 1.3, 1.5, 0.5), ("E", 1, 0, 0.9, 1.1, 0), ("F", 1, 0.6, 0.8)],
        "times": [("PATTERN TIMESTEP", "4:00"), ("START CLOCKTIME", "3 AM"), ("RULE TIMESTEP", "0:05")],
    }
    return write_inp(path, **sections | more)


def plain_epanet(path, hours):
    """The share of volume not delivered, from the file as it stands, at one-minute steps."""
    project, lost, wanted, time_s = netres.read_network(path).hydraulics.open(), 0.0, 0.0, 0
    project.call("setdemandmodel", 1, 0.0, 14 / 0.3048, 0.5)
    project.set_seconds(Time.DURATION, 3600 * hours)
    project.set_seconds(Time.HYDRAULIC_STEP, 60)
    project.call("openH")
    project.start()
    while time_s < 3600 * hours:
        assert project.solve_period()
        full, delivered = (
            np.maximum(project.nodes(what)[:5], 0) for what in (Node.FULL_DEMAND, Node.DELIVERED)
        )
        step_s = project.get("nextH", out="l")
        lost, wanted, time_s = (
            lost + step_s * np.sum(full - delivered),
            wanted + step_s * full.sum(),
            time_s + step_s,
        )
    return lost / wanted


def rules(text):
    return {"rules": [(line.strip(),) for line in text.split(";")]}


OFF = {"status": [("P", "CLOSED")]}
CASES = {
    "levels": {"controls": [("LINK P CLOSED IF NODE T ABOVE 3.5",), ("LINK P 0.85 IF NODE T BELOW 0.8",)]},
    "timers": {
        "controls": [("LINK P CLOSED AT TIME 2.4",), ("LINK P OPEN AT TIME 19",), ("LINK v 40 AT TIME 9",)]
    },
    "the clock": {"controls": [("LINK P CLOSED AT CLOCKTIME 9:20 AM",), ("LINK P OPEN AT CLOCKTIME 11 PM",)]},
    "a pressure": OFF
    | {"controls": [("LINK P OPEN IF NODE A BELOW 6",), ("LINK P CLOSED IF NODE T ABOVE 2",)]},
    "a pump's pattern": {"pumps": [("P", "R", "S", "HEAD", "C", "PATTERN", "E")]},
    "a reservoir's pattern": OFF | {"reservoirs": [("R", 10), ("H", 70, "F")]},
    "a late pattern start": OFF | {"times": [("PATTERN TIMESTEP", "2:00"), ("PATTERN START", "4:00")]},
    "brief periods": OFF | {"times": [("PATTERN TIMESTEP", "0:25")]},
    "overflow": {"tanks": [("T", 30, 3, 0, 4, 9, 0, "*", "YES")]},
    "a rule with else": rules(
        "RULE 1; IF SYSTEM CLOCKTIME >= 8 AM; AND SYSTEM CLOCKTIME < 10 PM; THEN PUMP P STATUS IS CLOSED;"
        "ELSE PUMP P STATUS IS OPEN"
    ),
    "priorities": rules(
        "RULE 1; IF SYSTEM TIME > 1; THEN PUMP P STATUS IS CLOSED; PRIORITY 1;"
        "RULE 2; IF SYSTEM TIME > 30; OR SYSTEM TIME < 5; THEN PUMP P STATUS IS OPEN; PRIORITY 2;"
        "RULE 3; IF SYSTEM TIME > 12; THEN PUMP P STATUS IS OPEN; PRIORITY 1"
    ),
    "a level, a status and a setting": OFF
    | rules("RULE 1; IF TANK T LEVEL BELOW 1; AND PUMP P STATUS IS CLOSED; THEN VALVE v SETTING IS 33"),
    "a pressure and a moment": OFF
    | rules(
        "RULE 1; IF JUNCTION B PRESSURE BELOW 9; AND SYSTEM TIME < 20; THEN PUMP P SETTING IS 0.8;"
        "RULE 2; IF SYSTEM CLOCKTIME = 6:07 AM; THEN PUMP P STATUS IS CLOSED"
    ),
    "a flow and the demand": rules(
        "RULE 1; IF LINK q FLOW ABOVE 16; THEN PUMP P STATUS IS CLOSED;"
        "RULE 2; IF SYSTEM DEMAND BELOW 12; THEN PUMP P STATUS IS OPEN"
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_operation_is_as_in_plain_epanet(tmp_path, case):
    path = town(tmp_path / "a.inp", **CASES[case])
    expected = 2 * plain_epanet(path, 48)
    assert expected > 0.01
    for engine in ENGINES:
        found = netres.recover(path, NONE, hours=48, engine=engine).states["outage_days"].item()
        assert found == pytest.approx(expected, rel=0.04, abs=0.002), engine


VARIANTS = {
    "plain": {},
    "a well": {"demands": [("V", -6, "D")]},
    "an emitter of another exponent": {"emitters": [("B", 0.1)], "options": "EMITTER EXPONENT 0.9"},
}


@pytest.mark.parametrize("variant", [*VARIANTS, "own pressures"])
def test_the_engines_agree_through_a_whole_response(tmp_path, variant):
    nodes = pd.DataFrame({"node": ["B"], "required_pressure_m": [25]}) if variant == "own pressures" else None
    network = netres.read_network(town(tmp_path / "a.inp", **VARIANTS.get(variant, {})), nodes=nodes)
    damage = pd.DataFrame(
        [
            ("p", 0, True, 0.3, ""),
            ("p", 0.002, False, 0.6, ""),
            ("p", 0, True, 0.9, ""),
            ("q", 0.004, False, 0.5, ""),
        ],
        columns=["pipe", "leak_area_m2", "broken", "position", "facility"],
    )
    damage = pd.concat([damage, pd.DataFrame({"facility": ["T"]})], ignore_index=True)
    keys = {
        "tank_days": 1.5,
        "power_outage_hours": 30,
        "fires": [{"node": "V", "flow_l_s": 9, "volume_m3": 90}],
    }
    ours, theirs = (
        netres.recover(network, damage, hours=72, engine=e, order="breaks-first", **keys) for e in ENGINES
    )
    for name in ("outage_days", "water_lost_m3"):
        assert ours.states[name].item() == pytest.approx(theirs.states[name].item(), rel=0.03)
    assert ours.states["outage_days"].item() > 0.5 and len(ours.work) == 5
    assert ours.nodes["outage_days"].to_numpy() == pytest.approx(
        theirs.nodes["outage_days"].to_numpy(), rel=0.03
    )


def test_a_long_wait_is_repeated_and_not_simulated(tmp_path):
    path, damage = (
        town(tmp_path / "a.inp"),
        pd.DataFrame({"pipe": [""], "leak_area_m2": 0, "broken": False, "facility": "P"}),
    )
    skipping = netres.recover(path, damage, pump_days=40.3)
    every_hour = netres.recover(path, damage, pump_days=40.3, hours=len(skipping.history))
    lost = [found.history["demand_unsatisfaction"].to_numpy() for found in (skipping, every_hour)]
    assert len(lost[0]) > 40 * 24 and lost[0].mean() > 0.3 and lost[0] == pytest.approx(lost[1], abs=0.005)
    assert skipping.nodes.to_numpy() == pytest.approx(every_hour.nodes.to_numpy(), rel=0.002)


@pytest.mark.parametrize(
    ("more", "keys"),
    [
        ({"controls": [("LINK P CLOSED AT TIME 200",)]}, {}),
        (rules("RULE 1; IF SYSTEM TIME > 200; THEN PUMP P STATUS IS CLOSED"), {}),
        ({}, {"fires": [{"node": "B", "flow_l_s": 40, "volume_m3": 12_000}]}),
    ],
    ids=["a timer", "a rule on time", "a fire"],
)
def test_a_long_wait_misses_nothing_that_happens_once(tmp_path, more, keys):
    path, damage = (
        town(tmp_path / "a.inp", **more),
        damage_table((0, "q", 0.001, False)).assign(repaired_h=600),
    )
    skipping = netres.recover(path, damage, **keys)
    every_hour = netres.recover(path, damage, hours=len(skipping.history), **keys)
    for name in ("outage_days", "water_lost_m3"):
        assert skipping.states[name].item() == pytest.approx(every_hour.states[name].item(), rel=0.01)


def test_an_unsolved_period_is_bounded_and_reported(tmp_path, monkeypatch):
    from netres.recovery.engines.epanet_model import EditedModel

    real = EditedModel.solve
    monkeypatch.setattr(EditedModel, "solve", lambda self: real(self) and not 3600 <= self.time_s < 7200)
    with pytest.warns(netres.NetresWarning, match="did not converge"):
        found = netres.recover(tank_alone(tmp_path / "a.inp"), NONE, hours=4, engine="epanet")
    assert not found.states["solved"].item()
    assert found.states[["outage_days_low", "outage_days", "outage_days_high"]].iloc[
        0
    ].tolist() == pytest.approx([0, 1 / 48, 1 / 24], abs=1e-6)
    assert found.history["demand_unsatisfaction_high"].round(4).tolist() == [0, 1, 0, 0]
