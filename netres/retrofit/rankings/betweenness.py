"""Edge betweenness by hops (Brandes 2001), normalised as networkx does it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core import notes, palette, streams
from netres.core.arrays import Arrays, Index, Vector, adjacency, blocks
from netres.core.jit import kernel
from netres.core.runner import Runner
from netres.network.model import Graph
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranking, by_score

_EXACT_NODES = 20_000
_SAMPLED_NODES = 4_000
_ORIGINS_PER_BLOCK = 500


@kernel
def _accumulate(start: Index, head: Index, origins: Index) -> Vector:
    """For each arc, the shortest paths from these origins that use it."""
    nodes = len(start) - 1
    load, paths, onward = np.zeros(len(head)), np.empty(nodes), np.empty(nodes)
    hops, queue = np.empty(nodes, dtype=np.int32), np.empty(nodes + 1, dtype=np.uint32)
    used, used_from = np.empty(len(head) + 1, dtype=np.uint32), np.empty(len(head) + 1, dtype=np.uint32)
    for origin in origins:
        for node in range(nodes):
            hops[node], paths[node], onward[node] = -1, 0.0, 0.0
        hops[origin], paths[origin], queue[0] = 0, 1.0, origin
        count, done, arcs = 1, 0, 0
        while done < count:
            node = queue[done]
            done += 1
            for arc in range(start[node], start[node + 1]):
                other = head[arc]
                fresh = hops[other] < 0
                hops[other] = hops[node] + 1 if fresh else hops[other]
                shortest = hops[other] == hops[node] + 1
                paths[other] += paths[node] * shortest
                queue[count], used[arcs], used_from[arcs] = other, arc, node
                count += fresh
                arcs += shortest
        for place in range(arcs - 1, -1, -1):
            node, other = used_from[place], head[used[place]]
            share = paths[node] / paths[other] * (1 + onward[other])
            load[used[place]] += share
            onward[node] += share
    return load


@dataclass(frozen=True)
class _Origins:
    start: Index
    head: Index

    def __call__(self, origins: Index) -> Arrays:
        return {"load": _accumulate(self.start, self.head, origins)}


def edge_betweenness(graph: Graph, node_ids: pd.Index, runner: Runner, seed: int) -> Vector:
    """For every link. Parallel links share their pair's value equally."""
    nodes = len(graph.roots)
    ends = np.column_stack([graph.start, graph.end])
    pairs, pair, parallel = np.unique(
        ends if graph.directed else np.sort(ends), axis=0, return_inverse=True, return_counts=True
    )
    arcs = pairs if graph.directed else np.vstack([pairs, pairs[:, ::-1]])
    start, head, order = adjacency(arcs[:, 0], arcs[:, 1], nodes)
    origins = np.arange(nodes)
    if nodes > _EXACT_NODES:
        notes.assume(
            f"Betweenness is estimated from the paths out of {_SAMPLED_NODES:,} of the {nodes:,} nodes."
        )
        origins = np.argsort(streams.keys(seed, "betweenness", streams.text_keys(node_ids)))[:_SAMPLED_NODES]
    task = _Origins(start.astype(np.uint32), head.astype(np.uint32))
    load = runner.gather(task, blocks(origins, _ORIGINS_PER_BLOCK), "Betweenness", add=["load"])["load"]
    of_pair = np.bincount(order % len(pairs), load) / parallel / (len(origins) * max(nodes - 1, 1))
    return of_pair[pair.ravel()]


def betweenness(problem: RetrofitProblem) -> Vector:
    network = problem.network
    assert network.graph
    return edge_betweenness(network.graph, network.nodes.index, problem.assessor.runner, problem.seed)[
        : len(network.pipes)
    ]


RANKING = Ranking("betweenness", "Betweenness", palette.PURPLE, "-.", by_score(betweenness), needs_graph=True)
