"""Both engines against the reference answers, and the native one against the equations."""

import re

import numpy as np
import pandas as pd
import pytest

import netres
from netres.performance.choosing import choose_performance
from netres.performance.damage_table import read_damage
from netres.performance.settings import PerformanceSettings
from tests.builders import REFERENCE_NETWORKS, random_states, reference_network, reference_states
from tests.performance.residuals import native_solution, residuals, worst_residual

PRESSURES = {"required_pressure_m": 14, "minimum_pressure_m": 0}
DU = "demand_unsatisfaction"
STALLED_IN_EPANET = [13, 15, 18, 19, 21, 22, 23]  # states of ky10 where it stops Pump-10, which should run


@pytest.fixture(scope="module")
def networks(data):
    return {name: reference_network(data, name) for name in REFERENCE_NETWORKS}


def errors(data, name, network, engine):
    damage, expected = reference_states(data, name)
    found = netres.evaluate(network, damage, engine=engine, **PRESSURES)
    assert found["solved"].all()
    return (found["demand_unsatisfaction"] - expected["demand_unsatisfaction"]).abs().dropna()


@pytest.mark.parametrize("engine", ["native", "epanet"])
def test_demand_unsatisfaction_matches_the_reference(data, networks, engine):
    gaps = pd.concat({name: errors(data, name, network, engine) for name, network in networks.items()})
    assert len(gaps) == 441
    excused = [("ky10", state) for state in STALLED_IN_EPANET] if engine == "native" else []
    assert gaps.drop(excused).max() <= 0.0005


def test_where_epanet_stalls_a_pump_it_agrees_once_that_pump_has_a_curve(data, networks, tmp_path):
    """A head curve drawn through the constant-power law is the same pump, but EPANET does not stall it."""
    flows_gpm = np.geomspace(5, 20_000, 200)
    heads_ft = 8.814 * 10 / (flows_gpm / 448.831)  # EPANET's law for 10 hp
    curve = "".join(f"power {flow} {head}\n" for flow, head in zip(flows_gpm, heads_ft, strict=True))
    text = re.sub(r"(~@Pump-10\s.*)POWER 10\b", r"\1HEAD power", networks["ky10"].hydraulics.text)
    text = text.replace("[CURVES]\n", f"[CURVES]\n{curve}").replace(
        "[STATUS]\n", "[STATUS]\n~@Pump-11 Closed\n"
    )
    (tmp_path / "curve.inp").write_text(text)
    damage, expected = reference_states(data, "ky10")
    native = netres.evaluate(networks["ky10"], damage, **PRESSURES)[DU]
    epanet = netres.evaluate(tmp_path / "curve.inp", damage, engine="epanet", **PRESSURES)[DU]
    assert list(native.index[(native - expected[DU]).abs() > 0.0005]) == STALLED_IN_EPANET
    assert (native - epanet).abs().max() <= 0.0005


@pytest.mark.parametrize("name", REFERENCE_NETWORKS)
def test_native_solutions_obey_the_equations(data, networks, name):
    """The reference states, with those that EPANET left blank, and random ones up to a repair per km."""
    network = networks[name]
    engine = choose_performance(PerformanceSettings(**PRESSURES), network).engine
    for damage in (
        read_damage(reference_states(data, name)[0], network)[1],
        random_states(network, 25, placed=True),
    ):
        for row in range(len(damage)):
            assert worst_residual(engine, network.hydraulics.start, damage.take(np.array([row]))) <= 1, row


def test_the_residual_test_catches_wrong_answers():
    network = netres.read_network("wntr:Net3")
    period, engine = network.hydraulics.start, choose_performance(PerformanceSettings(), network).engine
    state = random_states(network, 1, 0.5, 0.5)
    _, head, flow, live, served = native_solution(engine, state)
    assert max(residuals(period, state, head, flow, live, served, period.is_open)) <= 1
    assert (
        residuals(
            period, state, head + 0.02 * (np.arange(len(head)) == 30), flow, live, served, period.is_open
        )[0]
        > 1
    )
    assert residuals(period, state, head, flow * 1.001, live, served, period.is_open)[1] > 1
    assert residuals(period, state, head, flow, live, served * 0.999, period.is_open)[1] > 1


def test_a_stalled_power_pump_is_named(networks):
    with pytest.warns(netres.NetresWarning, match="stalls the constant-power pump ~@Pump-11 "):
        choose_performance(PerformanceSettings(), networks["ky10"])


@pytest.mark.parametrize("settings", [{"method": "giraffe"}, {"air_entry": True}])
@pytest.mark.parametrize("name", ["Net3", "ctown", "modena_MOD_nulpadded"])
def test_engines_agree_when_junctions_are_removed(data, networks, name, settings):
    damage, _ = reference_states(data, name)
    native, epanet = (
        netres.evaluate(networks[name], damage, engine=e, **settings) for e in ("native", "epanet")
    )
    assert native["solved"].all() and (native["negative_pressure_nodes"] == 0).all()
    assert native["demand_unsatisfaction"].max() > 0.2
    assert ((native["demand_unsatisfaction"] - epanet["demand_unsatisfaction"]).abs() > 0.005).sum() <= 1
