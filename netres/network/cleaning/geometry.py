"""The line of each pipe: drawing it between its nodes, checking it and measuring it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Geod
from shapely import GeometryType

from netres.core import notes
from netres.core.arrays import Index, Mask, Matrix, Vector, offsets
from netres.core.errors import InputError, listing
from netres.io.geodata import WGS84, transform
from netres.network import findings
from netres.network.cleaning import strays
from netres.network.model import Draft

_FILL_ROUNDS = 20  # so a node may be this many links away from the nearest one with coordinates
ABSURD_LENGTH = 1e12  # in any unit


class Stretches(NamedTuple):
    """The straight pieces of some lines, in order."""

    line: Index
    start: Matrix
    direction: Matrix  # of unit length, or of none
    length: Vector


def stretches(lines: Vector) -> Stretches:
    parts, line_of = shapely.get_parts(lines, return_index=True)
    xy, part_of = shapely.get_coordinates(parts, return_index=True)
    first = np.flatnonzero(part_of[1:] == part_of[:-1])
    step = xy[first + 1] - xy[first]
    length = np.hypot(*step.T)
    return Stretches(
        line_of[part_of[first]], xy[first], step / np.where(length > 0, length, 1)[:, None], length
    )


def can_draw(draft: Draft) -> bool:
    known = draft.nodes[["x", "y"]].dropna()
    return len(known) >= len(draft.nodes) / 2 and len(known.drop_duplicates()) >= 2


def draw(draft: Draft) -> Draft:
    """The draft with a line for each pipe, if it has lines already or enough coordinates to draw them."""
    if draft.lines is not None or not can_draw(draft):
        return draft
    draft = strays.without_stray_nodes(draft)
    if not can_draw(draft):
        return draft
    nodes = _fill_from_neighbours(draft)
    at = dict(zip(nodes.index, nodes[["x", "y"]].to_numpy().tolist(), strict=True))
    ends = zip(draft.pipes.index, draft.pipes["start_node"], draft.pipes["end_node"], strict=True)
    paths = [[at[start], *draft.vertices.get(pipe, ()), at[end]] for pipe, start, end in ends]
    pipe_of = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    lines = shapely.linestrings([point for path in paths for point in path], indices=pipe_of)
    if draft.vertices:
        lines, redrawn = strays.without_origin(lines, draft.pipes.index, bends_only=True)
        draft = draft.noting(redrawn)
    return replace(draft, nodes=nodes, lines=lines)


def _fill_from_neighbours(draft: Draft) -> pd.DataFrame:
    """The nodes, with each one that has no coordinates put at the mean of its neighbours."""
    missing = _without_coordinates(draft.nodes)
    if missing.empty:
        return draft.nodes
    links = draft.links
    node = pd.concat([links["start_node"], links["end_node"]]).to_numpy()
    neighbour = pd.concat([links["end_node"], links["start_node"]]).to_numpy()
    xy = draft.nodes[["x", "y"]]
    for _ in range(_FILL_ROUNDS):
        xy = xy.fillna(xy.loc[neighbour].groupby(node).mean())
    lost = _without_coordinates(xy).intersection(node)
    if len(lost):
        raise InputError(
            f"{draft.name}: nodes {listing(lost)} have no coordinates, nor have those near them. Add them."
        )
    if len(placed := missing.intersection(node)):
        notes.assume(
            f"{len(placed):,} nodes have no coordinates ({listing(placed)}) and are put among their "
            "neighbours."
        )
    return draft.nodes.assign(x=xy["x"], y=xy["y"])


def _without_coordinates(nodes: pd.DataFrame) -> pd.Index:
    return nodes.index[nodes[["x", "y"]].isna().any(axis=1)]


def check_coordinates(lines: Vector, crs: CRS, name: str) -> None:
    """Refuse coordinates that cannot be in this CRS."""
    west, south, east, north = shapely.total_bounds(lines)
    span = f"x runs from {west:g} to {east:g} and y from {south:g} to {north:g}"
    largest_x = max(abs(west), abs(east))
    largest_y = max(abs(south), abs(north))
    if crs.is_geographic and largest_x <= 90 < largest_y <= 180:
        raise InputError(
            f"{name}: {span}, so lon and lat look swapped. Put longitude in x and latitude in y."
        )
    corners = transform(np.array([west, east]), np.array([south, north]), crs, WGS84)
    if (crs.is_geographic and (largest_x > 360 or largest_y > 90)) or not np.isfinite(corners).all():
        raise InputError(
            f"{name}: {span}, which cannot be {crs.name}. Correct `crs`, or give `centre` for a drawing."
        )


def unwrapped(lines: Vector, crs: CRS | None) -> Vector:
    """Lines that lie on both sides of the 180th meridian, with longitudes that run on past 180°."""
    if crs is None or not crs.is_geographic:
        return lines
    lon = shapely.get_coordinates(lines)[:, 0]
    if np.ptp(lon) <= 180 or np.ptp(lon % 360) >= np.ptp(lon):
        return lines
    return shapely.transform(lines, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))


def merge_parts(lines: Vector) -> Vector:
    """The lines with their parts joined where they meet, keeping the drawn direction if that is possible."""
    multipart = _is_multipart(lines)
    as_drawn = shapely.line_merge(lines[multipart], directed=True)
    any_direction = shapely.line_merge(lines[multipart])
    merged = lines.copy()
    merged[multipart] = np.where(
        shapely.get_type_id(as_drawn) == GeometryType.LINESTRING, as_drawn, any_direction
    )
    if gaps := _is_multipart(merged).sum():
        notes.assume(
            f"{gaps:,} lines have parts that do not meet. Each is one pipe from its first point to its "
            "last, unless `split_tees` is on."
        )
    return merged


def _is_multipart(lines: Vector) -> Mask:
    return shapely.get_type_id(lines) == GeometryType.MULTILINESTRING


def noting_copies(draft: Draft) -> Draft:
    """A line that is drawn twice stands in for itself, so neither copy's damage cuts anyone off."""
    if draft.lines is None or not draft.snapped:
        return draft
    copies = pd.Index(shapely.to_wkb(shapely.normalize(draft.lines))).duplicated()
    if copies.any():
        notes.warn(
            f"{copies.sum():,} pipes ({listing(draft.pipes.index[copies])}) lie exactly on another, and "
            "count as its twin. If they are copies, leave them out with `where`."
        )
    return draft.noting(findings.COPY.on(draft.pipes.index, draft.lines, copies))


def line_ends(lines: Vector) -> Matrix:
    """The first point of every line, then the last point of every line. A missing line has NaN."""
    points = np.vstack([shapely.get_coordinates(lines), [np.nan, np.nan]])
    count = shapely.get_num_coordinates(lines)
    first = offsets(count)
    return points[np.where(np.tile(count, 2) > 0, np.append(first[:-1], first[1:] - 1), -1)]


def true_length_m(lines: Vector, crs: CRS) -> Vector:
    """Length on the ellipsoid, which is right even in a projection that distorts."""
    parts, line_of = shapely.get_parts(lines, return_index=True)
    xy, part_of = shapely.get_coordinates(parts, return_index=True)
    lon, lat = transform(xy[:, 0], xy[:, 1], crs, WGS84)
    within_part = part_of[1:] == part_of[:-1]
    step_m = np.array(Geod(ellps="WGS84").line_lengths(lon, lat)) * within_part
    return np.bincount(line_of[part_of[1:]], step_m, minlength=len(lines))
