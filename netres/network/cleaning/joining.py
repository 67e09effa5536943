"""Joining the line ends that no id names, where they lie within a tolerance."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from netres.core import notes, problems
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.io.geodata import WGS84, space_km, transform
from netres.network import findings
from netres.network.cleaning.geometry import line_ends
from netres.network.cleaning.leaving_out import has_a_role
from netres.network.fields.nodes import junctions
from netres.network.model import Draft

_FAR_AWAY_M = 1e30  # stands for a missing coordinate, which a k-d tree does not accept
_ROUNDING_M = 1e-6
_NOTABLE_GAP_M = 0.01


def components(start: Index, end: Index, count: int) -> Index:
    """For each of `count` nodes, the number of the connected component that these links put it in."""
    links = coo_array((np.ones(len(start), dtype=bool), (start, end)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def in_metres(xy: Matrix, crs: CRS | None) -> Matrix:
    """Points whose straight distances are in metres, or in the drawing's units if it has no CRS."""
    found = xy if crs is None else 1000 * space_km(*transform(xy[:, 0], xy[:, 1], crs, WGS84))
    return np.where(np.isfinite(found), found, _FAR_AWAY_M)


def join(draft: Draft, snap_m: float) -> Draft:
    """The draft with a node at every end. Ends with different ids stay apart, however close they are.

    A node of the user's own table that no pipe names gives its id and its fields to the ends that it lies at.
    """
    if draft.lines is None:
        return draft
    ids = draft.pipes[["start_node", "end_node"]].to_numpy(dtype=object).T.flatten()
    if not (blank := ids == "").any():
        return draft
    ends = line_ends(draft.lines)
    ends_m = in_metres(ends, draft.crs)
    _refuse_coarse_tolerance(draft, ends_m, snap_m)
    cluster = _cluster(ends_m, snap_m)
    beside_named = blank & np.isin(cluster, cluster[~blank])
    if beside_named.any():
        ids[beside_named] = ids[~blank][KDTree(ends_m[~blank]).query(ends_m[beside_named])[1]]
    fresh = blank & ~beside_named
    is_free = ~draft.nodes.index.isin([*ids, *draft.links["start_node"], *draft.links["end_node"]])
    node_of = pd.factorize(cluster[fresh])[0]
    nodes = _new_nodes(draft, is_free, ends[fresh], ends_m[fresh], node_of, snap_m)
    ids[fresh] = nodes.index[node_of]
    start_node, end_node = ids.reshape(2, -1)
    joined = replace(
        draft,
        pipes=draft.pipes.assign(start_node=start_node, end_node=end_node),
        nodes=nodes if is_free.all() else pd.concat([draft.nodes[~is_free], nodes]),
        snapped=True,
    )
    return _report(joined, ids, blank, ends, ends_m, snap_m)


def _refuse_coarse_tolerance(draft: Draft, ends_m: Matrix, snap_m: float) -> None:
    """It would join everything to everything, as it does when degrees are taken for metres."""
    start, end = np.split(ends_m, 2)
    if len(start) > 1 and np.mean(np.linalg.norm(start - end, axis=1) <= snap_m) > 0.75:
        remedy = "Lower it." if draft.crs else "Give the network's `crs`, or lower it."
        raise InputError(f"network.snap_m: most of the pipes are drawn shorter than {snap_m:g} m. {remedy}")


def _cluster(ends_m: Matrix, snap_m: float) -> Index:
    points, point_of = np.unique(ends_m, axis=0, return_inverse=True)
    near = KDTree(points).query_pairs(snap_m, output_type="ndarray")
    return components(near[:, 0], near[:, 1], len(points))[point_of.ravel()]


def _new_nodes(
    draft: Draft, is_free: Mask, ends: Matrix, ends_m: Matrix, node_of: Index, snap_m: float
) -> pd.DataFrame:
    """A node for each cluster of ends, in order of first appearance."""
    first_end = np.unique(node_of, return_index=True)[1]
    nodes = junctions(np.arange(len(first_end))).assign(x=ends[first_end, 0], y=ends[first_end, 1])
    ids = np.array([f"N{number}" for number in range(1, len(nodes) + 1)], dtype=object)
    ids[pd.Index(ids).isin(draft.nodes.index)] += "_snapped"
    if is_free.any():
        free = draft.nodes[is_free]
        position = _place_free_nodes(free, ends_m, node_of, draft.crs, snap_m)
        free, position = free[position >= 0], position[position >= 0]
        ids[position] = free.index
        nodes = free.drop(columns=["x", "y"]).set_axis(position).combine_first(nodes)
    return nodes.set_axis(pd.Index(ids))


def _place_free_nodes(
    free: pd.DataFrame, ends_m: Matrix, node_of: Index, crs: CRS | None, snap_m: float
) -> Index:
    """For each, the node of the nearest line end, or -1. Only a plain junction may be left without one."""
    distance_m, end = KDTree(ends_m).query(in_metres(free[["x", "y"]].to_numpy(dtype=float), crs))
    position = np.where(distance_m <= snap_m + _ROUNDING_M, np.append(node_of, -1)[end], -1)
    matters = has_a_role(free)
    order = np.lexsort((distance_m, ~matters))
    position[order[pd.Index(position[order]).duplicated()]] = -1
    if ((astray := position < 0) & matters).any():
        problems.report(
            f"network.nodes: {listing(free.index[astray & matters])} "
            f"are not each within {snap_m:g} m of a pipe end of their own. "
            "Move them, raise `snap_m`, or give the pipes `start_node` and `end_node` columns."
        )
    elif astray.any():
        notes.warn(
            f"{astray.sum():,} nodes ({listing(free.index[astray])}) lie at no pipe end of their own, and "
            "are left out."
        )
    return position


def _report(draft: Draft, ids: Vector, blank: Mask, ends: Matrix, ends_m: Matrix, snap_m: float) -> Draft:
    node = pd.factorize(ids)[0]
    dangling = np.sum(np.bincount(node)[node[blank]] == 1)
    which = "Line ends" if blank.all() else f"{blank.sum():,} line ends with no node id"
    notes.assume(f"{which} within {snap_m:g} m were joined, which leaves {dangling:,} dangling ends.")
    gap_m = np.linalg.norm(ends_m - ends_m[np.unique(node, return_index=True)[1]][node], axis=1)
    moved, pipes = (gap_m > _NOTABLE_GAP_M) & blank, np.tile(draft.pipes.index.to_numpy(dtype=object), 2)
    closed = findings.GAP_CLOSED.at(
        ends[moved], pipes[moved], ids[moved], [f"{gap:.2f} m" for gap in gap_m[moved]]
    )
    (start, end), apart_m = node.reshape(2, -1), np.linalg.norm(np.subtract(*np.split(ends_m, 2)), axis=1)
    if (short := (start == end) & (apart_m > _NOTABLE_GAP_M)).any():
        notes.assume(
            f"Both ends of {short.sum():,} short pipes ({listing(draft.pipes.index[short])}) are joined to "
            "one node, so their damage cuts no one off."
        )
    return draft.noting(closed, findings.SHORT.on(draft.pipes.index, draft.lines, short))
