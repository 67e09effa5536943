"""Turning links so that sewage can reach an outfall."""

import numpy as np

from netres.core.arrays import Index, Mask
from netres.network.sewers.links import Links, way_down

_KEEP_COST = 1e-4  # of following a link, where turning one costs about 1
_TURN_COSTS = (0.25, 1.0, 4.0)  # if it rises, is level or unknown, and falls


def towards(links: Links, outfalls: Mask, needy: Mask, barred: Mask) -> tuple[Links, Mask]:
    """The links with the fewest turned that let each `needy` node drain; and those left in doubt.

    `barred` links are not turned. No node that already drains loses a way out. A link is in doubt if it
    closes a loop among nodes that did not drain, and has no fall to show its direction.
    """
    drained = links.draining_to(outfalls)
    can_turn = links.can_turn & ~barred & ~drained[links.end]
    turn_cost = np.array(_TURN_COSTS)[1 + links.falls.astype(int) - links.rises][can_turn]
    tail, head = np.append(links.start, links.end[can_turn]), np.append(links.end, links.start[can_turn])
    total, onward, _ = way_down(
        tail, head, np.append(np.full(len(links.start), _KEEP_COST), turn_cost), outfalls
    )
    on_a_way = _downstream_of(needy & ~drained & np.isfinite(total), onward, total)
    has_own_way = np.isin(np.arange(links.nodes), links.start[onward[links.start] == links.end])
    mended = links.turning(
        can_turn & (on_a_way & ~has_own_way)[links.end] & (onward[links.end] == links.start)
    )
    is_new = on_a_way & ~drained
    in_a_loop = (onward[mended.start] != mended.end) & (is_new[mended.start] | is_new[mended.end])
    return mended, in_a_loop & mended.can_turn & ~mended.falls & (mended.start != mended.end)


def _downstream_of(nodes: Mask, onward: Index, total: np.ndarray) -> Mask:
    marked, onward_list = nodes.tolist(), onward.tolist()
    for node in np.argsort(-total).tolist():
        if marked[node] and onward_list[node] >= 0:
            marked[onward_list[node]] = True
    return np.array(marked, dtype=bool)


def mostly_turned(before: Links, after: Links, island: Index) -> Mask:
    """The links of the islands in which most had to be turned."""
    of_link = island[before.start]
    return (2 * np.bincount(of_link, before.turned != after.turned) > np.bincount(of_link))[of_link]
