"""Coordinates that only stand for unknown ones, such as (0, 0)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Mask, Matrix, Vector
from netres.core.errors import listing
from netres.network import findings
from netres.network.model import Draft

_TOO_LONG = 10  # a link is drawn this many times too long
_LEAST_OTHER_NODES = 5  # to judge a node anywhere but at (0, 0)
_TRIMMED = 0.02  # of the nodes on each side, to find where the network lies


def _beyond(points: Matrix, others: Matrix, widths: float = 1) -> Mask:
    """Which points lie further from the box around the others than this many times its diagonal."""
    low, high = others.min(axis=0), others.max(axis=0)
    gap = np.maximum(np.maximum(low - points, points - high), 0)
    return np.linalg.norm(gap, axis=1) > widths * np.linalg.norm(high - low)


def _suspects(xy: Matrix) -> Mask:
    """Nodes at (0, 0), and others that lie far outside the rest."""
    at_origin = (xy == 0).all(axis=1)
    others = xy[np.isfinite(xy).all(axis=1) & ~at_origin]
    if len(others) <= _LEAST_OTHER_NODES:
        return at_origin
    trimmed = max(int(_TRIMMED * len(others)), 1)
    return at_origin | _beyond(xy, np.sort(others, axis=0)[trimmed:-trimmed])


def _strays(draft: Draft, xy: Matrix) -> Mask:
    """A suspect place is judged by the links that leave it: it is wrong if all are drawn far too long."""
    (start, end), suspect = draft.link_ends(), _suspects(xy)
    drawn, stated = np.linalg.norm(xy[start] - xy[end], axis=1), draft.links["length_m"].to_numpy(dtype=float)
    sound = ~suspect[start] & ~suspect[end] & (drawn > 0)
    if not suspect.any() or not sound.any():
        return np.zeros(len(xy), dtype=bool)
    expected = np.full(len(drawn), np.quantile(drawn[sound], 0.95))
    if (measured := sound & (stated > 0)).any():
        scaled = stated * np.median(drawn[measured] / stated[measured])
        expected = np.fmax(scaled, 2 * expected / _TOO_LONG)
    else:  # a long main may be real
        suspect &= (xy == 0).all(axis=1) & _beyond(xy, xy[np.append(start[sound], end[sound])])
    place = np.unique(np.nan_to_num(xy), axis=0, return_inverse=True)[1].ravel()
    ends, too_long = place[np.append(start, end)], np.tile(drawn > _TOO_LONG * expected, 2)
    links, wrong = (np.bincount(ends, weight, len(xy))[place] for weight in (np.tile(drawn > 0, 2), too_long))
    return suspect & (wrong > 0) & (wrong == links)


def without_stray_nodes(draft: Draft) -> Draft:
    """The draft with no coordinates for nodes that are far from where the lengths of their pipes put them."""
    xy = draft.node_points(np.arange(len(draft.nodes)))
    stray = _strays(draft, xy)
    if not stray.any():
        return draft
    ids = draft.nodes.index[stray]
    where = listing(f"{node} at ({x:g}, {y:g})" for node, (x, y) in zip(ids, xy[stray], strict=True))
    notes.warn(
        f"{draft.name}: {len(ids):,} nodes lie far from their pipes ({where}), and are taken to have no "
        "coordinates."
    )
    nodes = draft.nodes.assign(x=np.where(stray, np.nan, xy[:, 0]), y=np.where(stray, np.nan, xy[:, 1]))
    was = [f"it was at ({x:g}, {y:g})" for x, y in xy[stray]]
    return replace(draft, nodes=nodes).noting(
        findings.MOVED.at(np.full((len(ids), 2), np.nan), node=ids, detail=was)
    )


def without_origin(lines: Vector, ids: pd.Index, bends_only: bool = False) -> tuple[Vector, pd.DataFrame]:
    """The lines without their points at (0, 0), if that is far from all others; and findings."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    at_origin = (xy == 0).all(axis=1)
    if bends_only:
        at_origin &= (np.diff(line, prepend=-1) == 0) & (np.diff(line, append=-1) == 0)
    changed = np.zeros(len(lines), dtype=bool)
    if at_origin.any() and np.sum(~at_origin) > 2 and _beyond(np.zeros((1, 2)), xy[~at_origin], _TOO_LONG)[0]:
        changed[line[at_origin]], lines = True, lines.copy()
        for row in np.flatnonzero(changed):
            points = shapely.get_coordinates(lines[row])
            points = points[points.any(axis=1)]
            lines[row] = shapely.linestrings(points) if len(points) > 1 else None
        notes.warn(
            f"{changed.sum():,} lines ({listing(ids[changed])}) have a point at (0, 0), which is left out."
        )
    return lines, findings.REDRAWN.on(ids, lines, changed, "it had a point at (0, 0)")
