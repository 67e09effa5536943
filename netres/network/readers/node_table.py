"""The nodes that the `nodes` setting gives, as a table or as a GIS layer of points."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netres.core import notes
from netres.core.errors import listing
from netres.io import geodata, layers
from netres.io.tables import Table, from_frame, read_table
from netres.network import idle
from netres.network.fields import names
from netres.network.fields.nodes import node_extras, node_fields
from netres.network.model import Draft
from netres.network.settings import NetworkSettings


class GivenNodes(NamedTuple):
    table: Table | None = None
    nodes: pd.DataFrame | None = None
    crs: CRS | None = None  # of their coordinates, if their file shows it

    def in_crs(self, crs: CRS | None) -> tuple[pd.DataFrame | None, CRS | None]:
        """The nodes in the network's CRS, and that CRS, which is theirs if it has none."""
        if self.nodes is None or self.crs is None or crs is None:
            return self.nodes, crs or self.crs
        x, y = geodata.transform(self.nodes["x"], self.nodes["y"], self.crs, crs)
        return self.nodes.assign(x=x, y=y), crs


def open_nodes(settings: NetworkSettings) -> tuple[Table, Any]:
    """The table, and the GeoDataFrame if the nodes have geometry. Lines among the points are left out."""
    source, vocabulary = settings.nodes, names.node_vocabulary(settings)
    if not layers.is_layer_file(source):
        table = read_table(source, vocabulary, "the node table")
        return table, source if hasattr(source, "crs") and not table.has("x") else None
    layer = layers.read_features(source, settings.node_layer, "Point", "node_layer")
    if source == settings.file and settings.crs is not None and not layers.has_layers(source):
        layer = layer.set_crs(None, allow_override=True)  # `crs` stands for that of the whole file
    table = from_frame(pd.DataFrame(layer.drop(columns="geometry")), vocabulary, str(source), "feature")
    kept = ~layers.are(layer.geometry.to_numpy(), "LineString")
    return (table.rows(kept), layer[kept]) if kept.any() else (table, layer)


def read_nodes(settings: NetworkSettings) -> GivenNodes:
    if settings.nodes is None:
        return GivenNodes()
    table, layer = open_nodes(settings)
    idle.warn_for_node_table(settings, table, of_points=layer is not None)
    if layer is None:
        in_degrees = (
            table.has("x") and table.header("x").lower().startswith("lon") and settings.centre is None
        )
        return GivenNodes(table, node_fields(table, settings.units), geodata.WGS84 if in_degrees else None)
    points, table = layer.geometry.to_numpy(), table.using(x=None, y=None)
    is_blank = shapely.is_missing(points) | shapely.is_empty(points)
    is_point = layers.are(points, "Point") & (shapely.get_num_coordinates(points) == 1)
    table.refuse(~is_point & ~is_blank, "node", "not a point", "Give the layer of nodes.")
    x, y = np.transpose(shapely.bounds(points)[:, :2])
    return GivenNodes(table, node_fields(table, settings.units).assign(x=x, y=y), layer.crs)


def join_to_model(draft: Draft, settings: NetworkSettings) -> Draft:
    """A hydraulic model has its own nodes, so a table only adds what the model's file cannot hold."""
    table, _ = open_nodes(settings)
    given = pd.DataFrame(node_extras(table))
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
    used = table.using(x=None, y=None, kind=None, demand=None, invert=None)
    return replace(draft, nodes=draft.nodes.assign(**stated), node_table=used)
