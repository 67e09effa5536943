import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netres
from tests.builders import damage_table, pipe_table


@given(st.integers(0, 10**6), st.sampled_from(["undirected", "supply", "sewer"]), st.booleans())
def test_reachability_matches_networkx(seed, kind, leaks_sever):
    rng = np.random.default_rng(seed)
    edges = [(f"n{k}", f"n{rng.integers(k)}")[:: rng.choice([1, -1])] for k in range(1, 15)]
    edges += [tuple(f"n{k}" for k in rng.choice(15, 2, replace=False)) for _ in range(14)]
    pipes, roots = pipe_table(edges), ["n0", "n1", "n2"]
    nodes = pd.DataFrame(
        {"node": [f"n{k}" for k in range(15)], "demand_m3_s": np.r_[0, 0, 0, rng.uniform(1, 2, 12)]}
    )
    where = (
        {"outfalls": roots, "drawn": "downstream"}
        if kind == "sewer"
        else {"sources": roots, "directed": kind == "supply"}
    )
    damaged = pipes.sample(8, random_state=seed).assign(
        state=0, leak_area_m2=0.001, broken=rng.random(8) < 0.6
    )
    network = netres.read_network(pipes, nodes=nodes, **where)
    (found,) = netres.evaluate(network, damaged, leaks_sever=leaks_sever, sinks=["n9"]).to_dict("records")

    graph = nx.MultiGraph() if kind == "undirected" else nx.MultiDiGraph()
    graph.add_nodes_from(nodes["node"])
    graph.add_edges_from(
        edges[k] for k in pipes.index.difference(damaged.index[damaged["broken"] | leaks_sever])
    )

    def joined(root, node):
        return nx.has_path(graph, *((node, root) if kind == "sewer" else (root, node)))

    lost = [not any(joined(root, node) for root in roots) for node in nodes["node"][3:]]
    assert found["nodal_unsatisfaction"] == pytest.approx(np.mean(lost))
    assert found["demand_unsatisfaction"] == pytest.approx(np.average(lost, weights=nodes["demand_m3_s"][3:]))
    assert found["sources_cut_off"] == sum(not joined(root, "n9") for root in roots)


def test_openquakes_connectivity_losses(data):
    folder = data / "openquake" / "connectivity"
    nodes = pd.read_csv(folder / "exposure_demo_nodes.csv")
    nodes["fragility"] = np.where(nodes["purpose"] == "source", "steel-anchored", "")
    network = netres.read_network(folder / "exposure_demo_edges.csv", nodes=nodes)
    out = pd.read_csv(folder / "expected" / "Damage_by_Asset_and_Event.csv").query("non_operational == 1")
    is_pipe = out["id"].isin(network.pipes.index)
    damage = pd.DataFrame(
        {"state": out["event_id"], "pipe": out["id"].where(is_pipe), "facility": out["id"].where(~is_pipe)}
    )
    found = netres.evaluate(network, damage.assign(leak_area_m2=0, broken=True), connectivity_losses=True)
    for short, name in (("ccl", "complete"), ("pcl", "partial"), ("wcl", "weighted")):
        expected = pd.read_csv(folder / "expected" / f"infra-event_{short}.csv", skiprows=1)[short.upper()]
        np.testing.assert_allclose(found[f"{name}_connectivity_loss"], expected, atol=1e-6)


def test_a_network_with_no_sources_cannot_be_evaluated():
    network = netres.read_network(pipe_table([("a", "b")]))
    with pytest.raises(netres.InputError, match="`sources` or `outfalls`"):
        netres.evaluate(network, damage_table((0, "p0", 0, True)), method="connectivity")
