"""Dividing a large network into districts, and finding the nodes that each must be solved with."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from netres.core.arrays import Index, Mask, Vector
from netres.performance.hydraulics.native.layout import Model

_RING = (1.0, 500)  # around a district: as many nodes as it has, and this many more
_SUPPLYING = 0.03  # a link is kept if it would carry this share of a draw on the district
_SHUT = 1e-9
_SOURCE = 1e3


class Divider:
    def __init__(self, model: Model, nominal: Vector) -> None:
        nodes, links = len(model.elevation), np.arange(len(model.node1))
        ends = (np.tile(links, 2), np.append(model.node1, model.node2))
        self._model = model
        self._drop = sparse.csr_array((np.repeat([1.0, -1.0], len(links)), ends), shape=(len(links), nodes))
        self._graph = sparse.csr_array(abs(self._drop.T) @ abs(self._drop))
        can_open = model.is_open | np.isin(links, model.controls[:, 0])
        self._conductance = np.where(can_open, nominal, _SHUT)
        ground = _SHUT + _SOURCE * np.isin(np.arange(nodes), model.roots) * (model.demand >= 0)
        matrix = self._drop.T @ sparse.diags_array(self._conductance) @ self._drop + sparse.diags_array(
            ground
        )
        self._factors = splu(sparse.csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0)
        start, row = model.pattern.start, np.append(model.pattern.row, 0).astype(np.int64)
        self._parent = np.where(start[1:] > start[:-1], row[start[:-1]], np.arange(nodes))

    def divide(self, size: int) -> tuple[Index, Iterator[Mask]]:
        """Each node's district, of about `size` nodes; and for each district, the nodes to keep.

        Nodes are numbered a neighbourhood at a time, so evenly spaced numbers are spread over the network.
        """
        seeds = np.arange(size // 2, len(self._parent), size)
        nearest = dijkstra(
            self._graph, indices=seeds, unweighted=True, min_only=True, return_predecessors=True
        )[2]
        district = np.searchsorted(seeds, nearest)
        return district, (self._kept(district == number) for number in range(len(seeds)))

    def _kept(self, own: Mask) -> Mask:
        """Its own, a ring around them, the mains that supply them, and all that those are eliminated into."""
        kept, edge, wanted = own.copy(), np.flatnonzero(own), (1 + _RING[0]) * own.sum() + _RING[1]
        while len(edge) and kept.sum() < wanted:
            edge = np.unique(self._graph[edge].indices)
            edge = edge[~kept[edge]]
            kept[edge] = True
        supplying = (
            np.abs(self._conductance * (self._drop @ self._factors.solve(own / own.sum()))) >= _SUPPLYING
        )
        kept[self._model.node1[supplying]] = kept[self._model.node2[supplying]] = True
        edge = np.flatnonzero(kept)
        while len(edge := np.unique(self._parent[edge][~kept[self._parent[edge]]])):
            kept[edge] = True
        return kept
