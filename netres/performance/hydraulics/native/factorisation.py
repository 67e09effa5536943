"""Solving the linearised network.

The matrix is held as its negated off-diagonal entries and its column sums, all of them positive. Pivots
are then sums, never differences (Grassmann, Taksar & Heyman 1985), so they stay accurate although
conductances span twenty orders of magnitude.

An active pressure valve makes the matrix unsymmetric, but only in the last columns. The others need just
their lower entries.
"""

from typing import Any

import numpy as np

from netres.core.arrays import Vector
from netres.core.jit import inline, inner
from netres.performance.hydraulics.native.layout import Model, Pattern, Solution, Work
from netres.performance.hydraulics.native.ordering import SHORT

Place = Any  # an index of any integer type
ONE, TWO = np.uint64(1), np.uint64(2)  # unsigned indices spare a test for negative ones


@inline
def _pass_on(
    ground: Vector, step: Vector, to: Place, conductance: float, flow: float, grounded: float
) -> None:
    """Give a neighbour its share of an eliminated node's inflow and of its conductance to ground."""
    step[to] += conductance * flow
    ground[to] += conductance * grounded


@inner
def _fold_cuts(model: Model, solution: Solution, work: Work) -> None:
    """Eliminate the nodes in damaged pipes into those pipes' ends, so that the pattern never changes."""
    ground, step, nodes, links = work.ground, work.step, len(model.elevation), len(model.node1)
    back = 0.0
    for cut in range(work.size[0]):
        link, node, after = solution.cut_link[cut], nodes + cut, work.node2[links + cut]
        back = work.conductance[link] if solution.cut_of_link[link] == cut else back
        onward = work.conductance[links + cut]
        inverse = 1 / (ground[node] + back + onward)
        inflow, held = step[node] * inverse, ground[node] * inverse
        _pass_on(ground, step, model.node1[link], back, inflow, held)
        _pass_on(ground, step, after, onward, inflow, held)
        ground[node], work.to_node1[cut] = inverse, back
        back *= onward * inverse
        if after < nodes:
            work.lower[model.slot[link]] += back


@inner
def _unfold_cuts(model: Model, solution: Solution, work: Work) -> None:
    inverse, step = work.ground, work.step
    for cut in range(work.size[0] - 1, -1, -1):
        node, piece = len(model.elevation) + cut, len(model.node1) + cut
        step[node] += work.to_node1[cut] * step[model.node1[solution.cut_link[cut]]]
        step[node] += work.conductance[piece] * step[work.node2[piece]]
        step[node] *= inverse[node]


@inner
def _eliminate_symmetric(pattern: Pattern, lower: Vector, ground: Vector, step: Vector) -> int:
    """Factorise, and substitute forward in the same pass. `ground` is left holding the inverse pivots.

    Returns the place reached in the table of pairs.
    """
    start, row, pair_slot, symmetric = pattern
    pair = np.uint64(0)
    for node in range(symmetric):
        first, last = np.uint64(start[node]), np.uint64(start[node + 1])
        inflow, held = step[node], ground[node]
        if last - first == ONE:  # the end of a branch
            a = lower[first]
            inverse = 1 / (held + a)
            _pass_on(ground, step, row[first], a * inverse, inflow, held)
        elif last - first == TWO:  # a node in a chain
            a, b = lower[first], lower[first + ONE]
            inverse = 1 / (held + a + b)
            _pass_on(ground, step, row[first], a * inverse, inflow, held)
            _pass_on(ground, step, row[first + ONE], b * inverse, inflow, held)
            lower[pair_slot[pair]] += a * b * inverse
            pair += ONE
        else:
            inverse = _inverse_pivot(lower, held, first, last)
            entry = first
            while entry < last:
                share, later = lower[entry] * inverse, entry + ONE
                _pass_on(ground, step, row[entry], share, inflow, held)
                target = np.uint64(start[row[entry]])
                while later < last:
                    target, pair = _pair_entry(pattern, last - first, later, target, pair)
                    lower[target] += share * lower[later]
                    later += ONE
                entry += ONE
        ground[node] = inverse
    return int(pair)


@inline
def _inverse_pivot(lower: Vector, held: float, entry: Place, last: Place) -> float:
    while entry < last:
        held += float(lower[entry])
        entry += ONE
    return 1 / held


@inline
def _pair_entry(
    pattern: Pattern, length: Place, later: Place, target: Place, pair: Place
) -> tuple[Place, Place]:
    """The entry that joins two rows of a column: from the table, or else by walking down the
    first row's column.
    """
    if length <= SHORT:
        return np.uint64(pattern.pair_slot[pair]), pair + ONE
    while pattern.row[target] != pattern.row[later]:
        target += ONE
    return target, pair


@inner
def _eliminate_rest(
    pattern: Pattern, lower: Vector, upper: Vector, ground: Vector, step: Vector, reached: int
) -> None:
    start, row, _, symmetric = pattern
    pair = np.uint64(reached)
    for node in range(symmetric, len(start) - 1):
        first, last = np.uint64(start[node]), np.uint64(start[node + 1])
        inverse = _inverse_pivot(lower, ground[node], first, last)
        for entry in range(first, last):
            down, up = lower[entry] * inverse, upper[entry] * inverse
            step[row[entry]] += down * step[node]
            ground[row[entry]] += up * ground[node]
            target = np.uint64(start[row[entry]])
            for later in range(entry + ONE, last):
                target, pair = _pair_entry(pattern, last - first, later, target, pair)
                lower[target] += lower[later] * up
                upper[target] += upper[later] * down
        ground[node] = inverse


@inner
def _substitute_back(
    pattern: Pattern, upper: Vector, inverse: Vector, step: Vector, first: int, last: int
) -> None:
    start, row = pattern.start, pattern.row
    for back in range(last - first):
        node = np.uint64(last - 1 - back)
        entry, stop, total = np.uint64(start[node]), np.uint64(start[node + ONE]), step[node]
        while entry < stop:
            total += upper[entry] * step[row[entry]]
            entry += ONE
        step[node] = total * inverse[node]


@inner
def solve_linear(model: Model, solution: Solution, work: Work, links: int) -> None:
    """Add the links to the rows that the outlets began, and leave the change in each head in `work.step`."""
    pattern, lower, upper, step = model.pattern, work.lower, work.upper, work.step
    for entry in range(len(lower)):
        lower[entry] = 0.0
    for link in range(links):
        base = work.base[link]
        lower[work.slot[link]] += work.conductance[link]
        step[work.node1[link]] -= base
        step[work.node2[link]] += base
    _fold_cuts(model, solution, work)
    pair = _eliminate_symmetric(pattern, lower, work.ground, step)
    for entry in range(pattern.start[pattern.symmetric], len(pattern.row)):
        upper[entry] = lower[entry]
    for place in range(len(model.special)):
        link = model.special[place]
        (lower if model.node2[link] < model.node1[link] else upper)[model.slot[link]] += work.skew[place]
    _eliminate_rest(pattern, lower, upper, work.ground, step, pair)
    _substitute_back(pattern, upper, work.ground, step, pattern.symmetric, len(model.elevation))
    _substitute_back(pattern, lower, work.ground, step, 0, pattern.symmetric)
    _unfold_cuts(model, solution, work)
