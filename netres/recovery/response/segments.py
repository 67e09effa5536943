"""Segments: the parts of a network that closing valves can shut off."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netres.core.arrays import Index, Mask, Vector, adjacency
from netres.network.model import Graph


@dataclass(frozen=True)
class Segments:
    of_node: Index
    of_link: Index
    between: Index  # for each valve that parts two segments, those two

    def __len__(self) -> int:
        return int(max(self.of_node.max(), self.of_link.max())) + 1

    @property
    def valves(self) -> Index:
        """How many must be closed to shut each segment."""
        return np.bincount(self.between.ravel(), minlength=len(self))


def find_segments(graph: Graph, valved: Mask) -> Segments:
    """`valved` is 2 × links: whether there is a valve at each link's start, and at its end."""
    nodes, ends = len(graph.roots), np.array([graph.start, graph.end])
    link = nodes + np.broadcast_to(np.arange(len(graph.start)), ends.shape)
    size = nodes + len(graph.start)
    joined = coo_array((np.ones(np.sum(~valved)), (ends[~valved], link[~valved])), shape=(size, size))
    label = connected_components(joined, directed=False)[1].astype(np.int64)
    between = np.column_stack([label[ends[valved]], label[link[valved]]])
    return Segments(label[:nodes], label[nodes:], between[between[:, 0] != between[:, 1]])


def demand_cut_off(segments: Segments, use: Vector, roots: Mask) -> Vector:
    """For each segment: its own demand, and that of all who have no other path to a source.

    One depth-first search finds them all, as it finds the articulation points of a graph (Hopcroft & Tarjan).
    """
    top, own = len(segments), np.bincount(segments.of_node, use, len(segments) + 1)
    fed = np.unique(segments.of_node[roots])
    a, b = np.vstack([segments.between, np.column_stack([fed, np.full(len(fed), top)])]).T
    start, neighbour, _ = (part.tolist() for part in adjacency(np.append(a, b), np.append(b, a), top + 1))
    below, cut_off, next_arc = own.tolist(), own.tolist(), start[:-1]
    depth, highest, path = [-1] * top + [0], [0] * (top + 1), [top]
    while path:
        here = path[-1]
        if next_arc[here] < start[here + 1]:
            other = neighbour[next_arc[here]]
            next_arc[here] += 1
            if depth[other] < 0:
                depth[other] = highest[other] = len(path)
                path.append(other)
            highest[here] = min(highest[here], depth[other])
        elif len(path) > 1:
            path.pop()
            parent = path[-1]
            below[parent] += below[here]
            highest[parent] = min(highest[parent], highest[here])
            cut_off[parent] += below[here] * (highest[here] >= depth[parent])
        else:
            break
    return np.array(cut_off[:top])
