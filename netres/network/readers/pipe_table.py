"""A draft from a table with one row for each pipe, whichever format the table came in."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS

from netres.core import notes
from netres.core.arrays import Vector
from netres.io import geodata
from netres.io.tables import Table
from netres.io.units import LENGTH_M
from netres.network import columns
from netres.network.cleaning import geometry, snapping
from netres.network.model import Draft
from netres.network.readers.node_table import read_nodes
from netres.network.settings import NetworkSettings

_ENDS = ("start_node", "end_node")


def draft_from_table(table: Table, settings: NetworkSettings, lines: Vector | None, crs: CRS | None) -> Draft:
    """`lines` holds the geometry of each row and `crs` its CRS, where the format has them."""
    table.require_rows()
    if settings.attributes is None:
        columns.require_pipe_fields(table, settings.columns)
    ids = _pipe_ids(table)
    pipes = columns.pipe_fields(table, settings.units).set_axis(ids)
    nodes, crs = _nodes_and_common_crs(settings, crs)
    if lines is not None:
        geometry.check_lines(lines, table)
        if crs is not None:
            geometry.check_coordinates(lines, crs, table.name)
        lines = geometry.merge_parts(lines)
    pipes, nodes = _connect(table, pipes, nodes, lines, crs, settings.snap_m)
    draft = Draft(table.name, pipes, nodes, lines=lines, crs=crs, other_columns=table.frame.set_axis(ids))
    drawn = geometry.draw(draft)
    prefer_stated = _prefers_stated_lengths(table, settings, has_own_lines=lines is not None)
    if prefer_stated or drawn.lines is None or crs is None:
        length_m = columns.lengths_m(table, settings.units)
    else:
        length_m = _measured_lengths_m(table, drawn.lines, crs)
    return replace(draft, pipes=pipes.assign(length_m=length_m), nodes=drawn.nodes)


def _pipe_ids(table: Table) -> pd.Index:
    if table.has("pipe"):
        return pd.Index(table.ids("pipe"))
    notes.assume(f"{table.name} has no id column, so pipes are numbered from 1 in its order.")
    return pd.Index(np.arange(1, len(table) + 1).astype(str))


def _nodes_and_common_crs(
    settings: NetworkSettings, pipe_crs: CRS | None
) -> tuple[pd.DataFrame | None, CRS | None]:
    """The user's nodes in the network's CRS, and that CRS: the pipes', else the setting, else the nodes'."""
    nodes, node_crs = read_nodes(settings)
    if pipe_crs is not None:
        crs = pipe_crs
    elif settings.crs is not None:
        crs = geodata.parse_crs(settings.crs, "network.crs")
    elif node_crs is not None:
        crs = node_crs
    else:
        return nodes, None
    if nodes is None or node_crs is None:
        return nodes, crs
    x, y = geodata.transform(nodes["x"], nodes["y"], node_crs, crs)
    return nodes.assign(x=x, y=y), crs


def _connect(
    table: Table,
    pipes: pd.DataFrame,
    nodes: pd.DataFrame | None,
    lines: Vector | None,
    crs: CRS | None,
    snap_m: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pipes with their end nodes, and the nodes. A bare list of pipes has no nodes."""
    if table.has("start_node") or table.has("end_node"):
        return _connect_by_name(table, pipes, nodes, lines)
    if lines is not None:
        return snapping.snap(pipes, lines, nodes, crs, snap_m)
    if nodes is not None:
        columns.require_pipe_fields(table, _ENDS)
    no_nodes = pd.DataFrame({"kind": [], "demand_m3_s": [], "x": [], "y": []}, index=pd.Index([], dtype=str))
    return pipes, no_nodes


def _connect_by_name(
    table: Table, pipes: pd.DataFrame, nodes: pd.DataFrame | None, lines: Vector | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Connect pipes by the node ids in their rows. A node with no coordinates takes those of a line's end."""
    if nodes is None:
        ids = pd.unique(np.column_stack([table.ids(end, unique=False) for end in _ENDS]).ravel())
        nodes = pd.DataFrame({"kind": "junction", "demand_m3_s": np.nan, "x": np.nan, "y": np.nan}, index=ids)
    end_nodes = {end: nodes.index[table.locate(end, nodes.index, "node", unique=False)] for end in _ENDS}
    pipes = pipes.assign(**end_nodes)
    if lines is not None:
        node_of_end = pd.concat([pipes[end] for end in _ENDS])
        drawn = pd.DataFrame(geometry.line_ends(lines), index=node_of_end, columns=["x", "y"])
        nodes = nodes.fillna(drawn.groupby(level=0).first())
    return pipes, nodes


def _prefers_stated_lengths(table: Table, settings: NetworkSettings, has_own_lines: bool) -> bool:
    """Whether the table's lengths are to be used even if the pipes can be measured on the map."""
    if not table.has("length"):
        return False
    if "length" in settings.columns or "length" in settings.units or not has_own_lines:
        return True
    _, factor = table.measures("length", LENGTH_M, None, blanks=True)
    return factor is not None


def _measured_lengths_m(table: Table, lines: Vector, crs: CRS) -> Vector:
    geometry.check_coordinates(lines, crs, table.name)
    length_m = geometry.true_length_m(lines, crs)
    table.refuse(~(length_m > 0), "pipe", "zero length", "Redraw the line, or delete it.")
    if table.has("length"):
        notes.assume(f"Lengths are measured on the geometry, since '{table.header('length')}' has no unit.")
    return length_m
