"""Solving the linearised network.

The matrix is held as its negated off-diagonal entries and its column sums, all of them positive. Pivots
are then sums, never differences (Grassmann, Taksar & Heyman 1985), so they stay accurate although
conductances span twenty orders of magnitude. It need not be symmetric, which lets a pressure valve's
flow be solved for with everything else.
"""

from typing import Any

import numpy as np

from netres.core.arrays import Index, Vector
from netres.core.jit import inline, inner
from netres.performance.hydraulics.native.layout import Model, Pattern, Work
from netres.performance.hydraulics.native.ordering import SHORT

Place = Any  # an index of any integer type
ONE, TWO = np.uint64(1), np.uint64(2)  # unsigned indices spare a test for negative ones


@inline
def _pass_on(
    off: Vector, ground: Vector, step: Vector, slot: Place, to: int, flow: float, grounded: float
) -> None:
    """Give a neighbour its share of an eliminated node's inflow and of its conductance to ground."""
    step[to] += off[slot] * flow
    ground[to] += off[slot ^ ONE] * grounded


@inline
def _join(off: Vector, first: Place, second: Place, between: Place, inverse: float) -> None:
    """Join two neighbours of an eliminated node."""
    forward, backward = off[second] * off[first ^ ONE], off[first] * off[second ^ ONE]
    off[between] += forward * inverse
    off[between ^ ONE] += backward * inverse


@inner
def fold_cuts(model: Model, work: Work) -> None:
    """Eliminate the nodes in damaged pipes into those pipes' ends, so that the pattern never changes."""
    off, ground, step = work.off, work.ground, work.step
    for cut in range(work.size[0]):
        link, node = work.cut_link[cut], len(model.elevation) + 2 * cut
        to_tail, to_head = np.uint64(work.slot[link]) ^ ONE, np.uint64(work.slot[len(model.tail) + cut])
        if work.cut_broken[cut]:
            near, far = 1 / (ground[node] + off[to_tail]), 1 / (ground[node + 1] + off[to_head])
            other = node + 1
        else:
            near = far = 1 / (ground[node] + off[to_tail] + off[to_head])
            other = node
            _join(off, to_tail, to_head, np.uint64(model.slot[link]), near)
        _pass_on(off, ground, step, to_tail, model.tail[link], step[node] * near, ground[node] * near)
        _pass_on(off, ground, step, to_head, model.head[link], step[other] * far, ground[other] * far)
        ground[node], ground[other] = near, far


@inner
def unfold_cuts(model: Model, work: Work) -> None:
    off, inverse, step = work.off, work.ground, work.step
    for cut in range(work.size[0]):
        link, node = work.cut_link[cut], len(model.elevation) + 2 * cut
        other = node + 1 if work.cut_broken[cut] else node
        step[node] += off[work.slot[link]] * step[model.tail[link]]
        step[other] += off[work.slot[len(model.tail) + cut] ^ 1] * step[model.head[link]]
        step[node] *= inverse[node]
        step[node + 1] *= inverse[node + 1] if work.cut_broken[cut] else 0.0


@inner
def eliminate(pattern: Pattern, off: Vector, ground: Vector, step: Vector) -> None:
    """Factorise, and substitute forward in the same pass. `ground` is left holding the inverse pivots."""
    start, row, pair_slot = pattern
    pair = np.uint64(0)
    for node in range(len(start) - 1):
        first, last = np.uint64(start[node]), np.uint64(start[node + 1])
        slot = TWO * first
        if last - first == ONE:  # the end of a branch
            inverse = 1 / (ground[node] + off[slot])
            _pass_on(off, ground, step, slot, row[first], step[node] * inverse, ground[node] * inverse)
        elif last - first == TWO:  # a node in a chain
            inverse = 1 / (ground[node] + off[slot] + off[slot + TWO])
            flow, grounded = step[node] * inverse, ground[node] * inverse
            _pass_on(off, ground, step, slot, row[first], flow, grounded)
            _pass_on(off, ground, step, slot + TWO, row[first + ONE], flow, grounded)
            _join(off, slot, slot + TWO, np.uint64(pair_slot[pair]), inverse)
            pair += ONE
        else:
            pivot = ground[node]
            for entry in range(first, last):
                pivot += off[TWO * entry]
            inverse = 1 / pivot
            flow, grounded = step[node] * inverse, ground[node] * inverse
            for entry in range(first, last):
                _pass_on(off, ground, step, TWO * entry, row[entry], flow, grounded)
                if last - first > SHORT:
                    _join_long(start, row, off, entry, last, inverse)
                    continue
                for later in range(entry + ONE, last):
                    _join(off, TWO * entry, TWO * later, np.uint64(pair_slot[pair]), inverse)
                    pair += ONE
        ground[node] = inverse


@inner
def _join_long(start: Index, row: Index, off: Vector, entry: Place, last: Place, inverse: float) -> None:
    """The rest of a column's rows all occur, in order, in the column of this entry's row."""
    target = np.uint64(start[row[entry]])
    for later in range(entry + ONE, last):
        while row[target] != row[later]:
            target += ONE
        _join(off, TWO * entry, TWO * later, TWO * target, inverse)
        target += ONE


@inner
def substitute_back(pattern: Pattern, off: Vector, inverse: Vector, step: Vector) -> None:
    start, row, _ = pattern
    for back in range(len(start) - 1):
        node = np.uint64(len(start) - 2 - back)
        entry, last = np.uint64(start[node]), np.uint64(start[node + ONE])
        total = step[node]
        while entry < last:
            total += off[TWO * entry + ONE] * step[row[entry]]
            entry += ONE
        step[node] = total * inverse[node]
