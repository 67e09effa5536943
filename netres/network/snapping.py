"""Topology from drawn lines, by joining the ends that lie within a tolerance."""

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector, offsets
from netres.core.errors import InputError, listing
from netres.io.geodata import WGS84, space_km, transform


def line_ends(lines: Vector) -> Matrix:
    """The first point of every line, then the last point of every line."""
    points, first = shapely.get_coordinates(lines), offsets(shapely.get_num_coordinates(lines))
    return np.vstack([points[first[:-1]], points[first[1:] - 1]])


def components(start: Index, end: Index, count: int) -> Index:
    links = coo_array((np.ones(len(start), dtype=bool), (start, end)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _in_metres(xy: Matrix, crs: CRS | None) -> Matrix:
    return xy if crs is None else 1000 * space_km(*transform(xy[:, 0], xy[:, 1], crs, WGS84))


def join(
    pipes: pd.DataFrame, lines: Vector, named: pd.DataFrame | None, crs: CRS | None, snap_m: float
) -> pd.DataFrame:
    """Give `pipes` their end nodes, and return the nodes. Nodes in `named` lend their ids and fields."""
    ends = line_ends(lines)
    points, point_of = np.unique(_in_metres(ends, crs), axis=0, return_inverse=True)
    near = KDTree(points).query_pairs(snap_m, output_type="ndarray")
    node_of, _ = pd.factorize(components(near[:, 0], near[:, 1], len(points))[point_of])
    first = np.unique(node_of, return_index=True)[1]
    nodes = pd.DataFrame(
        {"kind": "junction", "demand_m3_s": np.nan, "x": ends[first, 0], "y": ends[first, 1]}
    )
    ids = np.array([f"N{place + 1}" for place in range(len(nodes))], dtype=object)
    if named is not None:
        place = _nearest_end(named, points[point_of], node_of, crs, snap_m)
        ids[np.isin(ids, named.index)] += "_snapped"
        ids[place] = named.index
        nodes = named.drop(columns=["x", "y"]).set_axis(place).combine_first(nodes)
    pipes["start_node"], pipes["end_node"] = ids[node_of].reshape(2, -1)
    _report_dangling(lines, ends, node_of, crs, snap_m, pipes.index)
    return nodes.set_axis(pd.Index(ids))


def _nearest_end(
    named: pd.DataFrame, ends_m: Matrix, node_of: Index, crs: CRS | None, snap_m: float
) -> Index:
    at = _in_metres(named[["x", "y"]].to_numpy(), crs)
    distance, end = KDTree(ends_m).query(np.where(np.isfinite(at), at, 1e30))
    place = node_of[np.minimum(end, len(node_of) - 1)]
    if (astray := (distance > snap_m + 1e-6) | pd.Index(place).duplicated()).any():
        raise InputError(
            f"network.nodes: {listing(named.index[astray])} are not each within {snap_m:g} m of a "
            "pipe end of "
            "their own. Move them, raise `snap_m`, or give the pipes `start_node` and `end_node` columns."
        )
    return place


def _report_dangling(
    lines: Vector, ends: Matrix, node_of: Index, crs: CRS | None, snap_m: float, ids: pd.Index
) -> None:
    loose = np.flatnonzero(np.bincount(node_of)[node_of] == 1)
    notes.assume(f"Line ends within {snap_m:g} m were joined, which leaves {len(loose):,} dangling ends.")
    unit_m = (
        1.0 if crs is None else 111_000.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    )
    end, line = shapely.STRtree(lines).query(shapely.points(ends[loose]), "dwithin", snap_m / unit_m)
    own = loose[end] % len(lines)
    if len(touching := np.unique(own[own != line])):
        notes.warn(
            f"{len(touching):,} pipes end on the side of another pipe and are not joined to it "
            f"({listing(ids[touching])}). If they are connected, split the other line there."
        )
