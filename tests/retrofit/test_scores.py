import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netres
from netres.core.runner import Runner
from netres.retrofit.rankings.betweenness import edge_betweenness
from netres.retrofit.rankings.combined import combined
from tests.builders import pipe_table, quick, uniform, write_raster


@given(st.integers(0, 10**6), st.booleans())
def test_betweenness_matches_networkx(seed, directed):
    rng = np.random.default_rng(seed)
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_edges_from(
        (*rng.choice(14, 2, replace=False).tolist(), {"length_m": 1, "diameter_m": 0.1}) for _ in range(25)
    )
    expected = nx.edge_betweenness_centrality(graph)
    network = netres.read_network(graph)
    ours = edge_betweenness(network.graph, network.nodes.index, Runner(1), 0)
    np.testing.assert_allclose(ours, [expected[edge] for edge in graph.edges(keys=True)], atol=1e-12)


def test_combined_ranks_with_ties_at_their_mean():
    assert list(combined(None, np.array([9, 5, 1, 0]), np.array([0, 0, 0, 7]))) == [
        1 - 4 / 8,
        1 - 5 / 8,
        1 - 6 / 8,
        1 - 5 / 8,
    ]


def test_raw_risk_and_diameter_on_a_tree():
    pipes = pipe_table([("s", "a"), ("a", "b"), ("a", "c"), ("c", "d")], material=["CI", "CI", "DI", "CI"])
    retrofit = {"schemes": ["raw", "risk", "diameter"], "budget_fraction": 0.5}
    found = netres.run(quick(netres.read_network(pipes, sources=["s"]), uniform(50), retrofit=retrofit)).pipes
    per_km = np.array([1, 1, 0.5, 1]) * 0.1208
    assert list(found["raw"]) == [1, 0.25, 0.5, 0.25] and list(found["in_raw"]) == [True, False, True, False]
    np.testing.assert_allclose(found["risk"], per_km / 1000 * found["raw"], rtol=1e-6)
    np.testing.assert_allclose(found["diameter"], per_km * 0.2, rtol=1e-6)


def test_tppf_weighs_only_the_disruptive_states(tmp_path):
    nodes = pd.DataFrame({"node": ["s", "a", "b"], "lon": [-121.99, -121.95, -121.91], "lat": 37.3})
    network = netres.read_network(pipe_table([("s", "a"), ("a", "b")], 3000), nodes=nodes, sources=["s"])
    west = np.where(np.arange(20) < 5, 1, np.zeros((20, 1)))
    pgv = np.array([[300, 10], [10, 200]])
    scenarios = [
        {"pgv": write_raster(tmp_path / f"{k}.tif", np.where(west, *pgv[k])), "annual_rate": 0.01 * (k + 1)}
        for k in (0, 1)
    ]
    hazard = {"kind": "rasters", "units": {"pgv": "cm/s"}, "scenarios": scenarios}
    retrofit = {"schemes": ["tppf"], "budget_fraction": 0.5, "tppf_threshold": 0.9}
    results = netres.run(quick(network, hazard, damage={"samples_per_map": 200}, retrofit=retrofit))
    worst = results.states.query("set == 'design' and demand_unsatisfaction >= 0.9")
    chance = 1 - np.exp(-0.002416 * 3 * pgv[worst["map"]])
    np.testing.assert_allclose(
        results.pipes["tppf"], np.average(chance, axis=0, weights=worst["rate"]) / 3000, rtol=1e-5
    )


def test_renewal_and_the_choice_between_repair_and_replacement():
    pipes = pipe_table(
        [("s", "a"), ("a", "b"), ("b", "c")],
        year=[1920, 2020, 1970],
        location_factor=[1, 3, 1],
        cost=1e5,
        repair_cost=100,
    )
    weights = {"condition": 0.5, "impact": 0.2, "betweenness": 0.3, "year": 2020}
    retrofit = {"schemes": ["renewal"], "budget_fraction": 0.4, "renewal": weights}
    results = netres.run(quick(pipes, uniform(100), damage={"check_states": 20_000}, retrofit=retrofit))
    assert list(results.pipes["condition_index"]) == pytest.approx([3.97, 1, 1.735])
    assert list(results.pipes["impact_index"]) == pytest.approx([1.001, 1.401, 1.001])
    assert list(results.pipes["renewal"]) == pytest.approx([0.5, 0.5, 0.5 * 0.735 / 2.97])
    assert list(results.pipes["renewal_action"]) == ["replace", "replace", "repair"]
    damaged = 1 - np.exp(-0.2416)
    np.testing.assert_allclose(
        results.renewal[["length_m", "cost"]],
        [[1000 * damaged, 24.16], [2000 * damaged, 2e5 * damaged]],
        rtol=0.04,
    )
