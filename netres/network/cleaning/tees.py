"""Lines that end on the side of another, and splitting that one there."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Index, Vector, offsets, spans
from netres.core.errors import listing
from netres.io import geodata
from netres.network import findings
from netres.network.cleaning.geometry import line_ends
from netres.network.cleaning.pieces import multiplied
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_TOUCHING_M = (
    0.5  # a node with several pipes is only taken for a tee if it is this close, whatever `snap_m` is
)
_LEAST_PIECE_M = 0.01


def separate_parts(draft: Draft) -> Draft:
    """Each part of a line that branches, or has gaps, as a pipe of its own.

    Its ends are then joined by position.
    """
    if (
        draft.lines is None
        or draft.is_model
        or ((count := shapely.get_num_geometries(draft.lines)) == 1).all()
    ):
        return draft
    parts, row = shapely.get_parts(draft.lines, return_index=True)
    is_part, share = count[row] > 1, shapely.length(parts) / shapely.length(draft.lines)[row]
    notes.assume(f"{np.sum(count > 1):,} lines whose parts do not run end to end are split into those parts.")
    draft = multiplied(draft, count, share, is_part)
    is_first, is_last = np.diff(row, prepend=-1) != 0, np.diff(row, append=-1) != 0
    start, end = draft.pipes["start_node"].where(is_first, ""), draft.pipes["end_node"].where(is_last, "")
    pipes = draft.pipes.assign(start_node=start, end_node=end, length_m=draft.pipes["length_m"] * share)
    return replace(draft, pipes=pipes, lines=parts)


def mend(draft: Draft, settings: NetworkSettings) -> Draft:
    """Split the lines at their tees if the settings say so, and otherwise point the tees out."""
    is_drawn = draft.lines is not None and not draft.is_model
    if not (is_drawn and (draft.snapped or settings.split_tees)):
        settings.warn_idle("the pipes are not joined by their lines", "split_tees")
        return draft
    assert draft.lines is not None
    lines_m = shapely.transform(draft.lines, geodata.to_metres(draft.crs, line_ends(draft.lines)))
    tees = _find(draft, lines_m, settings.snap_m)
    if tees.empty:
        if "asset" not in draft.pipes:
            settings.warn_idle("no line ends on the side of another", "split_tees")
        return draft
    ids, ends = draft.pipes.index, line_ends(draft.lines)[tees["end"]]
    branches, mains = ids[tees["end"] % len(ids)], ids[tees["line"]]
    if settings.split_tees:
        notes.assume(
            f"{mains.nunique():,} lines are split at {len(tees):,} tees, into pipes such as '{mains[0]}:1'."
        )
        found = findings.SPLIT.at(ends, mains, tees["node"], [f"{pipe} joins it" for pipe in branches])
        return _split(draft, lines_m, tees).noting(found)
    notes.warn(
        f"{branches.nunique():,} pipes end on the side of another pipe and are not joined to it "
        f"({listing(branches.unique())}). If they are connected, put split_tees = true under [network]."
    )
    return draft.noting(
        findings.TEE.at(ends, branches, tees["node"], [f"it ends on {pipe}" for pipe in mains])
    )


def _find(draft: Draft, lines_m: Vector, snap_m: float) -> pd.DataFrame:
    """For each node that is a tee: one of its `end`s, the `line` that it lies on, and how far `along`."""
    count = len(lines_m)
    start, end = (nodes[:count] for nodes in draft.link_ends())
    node, first_end, degree = np.unique(np.append(start, end), return_index=True, return_counts=True)
    points = shapely.points(line_ends(lines_m)[first_end])
    reach_m = np.where(degree == 1, snap_m, min(snap_m, _TOUCHING_M))
    near, line = shapely.STRtree(lines_m).query(points, "dwithin", reach_m)
    possible = (start[line] != node[near]) & (end[line] != node[near])
    near, line = near[possible], line[possible]
    along_m, gap_m = (
        shapely.line_locate_point(lines_m[line], points[near]),
        shapely.distance(lines_m[line], points[near]),
    )
    # A short stub lies beside the very line that it leaves, or beside the others at that junction.
    own = first_end[near] % count
    far_node = np.where(first_end[near] < count, end[own], start[own])
    is_stub = ((far_node == start[line]) | (far_node == end[line])) & (
        shapely.length(lines_m[own]) <= 2 * snap_m
    )
    inside = (along_m > _LEAST_PIECE_M) & (along_m < shapely.length(lines_m[line]) - _LEAST_PIECE_M)
    tees = pd.DataFrame(
        {"node": draft.nodes.index[node[near]], "end": first_end[near], "line": line, "along": along_m}
    )
    tees = tees.assign(gap=gap_m)[inside & ~is_stub].sort_values("gap", kind="stable").drop_duplicates("node")
    return tees.sort_values(["line", "along"], ignore_index=True)


def _split(draft: Draft, lines_m: Vector, tees: pd.DataFrame) -> Draft:
    assert draft.lines is not None
    # Two branches that meet a line at one point are one node.
    repeats = (tees["line"].diff() == 0) & (tees["along"].diff() <= _LEAST_PIECE_M)
    same_as = dict(zip(tees["node"][repeats], tees["node"].mask(repeats).ffill()[repeats], strict=True))
    tees = tees[~repeats]
    count = np.bincount(tees["line"], minlength=len(lines_m)) + 1
    row, is_first, is_last = np.repeat(np.arange(len(count)), count), *np.zeros((2, count.sum()), dtype=bool)
    is_first[offsets(count)[:-1]], is_last[offsets(count)[1:] - 1] = True, True
    whole_m = shapely.length(lines_m)[row]
    from_m, to_m = np.zeros(len(row)), whole_m.copy()
    from_m[~is_first], to_m[~is_last] = tees["along"], tees["along"]
    is_piece = count[row] > 1
    share = np.where(is_piece, (to_m - from_m) / np.where(is_piece, whole_m, 1), 1)
    lines = draft.lines[row]
    lines[is_piece] = _substrings(draft.lines, lines_m, row[is_piece], from_m[is_piece], to_m[is_piece])
    draft = multiplied(draft, count, share, is_piece)
    start, end = (draft.pipes[name].to_numpy(dtype=object, copy=True) for name in ("start_node", "end_node"))
    start[~is_first], end[~is_last] = tees["node"], tees["node"]
    start, end = ([same_as.get(node, node) for node in nodes] for nodes in (start, end))
    pipes = draft.pipes.assign(start_node=start, end_node=end, length_m=draft.pipes["length_m"] * share)
    return replace(draft, pipes=pipes, lines=lines, nodes=draft.nodes.drop(list(same_as)))


def _substrings(lines: Vector, lines_m: Vector, line: Index, from_m: Vector, to_m: Vector) -> Vector:
    """Parts of lines, between distances that are measured on their copies in metres."""
    used, line = np.unique(line, return_inverse=True)
    xy, line_of = shapely.get_coordinates(lines[used], return_index=True)
    step_m = np.hypot(*np.diff(shapely.get_coordinates(lines_m[used]), axis=0).T)
    along_m = np.append(0, np.cumsum(np.where(np.diff(line_of) == 0, step_m, 1)))  # with a gap between lines
    first = offsets(np.bincount(line_of))
    from_m, to_m = (
        np.minimum(along_m[first[line]] + each, along_m[first[line + 1] - 1]) for each in (from_m, to_m)
    )
    bends = np.searchsorted(along_m, from_m, side="right"), np.searchsorted(along_m, to_m)
    count = np.maximum(bends[1] - bends[0], 0)
    piece = np.concatenate(
        [np.arange(len(line)), np.repeat(np.arange(len(line)), count), np.arange(len(line))]
    )
    at_m = np.concatenate([from_m, along_m[spans(bends[0], count)], to_m])
    order = np.argsort(piece, kind="stable")
    points = np.column_stack([np.interp(at_m[order], along_m, axis) for axis in xy.T])
    return shapely.linestrings(points, indices=piece[order])
