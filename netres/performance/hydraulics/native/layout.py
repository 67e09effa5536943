"""The arrays that the kernels work on. Everything is SI.

Nodes are numbered in elimination order. A state's cuts add to the end of the arrays: cut c is node
`nodes + c`, with outlet `emitters + c`, and the piece of pipe after it is link `links + c`. A damaged pipe's
own link is its first piece.
"""

from typing import NamedTuple

from netres.core.arrays import Index, Mask, Matrix, Vector

PIPE, POWER_PUMP, FORMULA_PUMP, CURVE_PUMP, PRV, PSV, PBV, FCV, THROTTLE, GPV, PORT = range(11)
HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)

PINNED = 1e30  # the conductance to ground that fixes a node's head
CLOSED = 1e-11  # m²/s through a closed link, which keeps the matrix regular; EPANET has 1e-9
LEAST_SLOPE = 1e-6  # s/m², so that a link with no loss has a finite conductance


class Division(NamedTuple):
    """Parts: runs of nodes that touch no other part but the last, which is called the top."""

    node_start: Index
    border_start: Index
    border_node: Index  # for each part in turn, the top's nodes that it touches
    bridge_start: Index
    bridge: Index  # likewise the top's entries that it adds to: rows of the entry and its two border places


class Forest(NamedTuple):
    """A tree of links over each connected piece of the network, with parents before children."""

    node: Index
    parent: Index
    slot: Index  # the entry that joins them, or one past the last for a root


class Pattern(NamedTuple):
    """The sparsity of the factors."""

    start: Index  # of each column's entries
    row: Index
    pair_slot: Index  # for short columns in turn, the entry that each pair of its rows adds to
    symmetric: int  # how many columns come before the first that a pressure valve affects
    pair_start: Index  # of each column's pairs
    division: Division
    forest: Forest


class Model(NamedTuple):
    """A network in one period. It never changes, so threads share it."""

    pattern: Pattern
    elevation: Vector
    source_head: Vector  # NaN at junctions
    demand: Vector  # negative for an inflow
    roots: Index  # where water can come from
    customers: Index  # the nodes with a demand, in the order of the results
    emitter_node: Index  # the model's emitters, then the spill of each well
    emitter: Vector
    emitter_elevation: Vector
    emitter_exponent: float
    arc_start: Index  # each node's arcs, for the graph search
    arc_node: Index
    arc_link: Index  # twice the link, plus 1 if the arc runs against it
    kind: Index
    node1: Index
    node2: Index
    slot: Index  # the link's entry in the pattern
    resistance: Vector
    minor: Vector
    roughness: Vector  # relative, for Darcy-Weisbach
    viscous: Vector  # viscosity times diameter
    bore: Vector
    end_elevation: Matrix  # links × 2
    ways_at_node1: Index  # as check valves and full or empty tanks allow
    ways_at_node2: Index
    special: Index  # the links that are not plain two-way pipes
    pump: Matrix  # per link: shut-off head (or power), coefficient and exponent; or a port's limits
    curve_start: Index
    curve_flow: Vector
    curve_loss: Vector
    is_open: Mask
    setting: Vector
    controls: Matrix  # rows of link, node, sign (+1 above), head, opens, setting
    facility_node: Index
    facility_link: Index
    node_place: Index  # of each node and link, in EPANET's order
    link_place: Index
    link_of_pipe: Index
    formula: int
    dry_head: Vector  # per node: where it gets none of its demand
    per_metre: Vector  # 1 / the further head that it needs to get all of it
    demand_driven: bool
    removes_negative: bool
    total_demand: float


class Storage(NamedTuple):
    """Tanks whose level moves within a step of time. A steady state has none: its tanks are fixed heads."""

    node: Index
    head: Vector  # at the start of the step
    rate: Vector  # inflow for each metre above that
    least: Vector  # the limits on inflow, set by the water and the room that the tank has
    most: Vector
    inflow: Vector
    due: Vector  # the inflow at the present head
    slope: Vector


class Solution(NamedTuple):
    """The unknowns, with the cuts that they belong to."""

    head: Vector
    share: Vector  # of each node's demand that it gets
    flow: Vector
    outflow: Vector  # of each emitter, then of each cut node's orifice
    cut_of_link: Index  # its first cut, or -1 where undamaged
    cut_link: Index
    cut_position: Vector
    live: Mask  # per node: can water reach it?


class Group(NamedTuple):
    """Items listed by the part that they belong to."""

    start: Index
    item: Index


class Parts(NamedTuple):
    """The parts, as a solve uses them."""

    division: Division
    link_start: Index
    of_node: Index
    stage: Index
    cuts: Group
    pieces: Group  # the link after each cut
    outlets: Group
    special: Group  # places in the list of special links
    tanks: Group
    owner: Index  # scratch, for sorting those
    # The linear network that an eliminated part leaves on its border:
    ground: Vector
    inflow: Vector
    conductance: Vector  # per bridge
    pending: Vector  # the change in the border's heads since then


class Search(NamedTuple):
    """Scratch for finding where water can go. An island is a piece of the forest with only two-way links."""

    through: Index  # per link: the ways that water can pass from end to end
    joins: Mask  # per entry: has it a two-way link?
    island: Index  # per node: the first node of its island
    last_arc: Index  # per island: its last arc to another, or 0
    arcs: Index  # from 1: rows of the island that it leads to, and the arc before it
    queue: Index


class Work(NamedTuple):
    """One thread's scratch space, holding the state that is being solved."""

    size: Index  # the state's cuts, and its special links
    ground: Vector  # the matrix's column sums, and the inverse pivots after elimination
    step: Vector  # the right-hand side, and the change in head after substitution
    excess: Vector  # of inflow, at each node
    lower: Vector  # one more than the pattern's entries: the last takes what cut pipes add
    upper: Vector
    wanted: Vector  # the demand that follows pressure
    fixed: Vector  # the demand that does not
    floor: Vector  # the conductance to ground of a node with no outlet
    share_slope: Vector
    removed: Mask
    spent: Mask  # per node: a tank or well with nothing to give
    reached: Mask
    failed: Mask  # per link
    node1: Index
    node2: Index
    slot: Index
    resistance: Vector
    minor: Vector
    roughness: Vector
    viscous: Vector
    per_viscous: Vector
    active: Vector  # 1 for a link that can carry water in this state, else 0
    drop: Vector  # in head, from node1 to node2
    base: Vector  # the linearised flow at the present heads
    conductance: Vector
    error: Vector
    ways: Index
    is_open: Mask
    setting: Vector
    special: Index
    skew: Vector  # per special link: its conductance at node2, less that at node1
    dry_after: Mask  # per cut
    to_node1: Vector  # per cut: its conductance to its pipe's node1, once the cuts before it are eliminated
    outlet_node: Index
    outlet_coefficient: Vector
    outlet_elevation: Vector
    outlet_due: Vector  # the outflow at the present pressure
    outlet_slope: Vector
    storage: Storage
    parts: Parts
    search: Search
