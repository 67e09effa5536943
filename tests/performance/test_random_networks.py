"""Random small networks with every kind of device, against EPANET."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netres
from netres.core.runner import Runner
from netres.performance.choosing import choose_performance
from netres.performance.metrics import DU
from netres.performance.settings import PerformanceSettings
from tests.builders import random_states, write_inp
from tests.performance.residuals import worst_residual

CURVES = [
    *[("one", 60, 30), ("three", 0, 45), ("three", 50, 35), ("three", 110, 10)],
    *[("many", 0, 42), ("many", 30, 40), ("many", 70, 30), ("many", 90, 26), ("many", 150, 2)],
    *[("loss", 0, 0), ("loss", 20, 1), ("loss", 200, 30)],
]
PUMPS = ["HEAD one", "HEAD three SPEED 0.9", "HEAD many SPEED 1.1", "POWER 8"]
VALVES = ["PRV 25 0", "PRV 35 3", "PSV 30 0", "FCV 12 0", "TCV 40 0", "GPV loss 0", "PCV 40 5", "PBV 3 0"]


def random_network(path, seed, controls=False):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 14))
    formula, roughness = [("H-W", 110), ("D-W", 0.3), ("C-M", 0.012)][rng.integers(3)]
    junctions = [(f"J{k}", rng.uniform(0, 30), rng.choice([0, 2, 5, 12])) for k in range(count)] + [
        ("V", 10, 1),
        ("S", 0, 0),
    ]
    ends = [(f"J{rng.integers(k)}", f"J{k}") for k in range(1, count)]
    ends += [tuple(f"J{k}" for k in rng.choice(count, 2, replace=False)) for _ in range(count // 2)]
    ends += [("R", "J0"), ("T", f"J{count - 1}"), ("V", f"J{count - 2}"), ("S", "J1")]
    status = ["CV" if k >= count - 1 and rng.random() < 0.15 else "OPEN" for k in range(len(ends))]
    pipes = [
        (
            f"P{k}",
            *pair,
            rng.uniform(100, 1500),
            rng.choice([100, 150, 250]),
            roughness,
            rng.choice([0, 4]),
            status[k],
        )
        for k, pair in enumerate(ends)
    ]
    valve, exponent = rng.choice(VALVES), rng.choice([0.5, 0.8])
    rules = [
        ("LINK P0 CLOSED IF NODE T ABOVE 2",),
        ("LINK pump 0.8 AT TIME 0",),
        ("LINK P1 CLOSED IF NODE J1 BELOW 25",),
    ]
    return write_inp(
        path,
        f"HEADLOSS {formula}\nEMITTER EXPONENT {exponent}",
        junctions=junctions,
        reservoirs=[("R", rng.uniform(45, 70)), ("W", 20)],
        tanks=[("T", rng.uniform(35, 60), rng.choice([1, 4, 8]), 1, 8, 10, 0)],
        pipes=pipes,
        pumps=[("pump", "W", "S", rng.choice(PUMPS))],
        valves=[("valve", "J0", "V", 150, valve)],
        curves=CURVES,
        emitters=[("J2", rng.choice([0, 0.3]))],
        controls=[rule for rule in rules if controls and rng.random() < 0.6],
    )


@given(st.integers(0, 10**6))
@settings(max_examples=120)
def test_mass_and_energy_balance(tmp_path_factory, seed):
    network = netres.read_network(random_network(tmp_path_factory.getbasetemp() / "a.inp", seed))
    engine, period = choose_performance(PerformanceSettings(), network).engine, network.hydraulics.start
    damage = random_states(network, 6, 0.05, 2.0, seed, placed=seed % 3 > 0)
    for row in range(len(damage)):
        state = damage.take(np.array([row]))
        assert worst_residual(engine, period, state) <= 1


@pytest.mark.parametrize(
    ("options", "share"), [({}, 0.995), ({"method": "giraffe"}, 0.98), ({"air_entry": True}, 0.98)]
)
def test_the_engines_agree(tmp_path, options, share):
    """Not on every state: with pumps and pressure controls, EPANET's answer can depend on its path."""
    gaps = []
    for seed in range(120):
        network = netres.read_network(random_network(tmp_path / "a.inp", seed, controls=True))
        damage = random_states(network, 6, 0.05, 0.6, seed, placed=True)
        native, epanet = (
            choose_performance(PerformanceSettings(engine=e, **options), network)
            for e in ("native", "epanet")
        )
        ours = native.service(damage, Runner(1))
        gaps += list(
            np.where(ours.second_try, 1, np.abs(ours.value(DU) - epanet.service(damage, Runner(1)).value(DU)))
        )
    compared = np.array(gaps)[np.isfinite(gaps)]
    assert len(compared) > 0.95 * len(gaps)
    assert np.mean(compared < 0.002) >= share
