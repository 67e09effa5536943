"""Networks from GIS line layers, pipe and node tables, and networkx graphs."""

from dataclasses import replace
from typing import Any

import pandas as pd

from netres.core import notes
from netres.io import geodata, layers
from netres.io.tables import Table
from netres.network.model import Draft
from netres.network.readers.pipe_table import draft_from_table
from netres.network.readers.sources import open_pipes
from netres.network.settings import NetworkSettings

_SEISMOPI_COLUMNS = ("PipID", "Mat_type", "dia")


def read_tables(source: Any, settings: NetworkSettings) -> Draft:
    """A line layer or a pipe table, in a file or a (Geo)DataFrame, with the nodes that the settings give."""
    name = "the GeoDataFrame" if hasattr(source, "crs") else "the pipe table"
    found = open_pipes(source, settings, name, settings.layer, "layer")
    stated = None if settings.crs is None else str(settings.crs)
    if layers.is_layer_file(source):
        found = replace(found, crs=layers.layer_crs(source, found.crs, stated, "network.crs"))
    elif stated:
        found = replace(found, crs=geodata.parse_crs(stated, "network.crs"))
    if is_seismopi(found.table):
        table, settings = _with_seismopi_conventions(found.table, settings)
        found = replace(found, table=table)
    return draft_from_table(found, settings)


def is_seismopi(table: Table) -> bool:
    return all(table.candidates(name) for name in _SEISMOPI_COLUMNS)


def _with_seismopi_conventions(table: Table, settings: NetworkSettings) -> tuple[Table, NetworkSettings]:
    notes.assume(f"{table.name} has SeismoPi's layout: lengths in metres, diameters in inches, 'Age' a year.")
    vocabulary = {**table.vocabulary, "year": [*table.vocabulary["year"], "Age"]}
    units = {"length": "m", "diameter": "in", **settings.units}
    return replace(table, vocabulary=vocabulary), settings.model_copy(update={"units": units})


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
