"""A sewer's links as arrays, with how far each falls, and searches over them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netres.core.arrays import Index, Mask, Vector
from netres.network.model import Draft

_LEVEL = 0.005  # a fall or a misfit that is smaller than this, in metres or feet, is none
_MOST_PIPES_AT_A_NODE = 20  # whose inverts are compared


@dataclass(frozen=True)
class Links:
    nodes: int
    start: Index
    end: Index
    start_level: Vector  # NaN where it is unknown
    end_level: Vector
    can_turn: Mask
    turned: Mask  # from the way that it was drawn

    @property
    def falls(self) -> Mask:
        return self.start_level - self.end_level > _LEVEL

    @property
    def rises(self) -> Mask:
        return self.end_level - self.start_level > _LEVEL

    @property
    def sinks(self) -> Mask:
        """The nodes that no link leaves."""
        return ~np.isin(np.arange(self.nodes), self.start[self.start != self.end])

    @property
    def heads(self) -> Mask:
        """The nodes that no link enters."""
        return ~np.isin(np.arange(self.nodes), self.end[self.start != self.end])

    def turning(self, which: Mask) -> "Links":
        which = which & self.can_turn
        pairs = {"start": "end", "end": "start", "start_level": "end_level", "end_level": "start_level"}
        swapped = {
            name: np.where(which, getattr(self, other), getattr(self, name)) for name, other in pairs.items()
        }
        return replace(self, turned=self.turned ^ which, **swapped)

    def draining_to(self, outfalls: Mask) -> Mask:
        return np.isfinite(way_down(self.start, self.end, np.ones(len(self.start)), outfalls)[0])


def way_down(tail: Index, head: Index, cost: Vector, targets: Mask) -> tuple[Vector, Index, Index]:
    """Along these arcs: each node's least cost to a target, the next node on its way, and that target.

    Costs are above 0.
    """
    count = len(targets)
    if not targets.any():
        return np.full(count, np.inf), np.full(count, -1), np.full(count, -1)
    order = np.argsort(cost, kind="stable")
    cheapest = order[np.unique((head * count + tail)[order], return_index=True)[1]]
    ends = (each[cheapest].astype(np.int32) for each in (head, tail))
    arcs = csr_array((cost[cheapest], tuple(ends)), shape=(count, count))
    total, onward, home = dijkstra(
        arcs, indices=np.flatnonzero(targets), min_only=True, return_predecessors=True
    )
    return total, onward, home


def links_of(draft: Draft) -> Links:
    """Levels are the pipe's own, or else its nodes'. A force main's say nothing of its direction."""
    start, end = draft.link_ends()
    columns = ["start_invert", "end_invert", "upstream_invert", "downstream_invert", "one_way", "force_main"]
    first, last, high, low, one_way, forced = draft.links.reindex(columns=columns).to_numpy(dtype=float).T
    at_nodes = draft.nodes.reindex(columns=["invert"])["invert"].to_numpy(dtype=float)
    levels = np.array([first, last])
    for other in (_placed(high, low, start, end), at_nodes[np.array([start, end])]):
        levels = np.where(np.isnan(levels).any(axis=0) & np.isfinite(other).all(axis=0), other, levels)
    levels[:, forced == 1] = np.nan
    return Links(
        len(draft.nodes), start, end, levels[0], levels[1], one_way != 1, np.zeros(len(start), dtype=bool)
    )


def _placed(upstream: Vector, downstream: Vector, start: Index, end: Index) -> Vector:
    """The levels at each pipe's start and end, from those at its upstream and downstream ends.

    Which end is which shows from how they fit the levels of the pipes that it meets. Else it is unknown.
    """
    known = np.flatnonzero(np.isfinite(upstream + downstream))
    ends = pd.DataFrame({"pipe": np.tile(known, 2), "node": np.append(start[known], end[known])})
    ends = ends.assign(sign=np.repeat([1, -1], len(known))).groupby("node").head(_MOST_PIPES_AT_A_NODE)
    pairs = ends.merge(ends[["node", "pipe"]], on="node", suffixes=("", "_met")).query("pipe != pipe_met")
    theirs = np.array([upstream, downstream])[:, pairs["pipe_met"]]
    for name, mine in (("as_upstream", upstream), ("as_downstream", downstream)):
        pairs[name] = np.abs(theirs - mine[pairs["pipe"]]).min(axis=0)
    misfit = pairs.groupby(["pipe", "sign"], as_index=False)[["as_upstream", "as_downstream"]].min()
    lead = misfit["sign"] * (misfit["as_downstream"] - misfit["as_upstream"])
    as_drawn = np.bincount(misfit["pipe"], lead, len(start))
    # A pipe that rises as it flows is given with its upstream end the lower, so flow is made the way down.
    high, low = np.maximum(upstream, downstream), np.minimum(upstream, downstream)
    return np.where(as_drawn > _LEVEL, [high, low], np.where(as_drawn < -_LEVEL, [low, high], np.nan))
