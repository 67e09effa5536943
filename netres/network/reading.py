"""Reading a network from whatever form it comes in."""

from pathlib import Path
from typing import Any

import pandas as pd

from netres.core import notes, problems
from netres.core.errors import InputError
from netres.io import geodata, layers, text
from netres.network import findings, idle, size
from netres.network.attributes.completing import complete
from netres.network.cleaning import geometry, joining, pieces, placement, tees, topology
from netres.network.fields.pipes import INVERTS
from netres.network.fields.uses import column_uses
from netres.network.model import Draft, Network
from netres.network.readers import epanet, node_table, tables, wntr_model
from netres.network.readers.swmm import model as swmm
from netres.network.settings import NetworkSettings

_FOR_READING_ONLY = [*INVERTS, "one_way", "force_main", "barrels"]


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
    with problems.together(), notes.collect() as noted, text.code_page(settings.encoding):
        draft, graph, demand = topology.build_graph(join_up(read_draft(settings), settings), settings)
        uses = column_uses(draft, settings)
    return Network(
        name=draft.name,
        pipes=draft.pipes.drop(columns=_FOR_READING_ONLY, errors="ignore").rename_axis("pipe"),
        nodes=draft.nodes.drop(columns="invert", errors="ignore").rename_axis("node"),
        graph=graph,
        demand=demand,
        lines=draft.lines,
        crs=draft.crs,
        other_columns=draft.other_columns.loc[:, ~draft.other_columns.columns.duplicated()].reindex(
            draft.pipes.index
        ),
        hydraulics=draft.hydraulics,
        notes=noted,
        findings=findings.located(findings.table_of(draft.findings), draft.nodes),
        column_uses=uses,
    )


def read_draft(settings: NetworkSettings) -> Draft:
    """The pipes with their lines and attributes, before they are joined."""
    size.refuse_too_many(settings.file, settings)
    draft = _read(settings.file, settings)
    if draft.pipes.empty:
        raise InputError(f"{draft.name}: there are no pipes. Check that it is the right file.")
    size.enforce(len(draft.pipes), draft.name)
    if draft.hydraulics and settings.nodes is not None:
        draft = problems.attempt(lambda: node_table.join_to_model(draft, settings), draft)
    located = problems.attempt(lambda: placement.locate(draft, settings), None)
    if located is None:
        complete(
            draft, settings.model_copy(update={"attributes": None, "where": {}, "columns": {}})
        )  # for its faults
        raise problems.stop()
    return complete(located, settings)


def join_up(draft: Draft, settings: NetworkSettings) -> Draft:
    """The draft with a node at each end of each pipe, in its final place."""
    draft = joining.join(tees.separate_parts(draft) if settings.split_tees else draft, settings.snap_m)
    idle.warn_for_draft(settings, draft)
    draft = pieces.with_barrels(tees.mend(geometry.noting_copies(draft), settings))
    return draft if settings.centre is None else placement.centred(draft, *settings.centre)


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
        if swmm.is_swmm(content):
            return swmm.read_swmm(content, str(path))
        return epanet.read_epanet(content, str(path))
    if suffix in layers.LAYER_SUFFIXES + geodata.TABLE_SUFFIXES:
        return tables.read_tables(path, settings)
    known = ", ".join((".inp", *layers.LAYER_SUFFIXES, ".csv", ".tsv", ".xlsx"))
    raise InputError(f"{path}: '{suffix}' files are not read as networks. Export it as one of {known}.")
