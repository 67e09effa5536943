"""The elimination order and the sparsity of the factors, worked out once per network."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netres.core.arrays import Index, Mask, offsets
from netres.performance.hydraulics.native.layout import Pattern

SHORT = 8  # columns up to this long have their updates in a table
_NEIGHBOURHOOD = 4096  # nodes that are reordered together; about what a core's cache holds


def analyse(tail: Index, head: Index, nodes: int, unsymmetric: Mask) -> tuple[Index, Pattern]:
    """Each node's place in the elimination order, and the pattern in that numbering."""
    links = sparse.coo_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    graph = (links + links.T).tocsc()
    matrix = sparse.csc_array(sparse.diags_array(graph.sum(axis=0) + 1.0) - graph)
    place = splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).perm_c
    last = np.isin(np.arange(nodes), np.minimum(place[tail], place[head])[unsymmetric])
    column, row, height = _fill(place[tail], place[head], last)

    # Any order with children before parents has the same fill. Taking leaves, then chains, a level at a
    # time puts independent columns of one length side by side, which the processor overlaps.
    better = np.argsort(
        np.lexsort((np.bincount(column, minlength=nodes), height, np.arange(nodes) // _NEIGHBOURHOOD, last))
    )
    keys = np.sort(better[column] * nodes + better[row])
    column, row = divmod(keys, nodes)
    start = offsets(np.bincount(column, minlength=nodes))
    pair_slot = _pair_slots(start, row, keys)
    return better[place], Pattern(
        start.astype(np.uint32), row.astype(np.uint32), pair_slot.astype(np.uint32), int(np.sum(~last))
    )


def _fill(tail: Index, head: Index, marked: Mask) -> tuple[Index, Index, Index]:
    """The column and row of every entry of the factor, and each node's height in the elimination tree.

    The ancestors of `marked` nodes in that tree are marked too.
    """
    nodes = len(marked)
    below: list[set[int]] = [set() for _ in range(nodes)]
    for low, high in zip(np.minimum(tail, head).tolist(), np.maximum(tail, head).tolist(), strict=True):
        below[low].add(high)
    height, rows = [0] * nodes, []
    for node in range(nodes):
        own, below[node] = below[node], set()
        rows.append(np.fromiter(own, np.int64, len(own)))
        if own:
            parent = min(own)
            below[parent] |= own - {parent}
            marked[parent] |= marked[node]
            height[parent] = max(height[parent], height[node] + 1)
    return np.repeat(np.arange(nodes), [len(own) for own in rows]), np.concatenate(rows), np.array(height)


def _pair_slots(start: Index, row: Index, keys: Index) -> Index:
    length = np.diff(start)
    first = offsets(np.where(length <= SHORT, length * (length - 1) // 2, 0))
    slots = np.empty(first[-1], dtype=np.int64)
    for size in range(2, SHORT + 1):
        columns = np.flatnonzero(length == size)
        a, b = (row[start[columns, None] + side] for side in np.triu_indices(size, 1))
        slots[first[columns, None] + np.arange(a.shape[1])] = np.searchsorted(keys, a * len(length) + b)
    return slots


def link_slots(pattern: Pattern, tail: Index, head: Index) -> Index:
    nodes = len(pattern.start) - 1
    keys = np.repeat(np.arange(nodes), np.diff(pattern.start)) * nodes + pattern.row
    return np.searchsorted(keys, np.minimum(tail, head) * nodes + np.maximum(tail, head))
