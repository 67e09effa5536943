"""Which way each link lets water pass in a state, and which nodes water can reach."""

import numpy as np

from netres.core.jit import inner
from netres.performance.hydraulics.damage_rules import BACKWARD, BOTH, FORWARD
from netres.performance.hydraulics.native.layout import PINNED, PRV, PSV, Model, Solution, Work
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
    for link in range(links):
        work.passes[2 * link], work.passes[2 * link + 1] = (
            work.ways[link] & FORWARD,
            work.ways[link] & BACKWARD,
        )
    for cut in range(work.size[0]):
        link, piece = solution.cut_link[cut], links + cut
        work.ways[link] = model.ways_at_node1[link] * work.is_open[link]
        work.ways[piece] = BOTH
        if work.dry_after[cut]:
            work.ways[piece] = 0
            work.passes[2 * link] = work.passes[2 * link + 1] = False
        elif work.node2[piece] < len(model.elevation) and model.ways_at_node2[link] != BOTH:
            work.ways[piece] = model.ways_at_node2[link]
            work.special[special] = piece
            special += 1
    work.size[1] = special


@inner
def _search(model: Model, work: Work) -> None:
    """Mark in `reached` the nodes that water can get to."""
    reached, queue = work.reached, work.queue
    copy(work.removed, reached, len(model.elevation))
    count = done = np.uint64(0)
    for root in model.roots:
        queue[count] = root
        count += np.uint64(not reached[root] and not work.spent[root])
        reached[root] |= not work.spent[root]
    while done < count:
        node = queue[done]
        done += np.uint64(1)
        for arc in range(model.arc_start[node], model.arc_start[node + 1]):
            other = model.arc_node[arc]
            fresh = work.passes[model.arc_link[arc]] & ~reached[other]
            queue[count] = other
            count += np.uint64(fresh)
            reached[other] |= fresh
    for node in range(len(model.elevation)):
        reached[node] &= ~work.removed[node]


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
def set_demands(model: Model, solution: Solution, work: Work) -> None:
    for node in range(len(model.elevation)):
        demand = model.demand[node] if solution.live[node] else 0.0
        follows = demand > 0 and not model.demand_driven
        work.wanted[node], work.fixed[node] = demand if follows else 0.0, 0.0 if follows else demand


@inner
def find_live(model: Model, solution: Solution, work: Work) -> None:
    """Take out of the equations whatever water cannot reach."""
    _set_ways(model, solution, work)
    _search(model, work)
    _search_cuts(model, solution, work)
    nodes, reached = len(model.elevation), work.reached
    for node in range(nodes):
        live, is_junction = reached[node], np.isnan(model.source_head[node])
        work.floor[node] = _FLOOR if live and is_junction else PINNED
        solution.live[node] = live
        solution.head[node] = model.elevation[node] if is_junction and not live else solution.head[node]
        solution.share[node] *= live
    for node in range(nodes, nodes + work.size[0]):
        work.floor[node], solution.live[node] = _FLOOR if reached[node] else PINNED, reached[node]
    for outlet in range(len(model.emitter) + work.size[0]):
        solution.outflow[outlet] *= reached[work.outlet_node[outlet]]
    for link in range(len(model.node1) + work.size[0]):
        work.active[link] = reached[work.node1[link]] & reached[work.node2[link]] & (work.ways[link] != 0)
        solution.flow[link] *= work.active[link]
    set_demands(model, solution, work)
