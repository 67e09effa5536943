"""The path by which each node is most easily fed, or drained. Crews use it to judge what a pipe is worth."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netres.core import streams
from netres.core.arrays import Index, Mask, Vector
from netres.network.model import Network
from netres.performance.connectivity import Arcs

_DIAMETER_POWER = 2.63  # at one slope, a pipe's flow goes as this power of its diameter (Hazen-Williams)
_NO_COST = 1e-9  # of the least costly pipe, for a pump or a valve
_TIE = 1e-9  # as a share of a link's cost


@dataclass(frozen=True)
class Feeding:
    feeder: Index  # per node: the one before it, or -1
    link: Index  # per node: from that one, or -1
    outward: Index  # the nodes, each after its feeder
    load: Vector  # per node: its own demand, and that of all whom it feeds

    def paths_to(self, nodes: Index) -> Mask:
        """The nodes on the way to any of these, and these."""
        found = np.zeros(len(self.feeder), dtype=bool)
        for node in nodes.tolist():
            while node >= 0 and not found[node]:
                found[node], node = True, self.feeder[node]
        return found


def find_feeding(
    network: Network, arcs: Arcs, roots: Index, use: Vector, of_pipes: Vector | None = None
) -> Feeding:
    """`of_pipes` is how hard each is to pass along, if that is not to go by its length and diameter."""
    assert network.graph
    if of_pipes is None:
        of_pipes = network.column("length_m") / network.column("diameter_m") ** _DIAMETER_POWER
    cost = np.full(len(network.graph.start), _NO_COST * of_pipes[of_pipes > 0].min(initial=1.0))
    cost[: len(of_pipes)] += of_pipes
    cost *= 1 + _TIE * streams.uniform(streams.text_keys(network.graph.link_ids))

    nodes, (start, head, link) = len(use), (part.astype(np.int64) for part in arcs)
    pair = np.repeat(np.arange(nodes), np.diff(start)) * nodes + head
    order = np.lexsort((cost[link], pair))
    pair, cheapest = np.unique(pair[order], return_index=True)
    link = link[order][cheapest]
    graph = csr_array(
        (cost[link], tuple(part.astype(np.int32) for part in divmod(pair, nodes))), shape=(nodes, nodes)
    )
    feeder = np.maximum(
        dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)[1], -1
    ).astype(np.int64)

    fed, by_link = np.flatnonzero(feeder >= 0), np.full(nodes, -1)
    by_link[fed] = link[np.searchsorted(pair, feeder[fed] * nodes + fed)]
    outward, load = np.argsort(_depth(feeder), kind="stable"), use.tolist()
    for node, before in zip(outward[::-1].tolist(), feeder[outward[::-1]].tolist(), strict=True):
        if before >= 0:
            load[before] += load[node]
    return Feeding(feeder, by_link, outward, np.array(load))


def _depth(feeder: Index) -> Index:
    depth, above = (feeder >= 0).astype(np.int64), feeder.copy()
    while (more := above >= 0).any():
        depth[more], above[more] = depth[more] + depth[above[more]], above[above[more]]
    return depth
