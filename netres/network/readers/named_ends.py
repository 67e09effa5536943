"""The nodes that a pipe table names as the ends of its pipes."""

import numpy as np
import pandas as pd
from pyproj import CRS

from netres.core import notes
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import listing
from netres.io import geodata
from netres.io.cells import PLACEHOLDERS, locate
from netres.io.tables import Table
from netres.network import findings
from netres.network.cleaning.geometry import line_ends
from netres.network.fields.nodes import junctions, no_nodes

ENDS = ("start_node", "end_node")
_NO_IDS = PLACEHOLDERS - {"na", "nan", "nat"}  # those three could be ids
_STAND_INS = ("0", "-1", "9999", "-9999", "99999", "na", "nan")  # blanks, if they are found far apart
_FAR_APART_M = 50.0


def has_named_ends(table: Table) -> bool:
    return any(map(table.has, ENDS))


def without_lines(table: Table, nodes: pd.DataFrame | None) -> tuple[Matrix, pd.DataFrame]:
    """The ids of all starts and of all ends, which must be given; and the nodes."""
    if nodes is None:
        nodes = junctions(pd.unique(np.column_stack([table.ids(end, unique=False) for end in ENDS]).ravel()))
    ids = [nodes.index[table.locate(end, nodes.index, "node", unique=False)] for end in ENDS]
    return np.array(ids, dtype=object), nodes


def with_lines(
    table: Table, nodes: pd.DataFrame | None, lines: Vector, crs: CRS | None
) -> tuple[Matrix, pd.DataFrame, pd.DataFrame]:
    """As `without_lines`, and findings.

    An id may be blank. A node with no place takes that of a line's end.
    """
    known = no_nodes() if nodes is None else nodes
    ids = np.concatenate(
        [table.raw(end) if table.has(end) else np.full(len(table), "", object) for end in ENDS]
    )
    listed, lower = locate(ids, known.index) >= 0, pd.Series(ids).str.lower()
    ids[lower.isin(_NO_IDS).to_numpy() & ~listed] = ""
    points = line_ends(lines)
    is_backwards, gap_m = _fit(ids, geodata.to_metres(crs, points)(points))
    far = pd.Series(ids).isin(ids[(gap_m > _FAR_APART_M) & (crs is not None)]).to_numpy()
    ids[far & lower.isin(_STAND_INS).to_numpy() & ~listed] = ""
    named = ids != ""
    known = _with_all(known, ids, table, is_given=nodes is not None)
    ids[named] = known.index[locate(ids[named], known.index)]
    at = points[np.where(np.tile(is_backwards, 2), _other_end(len(ids)), np.arange(len(ids)))]
    known = known.fillna(
        pd.DataFrame(at[named], index=ids[named], columns=["x", "y"]).groupby(level=0).first()
    )
    # A blank end is joined by its position, so it must be the end of the line that has no id.
    swapped = is_backwards & ~named.reshape(2, -1).all(axis=0)
    pairs = np.where(swapped, ids.reshape(2, -1)[::-1], ids.reshape(2, -1))
    return pairs, known, _report_far(table, ids, at, far & named)


def _other_end(count: int) -> Index:
    return (np.arange(count) + count // 2) % count


def _fit(ids: Vector, points_m: Matrix) -> tuple[Mask, Vector]:
    """Which lines are drawn from end node to start node; and each end's gap to another with its id."""
    node = pd.factorize(ids)[0]
    usable = np.flatnonzero((ids != "") & np.isfinite(points_m).all(axis=1))
    order = usable[np.argsort(node[usable], kind="stable")]
    following = np.arange(len(ids))
    first = np.searchsorted(node[order], node[order])
    following[order] = np.where(
        np.append(np.diff(node[order]) == 0, False)[: len(order)], np.roll(order, -1), order[first]
    )
    other = _other_end(len(ids))
    theirs = np.stack([points_m[following], points_m[other[following]]])
    as_drawn, backwards = (
        np.linalg.norm(theirs - points_m[mine], axis=2).min(axis=0) for mine in (slice(None), other)
    )
    gain = np.nan_to_num(as_drawn - backwards).reshape(2, -1)
    return (gain >= 0).all(axis=0) & (gain.sum(axis=0) > 1), np.nan_to_num(np.minimum(as_drawn, backwards))


def _with_all(nodes: pd.DataFrame, ids: Vector, table: Table, is_given: bool) -> pd.DataFrame:
    """The nodes, and a junction for each id that they lack. A layer of manholes, say, has no fittings."""
    distinct = pd.unique(ids.reshape(2, -1).T.ravel())
    distinct = distinct[distinct != ""]
    lacking = distinct[locate(distinct, nodes.index) < 0]
    if not is_given:
        return junctions(lacking)
    if 2 * len(lacking) > len(distinct):
        for end in filter(table.has, ENDS):
            table.rows(table.raw(end) != "").locate(end, nodes.index, "node", unique=False)
    if len(lacking):
        notes.warn(
            f"{table.name}: {len(lacking):,} nodes ({listing(lacking)}) are not among `nodes`, and are "
            "junctions."
        )
    return pd.concat([nodes, junctions(lacking)])


def _report_far(table: Table, ids: Vector, points: Matrix, far: Mask) -> pd.DataFrame:
    if far.any():
        notes.warn(
            f"{table.name}: at nodes {listing(pd.unique(ids[far]))}, line ends over {_FAR_APART_M:g} m "
            "apart have "
            'one id, and are joined. To join lines by position alone, give columns = { start_node = "", '
            'end_node = "" }.'
        )
    return findings.FAR_APART.at(points[far], node=ids[far])
