"""What belongs to each part of the network. A link belongs with the earlier of its nodes."""

import numpy as np

from netres.core.arrays import Index
from netres.core.jit import inline, inner
from netres.performance.hydraulics.native.layout import Group, Model, Solution, Work


@inline
def span(start: Index, part: int) -> range:
    """Unsigned, which spares each use as an index a test for negative ones."""
    return range(np.uint64(start[part]), np.uint64(start[part + 1]))


@inline
def members(group: Group, part: int) -> Index:
    return group.item[group.start[part] : group.start[part + 1]]


@inner
def _sort(group: Group, owner: Index, count: int, first: int) -> None:
    """List `count` items by owner, keeping their order. They are numbered from `first`."""
    start = group.start
    for part in range(len(start)):
        start[part] = 0
    for item in range(count):
        start[owner[item]] += 1
    for part in range(1, len(start)):
        start[part] += start[part - 1]
    for item in range(count - 1, -1, -1):
        start[owner[item]] -= 1
        group.item[start[owner[item]]] = first + item


@inner
def assign(model: Model, solution: Solution, work: Work) -> None:
    """Give this state's cuts, outlets, devices and tanks to their parts."""
    parts, owner, cuts = work.parts, work.parts.owner, work.size[0]
    for cut in range(cuts):
        link = solution.cut_link[cut]
        owner[cut] = parts.of_node[min(model.node1[link], model.node2[link])]
        parts.of_node[len(model.elevation) + cut] = owner[cut]
    _sort(parts.cuts, owner, cuts, 0)
    _sort(parts.pieces, owner, cuts, len(model.node1))
    for outlet in range(len(model.emitter) + cuts):
        owner[outlet] = parts.of_node[work.outlet_node[outlet]]
    _sort(parts.outlets, owner, len(model.emitter) + cuts, 0)
    for place in range(work.size[1]):
        special = work.special[place]
        owner[place] = min(parts.of_node[work.node1[special]], parts.of_node[work.node2[special]])
    _sort(parts.special, owner, work.size[1], 0)
    for tank in range(len(work.storage.node)):
        owner[tank] = parts.of_node[work.storage.node[tank]]
    _sort(parts.tanks, owner, len(work.storage.node), 0)
