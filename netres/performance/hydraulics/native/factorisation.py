"""Eliminating a run of the matrix's columns, and substituting back through it.

The matrix is held as its negated off-diagonal entries and its column sums, all of them positive. Pivots
are then sums, never differences (Grassmann, Taksar & Heyman 1985), so they stay accurate although
conductances span twenty orders of magnitude.

An active pressure valve makes the matrix unsymmetric, but only in the last columns. The others need just
their lower entries.
"""

from typing import Any

import numpy as np

from netres.core.arrays import Index, Vector
from netres.core.jit import inline, inner
from netres.performance.hydraulics.native.layout import Pattern
from netres.performance.hydraulics.native.ordering import SHORT

Place = Any  # an index of any integer type
ONE, TWO, THREE, FOUR, FIVE = map(np.uint64, range(1, 6))  # unsigned indices spare a test for negative ones


@inline
def pass_on(ground: Vector, step: Vector, to: Place, share: float, flow: float, grounded: float) -> None:
    """Give a neighbour its share of an eliminated node's inflow and of its conductance to ground."""
    step[to] += share * flow
    ground[to] += share * grounded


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


@inline
def _eliminate_column(
    pattern: Pattern, lower: Vector, ground: Vector, step: Vector, node: Place, length: Place
) -> None:
    """With a constant length, its loops unroll."""
    first, pair = np.uint64(pattern.start[node]), np.uint64(pattern.pair_start[node])
    inflow, held = step[node], ground[node]
    pivot = held
    for k in range(length):
        pivot += lower[first + k]
    inverse = ground[node] = 1 / pivot
    for k in range(length):
        share, row = lower[first + k] * inverse, pattern.row[first + k]
        pass_on(ground, step, row, share, inflow, held)
        target = np.uint64(pattern.start[row])
        for later in range(k + ONE, length):
            target, pair = _pair_entry(pattern, length, first + later, target, pair)
            lower[target] += share * lower[first + later]


@inner
def eliminate_symmetric(
    pattern: Pattern, lower: Vector, ground: Vector, step: Vector, first: int, last: int
) -> None:
    """Factorise, and substitute forward in the same pass. `ground` is left holding the inverse pivots."""
    for node in range(np.uint64(first), np.uint64(last)):
        length = np.uint64(pattern.start[node + ONE] - pattern.start[node])
        if length == TWO:
            _eliminate_column(pattern, lower, ground, step, node, TWO)
        elif length == ONE:
            _eliminate_column(pattern, lower, ground, step, node, ONE)
        elif length == THREE:
            _eliminate_column(pattern, lower, ground, step, node, THREE)
        elif length == FOUR:
            _eliminate_column(pattern, lower, ground, step, node, FOUR)
        elif length == FIVE:
            _eliminate_column(pattern, lower, ground, step, node, FIVE)
        else:
            _eliminate_column(pattern, lower, ground, step, node, length)


@inner
def eliminate_rest(pattern: Pattern, lower: Vector, upper: Vector, ground: Vector, step: Vector) -> None:
    start, row = pattern.start, pattern.row
    for node in range(pattern.symmetric, len(start) - 1):
        first, last = np.uint64(start[node]), np.uint64(start[node + 1])
        inverse, pair = _inverse_pivot(lower, ground[node], first, last), np.uint64(pattern.pair_start[node])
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
def substitute_back(
    start: Index, row: Index, upper: Vector, inverse: Vector, step: Vector, first: int, last: int
) -> None:
    node = np.uint64(last)
    while node > np.uint64(first):
        node -= ONE
        entry, stop, total = np.uint64(start[node]), np.uint64(start[node + ONE]), step[node]
        if stop - entry == TWO:
            total += upper[entry] * step[row[entry]] + upper[entry + ONE] * step[row[entry + ONE]]
        elif stop - entry == ONE:
            total += upper[entry] * step[row[entry]]
        else:
            while entry < stop:
                total += upper[entry] * step[row[entry]]
                entry += ONE
        step[node] = total * inverse[node]
