"""The nodes that the `nodes` setting gives, as a table or as a GIS layer of points."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pyproj import CRS

from netres.core import notes
from netres.core.errors import listing
from netres.io import geodata
from netres.io.tables import Table, from_frame, read_table
from netres.network import columns, idle
from netres.network.model import Draft
from netres.network.settings import NetworkSettings


def _read(settings: NetworkSettings) -> tuple[Table, Any]:
    """The table, and the GeoDataFrame if the nodes have geometry."""
    source, vocabulary = settings.nodes, columns.node_vocabulary(settings)
    if isinstance(source, Path) and source.suffix.lower() in geodata.LAYER_SUFFIXES:
        layer = geodata.read_layer(source, settings.node_layer, None, "the layer's own CRS")
        return from_frame(
            pd.DataFrame(layer.drop(columns="geometry")), vocabulary, str(source), "feature"
        ), layer
    table = read_table(source, vocabulary, "the node table")
    return table, source if hasattr(source, "crs") and not table.has("x") else None


def read_nodes(settings: NetworkSettings) -> tuple[pd.DataFrame | None, CRS | None]:
    """The nodes, if any are given, and the CRS of their coordinates, if their file shows it."""
    if settings.nodes is None:
        return None, None
    table, layer = _read(settings)
    idle.warn_for_node_table(settings, table, of_points=layer is not None)
    if layer is not None:
        table.refuse(
            (layer.geom_type != "Point").to_numpy(), "node", "not a point", "Give the layer of nodes."
        )
        nodes = columns.node_fields(table, settings.units)
        return nodes.assign(x=layer.geometry.x.to_numpy(), y=layer.geometry.y.to_numpy()), layer.crs
    in_degrees = table.has("x") and table.header("x").lower().startswith("lon") and settings.centre is None
    crs = geodata.WGS84 if in_degrees else None
    return columns.node_fields(table, settings.units), crs


def join_to_model(draft: Draft, settings: NetworkSettings) -> Draft:
    """A hydraulic model has its own nodes, so a table only adds what the model's file cannot hold."""
    table, _ = _read(settings)
    given = pd.DataFrame(columns.node_extras(table))
    if given.columns.empty:
        notes.warn(
            f"{table.name} has no effect, since it has no `required_pressure_m`, `minimum_pressure_m` or "
            "`fragility`, and all else about a node comes from the hydraulic model."
        )
        return draft
    if unused := [table.header(field) for field in ("x", "y", "kind", "demand") if table.has(field)]:
        notes.assume(f"{table.name}: {listing(unused)} is not used, since the hydraulic model has its own.")
    given.index = draft.nodes.index[table.locate("node", draft.nodes.index, "node")]
    given = given.reindex(draft.nodes.index)
    stated = {
        name: values.fillna(draft.nodes[name]) if name in draft.nodes else values
        for name, values in given.items()
    }
    return replace(draft, nodes=draft.nodes.assign(**stated))
