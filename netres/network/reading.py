"""Reading a network from whatever form it comes in."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import limits, notes
from netres.core.errors import InputError
from netres.io import geodata, text
from netres.network import attributes, epanet_reader, placement, swmm_reader, table_reader, topology
from netres.network.model import Draft, Network
from netres.network.settings import NetworkSettings


def read_network(file: Any, **settings: Any) -> Network:
    """Read a network.

    `file` is an EPANET or SWMM .inp, a GIS line layer, a pipe table, "wntr:NAME", a WNTR
    WaterNetworkModel, a networkx graph or a (Geo)DataFrame. The other arguments are the keys of a
    study's [network] table.
    """
    return load_network(NetworkSettings.parse({"file": file, **settings}, "read_network"))


def load_network(settings: NetworkSettings) -> Network:
    if isinstance(settings.file, Network):
        return _already_read(settings)
    with notes.collect() as noted, text.code_page(settings.encoding):
        draft = _read(settings.file, settings)
        if draft.pipes.empty:
            raise InputError(f"{draft.name}: there are no pipes. Check that it is the right file.")
        limits.enforce(
            len(draft.pipes), limits.PIPES, f"{draft.name}: pipes", "Study one district at a time."
        )
        pipes, other_columns = attributes.complete(draft, settings)
        draft = placement.place(draft, settings)
        graph = topology.build_graph(draft, settings)
        demand = np.empty(0) if graph is None else topology.demand_weights(draft.nodes, graph.roots)
    nodes = draft.nodes.rename_axis("node")
    return Network(
        draft.name,
        pipes,
        nodes,
        graph,
        demand,
        draft.lines,
        draft.crs,
        other_columns,
        draft.hydraulics,
        noted,
    )


def _already_read(settings: NetworkSettings) -> Network:
    if extra := sorted(settings.model_fields_set - {"file"}):
        raise InputError(f"network.{extra[0]}: the network is already read. Give this key to `read_network`.")
    network: Network = settings.file
    for record, items in ((notes.assume, "assumptions"), (notes.warn, "warnings"), (notes.used, "files")):
        for item in getattr(network.notes, items):
            record(item)
    return network


def _read(source: Any, settings: NetworkSettings) -> Draft:
    if isinstance(source, str):
        path = epanet_reader.library_path(source.removeprefix("wntr:"))
        return epanet_reader.read_epanet(text.read_text(path), source)
    if isinstance(source, Path):
        return _read_file(source, settings)
    if isinstance(source, pd.DataFrame):
        is_layer = hasattr(source, "crs")
        return (table_reader.read_gis if is_layer else table_reader.read_tables)(source, settings)
    if hasattr(source, "junction_name_list"):
        return epanet_reader.read_wntr(source)
    if hasattr(source, "is_directed"):
        return table_reader.read_graph(source, settings)
    raise InputError(
        f"network.file: a {type(source).__name__} is not a network. Give a path, a model or a graph."
    )


def _read_file(path: Path, settings: NetworkSettings) -> Draft:
    suffix = text.require(path).suffix.lower()
    if suffix == ".inp":
        content = text.read_text(path)
        is_swmm = re.search(r"^\s*\[(CONDUITS|OUTFALLS)\]", content, re.IGNORECASE | re.MULTILINE)
        return (swmm_reader.read_swmm if is_swmm else epanet_reader.read_epanet)(content, str(path))
    if suffix in geodata.LAYER_SUFFIXES:
        return table_reader.read_gis(path, settings)
    if suffix in geodata.TABLE_SUFFIXES:
        return table_reader.read_tables(path, settings)
    known = ", ".join((".inp", *geodata.LAYER_SUFFIXES, ".csv", ".tsv", ".xlsx"))
    raise InputError(f"{path}: '{suffix}' files are not read as networks. Export it as one of {known}.")
