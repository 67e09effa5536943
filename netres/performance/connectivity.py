"""Service as reachability: a node is served while it is joined to a source, or still drains to an outfall."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core.arrays import Index, Mask, Matrix, Vector, adjacency
from netres.core.jit import inner, kernel
from netres.damage.states import DamageSet, undamaged
from netres.network.model import Graph
from netres.performance.engine import Engine, Outcome
from netres.performance.hydraulics.damage_rules import BACKWARD, BOTH, FORWARD
from netres.performance.metrics import CONNECTIVITY_LOSSES, SOURCES_CUT_OFF, Metric

Arcs = tuple[Index, Index, Index]  # each node's offset, and each arc's head and link


def arcs_of(graph: Graph, ways: Index, reverse: bool = False) -> Arcs:
    """The arcs along which service spreads from the roots."""
    forward, backward = np.flatnonzero(ways & FORWARD), np.flatnonzero(ways & BACKWARD)
    links = np.append(forward, backward)
    tail = np.append(graph.start[forward], graph.end[backward])
    head = np.append(graph.end[forward], graph.start[backward])
    if graph.drains != reverse:
        tail, head = head, tail
    start, head, order = adjacency(tail, head, len(graph.roots))
    return start.astype(np.uint32), head.astype(np.uint32), links[order].astype(np.uint32)


@inner
def search(arcs: Arcs, origins: Index, usable: Mask, hops: Index, queue: Index) -> None:
    """Breadth first. `hops` comes in as -1 for a node not yet reached and -2 for one that has failed."""
    start, head, link = arcs
    count = done = 0
    for origin in origins:
        if hops[origin] == -1:
            hops[origin], queue[count] = 0, origin
            count += 1
    while done < count:
        node = queue[done]
        done += 1
        for arc in range(start[node], start[node + 1]):
            other = head[arc]
            fresh = usable[link[arc]] & (hops[other] == -1)
            hops[other] = hops[node] + 1 if fresh else hops[other]
            queue[count] = other
            count += fresh


@kernel
def hop_counts(arcs: Arcs, origins: Index, targets: Index, usable: Mask, failed_nodes: Mask) -> Matrix:
    """States × targets: links from the nearest origin, or below 0 where there is no path."""
    found = np.empty((len(usable), len(targets)), dtype=np.int32)
    hops, queue = np.empty(len(arcs[0]) - 1, dtype=np.int32), np.empty(len(arcs[0]), dtype=np.uint32)
    for state in range(len(usable)):
        for node in range(len(hops)):
            hops[node] = -1 - failed_nodes[state, node]
        search(arcs, origins, usable[state], hops, queue)
        for place in range(len(targets)):
            found[state, place] = hops[targets[place]]
    return found


@dataclass(frozen=True)
class ConnectivityEngine(Engine):
    arcs: Arcs
    reverse_arcs: Arcs
    links: int
    roots: Index
    customers: Index
    facility_node: Index
    facility_link: Index
    leaks_sever: bool = False
    sinks: pd.Series | None = None  # positions by node id
    losses: bool = False

    @property
    def metrics(self) -> tuple[Metric, ...]:
        losses = CONNECTIVITY_LOSSES if self.losses else ()
        if self.sinks is None:
            return losses
        each = [SOURCES_CUT_OFF.at(name) for name in self.sinks.index] if len(self.sinks) > 1 else []
        return SOURCES_CUT_OFF, *each, *losses

    def solve(self, damage: DamageSet, service_only: bool = False) -> Outcome:
        state = self.passable(damage)
        served = (hop_counts(self.arcs, self.roots, self.customers, *state) >= 0).astype(np.float32)
        return Outcome(
            served=served,
            solved=np.ones(len(damage), dtype=bool),
            negative=np.zeros(len(damage), dtype=np.int64),
            second_try=np.zeros(len(damage), dtype=bool),
            extra=() if service_only else (*self._sources_cut_off(state), *self._losses(state, served)),
        )

    def passable(self, damage: DamageSet) -> tuple[Mask, Mask]:
        """The usable links and the failed nodes of each state."""
        usable = np.ones((len(damage), self.links), dtype=bool)
        severed = damage.broken | self.leaks_sever
        usable[damage.state[severed], damage.pipe[severed]] = False
        failed = np.zeros((len(damage), len(self.arcs[0]) - 1), dtype=bool)
        state, facility = np.nonzero(damage.failed)
        is_node = self.facility_node[facility] >= 0
        failed[state[is_node], self.facility_node[facility[is_node]]] = True
        usable[state[~is_node], self.facility_link[facility[~is_node]]] = False
        return usable, failed

    def _sources_cut_off(self, state: tuple[Mask, Mask]) -> list[Vector]:
        """M2 of Gehl et al. (2020): its mean over the sinks, then each sink's own if there are several."""
        if self.sinks is None:
            return []
        each = [
            np.sum(hop_counts(self.reverse_arcs, np.array([sink]), self.roots, *state) < 0, axis=1)
            for sink in self.sinks
        ]
        return [np.mean(each, axis=0), *(each if len(each) > 1 else [])]

    def _reach(self, state: tuple[Mask, Mask]) -> tuple[Matrix, Matrix]:
        """For each customer, how many sources it is joined to, and the sum of 1 / hops to them."""
        count, closeness = np.zeros((2, len(state[0]), len(self.customers)))
        for root in self.roots:
            hops = hop_counts(self.arcs, np.array([root]), self.customers, *state)
            count += hops >= 0
            closeness += (hops >= 0) / np.maximum(hops, 1)
        return count, closeness

    def _losses(self, state: tuple[Mask, Mask], served: Matrix) -> list[Vector]:
        """OpenQuake's complete, partial and weighted losses (Poudel et al.).

        They count the customers that are served before the earthquake.
        """
        if not self.losses:
            return []
        count, closeness = self._reach(state)
        whole_count, whole_closeness = self._reach(self.passable(undamaged()))
        counted = whole_count[0] > 0

        def lost(left: Matrix, whole: Matrix) -> Vector:
            return 1 - (left[:, counted] / whole[:, counted]).mean(axis=1)

        return [
            lost(served, np.ones_like(whole_count)),
            lost(count, whole_count),
            lost(count * closeness, whole_count * whole_closeness),
        ]


def connectivity_engine(
    graph: Graph, demand: Vector, facilities: pd.DataFrame, ways: Index | int = BOTH
) -> ConnectivityEngine:
    """`ways` are those that each link lets water pass, where a hydraulic model says."""
    passable = np.full(len(graph.start), FORWARD if graph.directed else BOTH) & ways
    return ConnectivityEngine(
        arcs=arcs_of(graph, passable),
        reverse_arcs=arcs_of(graph, passable, reverse=True),
        links=len(graph.start),
        roots=np.flatnonzero(graph.roots),
        customers=np.flatnonzero(demand > 0),
        facility_node=facilities["node"].to_numpy(),
        facility_link=facilities["link"].to_numpy(),
    )
