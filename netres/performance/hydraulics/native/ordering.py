"""The elimination order and the sparsity of the factors, worked out once per network."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from netres.core.arrays import Index, Mask, offsets
from netres.performance.hydraulics.native.layout import Division, Forest, Pattern

SHORT = 48  # columns up to this long have their updates in a table
_PART_NODES = 512  # the most in a part


def analyse(tail: Index, head: Index, nodes: int, unsymmetric: Mask) -> tuple[Index, Pattern]:
    """Each node's place in the elimination order, and the pattern in that numbering."""
    links = sparse.coo_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    graph = (links + links.T).tocsc()
    matrix = sparse.csc_array(sparse.diags_array(graph.sum(axis=0) + 1.0) - graph)
    place = splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).perm_c
    last = np.isin(np.arange(nodes), np.minimum(place[tail], place[head])[unsymmetric])
    column, row, parent = _fill(place[tail], place[head], last)
    length = np.bincount(column, minlength=nodes)
    part, top = _parts(parent, last)
    lap, height = _laps(parent, length.tolist())

    # Any order with children before parents has the same fill. This one puts independent columns of one
    # length side by side, which the processor predicts and overlaps.
    better = np.argsort(np.lexsort((height, length, lap, last, part)))
    keys = np.sort(better[column] * nodes + better[row])
    column, row = divmod(keys, nodes)
    start, place = offsets(np.bincount(column, minlength=nodes)), better[place]
    tabled = np.where(np.diff(start) <= SHORT, np.diff(start), 0)
    pair_start = offsets(tabled * (tabled - 1) // 2)
    return place, Pattern(
        start=_narrow(start),
        row=_narrow(row),
        pair_slot=_narrow(_pair_slots(start, row, keys, pair_start)),
        symmetric=int(np.sum(~last)),
        pair_start=_narrow(pair_start),
        division=_division(start, row, keys, offsets(np.bincount(part, minlength=top + 1))),
        forest=_forest(start, keys, place[tail], place[head]),
    )


def _narrow(values: Index) -> Index:
    return values.astype(np.uint32)


def _fill(tail: Index, head: Index, marked: Mask) -> tuple[Index, Index, list[int]]:
    """The column and row of every entry of the factor, and each node's parent in the elimination tree.

    A root's parent is the number of nodes. The ancestors of `marked` nodes are marked too.
    """
    nodes = len(marked)
    below: list[set[int]] = [set() for _ in range(nodes)]
    for low, high in zip(np.minimum(tail, head).tolist(), np.maximum(tail, head).tolist(), strict=True):
        below[low].add(high)
    parents, lengths = [nodes] * nodes, []
    rows: list[int] = []
    for node in range(nodes):
        own, below[node] = below[node], set()
        rows.extend(own)
        lengths.append(len(own))
        if own:
            parent = parents[node] = min(own)
            below[parent] |= own - {parent}
            if marked[node]:
                marked[parent] = True
    return np.repeat(np.arange(nodes), lengths), np.array(rows, dtype=np.int64), parents


def _laps(parents: list[int], length: list[int]) -> tuple[Index, Index]:
    """Each node's lap, where a lap takes columns from short to long, and its height in the tree."""
    lap, height = [0] * len(parents), [0] * len(parents)
    for node, parent in enumerate(parents):
        if parent < len(parents):
            lap[parent] = max(lap[parent], lap[node] + (length[node] > length[parent]))
            height[parent] = max(height[parent], height[node] + 1)
    return np.array(lap), np.array(height)


def _parts(parents: list[int], in_top: Mask) -> tuple[Index, int]:
    """Each node's part, and the number of the top. Any other part is some whole subtrees that lie close."""
    nodes = len(parents)
    size = [1] * (nodes + 1)
    for node, parent in enumerate(parents):
        size[parent] += size[node]
    first, free = [0] * nodes, [0] * (nodes + 1)  # places in a depth-first order
    for node in reversed(range(nodes)):
        first[node] = free[parents[node]]
        free[parents[node]] += size[node]
        free[node] = first[node] + 1
    in_top = np.append(in_top | (np.array(size[:-1]) > _PART_NODES), True)
    starts, filled = [], _PART_NODES
    for root in sorted(np.flatnonzero(~in_top[:-1] & in_top[parents]).tolist(), key=first.__getitem__):
        if filled + size[root] > _PART_NODES:
            starts.append(first[root])
            filled = 0
        filled += size[root]
    return np.where(in_top[:-1], len(starts), np.searchsorted(starts, first, side="right") - 1), len(starts)


def _pairs(start: Index, row: Index, columns: Index, size: int) -> tuple[Index, Index]:
    """The earlier and the later of each two rows, for columns of this length."""
    earlier, later = np.triu_indices(size, 1)
    return row[start[columns, None] + earlier], row[start[columns, None] + later]


def _pair_slots(start: Index, row: Index, keys: Index, pair_start: Index) -> Index:
    length, slots = np.diff(start), np.empty(pair_start[-1], dtype=np.int64)
    for size in np.unique(length[(length > 1) & (length <= SHORT)]):
        columns = np.flatnonzero(length == size)
        a, b = _pairs(start, row, columns, size)
        slots[pair_start[columns, None] + np.arange(a.shape[1])] = np.searchsorted(keys, a * len(length) + b)
    return slots


def _division(start: Index, row: Index, keys: Index, node_start: Index) -> Division:
    """All that a subtree touches in the top is among the rows of its root's column."""
    length, parts = np.diff(start), np.arange(len(node_start))
    nodes, part = len(length), np.repeat(parts[:-1], np.diff(node_start))
    joined = np.flatnonzero(length[: node_start[-2]])
    roots = joined[row[start[joined]] >= node_start[-2]]
    borders, bridges = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for size in np.unique(length[roots]):
        columns = roots[length[roots] == size]
        a, b = _pairs(start, row, columns, size)
        borders.append((part[columns, None] * nodes + row[start[columns, None] + np.arange(size)]).ravel())
        bridges.append((part[columns, None] * len(keys) + np.searchsorted(keys, a * nodes + b)).ravel())
    border = np.unique(np.concatenate(borders))
    owner, slot = divmod(np.unique(np.concatenate(bridges)), max(len(keys), 1))
    ends = np.column_stack(divmod(keys[slot], nodes))
    return Division(
        node_start=_narrow(node_start),
        border_start=_narrow(np.searchsorted(border // nodes, parts)),
        border_node=_narrow(border % nodes),
        bridge_start=_narrow(np.searchsorted(owner, parts)),
        bridge=_narrow(np.column_stack([slot, np.searchsorted(border, owner[:, None] * nodes + ends)])),
    )


def undivided(nodes: int) -> Division:
    """Everything in the top."""
    none = np.zeros(2, np.uint32)
    return Division(np.array([0, nodes], np.uint32), none, none[:0], none, np.zeros((0, 3), np.uint32))


def _forest(start: Index, keys: Index, tail: Index, head: Index) -> Forest:
    nodes, roots = len(start) - 1, np.flatnonzero(np.diff(start) == 0)
    ends = np.append(tail, np.full(len(roots), nodes)), np.append(head, roots)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(nodes + 1, nodes + 1))
    order, before = breadth_first_order(graph, nodes, directed=False)
    node = order[1:].astype(np.int64)
    parent = np.where(before[node] < nodes, before[node], node)
    slot = np.searchsorted(keys, np.minimum(node, parent) * nodes + np.maximum(node, parent))
    return Forest(_narrow(node), _narrow(parent), _narrow(np.where(parent == node, len(keys), slot)))


def link_slots(pattern: Pattern, tail: Index, head: Index) -> Index:
    nodes = len(pattern.start) - 1
    keys = np.repeat(np.arange(nodes), np.diff(pattern.start)) * nodes + pattern.row
    return np.searchsorted(keys, np.minimum(tail, head) * nodes + np.maximum(tail, head))
