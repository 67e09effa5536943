"""Topology from drawn lines, by joining the ends that lie within a tolerance."""

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.io.geodata import WGS84, space_km, transform, unit_m
from netres.network.cleaning.geometry import line_ends

_FAR_AWAY_M = 1e30  # stands for a missing coordinate, which a k-d tree does not accept
_ROUNDING_M = 1e-6


def components(start: Index, end: Index, count: int) -> Index:
    """For each of `count` nodes, the number of the connected component that these links put it in."""
    links = coo_array((np.ones(len(start), dtype=bool), (start, end)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _in_metres(xy: Matrix, crs: CRS | None) -> Matrix:
    return xy if crs is None else 1000 * space_km(*transform(xy[:, 0], xy[:, 1], crs, WGS84))


def snap(
    pipes: pd.DataFrame, lines: Vector, named: pd.DataFrame | None, crs: CRS | None, snap_m: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pipes with their end nodes, and the nodes, each of which is a cluster of line ends.

    A node of the user's own table, `named`, gives its id and its fields to the cluster that it lies at.
    """
    ends = line_ends(lines)
    ends_m = _in_metres(ends, crs)
    node_of = _cluster(ends_m, snap_m)
    _, first_end = np.unique(node_of, return_index=True)
    nodes = pd.DataFrame(
        {"kind": "junction", "demand_m3_s": np.nan, "x": ends[first_end, 0], "y": ends[first_end, 1]}
    )
    ids = np.array([f"N{number}" for number in range(1, len(nodes) + 1)], dtype=object)
    if named is not None:
        position = _match_named_nodes(named, ends_m, node_of, crs, snap_m)
        ids[np.isin(ids, named.index)] += "_snapped"
        ids[position] = named.index
        nodes = named.drop(columns=["x", "y"]).set_axis(position).combine_first(nodes)
    _report_dangling(lines, ends, node_of, crs, snap_m, pipes.index)
    start_node, end_node = ids[node_of].reshape(2, -1)
    return pipes.assign(start_node=start_node, end_node=end_node), nodes.set_axis(pd.Index(ids))


def _cluster(ends_m: Matrix, snap_m: float) -> Index:
    """The node of each line end. Nodes are numbered in order of first appearance."""
    points, point_of = np.unique(ends_m, axis=0, return_inverse=True)
    near = KDTree(points).query_pairs(snap_m, output_type="ndarray")
    node_of, _ = pd.factorize(components(near[:, 0], near[:, 1], len(points))[point_of])
    return node_of


def _match_named_nodes(
    named: pd.DataFrame, ends_m: Matrix, node_of: Index, crs: CRS | None, snap_m: float
) -> Index:
    """For each named node, the node of the nearest line end."""
    at = _in_metres(named[["x", "y"]].to_numpy(), crs)
    distance_m, end = KDTree(ends_m).query(np.where(np.isfinite(at), at, _FAR_AWAY_M))
    position = node_of[np.minimum(end, len(node_of) - 1)]  # a failed search gives one past the last end
    astray = (distance_m > snap_m + _ROUNDING_M) | pd.Index(position).duplicated()
    if astray.any():
        raise InputError(
            f"network.nodes: {listing(named.index[astray])} "
            f"are not each within {snap_m:g} m of a pipe end of their own. "
            "Move them, raise `snap_m`, or give the pipes `start_node` and `end_node` columns."
        )
    return position


def _report_dangling(
    lines: Vector, ends: Matrix, node_of: Index, crs: CRS | None, snap_m: float, pipe_ids: pd.Index
) -> None:
    """Count the ends that were joined to no other, and warn of those that lie on the side of a pipe."""
    dangling = np.flatnonzero(np.bincount(node_of)[node_of] == 1)
    notes.assume(f"Line ends within {snap_m:g} m were joined, which leaves {len(dangling):,} dangling ends.")
    tolerance = snap_m if crs is None else snap_m / unit_m(crs)
    end, near_line = shapely.STRtree(lines).query(shapely.points(ends[dangling]), "dwithin", tolerance)
    own_line = dangling[end] % len(lines)
    touching = np.unique(own_line[own_line != near_line])
    if len(touching):
        notes.warn(
            f"{len(touching):,} pipes end on the side of another pipe and are not joined to it "
            f"({listing(pipe_ids[touching])}). If they are connected, split the other line there."
        )
