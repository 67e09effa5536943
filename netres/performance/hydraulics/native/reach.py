"""Which way each link lets water pass in a state, and which nodes water can reach."""

import numpy as np

from netres.core.jit import inline, inner
from netres.performance.hydraulics.damage_rules import BACKWARD, BOTH, FORWARD
from netres.performance.hydraulics.native.layout import PINNED, PRV, PSV, Model, Search, Solution, Work
from netres.performance.hydraulics.native.parts import assign
from netres.performance.hydraulics.native.state import copy

_FLOOR = 1e-14  # every junction's conductance to ground, which keeps the matrix regular


@inner
def _set_ways(model: Model, solution: Solution, work: Work) -> None:
    """Which ways each link lets water pass, and the list of links that need more than a pipe's law."""
    links, special = len(model.node1), len(model.special)
    for link in range(links):
        work.ways[link] = (model.ways_at_node1[link] & model.ways_at_node2[link]) * work.is_open[link]
    for place in range(special):
        link = work.special[place] = model.special[place]
        if (model.kind[link] == PRV or model.kind[link] == PSV) and not np.isnan(work.setting[link]):
            work.ways[link] &= FORWARD
    copy(work.ways, work.search.through, links)
    for cut in range(work.size[0]):
        link, piece = solution.cut_link[cut], links + cut
        work.ways[link] = model.ways_at_node1[link] * work.is_open[link]
        work.ways[piece] = BOTH
        if work.dry_after[cut]:
            work.ways[piece] = work.search.through[link] = 0
        elif work.node2[piece] < len(model.elevation) and model.ways_at_node2[link] != BOTH:
            work.ways[piece] = model.ways_at_node2[link]
            work.special[special] = piece
            special += 1
    work.size[1] = special


@inner
def _find_islands(model: Model, work: Work) -> None:
    """Plain passes, with no branch to mispredict, leave only a few islands to be searched."""
    through, joins, island = work.search.through, work.search.joins, work.search.island
    forest = model.pattern.forest
    for node in range(len(model.elevation)):
        if work.removed[node]:
            for arc in range(model.arc_start[node], model.arc_start[node + 1]):
                through[model.arc_link[arc] // 2] = 0
    for entry in range(len(joins)):
        joins[entry] = False
    for link in range(len(through)):
        if through[link] == BOTH:
            joins[model.slot[link]] = True
    for place in range(len(forest.node)):
        node = forest.node[place]
        island[node] = island[forest.parent[place]] if joins[forest.slot[place]] else node


@inline
def _add_arc(search: Search, arc: int, source: int, target: int) -> int:
    search.arcs[arc, 0], search.arcs[arc, 1], search.last_arc[source] = target, search.last_arc[source], arc
    return arc + 1


@inner
def _join_islands(model: Model, search: Search) -> None:
    for node in range(len(search.last_arc)):
        search.last_arc[node] = 0
    arc = 1
    for link in range(len(search.through)):
        one, other = search.island[model.node1[link]], search.island[model.node2[link]]
        if one != other:
            if search.through[link] & FORWARD:
                arc = _add_arc(search, arc, one, other)
            if search.through[link] & BACKWARD:
                arc = _add_arc(search, arc, other, one)


@inner
def _search(model: Model, work: Work) -> None:
    """Mark in `reached` the nodes that water can get to."""
    reached, island, arcs, queue = work.reached, work.search.island, work.search.arcs, work.search.queue
    for node in range(len(island)):
        reached[node] = False
    count = 0
    for root in model.roots:
        if not (work.removed[root] or work.spent[root] or reached[island[root]]):
            reached[island[root]], queue[count] = True, island[root]
            count += 1
    while count:
        count -= 1
        arc = work.search.last_arc[queue[count]]
        while arc:
            other, arc = arcs[arc, 0], arcs[arc, 1]
            if not reached[other]:
                reached[other], queue[count] = True, other
                count += 1
    for node in range(len(island)):
        reached[node] = reached[island[node]]


@inner
def _search_cuts(model: Model, solution: Solution, work: Work) -> None:
    """Carry `reached` into the damaged pipes, from one end and then from the other."""
    reached, nodes, links = work.reached, len(model.elevation), len(model.node1)
    for cut in range(work.size[0]):
        link = solution.cut_link[cut]
        before = link if solution.cut_of_link[link] == cut else links + cut - 1
        reached[nodes + cut] = reached[work.node1[before]] and work.ways[before] & FORWARD != 0
    for cut in range(work.size[0] - 1, -1, -1):
        reached[nodes + cut] |= reached[work.node2[links + cut]] and work.ways[links + cut] & BACKWARD != 0


@inner
def _set_active(model: Model, solution: Solution, work: Work) -> None:
    links = len(model.node1)
    for link in range(links):
        work.active[link] = work.ways[link] != 0
    for node in range(len(model.elevation)):
        if not work.reached[node]:
            for arc in range(model.arc_start[node], model.arc_start[node + 1]):
                work.active[model.arc_link[arc] // 2] = 0.0
    for cut in range(work.size[0]):
        for piece in (solution.cut_link[cut], links + cut):
            wet = work.reached[work.node1[piece]] & work.reached[work.node2[piece]]
            work.active[piece] = wet & (work.ways[piece] != 0)
    for link in range(links + work.size[0]):
        solution.flow[link] *= work.active[link]


@inner
def set_demands(model: Model, solution: Solution, work: Work) -> None:
    for node in range(len(model.elevation)):
        demand = model.demand[node] if solution.live[node] else 0.0
        follows = demand > 0 and not model.demand_driven
        work.wanted[node], work.fixed[node] = demand if follows else 0.0, 0.0 if follows else demand


@inner
def find_live(model: Model, solution: Solution, work: Work) -> None:
    """Take out of the equations whatever water cannot reach."""
    _set_ways(model, solution, work)
    assign(model, solution, work)
    _find_islands(model, work)
    _join_islands(model, work.search)
    _search(model, work)
    _search_cuts(model, solution, work)
    nodes, reached = len(model.elevation), work.reached
    for node in range(nodes):
        work.floor[node] = _FLOOR if reached[node] & np.isnan(model.source_head[node]) else PINNED
    for node in range(nodes):
        if not reached[node]:
            solution.share[node] = 0.0
            if np.isnan(model.source_head[node]):
                solution.head[node] = model.elevation[node]
    copy(reached, solution.live, nodes)
    for node in range(nodes, nodes + work.size[0]):
        work.floor[node], solution.live[node] = _FLOOR if reached[node] else PINNED, reached[node]
    for outlet in range(len(model.emitter) + work.size[0]):
        solution.outflow[outlet] *= reached[work.outlet_node[outlet]]
    _set_active(model, solution, work)
    set_demands(model, solution, work)
