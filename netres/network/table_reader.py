"""Networks from GIS line layers, pipe and node tables, and networkx graphs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netres.core import notes
from netres.core.arrays import Vector
from netres.io import geodata
from netres.io.tables import Table, from_frame, read_table
from netres.io.units import LENGTH_M
from netres.network import fields, placement, snapping
from netres.network.model import Draft
from netres.network.settings import NetworkSettings


def read_gis(source: Any, settings: NetworkSettings) -> Draft:
    """A line layer in a file, or a GeoDataFrame."""
    name, crs = "the GeoDataFrame", None if settings.crs is None else str(settings.crs)
    if isinstance(source, Path):
        name, source = str(source), geodata.read_layer(source, settings.layer, crs, "network.crs")
    elif crs:
        source = source.set_crs(geodata.parse_crs(crs, "network.crs"), allow_override=True)
    columns = pd.DataFrame(source.drop(columns=source.geometry.name))
    table = from_frame(
        columns.reset_index(drop=not source.index.name), fields.pipe_vocabulary(settings), name, "feature"
    )
    return _draft(table, settings, shapely.force_2d(source.geometry.to_numpy()), source.crs)


def read_tables(source: Path | pd.DataFrame, settings: NetworkSettings) -> Draft:
    table = read_table(source, fields.pipe_vocabulary(settings), "the pipe table")
    if all(table.has(name) for name in ("PipID", "Mat_type", "dia")):
        notes.assume(
            f"{table.name} has SeismoPi's layout: lengths in metres, diameters in inches, 'Age' a year."
        )
        settings = settings.model_copy(update={"units": {"length": "m", "diameter": "in", **settings.units}})
        table = replace(table, vocabulary={**table.vocabulary, "year": [*table.vocabulary["year"], "Age"]})
    with np.errstate(invalid="ignore"):
        lines = (
            shapely.from_wkt(table.raw("geometry"), on_invalid="ignore") if table.has("geometry") else None
        )
    return _draft(table, settings, None if lines is None else shapely.force_2d(lines), None)


def read_graph(graph: Any, settings: NetworkSettings) -> Draft:
    """A networkx graph. Its edge and node attributes are read as the columns of tables."""
    edges = list(graph.edges(data=True))
    pipes = pd.DataFrame([{"start_node": str(u), "end_node": str(v), **data} for u, v, data in edges])
    nodes = pd.DataFrame(
        [
            dict(zip("xy", data.get("pos", ()), strict=False)) | data | {"node": str(n)}
            for n, data in graph.nodes.items()
        ]
    )
    draft = read_tables(
        pipes, settings.model_copy(update={"nodes": nodes}) if settings.nodes is None else settings
    )
    return replace(draft, name=graph.name or "the graph", directed=graph.is_directed())


def _draft(table: Table, settings: NetworkSettings, lines: Vector | None, crs: CRS | None) -> Draft:
    table.require_rows()
    for field in settings.columns if settings.attributes is None else ():
        table.header("pipe" if field == "id" else field)
    if table.has("pipe"):
        ids = table.ids("pipe")
    else:
        notes.assume(f"{table.name} has no id column, so pipes are numbered from 1 in its order.")
        ids = np.arange(1, len(table) + 1).astype(str)
    pipes = fields.pipe_fields(table, settings.units).set_axis(pd.Index(ids))
    nodes, node_crs = _read_nodes(settings)
    crs = crs or (geodata.parse_crs(settings.crs, "network.crs") if settings.crs is not None else node_crs)
    if nodes is not None and node_crs is not None and crs is not None:
        nodes["x"], nodes["y"] = geodata.transform(nodes["x"], nodes["y"], node_crs, crs)
    if lines is not None:
        lines = _checked(lines, table, crs)

    if table.has("start_node") or table.has("end_node"):
        nodes = _join_by_name(table, pipes, nodes, lines)
    elif lines is not None:
        nodes = snapping.join(pipes, lines, nodes, crs, settings.snap_m)
    elif nodes is not None:
        table.header("start_node")
    else:
        nodes = pd.DataFrame({"kind": [], "demand_m3_s": [], "x": [], "y": []}, index=pd.Index([], dtype=str))

    draft = Draft(
        table.name, pipes, nodes, lines=lines, crs=crs, other_columns=table.frame.set_axis(pipes.index)
    )
    drawn = placement.draw(draft)
    stated = "length" in settings.columns or "length" in settings.units or lines is None
    if table.has("length") and not stated:
        stated = table.measures("length", LENGTH_M, None, blanks=True)[1] is not None
    if drawn is None or crs is None or (stated and table.has("length")):
        pipes["length_m"] = fields.lengths_m(table, settings.units)
    else:
        placement.check_degrees(drawn, crs, table.name)
        pipes["length_m"] = placement.true_length_m(drawn, crs)
        table.refuse(~(pipes["length_m"] > 0), "pipe", "zero length", "Redraw the line, or delete it.")
        if table.has("length"):
            notes.assume(
                f"Lengths are measured on the geometry, since '{table.header('length')}' has no unit."
            )
    return draft


def _checked(lines: Vector, table: Table, crs: CRS | None) -> Vector:
    table.refuse(
        shapely.is_missing(lines) | shapely.is_empty(lines), "pipe", "empty geometry", "Draw or delete it."
    )
    kind = shapely.get_type_id(lines)
    table.refuse(~np.isin(kind, (1, 5)), "pipe", "the geometry is not a line", "Give the layer of pipes.")
    with np.errstate(all="ignore"):
        length = shapely.length(lines)
    table.refuse(~(length < 1e12), "pipe", "a coordinate is not a usable number", "Redraw the line.")
    table.refuse(length == 0, "pipe", "zero length", "Redraw the line, or delete it.")
    if crs is not None:
        placement.check_degrees(lines, crs, table.name)
    lines = lines.copy()
    directed = shapely.line_merge(lines[kind == 5], directed=True)
    lines[kind == 5] = np.where(
        shapely.get_type_id(directed) == 1, directed, shapely.line_merge(lines[kind == 5])
    )
    if gaps := np.sum(shapely.get_type_id(lines) == 5):
        notes.assume(
            f"{gaps:,} lines have parts that do not meet. Each is one pipe from its first point to its last."
        )
    return lines


def _read_nodes(settings: NetworkSettings) -> tuple[pd.DataFrame | None, CRS | None]:
    source, vocabulary = settings.nodes, fields.node_vocabulary(settings)
    if source is None:
        return None, None
    if isinstance(source, Path) and source.suffix.lower() in geodata.LAYER_SUFFIXES:
        layer = geodata.read_layer(source, settings.node_layer, None, "the layer's own CRS")
        table = from_frame(pd.DataFrame(layer.drop(columns="geometry")), vocabulary, str(source), "feature")
        table.refuse(
            (layer.geom_type != "Point").to_numpy(), "node", "not a point", "Give the layer of nodes."
        )
        nodes = fields.node_fields(table, settings.units)
        return nodes.assign(x=layer.geometry.x.to_numpy(), y=layer.geometry.y.to_numpy()), layer.crs
    table = read_table(source, vocabulary, "the node table")
    in_degrees = table.has("x") and table.header("x").lower().startswith("lon") and settings.centre is None
    return fields.node_fields(table, settings.units), geodata.WGS84 if in_degrees else None


def _join_by_name(
    table: Table, pipes: pd.DataFrame, nodes: pd.DataFrame | None, lines: Vector | None
) -> pd.DataFrame:
    ends = ("start_node", "end_node")
    if nodes is None:
        names = pd.unique(np.column_stack([table.ids(end, unique=False) for end in ends]).ravel())
        nodes = pd.DataFrame(
            {"kind": "junction", "demand_m3_s": np.nan, "x": np.nan, "y": np.nan}, index=names
        )
    for end in ends:
        pipes[end] = nodes.index[table.locate(end, nodes.index, "node", unique=False)]
    if lines is not None:
        drawn = pd.DataFrame(
            snapping.line_ends(lines), index=pd.concat([pipes[end] for end in ends]), columns=["x", "y"]
        )
        nodes = nodes.fillna(drawn.groupby(level=0).first())
    return nodes
