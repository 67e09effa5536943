"""Parts of a network that are not joined: where they are, and what would join them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import listing
from netres.io import geodata
from netres.network import findings
from netres.network.cleaning.geometry import line_ends
from netres.network.cleaning.joining import components, in_metres
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_SNAPS_M = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25)  # that may be proposed
_NEIGHBOURS = 8  # of each line end, that are tried
_NEARLY_ALL = 0.995  # of the length that the widest distance would join
_NEAR_MISS_M = 2.0
_ISLANDS_SHOWN = 3


def number_islands(draft: Draft) -> tuple[Index, Vector]:
    """Each node's island, from 0 for the longest; and their lengths, of which some may be none."""
    start, end = draft.link_ends()
    island = components(start, end, len(draft.nodes))
    length_m = np.bincount(island[start[: len(draft.pipes)]], draft.pipes["length_m"], island.max() + 1)
    order = np.argsort(-length_m, kind="stable")
    return np.argsort(order)[island], length_m[order]


def propose_snap(draft: Draft, snap_m: float) -> tuple[float, int] | None:
    """The least distance that joins nearly all that any would, and the islands that it leaves.

    There is none unless it makes one network of most of the pipes: a sample's gaps are real.
    """
    island, length_m = number_islands(draft)
    wider = [each for each in _SNAPS_M if each > snap_m]
    if not draft.snapped or draft.lines is None or not wider:
        return None
    of_end = island[np.concatenate([nodes[: len(draft.pipes)] for nodes in draft.link_ends()])]
    points, first = np.unique(in_metres(line_ends(draft.lines), draft.crs), axis=0, return_index=True)
    gap_m, other = KDTree(points).query(points, _NEIGHBOURS, distance_upper_bound=wider[-1])
    mine, rank = np.nonzero(np.isfinite(gap_m))
    gap_m, mine, theirs = gap_m[mine, rank], of_end[first[mine]], of_end[first[other[mine, rank]]]
    gap_m, mine, theirs = (each[mine != theirs] for each in (gap_m, mine, theirs))
    joined = [
        np.bincount(components(mine[gap_m <= d], theirs[gap_m <= d], len(length_m)), length_m) for d in wider
    ]
    most_m = joined[-1].max()
    if most_m <= length_m[0] or most_m < length_m.sum() / 2:
        return None
    enough = [lengths.max() > max(_NEARLY_ALL * most_m, length_m[0]) for lengths in joined]
    return wider[enough.index(True)], int(np.count_nonzero(joined[enough.index(True)]))


def report(draft: Draft, settings: NetworkSettings, roots: Mask) -> Draft:
    """The draft with findings and, if it has islands, each pipe's `island` from 1."""
    island, length_m = number_islands(draft)
    of_pipe, count = island[draft.link_ends()[0][: len(draft.pipes)]], np.count_nonzero(length_m)
    stranded = ~np.isin(of_pipe, island[roots])
    if roots.any() and stranded.any():
        notes.warn(
            f"{stranded.sum():,} pipes ({listing(draft.pipes.index[stranded])}) "
            "are on islands with no source or outfall, so they are out of service before any earthquake."
        )
    if draft.snapped:
        draft = draft.noting(_near_misses(draft, island, settings.snap_m))
    if count == 1:
        return draft
    message = (
        f"The network is in {count:,} islands; the largest holds {length_m[0] / length_m.sum():.1%} of its "
        "length."
    )
    notes.assume(message)
    draft = replace(draft, pipes=draft.pipes.assign(island=of_pipe + 1))
    if draft.is_model and not stranded.any():
        return draft  # separate systems, each with its own source
    found = _nearest_points(draft, island, length_m[:count])
    remedy = "Check the joins."
    if proposal := propose_snap(draft, settings.snap_m):
        left = "one network" if proposal[1] == 1 else f"{proposal[1]:,} islands"
        remedy = f"snap_m = {proposal[0]} would leave {left}."
    notes.warn(f"{message} The next are {_places(draft, found[:_ISLANDS_SHOWN])}. {remedy}")
    return draft.noting(found)


def _nearest_points(draft: Draft, island: Index, length_m: Vector) -> pd.DataFrame:
    """A finding for each island but the largest, at its node that is nearest to that."""
    xy = draft.node_points(np.arange(len(island)))
    others, gap_m = np.flatnonzero((island > 0) & (island < len(length_m))), np.full(len(island), np.inf)
    if draft.lines is not None:
        to_metres = geodata.to_metres(draft.crs, xy)
        largest = shapely.transform(draft.lines[draft.pipes["island"].to_numpy() == 1], to_metres)
        (near, _), found_m = shapely.STRtree(largest).query_nearest(
            shapely.points(to_metres(xy[others])), return_distance=True, all_matches=False
        )
        gap_m[others[near]] = found_m
    others = others[np.lexsort((gap_m[others], island[others]))]
    node = others[np.unique(island[others], return_index=True)[1]]
    detail = [
        f"{_distance(size)} of pipe"
        + f", {_distance(gap)} from the largest" * bool(np.isfinite(gap) and draft.crs)
        for size, gap in zip(length_m[1:], gap_m[node], strict=True)
    ]
    pipe = draft.pipes.index[np.unique(draft.pipes["island"], return_index=True)[1][1:]]
    return findings.ISLAND.at(xy[node], pipe, draft.nodes.index[node], detail)


def _distance(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.{int(metres < 10)}f} m"


def _places(draft: Draft, found: pd.DataFrame) -> str:
    words = [f"at node {row.node}" for row in found.itertuples()]
    if draft.crs is not None:
        lon, lat = geodata.transform(found["x"], found["y"], draft.crs, geodata.WGS84)
        words = [
            text + f" [{x:.5f}, {y:.5f}]" * bool(np.isfinite(x))
            for text, x, y in zip(words, lon, lat, strict=True)
        ]
    return "; ".join(f"{detail}, {place}" for detail, place in zip(found["detail"], words, strict=True))


def _near_misses(draft: Draft, island: Index, snap_m: float) -> pd.DataFrame:
    """Dead ends that stop just short of another node of their own island, so that a loop stays open."""
    start, end = draft.link_ends()
    ends, far_ends = np.append(start, end), np.append(end, start)
    dead = np.flatnonzero(np.bincount(ends)[ends] == 1)
    xy = draft.node_points(np.arange(len(island)))
    at = in_metres(xy, draft.crs)
    gap_m, other = (
        each[:, 1] for each in KDTree(at).query(at[ends[dead]], 2, distance_upper_bound=_NEAR_MISS_M + snap_m)
    )
    other = np.minimum(other, len(at) - 1)
    pairs = pd.Index(ends * len(at) + far_ends)
    is_beside = (other == far_ends[dead]) | pd.Index(far_ends[dead] * len(at) + other).isin(pairs)
    is_short = np.linalg.norm(at[ends[dead]] - at[far_ends[dead]], axis=1) < 2 * gap_m
    missed = (
        np.isfinite(gap_m)
        & (island[other] == island[ends[dead]])
        & ~(is_beside & is_short)
        & (other != far_ends[dead])
    )
    node, gaps = ends[dead][missed], [f"{gap:.2f} m" for gap in gap_m[missed]]
    if missed.any():
        notes.warn(
            f"{missed.sum():,} dead ends ({listing(draft.nodes.index[node])}) stop within "
            f"{gap_m[missed].max():.1f} m of another node, and are not joined to it. If they are connected, "
            "raise `snap_m`."
        )
    return findings.NEAR_MISS.at(
        xy[node], draft.links.index[dead[missed] % len(start)], draft.nodes.index[node], gaps
    )
