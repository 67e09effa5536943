"""The nodes that the `nodes` setting gives, as a table or as a GIS layer of points."""

from pathlib import Path

import pandas as pd
from pyproj import CRS

from netres.io import geodata
from netres.io.tables import from_frame, read_table
from netres.network import columns, idle
from netres.network.settings import NetworkSettings


def read_nodes(settings: NetworkSettings) -> tuple[pd.DataFrame | None, CRS | None]:
    """The nodes, if any are given, and the CRS of their coordinates, if their file shows it."""
    source = settings.nodes
    vocabulary = columns.node_vocabulary(settings)
    if source is None:
        return None, None
    if isinstance(source, Path) and source.suffix.lower() in geodata.LAYER_SUFFIXES:
        layer = geodata.read_layer(source, settings.node_layer, None, "the layer's own CRS")
        table = from_frame(pd.DataFrame(layer.drop(columns="geometry")), vocabulary, str(source), "feature")
        not_points = (layer.geom_type != "Point").to_numpy()
        table.refuse(not_points, "node", "not a point", "Give the layer of nodes.")
        idle.warn_for_node_table(settings, table, of_points=True)
        nodes = columns.node_fields(table, settings.units)
        return nodes.assign(x=layer.geometry.x.to_numpy(), y=layer.geometry.y.to_numpy()), layer.crs
    table = read_table(source, vocabulary, "the node table")
    idle.warn_for_node_table(settings, table)
    in_degrees = table.has("x") and table.header("x").lower().startswith("lon") and settings.centre is None
    crs = geodata.WGS84 if in_degrees else None
    return columns.node_fields(table, settings.units), crs
