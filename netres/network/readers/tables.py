"""Networks from GIS line layers, pipe and node tables, and networkx graphs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Vector
from netres.io import geodata
from netres.io.tables import Table, from_frame, read_table
from netres.network import columns
from netres.network.model import Draft
from netres.network.readers.pipe_table import draft_from_table
from netres.network.settings import NetworkSettings

_SEISMOPI_COLUMNS = ("PipID", "Mat_type", "dia")


def read_gis(source: Any, settings: NetworkSettings) -> Draft:
    """A line layer in a file, or a GeoDataFrame."""
    crs = None if settings.crs is None else str(settings.crs)
    if isinstance(source, Path):
        name = str(source)
        layer = geodata.read_layer(source, settings.layer, crs, "network.crs")
    else:
        name = "the GeoDataFrame"
        layer = source.set_crs(geodata.parse_crs(crs, "network.crs"), allow_override=True) if crs else source
    frame = pd.DataFrame(layer.drop(columns=layer.geometry.name)).reset_index(drop=not layer.index.name)
    table = from_frame(frame, columns.pipe_vocabulary(settings), name, "feature")
    return draft_from_table(table, settings, shapely.force_2d(layer.geometry.to_numpy()), layer.crs)


def read_tables(source: Path | pd.DataFrame, settings: NetworkSettings) -> Draft:
    """A pipe table in a file or a DataFrame, with the node table that the settings give, if any."""
    table = read_table(source, columns.pipe_vocabulary(settings), "the pipe table")
    if all(table.has(name) for name in _SEISMOPI_COLUMNS):
        table, settings = _with_seismopi_conventions(table, settings)
    return draft_from_table(table, settings, _wkt_lines(table), crs=None)


def _with_seismopi_conventions(table: Table, settings: NetworkSettings) -> tuple[Table, NetworkSettings]:
    notes.assume(f"{table.name} has SeismoPi's layout: lengths in metres, diameters in inches, 'Age' a year.")
    vocabulary = {**table.vocabulary, "year": [*table.vocabulary["year"], "Age"]}
    units = {"length": "m", "diameter": "in", **settings.units}
    return replace(table, vocabulary=vocabulary), settings.model_copy(update={"units": units})


def _wkt_lines(table: Table) -> Vector | None:
    """The geometry of each row, if the table has a column of well-known text."""
    if not table.has("geometry"):
        return None
    with np.errstate(invalid="ignore"):
        lines = shapely.from_wkt(table.raw("geometry"), on_invalid="ignore")
    return shapely.force_2d(lines)


def read_graph(graph: Any, settings: NetworkSettings) -> Draft:
    """A networkx graph. Its edge and node attributes are read as the columns of tables."""
    pipes = pd.DataFrame(
        [
            {"start_node": str(start), "end_node": str(end), **data}
            for start, end, data in graph.edges(data=True)
        ]
    )
    nodes = pd.DataFrame([_node_row(node, data) for node, data in graph.nodes.items()])
    if settings.nodes is None:
        settings = settings.model_copy(update={"nodes": nodes})
    draft = read_tables(pipes, settings)
    return replace(draft, name=graph.name or "the graph", directed=graph.is_directed())


def _node_row(node: Any, data: dict[str, Any]) -> dict[str, Any]:
    coordinates = dict(zip(("x", "y"), data.get("pos", ()), strict=False))
    return coordinates | data | {"node": str(node)}
