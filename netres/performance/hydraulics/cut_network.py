"""One damaged state as an ordinary network, with its damaged pipes cut in two."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from netres.core.arrays import Index, Mask, Vector
from netres.damage.states import DamageSet
from netres.io.units import GRAVITY
from netres.network.epanet.hydraulic_model import Period
from netres.network.epanet.toolkit import NodeType
from netres.performance.hydraulics.damage_rules import BACKWARD, DISCHARGE_COEFFICIENT, FORWARD, ways_at_ends

SMOOTH = {"H-W": 1000.0, "D-W": 1e-6, "C-M": 1e-4}  # roughness values that give next to no friction


def orifice_diameter_m(orifice: float) -> float:
    """The pipe that, with a minor loss of 1 and no friction, passes what this orifice does."""
    return float(np.sqrt(max(orifice, 1e-12) / np.sqrt(2 * GRAVITY) * 4 / np.pi))


@dataclass(frozen=True)
class CutNetwork:
    """Nodes are the model's, then the orifices'. Links are the model's, then the second halves."""

    cut_links: Index
    orifice_of_cut: Index  # the first of its one or two orifices
    orifice: Vector  # flow in m³/s at 1 m of pressure
    orifice_elevation_m: Vector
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
    links, broken = period.pipe_links[state.pipe], state.breaks > 0
    area = np.where(broken, np.pi * period.diameter_m[links] ** 2 / 4, state.leak_area_m2)
    first = np.cumsum(1 + broken) - 1 - broken
    nodes = len(period.elevation_m)
    at_start, at_end = ways_at_ends(period)
    can_open = period.is_open.copy()
    can_open[[control.link for control in period.controls if control.opens]] = True
    end, ways = period.end.copy(), (at_start & at_end) * can_open
    end[links], ways[links] = nodes + first, (at_start * can_open)[links]
    return CutNetwork(
        cut_links=links,
        orifice_of_cut=first,
        orifice=np.repeat(DISCHARGE_COEFFICIENT * area * np.sqrt(2 * GRAVITY), 1 + broken),
        orifice_elevation_m=np.repeat(period.cut_elevation_m[links], 1 + broken),
        start=np.append(period.start, nodes + first + broken),
        end=np.append(end, period.end[links]),
        ways=np.append(ways, at_end[links]),
        roots=np.flatnonzero((period.node_type != NodeType.JUNCTION) | (period.demand_m3_s < 0)),
    )
