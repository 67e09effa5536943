"""One damaged state as an ordinary network, with its damaged pipes cut into pieces."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from netres.core.arrays import Index, Mask, Vector
from netres.damage.states import DamageSet
from netres.io.units import GRAVITY
from netres.network.epanet.hydraulic_model import Period
from netres.performance.hydraulics.cuts import SHORTEST_PIECE, cuts_of
from netres.performance.hydraulics.damage_rules import BACKWARD, BOTH, FORWARD, can_open, ways_at_ends

SMOOTH = {"H-W": 1000.0, "D-W": 1e-6, "C-M": 1e-4}  # roughness values that give next to no friction


def orifice_diameter_m(orifice: float) -> float:
    """The pipe that, with a minor loss of 1 and no friction, passes what this orifice does."""
    return float(np.sqrt(max(orifice, 1e-12) / np.sqrt(2 * GRAVITY) * 4 / np.pi))


@dataclass(frozen=True)
class CutNetwork:
    """Nodes are the model's, then one for each cut. Links are the model's, then the new pieces of pipe.

    A damaged pipe's own link becomes its first piece.
    """

    model_nodes: int
    orifice: Vector  # per cut: flow in m³/s at 1 m of pressure
    orifice_elevation_m: Vector
    orifice_link: Index
    orifice_position: Vector
    cut_links: Index  # the damaged pipes
    piece_of: Index  # for each new piece, the link that it is part of
    share: Vector  # per link: of its pipe's length
    start: Index
    end: Index
    ways: Index
    roots: Index

    def live(self, node_kept: Mask, link_kept: Mask) -> Mask:
        """The nodes that water can reach."""
        usable = link_kept & node_kept[self.start] & node_kept[self.end]
        forward, backward = (usable & (self.ways & way > 0) for way in (FORWARD, BACKWARD))
        roots, above = self.roots[node_kept[self.roots]], len(node_kept)
        tail = np.concatenate([self.start[forward], self.end[backward], np.full(len(roots), above)])
        head = np.concatenate([self.end[forward], self.start[backward], roots])
        arcs = csr_array((np.ones(len(tail)), (tail, head)), shape=(above + 1, above + 1))
        return (
            np.bincount(breadth_first_order(arcs, above, return_predecessors=False), minlength=above + 1)[:-1]
            > 0
        )


def cut_network(period: Period, state: DamageSet) -> CutNetwork:
    cuts = cuts_of(state, np.pi * period.diameter_m[period.pipe_links] ** 2 / 4)
    link, at = period.pipe_links[cuts.pipe], cuts.position
    node = len(period.elevation_m) + np.arange(len(link))
    first, last, wet = np.diff(link, prepend=-1) != 0, np.diff(link, append=-1) != 0, ~cuts.dry_after
    at_start, at_end = ways_at_ends(period)
    is_open, (start_m, end_m) = can_open(period), period.end_elevations_m[:, link]
    end, ways, share = period.end.copy(), (at_start & at_end) * is_open, np.ones(len(period.end))
    cut_links = link[first]
    end[cut_links], ways[cut_links], share[cut_links] = (
        node[first],
        (at_start * is_open)[cut_links],
        at[first],
    )
    return CutNetwork(
        model_nodes=len(period.elevation_m),
        orifice=cuts.orifice,
        orifice_elevation_m=start_m + at * (end_m - start_m),
        orifice_link=link,
        orifice_position=at,
        cut_links=cut_links,
        piece_of=link[wet],
        share=np.maximum(np.append(share, (np.where(last, 1.0, np.roll(at, -1)) - at)[wet]), SHORTEST_PIECE),
        start=np.append(period.start, node[wet]),
        end=np.append(end, np.where(last, period.end[link], node + 1)[wet]),
        ways=np.append(ways, np.where(last, at_end[link], BOTH)[wet]),
        roots=np.flatnonzero(period.supplies),
    )
