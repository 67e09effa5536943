"""Setting up one damage state: its cuts, what water can reach, and a first guess."""

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.core.jit import inner
from netres.io.units import GRAVITY
from netres.performance.hydraulics.damage_rules import BACKWARD, BOTH, DISCHARGE_COEFFICIENT, FORWARD
from netres.performance.hydraulics.native.layout import (
    PINNED,
    PRV,
    PSV,
    Model,
    Solution,
    Work,
)

_ORIFICE = DISCHARGE_COEFFICIENT * float(np.sqrt(2 * GRAVITY))
_FLOOR = 1e-14  # every junction's conductance to ground, which keeps the matrix regular
# For a first guess only: loss over resistance times flow squared, and the highest pressure in m.
_DARCY_FRICTION, _OTHER_FRICTION, _HIGHEST_PRESSURE = 0.025, 1.5, 300.0


@inner
def copy(source: Vector, target: Vector, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@inner
def copy_solution(model: Model, source: Solution, target: Solution, cuts: int) -> None:
    nodes, links = len(model.elevation), len(model.node1)
    copy(source.head, target.head, nodes + 2 * cuts)
    copy(source.live, target.live, nodes + 2 * cuts)
    copy(source.share, target.share, nodes)
    copy(source.flow, target.flow, links + cuts)
    copy(source.outflow, target.outflow, len(model.emitter) + 2 * cuts)
    copy(source.cut_of_link, target.cut_of_link, links)


@inner
def _mend(model: Model, solution: Solution, work: Work) -> None:
    """Undo the last state."""
    for cut in range(work.size[0]):
        link = work.cut_link[cut]
        work.node2[link], work.slot[link] = model.node2[link], model.slot[link]
        work.resistance[link], work.minor[link] = model.resistance[link], model.minor[link]
    for link in range(len(model.node1)):
        solution.cut_of_link[link] = -1
        work.failed[link] = False
    for node in range(len(work.removed)):
        work.removed[node] = False
    work.size[0] = 0


@inner
def reset_links(model: Model, work: Work) -> None:
    """Undo what pressure controls have done."""
    for link in range(len(model.node1)):
        work.is_open[link], work.setting[link] = model.is_open[link] & ~work.failed[link], model.setting[link]


@inner
def _cut(model: Model, solution: Solution, work: Work, link: int, area: float, broken: bool) -> None:
    cut = work.size[0]
    work.size[0] += 1
    half, node, outlet = len(model.node1) + cut, len(model.elevation) + 2 * cut, len(model.emitter) + 2 * cut
    solution.cut_of_link[link], work.cut_link[cut], work.cut_broken[cut] = cut, link, broken
    work.node1[half], work.node2[half], work.node2[link] = node + broken, model.node2[link], node
    work.slot[link] = work.slot[half] = len(model.pattern.row)
    work.resistance[link] = work.resistance[half] = model.resistance[link] / 2
    work.minor[link] = work.minor[half] = model.minor[link] / 2
    work.roughness[half], work.viscous[half] = model.roughness[link], model.viscous[link]
    for side in range(2):
        work.outlet_node[outlet + side] = node + side
        work.outlet_elevation[outlet + side] = model.cut_elevation[link]
    work.outlet_coefficient[outlet] = _ORIFICE * (model.bore[link] if broken else area)
    work.outlet_coefficient[outlet + 1] = _ORIFICE * model.bore[link] * broken


@inner
def _guess_cut(model: Model, solution: Solution, work: Work, start: Solution, cut: int) -> None:
    """Take a cut's values from the starting solution if it has the same cut; else from its ends' heads."""
    link, nodes, links, emitters = (
        work.cut_link[cut],
        len(model.elevation),
        len(model.node1),
        len(model.emitter),
    )
    known, broken = start.cut_of_link[link], work.cut_broken[cut]
    friction = (
        work.resistance[link] * (_DARCY_FRICTION if model.viscous[link] > 0 else _OTHER_FRICTION)
        + work.minor[link]
    )
    solution.flow[links + cut] = start.flow[links + known] if known >= 0 else start.flow[link]
    ends = (solution.head[model.node1[link]], solution.head[model.node2[link]])
    for side in range(2):
        node, outlet = nodes + 2 * cut + side, emitters + 2 * cut + side
        if known >= 0:
            solution.head[node] = start.head[nodes + 2 * known + side]
            solution.outflow[outlet] = start.outflow[emitters + 2 * known + side]
            solution.live[node] = start.live[nodes + 2 * known + side]
            continue
        coefficient = max(work.outlet_coefficient[outlet], 1e-30)
        head = ends[side] if broken else (ends[0] + ends[1]) / 2
        pressure = min(max(head - model.cut_elevation[link], 0.0), _HIGHEST_PRESSURE)
        flow = np.sqrt(pressure / (1 / coefficient**2 + (friction if broken else friction / 4)))
        solution.head[node] = min(head, model.cut_elevation[link] + (flow / coefficient) ** 2)
        solution.outflow[outlet], solution.live[node] = flow, True
    if known < 0:
        near, far = solution.outflow[emitters + 2 * cut], solution.outflow[emitters + 2 * cut + 1]
        solution.flow[link] = near if broken else start.flow[link] + near / 2
        solution.flow[links + cut] = -far if broken else start.flow[link] - near / 2


@inner
def load_state(
    model: Model,
    solution: Solution,
    work: Work,
    start: Solution,
    pipes: Index,
    area: Vector,
    broken: Mask,
    failed: Mask,
) -> None:
    copy_solution(model, start, solution, 0)
    _mend(model, solution, work)
    for entry in range(len(pipes)):
        _cut(model, solution, work, model.link_of_pipe[pipes[entry]], area[entry], broken[entry])
        _guess_cut(model, solution, work, start, entry)
    for facility in range(len(failed)):
        if failed[facility] and model.facility_node[facility] >= 0:
            work.removed[model.facility_node[facility]] = True
        elif failed[facility]:
            work.failed[model.facility_link[facility]] = True
    reset_links(model, work)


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
        link = work.cut_link[cut]
        work.ways[link], work.ways[links + cut] = (
            model.ways_at_node1[link] * work.is_open[link],
            model.ways_at_node2[link],
        )
        if work.cut_broken[cut]:
            work.passes[2 * link] = work.passes[2 * link + 1] = False
        if work.ways[links + cut] != BOTH:
            work.special[special] = links + cut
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
        count += np.uint64(not reached[root])
        reached[root] = True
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
    for cut in range(work.size[0]):
        link, node = work.cut_link[cut], len(model.elevation) + 2 * cut
        from_node1 = reached[model.node1[link]] and work.ways[link] & FORWARD != 0
        from_node2 = reached[model.node2[link]] and work.ways[len(model.node1) + cut] & BACKWARD != 0
        reached[node] = from_node1 or (from_node2 and not work.cut_broken[cut])
        reached[node + 1] = from_node2 and work.cut_broken[cut]


@inner
def find_live(model: Model, solution: Solution, work: Work) -> None:
    """Take out of the equations whatever water cannot reach."""
    _set_ways(model, solution, work)
    _search(model, work)
    nodes, reached = len(model.elevation), work.reached
    for node in range(nodes):
        live, demand = reached[node], model.demand[node]
        follows = demand > 0 and not model.demand_driven
        work.wanted[node] = demand if live and follows else 0.0
        work.fixed[node] = demand if live and not follows else 0.0
        is_junction = np.isnan(model.source_head[node])
        work.floor[node] = _FLOOR if live and is_junction else PINNED
        solution.live[node] = live
        solution.head[node] = model.elevation[node] if is_junction and not live else solution.head[node]
        solution.share[node] *= live
    for node in range(nodes, nodes + 2 * work.size[0]):
        work.floor[node], solution.live[node] = _FLOOR if reached[node] else PINNED, reached[node]
    for outlet in range(len(model.emitter) + 2 * work.size[0]):
        solution.outflow[outlet] *= reached[work.outlet_node[outlet]]
    for link in range(len(model.node1) + work.size[0]):
        work.active[link] = reached[work.node1[link]] & reached[work.node2[link]] & (work.ways[link] != 0)
        solution.flow[link] *= work.active[link]
