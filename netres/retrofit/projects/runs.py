"""Gathering pipes into connected runs that a contractor could bid.

Runs are grown outward from the pipes that are most worth replacing, so that little worth is lost to the need
for a least length.
"""

from heapq import heappop, heappush

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from netres.core import streams
from netres.core.arrays import Index, Mask, Vector, coarse
from netres.network.model import Network
from netres.retrofit.settings import ProjectSettings

_TINY = 1e-300
_LIKE_SEED = 0.5  # below the margin, a run takes in neighbours with at least this share of its seed's ratio


def meetings(network: Network, unit: Index, through: Mask, kind: Index) -> csr_array:
    """Which units meet at one of the nodes marked in `through`. Only pipes of one kind meet."""
    assert network.graph
    ends = np.append(network.graph.start[: len(unit)], network.graph.end[: len(unit)])
    place, kept = ends * (kind.max() + 1) + np.tile(kind, 2), through[ends]
    shape = (unit.max() + 1, len(through) * (kind.max() + 1))
    at = coo_array((np.ones(kept.sum()), (np.tile(unit, 2)[kept], place[kept])), shape=shape).tocsr()
    return at @ at.T


def blocks_of(network: Network, group: Index, kind: Index, segment: Index, most_m: float) -> Index:
    """A number for each pipe. A block runs between two junctions or valves, and is never split unless it is
    longer than a project may be. The user's groups stay whole.
    """
    assert network.graph
    graph, pipes, length_m = network.graph, len(group), network.column("length_m")
    ends = np.append(graph.start[:pipes], graph.end[:pipes])
    nodes = len(graph.roots)
    degree = np.bincount(np.append(graph.start, graph.end), minlength=nodes)
    segments = pd.Series(np.tile(segment, 2)).groupby(ends).nunique().reindex(range(nodes), fill_value=0)
    plain = (degree == 2) & (segments.to_numpy() == 1)
    block = connected_components(meetings(network, group, plain, kind), directed=False)[1][group]
    return pd.factorize(np.where(np.bincount(block, length_m)[block] > most_m, -1 - group, block))[0]


def grow_runs(
    network: Network,
    block: Index,
    kind: Index,
    worth: Vector,
    cost: Vector,
    margin: float,
    limits: ProjectSettings,
    budget: float = np.inf,
) -> Index:
    """A run's number for each pipe, or -1 for one that can be in no run of the least length.

    `worth` and `cost` are for each pipe. `margin` is the ratio of the two below which pipes are not expected
    to be bought. Pipes of `kind` 0 need the least length, and others need none.
    """
    length_m, count = np.bincount(block, network.column("length_m")), block.max() + 1
    price = np.bincount(block, cost)
    ratio = coarse(np.bincount(block, worth) / (price + _TINY))
    tie = np.bincount(block, streams.uniform(streams.text_keys(network.pipes.index))) % 1
    order = np.lexsort((tie, -ratio))
    rank, least_m = np.argsort(order).tolist(), limits.least_m * (np.bincount(block, kind) == 0)
    meets = meetings(network, block, np.ones(len(network.nodes), dtype=bool), kind)
    neighbours = [row.tolist() for row in np.split(meets.indices, meets.indptr[1:-1])]
    run, run_m = np.full(count, -2), np.zeros(count)  # -2 is not yet placed; a run is numbered by its seed

    for seed in order.tolist():
        if run[seed] != -2:
            continue
        members: list[int] = []
        edge, spent = [(rank[seed], seed)], limits.fixed_cost
        wanted = margin if ratio[seed] >= margin else _LIKE_SEED * ratio[seed]
        while edge:
            here = heappop(edge)[1]
            if run[here] != -2 or (members and run_m[seed] + length_m[here] > limits.most_m):
                continue
            spent += price[here]
            if members and run_m[seed] >= least_m[seed] and (ratio[here] < wanted or spent > budget):
                break
            run[here], run_m[seed] = seed, run_m[seed] + length_m[here]
            members.append(here)
            for other in neighbours[here]:
                heappush(edge, (rank[other], other))
        if run_m[seed] < least_m[seed]:  # it is hemmed in, so it joins the least urgent run that has room
            beside = {int(run[other]) for here in members for other in neighbours[here]} - {seed, -1, -2}
            roomy = [other for other in beside if run_m[other] + run_m[seed] <= limits.most_m]
            run[members] = host = max(roomy, key=rank.__getitem__, default=-1)
            run_m[host] += run_m[seed] if host >= 0 else 0.0
    return run[block]


def fixed_costs(network: Network, pipes: Mask, limits: ProjectSettings | None) -> Vector:
    """For each pipe, its share of the fixed cost, if each connected run of these is one project."""
    if limits is None or not pipes.any():
        return np.zeros(len(pipes))
    meets = meetings(
        network, np.arange(len(pipes)), np.ones(len(network.nodes), dtype=bool), pipes.astype(int)
    )
    run, length_m = connected_components(meets, directed=False)[1], network.column("length_m") + _TINY
    return pipes * limits.fixed_cost * length_m / np.bincount(run, length_m)[run]
