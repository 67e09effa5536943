"""Correlated damage against Alam et al.'s dense method, and connectivity and betweenness against networkx."""

from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

import netres
from benchmarks.common import DATA, alone, seconds, show
from netres.core.runner import Runner
from netres.damage.sampling import sample_states
from netres.io.geodata import space_km
from netres.performance.choosing import choose_performance
from netres.performance.settings import PerformanceSettings
from netres.retrofit.rankings.betweenness import edge_betweenness
from netres.study.inputs import load_inputs
from netres.study.settings import read_study
from tests.builders import grid_network, quick, random_states, reference_network, uniform

STATES = 10_000


def town(side: int) -> netres.Network:
    return grid_network(
        side, 0.001, material=np.resize(["CSP", "VCP", "PVC", "RCP", "BRICK"], 2 * side * (side - 1))
    )


def correlated(side: int) -> dict[str, Any]:
    network, damage = town(side), {"uncertainty": {"slope_per_km": 0.011, "material_correlation": 0.9}}

    def work() -> None:
        inputs = load_inputs(
            read_study(quick(network, uniform(20), damage=damage, performance={"method": "none"}))
        )
        sample_states(
            inputs.hazard, inputs.damage, np.zeros(STATES, dtype=int), np.ones(STATES), 1, "check", Runner(2)
        )

    return {"pipes": str(len(network.pipes)), "seconds": seconds(work)}


def dense(side: int) -> dict[str, Any]:
    """The multipliers alone, through the eigenvectors of the pipes × pipes matrix."""
    network = town(side)
    points, material = space_km(*network.midpoints()), network.column("material")

    def work() -> None:
        values, vectors = np.linalg.eigh(
            np.maximum(0, 1 - 0.011 * cdist(points, points)) * np.where(material[:, None] == material, 1, 0.9)
        )
        np.exp(
            vectors
            * np.sqrt(np.maximum(values, 0))
            @ np.random.default_rng(0).standard_normal((len(points), STATES))
        )

    return {"pipes": str(len(points)), "seconds": seconds(work)}


def as_networkx(network: netres.Network) -> nx.MultiGraph:
    graph = network.graph
    return nx.MultiGraph(zip(graph.start.tolist(), graph.end.tolist(), range(len(graph.start)), strict=True))


def connectivity() -> dict[str, Any]:
    network = netres.read_network("wntr:Net6")
    model, damage = (
        choose_performance(PerformanceSettings(method="connectivity"), network),
        random_states(network, 1000, 0.01, 0.4),
    )
    graph, links, roots = as_networkx(network), network.graph, set(np.flatnonzero(network.graph.roots))

    def script(copies: bool) -> None:
        for row in range(100):
            state = damage.take(np.array([row]))
            broken = [(links.start[k], links.end[k], k) for k in state.pipe[state.broken]]
            own = graph.copy() if copies else graph
            own.remove_edges_from(broken)
            network.demand[
                [node for part in nx.connected_components(own) if not part & roots for node in part]
            ].sum()
            own.add_edges_from(broken)

    ours, copying, editing = (
        seconds(model.service, damage, Runner(1), repeats=3),
        *(10 * seconds(script, c) for c in (True, False)),
    )
    return {
        "netres ms": ours,
        "networkx ms, a copy per state": copying,
        "ratio": copying / ours,
        "edited in place": editing,
        "its ratio": editing / ours,
    }


def betweenness() -> dict[str, Any]:
    network = reference_network(DATA, "bwsn2")
    ours, graph = (
        seconds(edge_betweenness, network.graph, network.nodes.index, Runner(2), 0, repeats=2),
        as_networkx(network),
    )
    theirs = seconds(nx.edge_betweenness_centrality, graph, 100) * len(graph) / 100
    return {"netres s": ours, "networkx s, scaled from 100 origins": theirs, "ratio": theirs / ours}


if __name__ == "__main__":
    show(
        "10,000 correlated realisations",
        {"netres": alone(correlated, 49), "dense": alone(dense, 49), "netres, large": alone(correlated, 225)},
    )
    show("Connectivity per state, one core", {"Net6": connectivity()})
    show("Betweenness", {"bwsn2": betweenness()})
