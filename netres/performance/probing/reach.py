"""Variations by connectivity, searching only among the nodes that each could cut off.

The state's search tree is kept. Only the nodes under a newly severed link of that tree are in doubt, and they
keep their service if it can come back to them from the others.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.core.jit import inner, kernel
from netres.performance.connectivity import Arcs, ConnectivityEngine
from netres.performance.probing.variations import Prober, Variations, joined
from netres.performance.probing.whole import Summing

_CUT_OFF, _FAILED, _ROOT = -1, -2, -3  # in place of the link that a node is reached by
_LINKS_PER_VARIATION = 20


class _Tree(NamedTuple):
    by_link: Index  # per node
    feeds: Index  # per link: the node that is reached by it, or -1
    in_doubt: Mask
    queue: Index
    regained: Index


@inner
def _grow(arcs: Arcs, roots: Index, usable: Mask, tree: _Tree) -> None:
    start, head, link = arcs
    count = done = 0
    for root in roots:
        if tree.by_link[root] == _CUT_OFF:
            tree.by_link[root], tree.queue[count] = _ROOT, root
            count += 1
    while done < count:
        node = tree.queue[done]
        done += 1
        for arc in range(start[node], start[node + 1]):
            if usable[link[arc]] and tree.by_link[head[arc]] == _CUT_OFF:
                tree.by_link[head[arc]], tree.feeds[link[arc]] = link[arc], head[arc]
                tree.queue[count] = head[arc]
                count += 1


@inner
def _put_in_doubt(arcs: Arcs, severed: Index, tree: _Tree) -> int:
    start, head, link = arcs
    count = done = 0
    for own in severed:
        if tree.feeds[own] >= 0 and not tree.in_doubt[tree.feeds[own]]:
            tree.in_doubt[tree.feeds[own]], tree.queue[count] = True, tree.feeds[own]
            count += 1
    while done < count:
        node = tree.queue[done]
        done += 1
        for arc in range(start[node], start[node + 1]):
            if tree.feeds[link[arc]] == head[arc] and not tree.in_doubt[head[arc]]:
                tree.in_doubt[head[arc]], tree.queue[count] = True, head[arc]
                count += 1
    return count


@inner
def _regain(arcs: Arcs, back: Arcs, usable: Mask, tree: _Tree, doubted: int) -> None:
    for place in range(doubted):
        node, count, done = tree.queue[place], 0, 0
        for arc in range(back[0][node], back[0][node + 1]):
            other = back[1][arc]
            served = tree.by_link[other] >= 0 or tree.by_link[other] == _ROOT
            if tree.in_doubt[node] and usable[back[2][arc]] and served and not tree.in_doubt[other]:
                tree.in_doubt[node], tree.regained[0], count = False, node, 1
        while done < count:
            here = tree.regained[done]
            done += 1
            for arc in range(arcs[0][here], arcs[0][here + 1]):
                if usable[arcs[2][arc]] and tree.in_doubt[arcs[1][arc]]:
                    tree.in_doubt[arcs[1][arc]], tree.regained[count] = False, arcs[1][arc]
                    count += 1


@kernel
def _losses(
    arcs: Arcs,
    back: Arcs,
    roots: Index,
    usable: Mask,
    part: Vector,
    tree: _Tree,
    start: Index,
    severed: Index,
) -> Vector:
    """The state's own loss, then that with each run of `severed` links too."""
    _grow(arcs, roots, usable, tree)
    own = 0.0
    for node in range(len(part)):
        own += part[node] * (tree.by_link[node] == _CUT_OFF or tree.by_link[node] == _FAILED)
    found, passes = np.full(len(start), own), usable.copy()
    for row in range(len(start) - 1):
        links = severed[start[row] : start[row + 1]]
        for link in links:
            passes[link] = False
        doubted = _put_in_doubt(arcs, links, tree)
        _regain(arcs, back, passes, tree, doubted)
        for node in tree.queue[:doubted]:
            found[row + 1] += part[node] * tree.in_doubt[node]
            tree.in_doubt[node] = False
        for link in links:
            passes[link] = usable[link]
    return found


@dataclass(frozen=True)
class ReachProber(Prober):
    engine: ConnectivityEngine
    summing: Summing

    @property
    def together(self) -> int:
        return self.engine.links // _LINKS_PER_VARIATION

    def values(self, variations: Variations) -> tuple[Vector, Vector]:
        part = np.bincount(self.engine.customers, self.summing.parts, len(self.engine.arcs[0]) - 1)
        return joined([self._of_state(own, part) for own in variations.by_state()])

    def _of_state(self, own: Variations, part: Vector) -> tuple[Vector, Vector]:
        """A variation that mends a link changes the tree, so it is searched in full."""
        engine, nodes = self.engine, len(part)
        usable, failed = (values[0] for values in engine.passable(own.states))
        by_link, scratch = np.where(failed, _FAILED, _CUT_OFF), np.empty((2, nodes), dtype=np.int64)
        tree = _Tree(by_link, np.full(engine.links, -1), np.zeros(nodes, dtype=bool), *scratch)
        added = own.added.where(own.added.broken | engine.leaks_sever)
        severed = added.pipe.astype(np.int64)
        found = _losses(
            engine.arcs, engine.reverse_arcs, engine.roots, usable, part, tree, added.start, severed
        )
        mended = own.states.broken[own.dropped] | engine.leaks_sever
        if len(rows := np.unique(np.repeat(np.arange(len(own)), own.dropped_count)[mended])):
            served = engine.solve(own.take(rows).in_full(), service_only=True).served[1:]
            found[1 + rows] = (1 - served) @ part[engine.customers]
        return found[:1], found[1:]
