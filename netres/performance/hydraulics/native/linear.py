"""Solving the linearised network, a part at a time.

Eliminating a part leaves a small linear network on its border. That stands in for the part in the top's
equations for as long as the part rests, while the changes in head on its border are saved up for it.
"""

import numpy as np

from netres.core.arrays import Index, Vector
from netres.core.jit import inline, inner
from netres.performance.hydraulics.native.compiling import merged
from netres.performance.hydraulics.native.factorisation import (
    Place,
    eliminate_rest,
    eliminate_symmetric,
    pass_on,
    substitute_back,
)
from netres.performance.hydraulics.native.layout import Model, Parts, Solution, Work
from netres.performance.hydraulics.native.parts import members, span


@inline
def swap_border(parts: Parts, part: int, own: Vector, shared: Vector) -> None:
    """Exchange a part's own values on its border with those that the top has there."""
    for place in span(parts.division.border_start, part):
        node = parts.division.border_node[place]
        own[place], shared[node] = shared[node], own[place]


@inline
def _clear(values: Vector, start: Index, first: Place, last: Place) -> None:
    for place in range(np.uint64(start[first]), np.uint64(start[last])):
        values[place] = 0.0


@inline
def _add_link(work: Work, link: int) -> None:
    base = work.base[link]
    work.lower[work.slot[link]] += work.conductance[link]
    work.step[work.node1[link]] -= base
    work.step[work.node2[link]] += base


@inline
def _fold_cuts(model: Model, solution: Solution, work: Work, part: int) -> None:
    """Eliminate the nodes in damaged pipes into those pipes' ends, so that the pattern never changes."""
    ground, step = work.ground, work.step
    nodes, links = np.uint64(len(model.elevation)), np.uint64(len(model.node1))
    back = 0.0
    for cut in members(work.parts.cuts, part):
        link, node, after = np.uint64(solution.cut_link[cut]), nodes + cut, work.node2[links + cut]
        back = work.conductance[link] if solution.cut_of_link[link] == cut else back
        onward = work.conductance[links + cut]
        inverse = 1 / (ground[node] + back + onward)
        inflow, held = step[node] * inverse, ground[node] * inverse
        pass_on(ground, step, model.node1[link], back, inflow, held)
        pass_on(ground, step, after, onward, inflow, held)
        ground[node], work.to_node1[cut] = inverse, back
        back *= onward * inverse
        if after < nodes:
            work.lower[model.slot[link]] += back


@merged
def unfold_cuts(model: Model, solution: Solution, work: Work, part: int) -> None:
    inverse, step = work.ground, work.step
    for cut in members(work.parts.cuts, part)[::-1]:
        node, piece = np.uint64(len(model.elevation) + cut), np.uint64(len(model.node1) + cut)
        back = work.to_node1[cut] * step[model.node1[np.uint64(solution.cut_link[cut])]]
        step[node] = (step[node] + back + work.conductance[piece] * step[work.node2[piece]]) * inverse[node]


@merged
def _assemble(model: Model, solution: Solution, work: Work, part: int) -> None:
    """Add the links to the rows that the outlets began."""
    node_start = work.parts.division.node_start
    _clear(work.lower, model.pattern.start, node_start[part], node_start[part + 1])
    for link in span(work.parts.link_start, part):
        _add_link(work, link)
    for piece in members(work.parts.pieces, part):
        _add_link(work, piece)
    _fold_cuts(model, solution, work, part)


@merged
def reduce_part(model: Model, solution: Solution, work: Work, part: int) -> None:
    """Eliminate a part other than the top, and keep what that leaves on its border."""
    parts, division = work.parts, work.parts.division
    for place in span(division.border_start, part):
        parts.ground[place] = parts.inflow[place] = parts.pending[place] = 0.0
    swap_border(parts, part, parts.ground, work.ground)
    swap_border(parts, part, parts.inflow, work.step)
    _assemble(model, solution, work, part)
    first, last = np.int64(division.node_start[part]), np.int64(division.node_start[part + 1])
    eliminate_symmetric(model.pattern, work.lower, work.ground, work.step, first, last)
    swap_border(parts, part, parts.ground, work.ground)
    swap_border(parts, part, parts.inflow, work.step)
    for place in span(division.bridge_start, part):
        slot = division.bridge[place, 0]
        parts.conductance[place], work.lower[slot] = work.lower[slot], 0.0


@inline
def _add_borders(work: Work) -> None:
    """Add every other part to the top's equations, as it would be at the present heads."""
    parts, division, pending = work.parts, work.parts.division, work.parts.pending
    for place in range(len(division.border_node)):
        node = division.border_node[place]
        work.ground[node] += parts.ground[place]
        work.step[node] += parts.inflow[place] - parts.ground[place] * pending[place]
    for place in range(len(division.bridge)):
        work.lower[division.bridge[place, 0]] += parts.conductance[place]
        one, other = division.bridge[place, 1], division.bridge[place, 2]
        if pending[one] != pending[other]:
            flow = parts.conductance[place] * (pending[one] - pending[other])
            work.step[division.border_node[one]] -= flow
            work.step[division.border_node[other]] += flow


@inner
def solve_top(model: Model, solution: Solution, work: Work) -> None:
    """Leave the change in each of the top's heads in `work.step`, and save it up for the other parts."""
    pattern, lower, upper, ground, step = model.pattern, work.lower, work.upper, work.ground, work.step
    division, top, nodes = work.parts.division, len(work.parts.stage) - 1, len(model.elevation)
    first = np.int64(division.node_start[top])
    _assemble(model, solution, work, top)
    _add_borders(work)
    eliminate_symmetric(pattern, lower, ground, step, first, pattern.symmetric)
    for entry in range(pattern.start[pattern.symmetric], len(pattern.row)):
        upper[entry] = lower[entry]
    for place in members(work.parts.special, top):
        if work.skew[place] != 0:
            link = work.special[place]
            (lower if model.node2[link] < model.node1[link] else upper)[model.slot[link]] += work.skew[place]
    eliminate_rest(pattern, lower, upper, ground, step)
    substitute_back(pattern.start, pattern.row, upper, ground, step, pattern.symmetric, nodes)
    substitute_back(pattern.start, pattern.row, lower, ground, step, first, pattern.symmetric)
    _clear(lower, pattern.start, first, nodes)  # for `reduce_part` to add to
    for place in range(len(division.border_node)):
        work.parts.pending[place] += step[division.border_node[place]]
