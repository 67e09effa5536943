"""Variations on a state, found by short cuts, against the same damage solved in full."""

from dataclasses import replace

import numpy as np
import pytest

import netres
from benchmarks.synthetic import town
from netres.damage.states import SHUT, given_damage
from netres.performance.choosing import choose_performance
from netres.performance.metrics import DU
from netres.performance.probing import local
from netres.performance.probing.choosing import choose_prober
from netres.performance.probing.reach import ReachProber
from netres.performance.probing.variations import Variations
from netres.performance.probing.whole import EngineProber, summing_of
from netres.performance.settings import PerformanceSettings
from tests.builders import random_states, write_inp


def varied(network, states, each, seed=0):
    """Each variation adds a break or a leak, and every fifth also lacks its state's first repair."""
    rng, count = np.random.default_rng(seed), len(states) * each
    of, pipe = np.repeat(np.arange(len(states)), each), rng.integers(len(network.pipes), size=count)
    added = given_damage(count, np.arange(count), pipe, np.full(count, 0.002), rng.random(count) < 0.7, 0.3)
    drops = 1 * ((np.arange(count) % 5 == 0) & (states.count[of] > 0))
    return Variations(states, np.zeros(len(states)), of, added, drops, np.zeros(drops.sum(), dtype=int))


def harms(prober, variations):
    before, after = prober.values(variations)
    return after - before[variations.of]


def both_ways(network, variations, looseness=1.0, **settings):
    performance = choose_performance(PerformanceSettings(**settings), network)
    prober, plain = (
        choose_prober(performance, DU, looseness),
        EngineProber(performance, summing_of(performance, DU)),
    )
    return prober, harms(prober, variations), harms(plain, variations)


@pytest.mark.parametrize("leaks_sever", [False, True])
def test_a_search_of_the_nodes_in_doubt_equals_a_whole_one(leaks_sever):
    network = netres.read_network("wntr:ky4", default_material="CI")
    variations = varied(network, random_states(network, 6), 300)
    prober, found, whole = both_ways(network, variations, method="connectivity", leaks_sever=leaks_sever)
    assert isinstance(prober, ReachProber) and np.count_nonzero(whole) > 100
    assert found == pytest.approx(whole, abs=1e-9)


def test_a_rough_solve_from_the_state_is_near_a_close_one():
    network = netres.read_network("wntr:ky4", default_material="CI")
    _, found, whole = both_ways(network, varied(network, random_states(network, 4, 0.01, 0.1), 100), 300.0)
    assert np.abs(found - whole).sum() < 0.03 * np.abs(whole).sum()


@pytest.mark.parametrize("name", ["town", "Net6"])
def test_districts_give_what_the_whole_network_does(name, tmp_path, monkeypatch):
    monkeypatch.setattr(local, "LARGE_PIPES", 0)
    source = town(tmp_path / "town.inp", 5000) if name == "town" else "wntr:Net6"
    network = netres.read_network(source, default_material="CI")
    variations = varied(network, random_states(network, 3, 0.005, 0.05), 150)
    prober, found, whole = both_ways(network, variations)
    assert np.abs(found - whole).sum() < 0.02 * np.abs(whole).sum()

    monkeypatch.setattr(type(prober.whole), "values", lambda self, own: (None, np.full(len(own), np.nan)))
    assert np.isfinite(prober.values(variations)[1]).mean() > 0.3, "the districts answered too little"


def test_a_shut_valve_is_a_closed_pipe(tmp_path):
    def model(status):
        pipes = [
            (1, "R", "A", 500, 300, 100),
            (2, "A", "B", 3000, 100, 100),
            (3, "A", "B", 900, 200, 100, 0, status),
        ]
        path = write_inp(
            tmp_path / f"{status}.inp",
            junctions=[("A", 5, 5), ("B", 5, 30)],
            reservoirs=[("R", 40)],
            pipes=pipes,
        )
        return choose_prober(choose_performance(PerformanceSettings(), netres.read_network(path)), DU, 1.0)

    none = np.empty(0, dtype=int)
    shut = given_damage(2, np.array([1]), np.array([2]), np.zeros(1), np.ones(1, dtype=bool), 0.0)
    variations = Variations(
        replace(shut, leak_area_m2=np.array([SHUT])), np.zeros(2), none, shut.take(none), none, none
    )
    (sound, valved), closed = model("Open").values(variations)[0], model("Closed").values(variations)[0][0]
    assert sound < 0.01 < 0.3 < valved == pytest.approx(closed, abs=1e-4)
