"""Which nodes count as reaching treatment."""

import numpy as np

from netres.core.arrays import Index, Mask
from netres.network.model import Draft
from netres.network.settings import NetworkSettings
from netres.network.sewers.links import Links, way_down

_SAME_LEVEL_M = 0.03  # exits within this share the dry-weather flow
_STEP_COST = 1e-9
_LEAST_SINKS, _SINKS_FOR_EACH_HEAD = 3, 2  # a sewer that branches like this is drawn upstream


def is_sewer(draft: Draft, settings: NetworkSettings) -> bool | None:
    """Whether the network runs to outfalls, or is fed from sources. None if nothing says."""
    if settings.outfalls is not None or (
        settings.sources is None and (draft.nodes["kind"] == "outfall").any()
    ):
        return True
    return False if settings.sources is not None or draft.hydraulics else None


def in_dry_weather(links: Links, outfalls: Mask, loaded: Mask) -> tuple[Mask, Mask]:
    """The outfalls that the loads reach by the lowest way out of each node. The others are overflows.

    Also the links that only excess flow takes, and that lead to another outfall than it would reach.
    A conduit that is drawn uphill may be run down.
    """
    back = links.rises & links.can_turn
    tail, head = np.append(links.start, links.end[back]), np.append(links.end, links.start[back])
    level = np.append(links.start_level, links.end_level[back])
    usable = np.isfinite(way_down(tail, head, np.ones(len(tail)), outfalls)[0])[head] & ~outfalls[tail]
    tail, head, level = tail[usable], head[usable], level[usable]
    lowest = np.full(links.nodes, np.inf)
    np.minimum.at(lowest, tail, level)
    rise = level - lowest[tail] + _STEP_COST
    total, _, home = way_down(tail, head, rise, outfalls)
    taken = rise + total[head] <= total[tail] + _SAME_LEVEL_M
    reached = outfalls & np.isfinite(way_down(head[taken], tail[taken], np.ones(taken.sum()), loaded)[0])
    is_taken = np.isin(
        np.arange(len(links.start)), np.append(np.arange(len(back)), np.flatnonzero(back))[usable][taken]
    )
    leads_away = (
        (home[links.start] != home[links.end])
        & (home[links.end] >= 0)
        & reached[np.maximum(home[links.end], 0)]
    )
    return reached, ~is_taken & leads_away


def drawn_upstream(links: Links, island: Index) -> Mask:
    """The links of the islands that are drawn against their flow: by their shape, or else by their inverts.

    Sewers meet and seldom part, so they have more heads than ends. An island that shows nothing follows
    the rest.
    """
    of_link, count = island[links.start], island.max() + 1
    falling, rising, size = (np.bincount(of_link, w, count) for w in (links.falls, links.rises, None))
    sinks, heads = (np.bincount(island, nodes, count) for nodes in (links.sinks, links.heads))
    by_shape = np.where(
        (sinks >= _LEAST_SINKS) & (sinks >= _SINKS_FOR_EACH_HEAD * heads), 1, -1.0 * (heads > sinks)
    )
    verdict = np.where(by_shape != 0, by_shape, np.sign(rising - falling) * (2 * (falling + rising) >= size))
    return np.where(verdict == 0, verdict @ size, verdict)[of_link] > 0


def lowest_ends(links: Links, island: Index) -> Mask:
    """The nodes that no link leaves. Where an island has several, inverts say which are real."""
    sinks, has_level = links.sinks, links.falls | links.rises
    count = island.max() + 1
    is_levelled = 2 * np.bincount(island[links.start], has_level, count) >= np.bincount(
        island[links.start], None, count
    )
    level = np.full(links.nodes, np.inf)
    np.fmin.at(level, np.append(links.start, links.end), np.append(links.start_level, links.end_level))
    lowest = np.full(count, np.inf)
    np.minimum.at(lowest, island, level)
    is_dead_end = np.bincount(np.append(links.start, links.end), minlength=links.nodes) == 1
    is_lowest = (level == lowest[island]) & (
        sinks | is_dead_end | (np.bincount(island, sinks, count) != 1)[island]
    )
    by_inverts = links.turning(links.rises).sinks & ((sinks & is_dead_end) | is_lowest)
    is_plain = (np.bincount(island, sinks, count) == 1) & (
        np.bincount(island, sinks & is_dead_end, count) == 1
    )
    return np.where(
        (is_levelled & ~is_plain & (np.bincount(island, by_inverts, count) > 0))[island], by_inverts, sinks
    )


def falling_away(links: Links, outfalls: Mask) -> Mask:
    """Dead ends that are no outfalls, but that a pipe falls to."""
    is_dead_end = np.bincount(np.append(links.start, links.end), minlength=links.nodes) == 1
    is_drawn_so = np.isin(np.arange(links.nodes), links.end[links.falls & ~links.turned])
    return is_dead_end & ~outfalls & is_drawn_so
