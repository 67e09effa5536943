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
    assert (gaps <= 0.005).mean() >= 0.98
    assert gaps.drop("ky10").max() <= 0.005
    assert gaps.drop(["ky10", "ky4"]).max() <= 0.0005


@pytest.mark.parametrize("name", ["ky10", "ky4"])
def test_the_reference_has_power_pumps_a_third_too_strong(data, networks, name, tmp_path):
    """In SI units EPANET 2.3 converts kW twice. With that fault put in, the reference is met exactly."""
    text = re.sub(
        r"POWER\s+([\d.]+)", lambda power: f"POWER {float(power[1]) / 0.7457}", networks[name].hydraulics.text
    )
    (tmp_path / "strong.inp").write_text(text)
    assert errors(data, name, netres.read_network(tmp_path / "strong.inp"), "epanet").max() < 0.0002


@pytest.mark.parametrize("name", REFERENCE_NETWORKS)
def test_native_solutions_obey_the_equations(data, networks, name):
    """The reference states, with those that EPANET left blank, and random ones up to a repair per km."""
    network = networks[name]
    engine = choose_performance(PerformanceSettings(**PRESSURES), network).engine
    for damage in (read_damage(reference_states(data, name)[0], network)[1], random_states(network, 25)):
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
