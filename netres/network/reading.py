"""Reading a network from whatever form it comes in."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import InputError
from netres.io import geodata, text
from netres.network import idle, size
from netres.network.cleaning import attributes, placement, topology
from netres.network.model import Draft, Network
from netres.network.readers import epanet, node_table, swmm, tables, wntr_model
from netres.network.settings import NetworkSettings

# SWMM and EPANET files both end in .inp, but only SWMM has these sections.
_SWMM_SECTION = re.compile(r"^\s*\[(CONDUITS|OUTFALLS)\]", re.IGNORECASE | re.MULTILINE)


def read_network(file: Any, **settings: Any) -> Network:
    """Read a network.

    `file` is an EPANET or SWMM .inp, a GIS line layer, a pipe table, "wntr:NAME", a WNTR
    WaterNetworkModel, a networkx graph or a (Geo)DataFrame. The other arguments are the keys of a
    study's [network] table.
    """
    return load_network(NetworkSettings.parse({"file": file, **settings}, "read_network", table="network"))


def load_network(settings: NetworkSettings) -> Network:
    """Read the network that the settings describe, and settle its attributes, place and graph."""
    if isinstance(settings.file, Network):
        return _already_read(settings)
    with notes.collect() as noted, text.code_page(settings.encoding):
        size.refuse_too_many(settings.file, settings)
        draft = _read(settings.file, settings)
        if draft.pipes.empty:
            raise InputError(f"{draft.name}: there are no pipes. Check that it is the right file.")
        size.enforce(len(draft.pipes), draft.name)
        if draft.hydraulics and settings.nodes is not None:
            draft = node_table.join_to_model(draft, settings)
        pipes, other_columns = attributes.complete(draft, settings)
        idle.warn_for_draft(settings, draft, other_columns)
        draft = placement.place(draft, settings)
        graph = topology.build_graph(draft, settings)
        demand = np.empty(0) if graph is None else topology.demand_weights(draft.nodes, graph.roots)
    return Network(
        name=draft.name,
        pipes=pipes,
        nodes=draft.nodes.rename_axis("node"),
        graph=graph,
        demand=demand,
        lines=draft.lines,
        crs=draft.crs,
        other_columns=other_columns,
        hydraulics=draft.hydraulics,
        notes=noted,
    )


def _already_read(settings: NetworkSettings) -> Network:
    """The Network that was given in place of a file, with its notes repeated for this run."""
    if extra := sorted(settings.model_fields_set - {"file"}):
        raise InputError(f"network.{extra[0]}: the network is already read. Give this key to `read_network`.")
    network: Network = settings.file
    for assumption in network.notes.assumptions:
        notes.assume(assumption)
    for warning in network.notes.warnings:
        notes.warn(warning)
    for path in network.notes.files:
        notes.used(path)
    return network


def _read(source: Any, settings: NetworkSettings) -> Draft:
    """Choose the reader. Objects are told apart by their attributes, so that no package need be imported."""
    if isinstance(source, str):
        path = epanet.library_path(source.removeprefix("wntr:"))
        return epanet.read_epanet(text.read_text(path), source)
    if isinstance(source, Path):
        return _read_file(source, settings)
    if isinstance(source, pd.DataFrame):
        if hasattr(source, "crs"):
            return tables.read_gis(source, settings)
        return tables.read_tables(source, settings)
    if hasattr(source, "junction_name_list"):
        return wntr_model.read_wntr(source)
    if hasattr(source, "is_directed"):
        return tables.read_graph(source, settings)
    raise InputError(
        f"network.file: a {type(source).__name__} is not a network. Give a path, a model or a graph."
    )


def _read_file(path: Path, settings: NetworkSettings) -> Draft:
    suffix = text.require(path).suffix.lower()
    if suffix == ".inp":
        content = text.read_text(path)
        if _SWMM_SECTION.search(content):
            return swmm.read_swmm(content, str(path))
        return epanet.read_epanet(content, str(path))
    if suffix in geodata.LAYER_SUFFIXES:
        return tables.read_gis(path, settings)
    if suffix in geodata.TABLE_SUFFIXES:
        return tables.read_tables(path, settings)
    known = ", ".join((".inp", *geodata.LAYER_SUFFIXES, ".csv", ".tsv", ".xlsx"))
    raise InputError(f"{path}: '{suffix}' files are not read as networks. Export it as one of {known}.")
