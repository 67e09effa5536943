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
from netres.core.jit import inline
from netres.performance.hydraulics.native.compiling import apart
from netres.performance.hydraulics.native.layout import Pattern
from netres.performance.hydraulics.native.ordering import SHORT

Place = Any  # an index of any integer type
ONE, TWO, THREE = map(np.uint64, (1, 2, 3))  # unsigned indices spare a test for negative ones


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
    pattern: Pattern, lower: Vector, ground: Vector, step: Vector, node: Place, pair: Place
) -> Place:
    """Any column, two rows at a time if its pairs are in the table. Returns the place reached there."""
    first, last = np.uint64(pattern.start[node]), np.uint64(pattern.start[node + ONE])
    inflow, held = float(step[node]), float(ground[node])
    inverse = ground[node] = _inverse_pivot(lower, held, first, last)
    entry, slot = first, pattern.pair_slot
    while entry + ONE < last and last - first <= SHORT:
        one, other, later = lower[entry] * inverse, lower[entry + ONE] * inverse, entry + TWO
        pass_on(ground, step, pattern.row[entry], one, inflow, held)
        pass_on(ground, step, pattern.row[entry + ONE], other, inflow, held)
        lower[slot[pair]] += one * lower[entry + ONE]
        pair, rest = pair + ONE, last - later
        while later < last:
            value = lower[later]
            lower[slot[pair]] += one * value
            lower[slot[pair + rest]] += other * value
            pair, later = pair + ONE, later + ONE
        pair, entry = pair + rest, entry + TWO
    while entry < last:
        share, later = lower[entry] * inverse, entry + ONE
        pass_on(ground, step, pattern.row[entry], share, inflow, held)
        target = np.uint64(pattern.start[pattern.row[entry]])
        while later < last:
            target, pair = _pair_entry(pattern, last - first, later, target, pair)
            lower[target] += share * lower[later]
            later += ONE
        entry += ONE
    return pair


@apart
def eliminate_symmetric(
    pattern: Pattern, lower: Vector, ground: Vector, step: Vector, first: Place, last: Place
) -> None:
    """Factorise, and substitute forward in the same pass. `ground` is left holding the inverse pivots."""
    start, row, slot = pattern.start, pattern.row, pattern.pair_slot
    stop, pair = np.uint64(start[first]), np.uint64(pattern.pair_start[first])
    for node in range(np.uint64(first), np.uint64(last)):
        entry, stop = stop, np.uint64(start[node + ONE])
        inflow, held = step[node], ground[node]
        if stop - entry == TWO:  # a node in a chain
            a, b = lower[entry], lower[entry + ONE]
            inverse = ground[node] = 1 / (held + a + b)
            pass_on(ground, step, row[entry], a * inverse, inflow, held)
            pass_on(ground, step, row[entry + ONE], b * inverse, inflow, held)
            lower[slot[pair]] += a * inverse * b
            pair += ONE
        elif stop - entry == ONE:  # the end of a branch
            a = lower[entry]
            inverse = ground[node] = 1 / (held + a)
            pass_on(ground, step, row[entry], a * inverse, inflow, held)
        elif stop - entry == THREE:
            a, b, c = lower[entry], lower[entry + ONE], lower[entry + TWO]
            inverse = ground[node] = 1 / (held + a + b + c)
            pass_on(ground, step, row[entry], a * inverse, inflow, held)
            pass_on(ground, step, row[entry + ONE], b * inverse, inflow, held)
            pass_on(ground, step, row[entry + TWO], c * inverse, inflow, held)
            lower[slot[pair]] += a * inverse * b
            lower[slot[pair + ONE]] += a * inverse * c
            lower[slot[pair + TWO]] += b * inverse * c
            pair += THREE
        else:
            pair = _eliminate_column(pattern, lower, ground, step, node, pair)


@apart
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


@apart
def substitute_back(
    start: Index, row: Index, upper: Vector, inverse: Vector, step: Vector, first: Place, last: Place
) -> None:
    node, entry = np.uint64(last), np.uint64(start[last])
    while node > np.uint64(first):
        node -= ONE
        entry, stop, total = np.uint64(start[node]), entry, step[node]
        if stop - entry == TWO:
            total += upper[entry] * step[row[entry]] + upper[entry + ONE] * step[row[entry + ONE]]
        elif stop - entry == ONE:
            total += upper[entry] * step[row[entry]]
        else:
            while stop > entry + ONE:  # the nearest row comes last, since its step is the latest to be ready
                stop -= TWO
                total += upper[stop + ONE] * step[row[stop + ONE]] + upper[stop] * step[row[stop]]
            if stop > entry:
                total += upper[entry] * step[row[entry]]
        step[node] = total * inverse[node]
